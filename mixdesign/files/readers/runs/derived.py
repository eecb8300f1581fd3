"""Detects columns that were worked out from other columns."""

import contextlib
from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls

from mixdesign.files.readers.runs.columns import TableColumn, amounts_of
from mixdesign.region.arrays import Floats

ROWS = 48  # about so many are compared with each product and ratio, and four times as many with a linear formula
AGREEING = 0.85  # the share of the rows that must agree, since a few may be mistyped
SPARE_ROWS = 4  # different rows beyond a formula's coefficients, before its fit is believed


def nonnegative_weights(others: Floats, target: Floats) -> Floats:
    with contextlib.suppress(RuntimeError):  # it did not converge
        return np.asarray(nnls(others, target)[0])
    return np.zeros(others.shape[1])


def summands(column: TableColumn, others: Sequence[TableColumn]) -> list[TableColumn]:
    """The columns among `others` that add up to this one, if it is a subtotal."""
    others = [other for other in others if column.measure and other.measure == column.measure] or others
    others = [other for other in others if np.mean(other.amounts <= column.amounts + column.resolution) >= AGREEING]
    if len(others) < 2 or len(column.levels) < 2:
        return []
    table = amounts_of(others)
    chosen = nonnegative_weights(table, column.amounts) > 0.5
    # A small column can take a large weight, just to soak up slips.
    for at in np.flatnonzero(chosen):
        gaps = table[:, chosen].sum(1) - column.amounts
        error_with = np.abs(gaps)
        error_without = np.abs(gaps - table[:, at])
        chosen[at] = np.sum(error_with < error_without) > np.sum(error_with > error_without)
    parts = [other for other, taken in zip(others, chosen, strict=True) if taken]
    gaps = np.abs(table[:, chosen].sum(1) - column.amounts)
    rounding = max(sum(part.resolution for part in (column, *parts)) / 2, 0.004 * float(np.median(column.amounts)))
    rounding = min(rounding, 0.05 * column.amounts.std())
    has_evidence = len(parts) > 1 and len(np.unique(table[:, chosen], axis=0)) > len(parts) + 1
    if has_evidence and np.quantile(gaps, AGREEING) <= rounding + 1e-9 * column.amounts.max():
        return parts
    return []


def is_computed(column: TableColumn, known: Floats) -> bool:
    """Whether it is, but for rounding, linear in the known columns, or a multiple of a product or a ratio of two."""
    usable = np.flatnonzero(~np.isnan(column.values))
    if len(usable) > 4 * ROWS:
        _, first_of_each = np.unique(known[usable], axis=0, return_index=True)
        usable = usable[first_of_each]
    rows = usable[:: len(usable) // (4 * ROWS) + 1]
    y, known = column.values[rows], known[rows]
    distinct = len(np.unique(known, axis=0))
    if distinct < 2 + SPARE_ROWS:
        return False
    spread = y.std()
    if not spread:
        return False
    rounding = max(0.6 * column.resolution, 0.002 * spread)

    def fits(residuals: Floats, share: float) -> bool:
        allowed = np.abs(residuals) <= min(rounding, share * spread)
        return bool((allowed.mean(0) >= AGREEING).any())

    # Linear in one column?
    centred = known - known.mean(0)
    deviations = y - y.mean()
    slopes = deviations @ centred / np.maximum((centred**2).sum(0), 1e-300)
    if fits(deviations[:, None] - centred * slopes, 0.03):
        return True
    # Linear in all of them?
    weights, _, rank, _ = np.linalg.lstsq(centred, deviations, 1e-9)
    if distinct > rank + SPARE_ROWS and fits(deviations - centred @ weights, 0.01):
        return True
    # A multiple of a product or a ratio?
    sample = np.arange(len(y))[:: len(y) // ROWS + 1]
    y, known = y[sample], known[sample]
    inverse = np.divide(1, known, out=np.zeros_like(known), where=np.abs(known) > 1e-30)
    pairs = (known[:, :, None] * np.hstack([known, inverse])[:, None, :]).reshape(len(y), -1)
    multiples = y @ pairs / np.maximum((pairs**2).sum(0), 1e-300)
    return len(np.unique(y)) > 2 and int(np.count_nonzero(y)) > 3 and fits(y[:, None] - pairs * multiples, 0.06)
