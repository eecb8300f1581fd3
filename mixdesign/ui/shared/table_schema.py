"""Shows an uploaded table and how it was read, with pickers to correct the reading."""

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
HEADER_CANDIDATES = 8  # so many of the first rows are offered as the header
MOST_ROWS_SHOWN = 500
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
        self.source = source
        self.key = f"{key}-{hashlib.sha256(source.data).hexdigest()[:12]}"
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
        """Set roles by the columns' positions. This also fixes the sheet and the layout, on which positions depend."""
        by_number = {at + 1: role for at, role in roles.items()}
        sheet = survey.grid.sheet.name or None
        self.change(columns={**self.schema.columns, **by_number}, sheet=sheet, layout=_layout_of(survey))

    def arrangement(
        self, survey: Callable[[Schema], AnySurvey], scales: Sequence[Scale], *, of_runs: bool = True
    ) -> AnySurvey:
        """Survey the table, and show the pickers and the sheet. They are shown even if the survey raises."""
        try:
            surveyed = survey(self.schema)
        except ProblemError:
            self._show(None, scales, of_runs)
            raise
        self._show(surveyed, scales, of_runs)
        return surveyed

    def _show(self, survey: SurveyedTable | None, scales: Sequence[Scale], of_runs: bool) -> None:
        schema = self.schema
        if survey:
            sheet_name = survey.grid.sheet.name or None
            layout = _layout_of(survey)
            in_columns = survey.grid.sheet.is_turned
            header_row: int | None = survey.grid.header_row
        else:
            sheet_name = schema.sheet
            layout = schema.layout
            in_columns = layout == "columns"
            header_row = schema.header_row
        sheet, sheet_names = _opened(self.source, sheet_name, schema.separator, schema.encoding)
        afresh: dict[str, Any] = {"columns": {}, "header_row": None, "left_out": ()}
        pickers = st.container(horizontal=True, vertical_alignment="bottom")
        with pickers:
            if len(sheet_names) > 1:
                options = {name: name for name in sheet_names}
                shown = sheet.name if sheet else None
                self._pick(st.selectbox, "Sheet", "sheet", options, shown, afresh | {"layout": None})
            if not self.source.is_workbook:
                shown = sheet.delimiter if sheet else None
                self._pick(st.selectbox, "Separator", "separator", SEPARATORS, shown, afresh)
                if not self.source.data.isascii():
                    self._pick(st.selectbox, "Encoding", "encoding", ENCODINGS, schema.encoding, {"left_out": ()})
            if scales:
                self._pick(st.selectbox, "Scale", "scale", {scale: scale for scale in scales}, schema.scale, {})
            if of_runs:
                self._pick(st.pills, "A run is", "layout", LAYOUTS, layout, afresh)
        if sheet:
            self._sheet(pickers, sheet, in_columns, header_row)

    def _pick(
        self, widget: Any, label: str, field: str, options: Mapping[Any, str], shown: Any, resets: Mapping[str, Any]
    ) -> None:
        """A picker for one field of the schema. Changing it also sets the fields in `resets`."""
        key = self.widget_key(field)
        st.session_state.setdefault(key, shown if shown in options else None)
        looks = {"width": 190, "placeholder": "as the table says", "index": None} if widget is st.selectbox else {}

        def take() -> None:
            self.change(**{**resets, field: st.session_state[key]})

        widget(label, list(options), format_func=options.__getitem__, key=key, on_change=take, **looks)

    def _sheet(self, pickers: Container, sheet: Sheet, in_columns: bool, header_row: int | None) -> None:
        """The cells, and the picker for their header. A line is a row, or a column if the runs are `in_columns`."""
        frame = pd.DataFrame([texts(row) for row in sheet.rows[:MOST_ROWS_SHOWN]]).fillna("")
        frame.index = frame.index + 1
        frame.columns = pd.Index(map(column_letters, frame.columns), dtype=object)
        if in_columns:
            noun, lines, labels = "column", sheet.turned().rows, list(frame.columns)
        else:
            noun, lines, labels = "row", sheet.rows, list(frame.index)
        candidates = labels[: max(HEADER_CANDIDATES, header_row or 0)]
        headers = {number: str(label) for number, label in enumerate(candidates, 1)} | {0: "None"}
        self._pick(pickers.pills, f"The names are in {noun}", "header_row", headers, header_row, {"columns": {}})
        styles = pd.DataFrame("", frame.index, frame.columns)
        for at, label in enumerate(labels):
            if at + 1 == header_row:
                style = HEADER_STYLE
            elif row_key(lines[at]) in self.schema.left_out:
                style = LEFT_OUT_STYLE
            else:
                continue
            if in_columns:
                styles.loc[:, label] = style
            else:
                styles.loc[label] = style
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
        grid = survey.grid
        options = list(dict.fromkeys([*roles, IGNORE]))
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
    """The sheet and the names of all sheets. None if it cannot be opened so: the survey then says why."""
    try:
        sheets, names = sheets_of(source, Schema(sheet, separator=separator, encoding=encoding))
    except ProblemError:
        return None, []
    return max(sheets, key=lambda candidate: candidate.active, default=None), names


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
