"""A study's runs as they were typed, and the records of the decisions that planned them."""

from collections.abc import Collection, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from mixdesign.files.readers.cells.quantities import written
from mixdesign.files.readers.cells.sheet import Cell
from mixdesign.files.readers.runs.readings import has_failed
from mixdesign.files.writers.run_sheet import weighed
from mixdesign.problem import units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.parts import Point
from mixdesign.problem.records import UNUSED, Problem
from mixdesign.studies.forms.entries import FormModel, Identified

RunStatus = Literal["planned", "made", "failed"]
REST_ID = "rest"  # of the rest of the recipe, which has no row of its own


class Run(Identified):
    """Its amounts, lots, settings and readings stand under the ids of their ingredients, factors and responses."""

    number: int = 0  # 0 until the study gives it one
    round: int = 0
    marked: RunStatus | Literal[""] = ""  # the status that someone gave it
    amounts: dict[str, str] = {}  # noqa: RUF012 (pydantic copies it). As planned or imported
    actual: dict[str, str] = {}  # noqa: RUF012 (what was typed over those)
    batch: float | None = None  # what the amounts should add up to
    settings: dict[str, str] = {}  # noqa: RUF012
    block: str = ""
    values: dict[str, str] = {}  # noqa: RUF012
    lots: dict[str, str] = {}  # noqa: RUF012
    made_on: str = ""  # a date, from which its delayed readings are due
    label: str = ""
    note: str = ""
    others: dict[str, str] = {}  # noqa: RUF012 (by title, the columns of its table that were not used)
    excluded: bool = False
    uses_stock: bool = True  # not so for a run that was made before the stock was entered

    @property
    def as_weighed(self) -> dict[str, str]:
        return self.amounts | self.actual

    def holds(self, ingredient: str) -> bool:
        return any(amounts.get(ingredient, "").strip() not in ("", "0") for amounts in (self.amounts, self.actual))

    def weighed_as(self, other: "Run") -> "Run":
        """With the amounts of `other` typed over its own."""
        theirs = dict.fromkeys(self.amounts, "0") | other.as_weighed
        actual = {key: text for key, text in theirs.items() if text != self.amounts.get(key, "0")}
        return self.changed(actual=actual, batch=other.batch)

    def status(self, pass_fail: Collection[str] = ()) -> RunStatus:
        """A reading, or a weight typed over the plan, shows that it was made. `pass_fail` are such responses' keys."""
        readings = {key: text for key, text in self.values.items() if text.strip()}
        failures = [key not in pass_fail and has_failed(Cell("", text)) for key, text in readings.items()]
        if self.marked == "failed" or (failures and all(failures)):
            return "failed"
        if readings:
            return "made"
        if self.marked:
            return self.marked
        return "made" if self.amounts and self.actual else "planned"


class Ids(FormModel):
    """The ids of a problem's ingredients and factors, by the names that they have in it."""

    ingredients: dict[str, str] = {}  # noqa: RUF012
    factors: dict[str, str] = {}  # noqa: RUF012


class Plan(Identified):
    """A design or next runs that the lab chose, whole, so that no later search or edit can change it."""

    label: str
    problem: dict[str, Any]
    result: dict[str, Any]
    ids: Ids = Ids()
    runs: tuple[str, ...] = ()  # in the order of its run sheet

    @property
    def is_a_design(self) -> bool:
        return self.result.get("criterion") is not None


class Confirmation(Identified):
    """Runs of one blend, with what was predicted for it before they were made."""

    runs: tuple[str, ...]
    predictions: dict[str, dict[str, Any]] = {}  # noqa: RUF012 (by the responses' keys)


class RunColumns(NamedTuple):
    """How a problem's blends are written in the table of runs."""

    problem: Problem
    ids: Ids
    unit: str

    @property
    def batch(self) -> float:
        return self.in_unit(self.problem.batch_size)

    def in_unit(self, amount: float) -> float:
        try:
            return units.convert(amount, self.problem.unit, self.unit)
        except ProblemError:
            raise ProblemError(
                f"The table of runs is in {self.unit}, which does not convert to the study's {self.problem.unit}. "
                "Set the study's unit back, or start a new study."
            ) from None

    def run_of(self, point: Point, total: float | None = None, **fields: Any) -> Run:
        """`total` is how much of it there is, in the problem's unit, if not one batch."""
        problem, batch = self.problem, self.in_unit(total or self.problem.batch_size)
        amounts = zip(problem.names, weighed(np.array(point.proportions), batch), strict=True)
        settings = zip(problem.factor_names, point.settings or (), strict=True)
        return Run(
            amounts={self.ids.ingredients[name]: written(amount) for name, amount in amounts if name != UNUSED},
            batch=batch,
            settings={
                self.ids.factors[name]: value if isinstance(value, str) else written(value) for name, value in settings
            },
            **fields,
        )

    def runs_of(
        self, points: Sequence[Point], earlier_blocks: int = 0, totals: Sequence[float] = (), **fields: Any
    ) -> list[Run]:
        """A run for each replicate. Blocks are numbered on from the earlier ones, and points without share one."""
        unnamed = max((point.block or 0 for point in points), default=0) + 1
        runs = []
        for at, point in enumerate(points):
            block = str(earlier_blocks + (point.block or unnamed)) if self.problem.blocks else ""
            runs += [self.run_of(point, totals[at] if totals else None, block=block, **fields)] * point.replicates
        return runs


def last_block(runs: Sequence[Run]) -> int:
    labels = {run.block.strip() for run in runs} - {""}
    return max([len(labels), *(int(label[:9]) for label in labels if label.isdecimal())])
