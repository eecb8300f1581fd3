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
from mixdesign.studies.forms import entries
from mixdesign.studies.forms.borrowed import Borrowed
from mixdesign.studies.forms.control import CONTROL, ControlForm
from mixdesign.studies.forms.entries import (
    Blends,
    FieldBinding,
    FormModel,
    LateBinding,
    Measures,
    RequiredChecksForm,
    annotations_of,
    new_row_id,
    with_ids,
)
from mixdesign.studies.forms.fractions import in_percent
from mixdesign.studies.forms.kept_schema import KeptSchema
from mixdesign.studies.forms.process import BLOCKS, FACTORS, BlocksForm, FactorRow
from mixdesign.studies.forms.responses import RESPONSES, ResponseForm
from mixdesign.studies.forms.rows import (
    INGREDIENTS,
    IngredientRow,
    in_other_measures,
    maximum_amounts,
    ratio_bounds,
    rows_of,
    with_bounds_from_rules,
)
from mixdesign.studies.forms.runs import REST_ID, Confirmation, Ids, Plan, Run, RunColumns, RunStatus
from mixdesign.studies.forms.shelf_stock import ShelfStock, lots_words
from mixdesign.studies.ledger import LedgerEntry

WITH_IDS = AfterValidator(with_ids)


def _ids_by_name(names: Sequence[str], ids_by_key: Mapping[str, str]) -> dict[str, str]:
    keys = {name: name_key(name) for name in names}
    return {name: ids_by_key[key] for name, key in keys.items() if key in ids_by_key}


