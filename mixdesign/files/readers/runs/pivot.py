"""Reads tables whose cells name the ingredients: in pairs of name and amount, or with a row for each ingredient.

Each name gets a column of its own, after the file's. From then on it is a table like any other.
"""

import difflib
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mixdesign.files.readers.cells.quantities import is_unit, unit_symbol, written
from mixdesign.files.readers.cells.schema import quoted
from mixdesign.files.readers.cells.sheet import Cell, Row
from mixdesign.files.readers.cells.summaries import is_summary
from mixdesign.files.readers.runs import headers, roles
from mixdesign.files.readers.runs.columns import TableColumn
from mixdesign.files.readers.runs.readings import says_yes_or_no
from mixdesign.files.readers.runs.roles import AMOUNT, INGREDIENT, NAME, RUN, Role, RunSurvey
from mixdesign.problem import limits, phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.notes import Caution

MOST_NAMES = limits.MAX_INGREDIENTS + limits.MAX_RESPONSES
MOST_TRIED = 8  # columns, from the left, for each part of a long table
STEADY, EXACT = 0.1, 0.005  # the most by which most runs' totals differ, as a share
_NO_NAME = re.compile(r"[-–—0]*|none|n/?a|nan")


class Pair(NamedTuple):
    name: TableColumn
    amount: TableColumn


class _Entry(NamedTuple):
    """One mention of an ingredient in a run."""

    name: Cell
    amounts: TableColumn
    row: Row


_Recipe = dict[str, list[_Entry]]  # a run's entries, by the keys of their names


def spread_names(survey: RunSurvey) -> None:
    """If cells name the ingredients, give each of those a column."""
    said = {at: roles.SHORT.get(role, role) for at, role in survey.schema.said_of(survey.grid.header).items()}
    free = [column for column in survey.columns if column.at not in said and column.filled]
    told = {kind: [column for column in survey.columns if said.get(column.at) == kind] for kind in (NAME, AMOUNT, RUN)}
    if survey.schema.layout == "long":
        if long_columns := _long_columns(survey, free, told):
            labels, pair = long_columns
            survey.found[labels] = Role(RUN)
            _spread(survey, [pair], _runs_by(labels, survey.grid.rows))
        return
    pairs = _told_pairs(survey, told) if told[NAME] or told[AMOUNT] else _likely_pairs(free)
    if pairs:
        _spread(survey, pairs, [[row] for row in survey.grid.rows])


def _told_pairs(survey: RunSurvey, told: dict[str, list[TableColumn]]) -> list[Pair]:
    if len(told[NAME]) != len(told[AMOUNT]):
        survey.question = (
            f"In {survey.title} each column of names needs one of amounts. {len(told[NAME])} are said to hold names, "
            f"and {len(told[AMOUNT])} amounts. Give the others their role "
            f"{survey.schema.how_to_name('HEADER', 'amount')}."
        )
        return []
    return list(map(Pair, told[NAME], told[AMOUNT]))


def _may_hold_names(column: TableColumn) -> bool:
    if column.is_numeric or column.holds_dates or says_yes_or_no(column.sample) or _holds_units(column):
        return False
    return len(column.levels) <= MOST_NAMES


def _holds_units(column: TableColumn) -> bool:
    if column.is_numeric:
        return False
    return 2 * sum(is_unit(unit_symbol(cell.text)) for cell in column.sample) > len(column.sample)


def _is_steady(totals: Sequence[float], within: float = STEADY) -> bool:
    typical = float(np.median(totals))
    gaps = np.abs(np.array(totals) - typical)
    return typical > 0 and bool(np.quantile(gaps, 0.8, method="lower") <= within * typical)


def _is_an_amount(column: TableColumn) -> bool:
    return bool(column.measure) or column.says(headers.AMOUNT)


def _stem(column: TableColumn) -> str:
    """What 'Solvent 1' and 'Solvent B' have in common."""
    return " ".join(re.sub(r"\d+|\b[a-h]\b", " ", column.words).split())


def _are_alike(one: TableColumn, other: TableColumn) -> bool:
    return _stem(one) == _stem(other) or bool(one.levels.keys() & other.levels.keys())


def _likely_pairs(free: Sequence[TableColumn]) -> list[Pair]:
    """Columns of names with like headers or cells, each paired with its column of amounts."""
    worded = [column for column in free if _may_hold_names(column)]
    names = [column for column in worded if any(other is not column and _are_alike(other, column) for other in worded)]
    if not any(len(column.levels) > 1 for column in names):
        return []
    numeric = {column.at: column for column in free if column.is_numeric}
    # The amounts stand right of the names, left of them, or in a set of columns with like headers.
    options = [[numeric[name.at + shift] for name in names if name.at + shift in numeric] for shift in (1, -1)]
    for stem in dict.fromkeys(map(_stem, numeric.values())):
        options.append([column for column in numeric.values() if _stem(column) == stem])
    options = [amounts for amounts in options if len(amounts) == len(names)]
    fitting = [
        amounts for amounts in options if _is_steady(np.sum([slot.amounts for slot in amounts], axis=0).tolist())
    ]
    fitting += [amounts for amounts in options if all(map(_is_an_amount, amounts))]
    return list(map(Pair, names, fitting[0])) if fitting else []


