"""Tables whose cells name the ingredients: in pairs of a name and an amount, or with a row for each ingredient.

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
from mixdesign.files.readers.runs.columns import Column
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
    name: Column
    amount: Column


def spread_names(survey: RunSurvey) -> None:
    said = {at: roles.SHORT.get(role, role) for at, role in survey.schema.said_of(survey.grid.header).items()}
    free = [column for column in survey.columns if column.at not in said and column.filled]
    told = {kind: [x for x in survey.columns if said.get(x.at) == kind] for kind in (NAME, AMOUNT, RUN)}
    if survey.schema.layout == "long":
        if found := _long_columns(survey, free, told):
            survey.found[found[0]] = Role(RUN)
            _spread(survey, [found[1]], _runs_by(found[0], survey.grid.rows))
        return
    pairs = _told_pairs(survey, told) if told[NAME] or told[AMOUNT] else _likely_pairs(free)
    if pairs:
        _spread(survey, pairs, [[row] for row in survey.grid.rows])


def _told_pairs(survey: RunSurvey, told: dict[str, list[Column]]) -> list[Pair]:
    if len(told[NAME]) != len(told[AMOUNT]):
        survey.question = (
            f"In {survey.title} each column of names needs one of amounts. {len(told[NAME])} are said to hold names, "
            f"and {len(told[AMOUNT])} amounts. Give the others their role "
            f"{survey.schema.how_to_name('HEADER', 'amount')}."
        )
        return []
    return list(map(Pair, told[NAME], told[AMOUNT]))


def _may_hold_names(column: Column) -> bool:
    if column.is_numeric or column.holds_dates or says_yes_or_no(column.sample) or _holds_units(column):
        return False
    return len(column.levels) <= MOST_NAMES


def _holds_units(column: Column) -> bool:
    return not column.is_numeric and 2 * sum(is_unit(unit_symbol(x.text)) for x in column.sample) > len(column.sample)


def _is_steady(totals: Sequence[float], within: float = STEADY) -> bool:
    typical = float(np.median(totals))
    return typical > 0 and bool(
        np.quantile(np.abs(np.array(totals) - typical), 0.8, method="lower") <= within * typical
    )


def _is_an_amount(column: Column) -> bool:
    return bool(column.measure) or column.says(headers.AMOUNT)


def _stem(column: Column) -> str:
    """What 'Solvent 1' and 'Solvent B' have in common."""
    return " ".join(re.sub(r"\d+|\b[a-h]\b", " ", column.words).split())


def _likely_pairs(free: Sequence[Column]) -> list[Pair]:
    """Columns of names with headers or cells alike, each with an amount beside it or in a like set of columns."""
    worded = [column for column in free if _may_hold_names(column)]
    names = [
        column
        for column in worded
        if any(
            x is not column and (_stem(x) == _stem(column) or x.levels.keys() & column.levels.keys()) for x in worded
        )
    ]
    if not any(len(column.levels) > 1 for column in names):
        return []
    numeric = {column.at: column for column in free if column.is_numeric}
    options = [[numeric[x.at + shift] for x in names if x.at + shift in numeric] for shift in (1, -1)]
    options += [
        [x for x in numeric.values() if _stem(x) == stem] for stem in dict.fromkeys(map(_stem, numeric.values()))
    ]
    options = [amounts for amounts in options if len(amounts) == len(names)]
    fitting = [amounts for amounts in options if _is_steady(np.sum([x.amounts for x in amounts], axis=0).tolist())]
    fitting += [amounts for amounts in options if all(map(_is_an_amount, amounts))]
    return list(map(Pair, names, fitting[0])) if fitting else []


def _runs_by(key: Column, rows: Sequence[Row]) -> list[list[Row]]:
    """A run's label may stand in its first row only."""
    runs: dict[str, list[Row]] = {}
    label = ""
    for row in rows:
        label = name_key(row[key.at].text) or label
        runs.setdefault(label, []).append(row)
    return list(runs.values())


