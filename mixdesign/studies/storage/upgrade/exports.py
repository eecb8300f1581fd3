"""Upgrades an export of format 1 that has a history. Someone may have edited the final draft in the file."""

from collections.abc import Mapping
from typing import Any

from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.notebook.cells import Change, Tables, applied
from mixdesign.studies.notebook.layout import TABLES, Values
from mixdesign.studies.notebook.notebook import Notebook
from mixdesign.studies.storage.upgrade import old_cells
from mixdesign.studies.storage.upgrade.history import upgraded


def upgraded_export(
    old_origin: Mapping[str, Any], old_changes: list[Change], old_draft: Mapping[str, Any]
) -> tuple[Draft, list[Change], Draft]:
    """The origin, the changes and the draft."""
    edits = [edit for change in old_changes for edit in change.edits]
    first = old_cells.tables_of(old_origin)
    order = old_cells.order_on_opening(first, edits)
    stated = old_cells.tables_of(old_draft)
    origin, changes = upgraded(old_origin, old_changes, order if len(order) == len(stated["runs"]) else ())
    last, _ = applied(first, edits)
    if _typed(last) != _typed(stated):
        edited_draft, _ = upgraded(old_draft)
        return origin, changes, edited_draft
    return origin, changes, Notebook.of(origin).after(edit for change in changes for edit in change.edits).draft


def _typed(tables: Tables) -> list[Any]:
    """What people entered, without the ids that only the history knows."""
    form = Notebook({name: {} if name == "runs" else tables[name] for name in TABLES}).draft
    ids = {field: {"__all__": {"id"}} for field in ("rows", "factors", "own_designs")}
    runs = []
    for row in tables["runs"]:
        values = old_cells.present_values(tables, "runs", row)
        if not values:
            continue
        amounts = _filled(values, "amounts") | _filled(values, "weighed")
        remarks = [values.get(field) or None for field in ("note", "block", "excluded")]
        runs.append([amounts, _filled(values, "values"), _filled(values, "settings"), remarks])
    return [form.model_dump(exclude=ids), runs]


def _filled(values: Values, field: str) -> dict[str, str]:
    return {key: text for key, text in old_cells.entries_of(values, field).items() if text}
