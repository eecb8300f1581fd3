"""Cells from a spreadsheet into a sheet, with or without their header."""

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
from mixdesign.studies.notebook.sheets import Column, Sheet, content_column

How = Literal["replace", "fill", "append"]  # what is done about cells that hold something else already
RUN_NUMBER = Column("", "Run")
_NUMBERINGS = ("blend", "point")  # the run sheet's own, which the table has no use for
_ROLES = {wordings.NAME: "name", wordings.LOWER: "lower", wordings.UPPER: "upper", wordings.MOLAR_MASS: "molar_mass"}


class Pasted(NamedTuple):
    edits: tuple[Edit, ...]
    values: int
    new_rows: int
    clashes: list[tuple[Address, Any, Any]]  # cells that hold something else, with that and the pasted value
    doubts: list[str]  # what was left out or guessed


class _Target(NamedTuple):
    column: Column
    unit: str = ""  # that its header names, if that is not the column's


def paste(
    notebook: Notebook, sheet: Sheet, text: str, row: str, keys: Sequence[str], version: str, how: How = "replace"
) -> Pasted:
    """Paste at `row`, where `keys` are the columns from the cursor on. An empty pasted cell changes nothing."""
    lines, doubts = _lines(text), list[str]()
    by_key = {column.key: column for column in sheet.columns}
    if (named := _by_header(sheet, lines, doubts)) is not None:
        targets, lines = named, lines[1:]
    else:
        targets = {at: _Target(by_key[key]) for at, key in enumerate(keys) if key in by_key}
        if _is_unknown_header(lines, targets):
            doubts.append(f"'{' '.join(lines[0]):.60}' is taken for a header. The columns go by their place.")
            lines = lines[1:]
        if beyond := sum(bool(cell) for line in lines for at, cell in enumerate(line) if at not in targets):
            doubts.append(f"Left out, for lack of a column: {phrases.count(beyond, 'value')} on the right.")
    rows = [None] * len(lines) if how == "append" else _rows(notebook, sheet, lines, targets, row, named is not None)
    edits: list[Edit] = []
    clashes, values, new_rows = [], 0, 0
    for at, (line, own) in enumerate(zip(lines, rows, strict=True)):
        if not (cells := list(_cells(line, targets, doubts))):
            continue
        if own is None and sheet.only is not None:
            doubts.append(f"'{' '.join(line):.40}' is left out, since there is no row for it here.")
            continue
        if own is None:
            own, new_rows = f"{version}-{at}", new_rows + 1  # as the browser has shown it, and may have typed in it
            edits.append(Edit(Address(sheet.table, own, ADDED), {}, {version: True}))
        for column, value in cells:
            address = Address(sheet.table, own, column.key)
            was = column.worked_out.get(own) or notebook.value(address)
            if column.options and was != value:  # a status that nobody typed is there to be overtaken
                was = notebook.value(address)
            was = was or (column.plan and notebook.value(address._replace(column=column.plan)))
            if _is_same(was, value, column):
                continue
            if own in column.from_shelf:
                doubts.append(f"'{value:.20}' is left out, since the shelf gives that {column.name}.")
                continue
            if was:
                clashes.append((address, was, value))
            if not (was and how == "fill"):
                edits.append(notebook.writing(address, value, version))
                values += 1
    if (total := len(notebook.rows(sheet.table)) + new_rows) > sheet.most_rows and new_rows:
        raise ProblemError(
            f"Nothing was pasted: it would make {total:,} {sheet.noun}s, and {sheet.most_rows:,} is the limit."
        )
    return Pasted(tuple(edits), values, new_rows, clashes, phrases.first(list(dict.fromkeys(doubts)), 5))


def has_a_header(sheet: Sheet, text: str) -> bool:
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


def _by_header(sheet: Sheet, lines: list[list[str]], doubts: list[str]) -> dict[int, _Target] | None:
    """Where each pasted column goes, if the first line names columns."""
    named = {at: target for at, title in enumerate(lines[0]) if title and (target := _column_called(sheet, title))}
    if not named or any(is_number(Cell("", title)) for at, title in enumerate(lines[0]) if at not in named):
        return None
    # 'Low fat milk' and 'Chicken stock' sound like headers too, but have no numbers below them.
    if all(target.column.kind == "number" and _holds_words(lines[1:], at) for at, target in named.items()):
        return None
    targets: dict[int, _Target] = {}
    for at in range(max(map(len, lines))):
        title, target = "".join(lines[0][at : at + 1]) or f"column {at + 1}", named.get(at)
        if not any(any(line[at : at + 1]) for line in lines[1:]):
            continue
        if target is None:
            doubts += [f"'{title:.40}' is left out, since the table has no such column."] * (
                title.lower() not in _NUMBERINGS
            )
        elif target.unit and not target.column.takes_units:
            doubts.append(f"'{title:.40}' is left out, since the table has it in {target.column.unit}. Convert it.")
        elif any(other.column is target.column for other in targets.values()):
            doubts.append(f"'{title:.40}' is left out, since an earlier column gives {target.column.heading:.40}.")
        else:
            targets[at] = target
    return targets