def _long_columns(
    survey: RunSurvey, free: Sequence[Column], told: dict[str, list[Column]]
) -> tuple[Column, Pair] | None:
    """That of the runs' labels, and those of the names and the amounts."""
    rows, options = survey.grid.rows, []
    names = told[NAME] or [x for x in free if _may_hold_names(x) and 2 <= len(x.levels) <= len(x.filled) / 1.5]
    keys = told[RUN] or [x for x in free[:MOST_TRIED] if 1 < len(x.levels) <= len(rows) / 1.5]
    for key, name in itertools.product(keys, names[:MOST_TRIED]):
        runs = _runs_by(key, rows)
        distinct = sum(len({name_key(row[name.at].text) for row in run}) for run in runs)
        if name is not key and (distinct >= 0.9 * len(rows) or (told[NAME] and told[RUN])):
            amounts = told[AMOUNT] or [x for x in free if x.is_numeric and x is not key and _differs_within(runs, x.at)]
            by_name = _runs_by(name, rows)
            # A result is the same for a whole run, so runs and names cannot be taken for each other.
            for amount in [x for x in amounts if told[AMOUNT] or _groups_differing(by_name, x.at)][:MOST_TRIED]:
                steady = _is_steady([_total(survey, run, amount) for run in runs])
                labelled = bool(headers.LABEL.fullmatch(key.words))
                merit = (_is_an_amount(amount), name.says(headers.MATERIAL), labelled, steady, -key.at, -name.at)
                options.append((merit, key, Pair(name, amount)))
    if not options:
        survey.question = (
            f"{survey.title} is to have a row for each run and ingredient. Which column labels the run, which names "
            f"the ingredient, and which has its amount? Give them the roles run, name and amount "
            f"{survey.schema.how_to_name('HEADER', 'name')}."
        )
        return None
    return max(options, key=lambda option: option[0])[1:]


def _groups_differing(groups: Sequence[Sequence[Row]], at: int) -> int:
    """How many have several values in this column."""
    return sum(len({row[at].text for row in group} - {""}) > 1 for group in groups)


def _differs_within(runs: Sequence[Sequence[Row]], at: int) -> bool:
    return 2 * _groups_differing(runs, at) > len(runs)


def _total(survey: RunSurvey, run: Sequence[Row], amount: Column) -> float:
    cells = [row[amount.at] for row in run if not any(is_summary(cell.text) for cell in row[: amount.at])]
    return float(np.nansum(survey.reader(cells).numbers(cells)))


def _spread(survey: RunSurvey, pairs: Sequence[Pair], runs: Sequence[Sequence[Row]]) -> None:
    is_long = survey.schema.layout == "long"
    unit_column = next((x for x in survey.columns if is_long and _holds_units(x)), None)
    held = [_amounts_in(survey, run, pairs) for run in runs]
    spelt = {key: x[0][0].text for own in reversed(held) for key, x in own.items()}
    keys = list(dict.fromkeys(key for own in held for key in own))
    if len(keys) > MOST_NAMES:
        raise ProblemError(f"{survey.title} names {len(keys)} ingredients, and the limit is {limits.MAX_INGREDIENTS}.")
    units = {key: x[0][1].unit for own in reversed(held) for key, x in own.items()}
    if unit_column:
        units |= {key: unit_symbol(x[0][2][unit_column.at].text) for own in reversed(held) for key, x in own.items()}
    totals = [sum(_total(survey, run, pair.amount) for pair in pairs) for run in runs]
    # Under a header such as 'Value', the results may be among the names.
    are_ingredients = not is_long or _is_an_amount(pairs[0].amount) or _is_steady(totals, EXACT)
    if unit_column:
        are_ingredients = all(headers.measure_of(unit)[0] for unit in units.values())
    own = {column.at for pair in pairs for column in pair}
    varying = [x for x in survey.columns if x.at not in own and (x is unit_column or _differs_within(runs, x.at))]
    own |= {column.at for column in varying}
    rows = []
    for run, amounts in zip(runs, held, strict=True):
        row = [run[0][at] if at in own else _of_the_run(survey, run, at) for at in range(len(run[0]))]
        absent = run[0][pairs[0].amount.at]
        absent = Cell(absent.address, "0" if are_ingredients and amounts else "", is_turned=absent.is_turned)
        cells = (_amount(survey, amounts[key], units[key], unit_column) if key in amounts else absent for key in keys)
        rows.append([*row, *cells])
    survey.give(varying, roles.PER_INGREDIENT)
    survey.give((pair.name for pair in pairs), Role(NAME))
    survey.give((pair.amount for pair in pairs), Role(AMOUNT))
    names, amounts_words = (quoted(column.title for column in side) for side in zip(*pairs, strict=True))
    survey.notes.append(f"The cells of {names} name the ingredients, with their amounts in {amounts_words}.")
    survey.notes.extend(_misspelt(held))
    columns = survey.add_columns(rows, [(spelt[key], units[key]) for key in keys])
    if are_ingredients:
        survey.give(columns, Role(INGREDIENT))


