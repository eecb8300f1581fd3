"""Turns cells that are pasted from a spreadsheet, with or without their header, into edits."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

from mixdesign.files.readers.cells.quantities import is_number, split_header
from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.cells.sheet import Cell, tidy_text
from mixdesign.files.readers.ingredients import wordings
from mixdesign.files.readers.ingredients.materials import tick_in
from mixdesign.files.readers.ingredients.properties import may_be_a_content
from mixdesign.files.readers.runs.headers import is_run_label
from mixdesign.files.readers.runs.readings import is_reading
from mixdesign.files.readers.runs.settings import same_unit
from mixdesign.problem import limits, phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.studies.notebook.cells import ADDED, Address, Edit, value_of
from mixdesign.studies.notebook.notebook import Notebook
from mixdesign.studies.notebook.sheets import GridColumn, GridLayout, content_column

How = Literal["replace", "fill", "append"]  # what is done about cells that hold something else already
RUN_NUMBER = GridColumn("", "Run")
_NUMBERINGS = ("blend", "point")  # the run sheet's own, which the table has no use for
_ROLES = {wordings.NAME: "name", wordings.LOWER: "lower", wordings.UPPER: "upper", wordings.MOLAR_MASS: "molar_mass"}


class Pasted(NamedTuple):
    edits: tuple[Edit, ...]
    values: int
    new_rows: int
    clashes: list[tuple[Address, Any, Any]]  # cells that hold something else, with that and the pasted value
    doubts: list[str]  # what was left out or guessed


class _Target(NamedTuple):
    column: GridColumn
    unit: str = ""  # that its header names, if that is not the column's


def paste(
    notebook: Notebook, sheet: GridLayout, text: str, row: str, keys: Sequence[str], version: str, how: How = "replace"
) -> Pasted:
    """Paste at `row`, where `keys` are the columns from the cursor on. An empty pasted cell changes nothing."""
    lines = _lines(text)
    doubts: list[str] = []
    targets = _by_header(sheet, lines, doubts)
    headed = targets is not None
    if targets is None:
        targets, lines = _by_position(sheet, lines, keys, doubts)
    else:
        lines = lines[1:]
    rows = [None] * len(lines) if how == "append" else _rows(notebook, sheet, lines, targets, row, headed)
    edits: list[Edit] = []
    clashes = []
    values = new_rows = 0
    for at, (line, row_id) in enumerate(zip(lines, rows, strict=True)):
        cells = list(_cells(line, targets, doubts))
        if not cells:
            continue
        if row_id is None and sheet.only is not None:
            doubts.append(f"'{' '.join(line):.40}' is left out, since there is no row for it here.")
            continue
        if row_id is None:
            row_id = f"{version}-{at}"  # as the browser has shown it, and may have typed in it
            new_rows += 1
            edits.append(Edit(Address(sheet.table, row_id, ADDED), {}, {version: True}))
        for column, value in cells:
            address = Address(sheet.table, row_id, column.key)
            was = _value_to_replace(notebook, column, address, value)
            if _is_same(was, value, column):
                continue
            if row_id in column.from_shelf:
                doubts.append(f"'{value:.20}' is left out, since the shelf gives that {column.name}.")
                continue
            if was:
                clashes.append((address, was, value))
            if not (was and how == "fill"):
                edits.append(notebook.writing(address, value, version))
                values += 1
    total = len(notebook.rows(sheet.table)) + new_rows
    if new_rows and total > sheet.most_rows:
        raise ProblemError(
            f"Nothing was pasted: it would make {total:,} {sheet.noun}s, and {sheet.most_rows:,} is the limit."
        )
    return Pasted(tuple(edits), values, new_rows, clashes, phrases.first(list(dict.fromkeys(doubts)), 5))


def _value_to_replace(notebook: Notebook, column: GridColumn, address: Address, pasted: Any) -> Any:
    """What the grid shows in the cell: a value that is worked out, typed or planned."""
    was = column.worked_out.get(address.row) or notebook.value(address)
    if column.options and was != pasted:  # a status that nobody typed is there to be overtaken
        was = notebook.value(address)
    if not was and column.plan:
        return notebook.value(address._replace(column=column.plan))
    return was or ""


def has_a_header(sheet: GridLayout, text: str) -> bool:
    return _by_header(sheet, _lines(text), []) is not None


def _lines(text: str) -> list[list[str]]:
    if len(text) > limits.MAX_FILE_MEGABYTES * 10**6:
        raise ProblemError(f"Nothing was pasted: it is over {limits.MAX_FILE_MEGABYTES} MB. Copy just the table.")
    text = text.encode(errors="replace").decode()
    try:
        lines = list(csv.reader(io.StringIO(text, newline=None), delimiter="\t", strict=True))
    except csv.Error:  # a quotation mark that is part of a cell
        lines = [line.split("\t") for line in text.splitlines()]
    lines = [[tidy_text(cell) for cell in line] for line in lines]
    while lines and not any(lines[-1]):
        lines.pop()
    if not lines:
        raise ProblemError("Nothing was pasted: the copied cells are empty.")
    return lines


def _text_at(line: list[str], at: int) -> str:
    """Empty beyond the end of a short line."""
    return line[at] if at < len(line) else ""


def _by_position(
    sheet: GridLayout, lines: list[list[str]], keys: Sequence[str], doubts: list[str]
) -> tuple[dict[int, _Target], list[list[str]]]:
    """Where each pasted column goes, counted from the cursor. And the lines, without a header that names none."""
    by_key = {column.key: column for column in sheet.columns}
    targets = {at: _Target(by_key[key]) for at, key in enumerate(keys) if key in by_key}
    if _is_unknown_header(lines, targets):
        doubts.append(f"'{' '.join(lines[0]):.60}' is taken for a header. The columns go by their place.")
        lines = lines[1:]
    if beyond := sum(1 for line in lines for at, cell in enumerate(line) if cell and at not in targets):
        doubts.append(f"Left out, for lack of a column: {phrases.count(beyond, 'value')} on the right.")
    return targets, lines


def _by_header(sheet: GridLayout, lines: list[list[str]], doubts: list[str]) -> dict[int, _Target] | None:
    """Where each pasted column goes, if the first line names columns."""
    named = {}
    for at, title in enumerate(lines[0]):
        target = _column_called(sheet, title) if title else None
        if target:
            named[at] = target
    if not named or any(is_number(Cell("", title)) for at, title in enumerate(lines[0]) if at not in named):
        return None
    # 'Low fat milk' and 'Chicken stock' sound like headers too, but have no numbers below them.
    if all(target.column.kind == "number" and _holds_words(lines[1:], at) for at, target in named.items()):
        return None
    targets: dict[int, _Target] = {}
    for at in range(max(map(len, lines))):
        if not any(_text_at(line, at) for line in lines[1:]):
            continue
        title = _text_at(lines[0], at) or f"column {at + 1}"
        target = named.get(at)
        if target is None:
            if title.lower() not in _NUMBERINGS:
                doubts.append(f"'{title:.40}' is left out, since the table has no such column.")
        elif target.unit and not target.column.takes_units:
            doubts.append(f"'{title:.40}' is left out, since the table has it in {target.column.unit}. Convert it.")
        elif any(other.column is target.column for other in targets.values()):
            doubts.append(f"'{title:.40}' is left out, since an earlier column gives {target.column.heading:.40}.")
        else:
            targets[at] = target
    return targets


def _holds_words(lines: list[list[str]], at: int) -> bool:
    below = [Cell("", line[at]) for line in lines if _text_at(line, at)]
    return bool(below) and not any(map(_is_value, below))


def _is_value(cell: Cell) -> bool:
    return is_reading(cell) or is_number(cell) or name_key(cell.text) == "unlimited"


def _column_called(sheet: GridLayout, title: str) -> _Target | None:
    for column in sheet.columns:
        if name_key(title) == name_key(column.heading):
            return _Target(column)
    if named := _with_name(sheet.columns, title):
        return _Target(named)
    name, unit = split_header(title)
    if sheet.table == "runs":
        if named := _with_name(sheet.columns, name):
            return _target_in(unit, named)
        return _Target(RUN_NUMBER) if is_run_label(title) else None
    meaning = wordings.wording(Cell("", title))
    if sheet.table == "ingredients" and not meaning.role and may_be_a_content(title, Schema()):
        contents = [column for column in sheet.columns if column.key.startswith("contents/")]
        return _Target(_with_name(contents, name) or content_column(f"{name} ({unit})" if unit else name))
    key = _ROLES.get(meaning.role or "", meaning.role)
    for column in sheet.columns:
        if column.key == key:
            return _target_in(meaning.unit, column)
    return None


def _with_name(columns: Sequence[GridColumn], name: str) -> GridColumn | None:
    return next((column for column in columns if name_key(column.name) == name_key(name)), None)


def _target_in(unit: str, column: GridColumn) -> _Target:
    """The target for values in this unit, which is noted only if it differs from the column's."""
    if unit and not same_unit(unit, column.unit) and (column.unit or column.takes_units):
        return _Target(column, unit)
    return _Target(column)