def _holds_words(lines: list[list[str]], at: int) -> bool:
    below = [Cell("", line[at]) for line in lines if any(line[at : at + 1])]
    return bool(below) and not any(map(_is_value, below))


def _is_value(cell: Cell) -> bool:
    return is_reading(cell) or is_number(cell) or name_key(cell.text) == "unlimited"


def _column_called(sheet: Sheet, title: str) -> _Target | None:
    name, unit = split_header(title)
    for column in sheet.columns:
        if name_key(title) == name_key(column.heading):
            return _Target(column)
    found = next((column for column in sheet.columns if name_key(column.name) == name_key(title)), None)
    if found:
        return _Target(found)
    if sheet.table == "runs":
        found = next((column for column in sheet.columns if name_key(column.name) == name_key(name)), None)
        found = found or (RUN_NUMBER if is_run_label(title) else None)
    else:
        meaning = wordings.wording(Cell("", title))
        key, unit = _ROLES.get(meaning.role or "", meaning.role), meaning.unit
        found = next((column for column in sheet.columns if column.key == key), None)
        if sheet.table == "ingredients" and not meaning.role and may_be_a_content(title, Schema()):
            same = (x for x in sheet.columns if x.key.startswith("contents/") and name_key(x.name) == name_key(name))
            found, unit = next(same, content_column(f"{name} ({own})" if (own := split_header(title)[1]) else name)), ""
    differs = found and unit and not same_unit(unit, found.unit) and (found.unit or found.takes_units)
    return found and _Target(found, unit if differs else "")


def _is_unknown_header(lines: list[list[str]], targets: dict[int, _Target]) -> bool:
    """Words where numbers belong, above numbers."""
    numeric = [at for at, target in targets.items() if target.column.kind == "number"]
    first = [Cell("", lines[0][at]) for at in numeric if any(lines[0][at : at + 1])]
    below = (Cell("", line[at]) for line in lines[1:] for at in numeric if at < len(line))
    return bool(first) and not any(map(_is_value, first)) and any(map(is_number, below))


def _rows(
    notebook: Notebook, sheet: Sheet, lines: list[list[str]], targets: dict[int, _Target], start: str, headed: bool
) -> list[str | None]:
    """The row for each line, or None for a new one. Under a header, run numbers and names say which."""
    present = [row for row in notebook.rows(sheet.table) if sheet.only is None or row in sheet.only]
    key = next((at for at, target in targets.items() if target.column.key in (RUN_NUMBER.key, "name")), None)
    if key is None or not headed:
        below = present[present.index(start) :] if start in present else []
        return [*below, *[None] * len(lines)][: len(lines)]
    labels = [name_key("".join(line[key : key + 1])) for line in lines]
    if twice := next((label for label in labels if label and labels.count(label) > 1), None):
        raise ProblemError(f"Nothing was pasted: two lines are for {sheet.noun} {twice:.40}. Give each one line.")
    if sheet.table == "runs":
        return _numbered_runs(notebook, labels, lines)
    cells = {row: notebook.tables[sheet.table][row] for row in present}
    by_name = {name_key(value_of(own.get("name", {})) or ""): row for row, own in cells.items()}
    blank = (row for row, own in cells.items() if not any(value_of(x) for key, x in own.items() if key != ADDED))
    return [by_name[label] if label and label in by_name else next(blank, None) for label in labels]


def _numbered_runs(notebook: Notebook, labels: list[str], lines: list[list[str]]) -> list[str | None]:
    """A line never gets another number than the one that it names, which may be on a jar."""
    by_number = {str(run.number): run.id for run in notebook.draft.runs}
    following = notebook.draft.next_number
    for label in (label for label, line in zip(labels, lines, strict=True) if any(line) and label not in by_number):
        if label and label != str(following):
            raise ProblemError(
                f"Nothing was pasted: the table has no run {label:.20}, and the next new run is {following}. "
                "Correct the numbers, or copy the cells without them."
            )
        following += 1
    return [by_number.get(label) for label in labels]


def _cells(line: list[str], targets: dict[int, _Target], doubts: list[str]) -> Iterator[tuple[Column, Any]]:
    for at, text in enumerate(line):
        if not text or at not in targets or (column := targets[at].column) is RUN_NUMBER or column.fixed:
            continue
        if column.options and name_key(text) in column.options:
            yield column, name_key(text)
        elif column.options:
            options = phrases.listing(column.options, "or")
            doubts.append(f"'{text:.20}' is left out, since {column.heading} takes only {options}.")
        elif column.kind != "tick":
            is_bare = re.fullmatch(r"[-+\d.,'’ ]+([eE][-+]?\d+)?", text)
            yield column, f"{text} {targets[at].unit}".strip() if is_bare else text
        elif (ticked := tick_in(text)) is not None:
            yield column, ticked
        else:
            doubts.append(f"'{text:.20}' is left out, since {column.heading} takes only yes or no.")


def _is_same(was: Any, value: Any, column: Column) -> bool:
    """A spreadsheet may write 500 as 500.00, and a name in other letter case."""
    if not (isinstance(was, str) and isinstance(value, str)):
        return (was or None) == (value or None)
    if column.kind == "number":
        was, value = (re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", text) for text in (was, value))
    return was == value or (column.key == "name" and name_key(was) == name_key(value))
