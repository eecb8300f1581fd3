"""What is fitted follows the data. This is the problem as the runs saw it, where today's differs."""

import contextlib

import numpy as np

from mixdesign.analysis.data.observations import Observations
from mixdesign.model.space import Space, simplest, space_of
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.parts import Constraint
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Floats
from mixdesign.region.presence import Presence
from mixdesign.region.remarks import astray

ALLOWANCE = 0.025


def fitted_space(problem: Problem, space: Space, observed: Observations) -> Space:
    """Today's, unless the runs varied other ingredients or broke a rule that ties some together."""
    region, size = space.region, len(problem.names)
    blends, varied = observed.rows[:, :size], observed.varied[:size]
    if (varied == (region.upper > region.lower)).all() and (region.is_solid or not astray(blends, region).any()):
        return space
    if varied.sum() < 2:
        return space
    blends = observed.as_fitted(observed.rows)[:, :size]
    items = [
        dict(item) | {"lower": min(item.lower, low if item.least else 1), "upper": min(max(item.upper, high), 1)}
        if moves
        else dict(item) | {"lower": low, "upper": low, "optional": None, "stock": None}
        for item, moves, low, high in zip(problem.ingredients, varied, blends.min(0), blends.max(0), strict=True)
    ]
    choices = [each for each in problem.choices if Presence.of(problem.replace(choices=[each])).allows(blends).all()]
    constraints = [rule for rule in problem.constraints if _is_kept(rule, problem, blends)]
    with contextlib.suppress(ProblemError):
        earlier = problem.replace(ingredients=items, constraints=constraints, choices=choices)
        return space_of(simplest(earlier), range(size))
    return space


def _is_kept(rule: Constraint, problem: Problem, blends: Floats) -> bool:
    weights = np.array([rule.coefficients.get(name, 0) for name in problem.names])
    values, slack = blends @ weights, ALLOWANCE * np.abs(weights) @ blends.max(0)
    too_low = rule.lower is not None and values.min() < rule.lower - slack
    return not (too_low or (rule.upper is not None and values.max() > rule.upper + slack))
