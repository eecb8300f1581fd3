"""Reads the cells of the old layout.

There, a `lab` listed the ingredients' names, and a run had its amounts by their places in that list.
A run's number was its place in its table, where a removed row stayed. The runs already made, the chosen design and a
confirmation's results stood apart from that table.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.notebook.cells import ADDED, REMOVED, Cells, Edit, Tables, applied, is_present, value_of
from mixdesign.studies.notebook.layout import ONLY, Values
from mixdesign.studies.notebook.notebook import ORIGIN, Notebook

OLD_FIELDS = ("done", "chosen", "lab")


def form_of(stored: Mapping[str, Any]) -> Draft:
    """All of an old draft that is still laid out as it was."""
    return Draft.model_validate({field: value for field, value in stored.items() if field not in OLD_FIELDS})


def tables_of(stored: Mapping[str, Any]) -> Tables:
    """The tables that an old draft began with. Stored edits refer to its rows by their places."""
    tables = dict(Notebook.of(form_of(stored)).tables)
    lab = stored.get("lab") or {}
    apart = {field: stored[field] for field in ("done", "chosen") if stored.get(field)}
    tables["study"] = {ONLY: tables["study"][ONLY] | _cells(apart)}
    tables["lab"] = {ONLY: _cells(lab | {"runs": None, "confirmation": None})} if lab else {}
    tables["runs"] = {str(at): _run_cells(run) for at, run in enumerate(lab.get("runs", ()))}
    tables["confirmation"] = {}
    if confirmation := lab.get("confirmation"):
        results = enumerate(confirmation.get("results", ()))
        typed = {f"results/{at}/{key}": text for at, readings in results for key, text in readings.items()}
        tables["confirmation"]["0"] = _cells(confirmation | {"results": None} | typed)
    return tables


def _cells(values: Values) -> Cells:
    return {column: {ORIGIN: value} for column, value in ({ADDED: True} | values).items() if value is not None}


def _run_cells(run: Mapping[str, Any]) -> Cells:
    if run.get("vacant"):
        return _cells({REMOVED: [ORIGIN]})
    plan = run.get("planned") or run["amounts"]
    values = {field: run[field] for field in ("excluded", "note", "block") if run.get(field)}
    values |= {f"amounts/{at}": text for at, text in enumerate(plan)}
    for at, text in enumerate(run["amounts"]):
        if at >= len(plan) or text != plan[at]:
            values[f"weighed/{at}"] = text
    for field in ("values", "settings"):
        values |= {f"{field}/{key}": text for key, text in run.get(field, {}).items()}
    return _cells(values | {"uses_stock": run.get("uses_stock", True)})


def values_in(cells: Cells) -> Values:
    return {column: value_of(versions) for column, versions in cells.items()}


def present_values(tables: Tables, table: str, row: str) -> Values:
    """Empty if there is no such row."""
    cells = tables[table].get(row, {})
    return values_in(cells) if is_present(cells) else {}


def entries_of(values: Values, field: str) -> dict[str, Any]:
    """The values of cells such as 'values/gloss', by what follows the field."""
    start = f"{field}/"
    return {
        key.removeprefix(start): value for key, value in values.items() if key.startswith(start) and value is not None
    }


def order_after(order: Iterable[str], tables: Tables, edits: Iterable[Edit]) -> list[str]:
    """The order of the runs' rows, where `tables` have the edits. An undone row gave up its place only if last."""
    rows = list(dict.fromkeys([*order, *(edit.address.row for edit in edits if edit.address.table == "runs")]))
    while rows and rows[-1] not in tables["runs"]:
        rows.pop()
    return rows


def order_on_opening(tables: Tables, edits: list[Edit]) -> list[str]:
    """A study was opened by applying all its later edits at once."""
    return order_after(tables["runs"], applied(tables, edits)[0], edits)
