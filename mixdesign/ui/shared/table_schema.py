"""A table as it was found, with a picker for its sheet, its scale and the role of each column."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol

import streamlit as st

from mixdesign.files.readers.cells.grid import Grid
from mixdesign.files.readers.cells.schema import IGNORE, Schema
from mixdesign.files.readers.source import Source
from mixdesign.problem.options import Scale
from mixdesign.ui.shared import widgets

ROWS_SHOWN, WIDTH = 4, 150


class Survey(Protocol):
    @property
    def grid(self) -> Grid: ...

    @property
    def roles(self) -> Sequence[str | None]: ...


def choose_schema(
    source: Source, survey: Callable[[Schema], Survey], roles: Sequence[str], scales: Sequence[Scale], key: str
) -> Schema:
    """Each picker starts at the guess. The schema holds only what the user changed."""
    key = f"{key}-{hashlib.sha256(source.data).hexdigest()[:12]}"
    schema = Schema(option=None)
    found = survey(schema)
    with st.container(horizontal=True):
        if len(names := found.grid.sheet_names) > 1:
            sheet = st.selectbox(
                "Sheet", names, names.index(found.grid.sheet.name), key=f"{key}-sheet", width=2 * WIDTH
            )
            if sheet != found.grid.sheet.name:
                found = survey(schema := replace(schema, sheet=sheet))
        scale = st.selectbox(
            "Scale", scales, None, placeholder="as the table says", key=f"{key}-scale", width=2 * WIDTH
        )
    grid, options = found.grid, list(dict.fromkeys([*roles, IGNORE]))
    changed: dict[str | int, str] = {}
    with st.container(horizontal=True, border=True):
        for at, guess in enumerate(found.roles):
            cells = [cell.text for cell in grid.column(at)]
            if not (grid.header[at].text or any(cells)):
                continue
            with st.container(width=WIDTH, gap="xsmall"):
                role = st.selectbox(
                    widgets.plain(f"{grid.title(at):.40}"),
                    options,
                    options.index(guess) if guess in options else None,
                    placeholder="What is it?",
                    key=f"{key}-{schema.sheet}-{options}-{at}",
                )
                st.text(
                    "\n".join([f"{text:.16}" or "·" for text in cells[:ROWS_SHOWN]] + ["…"] * (len(cells) > ROWS_SHOWN))
                )
            changed |= {at + 1: role} if role not in (None, guess) else {}
    return replace(schema, columns=changed, scale=scale)
