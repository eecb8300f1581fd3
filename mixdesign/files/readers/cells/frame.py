"""Reads a pandas DataFrame as a sheet. Its numbers stay numbers."""

import math
from numbers import Real
from typing import TYPE_CHECKING

from mixdesign.files.readers.cells.sheet import Cell, Sheet, cell_address, tidy_text
from mixdesign.problem import limits

if TYPE_CHECKING:
    import pandas as pd


def frame_sheet(frame: "pd.DataFrame") -> Sheet:
    shown = frame.iloc[: limits.MAX_TABLE_ROWS, : limits.MAX_TABLE_COLUMNS]
    lines = shown.astype(object).where(shown.notna(), None).to_numpy().tolist()
    # Columns that pandas merely numbered have no header.
    if list(frame.columns) != list(range(len(frame.columns))):
        titles = (title if isinstance(title, tuple) else (title,) for title in shown.columns)
        lines.insert(0, [" ".join(map(str, levels)) for levels in titles])
    rows = [[_cell(cell_address(row, at), value) for at, value in enumerate(line)] for row, line in enumerate(lines)]
    return Sheet(rows, is_too_long=len(frame) > limits.MAX_TABLE_ROWS)


def _cell(address: str, value: object) -> Cell:
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        return Cell(address, f"{float(value):.15g}", float(value))
    return Cell(address, "" if value is None else tidy_text(str(value)))
