"""A study's cells at one moment. They convert to a draft, and another draft converts to edits."""

import contextlib
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

from mixdesign.caching import cached_property
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.shelf_stock import ShelfStock
from mixdesign.studies.notebook import cells
from mixdesign.studies.notebook.cells import ADDED, REMOVED, Address, Change, Edit, Tables, Versions
from mixdesign.studies.notebook.layout import LISTS, ONLY, TABLES, Values, model_of, owners, values_of, without_blanks
from mixdesign.studies.project.project import Project

ORIGIN = "0"  # the version of what a study began with


@dataclass(frozen=True)
class Notebook:
    tables: Tables
    shelf: Mapping[str, ShelfStock] = field(default_factory=dict)  # as it was when these were read

    @classmethod
    def of(cls, draft: Draft) -> "Notebook":
        """The same draft always gives the same ids, since stored edits refer to them."""
        empty = cls({name: {} for name in TABLES})
        return empty.after(empty.edits_for(draft, ORIGIN))

    @classmethod
    def restored(cls, tables: Tables) -> "Notebook":
        """From stored cells, which may be older than some of today's tables."""
        return cls({name: {} for name in TABLES} | tables)

    def after(self, edits: Iterable[Edit]) -> "Notebook":
        return Notebook(cells.applied(self.tables, edits)[0], self.shelf)

    def cell(self, address: Address) -> Versions:
        return cells.cell_at(self.tables, address)

    def value(self, address: Address) -> Any:
        return cells.value_of(self.cell(address))

    def has(self, table: str, row: str) -> bool:
        return cells.is_present(self.tables[table].get(row, {}))

    def rows(self, table: str) -> list[str]:
        rows = [row for row, row_cells in self.tables[table].items() if cells.is_present(row_cells)]
        return sorted(rows, key=lambda row: self.number_of(row) or math.inf) if table == "runs" else rows

    def number_of(self, run: str) -> int:
        """0 if it has none."""
        return int(self.value(Address("runs", run, "number")) or 0)

    @cached_property
    def materials(self) -> set[str]:
        """The ids of the shelf's materials that the ingredients are taken from."""
        return {self.value(Address("ingredients", row, "material")) for row in self.rows("ingredients")} - {"", None}

    @cached_property
    def disputes(self) -> dict[Address, Versions]:
        """The cells that hold different values, with one version of each."""
        disputes = {}
        for address, versions in cells.present_cells(self.tables):
            if len(versions) > 1:
                rivals = cells.rivals(versions)
                if len(rivals) > 1:
                    disputes[address] = rivals
        return disputes

    @cached_property
    def parts(self) -> dict[str, dict[str, Any]]:
        """Each table's rows as the draft has them."""
        return {name: self._models(name, self.rows(name)) for name in TABLES}

    def _models(self, table: str, rows: Iterable[str]) -> dict[str, Any]:
        models = {}
        for row in rows:
            values = {column: cells.value_of(versions) for column, versions in self.tables[table][row].items()}
            with contextlib.suppress(ValidationError):  # it lacks a field that it cannot do without
                models[row] = model_of(TABLES[table], row, values)
        return models

    @cached_property
    def draft(self) -> Draft:
        lists = {table.field: list(self.parts[name].values()) for name, table in LISTS.items()}
        removed = self._models("ingredients", self.tables["ingredients"].keys() - self.parts["ingredients"].keys())
        study: Draft = self.parts["study"].get(ONLY, Draft())
        return study.changed(**lists, dropped=list(removed.values()), shelf=self.shelf)

    @cached_property
    def project(self) -> Project:
        return Project(self.draft)

    def writing(self, address: Address, value: Any, version: str) -> Edit:
        return Edit(address, self.cell(address), {version: value})

    def removing(self, table: str, row: str, version: str) -> Edit:
        return self.writing(Address(table, row, REMOVED), sorted(cells.versions_in(self.tables[table][row])), version)

    def edits_for(self, draft: Draft, version: str) -> tuple[Edit, ...]:
        """The fewest edits that turn this notebook's draft into `draft`."""
        edits = [edit for name in TABLES for edit in self._table_edits(name, draft, version)]
        for row in draft.dropped:
            if row.id not in self.tables["ingredients"]:
                values = self._new_values("ingredients", row.id, None, row) | {REMOVED: [version]}
                edits += [
                    Edit(Address("ingredients", row.id, key), {}, {version: value}) for key, value in values.items()
                ]
        return tuple(edits)

    def _table_edits(self, name: str, draft: Draft, version: str) -> Iterator[Edit]:
        had, wanted = self.parts[name], TABLES[name].rows_of(draft)
        for row, model in wanted.items():
            if had.get(row) != model:
                for column, value in self._new_values(name, row, had.get(row), model).items():
                    yield self.writing(Address(name, row, column), value, version)
        yield from (self.removing(name, row, version) for row in had if row not in wanted)

    def _new_values(self, name: str, row: str, was: Any, model: Any) -> Values:
        new = values_of(TABLES[name], model)
        row_cells = self.tables[name].get(row)
        if not row_cells:
            return {ADDED: True} | without_blanks(TABLES[name], new)
        if was is None:  # it comes back, with none of what it held
            return {column: None for column in row_cells if "/" in column} | new
        old = values_of(TABLES[name], was)
        cleared = {column: None for column in old if column not in new}
        changed = {column: value for column, value in new.items() if column not in old or old[column] != value}
        return cleared | changed

    def built_on(self, change: Change) -> Address | None:
        """A later value that would vanish with a row that the change added."""
        added = {edit.address[:2] for edit in change.edits if edit.address.column == ADDED and edit.new}
        if not added:
            return None
        left = cells.present_cells(self.after(cells.inverse(self.tables, change)).tables)
        return next((address for address, kept in left if any(kept.values()) and added & owners(address)), None)
