"""Maps a draft's fields to the notebook's tables and cells, and back."""

import json
from functools import cache
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from mixdesign.studies.forms.borrowed import Borrowed
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.entries import Blends, FormModel
from mixdesign.studies.forms.process import FactorRow
from mixdesign.studies.forms.responses import ResponseForm
from mixdesign.studies.forms.rows import IngredientRow
from mixdesign.studies.forms.runs import REST_ID, Confirmation, Plan, Run
from mixdesign.studies.ledger import LedgerEntry
from mixdesign.studies.notebook.cells import ADDED, REMOVED, Address

ONLY = "0"  # the id of the row in a table that has just one
Values = dict[str, Any]  # one row's, by column


class TableLayout(NamedTuple):
    model: type[FormModel]  # of one row
    field: str = ""  # of the draft, which lists its rows
    spread: tuple[str, ...] = ()  # fields whose entries are cells, such as 'values/gloss'
    apart: frozenset[str] = frozenset({"id"})  # fields that are not among its columns

    def rows_of(self, draft: Draft) -> dict[str, Any]:
        """The draft's rows of this table, by their ids."""
        if self.model is Draft:
            return {ONLY: draft}
        rows = getattr(draft, self.field)
        if self.model is ResponseForm:
            return {row.key: row for row in rows}
        return {row.id: row for row in rows}


LISTS = {
    "ingredients": TableLayout(IngredientRow, "rows", ("contents",)),
    "factors": TableLayout(FactorRow, "factors"),
    "responses": TableLayout(ResponseForm, "responses"),
    "own_designs": TableLayout(Blends, "own_designs"),
    "runs": TableLayout(Run, "runs", ("amounts", "actual", "values", "settings", "lots")),
    "plans": TableLayout(Plan, "plans"),
    "confirmations": TableLayout(Confirmation, "confirmations"),
    "ledger": TableLayout(LedgerEntry, "ledger"),
    "borrowed": TableLayout(Borrowed, "borrowed"),
}
_LISTED = frozenset({"dropped", "shelf", *(table.field for table in LISTS.values())})
TABLES = {"study": TableLayout(Draft, spread=("require", "blocks", "control"), apart=_LISTED), **LISTS}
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


def values_of(table: TableLayout, model: FormModel) -> Values:
    values = json.loads(model.model_dump_json(exclude=set(table.apart)))
    for field in table.spread:
        values |= {f"{field}/{key}": value for key, value in values.pop(field).items()}
    return values


def without_blanks(table: TableLayout, values: Values) -> Values:
    """A row needs no cell for a field that is blank by default."""
    blank = _blank_defaults(table.model)
    return {column: value for column, value in values.items() if value or column not in blank}


@cache
def _blank_defaults(model: type[FormModel]) -> set[str]:
    return {name for name, field in model.model_fields.items() if not field.default}


def model_of(table: TableLayout, row: str, values: Values) -> FormModel:
    """The reverse of `values_of`."""
    fields: dict[str, Any] = {field: {} for field in table.spread} | {"id": row}
    for column, value in values.items():
        field, _, key = column.partition("/")
        if not key:
            fields[field] = value
        elif value:
            fields[field][key] = value
    return table.model(**fields)


def owners(address: Address) -> set[tuple[str, str]]:
    """The rows without which a cell would not be seen."""
    rows = {(address.table, address.row)}
    field, _, key = address.column.partition("/")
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
    table = TABLES[address.table]
    field, *keys = address.column.split("/")
    if address.column in (ADDED, REMOVED):
        return _adapter(bool if address.column == ADDED else list[str])
    has_key = bool(keys and keys[0])
    if field in table.apart or (field in table.spread and not has_key):
        raise KeyError(field)
    fields: Any = table.model.model_fields
    if field not in table.spread:
        return _adapter(fields[address.column].annotation)
    if table.model is Draft:
        return _adapter(fields[field].annotation.model_fields["/".join(keys)].annotation)
    return _adapter(str | None)


@cache
def _adapter(annotation: Any) -> TypeAdapter[Any]:
    return TypeAdapter(annotation)
