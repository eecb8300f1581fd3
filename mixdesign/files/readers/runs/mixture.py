"""Finds sets of columns that may be a mixture: those that add up, exactly or nearly, and amounts in one unit.

In a mixture the columns vary far more than their sum does. The ratio of the two is called its cancellation here: 0 if
they add up exactly, and about 1 for unrelated columns.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mixdesign.files.readers.runs import headers
from mixdesign.files.readers.runs.columns import TableColumn, amounts_of, sizes_of
from mixdesign.files.readers.runs.derived import nonnegative_weights, summands
from mixdesign.problem.fields import rounding_allowance
from mixdesign.region.arrays import Bools, Floats


class Evidence(NamedTuple):
    exact: float = 0.12  # the most cancellation for columns that add up but for rounding, ...
    weighed: float = 0.2  # ... but for errors of weighing, ...
    loose: float = 0.55  # ... and for neighbouring columns where nothing else is found
    loose_rows: int = 12  # the fewest rows for that
    scatter: float = 0.08  # the most by which totals usually differ, as a share
    sound: float = 0.8  # the share of the rows that must agree. The others may be slips
    per_column: tuple[float, float] = (0.1, 2.5)  # a column must lower the totals' log scatter by a + b / rows
    few_rows: int = 20  # up to so many, each is tried as the slip
    starts: int = 8  # of the local search
    all_subsets: int = 13  # up to so many columns, every set is a possible start


EVIDENCE = Evidence()


class MixtureColumns(NamedTuple):
    columns: list[TableColumn]
    exact: bool

    @property
    def shares(self) -> Floats:
        amounts = amounts_of(self.columns)
        return amounts / np.maximum(amounts.sum(1, keepdims=True), 1e-300)

    def restates(self, other: "MixtureColumns") -> bool:
        """Whether these are the other's blends again, in another unit or as pseudocomponents."""
        ours, theirs = (shares[:, np.ptp(shares, axis=0) > 1e-9] for shares in (self.shares, other.shares))
        if not ours.size or not theirs.size:
            return False
        size = ours.shape[1]
        return bool((np.corrcoef(ours.T, theirs.T)[:size, size:].max(1) > 0.9995).all())


def mixtures_among(candidates: Sequence[TableColumn], every: Sequence[TableColumn]) -> list[MixtureColumns]:
    """Up to three mixtures, no two of which share a column. `every` column shows which rows are runs."""
    counts = np.sum([~np.isnan(column.values) for column in every], axis=0)
    rows = (counts > 0.5 * np.quantile(counts, 0.1 if len(counts) < 5 else 0.9)) & (counts > 1)
    rows |= np.sum([column.amounts > 0 for column in candidates], axis=0) > 2
    if rows.sum() < 3:
        return []
    left = [column for column in candidates if column.amounts.min(initial=0) >= 0]
    mixtures: list[MixtureColumns] = []
    while len(mixtures) < 3:
        mixture = _adding_up(left, rows, 0) or _adding_up(left, rows, EVIDENCE.weighed)
        if not mixture and not mixtures:
            mixture = _but_for_one_row(left, rows)
        if not mixture:
            mixture = _in_one_unit(left, fewest=3 if mixtures else 2)
        if not mixture:
            break
        mixtures.append(mixture)
        left = [column for column in left if column not in mixture.columns]
    if not mixtures and rows.sum() >= EVIDENCE.loose_rows:
        loose = _adding_up(left, rows, EVIDENCE.loose)
        return [loose] if loose else []
    return _joined(mixtures, rows)


def _but_for_one_row(columns: Sequence[TableColumn], rows: Bools) -> MixtureColumns | None:
    """Columns that add up exactly in all rows but one. In a small table, one slip hides the sum."""
    if not 3 < rows.sum() <= EVIDENCE.few_rows:
        return None
    for slip in np.flatnonzero(rows):
        if mixture := _adding_up(columns, rows & (np.arange(len(rows)) != slip), 0):
            return mixture
    return None


