"""A job's answer, and what has changed since it was asked for."""

import contextlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mixdesign.analysis.data.measurements import Measurements
from mixdesign.caching import cached_property
from mixdesign.design.supply import run_cap
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import model_words
from mixdesign.problem.parts import Ingredient
from mixdesign.problem.records import UNUSED, Problem
from mixdesign.problem.renaming import renamed_problem
from mixdesign.region.runs import Runs
from mixdesign.studies.forms.runs import Ids
from mixdesign.studies.project import job_requests
from mixdesign.studies.project.project import Project

SAME_RUN = 1e-4  # the table's amounts are rounded
# Fields of a problem on which every answer depends, but for the unused ones below.
FIELDS = {
    "unit": "the unit",
    "batch_size": "the amount per run",
    "step": "the weighing step",
    "max_runs": "the cap on runs",
    "reserve": "the stock to keep back",
    "run_cost": "the cost of a run",
    "omit": "the interactions to leave out",
    "factors": "the factors",
    "process_model": "the process model",
    "blocks": "the blocks",
    "include": "the blends to include",
    "require": "the required checks",
    "assurance": "the chance of keeping the limits",
}
UNUSED_FIELDS = {
    "design": {"assurance", "run_cost"},
    "grid": {"assurance", "run_cost"},
    "runs": {"assurance", "run_cost", "max_runs"},
    "next": {"max_runs", "include", "run_cost"},
    "next-advice": {"max_runs", "include"},
    "next-sweep": {"max_runs", "include", "run_cost"},
}
# The effort is not among them: it says how long to look, and not what for.
OPTIONS = {
    "seed": "the seed",
    "method": "the method",
    "scatter": "the scatter",
    "difference": "the difference that matters",
    "within": "the margin",
    "share": "the share of the allowed blends",
}


class OutOfDateError(ProblemError):
    pass


@dataclass(frozen=True, eq=False)
class Answer:
    id: str  # of its job
    kind: str
    request: Mapping[str, Any]
    output: dict[str, Any]

    @cached_property
    def problem(self) -> Problem:
        return Problem(**self.request["problem"])

    @property
    def options(self) -> dict[str, Any]:
        return dict(self.request["options"])

    @property
    def ids(self) -> Ids:
        """Requests of earlier releases have none, and their names are taken as they are."""
        return Ids(**self.request.get("ids", {}))


def new_names(project: Project, ids: Ids) -> dict[str, str]:
    """Today's name for each of these ingredients and factors that has been renamed, by its old name."""
    today = project.table.columns.ids
    renamed = {}
    for then, now in ((ids.ingredients, today.ingredients), (ids.factors, today.factors)):
        names_today = {key: name for name, key in now.items()}
        for name, key in then.items():
            if key in names_today and names_today[key] != name:
                renamed[name] = names_today[key]
    return renamed


def with_new_names(project: Project, problem: Problem, ids: Ids) -> Problem:
    """The problem under today's names. It is unchanged if the set-up cannot be read, or if two names would clash."""
    with contextlib.suppress(ProblemError):
        return renamed_problem(problem, new_names(project, ids))
    return problem


def changes_since(project: Project, answer: Answer, *, but_for_the_shelf: bool = False) -> list[str]:
    """What has changed that could alter the answer, in words. The answer stands if the list is empty."""
    try:
        today = job_requests.request_for(project, answer.kind)
        options = today["options"] | _options_in_the_study(project, answer)
    except ProblemError:
        return ["the study has an entry that cannot be read"]
    then = with_new_names(project, answer.problem, answer.ids)
    now = Problem(**today["problem"])
    if but_for_the_shelf:
        shared = project.stock.shared
        now = now.with_stock({item.name: item.stock for item in then.ingredients if item.name in shared})
    changes = [*_ingredient_changes(then, now, _priced(project, answer, now), answer.kind)]
    if set(then.names) == set(now.names):
        changes += _run_changes(then, now, answer.options.get("data"), options.get("data"))
    if _borrowed(answer.options.get("data")) != _borrowed(options.get("data")):
        changes.append("the borrowed runs changed")
    changes += _setting_changes(then, now, answer.kind)
    changes += _goal_changes(answer.request.get("goal", today["goal"]), today["goal"], answer.kind)
    for key, value in answer.options.items():
        if key in OPTIONS and value != options.get(key, value):
            changes.append(f"{OPTIONS[key]} changed")
    return changes


