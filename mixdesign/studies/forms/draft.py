"""A study's inputs as the user typed them. Unlike a Problem, a draft may be unfinished or wrong, and is still saved."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator

from mixdesign.design.precision import USUAL_SHARE, Precision
from mixdesign.files.readers.cells.quantities import parse_amount, written
from mixdesign.files.writers.run_sheet import bench_batch
from mixdesign.planning.checks import checked_precision
from mixdesign.problem import units
from mixdesign.problem.fields import name_key
from mixdesign.problem.notes import Remedy
from mixdesign.problem.options import Effort, Method, ProblemModel, ProcessModel, Purpose, ShareUnit
from mixdesign.problem.recipe import UNUSED_ROOM, room_for
from mixdesign.problem.records import REST, Problem
from mixdesign.problem.typed_rules import bounds_in
from mixdesign.studies.forms import entries
from mixdesign.studies.forms.borrowed import Borrowed
from mixdesign.studies.forms.control import CONTROL, ControlForm
from mixdesign.studies.forms.entries import (
    Blends,
    Entry,
    FormModel,
    LateEntry,
    Measures,
    Required,
    marks,
    new_row_id,
    with_ids,
)
from mixdesign.studies.forms.fractions import in_percent
from mixdesign.studies.forms.kept_schema import KeptSchema
from mixdesign.studies.forms.process import BLOCKS, FACTORS, BlocksForm, FactorRow
from mixdesign.studies.forms.responses import RESPONSES, ResponseForm
from mixdesign.studies.forms.rows import (
    ENDS,
    INGREDIENTS,
    Row,
    in_other_measures,
    maximum_amounts,
    ratio_bounds,
    rows_of,
)
from mixdesign.studies.forms.runs import REST_ID, Columns, Confirmation, Ids, Plan, Run, Status
from mixdesign.studies.forms.shelf_stock import ShelfStock, lots_words
from mixdesign.studies.ledger import LedgerEntry

WITH_IDS = AfterValidator(with_ids)


class Draft(FormModel):
    """A field with an entry stands for a field of the problem. Give a new one a default, for the stored drafts."""

    name: Annotated[str, Entry("name")] = ""
    rows: Annotated[tuple[Row, ...], INGREDIENTS, WITH_IDS] = ()
    bounds_unit: Annotated[ShareUnit, entries.STATED_IN] = "percent"
    unit: Annotated[str, Entry("unit")] = "kg"
    weighed_in: Annotated[str | None, Entry("weighed_in")] = None
    batch_size: Annotated[str, entries.BATCH] = "1"
    weigh_to: Annotated[str, entries.STEP] = ""  # in the bench unit
    max_runs: Annotated[str, entries.RUN_CAP] = ""
    reserve: Annotated[str, entries.RESERVE] = ""
    run_cost: Annotated[str, entries.RUN_COST] = ""
    model: Annotated[ProblemModel, Entry("model")] = "quadratic"
    factors: Annotated[tuple[FactorRow, ...], FACTORS, WITH_IDS] = ()
    process_model: Annotated[ProcessModel | None, Entry("process_model")] = None
    blocks: Annotated[BlocksForm, BLOCKS] = BlocksForm()
    share: Annotated[str, entries.SHARE] = ""  # of each run, where the ingredients are only part of a recipe
    constraints: Annotated[str, entries.CONSTRAINTS] = ""
    omit: Annotated[tuple[tuple[str, ...], ...], entries.OMIT] = ()
    include: Annotated[Blends | None, entries.INCLUDE] = None
    control: Annotated[ControlForm, CONTROL] = ControlForm()
    require: Annotated[Required, entries.REQUIRE] = Required()
    responses: Annotated[tuple[ResponseForm, ...], RESPONSES] = ()
    assurance: Annotated[str, entries.ASSURANCE] = ""  # in percent, or auto
    own_designs: Annotated[tuple[Blends, ...], WITH_IDS] = ()
    scatter: str = ""
    within: str = ""
    difference: str = ""  # the smallest effect that matters
    precise_share: str = ""  # of the region, in percent
    criteria: tuple[Purpose, ...] = ("I", "D")
    effort: Effort = "standard"
    method: Method = "auto"
    seed: int = 0
    classical: bool = False  # stock is planned for the stated model, even if the recommended design has another
    runs_unit: str = ""  # of the bare amounts in the table of runs
    last_number: int = 0  # no new run gets a number up to this one, even if its run is gone
    runs: tuple[Run, ...] = ()
    table_schema: KeptSchema | None = None
    dropped: tuple[Row, ...] = ()  # ingredients that were removed, and that some run holds
    plans: Annotated[tuple[Plan, ...], WITH_IDS] = ()
    confirmations: Annotated[tuple[Confirmation, ...], WITH_IDS] = ()
    ledger: Annotated[tuple[LedgerEntry, ...], WITH_IDS] = ()
    borrowed: Annotated[tuple[Borrowed, ...], WITH_IDS] = ()
    simulated: bool = False
    log: tuple[str, ...] = ()  # of exclusions, from before studies had a history
    shelf: dict[str, ShelfStock] = Field(default={}, exclude=True)  # today's, by the ids of the rows' materials

    @field_validator("runs")
    @classmethod
    def _numbered(cls, runs: tuple[Run, ...], given: ValidationInfo) -> tuple[Run, ...]:
        last = max([given.data.get("last_number", 0), *(run.number for run in runs)])
        numbered = []
        for run in with_ids(runs):
            if run.number < 1:
                last += 1
                run = run.model_copy(update={"number": last})
            numbered.append(run)
        return tuple(sorted(numbered, key=lambda run: run.number))

    @field_validator("dropped")
    @classmethod
    def _still_held(cls, rows: tuple[Row, ...], given: ValidationInfo) -> tuple[Row, ...]:
        present, runs = {row.id for row in given.data.get("rows", ())}, given.data.get("runs", ())
        gone = {row.id: row for row in rows if row.id not in present}
        return tuple(gone[key] for key in sorted(gone) if any(run.holds(key) for run in runs))

    def changed(self, **changes: Any) -> Self:
        return super().changed(**{"dropped": (*self.dropped, *self.rows)} | changes)

    @classmethod
    def of(cls, problem: Problem) -> "Draft":
        measures = Measures(
            problem.unit, written(problem.batch_size), problem.stated_in or "percent", problem.weighed_in
        )
        shown = {name: entry.show(getattr(problem, entry.field), measures) for name, entry in marks(cls, Entry).items()}
        draft = cls(**shown, **{name: entry.show(problem) for name, entry in marks(cls, LateEntry).items()})
        draft = draft.changed(batch_size="" if problem.has_free_total else draft.batch_size)._with_bounds_in_the_table()
        if not problem.done:
            return draft
        columns = draft.columns_for(problem)
        made = columns.runs_of(problem.done, round=1, marked="made", uses_stock=False)
        return draft.changed(runs=made, runs_unit=columns.unit)

    @classmethod
    def new(cls, problem: Problem) -> "Draft":
        """A study that begins with this problem. Unless that says otherwise, its best blend is to pass the specs."""
        return cls.of(problem.replace(assurance=problem.assurance or "auto"))

    def columns_for(self, problem: Problem) -> Columns:
        """`problem` calls the ingredients and factors by today's names."""
        rows = {name_key(name): key for key, name in self.former_names().items()}
        rows |= {name_key(REST): REST_ID} | {row.key: row.id for row in self.rows}
        factors = {row.key: row.id for row in self.factors}
        ids = Ids(
            ingredients={name: rows[key] for name in problem.names if (key := name_key(name)) in rows},
            factors={name: factors[key] for name in problem.factor_names if (key := name_key(name)) in factors},
        )
        return Columns(problem, ids, self._unit_of_runs or bench_batch(problem)[0])

    @property
    def _unit_of_runs(self) -> str:
        """Runs that came without a real unit take that of the bench, once the study has one."""
        gets_one = units.known_unit(self.unit) and not units.known_unit(self.runs_unit)
        return self.runs_unit if self.runs and not gets_one else ""

    @property
    def shared(self) -> dict[str, ShelfStock]:
        """By the ids of the ingredients that come from the shelf."""
        return {row.id: self.shelf[row.material] for row in self.rows if row.material in self.shelf}

    def lots_of(self, run: Run, ingredient: str) -> str:
        """Those that it used, or that it is to use."""
        stock = self.shared.get(ingredient)
        return run.lots.get(ingredient) or (lots_words(stock.planned_lots.get(run.id, ())) if stock else "")

    def lots_line(self, run: Run) -> str:
        """For a weighing sheet."""
        return "; ".join(f"{row.name}: {lots}" for row in self.rows if (lots := self.lots_of(run, row.id)))

    def former_names(self) -> dict[str, str]:
        """Of the dropped ingredients, by id. One whose name has gone to another is told apart from it."""
        taken, names = {row.key for row in (*self.rows, *self.factors)}, {}
        for row in self.dropped:
            name = row.name.strip() or row.known_as or "An ingredient"
            while name_key(name) in taken:
                name += " (removed)"
            taken.add(name_key(name))
            names[row.id] = name
        return names

    @property
    def next_number(self) -> int:
        return max([self.last_number, *(run.number for run in self.runs)]) + 1

    @property
    def last_round(self) -> int:
        return max((run.round for run in self.runs), default=0)

    def statuses(self) -> dict[str, Status]:
        """By the runs' ids."""
        pass_fail = {form.key for form in self.responses if form.is_outcome}
        return {run.id: run.status(pass_fail) for run in self.runs}

    def runs_among(self, ids: Sequence[str]) -> list[Run]:
        wanted = set(ids)
        return [run for run in self.runs if run.id in wanted]

    def with_runs(self, runs: Sequence[Run], unit: str) -> "Draft":
        """They get the next numbers, and unless they have one, the next round. `unit` is that of their amounts."""
        following = self.last_round + 1
        new = [run.changed(id=run.id or new_row_id(), round=run.round or following, number=0) for run in runs]
        return self.changed(runs=[*self.runs, *new], runs_unit=unit)

    def without_runs(self, ids: Sequence[str]) -> "Draft":
        """And without the records of which no run is left."""
        gone = set(ids)
        runs = [run for run in self.runs if run.id not in gone]
        kept = {run.id for run in runs}
        plans, confirmations = (
            [record for record in records if gone.isdisjoint(record.runs) or kept.intersection(record.runs)]
            for records in (self.plans, self.confirmations)
        )
        return self.changed(runs=runs, plans=plans, confirmations=confirmations)

    def _with_bounds_in_the_table(self) -> "Draft":
        """Bounds in phr and the like are constraints in a problem, and cells here."""
        lines, rows = self.constraints.splitlines(), []
        for row in self.rows:
            found = ((x, ends) for x in lines if (ends := bounds_in(x, row.name, self.bounds_unit)))
            line, ends = next(found, ("", None)) if not (row.lower or row.upper) else ("", None)
            lines = [other for other in lines if other != line]
            rows.append(
                row.changed(**{end: x and written(float(x)) for end, x in zip(ENDS, ends, strict=True)})
                if ends
                else row
            )
        return self.changed(rows=rows, constraints="\n".join(lines))

    @property
    def measures(self) -> Measures:
        return Measures(self.unit, self.batch_size, self.bounds_unit, self.weighed_in)

    def to_problem(self) -> Problem:
        """The form alone: the stock as it was last counted, and no runs. `Project` has today's problem."""
        rows, measures = [row for row in self.rows if not row.is_blank], self.measures
        if maximums := not self.batch_size.strip() and maximum_amounts(rows, measures):
            # Never less than before, so that the runs that were made still fit.
            earlier = max((run.batch or 0 for run in self.runs), default=0)
            earlier = earlier and units.convert(earlier, self._unit_of_runs or self.measures.bench_unit, self.unit)
            measures = replace(measures, batch_size=written(max(room_for(maximums), earlier)))
        fields = {entry.field: entry.read(getattr(self, name), measures) for name, entry in marks(Draft, Entry).items()}
        fields["ingredients"] += [UNUSED_ROOM] * bool(maximums)
        lines, unit = ratio_bounds(rows, measures)
        problem = Problem(**fields | {"stated_in": "amount" if maximums else unit or fields["stated_in"]})
        typed = dict(self) | {"constraints": "\n".join([*lines, self.constraints])}
        for name, late in marks(Draft, LateEntry).items():
            problem = late.apply(typed[name], problem)
        return problem

    def precision(self) -> Precision | None:
        """None until both the scatter and the margin are typed."""
        if not (self.scatter.strip() and self.within.strip()):
            return None
        share = entries.read_percent(self.precise_share, "The share of the allowed blends")
        scatter, within = (
            parse_amount(self.scatter, "", "The scatter"),
            parse_amount(self.within.lstrip("± "), "", "The margin"),
        )
        return checked_precision(scatter, within, USUAL_SHARE if share is None else share)

    def as_copy(self) -> "Draft":
        return self.changed(name=f"{self.name} (copy)".strip())

    def with_ingredients_of(self, other: "Draft") -> "Draft":
        """And with what their cells mean. Both drafts' rules are kept, and so is the id of a name that stays."""
        lines = dict.fromkeys([*self.constraints.splitlines(), *other.constraints.splitlines()])
        ids = {row.key: row.id for row in (*self.dropped, *self.rows)}
        materials = {row.key: row.material for row in self.rows}
        rows = [
            row.changed(id=ids.get(row.key) or new_row_id(), material=materials.get(row.key, "")) for row in other.rows
        ]
        return self.changed(
            rows=rows, bounds_unit=other.bounds_unit, batch_size=other.batch_size, constraints="\n".join(lines)
        )

    def with_properties(self, materials: Mapping[str, Mapping[str, Any]]) -> "Draft":
        """From a table of raw materials, by the keys of the names. What is typed already stays."""
        known = {name_key(row.name): row for row in rows_of(list(materials.values()), self.measures)}
        rows = []
        for row in self.rows:
            theirs = known.get(name_key(row.name), row)
            filled = {
                field: getattr(row, field) or getattr(theirs, field) for field in ("density", "molar_mass", "group")
            }
            rows.append(row.changed(**filled, contents=theirs.contents | row.contents))
        return self.changed(rows=rows)

    def with_bounds_unit(self, bounds_unit: ShareUnit) -> "Draft":
        """The same bounds, written the other way."""
        changed = self.changed(bounds_unit=bounds_unit)
        return changed.changed(rows=in_other_measures(self.rows, self.measures, changed.measures))

    def with_remedy(self, remedy: Remedy) -> "Draft":
        """One that changes the form. More stock is a delivery."""
        changes, draft = dict(remedy.changes), self
        if remedy.response:
            meant = name_key(remedy.response)
            if sources := set(map(name_key, changes.get("learns_from", ()))):
                changes["learns_from"] = [form.key for form in self.responses if name_key(form.name) in sources]
            return self.changed(
                responses=[x.changed(**changes) if name_key(x.name) == meant else x for x in self.responses]
            )
        if changes.pop("bounds_are_fractions", False):
            draft = self.changed(rows=list(map(in_percent, self.rows)))
        if balance := changes.pop("balance", None):
            draft = self.changed(rows=[row.changed(balance=row.key == name_key(balance)) for row in self.rows])
        if batch := changes.pop("batch_size", None):  # the bounds stay the same shares
            draft = self.changed(batch_size=written(batch))
            if self.bounds_unit == "amount":
                draft = draft.changed(rows=in_other_measures(self.rows, self.measures, draft.measures))
        fields = {entry.field: (name, entry) for name, entry in marks(Draft, Entry).items()}
        for field, value in changes.items():
            name, entry = fields.get(field, (field, Entry(field)))
            draft = draft.changed(**{name: entry.show(value, draft.measures)})
        return draft
