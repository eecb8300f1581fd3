"""Finds the blend that best meets the goals, among those that the runs support."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from mixdesign.analysis.data.measurements import Reading
from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.optimising.best_run import best_run
from mixdesign.analysis.optimising.cautious import cautious
from mixdesign.analysis.optimising.desirability import (
    SAFE,
    Aim,
    acquisition_utility,
    aims_of,
    assured_by,
    chance_of,
    desirability,
    ramps_at,
    specs_among,
    with_assurance,
)
from mixdesign.analysis.optimising.doubts import contradiction, doubts_about, is_possible, never_varied
from mixdesign.analysis.optimising.optimum import best_near, ranked_blends
from mixdesign.analysis.optimising.trust_region import TrustRegion, away_from_failures, near_the_runs
from mixdesign.design.checks import APART
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import Caution, Note, Remedy, Severity, use_flexible
from mixdesign.problem.process import Factor, Setting
from mixdesign.problem.records import weigh_to
from mixdesign.region.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

RUNNERS_UP = 3
MODERATE_STEP = 0.35  # beyond the runs, as a share of their range
WORTH_TRYING = 0.05  # in desirability


@dataclass(frozen=True)
class BestBlend:
    """`predictions` has, for each response, its `value` and its 95 % `confidence` and `prediction` intervals.

    `conflict` names goals that no blend was found to meet together. The blend is then the one that comes nearest.
    `chance` is that of a new run meeting every spec, or if there is none, of its desirability being above 0.
    `best_measured` is the most desirable run in the data. `beyond` is a blend a moderate step past the runs, if the
    models expect it to be clearly better. `safer` is the blend that the assurance 'auto' gives, if the problem has no
    assurance and this blend's chance is under 80 %. `amounts` is the blend by name, on the scale of the table.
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
    safer: "BestBlend | None" = None
    amounts: dict[str, float] = field(default_factory=dict)

    @property
    def row(self) -> list[float]:
        """The proportions, and a value for each factor."""
        return [*self.proportions, *map(Factor.value_of, self.factors, self.settings)]

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "settings": list(self.settings),
            "factors": [factor.name for factor in self.factors],
            "conflict": list(self.conflict),
            "warnings": list(map(str, self.warnings)),
            "beyond": self.beyond._brief() if self.beyond else None,
            "safer": self.safer._brief() if self.safer else None,
            "runners_up": [blend._brief() for blend in self.runners_up],
        }

    def _brief(self) -> dict[str, Any]:
        whole = self.to_dict()
        return {
            key: whole[key] for key in ("proportions", "amounts", "settings", "desirability", "predictions", "chance")
        }

    def to_frame(self) -> "pd.DataFrame":
        """The best blend and then the runners-up."""
        import pandas as pd  # slow to import, and the commands rarely need it

        rows = []
        for blend in (self, *self.runners_up):
            values = [prediction["value"] for prediction in blend.predictions.values()]
            rows.append([*blend.proportions, *blend.settings, *values, blend.desirability])
        names = [*self.ingredients, *(factor.name for factor in self.factors)]
        return pd.DataFrame(rows, columns=[*names, *self.predictions, "desirability"])


def conflict_sentence(names: tuple[str, ...]) -> str:
    if len(names) == 1:
        return f"No blend was found near the runs whose predicted {names[0]} is acceptable. Ease its limits."
    return (
        f"The goals for {phrases.listing(names)} conflict: no blend was found near the runs that meets them together. "
        "Ease one."
    )


def best_blend(analysis: Analysis) -> BestBlend:
    """Find the most desirable weighable blend near the runs, with its settings, and up to three runners-up.

    With an assurance, the chance of meeting the specs comes first.

    Raises:
        ProblemError: No response has a goal, or the runs cannot rank blends. Unless the assurance is 'auto', also if no
            blend keeps the hard limits.
    """
    aims = _usable_aims(analysis)
    assurance = analysis.problem.assurance
    assured, warnings = _assured(analysis, aims)
    trust_region, blends, avoided = _search(analysis, assured)
    finalists = _first_apart(trust_region, blends)
    best_row = finalists[0]
    scores = desirability(assured, ramps_at(assured, finalists))

    conflict: tuple[str, ...] = ()
    if assurance == "auto":
        conflict = _conflict_of_specs(aims, trust_region, best_row)
        warnings += _warnings_if_unsafe(aims, best_row)
    elif not scores[0]:
        _check_limits(aims, assurance, trust_region, finalists[:1])
        conflict = _conflict(assured, trust_region)

    best = describe_blend(analysis, aims, best_row)
    others = [describe_blend(analysis, aims, row) for row in finalists[1:][scores[1:] > 0]]
    beyond = _beyond(analysis, assured, trust_region, best_row)
    return replace(
        best,
        runners_up=tuple(others),
        conflict=conflict,
        best_measured=best_run(analysis, aims),
        beyond=None if beyond is None else describe_blend(analysis, aims, beyond),
        warnings=(*warnings, *avoided, *doubts_about(analysis, best_row)),
        safer=None if assurance else _safer(analysis, aims, best),
    )