def new_names_sentence(project: Project, answer: Answer) -> str | None:
    """For an answer whose words still have the old names."""
    if answer.kind in ("design", "next"):
        return None
    renamings = [f"{old} is called {new}" for old, new in new_names(project, answer.ids).items()]
    return f"Since then, {phrases.listing(renamings)}." if renamings else None


def out_of_date_words(changes: list[str], subject: str = "This") -> str:
    return f"{subject} is out of date: {phrases.listing(phrases.first(changes, 4))}."


def check_standing(project: Project, answer: Answer, *, but_for_the_shelf: bool = False) -> None:
    if changes := changes_since(project, answer, but_for_the_shelf=but_for_the_shelf):
        raise OutOfDateError(f"{out_of_date_words(changes)} Work it out again.")


def _options_in_the_study(project: Project, answer: Answer) -> job_requests.Options:
    if answer.kind == "runs":
        return job_requests.run_count_options(project.draft)
    if answer.kind == "advice" and answer.options.get("scatter"):
        return job_requests.precision_options(project.draft)
    return {}


def _priced(project: Project, answer: Answer, now: Problem) -> dict[str, tuple[str, ...]]:
    """By ingredient, which of its price, its pack and its contents matter."""
    for_goals: tuple[str, ...] = ()
    if answer.kind in job_requests.AFTER_MEASURING:
        goals = [response for response in now.responses if response.goal]
        if any(response.from_prices for response in goals):
            for_goals += ("price",)
        if any(response.from_contents for response in goals):
            for_goals += ("contents",)
    for_sale = []
    if answer.kind in ("sweep", "next-sweep"):
        name = answer.options["ingredient"]
        for_sale = [new_names(project, answer.ids).get(name, name)]
    elif answer.kind in ("ranking", "advice", "curve", "next-advice"):
        for_sale = [item.name for item in now.ingredients if item.stock is not None]
    bought = tuple(dict.fromkeys(("price", "pack", *for_goals)))
    return {name: bought if name in for_sale else for_goals for name in now.names}


def _ingredient_changes(then: Problem, now: Problem, priced: Mapping[str, tuple[str, ...]], kind: str) -> Iterator[str]:
    earlier = {item.name: item for item in then.ingredients}
    for name in earlier:
        if name not in now.names and name != UNUSED:
            yield f"{name} was removed"
    for item in now.ingredients:
        was = earlier.get(item.name)
        if was is None:
            yield "the total became free" if item.name == UNUSED else f"{item.name} was added"
            continue
        if (was.lower, was.upper, was.optional) != (item.lower, item.upper, item.optional):
            yield f"the bounds of {item.name} changed"
        if not _is_same_stock(was.stock, item.stock) and _stock_matters(kind, (then, was), (now, item)):
            old, new = _stock_words(was.stock, now.unit), _stock_words(item.stock, now.unit)
            yield f"the stock of {item.name} went from {old} to {new}"
        for field in priced.get(item.name, ()):
            if getattr(was, field) != getattr(item, field):
                yield f"the {field} of {item.name} changed"


def _stock_words(stock: float | None, unit: str) -> str:
    return "unlimited" if stock is None else phrases.amount(stock, unit)


def _is_same_stock(was: float | None, now: float | None) -> bool:
    if was is None or now is None:
        return was == now
    return math.isclose(was, now, rel_tol=1e-9, abs_tol=1e-11)


def _stock_matters(kind: str, *versions: tuple[Problem, Ingredient]) -> bool:
    """A search ignores a stock that no design could use up, then or now. Other questions go past today's limits."""
    if kind not in ("design", "next"):
        return True
    return any(_could_run_out(kind, problem, item) for problem, item in versions)


