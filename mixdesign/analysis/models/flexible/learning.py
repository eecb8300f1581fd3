"""Fits a response with and without each of its sources, and keeps the sources that may help."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from mixdesign.analysis.data.observations import Observations
from mixdesign.analysis.models.flexible.fitting import fit_grades, fit_process
from mixdesign.analysis.models.flexible.gaussian_process import GaussianProcess
from mixdesign.analysis.models.flexible.sources import LearningSource
from mixdesign.caching import cached_property
from mixdesign.problem.responses import Response
from mixdesign.region.arrays import Floats

FEWEST_RUNS = 3
FEWEST_BLENDS_TO_TELL = 8
CLEAR_GAIN = 0.1  # the share of the cross-validated squared error that a source must take away to be said to help
LIKELY, NEARLY_SURE = 0.5, 0.9  # chances that a source is related


@dataclass(frozen=True, eq=False)
class Related:
    """Measurements that a response may learn from: another study's, or another response's of the same runs."""

    name: str
    response: Response
    observed: Observations
    treatments: Floats  # of its runs in this study's columns, as far as those can describe them
    translate: Callable[[Floats], Floats] | None = None  # this study's treatments into another study's
    translation_key: object = None  # equal for equal translations
    has_the_same_scale: bool = False  # whether its values can stand for the response's own

    @property
    def is_a_study(self) -> bool:
        return self.translate is not None

    @cached_property
    def process(self) -> GaussianProcess:
        """Its own fit, which is kept for as long as the response that may learn from it."""
        return _fitted_alone(self.response, self.observed)

    @property
    def key(self) -> tuple[object, ...]:
        return self.name, _key_of(self.response, self.observed), self.translation_key, self.has_the_same_scale


class Benefit(NamedTuple):
    """What one source does for a response. `helps` is None if that cannot be told."""

    related: Related
    helps: bool | None
    is_used: bool
    r2_with: float | None = None  # by cross-validation on the response's own runs
    r2_without: float | None = None

    def to_dict(self) -> dict[str, object]:
        return {
            "name": self.related.name,
            "kind": "study" if self.related.is_a_study else "response",
            "runs": len(self.related.observed.y),
            "helps": self.helps,
            "used": self.is_used,
            "r2_with": self.r2_with,
            "r2_without": self.r2_without,
        }


@dataclass(frozen=True, eq=False)
class Learning:
    process: GaussianProcess
    benefits: list[Benefit]
    alone: GaussianProcess  # without any source. It stays cached while this is held


# While any analysis holds one, another with the same data shares it: a new goal costs no new fit.
_processes: WeakValueDictionary[tuple[object, ...], GaussianProcess] = WeakValueDictionary()
_learnings: WeakValueDictionary[tuple[object, ...], Learning] = WeakValueDictionary()


def possible_ends(response: Response, observed: Observations) -> tuple[float, float]:
    """Unless the response says, it is taken not to cross 0 if no measurement does."""
    lowest, highest = response.value_kind.ends
    y = observed.y
    if lowest is None:
        is_negative = (y < 0) | ((y == 0) & (observed.sides < 0))
        lowest = 0.0 if not is_negative.any() and (highest is None or highest > 0) else -math.inf
    return lowest, math.inf if highest is None else highest


def _key_of(response: Response, observed: Observations) -> tuple[object, ...]:
    return response.kind, response.lowest, response.highest, response.transform, observed.fingerprint


def _fitted(response: Response, observed: Observations, sources: Sequence[LearningSource] = ()) -> GaussianProcess:
    ends = possible_ends(response, observed)
    if response.value_kind.is_graded:
        return fit_grades(observed, ends, sources)
    return fit_process(observed, ends, response.transform, sources)


def _fitted_alone(response: Response, observed: Observations) -> GaussianProcess:
    key = _key_of(response, observed)
    process = _processes.get(key)
    if process is None:
        process = _processes[key] = _fitted(response, observed)
    return process


def learn(response: Response, observed: Observations, related: Sequence[Related]) -> Learning:
    key = (_key_of(response, observed), *(source.key for source in related))
    learning = _learnings.get(key)
    if learning is None:
        learning = _learnings[key] = _learnt(response, observed, related)
    return learning


def _learnt(response: Response, observed: Observations, related: Sequence[Related]) -> Learning:
    alone = _fitted_alone(response, observed)
    if len(observed.y) < FEWEST_RUNS or not observed.differ:
        return Learning(alone, [Benefit(candidate, None, is_used=False) for candidate in related], alone)
    sources = [candidate.process.as_source(candidate.translate) for candidate in related]
    helped = [_fitted(response, observed, [source]) for source in sources]
    benefits = [_benefit(candidate, process, alone) for candidate, process in zip(related, helped, strict=True)]
    benefits = _without_idle_readings(benefits, observed)
    used = [at for at, benefit in enumerate(benefits) if benefit.is_used]
    if not used:
        process = alone
    elif len(used) == 1:
        process = helped[used[0]]
    else:
        process = _fitted(response, observed, [sources[at] for at in used])
    return Learning(process, benefits, alone)


def _without_idle_readings(benefits: list[Benefit], observed: Observations) -> list[Benefit]:
    """A reading that no further run has would take part of the slope from a source that knows more, and add doubt."""

    def has_further_runs(related: Related) -> bool:
        return related.is_a_study or not np.isin(related.observed.positions, observed.positions).all()

    if not any(benefit.is_used and has_further_runs(benefit.related) for benefit in benefits):
        return benefits
    return [benefit._replace(is_used=benefit.is_used and has_further_runs(benefit.related)) for benefit in benefits]


def _benefit(related: Related, helped: GaussianProcess, alone: GaussianProcess) -> Benefit:
    """Cross-validation on a few runs is rough, so the model's own chance of a relation must agree with it."""
    observed = alone.observed
    if observed.blend_count < FEWEST_BLENDS_TO_TELL:
        return Benefit(related, None, is_used=True)
    r2_with, r2_without = (process.held_out_forecasts.r2_as_read(observed) for process in (helped, alone))
    if r2_with is None or r2_without is None:
        return Benefit(related, None, is_used=True)
    chance_related = float(np.mean(helped.borrowings[0].coupling.slope != 0))
    helps: bool | None = None
    if chance_related < LIKELY or (r2_with <= r2_without and chance_related < NEARLY_SURE):
        helps = False
    elif 1 - r2_with < (1 - CLEAR_GAIN) * (1 - r2_without):
        helps = True
    return Benefit(related, helps, helps is not False, r2_with, r2_without)