Entry = tuple[Cell, Column, Row]  # a name, the column of its amount, and their row


def _key(name: Cell) -> str:
    """The same for 'PEG 400' and 'peg-400.'."""
    return re.sub(r"(?<=\w)[-_ ]+(?=\w)", "", name_key(name.text)).rstrip(".,;:")


def _misspelt(held: Sequence[dict[str, list[Entry]]]) -> Iterator[str]:
    """A name that one run has in place of a common one very like it."""
    counts = Counter(key for own in held for key in own)
    for own in held:
        common = [key for key, count in counts.items() if count > 2 and key not in own]
        for key in (key for key in own if counts[key] == 1):
            for like in difflib.get_close_matches(key, common, 1, 0.8):
                name, usual = own[key][0][0], next(each[like][0][0] for each in held if like in each)
                yield Caution(
                    f"'{name.text:.40}' in {name.address} is taken for an ingredient of its own. If it is "
                    f"{usual.text:.40}, correct it.",
                    code="similar-names",
                    cell=name.address,
                )


def _amounts_in(survey: RunSurvey, run: Sequence[Row], pairs: Sequence[Pair]) -> dict[str, list[Entry]]:
    """By the names' keys."""
    found: dict[str, list[Entry]] = {}
    for row in run:
        for pair in pairs:
            name, amount = row[pair.name.at], row[pair.amount.at]
            if _NO_NAME.fullmatch(name_key(name.text)):
                if re.search("[1-9]", amount.text) and not any(is_summary(cell.text) for cell in row):
                    survey.question = (
                        f"{name.place} names no ingredient for the amount in {amount.address}. Fill it in."
                    )
            elif not is_summary(name.text):
                found.setdefault(_key(name), []).append((name, pair.amount, row))
    return found


def _amount(survey: RunSurvey, entries: Sequence[Entry], unit: str, unit_column: Column | None) -> Cell:
    """It has a unit of its own if that is not its column's."""
    cells = []
    for name, column, row in entries:
        cell, own = row[column.at], unit_symbol(row[unit_column.at].text) if unit_column else column.unit
        if not cell.text:
            cell = cell._replace(fault=f"but {name.text:.40} needs an amount. Fill it in, even if it is 0.")
        elif own != unit:
            cell = cell._replace(text=f"{cell.text} {own}", shown_as=own)
        cells.append(cell)
    if len(cells) == 1:
        return cells[0]
    name, numbers = entries[0][0], survey.reader(cells).numbers(cells)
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
    """What its rows have in common, or what one of them says."""
    cells = [row[at] for row in run if row[at].text] or [run[0][at]]
    usual = Counter(name_key(cell.text) for cell in cells).most_common(1)[0][0]
    chosen = next(cell for cell in cells if name_key(cell.text) == usual)
    for other in [cell for cell in cells if name_key(cell.text) != usual][:1]:
        survey.notes.append(
            Caution(
                f"{chosen.place} and {other.address} differ within one run. '{chosen.text:.40}' counts.",
                code="differs-within-run",
                cell=other.address,
            )
        )
    return chosen
