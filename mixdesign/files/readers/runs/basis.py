"""Converts runs that are stated by another kind of amount than the batch, such as vol% beside a batch in kg."""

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
    """The unit of share that the ingredients' columns are in, or "". Bare numbers take the bounds' unit."""
    stated = set(given) - {""}
    if schema.scale or (not units.known_unit(problem.unit) and stated - set(PERCENTS)):
        return ""
    if not stated and problem.stated_in in units.SHARES:
        notes.append(f"The ingredients' columns have no unit, so they are taken to be in {problem.stated_in}.")
        return str(problem.stated_in)
    meanings = {units.SHARES[unit][:2] if unit in units.SHARES else unit for unit in stated}
    shares = stated & units.SHARES.keys()
    if shares and len(meanings) > 1:
        raise ProblemError(f"Some ingredients are in {min(shares)}, and others are not. Give them all in the same way.")
    return min(shares, default="")


def as_volumes(numbers: Numbers, unit: str, problem: Problem) -> Numbers:
    """Concentrations as shares of the volume, so that a solvent without a column can be the rest."""
    is_present = numbers.values.any(0).astype(float)
    litres = numbers.values * measures.amounts_per_share(problem, units.VOLUME, is_present)
    # The values are in the problem's unit, per the concentration's unit of volume.
    litres *= units.convert(1, problem.unit, units.kind_of(problem.unit))
    return Numbers(litres / units.convert(1, unit.partition("/")[2], units.VOLUME), numbers.labels, "percent", 1.0)


def in_shares_of_the_batch(blends: Floats, kind: str, fixed: Floats, problem: Problem, notes: list[str]) -> Floats:
    """`blends` are by this kind of amount. `fixed` has the proportions of ingredients that have no column."""
    batch_kind = units.kind_of(problem.unit)
    if kind == batch_kind:
        return blends
    items = list(map(dict, problem.ingredients))
    if not any(units.knows(items, batch_kind if kind == units.WEIGHT else kind)):
        runs_by, batch_by = units.KIND_WORDS[kind], units.KIND_WORDS[batch_kind]
        notes.append(
            Caution(
                f"The runs are by {runs_by} and the batch is by {batch_by}, with no figure to convert. "
                "They are taken as they are.",
                code="other-basis",
            )
        )
        return blends
    rates = measures.amounts_per_share(problem, kind, (blends - fixed).max(0) > 0)
    converted = np.divide(blends - fixed, rates, out=np.zeros(blends.shape), where=rates > 0)
    return np.asarray(converted / converted.sum(1, keepdims=True) * (1 - fixed.sum()) + fixed)