def _is_unknown_header(lines: list[list[str]], targets: dict[int, _Target]) -> bool:
    """Words where numbers belong, above numbers."""
    numeric = [at for at, target in targets.items() if target.column.kind == "number"]
    first = [Cell("", lines[0][at]) for at in numeric if _text_at(lines[0], at)]
    below = (Cell("", line[at]) for line in lines[1:] for at in numeric if at < len(line))
    return bool(first) and not any(map(_is_value, first)) and any(map(is_number, below))


def _rows(
    notebook: Notebook, sheet: GridLayout, lines: list[list[str]], targets: dict[int, _Target], start: str, headed: bool
) -> list[str | None]:
    """The row for each line, or None for a new one. Under a header, run numbers and names say which."""
    present = [row for row in notebook.rows(sheet.table) if sheet.only is None or row in sheet.only]
    label_at = next((at for at, target in targets.items() if target.column.key in (RUN_NUMBER.key, "name")), None)
    if label_at is None or not headed:
        below = present[present.index(start) :] if start in present else []
        return [below[at] if at < len(below) else None for at in range(len(lines))]
    labels = [name_key(_text_at(line, label_at)) for line in lines]
    if twice := next((label for label in labels if label and labels.count(label) > 1), None):
        raise ProblemError(f"Nothing was pasted: two lines are for {sheet.noun} {twice:.40}. Give each one line.")
    if sheet.table == "runs":
        return _numbered_runs(notebook, labels, lines)
    by_name, blank_rows = {}, []
    for row in present:
        cells = notebook.tables[sheet.table][row]
        by_name[name_key(value_of(cells.get("name", {})) or "")] = row
        if not any(value_of(versions) for column, versions in cells.items() if column != ADDED):
            blank_rows.append(row)
    blank = iter(blank_rows)
    return [by_name[label] if label and label in by_name else next(blank, None) for label in labels]


