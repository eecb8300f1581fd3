"""Fields, choices and grids that are bound to cells. They return nothing: their edits come in at the next run."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from mixdesign.studies.notebook.cells import Address
from mixdesign.studies.notebook.layout import setting
from mixdesign.studies.notebook.sheets import GridLayout
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.live.parts import mount

Cell = Address | str  # a plain name is that of a setting of the study


class Option(NamedTuple):
    label: str
    value: Any
    caption: str = ""
    also: Mapping[str, Any] = {}  # what choosing it sets in other columns of the row


def _bound(part: str, workspace: Workspace, cell: Cell, width: int | None, **data: Any) -> None:
    address = cell if isinstance(cell, Address) else setting(cell)
    mount(part, (workspace.study_id, address), width or "stretch", study=workspace.study_id, address=address, **data)


def text(
    workspace: Workspace,
    label: str,
    cell: Cell,
    placeholder: str = "",
    explanation: str = "",
    width: int | None = None,
    lines: int = 1,
    inline: str = "",
) -> None:
    """With `inline`, a CSS width, the label stands to the left of a field so wide."""
    texts = {"label": label, "placeholder": placeholder, "explanation": explanation}
    _bound("text", workspace, cell, width, **texts, lines=lines, inline=inline)


def tick(workspace: Workspace, label: str, cell: Cell) -> None:
    _bound("tick", workspace, cell, None, label=label)


def choice(
    workspace: Workspace,
    label: str,
    cell: Cell,
    options: Sequence[Option],
    style: Literal["menu", "segments", "list"] = "menu",
    width: Any = None,
    **extras: Any,
) -> None:
    """`extras` are an `explanation`, `inline` as for text, and `otherwise`, the value that a blank cell stands for."""
    listed = [option._asdict() for option in options]
    _bound("choice", workspace, cell, width, label=label, options=listed, style=style, **extras)


def _described(workspace: Workspace, sheet: GridLayout, keys: Collection[str]) -> dict[str, Any]:
    """The sheet as the browser gets it. A worked-out text names its cell's versions, so that typing outdates it."""
    columns = []
    worked_out = {}
    for column in sheet.columns:
        if column.key not in keys:
            continue
        columns.append(column._replace(worked_out={})._asdict() | {"heading": column.heading})
        worked_out[column.key] = {
            row: [text, sorted(workspace.notebook.cell(Address(sheet.table, row, column.key)))]
            for row, text in column.worked_out.items()
        }
    return sheet._asdict() | {"columns": columns, "worked_out": worked_out}


def grid(workspace: Workspace, sheet: GridLayout, unfolded: Collection[str] = (), focus: Address | None = None) -> None:
    shown = {column.key for column in sheet.columns if not column.folded or column.key in unfolded}
    mount(
        "grid",
        (workspace.study_id, sheet.table),
        study=workspace.study_id,
        focus=focus,
        **_described(workspace, sheet, shown),
    )


def excerpt(workspace: Workspace, sheet: GridLayout, rows: Sequence[str], keys: Sequence[str]) -> None:
    """A grid of only these rows and columns, with the rows' names."""
    described = _described(workspace, sheet._replace(only=rows), ["name", *keys])
    mount("grid", (workspace.study_id, sheet.table, keys), study=workspace.study_id, **described)


def bench(workspace: Workspace, sheet: GridLayout, focus: Address | None = None) -> None:
    described = _described(workspace, sheet, [column.key for column in sheet.columns])
    mount("bench", workspace.study_id, study=workspace.study_id, focus=focus, **described)
