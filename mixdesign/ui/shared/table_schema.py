"""A table as it stands, with what was made of it. A click corrects any part of that."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, Protocol, TypeVar

import pandas as pd
import streamlit as st

from mixdesign.files.readers.cells.delimited import SEPARATORS
from mixdesign.files.readers.cells.grid import Grid
from mixdesign.files.readers.cells.opening import sheets_of
from mixdesign.files.readers.cells.schema import IGNORE, Schema
from mixdesign.files.readers.cells.sheet import Sheet, column_letters, row_key, texts
from mixdesign.files.readers.source import ENCODINGS, Source
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import Layout, Scale
from mixdesign.ui.frame.internals import Container
from mixdesign.ui.shared import widgets

WIDTH = 150
FIRST_ROWS, MOST_ROWS = 8, 500  # that can be the header, and that are shown
LAYOUTS: dict[Layout, str] = {"rows": "A row", "columns": "A column", "long": "A row for each ingredient"}
HEADER_STYLE = "background-color: rgba(0, 128, 128, 0.2); font-weight: bold"
LEFT_OUT_STYLE = "color: rgba(128, 128, 128, 0.5)"


class SurveyedTable(Protocol):
    @property
    def grid(self) -> Grid: ...

    @property
    def roles(self) -> Sequence[str | None]: ...


AnySurvey = TypeVar("AnySurvey", bound=SurveyedTable)


class SchemaEditor:
    """Each picker starts at the suggestion. The schema holds only what it began with, and what the user changed."""

    def __init__(self, source: Source, key: str, start: Callable[[], Schema] = lambda: Schema(option=None)) -> None:
        self.source, self.key = source, f"{key}-{hashlib.sha256(source.data).hexdigest()[:12]}"
        if self.key not in st.session_state:
            st.session_state[self.key] = start()

    @property
    def schema(self) -> Schema:
        schema: Schema = st.session_state[self.key]
        return schema

    def change(self, **changes: Any) -> None:
        st.session_state[self.key] = replace(self.schema, **changes)

    def widget_key(self, name: str) -> str:
        """A widget starts afresh whenever the schema has changed."""
        return f"{self.key}-{name}-{hashlib.sha256(ascii(self.schema).encode()).hexdigest()[:12]}"

    def give_roles(self, survey: SurveyedTable, roles: Mapping[int, str]) -> None:
        """By position. The sheet and the layout then stay as they are, since the positions depend on them."""
        said = {at + 1: role for at, role in roles.items()}
        sheet, layout = survey.grid.sheet.name or None, _layout_of(survey)
        self.change(columns={**self.schema.columns, **said}, sheet=sheet, layout=layout)

    def arrangement(
        self, survey: Callable[[Schema], AnySurvey], scales: Sequence[Scale], *, of_runs: bool = True
    ) -> AnySurvey:
        """The pickers and the sheet are shown even if the table cannot be read as it is now said to be."""
        try:
            found = survey(self.schema)
        except ProblemError:
            self._show(None, scales, of_runs)
            raise
        self._show(found, scales, of_runs)
        return found

    def _show(self, found: SurveyedTable | None, scales: Sequence[Scale], of_runs: bool) -> None:
        schema = self.schema
        sheet, names = _opened(
            self.source, found.grid.sheet.name or None if found else schema.sheet, schema.separator, schema.encoding
        )
        layout = _layout_of(found) if found else schema.layout
        afresh: dict[str, Any] = {"columns": {}, "header_row": None, "left_out": ()}
        with (pickers := st.container(horizontal=True, vertical_alignment="bottom")):
            if len(names) > 1:
                self._pick(
                    st.selectbox,
                    "Sheet",
                    "sheet",
                    {x: x for x in names},
                    sheet and sheet.name,
                    afresh | {"layout": None},
                )
            if not self.source.is_workbook:
                self._pick(st.selectbox, "Separator", "separator", SEPARATORS, sheet and sheet.delimiter, afresh)
            if not self.source.is_workbook and not self.source.data.isascii():
                self._pick(st.selectbox, "Encoding", "encoding", ENCODINGS, schema.encoding, {"left_out": ()})
            if scales:
                self._pick(st.selectbox, "Scale", "scale", {x: x for x in scales}, schema.scale, {})
            if of_runs:
                self._pick(st.pills, "A run is", "layout", LAYOUTS, layout, afresh)
        if sheet:
            self._sheet(
                pickers,
                sheet,
                found.grid.sheet.is_turned if found else layout == "columns",
                found.grid.header_row if found else schema.header_row,
            )

    def _pick(
        self, widget: Any, label: str, field: str, options: Mapping[Any, str], shown: Any, resets: Mapping[str, Any]
    ) -> None:
        key = self.widget_key(field)
        st.session_state.setdefault(key, shown if shown in options else None)
        looks = {"width": 190, "placeholder": "as the table says"} if widget is st.selectbox else {}
        looks |= {"index": None} if widget is st.selectbox else {}

        def take() -> None:
            self.change(**{**resets, field: st.session_state[key]})

        widget(label, list(options), format_func=options.__getitem__, key=key, on_change=take, **looks)

    def _sheet(self, pickers: Container, sheet: Sheet, in_columns: bool, header_row: int | None) -> None:
        frame = pd.DataFrame([texts(row) for row in sheet.rows[:MOST_ROWS]]).fillna("")
        frame.index, frame.columns = frame.index + 1, pd.Index(map(column_letters, frame.columns), dtype=object)
        lines, labels = (sheet.turned().rows, list(frame.columns)) if in_columns else (sheet.rows, list(frame.index))
        noun = "column" if in_columns else "row"
        firsts = {number: str(label) for number, label in enumerate(labels[: max(FIRST_ROWS, header_row or 0)], 1)}
        self._pick(
            pickers.pills, f"The names are in {noun}", "header_row", firsts | {0: "None"}, header_row, {"columns": {}}
        )
        styles = pd.DataFrame("", frame.index, frame.columns)
        for at, label in enumerate(labels):
            style = LEFT_OUT_STYLE if row_key(lines[at]) in self.schema.left_out else ""
            if style := HEADER_STYLE if at + 1 == header_row else style:
                styles.loc[(slice(None), label) if in_columns else label] = style
        key = self.widget_key("cells")

        def leave_out() -> None:
            selection = st.session_state[key].selection
            clicked = {row_key(lines[at]) for at in [*selection.rows, *map(labels.index, selection.columns)]}
            self.change(left_out=tuple(sorted(clicked.symmetric_difference(self.schema.left_out))))

        mode: Any = f"single-{noun}"
        styled = frame.style.apply(lambda _: styles, axis=None)
        st.dataframe(
            styled,
            height=min(6, len(frame) + 1) * 28 + 3,
            row_height=28,
            key=key,
            on_select=leave_out,
            selection_mode=mode,
        )
        st.caption(f"To leave a {noun} out, or to take it back, {'click its letter' if in_columns else 'tick it'}.")

    def role_pickers(self, survey: SurveyedTable, roles: Sequence[str]) -> None:
        grid, options = survey.grid, list(dict.fromkeys([*roles, IGNORE]))
        with st.container(horizontal=True, border=True):
            for at, guess in enumerate(survey.roles):
                if grid.header[at].text or any(texts(grid.column(at))):
                    self._role_picker(survey, at, options, guess)

    def _role_picker(self, survey: SurveyedTable, at: int, options: list[str], guess: str | None) -> None:
        key = self.widget_key(f"{options}-{at}")
        st.selectbox(
            widgets.plain(f"{survey.grid.title(at):.40}"),
            options,
            options.index(guess) if guess in options else None,
            placeholder="What is it?",
            key=key,
            width=WIDTH,
            on_change=lambda: self.give_roles(survey, {at: st.session_state[key] or IGNORE}),
        )


def _layout_of(survey: SurveyedTable) -> Layout | None:
    """An ingredient table has none."""
    schema: Schema | None = getattr(survey, "schema", None)
    return schema.layout if schema else None


@lru_cache(maxsize=4)
def _opened(
    source: Source, sheet: str | None, separator: str | None, encoding: str | None
) -> tuple[Sheet | None, list[str]]:
    """None if it cannot be opened in this way, of which the survey tells."""
    try:
        sheets, names = sheets_of(source, Schema(sheet, separator=separator, encoding=encoding))
    except ProblemError:
        return None, []
    return max(sheets, key=lambda each: each.active, default=None), names


def choose_schema(
    editor: SchemaEditor,
    survey: Callable[[Schema], SurveyedTable],
    roles: Sequence[str],
    scales: Sequence[Scale],
    *,
    of_runs: bool = True,
) -> Schema:
    editor.role_pickers(editor.arrangement(survey, scales, of_runs=of_runs), roles)
    return editor.schema