def _is_the_total(column: TableColumn, others: Sequence[TableColumn]) -> bool:
    """Whether this constant stands before or after the others, and they add up to it."""
    is_at_an_end = not min(other.at for other in others) < column.at < max(other.at for other in others)
    totals = amounts_of(others).sum(1)
    equal = np.mean(np.isclose(column.amounts, totals, 0.02)[totals > 0]) >= EVIDENCE.sound
    return bool(is_at_an_end and equal) and not column.says(headers.MATERIAL)


def _may_be_weighed(column: TableColumn) -> bool:
    return not column.says(headers.MEASURED) and not column.says(headers.SETTING)


def _in_one_unit(columns: Sequence[TableColumn], fewest: int) -> MixtureColumns | None:
    """The largest group of amounts in one unit. Percentages that do not add up may as well be responses."""
    groups: dict[str, list[TableColumn]] = {}
    for column in filter(_may_be_weighed, columns):
        if column.measure and "%" not in column.measure:
            groups.setdefault(column.measure, []).append(column)
    group = max(groups.values(), key=len, default=[])
    group = [column for column in group if not summands(column, [other for other in group if other is not column])]
    return MixtureColumns(group, False) if len(group) >= fewest else None


def _adding_up(columns: Sequence[TableColumn], rows: Bools, most: float) -> MixtureColumns | None:
    """Columns that add up with at `most` this cancellation, or for 0 exactly."""
    varying = [column for column in columns if np.ptp(column.amounts[rows])]
    if most:  # only an exact sum outweighs what a header says
        varying = list(filter(_may_be_weighed, varying))
    if len(varying) < 2:
        return None
    table = amounts_of(varying)[rows] * _relative_sizes(varying)
    only_neighbours = most > EVIDENCE.weighed
    tried = set()
    for start in itertools.islice(_starts(table, only_neighbours, most), EVIDENCE.starts):
        chosen = _improved(table, start, only_neighbours)
        if chosen.tobytes() in tried:
            continue
        tried.add(chosen.tobytes())
        if most and any(varying[at].measure for at in np.flatnonzero(chosen)):
            # Beside amounts with a unit, a bare column must vary far more than the totals do.
            bare = np.array([not column.measure for column in varying])
            chosen = chosen & ~(bare & (table.std(0) < 2 * table[:, chosen].sum(1).std()))
        members = list(itertools.compress(varying, chosen))
        if len(members) < 2:
            continue
        exact = _adds_up(members, table[:, chosen], varying, most)
        if exact is not None:
            return _mixture_around(members, columns, rows, exact)
    return None


def _relative_sizes(columns: Sequence[TableColumn]) -> Floats:
    """The factors that bring weights and volumes to one unit, since grams and milligrams add up only then."""
    weighed = np.array([column.measure in ("kg", "L") for column in columns])
    sizes = sizes_of(columns)
    usual = np.median(sizes[weighed]) if weighed.any() else 1
    return np.where(weighed, sizes / usual, 1)


def _mixture_around(
    members: list[TableColumn], columns: Sequence[TableColumn], rows: Bools, exact: bool
) -> MixtureColumns:
    """The whole mixture, given `members` that add up."""
    others = [column for column in columns if column not in members]
    # If a column is the sum of others, those others are the ingredients.
    members = [part for member in members for part in summands(member, others) or [member]]
    members = _with_the_small(members, columns, rows, exact)
    low, high = np.quantile(_totals(members, rows), [0.1, 0.9])
    # Totals that are only roughly even say less than a common unit does.
    if not exact and high > 1.03 * low and all(column.measure for column in members):
        same_unit = [column for column in columns if column.measure == members[0].measure]
        return _in_one_unit(same_unit, fewest=2) or MixtureColumns(members, False)
    return MixtureColumns(members, exact or (_is_whole(low, 0.006) and _is_whole(high, 0.006)))


def _totals(columns: Sequence[TableColumn], rows: Bools) -> Floats:
    return np.asarray(amounts_of(columns)[rows].sum(1))