def _runs_by(key: TableColumn, rows: Sequence[Row]) -> list[list[Row]]:
    """The rows, grouped by their label in this column. A label may stand in its group's first row only."""
    runs: dict[str, list[Row]] = {}
    label = ""
    for row in rows:
        label = name_key(row[key.at].text) or label
        runs.setdefault(label, []).append(row)
    return list(runs.values())


def _long_columns(
    survey: RunSurvey, free: Sequence[TableColumn], told: dict[str, list[TableColumn]]
) -> tuple[TableColumn, Pair] | None:
    """The column of the runs' labels, and those of the names and the amounts. If there are none, it asks."""
    rows = survey.grid.rows
    names = told[NAME] or [
        column for column in free if _may_hold_names(column) and 2 <= len(column.levels) <= len(column.filled) / 1.5
    ]
    keys = told[RUN] or [column for column in free[:MOST_TRIED] if 1 < len(column.levels) <= len(rows) / 1.5]
    options = []
    for key, name in itertools.product(keys, names[:MOST_TRIED]):
        if name is key:
            continue
        runs = _runs_by(key, rows)
        distinct = sum(len({name_key(row[name.at].text) for row in run}) for run in runs)
        repeats_within_runs = distinct < 0.9 * len(rows)
        if repeats_within_runs and not (told[NAME] and told[RUN]):
            continue
        amounts = told[AMOUNT]
        if not amounts:
            numeric = [column for column in free if column.is_numeric and column is not key]
            by_name = _runs_by(name, rows)
            # A result is the same for a whole run, so runs and names cannot be taken for each other.
            amounts = [
                column
                for column in numeric
                if _differs_within(runs, column.at) and _groups_differing(by_name, column.at)
            ]
        for amount in amounts[:MOST_TRIED]:
            is_steady = _is_steady([_total(survey, run, amount) for run in runs])
            is_labelled = bool(headers.LABEL.fullmatch(key.words))
            rank = (_is_an_amount(amount), name.says(headers.MATERIAL), is_labelled, is_steady, -key.at, -name.at)
            options.append((rank, key, Pair(name, amount)))
    if not options:
        survey.question = (
            f"{survey.title} is to have a row for each run and ingredient. Which column labels the run, which names "
            f"the ingredient, and which has its amount? Give them the roles run, name and amount "
            f"{survey.schema.how_to_name('HEADER', 'name')}."
        )
        return None
    _, key, pair = max(options, key=lambda option: option[0])
    return key, pair


def _groups_differing(groups: Sequence[Sequence[Row]], at: int) -> int:
    """How many of the groups of rows have several values in this column."""
    return sum(len({row[at].text for row in group} - {""}) > 1 for group in groups)


def _differs_within(runs: Sequence[Sequence[Row]], at: int) -> bool:
    return 2 * _groups_differing(runs, at) > len(runs)


def _total(survey: RunSurvey, run: Sequence[Row], amount: TableColumn) -> float:
    cells = [row[amount.at] for row in run if not any(is_summary(cell.text) for cell in row[: amount.at])]
    return float(np.nansum(survey.reader(cells).numbers(cells)))


def _spread(survey: RunSurvey, pairs: Sequence[Pair], runs: Sequence[Sequence[Row]]) -> None:
    """Make one row of each run, with a further column for each name."""
    is_long = survey.schema.layout == "long"
    unit_column = next(filter(_holds_units, survey.columns), None) if is_long else None
    recipes = [_recipe_of(survey, run, pairs) for run in runs]
    first_entries: dict[str, _Entry] = {}
    for recipe in recipes:
        for key, entries in recipe.items():
            first_entries.setdefault(key, entries[0])
    if len(first_entries) > MOST_NAMES:
        raise ProblemError(
            f"{survey.title} names {len(first_entries)} ingredients, and the limit is {limits.MAX_INGREDIENTS}."
        )
    units = {key: _unit_of(entry, unit_column) for key, entry in first_entries.items()}
    # Under a header such as 'Value', the results may be among the names.
    if unit_column:
        are_ingredients = all(headers.measure_of(unit)[0] for unit in units.values())
    elif not is_long or _is_an_amount(pairs[0].amount):
        are_ingredients = True
    else:
        are_ingredients = _is_steady([sum(_total(survey, run, pair.amount) for pair in pairs) for run in runs], EXACT)

    paired = {column.at for pair in pairs for column in pair}
    others = [column for column in survey.columns if column.at not in paired]
    varying = [column for column in others if column is unit_column or _differs_within(runs, column.at)]
    per_ingredient = paired | {column.at for column in varying}
    rows = []
    for run, recipe in zip(runs, recipes, strict=True):
        row = [cell if at in per_ingredient else _of_the_run(survey, run, at) for at, cell in enumerate(run[0])]
        first_amount = run[0][pairs[0].amount.at]
        absent = Cell(first_amount.address, "0" if are_ingredients and recipe else "", is_turned=first_amount.is_turned)
        for key, unit in units.items():
            row.append(_amount(survey, recipe[key], unit, unit_column) if key in recipe else absent)
        rows.append(row)

    survey.give(varying, roles.PER_INGREDIENT)
    survey.give((pair.name for pair in pairs), Role(NAME))
    survey.give((pair.amount for pair in pairs), Role(AMOUNT))
    names = quoted(pair.name.title for pair in pairs)
    amounts = quoted(pair.amount.title for pair in pairs)
    survey.notes.append(f"The cells of {names} name the ingredients, with their amounts in {amounts}.")
    survey.notes.extend(_misspelt(recipes))
    columns = survey.add_columns(rows, [(entry.name.text, units[key]) for key, entry in first_entries.items()])
    if are_ingredients:
        survey.give(columns, Role(INGREDIENT))


