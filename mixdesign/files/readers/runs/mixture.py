"""Sets of columns that may be a mixture: those that add up, exactly or nearly, and amounts in one unit.

In a mixture the columns vary far more than their sum does. The ratio of the two is called its cancellation here: 0 if
they add up exactly, and about 1 for unrelated columns.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mixdesign.files.readers.runs import headers
from mixdesign.files.readers.runs.columns import Column, amounts_of, sizes_of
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
    columns: list[Column]
    exact: bool

    @property
    def shares(self) -> Floats:
        amounts = amounts_of(self.columns)
        return amounts / np.maximum(amounts.sum(1, keepdims=True), 1e-300)

    def restates(self, other: "MixtureColumns") -> bool:
        """Whether these are the other's blends again, in another unit or as pseudocomponents."""
        own, theirs = (x[:, np.ptp(x, axis=0) > 1e-9] for x in (self.shares, other.shares))
        if not own.size or not theirs.size:
            return False
        size = own.shape[1]
        return bool((np.corrcoef(own.T, theirs.T)[:size, size:].max(1) > 0.9995).all())


def mixtures_among(candidates: Sequence[Column], every: Sequence[Column]) -> list[MixtureColumns]:
    """No two share a column. `every` column of the table says which rows are runs."""
    counts = np.sum([~np.isnan(column.values) for column in every], axis=0)
    rows = (counts > 0.5 * np.quantile(counts, 0.1 if len(counts) < 5 else 0.9)) & (counts > 1)
    rows |= np.sum([column.amounts > 0 for column in candidates], axis=0) > 2
    left, found = [column for column in candidates if column.amounts.min(initial=0) >= 0], list[MixtureColumns]()
    if rows.sum() < 3:
        return []
    while len(found) < 3:
        mixture = _adding_up(left, rows, 0) or _adding_up(left, rows, EVIDENCE.weighed)
        mixture = mixture or (None if found else _but_for_one_row(left, rows))
        if not (mixture := mixture or _in_one_unit(left, bool(found))):
            break
        found.append(mixture)
        left = [column for column in left if column not in mixture.columns]
    if not found and rows.sum() >= EVIDENCE.loose_rows and (loose := _adding_up(left, rows, EVIDENCE.loose)):
        found.append(loose)
    return _joined(found, rows)


def _but_for_one_row(columns: Sequence[Column], rows: Bools) -> MixtureColumns | None:
    """In a small table, one slip hides the sum."""
    if not 3 < rows.sum() <= EVIDENCE.few_rows:
        return None
    found = (_adding_up(columns, rows & (np.arange(len(rows)) != at), 0) for at in np.flatnonzero(rows))
    return next(filter(None, found), None)


def _is_the_total(column: Column, others: Sequence[Column]) -> bool:
    """A constant beside or after columns that add up to it."""
    is_at_an_end = not min(x.at for x in others) < column.at < max(x.at for x in others)
    totals = amounts_of(others).sum(1)
    equal = np.mean(np.isclose(column.amounts, totals, 0.02)[totals > 0]) >= EVIDENCE.sound
    return bool(is_at_an_end and equal) and not column.says(headers.MATERIAL)


def _may_be_weighed(column: Column) -> bool:
    return not column.says(headers.MEASURED) and not column.says(headers.SETTING)


def _in_one_unit(columns: Sequence[Column], beside_others: bool) -> MixtureColumns | None:
    """Percentages that do not add up may as well be responses."""
    groups: dict[str, list[Column]] = {}
    for column in filter(_may_be_weighed, columns):
        if column.measure and "%" not in column.measure:
            groups.setdefault(column.measure, []).append(column)
    group = max(groups.values(), key=len, default=[])
    group = [column for column in group if not summands(column, [other for other in group if other is not column])]
    return MixtureColumns(group, False) if len(group) >= 2 + beside_others else None


