"""Checks and notes on a table of measurements, which need no fit."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping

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
from mixdesign.region.control import control_only_ingredients, was_control
from mixdesign.region.remarks import beyond_their_range, lies_outside
from mixdesign.region.union import Region

FEWEST_GRADES_SEEN = 6


def check_values(response: Response, values: Floats) -> None:
    kind = response.value_kind
    for run, value in enumerate(values.tolist()):
        if math.isnan(value):
            continue
        if fault := kind.fault_in(value):
            raise ProblemError(f"{response.name} is {value:g} in run {run + 1}, {fault}")


def notes_on(problem: Problem, region: Region, data: Measurements, observed: Mapping[str, Observations]) -> list[str]:
    return [
        *data.notes,
        *_outside_the_region(problem, region, data),
        *_failures(data, observed),
        *_limits(problem, observed),
        *_grades(problem, observed),
        *_copies(observed),
        *(Matching(problem, study).summary for study in data.borrowed),
        *learning_suggestions(problem),
        *_never_varied(problem, region, observed),
        *_never_met(problem, observed),
    ]


def _outside_the_region(problem: Problem, region: Region, data: Measurements) -> Iterator[str]:
    runs = data.runs(region.factors)
    moved = np.abs(runs.blends - region.lower) > 0.005 + 0.25 * region.lower
    is_outside = lies_outside(runs.blends, region) | (moved & (region.lower == region.upper)).any(1)
    is_outside &= ~was_control(problem, runs.rows)
    outside = np.setdiff1d(np.flatnonzero(is_outside), data.vacant)
    if len(outside):
        subject = f"{len(outside)} runs are" if len(outside) > 1 else "1 run is"
        yield Caution(
            f"{subject} outside the region ({phrases.runs(outside)}). They count all the same.",
            code="runs-outside-limits",
            severity=Severity.REMARK,
            runs=[int(at) + 1 for at in outside],
        )
    if beyond := beyond_their_range(runs.settings, region):
        yield Caution(
            f"Some runs are outside the range of {beyond}. They count all the same.",
            code="runs-outside-range",
            severity=Severity.REMARK,
        )


def _failures(data: Measurements, responses: Iterable[str]) -> Iterator[str]:
    failures = {"Marked as failed": data.failed()}
    for name in responses:
        failures[f"Marked as failed for {name}"] = data.failed(name) & ~data.failed()
    for opening, failed in failures.items():
        runs = np.flatnonzero(failed)
        if len(runs):
            total = f" ({len(runs)} in all)" if len(runs) > 1 else ""
            yield (
                f"{opening}: {phrases.runs(runs)}{total}. "
                "Advice keeps away from there, unless the same run also worked."
            )


def learning_suggestions(problem: Problem) -> Iterator[Note]:
    """Suggest `learns_from` for responses whose names differ only in a time."""
    measured = {response.name: response for response in problem.responses if not response.is_computed}
    for *earlier, last in time_series(list(measured)):
        if not any(measured[name].learns_from for name in (*earlier, last)):
            pronoun = "them" if len(earlier) > 1 else "that"
            yield Note(
                f"{last} looks like a later reading of {phrases.listing(earlier)}. Let it learn from "
                f"{pronoun} (learns_from), to get a forecast for each run that awaits it.",
                Remedy(f"Let {last} learn from the earlier readings", {"learns_from": earlier}, last),
            )


def _limits(problem: Problem, observed: Mapping[str, Observations]) -> Iterator[str]:
    for response in problem.responses:
        readings = observed.get(response.name)
        if readings and readings.sides.any() and not is_flexible(problem, response):
            count = int(np.count_nonzero(readings.sides))
            yield Caution(
                f"{response.name} is only a limit in {phrases.count(count, 'run')}. A polynomial cannot use a limit, "
                "so it misses how extreme such a blend is. The flexible model can: choose that.",
                use_flexible(response.name),
                code="limits-in-polynomial",
                response=response.name,
                runs=int(count),
            )


def _grades(problem: Problem, observed: Mapping[str, Observations]) -> Iterator[str]:
    """Suggest another kind for numbers that look like a score, or like pass or fail."""
    for response in problem.responses:
        name, lowest, highest = response.name, response.lowest, response.highest
        if response.kind or name not in observed:
            continue
        y = observed[name].y
        if len(y) < FEWEST_GRADES_SEEN or (y % 1).any():
            continue
        if set(y.tolist()) == {0, 1} and highest in (None, 1):
            remedy = Remedy(f"Fit {name} as an outcome", {"kind": "pass_fail", "transform": None}, name)
            yield Note(f"{name} holds only 0 and 1. If no other value can occur, make it pass or fail.", remedy)
        elif lowest is not None and highest is not None and highest - lowest <= 10 and not (lowest % 1 or highest % 1):
            remedy = Remedy(f"Fit {name} as a score", {"kind": "score", "transform": None}, name)
            yield Note(f"{name} holds only whole numbers. If they are grades, make it a score.", remedy)


def _copies(observed: Mapping[str, Observations]) -> Iterator[str]:
    for name, readings in observed.items():
        if readings.copies:
            counted = len(readings.y)
            yield Caution(
                f"{name} has the very same value on several rows of a blend, too often for chance. These are taken "
                f"for copies of one measurement: {counted} of its {counted + readings.copies} rows count.",
                code="copied-readings",
                response=name,
                copies=int(readings.copies),
            )


def _never_met(problem: Problem, observed: Mapping[str, Observations]) -> Iterator[str]:
    """Warn of pairs of ingredients for which a polynomial has no term. The flexible model has a prior for them."""
    if problem.choices:  # the rules may keep such pairs apart anyway
        return
    of_the_control = control_only_ingredients(problem)
    allowed = [at for at, item in enumerate(problem.ingredients) if item.upper or at not in of_the_control]
    responses: dict[str, list[str]] = {}
    for response in problem.responses:
        if response.name not in observed or response.terms is not None:
            continue
        if is_flexible(problem, response) or (response.model or problem.model) == "linear":
            continue
        pairs = filter(observed[response.name].never_met, itertools.combinations(allowed, 2))
        names = [" with ".join(problem.names[at] for at in pair) for pair in pairs]
        if names:
            responses.setdefault(phrases.listing(phrases.first(names, 8), "or"), []).append(response.name)
    for apart, affected in responses.items():
        yield Caution(
            f"No measured run has {apart}, so the polynomial for {phrases.listing(affected)} has no term for that. "
            "Run such a blend before you trust a prediction for it.",
            code="never-together",
            responses=list(affected),
        )


def _never_varied(problem: Problem, region: Region, observed: Mapping[str, Observations]) -> Iterator[str]:
    free = np.append(region.upper > region.lower, [factor.held is None for factor in problem.factors]) > 0
    names = np.array(problem.names + problem.factor_names)
    responses: dict[str, list[str]] = {}
    for name, readings in observed.items():
        unvaried = free & ~readings.varied & ~readings.copied_over
        if readings.blend_count > 1 and unvaried.any():
            responses.setdefault(phrases.listing(names[unvaried]), []).append(name)
    for listed, affected in responses.items():
        yield Caution(
            f"{listed} did not vary in the runs with {phrases.listing(affected, 'or')}, so no effect is fitted. "
            "Away from the level in those runs, the intervals are widened by a guess.",
            code="never-varied",
            responses=list(affected),
        )
