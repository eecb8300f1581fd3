"""A study's measurements and responses, as they were typed."""

import contextlib
import operator
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mixdesign.analysis.measurements import Measurements
from mixdesign.files.readers.cells.quantities import NumberReader, in_unit, written
from mixdesign.files.readers.cells.sheet import Cell, refuse
from mixdesign.files.readers.runs.readings import Readings, measurements_of, pieces_of, read_values
from mixdesign.files.readers.runs.scale import WEIGHING_ERROR
from mixdesign.files.readers.runs.settings import read_blocks, read_settings
from mixdesign.files.writers.run_sheet import bench_batch, weighed
from mixdesign.problem import phrases, units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.notes import Caution
from mixdesign.problem.options import Goal, Kind, ResponseModel, Transform
from mixdesign.problem.process import Setting
from mixdesign.problem.records import UNUSED, Point, Problem, with_absent
from mixdesign.problem.responses import Response
from mixdesign.region.arrays import Floats
from mixdesign.region.factors import Factors
from mixdesign.studies.forms.entries import Blends, LateEntry, Part, sources_of

NUMBERS = ("low", "target", "high", "importance", "lowest", "highest")
SAME_BLEND = 0.01  # as a share of the batch
NUMBERED_BLEND = 0.03  # the same, for a run that its number points to
CONFIRMATION_RUNS = 3


class ResponseForm(Part):
    key: str  # under which its values are kept, whatever it is called
    name: str
    unit: str = ""
    kind: Kind | None = None
    lowest: str = ""
    highest: str = ""
    model: ResponseModel | None = "flexible"
    omit: tuple[tuple[str, ...], ...] | None = None
    terms: tuple[str, ...] | None = None
    transform: Transform | None = None
    goal: Goal | None = None
    low: str = ""
    target: str = ""
    high: str = ""
    importance: str = ""
    from_prices: bool | None = None
    from_contents: bool | None = None

    @property
    def is_computed(self) -> bool:
        return bool(self.from_prices or self.from_contents)

    @classmethod
    def of(cls, response: Response) -> "ResponseForm":
        fields = {name: written(x) if name in NUMBERS else x for name, x in response if x is not None}
        return cls.model_validate({"key": response.name, "model": None} | fields)

    def to_response(self) -> dict[str, Any]:
        cells = {name: Cell(f"The {name} of {self.name:.40}", getattr(self, name).strip()) for name in NUMBERS}
        reader = NumberReader(cells.values(), ",", typed=True)
        numbers = {name: (found := reader.read(cell, signed=True)) and found.value for name, cell in cells.items()}
        if self.from_contents and not self.unit and (marked := [x for x in cells.values() if "%" in x.text]):
            refuse(marked[0], f"but {self.name:.40} is no percentage. Leave out the % sign.")
        return self.model_dump(exclude={"key"}) | numbers | {"unit": self.unit or None}

    def read(self, cells: Sequence[Cell]) -> Readings:
        reader = NumberReader(pieces_of(cells), ",", typed=True)
        return read_values([[cell] for cell in cells], reader, pass_fail=self.kind == "pass_fail", strict=True)


RESPONSES = LateEntry(
    "responses",
    lambda problem: list(map(ResponseForm.of, problem.responses)),
    lambda forms, problem: problem.replace(responses=[form.to_response() for form in forms]),
)


def typed_settings(problem: Problem, settings: Sequence[Setting] | None) -> dict[str, str]:
    pairs = zip(problem.factor_names, settings or (), strict=True)
    return {name: x if isinstance(x, str) else written(x) for name, x in pairs}


class LabRun(Part):
    """Its number is its place in the table, for good."""

    amounts: tuple[str, ...]  # as weighed, as far as is known
    planned: tuple[str, ...] = ()  # if that was something else
    values: dict[str, str] = {}  # noqa: RUF012 (pydantic copies it)
    excluded: bool = False
    note: str = ""
    uses_stock: bool = True  # not so for a run that was made before the stock was entered
    settings: dict[str, str] = {}  # noqa: RUF012 (by the factors' names)
    block: str = ""
    vacant: bool = False  # it only holds the number of a run that was removed, or is still to come

    @classmethod
    def placeholder(cls, ingredients: int) -> "LabRun":
        return cls(amounts=("",) * ingredients, vacant=True)

    @property
    def plan(self) -> tuple[str, ...]:
        return self.planned or self.amounts

    def weighed_as(self, amounts: tuple[str, ...]) -> "LabRun":
        return self.changed(amounts=amounts, planned=() if amounts == self.plan else self.plan)


