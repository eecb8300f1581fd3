"""Works out a table's own scale, so that any blend can be given in the numbers that the table would have for it."""

import contextlib

import numpy as np

from mixdesign.files.readers.cells.quantities import NumberReader
from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.cells.sheet import Cell
from mixdesign.problem import measures, units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.measures import Measure
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Floats

NEARLY = 0.03  # a usual total this near to the batch, to 1 or to 100 is taken to be exactly that


def as_typed(
    values: Floats,
    cells: dict[int, list[Cell]],
    reader: NumberReader,
    blends: Floats,
    share: str,
    problem: Problem,
    schema: Schema,
) -> tuple[tuple[Measure, ...], Floats]:
    """The table's scale, and each run's amounts on it.

    `values` are the `cells` of each ingredient as they were read, and `share` is their unit if that is one of share.
    """
    if schema.scale == "pseudocomponents":
        stated = measures.shares(problem)
        return tuple(stated), measures.values_of(stated, blends)
    sizes = _sizes(values, cells, reader)
    present = list(cells)
    listed_share = blends[:, present].sum(1)
    totals = np.divide(values.sum(1), listed_share, out=np.full(len(listed_share), np.nan), where=listed_share > 0)
    usual = float(np.median(totals[totals > 0])) if (totals > 0).any() else problem.batch_size
    wholes = (problem.batch_size, units.convert(problem.batch_size, problem.unit, problem.bench_unit), 1, 100)
    usual = next((whole for whole in wholes if abs(usual / whole - 1) <= NEARLY), usual)
    scale = measures.for_each_ingredient(problem, "", usual / sizes, np.ones(len(sizes)))
    amounts = blends * np.nan_to_num(totals, nan=usual)[:, None] / sizes
    if share and not units.is_plain_share(share, problem.unit):
        with contextlib.suppress(ProblemError):  # without densities or a base, they were taken as they are
            scale = measures.shares_in(problem, share)
            amounts = measures.values_of(scale, blends)
    amounts[:, present] = (values / sizes)[:, present]
    return tuple(scale), amounts


def _sizes(values: Floats, cells: dict[int, list[Cell]], reader: NumberReader) -> Floats:
    """What 1 in each column was read as."""
    sizes = np.full(values.shape[1], np.nan)
    for index, column in cells.items():
        typed = reader.numbers(column)
        known = (typed > 0) & (values[:, index] > 0)
        if known.any():
            sizes[index] = np.quantile(values[known, index] / typed[known], 0.5, method="lower")
    usual = np.nanquantile(sizes, 0.5, method="lower") if np.isfinite(sizes).any() else 1
    return np.asarray(np.nan_to_num(sizes, nan=usual))