class Draft(FormModel):
    """A field with a binding stands for a field of the problem. Give a new one a default, for the stored drafts."""

    name: Annotated[str, FieldBinding("name")] = ""
    rows: Annotated[tuple[IngredientRow, ...], INGREDIENTS, WITH_IDS] = ()
    bounds_unit: Annotated[ShareUnit, entries.STATED_IN] = "percent"
    unit: Annotated[str, FieldBinding("unit")] = "kg"
    weighed_in: Annotated[str | None, FieldBinding("weighed_in")] = None
    batch_size: Annotated[str, entries.BATCH] = "1"
    weigh_to: Annotated[str, entries.STEP] = ""  # in the bench unit
    max_runs: Annotated[str, entries.RUN_CAP] = ""
    reserve: Annotated[str, entries.RESERVE] = ""
    run_cost: Annotated[str, entries.RUN_COST] = ""
    model: Annotated[ProblemModel, FieldBinding("model")] = "quadratic"
    factors: Annotated[tuple[FactorRow, ...], FACTORS, WITH_IDS] = ()
    process_model: Annotated[ProcessModel | None, FieldBinding("process_model")] = None
    blocks: Annotated[BlocksForm, BLOCKS] = BlocksForm()
    share: Annotated[str, entries.SHARE] = ""  # of each run, where the ingredients are only part of a recipe
    constraints: Annotated[str, entries.CONSTRAINTS] = ""
    omit: Annotated[tuple[tuple[str, ...], ...], entries.OMIT] = ()
    include: Annotated[Blends | None, entries.INCLUDE] = None
    control: Annotated[ControlForm, CONTROL] = ControlForm()
    require: Annotated[RequiredChecksForm, entries.REQUIRE] = RequiredChecksForm()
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
    dropped: tuple[IngredientRow, ...] = ()  # ingredients that were removed, and that some run holds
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
    def _still_held(cls, rows: tuple[IngredientRow, ...], given: ValidationInfo) -> tuple[IngredientRow, ...]:
        present = {row.id for row in given.data.get("rows", ())}
        runs = given.data.get("runs", ())
        gone = {row.id: row for row in rows if row.id not in present}
        return tuple(gone[key] for key in sorted(gone) if any(run.holds(key) for run in runs))

    def changed(self, **changes: Any) -> Self:
        """Today's rows are offered as dropped ones, of which the validator keeps those that are gone and in a run."""
        return super().changed(**{"dropped": (*self.dropped, *self.rows)} | changes)

    def with_row_changed(self, row_id: str, **changes: Any) -> "Draft":
        return self.changed(rows=[row.changed(**changes) if row.id == row_id else row for row in self.rows])

    @classmethod
    def of(cls, problem: Problem) -> "Draft":
        measures = Measures(
            problem.unit, written(problem.batch_size), problem.stated_in or "percent", problem.weighed_in
        )
        shown = {}
        for name, binding in annotations_of(cls, FieldBinding).items():
            shown[name] = binding.show(getattr(problem, binding.field), measures)
        for name, binding in annotations_of(cls, LateBinding).items():
            shown[name] = binding.show(problem)
        draft = cls(**shown)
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

    def columns_for(self, problem: Problem) -> RunColumns:
        """`problem` calls the ingredients and factors by today's names."""
        rows = {name_key(name): key for key, name in self.former_names().items()}
        rows |= {name_key(REST): REST_ID} | {row.key: row.id for row in self.rows}
        factors = {row.key: row.id for row in self.factors}
        ids = Ids(ingredients=_ids_by_name(problem.names, rows), factors=_ids_by_name(problem.factor_names, factors))
        return RunColumns(problem, ids, self._unit_of_runs or bench_batch(problem)[0])

    @property
    def _unit_of_runs(self) -> str:
        """Runs that came without a real unit take that of the bench, once the study has one."""
        gets_one = units.known_unit(self.unit) and not units.known_unit(self.runs_unit)
        return self.runs_unit if self.runs and not gets_one else ""

    @property
    def shared(self) -> dict[str, ShelfStock]:
        """The shelf's stock, by the ids of the ingredients that come from it."""
        return {row.id: self.shelf[row.material] for row in self.rows if row.material in self.shelf}

    def lots_of(self, run: Run, ingredient: str) -> str:
        """The lots of this ingredient that the run used, or is to use."""
        if recorded := run.lots.get(ingredient):
            return recorded
        stock = self.shared.get(ingredient)
        return lots_words(stock.planned_lots.get(run.id, ())) if stock else ""

    def lots_line(self, run: Run) -> str:
        """All the run's lots, for a weighing sheet."""
        by_ingredient = ((row.name, self.lots_of(run, row.id)) for row in self.rows)
        return "; ".join(f"{name}: {lots}" for name, lots in by_ingredient if lots)

    def former_names(self) -> dict[str, str]:
        """The dropped ingredients' names, by id. One whose name has gone to another is told apart from it."""
        taken = {row.key for row in (*self.rows, *self.factors)}
        names = {}
        for row in self.dropped:
            name = row.name.strip() or row.known_as or "An ingredient"
            while name_key(name) in taken:
                name += " (removed)"
            taken.add(name_key(name))
            names[row.id] = name
        return names

    @property
    def title(self) -> str:
        return self.name.strip() or "Untitled"

    @property
    def next_number(self) -> int:
        return max([self.last_number, *(run.number for run in self.runs)]) + 1

    @property
    def last_round(self) -> int:
        return max((run.round for run in self.runs), default=0)

    def statuses(self) -> dict[str, RunStatus]:
        """By the runs' ids."""
        pass_fail = {form.key for form in self.responses if form.is_outcome}
        return {run.id: run.status(pass_fail) for run in self.runs}

    def made_run_ids(self) -> list[str]:
        """The runs that are no longer planned, which includes the failed ones."""
        return [run_id for run_id, status in self.statuses().items() if status != "planned"]

    def runs_among(self, ids: Sequence[str]) -> list[Run]:
        wanted = set(ids)
        return [run for run in self.runs if run.id in wanted]

    def with_runs(self, runs: Sequence[Run], unit: str) -> "Draft":
        """Add runs under the next numbers, and unless they have one, the next round. Their amounts are in `unit`."""
        following = self.last_round + 1
        new = [run.changed(id=run.id or new_row_id(), round=run.round or following, number=0) for run in runs]
        return self.changed(runs=[*self.runs, *new], runs_unit=unit)

    def without_runs(self, ids: Sequence[str]) -> "Draft":
        """Remove these runs, and the plans and confirmations of which no run is left."""
        gone = set(ids)
        runs = [run for run in self.runs if run.id not in gone]
        kept = {run.id for run in runs}

        def stays(record: Plan | Confirmation) -> bool:
            return gone.isdisjoint(record.runs) or not kept.isdisjoint(record.runs)

        plans = list(filter(stays, self.plans))
        return self.changed(runs=runs, plans=plans, confirmations=list(filter(stays, self.confirmations)))

    def _with_bounds_in_the_table(self) -> "Draft":
        """Bounds in phr and the like are constraints in a problem, and cells here."""
        lines = self.constraints.splitlines()
        rows = []
        for row in self.rows:
            row, used_line = with_bounds_from_rules(row, lines, self.bounds_unit)
            rows.append(row)
            lines = [line for line in lines if line != used_line]
        return self.changed(rows=rows, constraints="\n".join(lines))

    @property
    def measures(self) -> Measures:
        return Measures(self.unit, self.batch_size, self.bounds_unit, self.weighed_in)

    def to_problem(self) -> Problem:
        """The form alone: the stock as it was last counted, and no runs. `Project` has today's problem."""
        rows = [row for row in self.rows if not row.is_blank]
        measures = self.measures
        maximums = None if self.batch_size.strip() else maximum_amounts(rows, measures)
        if maximums:  # the total is free. Its room is never less than before, so that the runs still fit
            measures = replace(measures, batch_size=written(max(room_for(maximums), self._largest_batch())))
        bindings = annotations_of(Draft, FieldBinding)
        fields = {binding.field: binding.read(getattr(self, name), measures) for name, binding in bindings.items()}
        lines, ratio_unit = ratio_bounds(rows, measures)
        if maximums:
            fields["ingredients"].append(UNUSED_ROOM)
            fields["stated_in"] = "amount"
        elif ratio_unit:
            fields["stated_in"] = ratio_unit
        problem = Problem(**fields)
        typed = dict(self) | {"constraints": "\n".join([*lines, self.constraints])}
        for name, late in annotations_of(Draft, LateBinding).items():
            problem = late.apply(typed[name], problem)
        return problem

    def _largest_batch(self) -> float:
        """The largest amount of any run, in the study's unit."""
        largest = max((run.batch or 0 for run in self.runs), default=0)
        if not largest:
            return 0
        return units.convert(largest, self._unit_of_runs or self.measures.bench_unit, self.unit)

    def precision(self) -> Precision | None:
        """None until both the scatter and the margin are typed."""
        if not (self.scatter.strip() and self.within.strip()):
            return None
        share = entries.read_percent(self.precise_share, "The share of the allowed blends")
        scatter = parse_amount(self.scatter, "", "The scatter")
        within = parse_amount(self.within.lstrip("± "), "", "The margin")
        return checked_precision(scatter, within, USUAL_SHARE if share is None else share)

    def as_copy(self) -> "Draft":
        return self.changed(name=f"{self.name} (copy)".strip())

    def with_ingredients_of(self, other: "Draft") -> "Draft":
        """Take the other's ingredients and their measures. Both drafts' rules stay, as does the id of a known name."""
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
        """Fill empty properties from a table of raw materials, which are under the keys of their names."""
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
        """Apply a remedy that changes the form. One that asks for more stock is a delivery instead."""
        changes = dict(remedy.changes)
        if remedy.response:
            return self._with_response_changed(remedy.response, changes)
        draft = self
        if changes.pop("bounds_are_fractions", False):
            draft = self.changed(rows=list(map(in_percent, self.rows)))
        if balance := changes.pop("balance", None):
            draft = self.changed(rows=[row.changed(balance=row.key == name_key(balance)) for row in self.rows])
        if batch := changes.pop("batch_size", None):  # the bounds stay the same shares
            draft = self.changed(batch_size=written(batch))
            if self.bounds_unit == "amount":
                draft = draft.changed(rows=in_other_measures(self.rows, self.measures, draft.measures))
        fields = {binding.field: (name, binding) for name, binding in annotations_of(Draft, FieldBinding).items()}
        for field, value in changes.items():
            name, binding = fields.get(field, (field, FieldBinding(field)))
            draft = draft.changed(**{name: binding.show(value, draft.measures)})
        return draft

    def _with_response_changed(self, name: str, changes: dict[str, Any]) -> "Draft":
        if sources := set(map(name_key, changes.get("learns_from", ()))):  # names in a remedy, and keys here
            changes = changes | {"learns_from": [form.key for form in self.responses if name_key(form.name) in sources]}
        meant = name_key(name)
        forms = [form.changed(**changes) if name_key(form.name) == meant else form for form in self.responses]
        return self.changed(responses=forms)
