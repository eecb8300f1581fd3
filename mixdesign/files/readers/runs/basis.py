"""Runs that are stated by another kind of amount than the problem's batch, such as vol% beside a batch in kg."""

from collections.abc import Iterable

import numpy as np

from mixdesign.files.readers.cells.quantities import PERCENTS
from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.runs.scale import Numbers
from mixdesign.problem import measures, units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import Caution
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Floats


def unit_of_table(given: Iterable[str], problem: Problem, schema: Schema, notes: list[str]) -> str:
    """The unit of share that the ingredients' columns are in, or nothing. Bare numbers are as the bounds are."""
    stated = set(given) - {""}
    if schema.scale or (not units.known_unit(problem.unit) and stated - set(PERCENTS)):
        return ""
    if not stated and problem.stated_in in units.SHARES:
        notes.append(f"The ingredients' columns have no unit, so they are taken to be in {problem.stated_in}.")
        return str(problem.stated_in)
    meanings = {units.SHARES[unit][:2] if unit in units.SHARES else unit for unit in stated}
    if len(meanings) > 1 and (shares := stated & units.SHARES.keys()):
        raise ProblemError(f"Some ingredients are in {min(shares)}, and others are not. Give them all in the same way.")
    return min(stated & units.SHARES.keys(), default="")


def as_volumes(numbers: Numbers, unit: str, problem: Problem) -> Numbers:
    """Concentrations as shares of the volume, so that a solvent without a column can be the rest."""
    held = numbers.values.any(0).astype(float)
    litres = numbers.values * measures.amounts_per_share(problem, units.VOLUME, held)
    # The values are in the problem's unit, for each of what stands below the stroke.
    litres *= units.convert(1, problem.unit, units.kind_of(problem.unit))
    return Numbers(litres / units.convert(1, unit.partition("/")[2], units.VOLUME), numbers.labels, "percent", 1.0)


def in_shares_of_the_batch(blends: Floats, kind: str, fixed: Floats, problem: Problem, notes: list[str]) -> Floats:
    """`blends` are by this kind of amount. `fixed` has the proportions of ingredients that have no column."""
    own, items = units.kind_of(problem.unit), list(map(dict, problem.ingredients))
    if kind == own:
        return blends
    if not any(units.knows(items, own if kind == units.WEIGHT else kind)):
        theirs, ours = units.KIND_WORDS[kind], units.KIND_WORDS[own]
        notes.append(
            Caution(
                f"The runs are by {theirs} and the batch is by {ours}, with no figure to convert. "
                "They are taken as they are.",
                code="other-basis",
            )
        )
        return blends
    rates = measures.amounts_per_share(problem, kind, (blends - fixed).max(0) > 0)
    converted = np.divide(blends - fixed, rates, out=np.zeros(blends.shape), where=rates > 0)
    return np.asarray(converted / converted.sum(1, keepdims=True) * (1 - fixed.sum()) + fixed)