class Confirmation(Part):
    """A blend to confirm, with what was predicted for it before it was made."""

    amounts: tuple[str, ...]
    predictions: dict[str, dict[str, Any]]  # by the responses' keys
    results: tuple[dict[str, str], ...] = ({},) * CONFIRMATION_RUNS
    settings: dict[str, str] = {}  # noqa: RUF012
    first_run: int = 0  # of the numbers that the table keeps vacant for its runs. Earlier releases kept none

    @property
    def numbers(self) -> range:
        return range(first := self.first_run or 1, first + len(self.results))


class Lab(Part):
    names: tuple[str, ...]
    unit: str
    batch: float  # in that unit
    runs: tuple[LabRun, ...] = ()
    log: tuple[str, ...] = ()  # of exclusions, from before studies had a history
    confirmation: Confirmation | None = None
    simulated: bool = False

    @classmethod
    def for_problem(cls, problem: Problem) -> "Lab":
        unit, batch = bench_batch(problem)
        return cls(names=tuple(problem.names), unit=unit, batch=batch)

    def with_ingredients(self, names: Sequence[str]) -> "Lab":
        """With a column for each ingredient that has been added since. The runs so far hold none of it."""
        sources = sources_of(self.names, names)
        new = tuple(name for name, at in zip(names, sources, strict=True) if at is None)
        if not new:
            return self
        zeros, confirmation = ("0",) * len(new), self.confirmation
        return self.changed(
            names=self.names + new,
            runs=[
                LabRun.placeholder(len(self.names + new))
                if run.vacant
                else run.changed(amounts=run.amounts + zeros, planned=run.planned and run.planned + zeros)
                for run in self.runs
            ],
            confirmation=confirmation and confirmation.changed(amounts=confirmation.amounts + zeros),
        )

    def for_today(self, problem: Problem) -> "Lab":
        """With today's ingredients. Amounts with no fixed total may also need a larger batch to hold them."""
        lab = self.with_ingredients(problem.names)
        batch = units.convert(problem.batch_size, problem.unit, self.unit) if problem.has_free_total else self.batch
        return lab if batch == self.batch else lab.changed(batch=batch)

    def with_dropped(self, problem: Problem) -> Problem:
        """The problem, with the ingredients that only this table still has, held at 0."""
        kept = sources_of(self.names, problem.names)
        dropped = [name for at, name in enumerate(self.names) if at not in kept and name != UNUSED]
        return with_absent(problem, dropped) if dropped else problem

    def renamed(self, names: Sequence[str]) -> list[tuple[str, str]]:
        """The old and the new name of each column that is taken to be the same ingredient."""
        pairs = zip(sources_of(self.names, names), names, strict=True)
        return [
            (self.names[at], name)
            for at, name in pairs
            if at is not None and name_key(self.names[at]) != name_key(name)
        ]

    def to_weigh(self, blend: Sequence[float], names: Sequence[str]) -> tuple[str, ...]:
        """A blend of the ingredients `names`, as amounts in this table's columns."""
        given = Blends(label="The blends", names=tuple(names), points=(Point(proportions=tuple(blend)),))
        return tuple(map(written, weighed(np.array(given.aligned(self.names)[0]["proportions"]), self.batch)))

    def run_of(self, point: Point, problem: Problem, earlier_blocks: int = 0, **fields: Any) -> LabRun:
        return LabRun(
            amounts=self.to_weigh(point.proportions, problem.names),
            settings=typed_settings(problem, point.settings),
            block=str(point.block + earlier_blocks) if point.block and problem.blocks else "",
            **fields,
        )

    @property
    def last_block(self) -> int:
        return max((int(run.block[:9]) for run in self.runs if run.block.strip().isdecimal()), default=0)

    def with_runs(self, runs: Sequence[LabRun]) -> "Lab":
        return self.changed(runs=[*self.runs, *runs])

    def number_of(self, runs: Sequence[LabRun], earliest: int) -> int | None:
        """The number of the first, if the table has them in this order. A few may have been corrected or removed."""
        wanted, own = ([run.plan for run in some] for some in (runs, self.runs))
        for at in range(earliest - 1, len(own) - len(wanted) + 1):
            if 4 * sum(map(operator.eq, own[at : at + len(wanted)], wanted)) > 3 * len(wanted):
                return at + 1
        return None

    def with_measured(self, runs: Sequence[LabRun], numbers: Sequence[int] = (), *, replacing: bool = False) -> "Lab":
        """Each fills a run like it that has no values yet, so that none counts twice, or else gets a new number.

        `numbers` are those that their sheet gave them. In `replacing`, any run may be filled, and the others go.
        """
        own, given, rows = self.amounts(), self.changed(runs=runs).amounts(), list(self.runs)
        waiting = [
            at for at, run in enumerate(rows) if not run.vacant and (replacing or not (run.values or run.excluded))
        ]

        def gap(at: int, index: int) -> float:
            # Of the runs with its blend and settings, it takes one of its own block if there is one.
            differences = (rows[at].settings != runs[index].settings) + 1e-3 * (rows[at].block != runs[index].block)
            return float(np.abs(own[at] - given[index]).max() / self.batch + differences)

        places: dict[int, int] = {}
        for index, number in enumerate(numbers):
            if number - 1 in waiting and gap(number - 1, index) <= NUMBERED_BLEND:
                places[index] = waiting.pop(waiting.index(number - 1))
        for index, run in enumerate(runs):
            if index not in places and waiting:
                near = np.flatnonzero(np.abs(own[waiting] - given[index]).max(1) <= SAME_BLEND * self.batch)
                gaps = {place: gap(waiting[place], index) for place in near}
                if gaps and min(gaps.values()) <= SAME_BLEND:
                    places[index] = waiting.pop(min(gaps, key=gaps.__getitem__))
            if (at := places.get(index)) is None:
                rows.append(run)
            else:
                own_run = rows[at].weighed_as(run.amounts)
                excluded, note = own_run.excluded or run.excluded, own_run.note or run.note
                rows[at] = own_run.changed(
                    values=run.values, block=own_run.block or run.block, excluded=excluded, note=note
                )
        for at in waiting if replacing else ():
            rows[at] = LabRun.placeholder(len(self.names))
        return self.changed(runs=rows)

    def with_confirmation(self, confirmation: Confirmation) -> "Lab":
        kept = self.with_runs([LabRun.placeholder(len(self.names))] * len(confirmation.results))
        return kept.changed(confirmation=confirmation.changed(first_run=len(self.runs) + 1))

    def with_confirmation_made(self, *, blocked: bool) -> "Lab":
        """Its runs that have results join the others."""
        if (confirmation := self.confirmation) is None:
            return self
        rows = list(self.runs)
        made = LabRun(amounts=confirmation.amounts, settings=confirmation.settings, note="Confirmation")
        for at, (number, values) in enumerate(zip(confirmation.numbers, confirmation.results, strict=True)):
            run = made.changed(values=values, block=str(self.last_block + at + 1) * blocked)
            if values and confirmation.first_run and number <= len(rows) and rows[number - 1].vacant:
                rows[number - 1] = run
            elif values:
                rows.append(run)
        return self.changed(runs=rows, confirmation=None)

    def amounts(self) -> Floats:
        """Of each run, in this table's unit."""
        cells = [
            [
                Cell(f"{name:.40} in run {number}", text.strip())
                for name, text in zip(self.names, run.amounts, strict=True)
            ]
            for number, run in enumerate(self.runs, 1)
        ]
        reader = NumberReader((cell for row in cells for cell in row), ",", typed=True)

        def amount(cell: Cell) -> float:
            if (found := reader.read(cell)) is None:
                return 0.0
            return found.value / 100 * self.batch if found.unit == "%" else in_unit(cell, found, self.unit)

        amounts = np.array([list(map(amount, row)) for row in cells]).reshape(-1, len(self.names))
        if UNUSED in self.names:  # it is what the others leave, however they were weighed
            others = np.delete(amounts, at := self.names.index(UNUSED), axis=1).sum(1)
            amounts[:, at] = np.maximum(self.batch - others, 0) * [any(cell.text for cell in row) for row in cells]
        return amounts

    def aligned(self, amounts: Floats, names: Sequence[str]) -> Floats:
        """In the columns of today's ingredients."""
        points = tuple(Point(proportions=tuple(row)) for row in amounts.tolist())
        rows = Blends(label="The measured runs", names=self.names, points=points).aligned(names)
        return np.array([row["proportions"] for row in rows]).reshape(-1, len(names))

    def measurements(self, problem: Problem, forms: Sequence[ResponseForm]) -> Measurements:
        amounts, readings = self.amounts(), {}
        for form, response in zip(forms, problem.responses, strict=False):
            if not form.is_computed:
                texts = enumerate(("" if run.excluded else run.values.get(form.key, "") for run in self.runs), 1)
                readings[response.name] = form.read([Cell(f"{form.name:.40} in run {at}", text) for at, text in texts])
        totals, counted = amounts.sum(1), ~np.isnan([each.per_run for each in readings.values()]).all(0)
        for at in np.flatnonzero(
            counted & (np.abs(totals / self.batch - 1) > (1e-9 if problem.has_free_total else WEIGHING_ERROR))
        ):
            if problem.has_free_total:
                raise ProblemError(f"Run {at + 1} adds up to far more than the maximums do. Correct it, or raise them.")
            weights = (phrases.amount(x, self.unit) for x in (totals[at], self.batch))
            raise ProblemError(
                "Run {} adds up to {}, and a run takes {}. Correct its amounts.".format(at + 1, *weights)
            )
        # A row that is still empty keeps its number, as a blend without values.
        amounts[totals == 0] = amounts.sum(0)
        blends = self.aligned(amounts, problem.names)
        blends /= np.maximum(blends.sum(1, keepdims=True), 1e-300)
        # A run without values counts as planned or failed only once it is known in full.
        known = [
            at for at, run in enumerate(self.runs) if totals[at] and not run.excluded and self._is_set(run, problem)
        ]
        placed = np.flatnonzero(counted).tolist()
        process = self._process(problem, placed)
        with contextlib.suppress(ProblemError):
            process, placed = self._process(problem, sorted({*placed, *known})), sorted({*placed, *known})
        unplaced = sorted(set(range(len(self.runs))) - set(placed))
        readings = {name: x._replace(failed=[at for at in x.failed if at in placed]) for name, x in readings.items()}
        notes = [note for name, each in readings.items() for note in each.notes(name) if isinstance(note, Caution)]
        data = measurements_of(np.hstack([blends, process]), readings, notes, unplaced)
        return replace(data, vacant=tuple(np.flatnonzero(totals == 0).tolist()))

    def _is_set(self, run: LabRun, problem: Problem) -> bool:
        return all(self.settings_of(run, problem).values()) and bool(run.block or not problem.blocks)

    def _process(self, problem: Problem, counted: list[int]) -> Floats:
        """The settings and the block of each run. One that does not count needs none."""
        columns = np.tile([*Factors(problem.factors).usual, *[0.0] * bool(problem.blocks)], (len(self.runs), 1))
        for column, factor in enumerate(problem.factors):
            texts = (self.settings_of(self.runs[at], problem).get(factor.name, "") for at in counted)
            cells = [
                Cell(f"{factor.name} in run {at + 1}", text.strip()) for at, text in zip(counted, texts, strict=True)
            ]
            settings = read_settings(factor, cells, NumberReader(cells, ",", typed=True), [], typed=True)
            columns[counted, column] = list(map(factor.value_of, settings))
        if problem.blocks:
            columns[counted, -1] = read_blocks(
                [Cell(f"The block of run {at + 1}", self.runs[at].block.strip()) for at in counted]
            )
        return columns

    @staticmethod
    def settings_of(run: LabRun, problem: Problem) -> dict[str, str]:
        """Under today's names of the factors."""
        typed, names = list(run.settings.values()), problem.factor_names
        sources = zip(names, sources_of(list(run.settings), names), strict=True)
        return {name: "" if at is None else typed[at] for name, at in sources}
