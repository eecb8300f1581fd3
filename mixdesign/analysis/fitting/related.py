"""Finds the measurements that each response may learn from: borrowed studies, and the responses that it names."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from mixdesign.analysis.data.matching import Matching
from mixdesign.analysis.data.measurements import Measurements
from mixdesign.analysis.data.observations import Observations
from mixdesign.analysis.models.flexible.learning import FEWEST_RUNS, Related, learn
from mixdesign.problem.measured_units import Conversion, conversion
from mixdesign.problem.records import Problem
from mixdesign.problem.responses import Response
from mixdesign.region.arrays import Bools, Floats
from mixdesign.region.factors import Factors

SAME_RUN = 1e-3  # in each proportion and setting
COPIED_SHARE = 0.9  # if so many of the blends that two studies share have the same value, they are the same runs


def related_to(
    response: Response, problem: Problem, data: Measurements, observed: Mapping[str, Observations]
) -> tuple[Related, ...]:
    """The response's sources, less those with too few runs or no variation. `observed` has every measured response."""
    sources = list(_other_responses(response, problem, observed))
    for study in data.borrowed:
        matching = Matching(problem, study)
        if not matching.fault and response.name in matching.responses:
            sources.append(_borrowed(response, observed[response.name], matching))
    return tuple(source for source in sources if len(source.observed.y) >= FEWEST_RUNS and source.observed.differ)


def _other_responses(response: Response, problem: Problem, observed: Mapping[str, Observations]) -> Iterator[Related]:
    by_name = {other.name: other for other in problem.responses}
    for name in response.learns_from or ():
        yield Related(name, by_name[name], observed[name], observed[name].treatments)


def _borrowed(response: Response, ours: Observations, matching: Matching) -> Related:
    study = matching.study
    theirs = matching.responses[response.name]
    converted = conversion(theirs.unit, response.unit)
    values = (converted or Conversion())(study.data.values[theirs.name])
    has_the_same_scale = bool(
        converted and _could_be_readings_of(response, values) and theirs.kind in (None, response.kind)
    )
    modelled = response
    if not has_the_same_scale:
        modelled = theirs
        values = study.data.values[theirs.name]
    rows = study.data.rows
    size = len(study.problem.names)
    values = np.where(_are_own_runs(matching, values, ours, is_graded=modelled.value_kind.is_graded), np.nan, values)
    observed = Observations.within(
        rows,
        values,
        np.ptp(rows[:, :size], axis=0),
        Factors(study.problem.factors, size),
        study.data.sides_of(theirs.name),
        may_be_copies=not modelled.value_kind.is_chance,
    )
    # Two translations that agree on any rows as different as these are the same.
    probes = np.vstack([ours.treatments, np.eye(ours.treatments.shape[1])])
    key = matching.in_their_terms(probes).tobytes()
    treatments = matching.in_own_terms(observed.rows)
    return Related(study.name, modelled, observed, treatments, matching.in_their_terms, key, has_the_same_scale)


def _could_be_readings_of(response: Response, values: Floats) -> bool:
    return not any(map(response.value_kind.fault_in, values[~np.isnan(values)].tolist()))


def _are_own_runs(matching: Matching, values: Floats, ours: Observations, *, is_graded: bool) -> Bools:
    """A study that began as a copy holds the same runs. Borrowed again, they would seem to predict themselves."""
    translated = matching.in_their_terms(ours.treatments)
    same_blend = cdist(matching.study.data.rows[:, : translated.shape[1]], translated, "chebyshev") < SAME_RUN
    same_value = same_blend & np.isclose(values[:, None], ours.y, 1e-9, 0)
    if same_value.any(0).sum() >= COPIED_SHARE * same_blend.any(0).sum():
        return np.asarray(same_blend.any(1))
    # Grades and limits agree by chance. Leaving out only those that agree would make the two studies look opposed.
    if is_graded:
        return np.zeros(len(values), bool)
    return np.asarray(same_value[:, ours.sides == 0].any(1))


def with_wider_reach(response: Response, ours: Observations, related: Sequence[Related], free: Bools) -> Observations:
    """Also count as varied the `free` columns that only related runs varied, if the model uses those runs."""
    widened = _widened(ours, related, free)
    if widened is ours:
        return ours
    used = [benefit.related for benefit in learn(response, widened, related).benefits if benefit.is_used]
    return _widened(ours, used, free)


def _widened(ours: Observations, related: Sequence[Related], free: Bools) -> Observations:
    others = np.vstack([ours.treatments[:0], *(source.treatments for source in related)])
    if len(ours.y) < FEWEST_RUNS or not len(others):
        return ours
    gained = free & ~ours.varied & ~ours.copied_over & (np.ptp(others, axis=0) > SAME_RUN)
    return replace(ours, varied=ours.varied | gained, related_treatments=others) if gained.any() else ours
