"""A study's cells at one moment, the draft that they spell, and the edits that would spell another."""

import contextlib
import secrets
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from mixdesign.caching import cached_property
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.lab import LabRun
from mixdesign.studies.notebook import cells
from mixdesign.studies.notebook.cells import ADDED, REMOVED, Address, Change, Edit, Tables, Versions
from mixdesign.studies.notebook.layout import ONLY, TABLES, Values, owners, part_of, values_of, without_blanks

ORIGIN = "0"  # the version of what a study began with


def new_row_id() -> str:
    return secrets.token_hex(6)


@dataclass(frozen=True)
class Notebook:
    tables: Tables

    @classmethod
    def of(cls, draft: Draft) -> "Notebook":
        """The same draft always gives the same ids, since stored edits refer to them."""
        tables: Tables = {name: {} for name in TABLES}
        for name, table in TABLES.items():
            for at, part in enumerate(table.parts_of(draft)):
                values = _first_values(name, part, ORIGIN)
                tables[name][table.id_of(part) if table.id_of else str(at)] = {
                    column: {ORIGIN: value} for column, value in values.items()
                }
        return cls(tables)

    def after(self, edits: Iterable[Edit]) -> "Notebook":
        return Notebook(cells.applied(self.tables, edits)[0])

    def cell(self, address: Address) -> Versions:
        return cells.cell_at(self.tables, address)

    def value(self, address: Address) -> Any:
        return cells.value_of(self.cell(address))

    def has(self, table: str, row: str) -> bool:
        return cells.is_present(self.tables[table].get(row, {}))

    def rows(self, table: str) -> list[str]:
        return [row for row, own in self.tables[table].items() if cells.is_present(own)]

    @cached_property
    def run_numbers(self) -> dict[str, int]:
        return {row: number for number, row in enumerate(self.tables["runs"], 1)}

    @cached_property
    def disputes(self) -> dict[Address, Versions]:
        """The cells that hold different values, with one version of each."""
        crowded = (each for each in cells.present_cells(self.tables) if len(each[1]) > 1)
        return {address: found for address, versions in crowded if len(found := cells.rivals(versions)) > 1}

    @cached_property
    def parts(self) -> dict[str, dict[str, Any]]:
        """Each table's rows as the draft has them. A run that was removed leaves its number vacant."""
        count = len(self.value(Address("lab", ONLY, "names")) or ())
        parts: dict[str, dict[str, Any]] = {name: {} for name in TABLES}
        for name, table in TABLES.items():
            for row, own in self.tables[name].items():
                if cells.is_present(own):
                    with contextlib.suppress(ValidationError):  # it lacks a field that it cannot do without
                        parts[name][row] = part_of(table, {key: cells.value_of(x) for key, x in own.items()}, count)
                elif table.part is LabRun:
                    parts[name][row] = LabRun.placeholder(count)
        return parts

    @cached_property
    def draft(self) -> Draft:
        parts = {name: list(rows.values()) for name, rows in self.parts.items()}
        confirmation = parts["confirmation"][-1] if parts["confirmation"] else None
        lab = parts["lab"][0].changed(runs=parts["runs"], confirmation=confirmation) if parts["lab"] else None
        lists = {name: parts[name] for name in ("factors", "responses", "own_designs")}
        study: Draft = self.parts["study"].get(ONLY, Draft())
        return study.changed(rows=parts["ingredients"], lab=lab, **lists)

    def writing(self, address: Address, value: Any, version: str) -> Edit:
        return Edit(address, self.cell(address), {version: value})

    def removing(self, table: str, row: str, version: str) -> Edit:
        return self.writing(Address(table, row, REMOVED), sorted(cells.versions_in(self.tables[table][row])), version)

    def edits_for(self, draft: Draft, version: str) -> tuple[Edit, ...]:
        """The fewest that make this notebook spell `draft`."""
        return tuple(edit for name in TABLES for edit in self._table_edits(name, draft, version))

    def _table_edits(self, name: str, draft: Draft, version: str) -> Iterator[Edit]:
        table, waiting = TABLES[name], dict(self.parts[name])
        unmatched = list(waiting)  # new rows can only go last, so rows are matched in order
        for part in table.parts_of(draft):
            candidates = list(waiting) if table.id_of else unmatched
            row = next((x for x in candidates if table.identity(waiting[x]) == table.identity(part)), None)
            del unmatched[: unmatched.index(row) + 1 if row in unmatched else None]
            was = None if row is None else waiting.pop(row)
            row = row or (table.id_of(part) if table.id_of else new_row_id())
            if was is not None and _is_vacant(part):
                yield from [self.removing(name, row, version)] if self.has(name, row) else []
            elif was != part:
                for column, value in self._new_values(name, row, was, part, version).items():
                    yield self.writing(Address(name, row, column), value, version)
        yield from (self.removing(name, row, version) for row in waiting if self.has(name, row))

    def _new_values(self, name: str, row: str, was: Any, part: Any, version: str) -> Values:
        if not (own := self.tables[name].get(row)):
            return _first_values(name, part, version)
        if was is None or _is_vacant(was):  # it comes back, with none of what it held
            return {key: None for key in own if "/" in key} | values_of(TABLES[name], part)
        old, new = values_of(TABLES[name], was), values_of(TABLES[name], part)
        return dict.fromkeys(key for key in old if key not in new) | {
            column: value for column, value in new.items() if column not in old or old[column] != value
        }

    def built_on(self, change: Change) -> Address | None:
        """A later value that would vanish with a row that the change added."""
        if not (added := {edit.address[:2] for edit in change.edits if edit.address.column == ADDED and edit.new}):
            return None
        left = cells.present_cells(self.after(cells.inverse(self.tables, change)).tables)
        return next((address for address, kept in left if any(kept.values()) and added & owners(address)), None)


def _is_vacant(part: Any) -> bool:
    return isinstance(part, LabRun) and part.vacant


def _first_values(name: str, part: Any, version: str) -> Values:
    if _is_vacant(part):
        return {ADDED: True, REMOVED: [version]}
    return {ADDED: True} | without_blanks(TABLES[name], values_of(TABLES[name], part))
