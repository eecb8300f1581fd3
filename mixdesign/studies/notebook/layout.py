"""Which cells a draft is made of."""

import json
from functools import cache
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from mixdesign.studies.forms.borrowed import Borrowed
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.entries import Blends, FormModel
from mixdesign.studies.forms.process import FactorRow
from mixdesign.studies.forms.responses import ResponseForm
from mixdesign.studies.forms.rows import Row
from mixdesign.studies.forms.runs import REST_ID, Confirmation, Plan, Run
from mixdesign.studies.ledger import LedgerEntry
from mixdesign.studies.notebook.cells import ADDED, REMOVED, Address

ONLY = "0"  # the id of the row in a table that has just one
Values = dict[str, Any]  # one row's, by column


class Table(NamedTuple):
    part: type[FormModel]
    field: str = ""  # of the draft, which lists its rows
    spread: tuple[str, ...] = ()  # fields whose entries are cells, such as 'values/gloss'
    apart: frozenset[str] = frozenset({"id"})  # fields that are not among its columns

    def rows_of(self, draft: Draft) -> dict[str, Any]:
        """By their ids."""
        if self.part is Draft:
            return {ONLY: draft}
        return {row.key if self.part is ResponseForm else row.id: row for row in getattr(draft, self.field)}


LISTS = {
    "ingredients": Table(Row, "rows", ("contents",)),
    "factors": Table(FactorRow, "factors"),
    "responses": Table(ResponseForm, "responses"),
    "own_designs": Table(Blends, "own_designs"),
    "runs": Table(Run, "runs", ("amounts", "actual", "values", "settings", "lots")),
    "plans": Table(Plan, "plans"),
    "confirmations": Table(Confirmation, "confirmations"),
    "ledger": Table(LedgerEntry, "ledger"),
    "borrowed": Table(Borrowed, "borrowed"),
}
_LISTED = frozenset({"dropped", "shelf", *(table.field for table in LISTS.values())})
TABLES = {"study": Table(Draft, spread=("require", "blocks", "control"), apart=_LISTED), **LISTS}
# The tables whose rows a run's cells refer to.
REFERENCES = {
    "amounts": "ingredients",
    "actual": "ingredients",
    "settings": "factors",
    "values": "responses",
    "lots": "ingredients",
}


def setting(column: str) -> Address:
    return Address("study", ONLY, column)


def values_of(table: Table, part: FormModel) -> Values:
    values = json.loads(part.model_dump_json(exclude=set(table.apart)))
    for field in table.spread:
        values |= {f"{field}/{key}": value for key, value in values.pop(field).items()}
    return values


def without_blanks(table: Table, values: Values) -> Values:
    """A row needs no cell for a field that is blank by default."""
    blank = _blank_defaults(table.part)
    return {column: x for column, x in values.items() if x or column not in blank}


@cache
def _blank_defaults(part: type[FormModel]) -> set[str]:
    return {name for name, field in part.model_fields.items() if not field.default}


def part_of(table: Table, row: str, values: Values) -> FormModel:
    """The reverse of `values_of`."""
    fields: dict[str, Any] = {field: {} for field in table.spread} | {"id": row}
    for column, value in values.items():
        field, _, key = column.partition("/")
        if not key:
            fields[field] = value
        elif value:
            fields[field][key] = value
    return table.part(**fields)


def owners(address: Address) -> set[tuple[str, str]]:
    """The rows without which a cell would not be seen."""
    rows, (field, _, key) = {(address.table, address.row)}, address.column.partition("/")
    if address.table == "runs" and field in REFERENCES and key != REST_ID:
        rows.add((REFERENCES[field], key))
    return rows


def check(address: Address, value: Any) -> None:
    """Raises ValueError for what no such cell can hold, which once stored would keep the study from opening."""
    try:
        _type_of(address).validate_python(value)
        json.dumps([address, value], ensure_ascii=False, allow_nan=False).encode()
    except (KeyError, TypeError) as error:
        raise ValueError(f"There is no cell {address}") from error


def _type_of(address: Address) -> TypeAdapter[Any]:
    table, (field, *keys) = TABLES[address.table], address.column.split("/")
    if address.column in (ADDED, REMOVED):
        return _adapter(bool if address.column == ADDED else list[str])
    if field in table.apart or (field in table.spread and not any(keys[:1])):
        raise KeyError(field)
    fields: Any = table.part.model_fields
    if field not in table.spread:
        return _adapter(fields[address.column].annotation)
    if table.part is Draft:
        return _adapter(fields[field].annotation.model_fields["/".join(keys)].annotation)
    return _adapter(str | None)


@cache
def _adapter(annotation: Any) -> TypeAdapter[Any]:
    return TypeAdapter(annotation)
