"""Which cells a draft is made of."""

import json
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from mixdesign.problem.fields import name_key
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.entries import Blends, Part
from mixdesign.studies.forms.lab import CONFIRMATION_RUNS, Confirmation, Lab, LabRun, ResponseForm
from mixdesign.studies.forms.process import FactorRow
from mixdesign.studies.forms.rows import Row
from mixdesign.studies.notebook.cells import ADDED, REMOVED, Address

ONLY = "0"  # the id of the row in a table that has just one
Values = dict[str, Any]  # one row's, by column


class Table(NamedTuple):
    part: type[Part]
    parts_of: Callable[[Draft], Sequence[Any]]
    identity: Callable[[Any], object] = lambda _: None  # tells which row a part of a rewritten draft was
    spread: Mapping[str, int] = {}  # fields whose entries are cells, such as 'values/gloss', and how deep these lie
    apart: frozenset[str] = frozenset()  # fields that are not among its columns
    id_of: Callable[[Any], str] | None = None  # where two people who add the same thing must get one row


TABLES = {
    "study": Table(
        Draft,
        lambda draft: [draft],
        spread={"require": 1, "blocks": 1},
        apart=frozenset({"rows", "factors", "responses", "own_designs", "lab"}),
        id_of=lambda _: ONLY,
    ),
    "ingredients": Table(Row, lambda draft: draft.rows, lambda row: name_key(row.name), spread={"contents": 1}),
    "factors": Table(FactorRow, lambda draft: draft.factors, lambda row: name_key(row.name)),
    "responses": Table(ResponseForm, lambda draft: draft.responses, lambda form: form.key, id_of=lambda form: form.key),
    "own_designs": Table(Blends, lambda draft: draft.own_designs, lambda design: design.label),
    "lab": Table(
        Lab,
        lambda draft: [draft.lab] if draft.lab else [],
        apart=frozenset({"runs", "confirmation"}),
        id_of=lambda _: ONLY,
    ),
    # The cells 'amounts/…' hold the plan, and 'weighed/…' what was weighed instead.
    "runs": Table(
        LabRun,
        lambda draft: draft.lab.runs if draft.lab else [],
        spread={"amounts": 1, "weighed": 1, "values": 1, "settings": 1},
        apart=frozenset({"planned", "vacant"}),
    ),
    "confirmation": Table(
        Confirmation,
        lambda draft: [draft.lab.confirmation] if draft.lab and draft.lab.confirmation else [],
        lambda confirmation: confirmation.changed(results=()),
        spread={"results": 2},
    ),
}


def setting(column: str) -> Address:
    return Address("study", ONLY, column)


def values_of(table: Table, part: Part) -> Values:
    values = json.loads(part.model_dump_json(exclude=set(table.apart)))
    if isinstance(part, LabRun) and part.planned:
        plan = values["amounts"] = part.planned
        values["weighed"] = {at: text for at, text in enumerate(part.amounts) if (text,) != plan[at : at + 1]}
    for field, depth in table.spread.items():
        values |= _spread(field, values.pop(field, {}), depth)
    return values


def _spread(column: str, value: Any, depth: int) -> Values:
    if not depth:
        return {column: value}
    entries = value.items() if isinstance(value, dict) else enumerate(value)
    return {name: x for key, inner in entries for name, x in _spread(f"{column}/{key}", inner, depth - 1).items()}


def without_blanks(table: Table, values: Values) -> Values:
    """A row needs no cell for a field that is blank by default."""
    blank = _blank_defaults(table.part)
    return {column: x for column, x in values.items() if x or column not in blank}


@cache
def _blank_defaults(part: type[Part]) -> set[str]:
    return {name for name, field in part.model_fields.items() if not field.default}


def part_of(table: Table, values: Values, ingredients: int) -> Part:
    """The reverse of `values_of`. A run gets an amount for each of so many ingredients."""
    fields: dict[str, Any] = {field: {} for field in table.spread}
    for column, value in values.items():
        field, _, key = column.partition("/")
        if not key:
            fields[field] = value
        elif value or (value is not None and field == "settings"):  # settings are also known by their position
            fields[field][key] = value
    if table.part is LabRun:
        plan = [fields["amounts"].get(str(at), "") for at in range(ingredients)]
        amounts = [fields["weighed"].get(str(at), planned) for at, planned in enumerate(plan)]
        fields |= {"amounts": amounts, "planned": () if amounts == plan else plan}
    elif table.part is Confirmation:
        results = [(*place.split("/", 1), text) for place, text in fields["results"].items()]
        fields["results"] = [
            {key: text for run, key, text in results if run == str(at)} for at in range(CONFIRMATION_RUNS)
        ]
    return table.part(**fields)


def owners(address: Address) -> set[tuple[str, str]]:
    """The rows without which a cell would not be seen."""
    rows, (field, _, key) = {(address.table, address.row)}, address.column.partition("/")
    if address.table in ("runs", "confirmation"):
        rows.add(("lab", ONLY))
    if field in ("values", "results"):
        rows.add(("responses", key if field == "values" else key.partition("/")[2]))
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
    if field in table.apart or len(keys) < table.spread.get(field, 0) or not all(keys[:2]):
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