def _usable_aims(analysis: Analysis) -> list[Aim]:
    aims = aims_of(analysis)
    for fit in analysis.fits.values():
        if not fit.response.goal or fit.varies:
            continue
        kind = fit.response.value_kind
        name = fit.response.name
        if kind.is_chance and not Reading(fit.measured[0]).is_within(*kind.passing):
            outcome = kind.ticks[fit.measured[0]]
            how = "failed" if outcome == "fail" else f"gave {outcome}"
            raise ProblemError(
                f"Every run {how} for {name}, so there is no best blend. Plan next runs, or widen the bounds."
            )
        if not aims:
            raise ProblemError(f"{never_varied(fit)} Widen the bounds, or measure more finely.")
    if not aims:
        raise ProblemError("No response has a goal. Say of at least one whether to maximise, minimise or target it.")
    return aims


def _safer(analysis: Analysis, aims: list[Aim], best: BestBlend) -> BestBlend | None:
    if not specs_among(aims) or best.chance is None or best.chance >= SAFE:
        return None
    _, blends, _ = _search(analysis, with_assurance(aims, "auto"))
    return describe_blend(analysis, aims, blends[0])


def _warnings_if_unsafe(aims: list[Aim], row: Floats) -> list[str]:
    specs = specs_among(aims)
    if not specs:
        return []
    chances = np.array([aim.chance(row[None])[0] for aim in specs])
    if not chances.prod() < SAFE:
        return []
    hardest = f", and {specs[chances.argmin()].name} is its weakest point" if len(specs) > 1 else ""
    return [
        Caution(
            f"No blend was found near the runs that meets the specs with a chance of {phrases.percent(SAFE)}. "
            f"This one is the surest found{hardest}. Plan next runs, or ease a spec.",
            code="unsafe",
            severity=Severity.FAULT,
            chance=float(chances.prod()),
            weakest=specs[chances.argmin()].name,
        )
    ]


def _search(analysis: Analysis, aims: list[Aim]) -> tuple[TrustRegion, Floats, list[str]]:
    """The trust region, its blends with the best first, and a warning for each blend that was passed over.

    Where a run shows the best blend to be worse than predicted, the search is repeated away from that run.
    """
    searched = cautious(aims)
    trust_region, blends = _narrowest_with_blends(analysis, searched)
    avoided: list[str] = []
    fitted_aims = [aim for aim in aims if aim.name in analysis.fits]
    for aim in [*fitted_aims, *fitted_aims]:  # twice, since the blend that takes over may be contradicted too
        fit = analysis.fits[aim.name]
        miss = contradiction(fit, blends[0])
        if miss is None:
            continue
        measured, predicted = aim.ramp(np.array([miss.measured, miss.predicted]))
        other_runs = replace(fit.support, treatments=np.delete(fit.support.treatments, miss.runs, axis=0))
        if not (measured < predicted and len(other_runs.treatments)):
            continue
        near_the_miss = partial(other_runs.nearness_to, fit.observed.rows[miss.runs])
        rest = replace(trust_region, barriers=[*trust_region.barriers, near_the_miss])
        elsewhere = ranked_blends(searched, rest)
        is_acceptable = len(elsewhere) and desirability(aims, ramps_at(aims, elsewhere[:1]))[0]
        if is_acceptable and (elsewhere[0] != blends[0]).any():
            trust_region, blends = rest, elsewhere
            avoided.append(miss.caution("The blend that the model ranks first was passed over: it is", fit))
    return trust_region, blends, avoided


def _narrowest_with_blends(analysis: Analysis, aims: list[Aim]) -> tuple[TrustRegion, Floats]:
    for trust_region in near_the_runs(analysis).widening():
        blends = ranked_blends(aims, trust_region)
        if len(blends):
            return trust_region, blends
    finer = weigh_to(analysis.problem, 10 * analysis.lattice.divisions)
    raise ProblemError(Note("No blend was found that can be weighed at this step. Use a finer step.", finer))