def _numbered_runs(notebook: Notebook, labels: list[str], lines: list[list[str]]) -> list[str | None]:
    """A line never gets another number than the one that it names, which may be on a jar."""
    by_number = {str(run.number): run.id for run in notebook.draft.runs}
    following = notebook.draft.next_number
    for label, line in zip(labels, lines, strict=True):
        if not any(line) or label in by_number:
            continue
        if label and label != str(following):
            raise ProblemError(
                f"Nothing was pasted: the table has no run {label:.20}, and the next new run is {following}. "
                "Correct the numbers, or copy the cells without them."
            )
        following += 1
    return [by_number.get(label) for label in labels]


def _cells(line: list[str], targets: dict[int, _Target], doubts: list[str]) -> Iterator[tuple[GridColumn, Any]]:
    for at, text in enumerate(line):
        if not text or at not in targets:
            continue
        column = targets[at].column
        if column is RUN_NUMBER or column.fixed:
            continue
        if column.options and name_key(text) in column.options:
            yield column, name_key(text)
        elif column.options:
            options = phrases.listing(column.options, "or")
            doubts.append(f"'{text:.20}' is left out, since {column.heading} takes only {options}.")
        elif column.kind != "tick":
            is_bare = re.fullmatch(r"[-+\d.,'’ ]+([eE][-+]?\d+)?", text)
            yield column, f"{text} {targets[at].unit}".strip() if is_bare else text
        else:
            ticked = tick_in(text)
            if ticked is None:
                doubts.append(f"'{text:.20}' is left out, since {column.heading} takes only yes or no.")
            else:
                yield column, ticked


def _is_same(was: Any, value: Any, column: GridColumn) -> bool:
    """A spreadsheet may write 500 as 500.00, and a name in other letter case."""
    if not (isinstance(was, str) and isinstance(value, str)):
        return (was or None) == (value or None)
    if column.kind == "number":
        was, value = (re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", text) for text in (was, value))
    return was == value or (column.key == "name" and name_key(was) == name_key(value))
