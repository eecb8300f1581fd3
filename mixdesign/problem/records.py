"""`Problem`, the validated and immutable record of what the user asked for, and changed copies of it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ValidationError, model_validator

from mixdesign.problem import limits, phrases, units
from mixdesign.problem.choices import Choice
from mixdesign.problem.control import Control
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.explain import explain
from mixdesign.problem.fields import (
    Amount,
    Assurance,
    Count,
    Interaction,
    Line,
    Name,
    Positive,
    ProportionBelowOne,
    Record,
    keyword,
    name_key,
    rounding_allowance,
)
from mixdesign.problem.notes import Note, Remedy
from mixdesign.problem.options import ProblemModel, ProcessModel, ShareUnit
from mixdesign.problem.parts import Constraint, Ingredient, Point, Requirements, settings_fault
from mixdesign.problem.process import Blocks, Factor
from mixdesign.problem.responses import Response

FORMAT = 1
# Two ingredients that the product adds, to take up what the others leave.
REST = "Rest of the recipe"
UNUSED = "Not added"  # never weighed or shown


class Problem(Record):
    """A mixture experiment to plan. The fields are those of the problem file (docs/formats.md)."""

    format: Literal[1] = 1
    name: Line = ""
    model: Annotated[ProblemModel, BeforeValidator(keyword)] = "quadratic"
    unit: Name = "kg"
    weighed_in: Name | None = None  # the unit of the bench, if not the usual one
    batch_size: Positive = 1.0
    step: Positive | None = None
    max_runs: Count | None = None
    reserve: ProportionBelowOne | None = None
    run_cost: Amount | None = None
    ingredients: tuple[Ingredient, ...]
    stated_in: ShareUnit | None = None  # how answers show the proportions
    base: tuple[Line, ...] = ()  # the ingredients that make 100 phr
    constraints: tuple[Constraint, ...] = ()
    choices: tuple[Choice, ...] = ()
    omit: tuple[Interaction, ...] = ()
    factors: tuple[Factor, ...] = ()
    process_model: Annotated[ProcessModel | None, BeforeValidator(keyword)] = None
    blocks: Blocks | None = None
    done: tuple[Point, ...] = ()
    include: tuple[Point, ...] = ()
    control: Control | None = None
    require: Requirements | None = None
    responses: tuple[Response, ...] = ()
    assurance: Assurance | None = None

    def __init__(self, /, **fields: Any) -> None:
        version = fields.get("format", FORMAT)
        if isinstance(version, int) and version > FORMAT:
            raise ProblemError(f"This problem is in format {version}, from a newer release. Upgrade mixdesign.")
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise ProblemError(explain(error, fields, Problem)) from None

    @property
    def names(self) -> list[str]:
        return [item.name for item in self.ingredients]

    @property
    def bench_unit(self) -> str:
        return units.bench_unit(self.unit, self.weighed_in)

    @property
    def has_free_total(self) -> bool:
        """Whether the ingredients are amounts with no fixed total. The batch is then only the most that they can be."""
        return UNUSED in self.names

    @property
    def weighed(self) -> list[int]:
        """The positions of the real ingredients."""
        return [at for at, name in enumerate(self.names) if name != UNUSED]

    @property
    def balances(self) -> list[int]:
        """The ingredients that may make up the rest. The first that can vary does."""
        marked = [at for at, item in enumerate(self.ingredients) if item.balance]
        unused = [at for at, name in enumerate(self.names) if name == UNUSED]
        rest = [at for at, name in enumerate(self.names) if name == REST]
        return unused + marked + rest

    def with_balance(self, name: str) -> "Problem":
        """A validated copy in which this ingredient, and no other, is the balance."""
        chosen = self.position(name)
        rows = [dict(item) | {"balance": None} for item in self.ingredients]
        rows[chosen]["balance"] = True
        return self.replace(ingredients=rows)

    @property
    def content_names(self) -> list[str]:
        return list(dict.fromkeys(name for item in self.ingredients for name in item.contents or ()))

    @property
    def groups(self) -> dict[str, list[str]]:
        """The ingredients of each group. A group is spelt as its first ingredient spells it."""
        spellings = {name_key(item.group): item.group for item in reversed(self.ingredients) if item.group}
        return {
            group: [item.name for item in self.ingredients if name_key(item.group or "") == key]
            for key, group in spellings.items()
        }

    def share_words(self, share: float, digits: int = 6) -> str:
        """A share of the batch, as an amount if that is how the bounds were stated."""
        if self.stated_in != "amount":
            return phrases.percent(share, digits)
        return self.bench_words(share, digits)

    def bench_words(self, share: float, digits: int = 6) -> str:
        """A share of the batch, as a balance shows it."""
        unit = self.bench_unit
        return f"{phrases.number(units.convert(share * self.batch_size, self.unit, unit), digits)} {unit}"

    @property
    def factor_names(self) -> list[str]:
        return [factor.name for factor in self.factors]

    @property
    def shared_columns(self) -> list[int]:
        """The positions, among a run's proportions and settings, of those that are the same throughout a block."""
        if not self.blocks:
            return []
        shared = [self.blocks.same_blend] * len(self.ingredients) + [factor.hard_to_change for factor in self.factors]
        return [at for at, is_shared in enumerate(shared) if is_shared]

    @property
    def usable_stock(self) -> list[float]:
        """What a design may take of each ingredient: infinite without a stock, and none of the reserve."""
        return [math.inf if item.stock is None else item.stock * (1 - (self.reserve or 0)) for item in self.ingredients]

    def position(self, name: str) -> int:
        """Where the ingredient called `name` stands in the list."""
        keys = [name_key(known) for known in self.names]
        if name_key(str(name)) not in keys:
            raise ProblemError(f"There is no ingredient '{name}'. {phrases.suggestion(str(name), self.names)}")
        return keys.index(name_key(str(name)))

    def to_dict(self) -> dict[str, Any]:
        """The contents of the problem file."""
        return {key: value for key, value in self.model_dump(mode="json", exclude_none=True).items() if value != []}

    def replace(self, **changes: Any) -> "Problem":
        """A validated copy with some fields changed."""
        return Problem(**{**dict(self), **changes})

    def with_stock(self, stock: Mapping[str, float | None]) -> "Problem":
        """A validated copy with new stock for the named ingredients."""
        rows = [dict(item) for item in self.ingredients]
        for name, value in stock.items():
            rows[self.position(name)]["stock"] = value
        return self.replace(ingredients=rows)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_sizes()
        self._check_names()
        self._check_rules()
        self._check_balance()
        self._check_responses()
        self._check_step()
        self._check_points("Done run", self.done)
        self._check_points("Included blend", self.include)
        if self.control:
            self.control.check_recipe(len(self.ingredients), self.factors)
        if self.control and self.blocks:
            self.control.check_blocks(self.blocks, bool(self.shared_columns))
        return self

    def _check_sizes(self) -> None:
        if len(self.ingredients) < 2:
            raise ValueError("A mixture needs at least two ingredients. Add more")
        for noun, size, most in (
            ("ingredients", len(self.ingredients), limits.MAX_INGREDIENTS),
            ("constraints", len(self.constraints), limits.MAX_CONSTRAINTS),
            ("choices", len(self.choices), limits.MAX_CHOICES),
            ("factors", len(self.factors), limits.MAX_FACTORS),
            ("contents", len(self.content_names), limits.MAX_CONTENTS),
            ("responses", len(self.responses), limits.MAX_RESPONSES),
            ("runs to include", sum(point.replicates for point in self.include), limits.MAX_RUNS),
            ("runs already done", sum(point.replicates for point in self.done), limits.MAX_RUNS),
        ):
            if size > most:
                raise ValueError(f"There are {size:,} {noun}, and the limit is {most:,}. Combine or remove some")

    def _check_balance(self) -> None:
        names = [item.name for item in self.ingredients if item.balance]
        if len(names) > 1:
            raise ValueError(f"{phrases.listing(names)} are each marked as the balance. Keep the mark for one")

    def _check_names(self) -> None:
        keys = [name_key(name) for name in self.names]
        for row, key in enumerate(keys):
            if keys.index(key) < row:
                rows = f"{keys.index(key) + 1} and {row + 1}"
                raise ValueError(f"The name '{self.names[row]}' is a duplicate (ingredients {rows}). Rename one")
        for name in self.factor_names:
            if name_key(name) in keys:
                raise ValueError(f"The factor '{name}' has the name of an ingredient or a factor. Rename it")
            keys.append(name_key(name))
        self._check_known("The base names", self.base)
        spelt: dict[str, str] = {}
        for name in (*self.content_names, *self.groups):
            if name_key(name) in spelt:
                raise ValueError(
                    f"'{spelt[name_key(name)]}' and '{name}' are one name for two contents or groups. Rename one"
                )
            spelt[name_key(name)] = name

    def _check_rules(self) -> None:
        for rule in self.constraints:
            self._check_known(f"The constraint {rule} names", rule.coefficients)
        for choice in self.choices:
            self._check_known(f"The choice '{choice}' names", choice.among or ())
            size = len(choice.among or self.names)
            if (choice.at_least or 0) > size:
                raise ValueError(f"The choice '{choice}' has only {size} to choose from. Ask for fewer")
        for names in self.omit:
            self._check_known("The interactions to omit name", names, self.factor_names)

    def _check_known(self, subject: str, names: Iterable[str], factors: Sequence[str] = ()) -> None:
        known = [*self.names, *factors]
        kinds = "an ingredient or a factor" if factors else "an ingredient"
        for name in names:
            if name not in known:
                raise ValueError(f"{subject} '{name}', which is not {kinds}. {phrases.suggestion(name, known)}")

    def _check_responses(self) -> None:
        taken = set(map(name_key, self.names + self.factor_names))
        for response in self.responses:
            if name_key(response.name) in taken:
                raise ValueError(
                    f"The response '{response.name}' has the name of an ingredient, a factor or a response. Rename it"
                )
            taken.add(name_key(response.name))
            if response.from_contents and response.name not in self.content_names:
                raise ValueError(f"The response '{response.name}' is no content of any ingredient. Rename or remove it")
            if (response.from_control or response.against_control) and not self.control:
                raise ValueError(f"The response '{response.name}' goes by the control, and there is none. Add one")
            response.check_sources(self.responses)
            for names in response.omit or ():
                self._check_known(f"The response '{response.name}' omits", names, self.factor_names)

    def _check_step(self) -> None:
        if self.step is None:
            return
        if 1 < self.step <= 50:
            percent = f"{phrases.number(self.step)}%"
            raise ValueError(
                f"The step of {phrases.amount(self.step * self.batch_size, self.unit)} is more than the whole batch. "
                f"If you mean {percent}, write {percent}, or {phrases.number(self.step / 100)} in a problem file"
            )
        divisions = 1 / self.step
        if divisions > limits.MAX_DIVISIONS:
            raise ValueError(f"The step {self.step:g} is finer than {1 / limits.MAX_DIVISIONS:g}. Use a coarser one")
        if divisions < 1 or not math.isclose(divisions, round(divisions), rel_tol=1e-9):
            # The next number of steps that gives a step with a finite decimal expansion.
            fitting = next(n for n in range(math.ceil(divisions), 2 * math.ceil(divisions) + 1) if 10**30 % n == 0)
            weighed, batch, better = (self.bench_words(share, 8) for share in (self.step, 1, 1 / fitting))
            words = (
                f"The step of {weighed} ({phrases.number(self.step)}) does not divide the batch of {batch}. "
                f"A run must be a whole number of steps: try {better} ({phrases.number(1 / fitting)})"
            )
            raise ValueError(Note(words, weigh_to(self, fitting)))

    def _check_points(self, noun: str, points: tuple[Point, ...]) -> None:
        size = len(self.ingredients)
        for row, point in enumerate(points, 1):
            if len(point.proportions) != size:
                given = len(point.proportions)
                raise ValueError(f"{noun} {row} has {given} proportions for {size} ingredients. Give one for each")
            if abs(sum(point.proportions) - 1) > rounding_allowance(size):
                total = phrases.percent(sum(point.proportions))
                raise ValueError(f"{noun} {row} adds up to {total}, not 100 %. Correct its proportions")
            if fault := settings_fault(point, self.factors):
                raise ValueError(f"{noun} {row} {fault}")