def _adding_up(columns: Sequence[Column], rows: Bools, most: float) -> MixtureColumns | None:
    """With at most this cancellation, or for 0 exactly. Only an exact sum outweighs what a header says."""
    varying = [column for column in columns if np.ptp(column.amounts[rows]) and (not most or _may_be_weighed(column))]
    if len(varying) < 2:
        return None
    # Grams and milligrams add up only in one unit.
    sizes = sizes_of(varying)
    weighed = np.array([column.measure in ("kg", "L") for column in varying])
    sizes = np.where(weighed, sizes / (np.median(sizes[weighed]) if weighed.any() else 1), 1)
    table, tried = amounts_of(varying)[rows] * sizes, set()
    neighbours = most > EVIDENCE.weighed
    for start in itertools.islice(_starts(table, neighbours, most), EVIDENCE.starts):
        if (chosen := _improved(table, start, neighbours)).tobytes() in tried:
            continue
        tried.add(chosen.tobytes())
        if most and any(varying[at].measure for at in np.flatnonzero(chosen)):
            # Beside amounts with a unit, a bare column must vary far more than the totals do.
            bare = np.array([not column.measure for column in varying])
            chosen = chosen & ~(bare & (table.std(0) < 2 * table[:, chosen].sum(1).std()))
        if len(members := list(itertools.compress(varying, chosen))) < 2:
            continue
        if (exact := _adds_up(members, table[:, chosen], varying, most)) is not None:
            others = [column for column in columns if column not in members]
            members = [part for member in members for part in summands(member, others) or [member]]
            members = _with_the_small(members, columns, rows, exact)
            totals = amounts_of(members)[rows].sum(1)
            low, high = np.quantile(totals, [0.1, 0.9])
            # Totals that are only roughly even say less than a common unit does.
            if not exact and high > 1.03 * low and all(column.measure for column in members):
                return _in_one_unit([x for x in columns if x.measure == members[0].measure], False) or MixtureColumns(
                    members, False
                )
            return MixtureColumns(members, exact or (_is_whole(low, 0.006) and _is_whole(high, 0.006)))
    return None


def _starts(table: Floats, only_neighbours: bool, most: float) -> Iterator[Bools]:
    """The least cancellation first, and then the fewest and nearest columns."""
    size, centred = table.shape[1], table - table.mean(0)
    places, covariance = np.arange(size), centred.T @ centred
    first, last = np.triu_indices(size, 1)
    sets = (places >= first[:, None]) & (places <= last[:, None])
    if size <= EVIDENCE.all_subsets and not only_neighbours:
        sets = (np.arange(2**size)[:, None] >> places & 1).astype(bool)
    elif not only_neighbours:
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

    chosen, price = chosen.copy(), EVIDENCE.per_column[0] * (not only_trim) + EVIDENCE.per_column[1] / len(table)
    for _ in range(2 * len(chosen)):
        totals, signs = table[:, chosen].sum(1, keepdims=True), np.where(chosen, -1, 1)
        changes = losses(totals + signs * table) - losses(totals) + price * signs
        changes[chosen & (chosen.sum() == 2)] = 0
        if only_trim:
            changes[np.delete(np.arange(len(chosen)), np.flatnonzero(chosen)[[0, -1]])] = 0
        if changes.min() >= 0:
            break
        chosen[changes.argmin()] ^= True
    return chosen


def _adds_up(members: Sequence[Column], table: Floats, among: Sequence[Column], most: float) -> bool | None:
    """True if exactly, False if nearly, and None if not."""
    totals = table.sum(1)
    typical = float(np.median(totals))
    gaps = np.abs(totals - typical)
    gap = usual_gap(totals)
    sound = table[gaps <= gap + 1e-9 * typical]
    spreads, distinct = np.sort(sound.std(0)), len(np.unique(sound, axis=0))
    if not typical > 0 or spreads[-2] <= 1e-9 * typical or np.isin(table, (0, 1)).all():  # the last marks categories
        return None
    cancellation, whole = gap / 1.28 / math.hypot(*spreads), _is_whole(typical, 0.015)
    rounding = min(sum(column.resolution for column in members) / 2, rounding_allowance(len(members)) * typical)
    spare = 0 if len({column.measure for column in members}) == 1 else 2  # a sum across units is suspect
    if (
        gap <= rounding + 1e-6 * typical
        and cancellation <= EVIDENCE.exact
        and distinct > (1 if whole else len(members)) + spare
    ):
        return True
    adjacent = among.index(members[-1]) - among.index(members[0]) < len(members) + 2
    one_unit = len({column.measure for column in members} - ({""} if adjacent else set())) < 2
    by_chance = not (whole or all(column.measure for column in members)) and (
        len(members) < 3 or distinct < len(members) + 3 or not (adjacent or distinct > 2 * len(among))
    )
    plausible = most > 0 and one_unit and not by_chance
    return False if plausible and cancellation <= most and gap <= EVIDENCE.scatter * typical else None


