"""Describes cells and changes in words, for the history and for messages."""

from typing import Any

from mixdesign.problem import phrases
from mixdesign.studies.forms.rows import COLUMNS
from mixdesign.studies.notebook.cells import ADDED, REMOVED, Address, Change, Edit, Versions, value_of
from mixdesign.studies.notebook.layout import REFERENCES
from mixdesign.studies.notebook.notebook import Notebook

# Columns whose own names would not do.
NOUNS = {key: column.noun for key, column in COLUMNS.items()} | {
    "batch_size": "amount per run",
    "bounds_unit": "unit of the bounds",
    "weigh_to": "weighing step",
    "max_runs": "cap on runs",
    "reserve": "stock to keep back",
    "run_cost": "cost of a run",
    "share": "share of each run",
    "omit": "interactions to leave out",
    "include": "blends to include",
    "control/blend": "control's recipe",
    "control/name": "name of the control",
    "control/repeats": "runs of the control",
    "against_control": "comparison with the control",
    "classical": "choice of the classical design",
    "marked": "status",
    "material": "material on the shelf",
    "within": "margin of predictions",
    "difference": "difference that matters",
    "precise_share": "share of the allowed blends",
    "criteria": "criterion",
    "assurance": "chance of keeping the limits",
    "require/replicates": "required repeats",
    "require/lack_of_fit": "required blends to test the model",
    "require/max_leverage": "highest leverage",
    "blocks/size": "runs in a block",
    "blocks/count": "cap on blocks",
    "blocks/variance_ratio": "variance ratio",
    "blocks/same_blend": "one blend for each block",
    "excluded": "exclusion",
    "optional": "Optional tick",
    "balance": "Balance tick",
    "hard_to_change": "Hard to change tick",
    "low": "goal's low end",
    "high": "goal's high end",
    "lowest": "lowest possible value",
    "highest": "highest possible value",
    "detection_limit": "detection limit",
    "read_after": "time until the reading",
    "made_on": "date",
}
FACTOR_NOUNS = {"lower": "lowest setting", "upper": "highest setting"}
OWNERS = {
    "ingredients": "an ingredient",
    "factors": "a factor",
    "responses": "a response",
    "own_designs": "a design",
    "plans": "a plan",
    "confirmations": "a confirmation",
    "ledger": "an entry in the ledger",
    "borrowed": "a borrowed study",
    "study": "the study",
}
# What the study notes for itself, which would only clutter the history.
BOOKKEEPING = {
    "known_as",
    "runs_unit",
    "last_number",
    "number",
    "round",
    "batch",
    "uses_stock",
    "others",
    "table_schema",
    "weighed_in",
    "learns_from",
}
RECORDS = {"plans", "confirmations", "ledger", "borrowed"}


def owner(notebook: Notebook, table: str, row: str) -> str:
    """What a row is called, such as 'run 3' or 'Rye'."""
    if table == "runs":
        number = notebook.number_of(row)
        return f"run {number}" if number else "a run that was taken back"
    if table == "study":
        return OWNERS[table]
    name = notebook.value(Address(table, row, "label" if table in ("own_designs", "plans") else "name"))
    return f"{name or OWNERS[table]:.40}"


def place(notebook: Notebook, address: Address) -> str:
    """Such as 'Gloss in run 3' or 'the stock of Rye'."""
    table, row, column = address
    whose = owner(notebook, table, row)
    field, _, key = column.partition("/")
    if field == "contents":
        return f"{key:.40} of {whose}"
    if table == "runs" and field in REFERENCES:
        kind = {"amounts": "the planned ", "actual": "the weighed ", "lots": "the lot of "}.get(field, "")
        return f"{kind}{owner(notebook, REFERENCES[field], key)} in {whose}"
    nouns = (NOUNS | FACTOR_NOUNS) if table == "factors" else NOUNS
    noun = nouns.get(column, column.replace("_", " "))
    return f"the {noun}" if table == "study" and column not in ("name", "unit") else f"the {noun} of {whose}"


def value_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict) and "points" in value:
        return phrases.count(sum(point.get("replicates", 1) for point in value["points"]), "run")
    if isinstance(value, dict):
        return str(value.get("label", "…")) if value else ""
    if isinstance(value, list):
        return ", ".join(" × ".join(item) if isinstance(item, list) else value_text(item) for item in value)
    return "" if value is None else str(value)


def quoted(value: Any) -> str:
    text = " ".join(value_text(value).split())
    if not text:
        return "nothing"
    return f"'{text[:60]}…'" if len(text) > 60 else f"'{text}'"


def _is_worth_saying(edit: Edit) -> bool:
    table, _, column = edit.address
    if column in (ADDED, REMOVED):
        return table != "ledger"
    if column in BOOKKEEPING or table in RECORDS:
        return False
    return (value_of(edit.old) or None) != (value_of(edit.new) or None)


def _versions_text(versions: Versions) -> str:
    return " | ".join(dict.fromkeys(map(value_text, versions.values())))


def lines(notebook: Notebook, change: Change) -> list[tuple[str, str, str]]:
    """Each place that the change edited, with the old and the new value."""
    described = []
    for address, old, new in filter(_is_worth_saying, change.edits):
        if address.column in (ADDED, REMOVED):
            # An edit without a new version undoes the adding or the removal.
            arrives = bool(new) if address.column == ADDED else not new
            described.append((owner(notebook, address.table, address.row), "", "added" if arrives else "removed"))
        else:
            described.append((place(notebook, address), _versions_text(old), _versions_text(new)))
    return described


def summary(notebook: Notebook, change: Change) -> str:
    edits = [edit for edit in change.edits if edit.address.column != ADDED]
    if change.label or not edits:
        return change.label or "Added a row"
    for address, _, new in change.edits:
        if address.column == ADDED and new and address.table not in RECORDS:
            name = next((value_of(edit.new) for edit in edits if edit.address == address._replace(column="name")), None)
            return f"Added {name:.40}" if name else f"Added {owner(notebook, *address[:2])}"
    address, old, new = next(filter(_is_worth_saying, edits), edits[0])
    if address.column == REMOVED:
        return f"Removed {owner(notebook, *address[:2])}"
    was = f", from {quoted(value_of(old))}" if value_of(old) else ""
    return f"Set {place(notebook, address)} to {quoted(value_of(new))}{was}"