def _assured(analysis: Analysis, aims: list[Aim]) -> tuple[list[Aim], list[str]]:
    """The aims with the problem's assurance, and a warning if the assurance 'auto' cannot be applied."""
    assurance = analysis.problem.assurance
    for aim in assured_by(aims, assurance)[0]:
        if np.isnan(aim.chance(analysis.space.typical[None])).any():
            cause = f"The limits on {aim.name} cannot be assured: its model has no interval."
            if assurance == "auto":
                words = f"{cause} This blend may sit right on them. Measure more runs, or choose the flexible model."
                return aims, [Caution(words, use_flexible(aim.name), code="no-interval", response=aim.name)]
            words = f"{cause} Measure more runs, choose the flexible model, or drop the assurance."
            raise ProblemError(Note(words, use_flexible(aim.name), Remedy("Drop the assurance", {"assurance": None})))
    return with_assurance(aims, assurance), []


def _first_apart(trust_region: TrustRegion, rows: Floats) -> Floats:
    """The first row, and the runners-up that clearly differ from it and from each other."""
    chosen = rows[:1]
    for _ in range(RUNNERS_UP):
        rows = rows[trust_region.supports[0].gaps(rows, chosen[-1:])[:, 0] >= APART]
        if not len(rows):
            break
        chosen = np.vstack([chosen, rows[0]])
    return chosen


def describe_blend(analysis: Analysis, aims: list[Aim], row: Floats) -> BestBlend:
    problem = analysis.problem
    size = len(problem.names)
    chance = float(chance_of(specs_among(aims) or aims, row[None])[0])
    return BestBlend(
        problem.names,
        row[:size].tolist(),
        float(desirability(aims, ramps_at(aims, row[None]))[0]),
        {name: predictor.predict(row[None]).of_first() for name, predictor in analysis.predictors.items()},
        settings=tuple(analysis.space.region.factors.named(row[size:])),
        factors=problem.factors,
        amounts=analysis.amounts_of(row),
        chance=None if math.isnan(chance) else min(max(chance, 0.0), 1.0),
    )


def _check_limits(aims: list[Aim], assurance: float | None, trust_region: TrustRegion, nearest: Floats) -> None:
    """Raise ProblemError if even the `nearest` blend breaks a hard limit, or its assurance."""
    limits = [aim for aim in aims if not aim.weight]
    if not limits or ramps_at(with_assurance(limits, assurance), nearest).min() >= 0:
        return
    if assurance is None or not _can_be_met(limits, trust_region):
        raise ProblemError(conflict_sentence(_conflict(limits, trust_region)))
    reached = float(chance_of(limits, nearest)[0])
    raise ProblemError(
        f"No blend was found near the runs that keeps the limits on {phrases.listing(aim.name for aim in limits)} "
        f"with a chance of {phrases.percent(assurance)}. The surest found has {math.floor(100 * reached)} %. "
        "Ask for less assurance, ease the limits, or measure more runs."
    )


def _can_be_met(aims: list[Aim], trust_region: TrustRegion) -> bool:
    return bool(desirability(aims, ramps_at(aims, ranked_blends(aims, trust_region)[:1]))[0])


def _conflict_of_specs(aims: list[Aim], trust_region: TrustRegion, surest: Floats) -> tuple[str, ...]:
    """The stated limits that conflict. An end that is only the worst measurement is no limit."""
    limits = [aim.as_hard_limit() for aim in aims if aim.limits]
    if not limits or ramps_at(limits, surest[None]).min() >= 0 or _can_be_met(limits, trust_region):
        return ()
    return _conflict(limits, trust_region)


def _conflict(aims: list[Aim], trust_region: TrustRegion) -> tuple[str, ...]:
    """Goals that cannot be met together, though they can without any one of them."""
    for aim in list(aims):
        others = [other for other in aims if other is not aim]
        if others and not _can_be_met(others, trust_region):
            aims = others
    return tuple(aim.name for aim in aims)


def _beyond(analysis: Analysis, aims: list[Aim], trust_region: TrustRegion, best: Floats) -> Floats | None:
    """A blend a moderate step past the runs, if the models expect it to be clearly better."""
    failures = away_from_failures(analysis.data, [analysis.fits[aim.name] for aim in aims if aim.name in analysis.fits])
    further = best_near(
        aims, replace(trust_region, strides=trust_region.strides + MODERATE_STEP, barriers=failures), best
    )
    gain = np.diff(acquisition_utility(aims, ramps_at(aims, np.array([best, further]))))[0]
    possible = all(is_possible(fit, further) for fit in analysis.fits.values() if not fit.refusal)
    return further if gain >= WORTH_TRYING and possible and not analysis.supports(further[None])[0] else None