def _starts(table: Floats, only_neighbours: bool, most: float) -> Iterator[Bools]:
    """Sets of columns to search from: the least cancellation first, and then the fewest and nearest columns."""
    size = table.shape[1]
    places = np.arange(size)
    centred = table - table.mean(0)
    covariance = centred.T @ centred
    first, last = np.triu_indices(size, 1)
    sets = (places >= first[:, None]) & (places <= last[:, None])  # each stretch of neighbours
    if size <= EVIDENCE.all_subsets and not only_neighbours:
        sets = (np.arange(2**size)[:, None] >> places & 1).astype(bool)  # every subset
    elif not only_neighbours:
        # Each column, with those that best cancel it.
        root = np.asarray(np.linalg.qr(centred, mode="r"))
        around = [(nonnegative_weights(root * (places != at), -root[:, at]) > 0.5) | (places == at) for at in places]
        sets = np.vstack([sets, *around])
    sets = sets[sets.sum(1) > 1]
    weights = sets.astype(float)
    cancellation = np.sqrt(np.abs((weights @ covariance * weights).sum(1)) / (weights @ np.diag(covariance)))
    spans = size - sets[:, ::-1].argmax(1) - sets.argmax(1)
    order = np.lexsort((sets.argmax(1), spans, sets.sum(1), cancellation.round(2)))
    return iter(sets[order[cancellation[order] < most + 0.5]])


def _improved(table: Floats, chosen: Bools, only_trim: bool) -> Bools:
    """Add or drop one column at a time while that pays, or only drop one from either end."""

    def losses(totals: Floats) -> Floats:
        typical = np.median(totals, axis=0)
        gaps = np.sort(np.abs(totals - typical), axis=0) + 1e-6 * table[:, chosen].std(0).max()
        # The mean sees an additive that few rows hold, and the trimmed mean a trace beside a slip.
        return np.asarray(np.log(gaps.mean(0) * gaps[: math.ceil(EVIDENCE.sound * len(gaps))].mean(0)) / 2)

    chosen = chosen.copy()
    flat_price, price_by_rows = EVIDENCE.per_column
    price = price_by_rows / len(table)
    if not only_trim:
        price += flat_price
    for _ in range(2 * len(chosen)):
        totals = table[:, chosen].sum(1, keepdims=True)
        signs = np.where(chosen, -1, 1)
        changes = losses(totals + signs * table) - losses(totals) + price * signs
        if chosen.sum() == 2:  # a mixture needs both
            changes[chosen] = 0
        if only_trim:
            changes[np.delete(np.arange(len(chosen)), np.flatnonzero(chosen)[[0, -1]])] = 0
        if changes.min() >= 0:
            break
        chosen[changes.argmin()] ^= True
    return chosen


def _adds_up(members: Sequence[TableColumn], table: Floats, among: Sequence[TableColumn], most: float) -> bool | None:
    """Whether the members add up: True if exactly, False if nearly, and None if not."""
    totals = table.sum(1)
    typical = float(np.median(totals))
    gaps = np.abs(totals - typical)
    gap = usual_gap(totals)
    sound = table[gaps <= gap + 1e-9 * typical]
    spreads = np.sort(sound.std(0))
    distinct = len(np.unique(sound, axis=0))
    marks_categories = np.isin(table, (0, 1)).all()
    if not typical > 0 or spreads[-2] <= 1e-9 * typical or marks_categories:
        return None
    cancellation = gap / 1.28 / math.hypot(*spreads)  # 80 % of normal errors are within 1.28 standard deviations
    is_whole = _is_whole(typical, 0.015)
    measures = {column.measure for column in members}

    rounding = min(sum(column.resolution for column in members) / 2, rounding_allowance(len(members)) * typical)
    rows_needed = 2 if is_whole else len(members) + 1
    if len(measures) > 1:  # a sum across units is suspect
        rows_needed += 2
    if gap <= rounding + 1e-6 * typical and cancellation <= EVIDENCE.exact and distinct >= rows_needed:
        return True

    are_adjacent = among.index(members[-1]) - among.index(members[0]) < len(members) + 2
    have_one_unit = len(measures - {""} if are_adjacent else measures) < 2
    has_enough_rows = distinct >= len(members) + 3 and (are_adjacent or distinct > 2 * len(among))
    is_no_accident = is_whole or "" not in measures or (len(members) >= 3 and has_enough_rows)
    is_near = most > 0 and cancellation <= most and gap <= EVIDENCE.scatter * typical
    if is_near and have_one_unit and is_no_accident:
        return False
    return None


