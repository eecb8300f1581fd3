"""The base classes of the form's models, and the bindings between typed fields and the problem's fields."""

import re
import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict

from mixdesign.files.readers.cells.quantities import NumberReader, parse_amount, parse_money, share_of_run, written
from mixdesign.files.readers.cells.sheet import Cell, refuse
from mixdesign.files.readers.ingredients.bounds import split_range
from mixdesign.problem import units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key, one_line
from mixdesign.problem.options import ShareUnit
from mixdesign.problem.parts import Point
from mixdesign.problem.recipe import as_part_of_a_recipe, with_stated_total
from mixdesign.problem.records import Problem
from mixdesign.problem.typed_rules import rules_text, with_rules


def tidy(value: float) -> float:
    return float(f"{value:.14g}")


class FormModel(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings")

    def changed(self, **changes: Any) -> Self:
        return self.model_validate({**dict(self), **changes})


def new_row_id() -> str:
    return secrets.token_hex(6)


class Identified(FormModel):
    """A row of a table. Others refer to it by its id, which it gets from the study and keeps for good."""

    id: str = ""


class Named(Identified):
    name: str = ""
    known_as: str = ""  # what the rules still call it, while its name is empty or is another's too

    @property
    def key(self) -> str:
        return name_key(one_line(self.name))


AnyRow = TypeVar("AnyRow", bound=Identified)


def with_ids(rows: Sequence[AnyRow]) -> tuple[AnyRow, ...]:
    """A new table is numbered, so that the same draft always gets the same ids."""
    is_new = not any(row.id for row in rows)
    by_id: dict[str, AnyRow] = {}
    for at, row in enumerate(rows):
        if not row.id or row.id in by_id:
            row = row.model_copy(update={"id": str(at) if is_new else new_row_id()})
        by_id[row.id] = row
    return tuple(by_id.values())


@dataclass(frozen=True)
class Measures:
    """The fields on which the meaning of the others depends."""

    unit: str
    batch_size: str
    bounds_unit: ShareUnit = "percent"
    weighed_in: str | None = None

    @property
    def bench_unit(self) -> str:
        return units.bench_unit(self.unit, self.weighed_in)

    @property
    def bound_symbol(self) -> str:
        return {"percent": "%", "amount": self.bench_unit}.get(self.bounds_unit, self.bounds_unit)

    def batch(self) -> float:
        batch = parse_amount(self.batch_size, self.unit, "The amount per run") if self.batch_size.strip() else 0
        if not batch:
            raise ProblemError(
                "The amount per run must be more than 0. Enter how much mixture one run takes. For amounts with no "
                "fixed total, leave it empty, and give every ingredient a maximum as an amount."
            )
        return batch

    def bench_batch(self) -> float:
        return units.convert(self.batch(), self.unit, self.bench_unit)

    def whole(self) -> float:
        """What 100 % is in the unit of the bounds."""
        return self.bench_batch() if self.bounds_unit == "amount" else 100.0


@dataclass(frozen=True)
class FieldBinding:
    """Binds a field of the form to one of the problem. By default the form holds the problem's value as it is."""

    field: str
    show: Callable[[Any, Measures], Any] = lambda value, _: value
    read: Callable[[Any, Measures], Any] = lambda typed, _: typed


@dataclass(frozen=True)
class LateBinding:
    """Binds a field that names ingredients, and so is applied to the problem so far, in the order of the form."""

    field: str
    show: Callable[[Problem], Any]
    apply: Callable[[Any, Problem], Problem]


def annotations_of(model: type[FormModel], kind: type[Any]) -> dict[str, Any]:
    """The annotations of this kind on the model's fields, by the fields' names."""
    fields = model.model_fields.items()
    return {name: annotation for name, field in fields for annotation in field.metadata if isinstance(annotation, kind)}


def _places(names: Sequence[str], among: Sequence[str]) -> list[int | None]:
    keys = list(map(name_key, among))
    return [keys.index(key) if key in keys else None for key in map(name_key, names)]


class Blends(Identified):
    """Points that remember their columns, so that they survive edits to the ingredients and the factors."""

    label: str = ""
    names: tuple[str, ...]
    points: tuple[Point, ...]
    factors: tuple[str, ...] = ()

    @classmethod
    def of(cls, label: str, problem: Problem, points: Sequence[Point]) -> "Blends":
        return cls(label=label, names=tuple(problem.names), points=tuple(points), factors=tuple(problem.factor_names))

    def aligned(self, names: Sequence[str], factors: Sequence[str] = ()) -> list[dict[str, Any]]:
        """The points for today's ingredients and factors. They hold none of a new ingredient."""
        sources, settings = _places(names, self.names), _places(factors, self.factors)
        for at, name in enumerate(self.names):
            if at not in sources and any(point.proportions[at] for point in self.points):
                raise ProblemError(
                    f"{self.label} hold {name}, which is not in the table. Add it back, or remove those runs."
                )
        if None in settings:
            raise ProblemError(
                f"{self.label} have no setting of {factors[settings.index(None)]}. "
                "Remove those runs, and enter them again with their settings."
            )
        return [
            {
                "proportions": [0.0 if at is None else point.proportions[at] for at in sources],
                "replicates": point.replicates,
                "settings": [(point.settings or ())[at] for at in settings if at is not None] or None,
                "block": point.block,
            }
            for point in self.points
        ]

    def renamed(self, new_names: Mapping[str, str]) -> "Blends":
        names = [new_names.get(name, name) for name in self.names]
        factors = [new_names.get(name, name) for name in self.factors]
        return self.changed(names=names, factors=factors)

    def for_problem(self, problem: Problem) -> list[dict[str, Any]]:
        return self.aligned(problem.names, problem.factor_names)


class RequiredChecksForm(FormModel):
    replicates: str = ""
    lack_of_fit: str = ""
    max_leverage: str = ""


def _show_required(wanted: BaseModel | None, _: Measures) -> dict[str, str]:
    if wanted is None:
        return {}
    return {name: written(value) for name, value in wanted if value is not None}


def _read_required(typed: RequiredChecksForm, _: Measures) -> dict[str, float] | None:
    filled = {name: text for name, text in typed if text.strip()}
    return {name: parse_amount(text, "", f"The required {name}") for name, text in filled.items()} or None


def included_runs(problem: Problem, points: Sequence[Point]) -> Blends | None:
    return Blends.of("The blends to include", problem, points) if points else None


def _read_step(typed: str, measures: Measures) -> float | None:
    if not typed.strip():
        return None
    weighed = parse_amount(typed, measures.bench_unit, "'Weigh to the nearest'")
    if not weighed:
        raise ProblemError("'Weigh to the nearest' must be more than 0. Leave it empty to have it chosen for you.")
    return tidy(weighed / measures.bench_batch())


def _read_share(typed: str, problem: Problem) -> Problem:
    """One share, or a range such as '4 to 6'."""
    if not typed.strip():
        return problem

    def share_in(cell: Cell) -> float | None:
        quantity = NumberReader([cell], ",").read(cell)
        if quantity is None:
            return None
        return share_of_run(cell, quantity._replace(unit=quantity.unit or "%"), problem.unit, problem.batch_size)

    low, high = map(share_in, split_range(Cell("The share of each run", typed.strip())))
    return as_part_of_a_recipe(problem, low or 0, 1 if high is None else high)


def read_percent(typed: str, what: str) -> float | None:
    cell = Cell(what, typed.strip())
    quantity = NumberReader([cell], ",").read(cell)
    if quantity is None:
        return None
    if quantity.unit not in ("", "%") or quantity.value >= 100:
        refuse(cell, "but must be a percentage below 100.")
    return tidy(quantity.value / 100)


def _show_assurance(assurance: float | str | None, measures: Measures) -> str:
    return "auto" if assurance == "auto" else str(RESERVE.show(assurance, measures))


def _read_assurance(typed: str, _: Measures) -> float | str | None:
    return "auto" if typed.strip().lower() == "auto" else read_percent(typed, "The chance of keeping the limits")


def _read_run_cap(typed: str, _: Measures) -> int | None:
    if not re.fullmatch(r"\s*([1-9][0-9]{0,8})?\s*", typed):
        raise ProblemError(f"The most runs is '{typed:.20}'. Enter a whole number above 0, or leave it empty.")
    return int(typed) if typed.strip() else None


STATED_IN = FieldBinding(
    "stated_in", lambda unit, _: unit or "percent", lambda unit, _: None if unit == "percent" else unit
)
BATCH = FieldBinding("batch_size", lambda _, measures: measures.batch_size, lambda _, measures: measures.batch())
STEP = FieldBinding("step", lambda step, measures: f"{step * measures.bench_batch():.14g}" if step else "", _read_step)
RUN_CAP = FieldBinding("max_runs", lambda cap, _: str(cap or ""), _read_run_cap)
RESERVE = FieldBinding(
    "reserve",
    lambda share, _: "" if share is None else written(tidy(100 * share)),
    lambda typed, _: read_percent(typed, "The stock to keep back"),
)
ASSURANCE = FieldBinding("assurance", _show_assurance, _read_assurance)
RUN_COST = FieldBinding(
    "run_cost",
    lambda cost, _: "" if cost is None else written(cost),
    lambda typed, _: parse_money(typed, "The cost of a run") if typed.strip() else None,
)
REQUIRE = FieldBinding("require", _show_required, _read_required)
SHARE = LateBinding("ingredients", lambda _: "", _read_share)
CONSTRAINTS = LateBinding(
    "constraints",
    rules_text,
    lambda typed, problem: with_stated_total(with_rules(problem, typed)),
)
OMIT = LateBinding("omit", lambda problem: problem.omit, lambda omit, problem: problem.replace(omit=omit))
INCLUDE = LateBinding(
    "include",
    lambda problem: included_runs(problem, problem.include),
    lambda blends, problem: problem.replace(include=blends.for_problem(problem) if blends else []),
)