def _could_run_out(kind: str, problem: Problem, item: Ingredient) -> bool:
    cap = run_cap(problem) if kind == "design" else None
    most_runs = cap or math.inf
    for other, stock in zip(problem.ingredients, problem.usable_stock, strict=True):
        if other.least and other != item:
            most_runs = min(most_runs, stock / (other.least * problem.batch_size))
    position = problem.position(item.name)
    largest = max(item.upper, problem.control.proportions[position] if problem.control else 0)
    most_used = largest * problem.batch_size * most_runs if largest else 0
    return bool(problem.usable_stock[position] < most_used)


def _run_changes(then: Problem, now: Problem, data_then: Any, data_now: Any) -> list[str]:
    if then.factor_names != now.factor_names or bool(then.blocks) != bool(now.blocks):
        return []  # that is a change of its own
    order = [then.names.index(name) for name in now.names]
    before, after = _runs_of(then, data_then), _runs_of(now, data_now)
    before[:, : len(order)] = before[:, order]
    if len(before) != len(after):
        return [f"the runs that count went from {len(before)} to {len(after)}"]
    before, after = _sorted_rows(before), _sorted_rows(after)
    allowance = SAME_RUN if data_now is None else 1e-12
    if before.shape == after.shape and np.allclose(before, after, 0, allowance, equal_nan=True):
        return []
    return ["the runs changed" if data_now is None else "the runs or their results changed"]


def _sorted_rows(rows: np.ndarray) -> np.ndarray:
    return rows[np.lexsort(np.nan_to_num(rows).round(3).T)]


def _borrowed(data: Any) -> list[Any]:
    """The borrowed runs and their matches, without this study's names, which may change."""
    studies = data.get("borrowed", []) if data else []
    return [(study["problem"], study["data"], list(study["matches"].values())) for study in studies]


def _runs_of(problem: Problem, stored: Any) -> np.ndarray:
    """A row for each run, with whatever a search knows of it."""
    if stored is None:
        done = Runs.of_points(problem.done, problem)
        return np.repeat(done.rows, done.replicates, axis=0)
    data = Measurements.of_dict(stored)
    known = np.column_stack([data.rows, *data.values.values(), *map(data.failed, data.values), data.pending])
    return known[data.measured | data.pending | data.failed()]


def _setting_changes(then: Problem, now: Problem, kind: str) -> Iterator[str]:
    if then.model != now.model:
        yield f"the model went from {model_words(then.model)} to {model_words(now.model)}"
    if _rules(then) != _rules(now):
        yield "the rules changed"
    if _control(then) != _control(now):
        yield "the control changed"
    if kind in job_requests.AFTER_MEASURING and _goals(then) != _goals(now):
        yield "the responses or their goals changed"
    for field, noun in FIELDS.items():
        if field not in UNUSED_FIELDS.get(kind, {"assurance"}) and getattr(then, field) != getattr(now, field):
            yield f"{noun} changed"


def _goal_changes(then: list[str], now: list[str], kind: str) -> list[str]:
    """Only a search for designs tells 'I' from 'I and D'."""
    if kind in job_requests.AFTER_MEASURING:
        return []
    was_d_optimal, is_d_optimal = then == ["D"], now == ["D"]
    has_changed = (then != now) if kind == "design" else (was_d_optimal != is_d_optimal)
    return [f"the criterion went from {phrases.listing(then)} to {phrases.listing(now)}"] if has_changed else []


def _rules(problem: Problem) -> set[tuple[Any, ...]]:
    """The rules in a form that ignores their wording and their order."""
    constraints = {(frozenset(rule.coefficients.items()), rule.lower, rule.upper) for rule in problem.constraints}
    return constraints | {
        (frozenset(choice.among or ()), choice.at_least, choice.at_most) for choice in problem.choices
    }


def _control(problem: Problem) -> tuple[Any, ...] | None:
    """The control in a form that ignores its name and the order of the ingredients."""
    control = problem.control
    if control is None:
        return None
    held = {name: share for name, share in zip(problem.names, control.proportions, strict=True) if share}
    return held, control.settings, control.repeats


def _goals(problem: Problem) -> list[dict[str, Any]]:
    """The responses and their goals, without their names and units."""
    names = [response.name for response in problem.responses]
    goals = []
    for response in problem.responses:
        sources = [names.index(name) for name in response.learns_from or ()]
        goals.append(response.model_dump(exclude={"name", "unit"}) | {"learns_from": sources})
    return goals
