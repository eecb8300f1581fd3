"""What else could be advised: a surer or a cheaper blend, and the best with each alternative ingredient."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.fitting.computed import Computed
from mixdesign.analysis.optimising.best import BestBlend, describe_blend
from mixdesign.analysis.optimising.cautious import cautious
from mixdesign.analysis.optimising.desirability import (
    Aim,
    aim_of,
    aims_of,
    chance_of,
    desirability,
    ramps_at,
    specs_among,
    with_assurance,
)
from mixdesign.analysis.optimising.optimum import ranked_blends
from mixdesign.analysis.optimising.tradeoff import front_of, unbeaten
from mixdesign.analysis.optimising.trust_region import near_the_runs
from mixdesign.region.arrays import Floats
from mixdesign.region.rules import TOLERANCE

LEAST_CHANCE, MOST_CHANCE = 0.05, 0.995  # the ends of the curve
MOST_ALTERNATIVES = 8


class SafetyCurve(NamedTuple):
    """The chance of passing against its price: the cost if that is the only wish, and else the desirability."""

    specs: list[Aim]
    wishes: list[Aim]
    rows: Floats  # from the surest down

    @property
    def cost(self) -> Computed | None:
        first, *others = (aim.predictor for aim in self.wishes)
        is_one_way = first.response.goal != "target"
        return first if isinstance(first, Computed) and is_one_way and not others else None

    @property
    def price_name(self) -> str:
        return self.cost.response.name if self.cost else "Desirability"

    def chances_at(self, rows: Floats) -> Floats:
        return chance_of(self.specs, rows)

    def prices_at(self, rows: Floats) -> Floats:
        return self.cost.value(rows) if self.cost else desirability(self.wishes, ramps_at(self.wishes, rows))

    def scores_at(self, rows: Floats) -> Floats:
        chances = self.chances_at(rows)
        wished = ramps_at(self.wishes, rows)[0] if self.cost else self.prices_at(rows)
        return np.array([np.where(chances < LEAST_CHANCE, np.nan, np.minimum(chances, MOST_CHANCE)), wished])


def has_a_safety_curve(analysis: Analysis, best: BestBlend) -> bool:
    aims = aims_of(analysis)
    return bool(specs_among(aims) and _wishes(analysis, aims)) and best.chance is not None


def _wishes(analysis: Analysis, aims: list[Aim]) -> list[Aim]:
    """The goals that are not mere limits, or else the cost."""
    cheapness = [aim_of(cost) for cost in analysis.priced.values() if cost.response.goal == "minimise"]
    return [aim for aim in aims if aim.weight] or cheapness


def safety_curve(analysis: Analysis, best: BestBlend) -> SafetyCurve | None:
    """The blends near the runs that no other beats on both the chance and the price. None if nothing is traded."""
    if not has_a_safety_curve(analysis, best):
        return None
    aims = aims_of(analysis)
    starts = np.array([blend.row for blend in (best, best.safer, *best.runners_up) if blend])
    curve = SafetyCurve(specs_among(aims), _wishes(analysis, aims), starts[:0])
    rows, _ = front_of(analysis, curve.scores_at, starts)
    # Only some of the front is shown, and the advised blend must be among that.
    rows = np.vstack([starts[:2], rows])
    scores = curve.scores_at(rows)
    allowed = ~np.isnan(scores[0])
    rows = rows[allowed][unbeaten(scores[:, allowed])]
    return curve._replace(rows=rows) if len(rows) else None


def alternatives_in(analysis: Analysis) -> list[int]:
    """The ingredients of which a rule allows only one, and which today's bounds allow."""
    problem, region = analysis.problem, analysis.space.region
    alternatives: list[int] = []
    for choice in problem.choices:
        among = [problem.position(name) for name in choice.among or problem.names]
        among = [at for at in among if region.upper[at] > 0]
        if choice.at_most == 1 and len(among) > 1:
            alternatives += [at for at in among if at not in alternatives]
    return alternatives if len(alternatives) <= MOST_ALTERNATIVES else []


def _lack_of(ingredient: int, rows: Floats) -> Floats:
    """A barrier against the rows that do not hold this ingredient."""
    return TOLERANCE - rows[:, ingredient]


def best_by_alternative(analysis: Analysis, best: BestBlend) -> dict[str, BestBlend | None]:
    """The best blend with each alternative, by name, assured as by 'auto'. None if none near the runs holds it."""
    aims = aims_of(analysis)
    trust_region = near_the_runs(analysis)
    assurance = None if best.chance is None else (analysis.problem.assurance or "auto")
    searched = cautious(with_assurance(aims, assurance))
    advised = best.safer or best
    blends: dict[str, BestBlend | None] = {}
    for at in alternatives_in(analysis):
        name = analysis.problem.names[at]
        if advised.proportions[at] > 0:
            blends[name] = advised
            continue
        rows = ranked_blends(searched, replace(trust_region, barriers=[*trust_region.barriers, partial(_lack_of, at)]))
        blends[name] = describe_blend(analysis, aims, rows[0]) if len(rows) else None
    return blends
