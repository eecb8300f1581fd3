"""The profiler, with the trade-off and the map that go with it."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Literal

import numpy as np
import streamlit as st
from pydantic import BaseModel, FiniteFloat

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.fitting.effects import reference_of
from mixdesign.analysis.optimising.profiler import Profiler
from mixdesign.analysis.optimising.tradeoff import pareto_front, tradable
from mixdesign.files.readers.cells.quantities import NumberReader
from mixdesign.files.readers.cells.sheet import Cell, refuse
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Floats
from mixdesign.studies.project.verbs import OverdraftError
from mixdesign.studies.storage.store import new_id
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.live import parts
from mixdesign.ui.results import enter, maps, state
from mixdesign.ui.shared import widgets
from mixdesign.views import verdicts
from mixdesign.views.analysis_words import front_sentence, room_sentence
from mixdesign.views.plots.fits import front_figure
from mixdesign.views.profile import Profile

KEY = (
    "Drag in any column, or type a value. Lines are predictions, in their 95 % confidence bands, and are dotted beyond "
    "the runs. Grey dots are the measured runs, and arrowheads readings such as <0.5. Shading past an orange line "
    "misses a goal."
)
HOW = (
    "Locked ingredients stay, and all your limits hold. The runs differ in other ingredients too, so they need not lie "
    "on the lines."
)
_front = lru_cache(maxsize=16)(pareto_front)


class Question(BaseModel):
    """The profile at `row`, after a change of one column or a jump to another blend."""

    row: list[FiniteFloat]
    locked: list[int] = []
    go: str | None = None
    column: int | None = None
    value: FiniteFloat = 0
    nudge: int | None = None
    typed: str | None = None
    report: Literal["bench", "rest"] | None = None  # it only says that this blend is to be made, or has come to rest


class ProfilerEndpoint:
    """Answers one tab's questions, and keeps what it reports for the next page."""

    def __init__(self, analysis: Analysis, reported: dict[str, list[float]]) -> None:
        self.profile, self.id = Profile(Profiler(analysis)), new_id()
        self.start = answer(self.profile, {"row": []})
        self.reported = reported

    def receive(self, body: bytes) -> dict[str, Any]:
        question = Question.model_validate_json(body)
        if question.report:
            self.reported[question.report] = question.row
            return {}
        try:
            return answer(self.profile, question)
        except ProblemError as error:
            return {"trouble": str(error)}


def _place(profiler: Profiler, place: str) -> Floats:
    analysis = profiler.analysis
    if place == "best":
        return np.array(state.best_of(analysis).row)
    if place.isdecimal() and 0 < int(place) <= len(analysis.data.rows):
        return analysis.data.rows[int(place) - 1, : len(profiler.ranges)]
    return profiler.weighable(reference_of(next(fit for fit in analysis.fits.values() if not fit.refusal)))


def _typed(text: str, column: dict[str, Any]) -> float:
    cell = Cell(column["name"], text.strip().removesuffix(column["unit"]).strip() or "0")
    if (found := NumberReader([cell], ",", typed=True).read(cell, signed=True)) is None or found.unit:
        refuse(cell, f"but must be a plain number{' in ' * bool(column['unit'])}{column['unit']}.")
    return found.value


def answer(profile: Profile, asked: Any) -> dict[str, Any]:
    question, profiler = Question.model_validate(asked), profile.profiler
    row, columns = np.array(question.row), {column["at"]: column for column in profile.layout["columns"]}
    locked = [at for at in question.locked if at in columns]
    if question.go is not None or len(row) != len(profiler.ranges):
        return profile.at(_place(profiler, question.go or ""), locked)
    if (at := question.column) is None or at not in columns:
        return profile.at(row, locked)
    if question.nudge is not None:
        return profile.at(profiler.nudged(row, at, question.nudge, locked), locked)
    value = question.value if question.typed is None else _typed(question.typed, columns[at])
    found = profile.at(profiler.moved(row, at, value, locked), locked)
    if question.typed and abs((found["values"][at] or 0) - value) > 0.01 * np.ptp(profiler.ranges[at]):
        name = columns[at]["name"]
        if profiler.allows(row, at, value, locked):
            found["warning"] = f"That lies between two steps, so {name} is at the nearest one."
        else:
            limits = "The limits and the locks" if set(locked) - {at} else "The limits"
            found["warning"] = f"{limits} do not allow that, so {name} is at the nearest value."
    return found


