"""What a column is that neither the user, the problem nor the sums account for."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy.special import fdtrc

from mixdesign.caching import cached_property
from mixdesign.files.readers.cells.summaries import is_summary
from mixdesign.files.readers.runs import headers, roles
from mixdesign.files.readers.runs.columns import Column, amounts_of, totals_of
from mixdesign.files.readers.runs.derived import is_computed, summands
from mixdesign.files.readers.runs.mixture import EVIDENCE
from mixdesign.files.readers.runs.readings import is_mark, says_pass_or_fail, says_to_leave_out, says_yes_or_no
from mixdesign.files.readers.runs.roles import BLOCK, EXCLUDE, FACTOR, RESPONSE, Role
from mixdesign.problem import limits
from mixdesign.region.arrays import Ints

MOST_LEVELS = 6  # of a column that is taken for a factor on its values alone
FEWEST_TO_COUNT = 7
LATEST = 8  # responses before a column, from which it may have been worked out
A_FACTOR, A_RESPONSE = Role(FACTOR, guessed=True), Role(RESPONSE, guessed=True)


def plain_role(column: Column, columns: Sequence[Column]) -> Role | None:
    """That of a column which cannot be an ingredient, going by itself and the headers beside it."""
    words = headers.words_of(column.header.text)
    if not column.filled:
        return roles.EMPTY
    if column.holds_dates:
        return roles.DATES
    if (headers.EXCLUDES.fullmatch(words) or headers.INCLUDES.fullmatch(words)) and all(map(is_mark, column.sample)):
        return Role(EXCLUDE)
    if headers.STATUS.fullmatch(words) and any(map(says_to_leave_out, column.filled)):
        return Role(EXCLUDE)
    if column.header.text == "#" or headers.LABEL.fullmatch(words):
        return roles.LABEL
    if is_summary(column.name) and not column.says(headers.MEAN) and _is_a_total(column, columns):
        return roles.TOTAL
    if _numbers_the_rows(column):
        return roles.NUMBERING
    return roles.ACCOMPANYING if column.is_numeric and _accompanies(column, columns) else None


def _is_a_total(column: Column, columns: Sequence[Column]) -> bool:
    """It is steady, or the sum of the columns just before it."""
    if not column.is_numeric:
        return False
    before = [other.amounts for other in reversed(columns) if other.at < column.at and other.is_numeric]
    sums = list(itertools.accumulate(before))[1:]
    is_steady = np.ptp(column.amounts) <= 0.02 * column.amounts.max()
    return bool(is_steady or any(np.allclose(each, column.amounts, 0.01) for each in sums))


def _counts(column: Column) -> bool:
    """Whole numbers that only rise, as those of samples and of rounds do."""
    steps = np.diff(column.values)
    is_plain = column.resolution == 1 and not column.unit and len(column.levels) > 1
    return is_plain and len(steps) >= FEWEST_TO_COUNT and bool((steps >= 0).all())


def _numbers_the_rows(column: Column) -> bool:
    """In any order. A response that ranks the runs says so."""
    values = column.values
    if len(values) < 5 or column.unit or column.says(headers.MEASURED) or "rank" in column.words:
        return False
    in_order = bool((np.diff(values) == 1).all())
    from_the_first = values.min() in (0, 1) and bool((np.diff(np.sort(values)) == 1).all())
    return from_the_first if column.header.text and not in_order else in_order


def _accompanies(column: Column, columns: Sequence[Column]) -> bool:
    """A spread or a count, or one reading beside their mean."""
    words = headers.words_of(column.header.text.replace("±", " sd ").replace("#", " n "))
    others = [other for other in columns if other is not column and other.is_numeric]
    if reading := headers.numbered_reading(column.title):
        subject = headers.words_of(reading[0])
        if any(x.says(headers.MEAN) and headers.without(headers.MEAN, x.words) in (subject, "") for x in others):
            return any((headers.numbered_reading(x.title) or [""])[0] == reading[0] for x in others)
    if not headers.says_spread(words, column.unit):
        return False
    if subject := headers.without(headers.SPREAD, headers.words_of(column.name.replace("#", " n "))):
        return any(
            headers.without(headers.MEAN, other.words) == subject or f" {other.words} " in f" {subject} " != " "
            for other in others
            if other.words and (other.says(headers.MEAN) or not headers.SPREAD.search(other.words))
        )
    # 'N' and 'Se' are elements too, and 'Count' may be the result.
    whole = column.resolution == 1 and column.amounts.min() >= 1 and len(column.levels) <= MOST_LEVELS
    return whole if words in ("n", "count") else column.header.text != "Se" and words not in ("error", "min", "max")


class Guesser:
    """It takes the columns one by one, since a column may be worked out from an earlier factor."""

    def __init__(
        self, ingredients: Sequence[Column], settings: Sequence[Column], results: Sequence[Column], *, alone: bool
    ) -> None:
        """`alone` is for a table without a problem, of which more has to be guessed."""
        self._ingredients, self._alone = ingredients, alone
        amounts = [column.amounts for column in ingredients]
        self._known = [*amounts, np.sum(amounts, axis=0), *(column.amounts for column in settings)]
        self._results: list[Column] = []
        self._named_results = results

    @cached_property
    def blends(self) -> Ints:
        return np.unique(amounts_of(self._ingredients), axis=0, return_inverse=True)[1].ravel()

    def role(self, column: Column) -> Role:
        if says_pass_or_fail(column.sample):
            return Role(RESPONSE)
        if not column.is_numeric:
            outcome = self._alone and says_yes_or_no(column.sample) and len(column.levels) > 1
            outcome = outcome and not headers.PROGRESS.fullmatch(column.words)
            return A_FACTOR if self._is_category(column) else A_RESPONSE if outcome else roles.TEXT
        if column.says(headers.MEASURED):
            self._results.append(column)
            return Role(RESPONSE)
        if self._is_computed(column):
            self._known.append(column.amounts)
            return roles.COMPUTED
        constant = list(column.levels.values()) == [len(column.filled)] != [1]
        if constant and (self._alone or column.says(headers.SETTING)):
            return roles.CONSTANT
        if self._is_setting(column):
            self._known.append(column.amounts)
            return A_FACTOR
        if column.at < self._ingredients[0].at and _counts(column):
            return roles.NUMBERING
        if self._is_a_mean(column):
            return roles.ACCOMPANYING
        may_follow = self._alone and self._results and not column.says(headers.MEAN)
        if may_follow and is_computed(column, amounts_of(self._results[-LATEST:])):
            return roles.COMPUTED
        self._results.append(column)
        return A_RESPONSE

    def _is_a_mean(self, column: Column) -> bool:
        """Of the numbered readings before it."""
        return any(
            is_mean_of(column, family)
            for family in _families([*self._named_results, *self._results]).values()
            if len(family) > 1
        )

    def _is_computed(self, column: Column) -> bool:
        if any(sign in column.name.strip("*") for sign in "*^×"):
            return True
        named = any(f" {each.words} " in f" {column.words} " for each in self._ingredients if each.words)
        # With a problem, a response that happens to be exactly linear stays one.
        suspect = self._alone or named or "/" in column.name or column.says(headers.COMPUTED)
        if not suspect:
            return False
        if summands(column, self._ingredients) or is_computed(column, np.column_stack(self._known)):
            return True
        return self._alone and self._follows_the_blend(column)

    def _follows_the_blend(self, column: Column) -> bool:
        """A few odd values that the amounts all but fix, such as the oxides in a binder of two powders."""
        amounts = np.column_stack([np.ones(len(column.cells)), *(each.amounts for each in self._ingredients)])
        if not has_few_levels(column) or column.resolution >= 0.1 or self.blends.max() < 3 * amounts.shape[1]:
            return False
        residuals = column.values - amounts @ np.linalg.lstsq(amounts, column.values)[0]
        return bool(residuals.var() < 0.05 * column.values.var())

    def _is_category(self, column: Column) -> bool:
        few = 2 <= len(column.levels) <= min(limits.MAX_LEVELS, len(column.filled) / 2)
        named = column.says(headers.CATEGORY) or column.says(headers.SETTING)
        return few and _is_full(column) and (named or self._is_crossed(column))

    def _is_setting(self, column: Column) -> bool:
        levels, rows = np.array(list(column.levels)), len(column.filled)
        if len(levels) < 2 or not _is_full(column):
            return False
        repeated, round_numbers = len(levels) <= rows / 2, not (levels % 5).any()
        before_the_results = self._alone and not any(self._ingredients[0].at < x.at < column.at for x in self._results)
        if column.says(headers.SETTING) or column.says(headers.CATEGORY) or headers.is_setting_unit(column.unit):
            plain = not headers.without(headers.PROCESS, headers.without(headers.SETTING, column.words))
            if (plain and (repeated or round_numbers or before_the_results)) or len(levels) <= min(
                rows / 3, 2 * MOST_LEVELS
            ):
                return True
        if len(levels) > MOST_LEVELS or not repeated:
            return False
        like_scores = column.resolution == 1 and levels.min() >= 0 and levels.max() <= 10
        planned = len(levels) <= 3 and min(column.levels.values()) >= 3 and not like_scores
        planned &= all(float(f"{level:.3g}") == level for level in levels)
        return is_coded(column) or planned or self._is_crossed(column)

    def _is_crossed(self, column: Column) -> bool:
        """Whether its levels are about equally common, and the same blends were made at several."""
        counts = list(column.levels.values())
        if len(counts) > MOST_LEVELS or max(counts) > 1.2 * min(counts) or min(counts) < 4:
            return False
        seen: dict[int, list[str]] = {}
        for blend, cell in zip(self.blends.tolist(), column.cells, strict=True):
            seen.setdefault(blend, []).append(cell.text)
        crossed = sum(len(own) for own in seen.values() if len(set(own)) == len(counts))
        return crossed >= 0.75 * len(column.cells)


def _is_full(column: Column) -> bool:
    """A setting is known for every run, even one that is not yet measured."""
    return len(column.filled) >= 0.8 * len(column.cells)


def is_coded(column: Column) -> bool:
    values = column.amounts
    return bool(values.min() < 0 and values.min() == -values.max() and 1 in column.levels and values.max() <= 2)


def has_few_levels(column: Column) -> bool:
    return not np.isnan(column.values).any() and 2 <= len(column.levels) <= min(len(column.filled) / 3, 2 * MOST_LEVELS)


def group_role(column: Column) -> Role | None:
    """That of a column headed Block, Lot or Day, if it has groups. Days 1, 7 and 28 are ages."""
    if not headers.BLOCK.fullmatch(column.words) or not _is_full(column):
        return None
    if not 2 <= len(column.levels) <= min(len(column.filled) / 2, limits.MAX_BLOCKS):
        return None
    if column.words == "day" and column.is_numeric and np.diff(list(column.levels)).max() > 1:
        return A_FACTOR
    return Role(BLOCK, guessed=not column.words.startswith("block"))


def _families(columns: Sequence[Column]) -> dict[str, list[Column]]:
    families: dict[str, list[Column]] = {}
    for column in columns:
        if found := headers.numbered_reading(column.title):
            families.setdefault(found[0], []).append(column)
    return families


def is_mean_of(column: Column, readings: Sequence[Column]) -> bool:
    values = np.array([each.values for each in readings])
    rows = ~np.isnan(values).all(0) & ~np.isnan(column.values)
    if rows.sum() < 4 or column in readings:
        return False
    gaps = np.abs(np.nanmean(values[:, rows], axis=0) - column.values[rows])
    return bool(np.mean(gaps <= max(column.resolution, 1e-9)) >= EVIDENCE.sound)


def _agree(readings: Sequence[Column]) -> bool:
    """Whether they differ little beside the runs, or by no more than chance while the runs do."""
    values = np.array([column.values for column in readings])
    whole = values[:, ~np.isnan(values).any(0)]
    if whole.shape[1] > 2 and whole.std(0).mean() < 0.35 * whole.mean(0).std():
        return True
    values = values[:, (~np.isnan(values)).sum(0) > 1]
    known = ~np.isnan(values)
    spare = int(known.sum()) - values.shape[1]
    if len(readings) < 3 or values.shape[1] < 3 or not known.any(1).all():
        return False
    means = np.nanmean(values, axis=0)
    scatter = np.nansum((values - means) ** 2) / spare
    by_run = known.sum(0) @ (means - np.nanmean(values)) ** 2 / (len(means) - 1)
    by_column = known.sum(1) @ np.nanmean(values - means, axis=1) ** 2 / (len(values) - 1)
    return bool(
        fdtrc(len(means) - 1, spare, by_run / scatter) < 0.01 < fdtrc(len(values) - 1, spare, by_column / scatter)
    )


def readings_of(columns: Sequence[Column], every: Sequence[Column], *, by_values: bool) -> dict[Column, str]:
    """Each that is a reading, with its response.

    `by_values`, 'Gloss 1' and 'Gloss 2' are too if they agree, or if one among `every` column is their mean.
    """
    names: dict[Column, str] = {}
    for name, family in _families(columns).items():
        _, numbers, says_so = zip(*filter(None, (headers.numbered_reading(x.title) for x in family)), strict=True)
        taken = by_values and sorted(numbers) == list(range(1, len(family) + 1)) and len(family) > 1
        taken = taken and not headers.GENERIC.fullmatch(headers.words_of(name))
        taken = taken and (any(is_mean_of(x, family) for x in every if x.is_numeric) or _agree(family))
        names |= {column: name for column, sure in zip(family, says_so, strict=True) if sure or taken}
    return names


def may_be_ingredients(ingredients: Sequence[Column], guessed: dict[Column, Role], blends: int) -> list[Column]:
    """Columns that the sums cannot rule in or out. `blends` is how many different ones there are."""
    totals = totals_of(ingredients)
    low, high = np.quantile(totals, [0.1, 0.9]) if len(totals) else (0, 0)
    first, last, measures = ingredients[0].at, ingredients[-1].at, {column.measure for column in ingredients}
    results = sorted((x for x in guessed if guessed[x].kind == RESPONSE and x.at > first), key=lambda x: x.at)
    end = next((x.at for x in results if not guessed[x].guessed), results[-1].at if results else 0)
    unsure = [
        column
        for column, role in guessed.items()
        if role.guessed and column.is_numeric and column.amounts.min() >= 0 and column.at < max(end, last)
        if not (column.says(headers.SETTING) or column.says(headers.COMPUTED) or "/" in column.name)
    ]
    weighed = [x for x in unsure if x.measure in measures - {"", "%"} and guessed[x] != roles.COMPUTED]
    if high <= 1.003 * low:
        return [column for column in weighed if column.says(headers.MATERIAL) and guessed[column].kind == RESPONSE]
    bare = [column for column in unsure if not column.unit]
    results = [column for column in bare if guessed[column].kind == RESPONSE]
    found = [column for column in bare if column.at > first and column.says(headers.MATERIAL)]
    spreads = amounts_of(ingredients).std(0)
    rough = high > 1.03 * low and totals.std() > EVIDENCE.weighed * np.sqrt(spreads @ spreads)
    found += [column for column in results if rough and column.at > first and len(column.levels) <= blends / 3]
    reach = max((column.at for column in found), default=0)
    found += [
        x
        for x in results
        if first < x.at < reach or (rough and measures == {""} and x.at in (first - 1, last + 1) and end)
    ]
    return sorted({*weighed, *found}, key=lambda column: column.at)
