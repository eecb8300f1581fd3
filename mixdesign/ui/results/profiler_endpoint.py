"""The server's side of the profiler: it answers the requests that `live/web/profiler.js` posts."""

from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, FiniteFloat

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.fitting.effects import reference_of
from mixdesign.analysis.optimising.profiler import Profiler
from mixdesign.files.readers.cells.quantities import NumberReader
from mixdesign.files.readers.cells.sheet import Cell, refuse
from mixdesign.problem.errors import ProblemError
from mixdesign.region.arrays import Floats
from mixdesign.studies.storage.store import new_id
from mixdesign.ui.results import state
from mixdesign.views.profile import Profile


class ProfilerRequest(BaseModel):
    """Asks for the profile at `row`, after a change of one column or a jump to another blend."""

    row: list[FiniteFloat]
    locked: list[int] = []
    go: str | None = None  # "best", a run's number, or anything else for a typical blend
    column: int | None = None
    value: FiniteFloat = 0
    nudge: int | None = None
    typed: str | None = None
    report: Literal["bench", "rest"] | None = None  # it only says that this blend is to be made, or has come to rest


class ProfilerEndpoint:
    """Answers one browser tab's requests, and keeps the blends that it reports for the next page."""

    def __init__(self, analysis: Analysis, reported: dict[str, list[float]]) -> None:
        self.profile = Profile(Profiler(analysis))
        self.id = new_id()
        self.start = answer(self.profile, {"row": []})
        self.reported = reported

    def receive(self, body: bytes) -> dict[str, Any]:
        request = ProfilerRequest.model_validate_json(body)
        if request.report:
            self.reported[request.report] = request.row
            return {}
        try:
            return answer(self.profile, request)
        except ProblemError as error:
            return {"trouble": str(error)}


def answer(profile: Profile, asked: Any) -> dict[str, Any]:
    """`asked` is a ProfilerRequest, or its fields."""
    request = ProfilerRequest.model_validate(asked)
    profiler = profile.profiler
    row = np.array(request.row)
    columns = {column["at"]: column for column in profile.layout["columns"]}
    locked = [at for at in request.locked if at in columns]
    if request.go is not None or len(row) != len(profiler.ranges):
        return profile.at(_blend_called(profiler, request.go or ""), locked)
    at = request.column
    if at is None or at not in columns:
        return profile.at(row, locked)
    if request.nudge is not None:
        return profile.at(profiler.nudged(row, at, request.nudge, locked), locked)
    value = request.value if request.typed is None else _typed_value(request.typed, columns[at])
    reply = profile.at(profiler.moved(row, at, value, locked), locked)
    reached = reply["values"][at] or 0
    if request.typed and abs(reached - value) > 0.01 * np.ptp(profiler.ranges[at]):
        name = columns[at]["name"]
        if profiler.allows(row, at, value, locked):
            reply["warning"] = f"That lies between two steps, so {name} is at the nearest one."
        else:
            limits = "The limits and the locks" if set(locked) - {at} else "The limits"
            reply["warning"] = f"{limits} do not allow that, so {name} is at the nearest value."
    return reply


def _blend_called(profiler: Profiler, name: str) -> Floats:
    analysis = profiler.analysis
    if name == "best":
        return np.array(state.best_of(analysis).row)
    if name.isdecimal() and 0 < int(name) <= len(analysis.data.rows):
        return analysis.data.rows[int(name) - 1, : len(profiler.ranges)]
    first_fit = next(fit for fit in analysis.fits.values() if not fit.refusal)
    return profiler.weighable(reference_of(first_fit))


def _typed_value(text: str, column: dict[str, Any]) -> float:
    unit = column["unit"]
    cell = Cell(column["name"], text.strip().removesuffix(unit).strip() or "0")
    number = NumberReader([cell], ",", typed=True).read(cell, signed=True)
    if number is None or number.unit:
        in_unit = f" in {unit}" if unit else ""
        refuse(cell, f"but must be a plain number{in_unit}.")
    return number.value
