"""Finds the measurements that each response may learn from: borrowed studies, and the responses that it names."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from mixdesign.analysis.data.matching import Matching
from mixdesign.analysis.data.measurements import Measurements
from mixdesign.analysis.data.observations import Observations
from mixdesign.analysis.models.flexible.learning import FEWEST_RUNS, Related
from mixdesign.problem.measured_units import Conversion, conversion
from mixdesign.problem.records import Problem
from mixdesign.problem.responses import Response
from mixdesign.region.arrays import Bools, Floats
from mixdesign.region.factors import Factors

SAME_RUN = 1e-3  # in each proportion and setting


def related_to(
    response: Response, problem: Problem, data: Measurements, observed: Mapping[str, Observations]
) -> tuple[Related, ...]:
    """`observed` has every measured response. What has too few runs, or never varied, can teach nothing."""
    found = list(_other_responses(response, problem, observed))
    for study in data.borrowed:
        matching = Matching(problem, study)
        if not matching.fault and response.name in matching.responses:
            found.append(_borrowed(response, observed[response.name], matching))
    return tuple(each for each in found if len(each.observed.y) >= FEWEST_RUNS and each.observed.differ)


def _other_responses(response: Response, problem: Problem, observed: Mapping[str, Observations]) -> Iterator[Related]:
    by_name = {each.name: each for each in problem.responses}
    for name in response.learns_from or ():
        yield Related(name, by_name[name], observed[name], observed[name].treatments)


def _borrowed(response: Response, own: Observations, matching: Matching) -> Related:
    study, theirs = matching.study, matching.responses[response.name]
    converted = conversion(theirs.unit, response.unit)
    values = (converted or Conversion())(study.data.values[theirs.name])
    if converted and _could_be_readings_of(response, values) and theirs.kind in (None, response.kind):
        modelled, has_the_same_scale = response, True
    else:
        modelled, has_the_same_scale = theirs, False
        values = study.data.values[theirs.name]
    size, rows = len(study.problem.names), study.data.rows
    values = np.where(_are_own_runs(matching, values, own), np.nan, values)
    observed = Observations.within(
        rows,
        values,
        np.ptp(rows[:, :size], axis=0),
        Factors(study.problem.factors, size),
        study.data.sides_of(theirs.name),
        may_be_copies=not modelled.value_kind.is_chance,
    )
    # Two translations that agree on any rows as different as these are the same.
    probes = np.vstack([own.treatments, np.eye(own.treatments.shape[1])])
    key = matching.in_their_terms(probes).tobytes()
    treatments = matching.in_own_terms(observed.rows)
    return Related(study.name, modelled, observed, treatments, matching.in_their_terms, key, has_the_same_scale)


def _could_be_readings_of(response: Response, values: Floats) -> bool:
    return not any(map(response.value_kind.fault_in, values[~np.isnan(values)].tolist()))


def _are_own_runs(matching: Matching, values: Floats, own: Observations) -> Bools:
    """A study that began as a copy holds the same runs. Borrowed again, they would seem to predict themselves."""
    translated = matching.in_their_terms(own.treatments)
    same_run = cdist(matching.study.data.rows[:, : translated.shape[1]], translated, "chebyshev") < SAME_RUN
    return np.asarray((same_run & np.isclose(values[:, None], own.y, 1e-9, 0)).any(1))


def with_wider_reach(own: Observations, related: tuple[Related, ...], free: Bools) -> Observations:
    """With the `free` columns that only the related runs varied, since those runs can show their effect."""
    others = np.vstack([own.treatments[:0], *(each.treatments for each in related)])
    if len(own.y) < FEWEST_RUNS or not len(others):
        return own
    gained = free & ~own.varied & ~own.copied_over & (np.ptp(others, axis=0) > SAME_RUN)
    return replace(own, varied=own.varied | gained, related_treatments=others) if gained.any() else own
