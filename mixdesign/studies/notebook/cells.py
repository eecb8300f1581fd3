"""Tables of cells in which no edit can silently replace another.

A cell is a multi-value register: it holds versions, and an edit removes only those that its author saw. Two edits
that did not see each other both stay, in whichever order they arrive. `ui/live/web/cells.js` follows the same rules.
"""

import secrets
import time
from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple

Versions = dict[str, Any]  # each value under the id of the change that wrote it
Cells = dict[str, Versions]  # one row's, by column
Tables = dict[str, dict[str, Cells]]  # by table and by row, in the order in which the rows were added
ChangeKind = Literal["edit", "automatic", "undo"]  # an automatic one is undone with the one before it
ADDED = "added"  # every row has it, so that a blank one exists too
REMOVED = "removed"  # lists the versions that the remover saw, so that any other keeps the row


class Address(NamedTuple):
    table: str
    row: str
    column: str


class Edit(NamedTuple):
    address: Address
    old: Versions
    new: Versions


class Change(NamedTuple):
    """Edits that were made in one step, and are undone in one."""

    id: str
    edits: tuple[Edit, ...]
    label: str = ""  # empty for plain typing
    kind: ChangeKind = "edit"
    undoes: str = ""
    author: str = ""
    browser: str = ""  # where there is no sign-in
    at: float = 0.0

    @property
    def who(self) -> str:
        return self.author or self.browser


def new_change_id() -> str:
    """An id that sorts after earlier ones."""
    return f"{time.time_ns() // 10**6:012x}{secrets.token_hex(5)}"


def value_of(versions: Versions) -> Any:
    """The cell's value. Of several versions, it is the latest that is not blank."""
    if not versions:
        return None
    return versions[max(versions, key=lambda version: (bool(versions[version]), version))]


def rivals(versions: Versions) -> Versions:
    """One version for each different value. All blanks are one value."""
    different: Versions = {}
    for version, value in sorted(versions.items()):
        if all((value or None) != (other or None) for other in different.values()):
            different[version] = value
    return different


def versions_in(row: Cells) -> set[str]:
    return {version for column, versions in row.items() if column != REMOVED for version in versions}


def is_present(row: Cells) -> bool:
    if REMOVED not in row:
        return bool(row)
    unseen_by_removers = versions_in(row).difference(*row[REMOVED].values())
    return bool(unseen_by_removers)


def cell_at(tables: Tables, address: Address) -> Versions:
    return tables.get(address.table, {}).get(address.row, {}).get(address.column, {})


def present_cells(tables: Tables) -> Iterator[tuple[Address, Versions]]:
    for table, rows in tables.items():
        for row, cells in rows.items():
            if not is_present(cells):
                continue
            for column, versions in cells.items():
                if column != REMOVED:
                    yield Address(table, row, column), versions


def applied(tables: Tables, edits: Iterable[Edit]) -> tuple[Tables, tuple[Edit, ...]]:
    """New tables, which share the untouched rows, and the edits with the versions that they really replaced."""
    tables = dict(tables)
    made = []
    copied = set()
    for address, old, new in edits:
        table, row, column = address
        if table not in copied:
            tables[table] = dict(tables.get(table, {}))
            copied.add(table)
        cells = tables[table][row] = dict(tables[table].get(row, {}))
        before = cells.get(column, {})
        made.append(Edit(address, {version: before[version] for version in old if version in before}, new))
        cells[column] = {version: value for version, value in before.items() if version not in old} | new
        if not cells[column]:
            del cells[column]
        if not cells:  # its adding was undone
            del tables[table][row]
    return tables, tuple(made)


def inverse(tables: Tables, change: Change) -> list[Edit]:
    """The edits that take the change back. A cell that someone has edited since is left as it is."""
    return [
        Edit(address, new, old)
        for address, old, new in change.edits
        if new.keys() <= cell_at(tables, address).keys() and (old or new)
    ]
