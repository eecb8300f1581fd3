"""The blend that best meets the goals, among those of which the data can speak."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from mixdesign.analysis.analysis import Analysis
from mixdesign.analysis.desirability import (
    Aim,
    aims_of,
    chance_of,
    desirability,
    merit,
    ramps_at,
    with_assurance,
    worth,
)
from mixdesign.analysis.doubts import contradiction, doubts_about, is_possible
from mixdesign.analysis.optimum import best_near, ranked_blends
from mixdesign.analysis.scope import Barrier, Scope
from mixdesign.design.checks import APART
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import Note, Remedy, use_flexible
from mixdesign.problem.process import Factor, Setting
from mixdesign.problem.records import weigh_to
from mixdesign.region.arrays import Floats
from mixdesign.search.workers import single_threaded_blas

if TYPE_CHECKING:
    import pandas as pd

RUNNERS_UP = 3
MODERATE_STEP = 0.35  # beyond the runs, as a share of their range
WORTH_TRYING = 0.05  # in desirability


@dataclass(frozen=True)
class BestBlend:
    """`predictions` has, for each response, its `value` and its 95 % `confidence` and `prediction` intervals.

    `conflict` names goals that no blend was found to meet together. The blend is then the one that comes nearest.
    `chance` is that of a new run being acceptable on every goal. `best_measured` is the most desirable run in the data.
    `beyond` is a blend a moderate step past the runs, if the models expect it to be clearly better.
    """

    ingredients: list[str]
    proportions: list[float]
    desirability: float
    predictions: dict[str, dict[str, Any]]
    runners_up: tuple["BestBlend", ...] = ()
    conflict: tuple[str, ...] = ()
    settings: tuple[Setting, ...] = ()
    factors: tuple[Factor, ...] = ()
    chance: float | None = None
    best_measured: dict[str, Any] | None = None
    beyond: "BestBlend | None" = None
    warnings: tuple[str, ...] = ()

    @property
    def row(self) -> list[float]:
        """The proportions, and a value for each factor."""
        return [*self.proportions, *map(Factor.value_of, self.factors, self.settings)]

    def to_dict(self) -> dict[str, Any]:
        def brief(other: BestBlend) -> dict[str, Any]:
            whole = other.to_dict()
            return {key: whole[key] for key in ("proportions", "settings", "desirability", "predictions", "chance")}

        lists = {"settings": list(self.settings), "factors": [factor.name for factor in self.factors]}
        others = {"runners_up": list(map(brief, self.runners_up)), "beyond": self.beyond and brief(self.beyond)}
        return (
            vars(self) | lists | others | {"conflict": list(self.conflict), "warnings": list(map(str, self.warnings))}
        )

    def to_frame(self) -> "pd.DataFrame":
        """The best blend and then the runners-up."""
        import pandas as pd  # slow to import, and the commands rarely need it

        blends = (self, *self.runners_up)
        rows = [
            [*each.proportions, *each.settings, *(x["value"] for x in each.predictions.values()), each.desirability]
            for each in blends
        ]
        names = [*self.ingredients, *(factor.name for factor in self.factors)]
        return pd.DataFrame(rows, columns=[*names, *self.predictions, "desirability"])


def conflict_sentence(names: tuple[str, ...]) -> str:
    if len(names) == 1:
        return f"No blend was found near the runs whose predicted {names[0]} is acceptable. Ease its limits."
    return (
        f"The goals for {phrases.listing(names)} conflict: no blend was found near the runs that meets them together. "
        "Ease one."
    )


@single_threaded_blas()
def best_blend(analysis: Analysis) -> BestBlend:
    """Find the most desirable weighable blend near the runs, with its settings, and up to three runners-up.

    Raises:
        ProblemError: No response has a goal, a needed model cannot be estimated, or no blend keeps the hard limits.
    """
    if not (aims := aims_of(analysis)):
        raise ProblemError("No response has a goal. Say of at least one whether to maximise, minimise or target it.")
    assured = _assured(analysis, aims)
    scope, blends, avoided = _search(analysis, assured)
    apart = _first_apart(scope, blends)
    scores, conflict = desirability(assured, ramps_at(assured, apart)), tuple[str, ...]()
    if not scores[0]:
        _check_limits(aims, assured, scope, apart[:1])
        conflict = _conflict(assured, scope)
    best, *others = (_described(analysis, aims, row) for row in apart[(scores > 0) | (np.arange(len(apart)) == 0)])
    beyond = _beyond(analysis, assured, scope, apart[0])
    return replace(
        best,
        runners_up=tuple(others),
        conflict=conflict,
        best_measured=_best_measured(analysis, aims),
        beyond=None if beyond is None else _described(analysis, aims, beyond),
        warnings=(*avoided, *doubts_about(analysis, apart[0])),
    )


def _search(analysis: Analysis, aims: list[Aim]) -> tuple[Scope, Floats, list[str]]:
    """With the ranked blends. Where a run shows the favourite to be worse than predicted, it looks elsewhere."""
    scopes = ((scope, ranked_blends(aims, scope)) for scope in near_the_runs(analysis).widening())
    if (found := next((each for each in scopes if len(each[1])), None)) is None:
        finer = weigh_to(analysis.problem, 10 * analysis.lattice.divisions)
        raise ProblemError(Note("No blend was found that can be weighed at this step. Use a finer step.", finer))
    (scope, blends), avoided = found, list[str]()
    for aim in 2 * [aim for aim in aims if aim.name in analysis.fits]:
        fit = analysis.fits[aim.name]
        if (miss := contradiction(fit, blends[0])) and np.diff(aim.ramp(np.array(miss[1:]))) > 0:
            others = replace(fit.support, treatments=np.delete(fit.support.treatments, miss.runs, axis=0))
            rest = replace(scope, barriers=[*scope.barriers, partial(others.nearness_to, fit.observed.rows[miss.runs])])
            elsewhere = ranked_blends(aims, rest) if len(others.treatments) else blends[:0]
            if (
                len(elsewhere)
                and desirability(aims, ramps_at(aims, elsewhere[:1]))[0]
                and (elsewhere[0] != blends[0]).any()
            ):
                scope, blends = rest, elsewhere
                avoided.append(miss.caution("The blend that the model ranks first was passed over: it is", fit))
    return scope, blends, avoided


def _assured(analysis: Analysis, aims: list[Aim]) -> list[Aim]:
    for aim in (aim for aim in aims if analysis.problem.assurance and not aim.weight):
        if np.isnan(aim.chance(analysis.space.typical[None])).any():
            words = (
                f"The limits on {aim.name} cannot be assured: its model has no interval. "
                "Measure more runs, choose the flexible model, or drop the assurance."
            )
            raise ProblemError(Note(words, use_flexible(aim.name), Remedy("Drop the assurance", {"assurance": None})))
    return with_assurance(aims, analysis.problem.assurance)


def away_from_failures(analysis: Analysis, names: Sequence[str]) -> list[Barrier]:
    failed = {name: analysis.data.rows[analysis.data.failed(name)] for name in names}
    return [partial(analysis.fits[name].support.nearness_to, rows) for name, rows in failed.items() if len(rows)]


def near_the_runs(analysis: Analysis) -> Scope:
    """Those of each response with a goal. A goal on the cost alone still keeps to the runs."""
    usable = {name: fit for name, fit in analysis.fits.items() if len(fit.measured)}
    if not (fits := {name: fit for name, fit in usable.items() if fit.response.goal} or usable):
        raise ProblemError("Nothing is measured yet. Fill in the responses, and try again.")
    supports = list({fit.positions.tobytes(): fit.support for fit in fits.values()}.values())
    barriers = away_from_failures(analysis, list(fits)) + [fit.overreach for fit in fits.values() if fit.response.goal]
    return Scope(analysis.space, analysis.lattice, supports, barriers)


def _first_apart(scope: Scope, rows: Floats) -> Floats:
    chosen = rows[:1]
    while len(chosen) <= RUNNERS_UP and len(rows := rows[scope.supports[0].gaps(rows, chosen[-1:])[:, 0] >= APART]):
        chosen = np.vstack([chosen, rows[0]])
    return chosen


def _described(analysis: Analysis, aims: list[Aim], row: Floats) -> BestBlend:
    problem, size, chance = analysis.problem, len(analysis.problem.names), float(chance_of(aims, row[None])[0])
    return BestBlend(
        problem.names,
        row[:size].tolist(),
        float(desirability(aims, ramps_at(aims, row[None]))[0]),
        {name: each.predict(row[None]).of_first() for name, each in analysis.predictors.items()},
        settings=tuple(analysis.space.region.factors.named(row[size:])),
        factors=problem.factors,
        chance=None if math.isnan(chance) else min(max(chance, 0.0), 1.0),
    )


def _check_limits(aims: list[Aim], assured: list[Aim], scope: Scope, nearest: Floats) -> None:
    limits, all_limits = ([aim for aim in some if not aim.weight] for some in (aims, assured))
    if not limits or ramps_at(all_limits, nearest).min() >= 0:
        return
    if assured is aims or ramps_at(limits, ranked_blends(limits, scope)[:1]).min() < 0:
        raise ProblemError(conflict_sentence(_conflict(limits, scope)))
    wanted, reached = assured[-1].lines[0][0], float(chance_of(limits, nearest)[0])
    raise ProblemError(
        f"No blend was found near the runs that keeps the limits on {phrases.listing(aim.name for aim in limits)} "
        f"with a chance of {phrases.percent(wanted)}. The surest found has {math.floor(100 * reached)} %. "
        "Ask for less assurance, ease the limits, or measure more runs."
    )


def _conflict(aims: list[Aim], scope: Scope) -> tuple[str, ...]:
    """Goals that cannot be met together, though they can without any one of them."""
    for aim in list(aims):
        if others := [other for other in aims if other is not aim]:
            aims = aims if desirability(others, ramps_at(others, ranked_blends(others, scope)[:1]))[0] else others
    return tuple(aim.name for aim in aims)


def _beyond(analysis: Analysis, aims: list[Aim], scope: Scope, best: Floats) -> Floats | None:
    failures = away_from_failures(analysis, [aim.name for aim in aims if aim.name in analysis.fits])
    further = best_near(aims, replace(scope, strides=scope.strides + MODERATE_STEP, barriers=failures), best)
    gain = np.diff(worth(aims, ramps_at(aims, np.array([best, further]))))[0]
    possible = all(is_possible(fit, further) for fit in analysis.fits.values() if not fit.refusal)
    return further if gain >= WORTH_TRYING and possible and not analysis.supports(further[None])[0] else None


def _best_measured(analysis: Analysis, aims: list[Aim]) -> dict[str, Any] | None:
    """Among the runs in which every goal was measured."""
    data, size = analysis.data, len(analysis.problem.names)
    values = {name: data.values[name] for name in analysis.fits} | {
        x: cost.measured for x, cost in analysis.computed.items()
    }
    ramps = np.array([aim.ramp(values[aim.name]) for aim in aims])
    if not len(complete := np.flatnonzero(~np.isnan(ramps).any(0) & data.measured)):
        return None
    run = int(complete[merit(aims, ramps[:, complete]).argmax()])
    factors = analysis.space.region.factors
    return {
        "run": run + 1,
        "proportions": data.rows[run, :size].tolist(),
        "settings": factors.named(factors.settings_in(data.rows)[run]),
        "values": {name: None if np.isnan(column[run]) else float(column[run]) for name, column in values.items()},
        "desirability": float(desirability(aims, ramps[:, run, None])[0]),
    }
