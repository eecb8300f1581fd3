"""Guesses the role of a column that neither the user, the problem's names nor the sums account for."""

import itertools
from collections.abc import Collection, Sequence

import numpy as np
from scipy.special import fdtrc

from mixdesign.caching import cached_property
from mixdesign.files.readers.cells.summaries import is_summary
from mixdesign.files.readers.runs import headers, roles
from mixdesign.files.readers.runs.columns import TableColumn, amounts_of
from mixdesign.files.readers.runs.derived import is_computed, summands
from mixdesign.files.readers.runs.mixture import EVIDENCE
from mixdesign.files.readers.runs.readings import is_mark, says_pass_or_fail, says_to_leave_out, says_yes_or_no
from mixdesign.files.readers.runs.roles import BLOCK, EXCLUDE, FACTOR, RESPONSE, Role
from mixdesign.problem import limits
from mixdesign.region.arrays import Ints

MOST_LEVELS = 6  # of a column that is taken for a factor on its values alone
FEWEST_TO_COUNT = 7  # steps, before rising numbers are taken for a counter
LATEST = 8  # responses before a column, from which it may have been worked out
GUESSED_FACTOR = Role(FACTOR, guessed=True)
GUESSED_RESPONSE = Role(RESPONSE, guessed=True)


def plain_role(column: TableColumn, columns: Sequence[TableColumn]) -> Role | None:
    """The role of a column that cannot be an ingredient, going by itself and the headers beside it."""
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


def _is_a_total(column: TableColumn, columns: Sequence[TableColumn]) -> bool:
    """Whether it is nearly constant, or the sum of the columns just before it."""
    if not column.is_numeric:
        return False
    before = [other.amounts for other in reversed(columns) if other.at < column.at and other.is_numeric]
    sums = list(itertools.accumulate(before))[1:]
    is_steady = np.ptp(column.amounts) <= 0.02 * column.amounts.max()
    return bool(is_steady or any(np.allclose(total, column.amounts, 0.01) for total in sums))


def _is_a_counter(column: TableColumn) -> bool:
    """Whether it holds whole numbers that only rise, as those of samples and of rounds do."""
    steps = np.diff(column.values)
    is_plain = column.resolution == 1 and not column.unit and len(column.levels) > 1
    return is_plain and len(steps) >= FEWEST_TO_COUNT and bool((steps >= 0).all())


def _numbers_the_rows(column: TableColumn) -> bool:
    """Whether it numbers the rows, in any order. A response that ranks the runs says so in its header."""
    values = column.values
    if len(values) < 5 or column.unit or column.says(headers.MEASURED) or "rank" in column.words:
        return False
    in_order = bool((np.diff(values) == 1).all())
    from_the_first = values.min() in (0, 1) and bool((np.diff(np.sort(values)) == 1).all())
    return from_the_first if column.header.text and not in_order else in_order


def _accompanies(column: TableColumn, columns: Sequence[TableColumn]) -> bool:
    """Whether it is a spread or a count beside a response, or one reading beside their mean."""
    words = headers.words_of(column.header.text.replace("±", " sd ").replace("#", " n "))
    others = [other for other in columns if other is not column and other.is_numeric]
    if reading := headers.numbered_reading(column.title):
        subject = headers.words_of(reading.response)
        means = (other for other in others if other.says(headers.MEAN))
        if any(headers.without(headers.MEAN, mean.words) in (subject, "") for mean in means):
            return reading.response in _by_response(others)
    if not headers.says_spread(words, column.unit):
        return False
    if subject := headers.without(headers.SPREAD, headers.words_of(column.name.replace("#", " n "))):
        return any(
            headers.without(headers.MEAN, other.words) == subject or f" {other.words} " in f" {subject} "
            for other in others
            if other.words and (other.says(headers.MEAN) or not headers.SPREAD.search(other.words))
        )
    # 'N' and 'Se' are elements too, and 'Count' may be the result.
    if words in ("n", "count"):
        return column.resolution == 1 and column.amounts.min() >= 1 and len(column.levels) <= MOST_LEVELS
    return column.header.text != "Se" and words not in ("error", "min", "max")


