"""What is wrong or worth knowing in a table of measurements, before anything is fitted."""

import itertools
import math
from collections.abc import Iterator, Mapping

import numpy as np

from mixdesign.analysis.data.matching import Matching
from mixdesign.analysis.data.measurements import Measurements
from mixdesign.analysis.data.observations import Observations
from mixdesign.analysis.fitting.fits import is_flexible
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import Caution, Note, Remedy, Severity, use_flexible
from mixdesign.problem.records import Problem
from mixdesign.problem.responses import Response
from mixdesign.problem.times import time_series
from mixdesign.region.arrays import Floats
from mixdesign.region.control import own_ingredients, was_control
from mixdesign.region.remarks import astray, beyond_their_range
from mixdesign.region.union import Region

FEWEST_GRADES_SEEN = 6


def check_values(response: Response, values: Floats) -> None:
    kind = response.value_kind
    for run, value in enumerate(values.tolist()):
        if not math.isnan(value) and (fault := kind.fault_in(value)):
            raise ProblemError(f"{response.name} is {value:g} in run {run + 1}, {fault}")


def notes_on(problem: Problem, region: Region, data: Measurements, observed: Mapping[str, Observations]) -> list[str]:
    notes, runs = list(data.notes), data.runs(region.factors)
    moved = np.abs(runs.blends - region.lower) > 0.005 + 0.25 * region.lower
    is_outside = astray(runs.blends, region) | (moved & (region.lower == region.upper)).any(1)
    is_outside &= ~was_control(problem, runs.rows)
    if len(outside := np.setdiff1d(np.flatnonzero(is_outside), data.vacant)):
        subject = f"{len(outside)} runs are" if len(outside) > 1 else "1 run is"
        notes.append(
            Caution(
                f"{subject} outside the region ({phrases.runs(outside)}). They count all the same.",
                code="runs-outside-limits",
                severity=Severity.REMARK,
                runs=[int(at) + 1 for at in outside],
            )
        )
    if beyond := beyond_their_range(runs.settings, region):
        notes.append(
            Caution(
                f"Some runs are outside the range of {beyond}. They count all the same.",
                code="runs-outside-range",
                severity=Severity.REMARK,
            )
        )
    failures = {"": data.failed()} | {name: data.failed(name) & ~data.failed() for name in observed}
    for name, failed in failures.items():
        if failed.any():
            notes.append(
                f"Marked as failed{f' for {name}' * bool(name)}: {phrases.runs(np.flatnonzero(failed))}"
                f"{f' ({failed.sum()} in all)' * (int(failed.sum()) > 1)}. "
                "Advice keeps away from there, unless the same run also worked."
            )
    notes += [*_limits(problem, observed), *_grades(problem, observed), *_copies(observed)]
    for study in data.borrowed:
        notes.append(Matching(problem, study).summary)
    notes += learning_suggestions(problem)
    return [*notes, *_never_varied(problem, region, observed), *_never_met(problem, observed)]


def learning_suggestions(problem: Problem) -> Iterator[Note]:
    """For responses that differ only in a time."""
    measured = {response.name: response for response in problem.responses if not response.is_computed}
    for *earlier, last in time_series(list(measured)):
        if not any(measured[name].learns_from for name in (*earlier, last)):
            yield Note(
                f"{last} looks like a later reading of {phrases.listing(earlier)}. Let it learn from "
                f"{'them' if earlier[1:] else 'that'} (learns_from), to get a forecast for each run that awaits it.",
                Remedy(f"Let {last} learn from the earlier readings", {"learns_from": earlier}, last),
            )


def _limits(problem: Problem, observed: Mapping[str, Observations]) -> Iterator[str]:
    for response in problem.responses:
        own = observed.get(response.name)
        if own and own.sides.any() and not is_flexible(problem, response):
            count = int(np.count_nonzero(own.sides))
            yield Caution(
                f"{response.name} is only a limit in {phrases.count(count, 'run')}. A polynomial cannot use a limit, "
                "so it misses how extreme such a blend is. The flexible model can: choose that.",
                use_flexible(response.name),
                code="limits-in-polynomial",
                response=response.name,
                runs=int(count),
            )


def _grades(problem: Problem, observed: Mapping[str, Observations]) -> Iterator[str]:
    """Numbers that look like a score, or like an outcome."""
    for response in problem.responses:
        name, lowest, highest = response.name, response.lowest, response.highest
        if response.kind or name not in observed or len(y := observed[name].y) < FEWEST_GRADES_SEEN or (y % 1).any():
            continue
        if set(y.tolist()) == {0, 1} and highest in (None, 1):
            remedy = Remedy(f"Fit {name} as an outcome", {"kind": "pass_fail", "transform": None}, name)
            yield Note(f"{name} holds only 0 and 1. If no other value can occur, make it pass or fail.", remedy)
        elif lowest is not None and highest is not None and highest - lowest <= 10 and not (lowest % 1 or highest % 1):
            remedy = Remedy(f"Fit {name} as a score", {"kind": "score", "transform": None}, name)
            yield Note(f"{name} holds only whole numbers. If they are grades, make it a score.", remedy)


def _copies(observed: Mapping[str, Observations]) -> Iterator[str]:
    for name, own in observed.items():
        if own.copies:
            yield Caution(
                f"{name} has the very same value on several rows of a blend, too often for chance. These are taken "
                f"for copies of one measurement: {len(own.y)} of its {len(own.y) + own.copies} rows count.",
                code="copied-readings",
                response=name,
                copies=int(own.copies),
            )


def _never_met(problem: Problem, observed: Mapping[str, Observations]) -> Iterator[str]:
    """The flexible model has a prior for such pairs, and the rules may keep them apart anyway."""
    responses: dict[str, list[str]] = {}
    own = own_ingredients(problem)
    for response in (x for x in problem.responses if x.name in observed and not problem.choices and x.terms is None):
        if not is_flexible(problem, response) and (response.model or problem.model) != "linear":
            allowed = [at for at, item in enumerate(problem.ingredients) if item.upper or at not in own]
            pairs = filter(observed[response.name].never_met, itertools.combinations(allowed, 2))
            if names := [" with ".join(problem.names[at] for at in pair) for pair in pairs]:
                responses.setdefault(phrases.listing(phrases.first(names, 8), "or"), []).append(response.name)
    for apart, some in responses.items():
        yield Caution(
            f"No measured run has {apart}, so the polynomial for {phrases.listing(some)} has no term for that. "
            "Run such a blend before you trust a prediction for it.",
            code="never-together",
            responses=list(some),
        )


def _never_varied(problem: Problem, region: Region, observed: Mapping[str, Observations]) -> Iterator[str]:
    free = np.append(region.upper > region.lower, [factor.held is None for factor in problem.factors]) > 0
    names, responses = np.array(problem.names + problem.factor_names), dict[str, list[str]]()
    for name, own in observed.items():
        if own.blend_count > 1 and (still := free & ~own.varied & ~own.copied_over).any():
            responses.setdefault(phrases.listing(names[still]), []).append(name)
    for still_names, some in responses.items():
        yield Caution(
            f"{still_names} did not vary in the runs with {phrases.listing(some, 'or')}, so no effect is fitted. "
            "Away from the level in those runs, the intervals are widened by a guess.",
            code="never-varied",
            responses=list(some),
        )
