"""A study's facts at one moment, and the problems that every search and analysis takes from them."""

import json
from dataclasses import dataclass, replace
from functools import lru_cache

from mixdesign.analysis.data.measurements import AsTyped, Measurements
from mixdesign.analysis.fitting.analysis import Analysis, analyse_lazily
from mixdesign.analysis.fitting.goals import with_responses
from mixdesign.caching import cached_property
from mixdesign.planning.recommendation import as_recommended
from mixdesign.problem.options import Criterion
from mixdesign.problem.records import Problem
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.runs import Run
from mixdesign.studies.project.run_table import RunTable
from mixdesign.studies.project.stock import Stock


@dataclass(frozen=True, eq=False)
class Project:
    """A mistake in the draft raises ProblemError, but only from what depends on it."""

    draft: Draft

    @cached_property
    def table(self) -> RunTable:
        return RunTable(self.draft)

    @cached_property
    def stock(self) -> Stock:
        return Stock.of(self.table)

    @cached_property
    def planned_runs(self) -> list[Run]:
        return [run for run in self.draft.runs if self.table.statuses[run.id] == "planned"]

    @cached_property
    def open_plan(self) -> list[Run]:
        """The runs of the last plan, until one of them is begun. Another search would replace them."""
        runs = self.draft.runs_among(self.draft.plans[-1].runs) if self.draft.plans else []
        return runs if all(self.table.statuses[run.id] == "planned" for run in runs) else []

    @cached_property
    def _without_open_plan(self) -> "Project":
        return Project(self.draft.without_runs([run.id for run in self.open_plan]))

    @property
    def for_search(self) -> "Project":
        """The project that a search starts from: this one without its open plan."""
        return self._without_open_plan if self.open_plan else self

    @cached_property
    def problem(self) -> Problem:
        """Today's problem, with the goals and the stock that is free, and no runs."""
        stated = self.draft.to_problem()
        today = self.table.problem.replace(responses=stated.responses, assurance=stated.assurance)
        return today.with_stock(self.stock.free)

    @cached_property
    def measurements(self) -> Measurements:
        borrowed = tuple(study.to_study(self.references) for study in self.draft.borrowed)
        return replace(self.table.measurements(self.problem), borrowed=borrowed)

    @cached_property
    def references(self) -> dict[str, str]:
        """For each ingredient, factor and response, by today's name: a key that outlasts a change of name."""
        ids = self.table.columns.ids
        references = {name: f"ingredient {key}" for name, key in ids.ingredients.items()}
        references |= {name: f"factor {key}" for name, key in ids.factors.items()}
        forms = zip(self.problem.responses, self.draft.responses, strict=True)
        return references | {response.name: f"response {form.key}" for response, form in forms}

    @property
    def analysed_problem(self) -> Problem:
        """Today's problem, with the models that the responses get."""
        return with_responses(self.problem, self.measurements)

    @property
    def is_measured(self) -> bool:
        return any(not form.is_computed for form in self.draft.responses) and bool(self.measurements.measured.any())

    @property
    def has_measurements_and_goals(self) -> bool:
        """Judged by what is typed, whether or not that can be read."""
        return any(form.goal for form in self.draft.responses) and any(run.values for run in self.draft.runs)

    @cached_property
    def analysis(self) -> Analysis:
        """Each response is fitted when it is first asked for."""
        data = self.measurements
        return _analysis(json.dumps(self.problem.to_dict()), json.dumps(data.to_dict()), data.notes, data.as_typed)

    def gives(self, analysis: Analysis) -> bool:
        """Whether the analysis is of these very facts."""
        return analysis.problem == self.analysed_problem and analysis.data.to_dict() == self.measurements.to_dict()

    @cached_property
    def design_problem(self) -> Problem:
        """The problem for a design search: the stated model, on top of the runs so far."""
        return self.for_search.problem.replace(done=self.for_search.table.done)

    @cached_property
    def planning_problem(self) -> Problem:
        """The problem for the bottleneck, the shortage, the sweeps and the advice."""
        if self.draft.classical:
            return self.design_problem
        shape = self.design_problem.model_dump_json(exclude={"name", "responses"})
        return self.design_problem.replace(model=_recommended_model(shape))

    @property
    def criterion(self) -> Criterion:
        """The criterion of the recommended design."""
        return "D" if self.draft.criteria == ("D",) else "I"


@lru_cache(maxsize=64)
def _recommended_model(problem: str) -> str:
    return as_recommended(Problem(**json.loads(problem))).model


@lru_cache(maxsize=16)
def _analysis(problem: str, data: str, notes: tuple[str, ...], as_typed: AsTyped | None) -> Analysis:
    """Cached by what it depends on, so that most edits need no new fit."""
    measurements = replace(Measurements.of_dict(json.loads(data)), notes=notes, as_typed=as_typed)
    return analyse_lazily(Problem(**json.loads(problem)), measurements)