def show(workspace: Workspace, problem: Problem) -> None:
    if (analysis := state.analysis_of(workspace)) is None:
        return
    workspace.warn([*verdicts.refusals(analysis), *state.reading_cautions(workspace)])
    if all(fit.refusal for fit in analysis.fits.values()):
        return
    try:
        if (own := st.session_state.get("profiler")) is None or own.profile.profiler.analysis is not analysis:
            # A blend on its way to the bench must outlast a colleague's new reading.
            reported = st.session_state.setdefault(f"reported-{_identity(workspace, analysis)}", {})
            own = st.session_state["profiler"] = ProfilerEndpoint(analysis, reported)
            st.session_state.ticket.handlers["answers"] = own.receive
    except ProblemError as error:
        workspace.refuse(error, "profiler")
        return
    _profiler(workspace, own)


def _profiler(workspace: Workspace, own: ProfilerEndpoint) -> None:
    analysis = own.profile.profiler.analysis
    identity = _identity(workspace, analysis)
    with st.container():  # so that the profiler keeps its place
        if row := own.reported.pop("bench", None):
            _to_the_bench(workspace, own, row)
    parts.mount(
        "profiler",
        identity,
        owner=identity,
        analysis=own.id,
        layout=own.profile.layout,
        start=own.start,
        load=st.session_state.get(f"load-{identity}"),
        follow=bool(st.session_state.get("map")),
    )
    room = room_sentence(next(fit for fit in analysis.fits.values() if not fit.refusal))
    st.caption(widgets.plain(f"{KEY} {room}"), help=HOW)
    workspace.offer(room)
    if (fold := st.expander("Trade-off between two goals", key="trade-off", on_change="rerun")).open:
        with fold, widgets.reporting():
            _trade_off(workspace, analysis)
    if (
        len(analysis.space.region.varying) > 2
        and (fold := st.expander("Contour map", key="map", on_change="rerun")).open
    ):
        with fold:
            maps.show(analysis, own.reported.get("rest", own.start["row"]))


def _to_the_bench(workspace: Workspace, own: ProfilerEndpoint, row: list[float]) -> None:
    """A blend that would overdraw the stock waits for the user's word."""
    try:
        enter.send_to_bench(workspace, row, anyway=bool(st.session_state.get("bench-anyway")))
    except OverdraftError as shortage:
        own.reported["bench"] = row
        widgets.alert(str(shortage))
        with st.container(horizontal=True):
            st.button("Send it anyway", "bench-anyway")
            st.button("Leave it", on_click=_leave, args=[own.reported])
    except ProblemError as error:
        widgets.error(error)


def _leave(reported: dict[str, Any]) -> None:
    reported.pop("bench", None)


def _identity(workspace: Workspace, analysis: Analysis) -> str:
    """The browser keeps its blend and its locks for as long as this stays."""
    return str((workspace.study_id, analysis.problem.names, [str(factor) for factor in analysis.problem.factors]))


def load(workspace: Workspace, analysis: Analysis, row: Sequence[float]) -> None:
    st.session_state[f"load-{_identity(workspace, analysis)}"] = {"id": new_id(), "row": list(row)}


def open_at(workspace: Workspace, analysis: Analysis, row: Sequence[float]) -> None:
    """From another tab."""
    load(workspace, analysis, row)
    widgets.open_tab("Profiler")


def _trade_off(workspace: Workspace, analysis: Analysis) -> None:
    if len(names := list(tradable(analysis))) < 2:
        st.info(
            "A trade-off needs two goals, or one goal and a price for every ingredient. Set goals under Best blend."
        )
        return
    with st.container(horizontal=True):
        first = st.selectbox("Across", names, len(names) - 1, key=f"across-{names}", width=280)
        others = [name for name in names if name != first]
        second = st.selectbox("Up", others, key=f"up-{others}", width=280)
    with st.spinner("Searching…"):
        front, key = _front(analysis, first, second), f"front-{first}-{second}"
    shown = [front.rows, analysis.data.rows[:, : len(analysis.space.region.scales)]]

    def load_clicked() -> None:
        for point in st.session_state[key].selection.points[:1]:
            load(workspace, analysis, shown[point["curve_number"]][point["point_index"]].tolist())

    widgets.show_figure(front_figure(analysis, front), key, on_select=load_clicked, selection_mode="points")
    widgets.captions([f"{front_sentence(front)} Click a point to load it into the profiler."])