def _unit_of(entry: _Entry, unit_column: TableColumn | None) -> str:
    return unit_symbol(entry.row[unit_column.at].text) if unit_column else entry.amounts.unit


def _key(name: Cell) -> str:
    """The same for 'PEG 400' and 'peg-400.'."""
    return re.sub(r"(?<=\w)[-_ ]+(?=\w)", "", name_key(name.text)).rstrip(".,;:")


def _misspelt(recipes: Sequence[_Recipe]) -> Iterator[str]:
    """A caution for each name that one run has in place of a common one very like it."""
    counts = Counter(key for recipe in recipes for key in recipe)
    for recipe in recipes:
        lacking = [key for key, count in counts.items() if count > 2 and key not in recipe]
        for key, entries in recipe.items():
            if counts[key] > 1:
                continue
            if close := difflib.get_close_matches(key, lacking, 1, 0.8):
                name = entries[0].name
                usual = next(other[close[0]][0].name for other in recipes if close[0] in other)
                yield Caution(
                    f"'{name.text:.40}' in {name.address} is taken for an ingredient of its own. If it is "
                    f"{usual.text:.40}, correct it.",
                    code="similar-names",
                    cell=name.address,
                )


def _recipe_of(survey: RunSurvey, run: Sequence[Row], pairs: Sequence[Pair]) -> _Recipe:
    """It asks about an amount without a name."""
    recipe: _Recipe = {}
    for row in run:
        for pair in pairs:
            name, amount = row[pair.name.at], row[pair.amount.at]
            if _NO_NAME.fullmatch(name_key(name.text)):
                if re.search("[1-9]", amount.text) and not any(is_summary(cell.text) for cell in row):
                    survey.question = (
                        f"{name.place} names no ingredient for the amount in {amount.address}. Fill it in."
                    )
            elif not is_summary(name.text):
                recipe.setdefault(_key(name), []).append(_Entry(name, pair.amount, row))
    return recipe


def _amount(survey: RunSurvey, entries: Sequence[_Entry], unit: str, unit_column: TableColumn | None) -> Cell:
    """One cell for an ingredient's amount in a run. It names its unit if that is not the new column's `unit`."""
    cells = []
    for entry in entries:
        cell = entry.row[entry.amounts.at]
        cell_unit = _unit_of(entry, unit_column)
        if not cell.text:
            cell = cell._replace(fault=f"but {entry.name.text:.40} needs an amount. Fill it in, even if it is 0.")
        elif cell_unit != unit:
            cell = cell._replace(text=f"{cell.text} {cell_unit}", shown_as=cell_unit)
        cells.append(cell)
    if len(cells) == 1:
        return cells[0]
    name = entries[0].name
    numbers = survey.reader(cells).numbers(cells)
    if np.isnan(numbers).any() or len({cell.shown_as for cell in cells}) > 1:
        return cells[0]._replace(fault=f"and {name.text:.40} is listed again in that run. List it once.")
    if survey.schema.layout == "long":
        places = phrases.listing(cell.address for cell in cells)
        survey.notes.append(
            Caution(
                f"{name.text:.40} is listed more than once in a run. {places} are added up.",
                code="listed-twice",
                ingredient=name.text,
            )
        )
    total = float(f"{numbers.sum():.12g}")
    return cells[0]._replace(text=written(total), number=total)


def _of_the_run(survey: RunSurvey, run: Sequence[Row], at: int) -> Cell:
    """The cell with the most common value among a run's rows in this column."""
    cells = [row[at] for row in run if row[at].text] or [run[0][at]]
    usual = Counter(name_key(cell.text) for cell in cells).most_common(1)[0][0]
    chosen = next(cell for cell in cells if name_key(cell.text) == usual)
    if other := next((cell for cell in cells if name_key(cell.text) != usual), None):
        survey.notes.append(
            Caution(
                f"{chosen.place} and {other.address} differ within one run. '{chosen.text:.40}' counts.",
                code="differs-within-run",
                cell=other.address,
            )
        )
    return chosen