def usual_gap(totals: Floats) -> float:
    """The most by which the totals miss the typical one, but for a few slips. Too few rows cannot show a slip."""
    gaps = np.abs(totals - np.median(totals))
    return float(np.quantile(gaps, EVIDENCE.sound, method="lower") if len(gaps) > 4 else gaps.max())


def _is_whole(total: float, within: float) -> bool:
    return any(abs(total / whole - 1) <= within for whole in (1, 100))


def _with_the_small(
    members: list[TableColumn], columns: Sequence[TableColumn], rows: Bools, exact: bool
) -> list[TableColumn]:
    """The members, and the ingredients that the sums cannot show: constants, and what varies less than the weighing."""
    totals = _totals(members, rows)
    typical = float(np.median(totals))
    noise = 0 if exact else 1.5 * float(np.median(np.abs(totals - typical)))
    slack = 0.004 + noise / typical / math.sqrt(rows.sum())
    small = [
        column
        for column in columns
        if column not in members and _may_be_weighed(column) and column.amounts[rows].std() <= noise + 1e-12
    ]
    completing = _making_a_whole(totals, [column for column in small if column.amounts.any()], rows, slack)
    if completing is not None:
        members = [*members, *completing]
        # With the whole made, only traces can still belong to it.
        small = [
            column for column in small if column not in completing and np.median(column.amounts) <= slack * typical
        ]

    def is_beside(column: TableColumn) -> bool:
        first, last = min(member.at for member in members), max(member.at for member in members)
        if measures := {member.measure for member in members} - {""}:
            return column.measure in measures and first - 2 < column.at < last + 2
        between = [other for other in columns if first < other.at < last and other not in members]
        return column in between and all(other.amounts[rows].std() <= noise for other in between)

    while beside := [column for column in small if column not in members and is_beside(column)]:
        members = [*members, *beside]

    def is_their_total(column: TableColumn) -> bool:
        return column in small and _is_the_total(column, [other for other in members if other is not column])

    make_a_whole = _is_whole(float(np.median(_totals(members, rows))), slack)
    if not make_a_whole or any(column.measure not in ("", "%") for column in members):
        members = [column for column in members if not is_their_total(column)]
    return sorted(members, key=lambda column: column.at)


def _making_a_whole(
    totals: Floats, small: Sequence[TableColumn], rows: Bools, slack: float
) -> Sequence[TableColumn] | None:
    """The fewest `small` columns with which the totals are 1 or 100: exactly, or else within `slack`."""
    if len(small) < 9:
        most = len(small)
    elif len(small) < 12:
        most = 3
    else:
        most = 1
    subsets = [subset for count in range(most + 1) for subset in itertools.combinations(small, count)]
    medians = [float(np.median(totals + _totals(subset, rows) if subset else totals)) for subset in subsets]
    for within in (1e-9, slack):
        for subset, median in zip(subsets, medians, strict=True):
            if _is_whole(median, within):
                return subset
    return None


def _joined(mixtures: list[MixtureColumns], rows: Bools) -> list[MixtureColumns]:
    """Parts that each have a fixed total are one mixture if together they make a whole, or share a unit."""
    if len(mixtures) < 2 or any(one.restates(other) for one, other in itertools.permutations(mixtures, 2)):
        return mixtures
    totals = [float(np.median(_totals(mixture.columns, rows))) for mixture in mixtures]
    columns = sorted((column for mixture in mixtures for column in mixture.columns), key=lambda column: column.at)
    measures = {column.measure for column in columns}
    alike = len(measures) == 1 and not measures & {"", "%"} and max(totals) > 1.1 * min(totals)
    if alike or (_is_whole(sum(totals), 0.015) and not any(_is_whole(total, 0.015) for total in totals)):
        return [MixtureColumns(columns, all(mixture.exact for mixture in mixtures))]
    return mixtures
