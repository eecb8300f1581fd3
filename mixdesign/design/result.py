"""`Result`, a design with its scores as the calls and commands return it, and its stored form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mixdesign.design.faults import faults_of
from mixdesign.design.scores import Design
from mixdesign.model.remarks import remarks_on
from mixdesign.model.space import scorable
from mixdesign.problem.notes import Caution, cautions_among
from mixdesign.problem.options import Criterion, Purpose
from mixdesign.problem.records import FORMAT, Problem, parse_points

if TYPE_CHECKING:
    import pandas as pd

PROOF_GAP = 1e-5  # in efficiency


class SearchStep(NamedTuple):
    move: str
    runs: int
    efficiency: float  # relative to the final design
    seconds: float


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What `solve` found or `evaluate` scored. Its attributes are the fields of `to_dict` (docs/formats.md).

    It also holds the `design` itself and the search's `trace`, for the views. Their types are internal.
    """

    design: Design
    criterion: Purpose | None = None
    method: str | None = None
    seed: int | None = None
    step: float | None = None
    efficiency_bound: float | None = None
    stopped: bool = False
    effort: str | None = None
    starts: int | None = None
    trace: tuple[SearchStep, ...] = ()
    tidy: bool | None = None
    expected_gain: dict[str, Any] | None = None  # of next runs with a goal
    _amounts: tuple[dict[str, float], ...] = ()  # of next runs' points, on the scale of the table that was read
    _order: tuple[int, ...] = ()  # as it was stored
    _proof_can_go_on: bool = False
    _remarks: tuple[str, ...] = ()  # on how next runs were planned
    _lots: tuple[str, ...] = ()  # for each run of its run sheet, the lots to take
    _first_run: int = 1  # the number on its run sheet, which goes on from earlier rounds

    @property
    def problem(self) -> Problem:
        return self.design.problem

    @property
    def yardstick(self) -> Criterion:
        """The criterion by which to compare it with another design."""
        return "D" if self.criterion == "D" else "I"

    @property
    def _is_follow_up(self) -> bool:
        """Whether these are next runs, which were not chosen for the problem's polynomial."""
        return self.criterion is None and self.method is not None

    @property
    def min_distance(self) -> float | None:
        return self.design.min_distance

    @property
    def proved(self) -> bool:
        """Whether no design at this step is more than 0.001 % more efficient. Sampled averages prove nothing."""
        if self.efficiency_bound is None or self.efficiency_bound * (1 + PROOF_GAP) < 1:
            return False
        return self.criterion == "D" or self.design.average_variance_error is None

    @property
    def runs(self) -> int:
        return self.design.runs

    @property
    def terms(self) -> int:
        return len(self.design.space.terms)

    @property
    def log_det(self) -> float | None:
        return self.design.log_det if self.design.estimable else None

    @property
    def average_variance(self) -> float | None:
        return self.design.average_variance if self.design.estimable else None

    @property
    def max_variance(self) -> float | None:
        return self.design.max_variance if self.design.estimable else None

    @property
    def run_order(self) -> list[int]:
        """The position in `points` of each run's blend, in an order drawn from the seed, block after block."""
        positions = np.repeat(np.arange(len(self.design.new)), self.design.new.replicates)
        if sorted(self._order) == positions.tolist():
            return list(self._order)
        drawn = np.random.default_rng(self.seed or 0).permutation(positions)
        return drawn[np.argsort(self.design.new.blocks[drawn], kind="stable")].tolist()

    @property
    def checks(self) -> dict[str, float] | None:
        return self.design.checks._asdict() if self.design.estimable else None

    @property
    def faults(self) -> list[str]:
        return faults_of(self.design, self.step, needs_model=self.criterion != "spread" and not self._is_follow_up)

    @property
    def notes(self) -> list[str]:
        warnings, notes = remarks_on(self.problem, self.design.space, self.step)
        return [*warnings, *notes, *self._remarks]

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, ready for `json.dump`."""
        design = self.design
        points = design.new.to_points()
        for point, amounts in zip(points, self._amounts, strict=False):
            point["amounts"] = amounts
        for at in np.flatnonzero(design.controls):
            points[at]["control"] = True
        return {
            "format": FORMAT,
            "criterion": self.criterion,
            "method": self.method,
            "seed": self.seed,
            "effort": self.effort,
            "starts": self.starts,
            "tidy": self.tidy,
            "step": self.step,
            "ingredients": self.problem.names,
            **({"factors": self.problem.factor_names} if self.problem.factors else {}),
            "runs": self.runs,
            "model": self.problem.model,
            "terms": self.terms,
            "points": points,
            "log_det": self.log_det,
            "average_variance": self.average_variance,
            "average_variance_error": design.average_variance_error if design.estimable else None,
            "max_variance": self.max_variance,
            "min_distance": self.min_distance,
            "checks": self.checks,
            "stock_used": design.stock_used.tolist(),
            "efficiency_bound": self.efficiency_bound,
            "proved": self.proved,
            "stopped": self.stopped,
            **({"expected_gain": self.expected_gain} if self.expected_gain else {}),
            "faults": self.faults,
            "notes": list(map(str, self.notes)),
        }

    def to_frame(self) -> "pd.DataFrame":
        """One row for each point: the proportions, any settings and `block`, and then `replicates`."""
        import pandas as pd  # slow to import, and the commands rarely need it

        columns = self.problem.names + self.problem.factor_names
        if self.problem.blocks:
            columns.append("block")
        rows = []
        for point in self.design.new.to_points():
            row = [*point["proportions"], *point.get("settings", ())]
            if self.problem.blocks:
                row.append(point.get("block"))
            rows.append([*row, point["replicates"]])
        return pd.DataFrame(rows, columns=[*columns, "replicates"])

    def __repr__(self) -> str:
        return f"Result(criterion={self.criterion!r}, runs={self.runs}, average_variance={self.average_variance})"


def stored_form(result: Result) -> dict[str, Any]:
    """`to_dict`, with what else a study keeps of a result."""
    stored = result.to_dict()
    stored["trace"] = [list(step) for step in result.trace]
    stored["run_order"] = result.run_order
    stored["proof_can_go_on"] = result._proof_can_go_on
    if result._remarks:
        stored["remarks"] = list(map(str, result._remarks))
    if cautions := cautions_among(result._remarks):
        stored["cautions"] = [caution.to_dict() for caution in cautions]
    if result._first_run > 1:
        stored["first_run"] = result._first_run
    return stored


def restore(problem: Problem, stored: Mapping[str, Any]) -> Result:
    """The result that `to_dict` or `stored_form` described."""
    if problem.model == "flexible" and "model" not in stored:  # its release made such designs for the quadratic
        problem = problem.replace(model="quadratic")
    if stored["criterion"] == "spread":
        problem = scorable(problem)
    fields = ("criterion", "method", "seed", "step", "efficiency_bound", "stopped", "effort", "starts")
    return Result(
        Design.of_points(problem, parse_points(problem, stored["points"])),
        **{field: stored[field] for field in fields},
        _amounts=tuple(point["amounts"] for point in stored["points"] if "amounts" in point),
        _order=tuple(stored.get("run_order", ())),
        _remarks=_remarks_in(stored),
        _first_run=stored.get("first_run", 1),
        tidy=stored.get("tidy"),
        expected_gain=stored.get("expected_gain"),
        trace=tuple(SearchStep(*step) for step in stored.get("trace", ())),
    )


def _remarks_in(stored: Mapping[str, Any]) -> tuple[str, ...]:
    """Earlier releases stored only a warning's sentence."""
    cautions = [
        Caution(entry, code="stored") if isinstance(entry, str) else Caution.of_dict(entry)
        for entry in stored.get("cautions", ())
    ]
    by_sentence = {str(caution): caution for caution in cautions}
    return tuple(by_sentence.get(remark, remark) for remark in stored.get("remarks", ()))


def evaluate(problem: Problem, points: Sequence[Mapping[str, Any]]) -> Result:
    """Score any design against a problem.

    Args:
        problem: The region, model and stock to judge it by.
        points: As in a result: `{"proportions": [...], "replicates": n}` for each blend, and its
            `settings` and `block` if the problem has factors or blocks.

    Returns:
        A result whose `faults` list the rules that the design breaks. Its scores are None if
        the design cannot estimate the model.
    """
    return Result(Design.of_points(problem, parse_points(problem, points)), step=problem.step)
