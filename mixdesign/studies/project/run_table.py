"""The table of runs as numbers, in the columns of today's problem."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mixdesign.analysis.data.measurements import AsTyped, Measurements
from mixdesign.caching import cached_property
from mixdesign.files.readers.cells.quantities import NumberReader, in_unit
from mixdesign.files.readers.cells.sheet import Cell
from mixdesign.files.readers.runs.readings import Readings, measurements_of
from mixdesign.files.readers.runs.scale import WEIGHING_ERROR
from mixdesign.files.readers.runs.settings import read_blocks, read_settings
from mixdesign.files.writers.run_sheet import LOTS
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.measures import for_each_ingredient
from mixdesign.problem.notes import cautions_among
from mixdesign.problem.parts import Point
from mixdesign.problem.records import REST, UNUSED, Problem, with_absent
from mixdesign.region.arrays import Bools, Floats
from mixdesign.region.factors import Factors
from mixdesign.region.runs import Runs
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.responses import ResponseForm
from mixdesign.studies.forms.runs import REST_ID, Run, RunColumns, RunStatus
from mixdesign.views.tables import Table, Value


def numbers_words(runs: Sequence[Run]) -> str:
    """Such as 'runs 1 to 4 and 7'."""
    return phrases.runs(run.number - 1 for run in runs)


@dataclass(frozen=True, eq=False)
class RunTable:
    """Whatever cannot be read raises ProblemError, which names the cell."""

    draft: Draft

    @cached_property
    def columns(self) -> RunColumns:
        """Their problem has no goals, and holds at 0 the ingredients that only earlier runs have."""
        draft = self.draft
        problem = draft.changed(responses=(), assurance="").to_problem()
        former = list(draft.former_names().values())
        if REST not in problem.names and any(run.holds(REST_ID) for run in draft.runs):
            former.append(REST)
        columns = draft.columns_for(with_absent(problem, former) if former else problem)
        return columns._replace(problem=self._with_shelf(columns)) if draft.shared else columns

    def _with_shelf(self, columns: RunColumns) -> Problem:
        """The problem with the shelf's stock, price and pack for the ingredients that come from it."""
        unit = columns.problem.unit
        items = []
        for item in columns.problem.ingredients:
            fields = dict(item)
            if stock := self.draft.shared.get(columns.ids.ingredients.get(item.name, "")):
                fields["stock"] = max(stock.in_unit(stock.usable, unit), 0)
                if stock.price is not None:
                    fields["price"] = float(f"{stock.price / stock.in_unit(1, unit):.12g}")
                if stock.pack:
                    fields["pack"] = stock.in_unit(stock.pack, unit)
            items.append(fields)
        return columns.problem.replace(ingredients=items)

    @property
    def problem(self) -> Problem:
        return self.columns.problem

    @cached_property
    def statuses(self) -> dict[str, RunStatus]:
        return self.draft.statuses()

    @cached_property
    def amounts(self) -> Floats:
        return self.amounts_of(self.draft.runs)

    def amounts_of(self, runs: Sequence[Run]) -> Floats:
        """As weighed, in the table's unit."""
        problem, ids, unit = self.columns
        cells = []
        for run in runs:
            typed = run.as_weighed
            texts = {name: typed.get(ids.ingredients.get(name, ""), "").strip() for name in problem.names}
            cells.append([Cell(f"{name:.40} in run {run.number}", text) for name, text in texts.items()])
        reader = NumberReader((cell for row in cells for cell in row), ",", typed=True)

        def amount(cell: Cell, run: Run) -> float:
            quantity = reader.read(cell)
            if quantity is None:
                return 0.0
            if quantity.unit == "%":
                return quantity.value / 100 * self._batch_of(run)
            return in_unit(cell, quantity, unit)

        rows = [[amount(cell, run) for cell in row] for row, run in zip(cells, runs, strict=True)]
        amounts = np.array(rows).reshape(-1, len(problem.names))
        if problem.has_free_total:  # it is what the others leave, however they were weighed
            is_filled = [any(cell.text for cell in row) for row in cells]
            unused = np.maximum(self.columns.batch - amounts.sum(1), 0)
            amounts[:, problem.position(UNUSED)] = np.where(is_filled, unused, 0.0)
        return amounts

    def blends_of(self, runs: Sequence[Run]) -> Floats:
        """A run without amounts has only zeros."""
        return _as_shares(self.amounts_of(runs))

    def _batch_of(self, run: Run) -> float:
        return run.batch if run.batch and not self.problem.has_free_total else self.columns.batch

    def readings(self, form: ResponseForm, runs: Sequence[Run]) -> Readings:
        cells = []
        for run in runs:
            text = run.values.get(form.key, "").strip()
            if not text and run.marked == "failed":
                text = "failed"
            cells.append(Cell(f"{form.name:.40} in run {run.number}", "" if run.excluded else text))
        return form.read(cells)

    def measurements(self, problem: Problem) -> Measurements:
        """Run n is row n - 1. `problem` has the responses."""
        runs = self.draft.runs
        by_number = [Run(number=number) for number in range(1, runs[-1].number + 1)] if runs else []
        for run in runs:
            by_number[run.number - 1] = run
        readings = {
            response.name: self.readings(form, by_number)
            for form, response in zip(self.draft.responses, problem.responses, strict=True)
            if not form.is_computed
        }
        measured = np.zeros(len(by_number), bool)
        for column in readings.values():
            measured |= ~np.isnan(column.per_run)
        amounts = np.zeros((len(by_number), len(problem.names)))
        amounts[[run.number - 1 for run in runs]] = self.amounts
        rows, known = self._rows(by_number, amounts, measured)
        readings = {
            name: column._replace(failed=[at for at in column.failed if known[at]]) for name, column in readings.items()
        }
        notes = cautions_among(note for name, column in readings.items() for note in column.notes(name))
        data = measurements_of(rows, readings, notes, np.flatnonzero(~known).tolist())
        return replace(
            data, vacant=tuple(np.flatnonzero(~amounts.any(1)).tolist()), as_typed=self._as_typed(by_number, amounts)
        )

    def _as_typed(self, runs: Sequence[Run], amounts: Floats) -> AsTyped:
        ones = np.ones(len(self.problem.names))
        titles = dict.fromkeys(title for run in runs for title in run.others)
        return AsTyped(
            for_each_ingredient(self.problem, self.columns.unit, self.columns.batch * ones, ones),
            amounts,
            [run.label for run in runs],
            [run.note for run in runs],
            {title: [run.others.get(title, "") for run in runs] for title in titles},
        )

    @cached_property
    def done(self) -> list[Point]:
        """What a search builds on: the runs that are made or planned, unless they failed or are excluded."""
        counts = np.array([not run.excluded and self.statuses[run.id] != "failed" for run in self.draft.runs], bool)
        # Runs from before there were blocks are taken for one.
        runs = [run if run.block.strip() else run.model_copy(update={"block": "-"}) for run in self.draft.runs]
        is_made = np.array([self.statuses[run.id] == "made" for run in runs], bool)
        rows, known = self._rows(runs, self.amounts, counts & is_made)
        counted = Runs.once_each(rows[counts & known], Factors(self.problem.factors, len(self.problem.names)))
        return [Point(**point) for point in counted.merged().to_points()]

    def weighing_sheet(self, runs: Sequence[Run]) -> Table:
        """A table of these runs that can be filled in and read back."""
        problem, ids, unit = self.columns
        forms = [form for form in self.draft.responses if not form.is_computed]
        header = ["Run", *(f"{problem.names[at]} ({unit})" for at in problem.weighed), *ids.factors]
        if problem.blocks:
            header.append("Block")
        lots = [self.draft.lots_line(run) or None for run in runs]
        has_lots = any(lots)
        if has_lots:
            header.append(LOTS)
        rows = []
        for run, run_lots, amounts in zip(runs, lots, self.amounts_of(runs)[:, problem.weighed].tolist(), strict=True):
            row: list[Value] = [run.number, *amounts, *(run.settings.get(key) for key in ids.factors.values())]
            if problem.blocks:
                row.append(run.block)
            if has_lots:
                row.append(run_lots)
            rows.append(row + [None] * len(forms))
        return Table([*header, *(form.name for form in forms)], rows)

    def _rows(self, runs: Sequence[Run], amounts: Floats, needed: Bools) -> tuple[Floats, Bools]:
        """Each run's blend, settings and block, and whether it is known in full. The `needed` ones must be."""
        totals = amounts.sum(1)
        batches = np.array([self._batch_of(run) if run.id else 1.0 for run in runs])
        adds_up = np.abs(totals / batches - 1) <= (1e-9 if self.problem.has_free_total else WEIGHING_ERROR)
        if wrong := np.flatnonzero(needed & ~adds_up).tolist():
            first = wrong[0]
            raise self._wrong_total(runs[first], totals[first], batches[first])
        known = needed | (adds_up & np.array([not run.excluded and self._is_set(run) for run in runs], bool))
        process = self._process(runs, needed)
        try:
            process = self._process(runs, known)
        except ProblemError:  # a run that does not count yet may be half typed
            known = needed
        # A row that is still empty keeps its number, as a blend without values.
        blends = _as_shares(np.where(totals[:, None] > 0, amounts, amounts.sum(0)))
        return np.hstack([blends, process]), known

    def _wrong_total(self, run: Run, total: float, batch: float) -> ProblemError:
        if self.problem.has_free_total and total:
            return ProblemError(
                f"Run {run.number} adds up to far more than the maximums do. Correct it, or raise them."
            )
        weighed, wanted = phrases.amount(total, self.columns.unit), phrases.amount(batch, self.columns.unit)
        return ProblemError(f"Run {run.number} adds up to {weighed}, and a run takes {wanted}. Correct its amounts.")

    def _is_set(self, run: Run) -> bool:
        has_settings = all(run.settings.get(key, "").strip() for key in self.columns.ids.factors.values())
        return has_settings and bool(run.block.strip() or not self.problem.blocks)

    def _process(self, runs: Sequence[Run], counted: Bools) -> Floats:
        """The settings and the block of each run. One that does not count needs none."""
        problem = self.problem
        counting = [run for run, counts in zip(runs, counted, strict=True) if counts]
        usual = [*Factors(problem.factors).usual, 0.0] if problem.blocks else Factors(problem.factors).usual
        columns = np.tile(usual, (len(runs), 1))
        for column, factor in enumerate(problem.factors):
            key = self.columns.ids.factors[factor.name]
            cells = [Cell(f"{factor.name} in run {run.number}", run.settings.get(key, "").strip()) for run in counting]
            settings = read_settings(factor, cells, NumberReader(cells, ",", typed=True), [], typed=True)
            columns[counted, column] = list(map(factor.value_of, settings))
        if problem.blocks:
            columns[counted, -1] = read_blocks(
                [Cell(f"The block of run {run.number}", run.block.strip()) for run in counting]
            )
        return columns


def _as_shares(amounts: Floats) -> Floats:
    return amounts / np.maximum(amounts.sum(1, keepdims=True), 1e-300)
