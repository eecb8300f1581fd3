"""Rewrites an old study's history in today's cells. Each change keeps its id, label and author, and can be undone."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.notebook.cells import (
    ADDED,
    REMOVED,
    Address,
    Change,
    Edit,
    Tables,
    Versions,
    applied,
    cell_at,
    inverse,
    is_present,
)
from mixdesign.studies.notebook.layout import ONLY, setting
from mixdesign.studies.notebook.notebook import Notebook
from mixdesign.studies.storage.journal import Journal
from mixdesign.studies.storage.upgrade import old_cells
from mixdesign.studies.storage.upgrade.conversion import Converter

TYPED_IN_RUNS = ("values", "weighed", "settings", "note", "block", "excluded")


def upgrade_database(db: sqlite3.Connection) -> None:
    for study, stored in db.execute("SELECT id, draft FROM studies").fetchall():
        journal = Journal(db, study)
        entries = journal.entries()
        with journal.decoding():
            old_origin = json.loads(stored)
            snapshot = db.execute("SELECT revision, cells FROM snapshots WHERE study_id = ?", (study,)).fetchone()
            since, tables = (snapshot[0], json.loads(snapshot[1])) if snapshot else (0, old_cells.tables_of(old_origin))
            later = [edit for entry in entries if entry.revision > since for edit in entry.change.edits]
            order = old_cells.order_on_opening(tables, later)
            origin, changes = upgraded(old_origin, [entry.change for entry in entries], order)
        journal.replace_history(
            origin, {entry.revision: change.edits for entry, change in zip(entries, changes, strict=True)}
        )


def upgraded(
    old_origin: Mapping[str, Any], changes: Sequence[Change] = (), order: Sequence[str] = ()
) -> tuple[Draft, list[Change]]:
    """`order` is that of the runs' rows at the end, which gave them their numbers."""
    translator = _Translator(old_origin, {row: number for number, row in enumerate(order, 1)})
    return translator.origin, [translator.translated(change, is_last=change is changes[-1]) for change in changes]


class _Translator:
    """What people typed is copied with its versions, so that disputes stay. The rest is converted from the whole."""

    def __init__(self, old_origin: Mapping[str, Any], numbers: Mapping[str, int]) -> None:
        self._old = Converter(old_cells.tables_of(old_origin), numbers)
        draft = self._old.converted(old_cells.form_of(old_origin))
        self.origin = draft.changed(
            include=self._old.with_todays_names(dict(draft.include)) if draft.include else None,
            own_designs=[self._old.with_todays_names(dict(design)) for design in draft.own_designs],
        )
        self._notebook = Notebook.of(self.origin)
        self._done: dict[str, Change] = {}
        self._touched: dict[Address, None] = {}

    def translated(self, change: Change, *, is_last: bool) -> Change:
        old_before = self._old.tables
        before = self._notebook
        self._touched = {}
        old, _ = applied(old_before, change.edits)
        self._old.advance(old, change.edits, begins_a_round=bool(change.label) and "profiler" not in change.label)
        if change.undoes in self._done:
            self._apply(inverse(before.tables, self._done[change.undoes]))
        addresses = [edit.address for edit in change.edits]
        self._apply(self._copy(address, address) for address in addresses if _is_laid_out_as_before(address))
        if is_last or not all(_is_plain(address, old_before, old) for address in addresses):
            self._apply(self._notebook.edits_for(self._old.converted(self._notebook.draft), change.id))
            self._apply(list(self._renamings()))
        self._apply(self._copies_into_runs(addresses))
        edits = (_difference(address, before.cell(address), self._notebook.cell(address)) for address in self._touched)
        self._done[change.id] = change._replace(edits=tuple(edit for edit in edits if edit.old or edit.new))
        return self._done[change.id]

    def _apply(self, edits: Iterable[Edit]) -> None:
        if listed := list(edits):
            self._notebook = self._notebook.after(listed)
            self._touched |= dict.fromkeys(edit.address for edit in listed)

    def _copy(self, old: Address, new: Address) -> Edit:
        return Edit(new, self._notebook.cell(new), cell_at(self._old.tables, old))

    def _copies_into_runs(self, addresses: Iterable[Address]) -> Iterator[Edit]:
        for address in addresses:
            if place := self._place_in_runs(address):
                yield self._copy(address, place)

    def _place_in_runs(self, address: Address) -> Address | None:
        """Where today's table of runs has what was typed in this old cell, if anywhere."""
        table, row, column = address
        field, _, key = column.partition("/")
        if table == "confirmation" and field == "results" and is_present(self._old.tables[table].get(row, {})):
            at, _, key = key.partition("/")
            row = self._old.confirmation_rows(row)[int(at)]
            column = f"values/{key}"
        elif table != "runs" or field not in TYPED_IN_RUNS or not is_present(self._old.tables[table].get(row, {})):
            return None
        elif field == "weighed":
            ingredient = "".join(self._old.columns[int(key) : int(key) + 1])  # empty beyond the last column
            column = f"actual/{ingredient}" if ingredient else ""
        elif field == "settings":
            factor = self._old.setting_ids(row).get(key, "")
            column = f"settings/{factor}" if factor else ""
        return Address("runs", row, column) if column and self._notebook.has("runs", row) else None

    def _renamings(self) -> Iterator[Edit]:
        """Blends followed a new name by its place. They get it now, under the versions that they have."""
        rename = self._old.with_todays_names
        address = setting("include")
        cell = self._notebook.cell(address)
        yield Edit(address, cell, {version: rename(blends) if blends else blends for version, blends in cell.items()})
        for row in self._notebook.rows("own_designs"):
            for field in ("names", "factors"):
                address = Address("own_designs", row, field)
                cell = self._notebook.cell(address)
                yield Edit(address, cell, {version: rename({field: names})[field] for version, names in cell.items()})


def _is_laid_out_as_before(address: Address) -> bool:
    is_old_field = address[:2] == ("study", ONLY) and address.column in old_cells.OLD_FIELDS
    return not is_old_field and address.table not in ("lab", "runs", "confirmation")


def _is_plain(address: Address, before: Tables, after: Tables) -> bool:
    """Whether it is a value that changes nothing but its own cell."""
    table, row, column = address
    if is_present(before.get(table, {}).get(row, {})) != is_present(after[table].get(row, {})):
        return False
    if table == "runs":
        return column.partition("/")[0] in TYPED_IN_RUNS
    return table in ("ingredients", "factors", "responses") and column not in ("name", ADDED, REMOVED)


def _difference(address: Address, before: Versions, after: Versions) -> Edit:
    gone = {version: value for version, value in before.items() if version not in after or after[version] != value}
    come = {version: value for version, value in after.items() if version not in before or before[version] != value}
    return Edit(address, gone, come)