def weigh_to(problem: Problem, divisions: int) -> Remedy:
    return Remedy(f"Weigh to the nearest {problem.bench_words(1 / divisions, 8)}", {"step": 1 / divisions})


def weighed_alike(problem: Problem, batch: float) -> Problem | None:
    """A copy with another batch size, and the same step as an amount. None if that batch cannot be weighed so."""
    step = problem.step * problem.batch_size / batch if problem.step else None
    try:
        return problem.replace(batch_size=batch, step=step)
    except ProblemError:
        return None


def smaller_batch(problem: Problem, batch: float, *, keeps_step: bool = True) -> Remedy:
    """Proposes this batch size. If the step cannot stay the same amount, it stays the same share."""
    label = f"Use {phrases.amount(batch, problem.unit)} per run"
    alike = weighed_alike(problem, batch)
    if problem.step is None:
        return Remedy(label, {"batch_size": batch})
    if alike and keeps_step:
        return Remedy(label, {"batch_size": batch, "step": alike.step})
    finer = problem.bench_words(problem.step * batch / problem.batch_size)
    return Remedy(f"{label}, weighed to {finer}", {"batch_size": batch, "step": problem.step})


def with_absent(problem: Problem, names: Sequence[str]) -> Problem:
    """A copy with further ingredients, which earlier runs held and new ones do not."""

    def padded(point: Point | Control) -> Point | Control:
        return point.model_copy(update={"proportions": (*point.proportions, *[0.0] * len(names))})

    items = [*problem.ingredients, *({"name": name, "upper": 0} for name in names)]
    done = [padded(point) for point in problem.done]
    include = [padded(point) for point in problem.include]
    control = padded(problem.control) if problem.control else None
    return problem.replace(ingredients=items, done=done, include=include, control=control)


class _Points(Record):
    points: tuple[Point, ...]


def parse_points(problem: Problem, points: Any) -> tuple[Point, ...]:
    try:
        parsed = _Points(points=points).points
    except ValidationError as error:
        raise ProblemError(explain(error, {"points": points}, _Points)) from None
    for row, point in enumerate(parsed, 1):
        if len(point.proportions) != len(problem.names) or not sum(point.proportions):
            raise ProblemError(
                f"Point {row} needs {len(problem.names)} proportions that add up to 1, one for each ingredient; "
                f"it has {len(point.proportions)} that add up to {sum(point.proportions):g}."
            )
        if fault := settings_fault(point, problem.factors):
            full_stop = "" if fault.endswith("?") else "."
            raise ProblemError(f"Point {row} {fault}{full_stop}")
    return parsed
