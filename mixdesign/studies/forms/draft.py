"""A study's inputs as the user typed them. Unlike a Problem, a draft may be unfinished or wrong, and is still saved."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

from mixdesign.design.precision import USUAL_SHARE, Precision
from mixdesign.files.readers.cells.quantities import parse_amount, written
from mixdesign.planning.checks import checked_precision
from mixdesign.problem import units
from mixdesign.problem.fields import name_key
from mixdesign.problem.notes import Remedy
from mixdesign.problem.options import Effort, Method, ProblemModel, ProcessModel, Purpose, ShareUnit
from mixdesign.problem.recipe import UNUSED_ROOM, room_for
from mixdesign.problem.records import UNUSED, Problem
from mixdesign.problem.typed_rules import bounds_in
from mixdesign.studies.forms import entries
from mixdesign.studies.forms.entries import (
    Blends,
    Chosen,
    Entry,
    LateEntry,
    Measures,
    Part,
    Required,
    marks,
)
from mixdesign.studies.forms.lab import RESPONSES, Lab, ResponseForm
from mixdesign.studies.forms.process import BLOCKS, FACTORS, BlocksForm, FactorRow
from mixdesign.studies.forms.rows import (
    ENDS,
    INGREDIENTS,
    Row,
    in_other_measures,
    maximum_amounts,
    ratio_bounds,
    rows_of,
)


class Draft(Part):
    """A field with an entry stands for a field of the problem. Give a new one a default, for the stored drafts."""

    name: Annotated[str, Entry("name")] = ""
    rows: Annotated[tuple[Row, ...], INGREDIENTS] = ()
    bounds_unit: Annotated[ShareUnit, entries.STATED_IN] = "percent"
    unit: Annotated[str, Entry("unit")] = "kg"
    batch_size: Annotated[str, entries.BATCH] = "1"
    weigh_to: Annotated[str, entries.STEP] = ""  # in the bench unit
    max_runs: Annotated[str, entries.RUN_CAP] = ""
    reserve: Annotated[str, entries.RESERVE] = ""
    run_cost: Annotated[str, entries.RUN_COST] = ""
    model: Annotated[ProblemModel, Entry("model")] = "quadratic"
    factors: Annotated[tuple[FactorRow, ...], FACTORS] = ()
    process_model: Annotated[ProcessModel | None, Entry("process_model")] = None
    blocks: Annotated[BlocksForm, BLOCKS] = BlocksForm()
    share: Annotated[str, entries.SHARE] = ""  # of each run, where the ingredients are only part of a recipe
    constraints: Annotated[str, entries.CONSTRAINTS] = ""
    omit: Annotated[tuple[tuple[str, ...], ...], entries.OMIT] = ()
    done: Annotated[Blends | None, entries.DONE] = None
    include: Annotated[Blends | None, entries.INCLUDE] = None
    require: Annotated[Required, entries.REQUIRE] = Required()
    responses: Annotated[tuple[ResponseForm, ...], RESPONSES] = ()
    assurance: Annotated[str, entries.ASSURANCE] = ""  # in percent
    lab: Lab | None = None
    chosen: Chosen | None = None
    own_designs: tuple[Blends, ...] = ()
    scatter: str = ""
    within: str = ""
    difference: str = ""  # the smallest effect that matters
    precise_share: str = ""  # of the region, in percent
    criteria: tuple[Purpose, ...] = ("I", "D")
    effort: Effort = "standard"
    method: Method = "auto"
    seed: int = 0

    @classmethod
    def of(cls, problem: Problem) -> "Draft":
        measures = Measures(problem.unit, written(problem.batch_size), problem.stated_in or "percent")
        shown = {name: entry.show(getattr(problem, entry.field), measures) for name, entry in marks(cls, Entry).items()}
        draft = cls(**shown, **{name: entry.show(problem) for name, entry in marks(cls, LateEntry).items()})
        return draft.changed(batch_size="" if problem.has_free_total else draft.batch_size)._with_bounds_in_the_table()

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
        return Measures(self.unit, self.batch_size, self.bounds_unit)

    def to_problem(self) -> Problem:
        rows, measures = [row for row in self.rows if not row.is_blank], self.measures
        if maximums := not self.batch_size.strip() and maximum_amounts(rows, measures):
            # Never less than before, so that the runs that were made still fit.
            earlier = (
                units.convert(self.lab.batch, self.lab.unit, self.unit) if self.lab and UNUSED in self.lab.names else 0
            )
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
        share = entries.read_percent(self.precise_share, "The share of the region")
        scatter, within = (
            parse_amount(self.scatter, "", "The scatter"),
            parse_amount(self.within.lstrip("± "), "", "The margin"),
        )
        return checked_precision(scatter, within, USUAL_SHARE if share is None else share)

    def as_copy(self) -> "Draft":
        return self.changed(name=f"{self.name} (copy)".strip())

    def with_ingredients_of(self, other: "Draft") -> "Draft":
        """And with what their cells mean. Both drafts' rules are kept."""
        lines = dict.fromkeys([*self.constraints.splitlines(), *other.constraints.splitlines()])
        return self.changed(
            rows=other.rows, bounds_unit=other.bounds_unit, batch_size=other.batch_size, constraints="\n".join(lines)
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

    def with_column(self, field: str, values: Mapping[str, float | str]) -> "Draft":
        """Set the stock or the price of the named ingredients."""
        by_key = {name_key(name): value for name, value in values.items()}
        return self.changed(
            rows=[row.changed(**{field: by_key.get(name_key(row.name), getattr(row, field))}) for row in self.rows]
        )

    def with_remedy(self, remedy: Remedy) -> "Draft":
        changes, draft = dict(remedy.changes), self
        if remedy.response:
            meant = name_key(remedy.response)
            return self.changed(
                responses=[x.changed(**changes) if name_key(x.name) == meant else x for x in self.responses]
            )
        if batch := changes.pop("batch_size", None):  # the bounds stay the same shares
            draft = self.changed(batch_size=written(batch))
            if self.bounds_unit == "amount":
                draft = draft.changed(rows=in_other_measures(self.rows, self.measures, draft.measures))
        draft = draft.with_column("stock", changes.pop("stock", {}))
        fields = {entry.field: (name, entry) for name, entry in marks(Draft, Entry).items()}
        for field, value in changes.items():
            name, entry = fields.get(field, (field, Entry(field)))
            draft = draft.changed(**{name: entry.show(value, draft.measures)})
        return draft
