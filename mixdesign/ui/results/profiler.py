"""The Profiler tab, with its folds for the trade-off and the contour map."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import streamlit as st

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.optimising.tradeoff import pareto_front, tradable
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Problem
from mixdesign.studies.project.verbs import OverdraftError
from mixdesign.studies.storage.store import new_id
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.live import parts
from mixdesign.ui.results import enter, maps, state
from mixdesign.ui.results.profiler_endpoint import ProfilerEndpoint
from mixdesign.ui.shared import widgets
from mixdesign.views import verdicts
from mixdesign.views.analysis_words import front_sentence, room_sentence
from mixdesign.views.plots.fits import front_figure

LEGEND = (
    "Drag in any column, or type a value. Lines are predictions, in their 95 % confidence bands, and are dotted beyond "
    "the runs. Grey dots are the measured runs, and arrowheads readings such as <0.5. Shading past an orange line "
    "misses a goal."
)
LEGEND_HELP = (
    "Locked ingredients stay, and all your limits hold. The runs differ in other ingredients too, so they need not lie "
    "on the lines."
)
_front = lru_cache(maxsize=16)(pareto_front)


def show(workspace: Workspace, problem: Problem) -> None:
    analysis = state.analysis_of(workspace)
    if analysis is None:
        return
    workspace.warn([*verdicts.refusals(analysis), *state.reading_cautions(workspace)])
    if all(fit.refusal for fit in analysis.fits.values()):
        return
    try:
        endpoint = _endpoint_for(workspace, analysis)
    except ProblemError as error:
        workspace.refuse(error, "profiler")
        return
    _profiler(workspace, endpoint)


def _endpoint_for(workspace: Workspace, analysis: Analysis) -> ProfilerEndpoint:
    """This browser tab's endpoint, which is replaced when the analysis changes."""
    endpoint: ProfilerEndpoint | None = st.session_state.get("profiler")
    if endpoint is None or endpoint.profile.profiler.analysis is not analysis:
        # A blend on its way to the bench must outlast a colleague's new reading.
        reported = st.session_state.setdefault(f"reported-{_identity(workspace, analysis)}", {})
        endpoint = ProfilerEndpoint(analysis, reported)
        st.session_state["profiler"] = endpoint
        st.session_state.ticket.handlers["answers"] = endpoint.receive
    return endpoint


def _profiler(workspace: Workspace, endpoint: ProfilerEndpoint) -> None:
    analysis = endpoint.profile.profiler.analysis
    identity = _identity(workspace, analysis)
    with st.container():  # so that the profiler keeps its place
        if row := endpoint.reported.pop("bench", None):
            _to_the_bench(workspace, endpoint, row)
    parts.mount(
        "profiler",
        identity,
        owner=identity,
        analysis=endpoint.id,
        layout=endpoint.profile.layout,
        start=endpoint.start,
        load=st.session_state.get(f"load-{identity}"),
        follow=bool(st.session_state.get("map")),
    )
    room = room_sentence(next(fit for fit in analysis.fits.values() if not fit.refusal))
    st.caption(widgets.plain(f"{LEGEND} {room}"), help=LEGEND_HELP)
    workspace.offer(room)
    widgets.fold("Trade-off between two goals", "trade-off", _trade_off_fold, workspace, analysis)
    if len(analysis.space.region.varying) > 2:
        row_at_rest = endpoint.reported.get("rest", endpoint.start["row"])
        widgets.fold("Contour map", "map", maps.show, analysis, row_at_rest)


def _to_the_bench(workspace: Workspace, endpoint: ProfilerEndpoint, row: list[float]) -> None:
    """Plan a run of the blend. If that would overdraw the stock, ask the user first."""
    try:
        enter.send_to_bench(workspace, row, anyway=bool(st.session_state.get("bench-anyway")))
    except OverdraftError as shortage:
        endpoint.reported["bench"] = row
        widgets.alert(str(shortage))
        with st.container(horizontal=True):
            st.button("Send it anyway", "bench-anyway")
            st.button("Leave it", on_click=_leave, args=[endpoint.reported])
    except ProblemError as error:
        widgets.error(error)


def _leave(reported: dict[str, Any]) -> None:
    reported.pop("bench", None)


def _identity(workspace: Workspace, analysis: Analysis) -> str:
    """The browser keeps its blend and its locks for as long as this stays."""
    return str((workspace.study_id, analysis.problem.names, [str(factor) for factor in analysis.problem.factors]))


def load(workspace: Workspace, analysis: Analysis, row: Sequence[float]) -> None:
    """Have the profiler move to this blend when it is next drawn."""
    st.session_state[f"load-{_identity(workspace, analysis)}"] = {"id": new_id(), "row": list(row)}


def open_at(workspace: Workspace, analysis: Analysis, row: Sequence[float]) -> None:
    """Open the Profiler tab at this blend."""
    load(workspace, analysis, row)
    widgets.open_tab("Profiler")


def _trade_off_fold(workspace: Workspace, analysis: Analysis) -> None:
    with widgets.reporting():
        _trade_off(workspace, analysis)


def _trade_off(workspace: Workspace, analysis: Analysis) -> None:
    names = list(tradable(analysis))
    if len(names) < 2:
        st.info(
            "A trade-off needs two goals, or one goal and a price for every ingredient. Set goals under Best blend."
        )
        return
    with st.container(horizontal=True):
        first = st.selectbox("Across", names, len(names) - 1, key=f"across-{names}", width=280)
        others = [name for name in names if name != first]
        second = st.selectbox("Up", others, key=f"up-{others}", width=280)
    with st.spinner("Searching…"):
        front = _front(analysis, first, second)
    key = f"front-{first}-{second}"
    rows_by_curve = [front.rows, analysis.data.rows[:, : len(analysis.space.region.scales)]]

    def load_clicked() -> None:
        if point := widgets.clicked_point(key):
            load(workspace, analysis, rows_by_curve[point["curve_number"]][point["point_index"]].tolist())

    widgets.show_figure(front_figure(analysis, front), key, on_select=load_clicked, selection_mode="points")
    widgets.captions([f"{front_sentence(front)} Click a point to load it into the profiler."])
