"""Small display helpers. Users' text reaches the page only through these, or through literal widgets."""

import math
import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, date, datetime
from typing import Any, TypeVar

import plotly.graph_objects as go
import streamlit as st

from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import Caution, cautions_among, ranked
from mixdesign.studies.storage.errors import StoreError
from mixdesign.ui.frame import admission
from mixdesign.ui.frame.internals import Container
from mixdesign.views.byline import Byline
from mixdesign.views.tables import Table

Item = TypeVar("Item")

SETUP = "app.py"
DESIGNS = "pages/designs.py"
RESULTS = "pages/results.py"
SENSITIVITY = "pages/sensitivity.py"
SHELF = "pages/shelf.py"
STUDIES = "pages/studies.py"
HISTORY = "pages/history.py"
MANUAL = "pages/manual.py"
_MARKUP = re.compile(r"[\\`*_\[\]<>$~|&#+=-]")
_FIELD_NAME = re.compile(r" \((max_runs|require)\)")  # for those who write problem files
# After escapes are undone, Streamlit still finds links, emoji and arrows. An invisible joiner hides them.
_FOUND_LATER = re.compile(r"(?<=:)(?=\S)|(?<=www)(?=\.)|(?<=\S)(?=@)|(?<=[<>~-])(?=[=>-])", re.I)


def plain(text: str) -> str:
    """`text` as Markdown that shows exactly that text."""
    escaped = _MARKUP.sub(r"\\\g<0>", _FOUND_LATER.sub("\u2060", text))
    return re.sub(r"(?m)^(\s*\d+)([.)])", r"\1\\\2", escaped).replace("\n", "  \n")


def error(text: object) -> None:
    st.error(plain(_FIELD_NAME.sub("", str(text))), icon=":material/error:")


@contextmanager
def reporting() -> Iterator[None]:
    """Show why an action was refused."""
    try:
        yield
    except (ProblemError, StoreError) as refusal:
        error(refusal)


def alert(*texts: str | None) -> None:
    """Messages that must all be read before the user goes on."""
    for text in filter(None, texts):
        st.warning(plain(phrases.for_a_formulator(text)), icon=":material/warning:")


def warn(cautions: Iterable[Caution | None], offer: Callable[[Caution], None] = lambda _: None) -> None:
    """The most severe stands above the answer, and the others are folded. `offer` draws a warning's remedies."""
    by_severity = ranked(cautions_among(cautions))
    if not by_severity:
        return
    worst, *others = by_severity
    with st.container(gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center"):
            alert(worst)
            offer(worst)
        if others:
            with st.expander(phrases.count(len(others), "more warning"), type="compact"):
                for caution in others:
                    alert(caution)
                    offer(caution)


def lead(text: str) -> None:
    """A page's answer, in a sentence."""
    with st.container(key="lead"):
        st.markdown(plain(text))


def inform(text: str) -> None:
    st.info(plain(text), icon=":material/lightbulb:")


def captions(texts: Iterable[str | None]) -> None:
    if joined := "\n".join(filter(None, texts)):
        st.caption(plain(joined))


def show_table(table: Table, most_rows: int = 20) -> None:
    """As HTML, since the headers of Streamlit's own tables cannot wrap."""
    height = f"max-height: {6 + 2 * most_rows}rem"
    st.html(f'<div class="mix-table" tabindex="0" style="{height}">{table.as_html()}</div>')


def show_figure(figure: go.Figure, key: str, **options: Any) -> Any:
    return st.plotly_chart(figure, key=key, config={"displayModeBar": False}, **options)


def clicked_point(key: str) -> Mapping[str, Any] | None:
    """The first selected point of the figure with this key."""
    points = st.session_state[key].selection.points
    return points[0] if points else None


def download(
    label: str,
    make: Callable[[], bytes | str],
    file_name: str,
    mime: str,
    key: str,
    disabled: bool = False,
    *,
    primary: bool = False,
) -> None:
    """The file is made only when it is asked for. That runs no page, so access is checked here."""
    claims = st.user.to_dict()

    def make_if_admitted() -> bytes | str:
        admission.check(claims)
        return make()

    st.download_button(  # noqa: TID251
        label,
        make_if_admitted,
        file_name,
        mime,
        key=key,
        on_click="ignore",
        icon=":material/download:",
        disabled=disabled,
        type="primary" if primary else "secondary",
    )


def fold(label: str, key: str, draw: Callable[..., None], *arguments: Any, is_open: bool = False) -> None:
    """An expander whose content is drawn, by `draw(*arguments)`, only while it is open."""
    expander = st.expander(label, is_open, key=key, on_change="rerun")
    if expander.open:
        with expander:
            draw(*arguments)


def labelled_fold(label: str, key: str) -> Container:
    """An expander whose label shows the values inside. Its key keeps it open when the label changes."""
    return st.expander(label, key=key)


def paginate(items: Sequence[Item], page_size: int, key: str) -> Sequence[Item]:
    """The items on the picked page. The page picker is drawn only if there are several pages."""
    pages = math.ceil(len(items) / page_size)
    page = st.pagination(pages, key=f"{key}-{pages}") if pages > 1 else 1
    return items[(page - 1) * page_size : page * page_size]


def show_one_tab(page: str, tabs: Mapping[str, Callable[..., None]], *arguments: Any) -> None:
    """Draw only the open tab. The URL names it, and it opens again when the user comes back to the page."""
    state = st.session_state
    last = f"last-tab-{page}"
    wanted = state.pop("next-tab", None)
    if wanted in tabs:
        state["tab"] = wanted
    elif state.get("tab") not in tabs and st.query_params.get("tab") not in tabs and last in state:
        state["tab"] = state[last]
    opened = st.tabs(list(tabs), key="tab", bind="query-params")
    for tab, (label, draw) in zip(opened, tabs.items(), strict=True):
        if tab.open:
            state[last] = label
            with tab:
                draw(*arguments)


def current_tab() -> str:
    return str(st.session_state.get("tab", ""))


def open_tab(label: str) -> None:
    """Choose the tab on which `show_one_tab` opens next."""
    st.session_state["next-tab"] = label


def _local(timestamp: float) -> datetime:
    """In the browser's time zone."""
    return datetime.fromtimestamp(timestamp - 60 * (st.context.timezone_offset or 0), UTC)


def when(timestamp: float) -> str:
    return f"{_local(timestamp):%d %b %Y, %H:%M}"


def today() -> date:
    return _local(time.time()).date()


def byline(author: str) -> Byline:
    return Byline(today(), author)