class Guesser:
    """Guesses the roles of columns one by one, since a column may be worked out from earlier ones."""

    def __init__(
        self,
        ingredients: Sequence[TableColumn],
        settings: Sequence[TableColumn],
        results: Sequence[TableColumn],
        *,
        has_problem: bool,
    ) -> None:
        """Without a problem, more has to be guessed."""
        self._ingredients = ingredients
        self._has_problem = has_problem
        amounts = [column.amounts for column in ingredients]
        self._known = [*amounts, np.sum(amounts, axis=0), *(column.amounts for column in settings)]
        self._results: list[TableColumn] = []
        self._named_results = results

    @cached_property
    def blends(self) -> Ints:
        """For each row, the number of its blend among the different ones."""
        return np.unique(amounts_of(self._ingredients), axis=0, return_inverse=True)[1].ravel()

    def role(self, column: TableColumn) -> Role:
        if says_pass_or_fail(column.sample):
            return Role(RESPONSE)
        if not column.is_numeric:
            return self._role_of_text(column)
        if column.says(headers.MEASURED):
            self._results.append(column)
            return Role(RESPONSE)
        if self._is_computed(column):
            self._known.append(column.amounts)
            return roles.COMPUTED
        if column.is_constant and (not self._has_problem or column.says(headers.SETTING)):
            return roles.CONSTANT
        if self._is_setting(column):
            self._known.append(column.amounts)
            return GUESSED_FACTOR
        if column.at < self._ingredients[0].at and _is_a_counter(column):
            return roles.NUMBERING
        if self._is_a_mean(column):
            return roles.ACCOMPANYING
        may_be_computed = not self._has_problem and self._results and not column.says(headers.MEAN)
        if may_be_computed and is_computed(column, amounts_of(self._results[-LATEST:])):
            return roles.COMPUTED
        self._results.append(column)
        return GUESSED_RESPONSE

    def _role_of_text(self, column: TableColumn) -> Role:
        if self._is_category(column):
            return GUESSED_FACTOR
        if self._has_problem or headers.PROGRESS.fullmatch(column.words):
            return roles.TEXT
        is_an_outcome = says_yes_or_no(column.sample) and len(column.levels) > 1
        return GUESSED_RESPONSE if is_an_outcome else roles.TEXT

    def _is_a_mean(self, column: TableColumn) -> bool:
        """Whether it is the mean of numbered readings before it."""
        groups = _by_response([*self._named_results, *self._results]).values()
        return any(is_mean_of(column, readings) for readings in groups if len(readings) > 1)

    def _is_computed(self, column: TableColumn) -> bool:
        if any(sign in column.name.strip("*") for sign in "*^×"):
            return True
        names_an_ingredient = any(f" {item.words} " in f" {column.words} " for item in self._ingredients if item.words)
        header_says_so = names_an_ingredient or "/" in column.name or column.says(headers.COMPUTED)
        # With a problem, a response that happens to be exactly linear stays one.
        if self._has_problem and not header_says_so:
            return False
        if summands(column, self._ingredients) or is_computed(column, np.column_stack(self._known)):
            return True
        return not self._has_problem and self._follows_the_blend(column)

    def _follows_the_blend(self, column: TableColumn) -> bool:
        """Whether the amounts all but fix its few values, as with the oxides in a binder of two powders."""
        amounts = np.column_stack([np.ones(len(column.cells)), *(item.amounts for item in self._ingredients)])
        if not has_few_levels(column) or column.resolution >= 0.1 or self.blends.max() < 3 * amounts.shape[1]:
            return False
        residuals = column.values - amounts @ np.linalg.lstsq(amounts, column.values)[0]
        return bool(residuals.var() < 0.05 * column.values.var())

    def _is_category(self, column: TableColumn) -> bool:
        few = 2 <= len(column.levels) <= min(limits.MAX_LEVELS, len(column.filled) / 2)
        named = column.says(headers.CATEGORY) or column.says(headers.SETTING)
        return few and _is_full(column) and (named or self._is_crossed(column))

    def _is_setting(self, column: TableColumn) -> bool:
        levels = np.array(list(column.levels))
        rows = len(column.filled)
        if len(levels) < 2 or not _is_full(column):
            return False
        are_repeated = len(levels) <= rows / 2
        if column.says(headers.SETTING) or column.says(headers.CATEGORY) or headers.is_setting_unit(column.unit):
            if len(levels) <= min(rows / 3, 2 * MOST_LEVELS):
                return True
            other_words = headers.without(headers.PROCESS, headers.without(headers.SETTING, column.words))
            are_round = not (levels % 5).any()
            follows_a_result = any(self._ingredients[0].at < result.at < column.at for result in self._results)
            is_placed_as_one = not self._has_problem and not follows_a_result
            if not other_words and (are_repeated or are_round or is_placed_as_one):
                return True
        if len(levels) > MOST_LEVELS or not are_repeated:
            return False
        like_scores = column.resolution == 1 and levels.min() >= 0 and levels.max() <= 10
        are_short = all(float(f"{level:.3g}") == level for level in levels)
        seems_planned = len(levels) <= 3 and min(column.levels.values()) >= 3 and are_short and not like_scores
        return is_coded(column) or seems_planned or self._is_crossed(column)

    def _is_crossed(self, column: TableColumn) -> bool:
        """Whether its levels are about equally common, and the same blends were made at several."""
        counts = list(column.levels.values())
        if len(counts) > MOST_LEVELS or max(counts) > 1.2 * min(counts) or min(counts) < 4:
            return False
        by_blend: dict[int, list[str]] = {}
        for blend, cell in zip(self.blends.tolist(), column.cells, strict=True):
            by_blend.setdefault(blend, []).append(cell.text)
        crossed = sum(len(settings) for settings in by_blend.values() if len(set(settings)) == len(counts))
        return crossed >= 0.75 * len(column.cells)


