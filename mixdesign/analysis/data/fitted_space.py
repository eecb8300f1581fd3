"""The design space in which a response is fitted: the problem as its runs saw it, where today's differs."""

import numpy as np

from mixdesign.analysis.data.observations import Observations
from mixdesign.model.space import Space, simplest, space_of
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.parts import Constraint
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Floats
from mixdesign.region.presence import Presence
from mixdesign.region.remarks import lies_outside

ALLOWANCE = 0.025  # the share of a constraint's size by which weighing errors may break it


def fitted_space(problem: Problem, space: Space, observed: Observations) -> Space:
    """Today's space, unless the runs varied other ingredients or broke a rule that ties some together."""
    region = space.region
    size = len(problem.names)
    varied = observed.varied[:size]
    same_ingredients_vary = (varied == (region.upper > region.lower)).all()
    if same_ingredients_vary and (region.is_solid or not lies_outside(observed.rows[:, :size], region).any()):
        return space
    if varied.sum() < 2:
        return space

    blends = observed.as_fitted(observed.rows)[:, :size]
    ingredients = []
    for item, was_varied, low, high in zip(problem.ingredients, varied, blends.min(0), blends.max(0), strict=True):
        if was_varied:
            changes = {"lower": min(item.lower, low if item.least else 1), "upper": min(max(item.upper, high), 1)}
        else:
            changes = {"lower": low, "upper": low, "optional": None, "stock": None}
        ingredients.append(dict(item) | changes)
    choices = [rule for rule in problem.choices if Presence.of(problem.replace(choices=[rule])).allows(blends).all()]
    constraints = [rule for rule in problem.constraints if _is_kept(rule, problem, blends)]
    try:
        earlier = problem.replace(ingredients=ingredients, constraints=constraints, choices=choices)
        return space_of(simplest(earlier), range(size))
    except ProblemError:
        return space


def _is_kept(rule: Constraint, problem: Problem, blends: Floats) -> bool:
    weights = np.array([rule.coefficients.get(name, 0) for name in problem.names])
    values = blends @ weights
    slack = ALLOWANCE * np.abs(weights) @ blends.max(0)
    too_low = rule.lower is not None and values.min() < rule.lower - slack
    too_high = rule.upper is not None and values.max() > rule.upper + slack
    return not (too_low or too_high)