def usual_gap(totals: Floats) -> float:
    """The most by which the totals miss the typical one, but for a few slips. Too few rows cannot show a slip."""
    gaps = np.abs(totals - np.median(totals))
    return float(np.quantile(gaps, EVIDENCE.sound, method="lower") if len(gaps) > 4 else gaps.max())


def _is_whole(total: float, within: float) -> bool:
    return any(abs(total / whole - 1) <= within for whole in (1, 100))


def _with_the_small(members: list[Column], columns: Sequence[Column], rows: Bools, exact: bool) -> list[Column]:
    """With those that the sums cannot show: constant columns, and what varies less than the weighing."""

    def totals(some: Sequence[Column]) -> Floats:
        return np.asarray(amounts_of(some)[rows].sum(1))

    def is_beside(column: Column) -> bool:
        places, measures = [member.at for member in members], {member.measure for member in members}
        if measures != {""}:
            return column.measure in measures - {""} and min(places) - 2 < column.at < max(places) + 2
        between = [other for other in columns if min(places) < other.at < max(places) and other not in members]
        return column in between and all(other.amounts[rows].std() <= noise for other in between)

    typical = float(np.median(totals(members)))
    noise = 0 if exact else 1.5 * float(np.median(np.abs(totals(members) - typical)))
    small = [x for x in columns if x not in members and _may_be_weighed(x) and x.amounts[rows].std() <= noise + 1e-12]
    slack = 0.004 + noise / typical / math.sqrt(rows.sum())
    present, sums = [column for column in small if column.amounts.any()], totals(members)
    counts = range(len(present) + 1 if len(present) < 9 else 4 if len(present) < 12 else 2)
    sets = [some for count in counts for some in itertools.combinations(present, count)]
    ends = [float(np.median(sums + totals(some) if some else sums)) for some in sets]
    # First those that make the whole exactly.
    fitting = [some for within in (1e-9, slack) for some, end in zip(sets, ends, strict=True) if _is_whole(end, within)]
    for some in fitting[:1]:
        members = [*members, *some]
        small = [x for x in small if x not in some and np.median(x.amounts) <= slack * typical]
    while beside := [column for column in small if column not in members and is_beside(column)]:
        members = [*members, *beside]
    if not _is_whole(float(np.median(totals(members))), slack) or any(x.measure not in ("", "%") for x in members):
        members = [x for x in members if x not in small or not _is_the_total(x, [y for y in members if y is not x])]
    return sorted(members, key=lambda column: column.at)


def _joined(found: list[MixtureColumns], rows: Bools) -> list[MixtureColumns]:
    """Parts that each have a fixed total are one mixture if together they make a whole, or share a unit."""
    if len(found) < 2 or any(one.restates(other) for one, other in itertools.permutations(found, 2)):
        return found
    totals = [float(np.median(amounts_of(each.columns)[rows].sum(1))) for each in found]
    columns = sorted((column for each in found for column in each.columns), key=lambda column: column.at)
    measures = {column.measure for column in columns}
    alike = len(measures) == 1 and not measures & {"", "%"} and max(totals) > 1.1 * min(totals)
    if alike or (_is_whole(sum(totals), 0.015) and not any(_is_whole(total, 0.015) for total in totals)):
        return [MixtureColumns(columns, all(each.exact for each in found))]
    return found