def _is_full(column: TableColumn) -> bool:
    """Whether nearly every row has a value. A setting is known even for a run that is not yet measured."""
    return len(column.filled) >= 0.8 * len(column.cells)


def is_coded(column: TableColumn) -> bool:
    """Whether it runs from -1 to 1, or as far as the star points beyond those."""
    values = column.amounts
    return bool(values.min() < 0 and values.min() == -values.max() and 1 in column.levels and values.max() <= 2)


def has_few_levels(column: TableColumn) -> bool:
    return not np.isnan(column.values).any() and 2 <= len(column.levels) <= min(len(column.filled) / 3, 2 * MOST_LEVELS)


def group_role(column: TableColumn) -> Role | None:
    """The role of a column headed Block, Lot or Day, if it has groups. Days 1, 7 and 28 are ages."""
    if not headers.BLOCK.fullmatch(column.words) or not _is_full(column):
        return None
    if not 2 <= len(column.levels) <= min(len(column.filled) / 2, limits.MAX_BLOCKS):
        return None
    if column.words == "day" and column.is_numeric and np.diff(list(column.levels)).max() > 1:
        return GUESSED_FACTOR
    return Role(BLOCK, guessed=not column.words.startswith("block"))


def _by_response(columns: Sequence[TableColumn]) -> dict[str, dict[TableColumn, headers.NumberedReading]]:
    """The columns with titles such as 'Gloss 2', grouped by the response that they name."""
    groups: dict[str, dict[TableColumn, headers.NumberedReading]] = {}
    for column in columns:
        if reading := headers.numbered_reading(column.title):
            groups.setdefault(reading.response, {})[column] = reading
    return groups


def is_mean_of(column: TableColumn, readings: Collection[TableColumn]) -> bool:
    values = np.array([reading.values for reading in readings])
    rows = ~np.isnan(values).all(0) & ~np.isnan(column.values)
    if rows.sum() < 4 or column in readings:
        return False
    gaps = np.abs(np.nanmean(values[:, rows], axis=0) - column.values[rows])
    return bool(np.mean(gaps <= max(column.resolution, 1e-9)) >= EVIDENCE.sound)


def _agree(readings: Collection[TableColumn]) -> bool:
    """Whether the columns differ little beside the runs, or by no more than chance while the runs do differ."""
    values = np.array([column.values for column in readings])
    complete = values[:, ~np.isnan(values).any(0)]
    if complete.shape[1] > 2 and complete.std(0).mean() < 0.35 * complete.mean(0).std():
        return True
    # An analysis of variance, by run and by column.
    values = values[:, (~np.isnan(values)).sum(0) > 1]
    known = ~np.isnan(values)
    error_df = int(known.sum()) - values.shape[1]
    if len(readings) < 3 or values.shape[1] < 3 or not known.any(1).all():
        return False
    means = np.nanmean(values, axis=0)
    scatter = np.nansum((values - means) ** 2) / error_df
    by_run = known.sum(0) @ (means - np.nanmean(values)) ** 2 / (len(means) - 1)
    by_column = known.sum(1) @ np.nanmean(values - means, axis=1) ** 2 / (len(values) - 1)
    runs_differ = fdtrc(len(means) - 1, error_df, by_run / scatter) < 0.01
    return bool(runs_differ and fdtrc(len(values) - 1, error_df, by_column / scatter) > 0.01)


def readings_of(
    columns: Sequence[TableColumn], every: Sequence[TableColumn], *, by_values: bool
) -> dict[TableColumn, str]:
    """Each column that is one reading of a response, with that response's name.

    With `by_values`, 'Gloss 1' and 'Gloss 2' count too if they agree, or if one among `every` column is their mean.
    """
    names: dict[TableColumn, str] = {}
    for name, readings in _by_response(columns).items():
        all_count = by_values and _seem_readings(name, readings, every)
        names |= {column: name for column, reading in readings.items() if reading.is_explicit or all_count}
    return names


def _seem_readings(
    name: str, readings: dict[TableColumn, headers.NumberedReading], every: Sequence[TableColumn]
) -> bool:
    numbers = sorted(reading.number for reading in readings.values())
    if len(numbers) < 2 or numbers != list(range(1, len(numbers) + 1)):
        return False
    if headers.GENERIC.fullmatch(headers.words_of(name)):
        return False
    return any(is_mean_of(column, readings) for column in every if column.is_numeric) or _agree(readings)
