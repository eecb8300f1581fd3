"""The files and options of a command, read when the command knows what it needs of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mixdesign.analysis.data.measurements import Measurements
from mixdesign.caching import cached_property
from mixdesign.cli.terminal import tell_notes
from mixdesign.files.readers.cells.quantities import parse_amount
from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.ingredients.columns import lists_ingredients
from mixdesign.files.readers.ingredients.materials import read_materials, with_materials
from mixdesign.files.readers.problem_file import read_problem, with_overrides
from mixdesign.files.readers.runs.layouts import hides_runs
from mixdesign.files.readers.runs.measurements import Experiment, read_experiment, reading_notes
from mixdesign.files.readers.runs.related import read_related, with_borrowed
from mixdesign.files.readers.runs.table import read_design
from mixdesign.files.readers.source import Source, looks_like_json, open_source
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Problem


@dataclass(frozen=True)
class CommandInputs:
    source: Source  # PROBLEM, or DATA where that stands alone
    schema: Schema  # how to read an ingredient table
    runs_schema: Schema  # how to read a table of runs
    overrides: dict[str, Any]
    runs: dict[str, Path]  # tables for the problem's `done` and `include`
    require: Sequence[str]
    materials: Source | None
    related: Sequence[Source]
    learns_from: Sequence[str]  # each as LATE=EARLY

    @property
    def is_a_problem(self) -> bool:
        if looks_like_json(self.source):
            return True
        return lists_ingredients(self.source, self._combined_schema) and not self._hides_runs

    @property
    def _combined_schema(self) -> Schema:
        """Where the first file has the runs, the options for either kind of table apply to it."""
        general = self.schema
        runs = self.runs_schema
        columns = {**general.columns, **runs.columns}
        return replace(runs, columns=columns, sheet=runs.sheet or general.sheet, scale=runs.scale or general.scale)

    @cached_property
    def _hides_runs(self) -> bool:
        """Whether the file holds runs, though some of it could pass for a list of ingredients."""
        return not looks_like_json(self.source) and hides_runs(self.source, self._combined_schema)

    def problem(self, mentions: Sequence[str] = ()) -> Problem:
        schema = replace(self.schema, mentions="\n".join(mentions))
        problem, notes = read_problem(self.source, schema, materials=self.materials, **self.overrides)
        tell_notes(notes)
        return self._with_runs_and_requirements(problem)

    def stated_or_implied_problem(self) -> tuple[Problem, bool]:
        """The problem, and whether it was implied by a table of runs."""
        try:
            if not self._hides_runs:
                return self.problem(), False
        except ProblemError:
            if self.is_a_problem:
                raise
        experiment = self.experiment(None)
        tell_notes(experiment.table.notes)
        return experiment.problem, True

    def measured(self, data: Path | None, responses: Sequence[str] = ()) -> tuple[Problem, Measurements]:
        """The measurements include the related tables. With those, a problem needs no runs of its own."""
        if self.related and data is None and self.is_a_problem:
            problem = self.problem(responses)
            measurements = None
        else:
            experiment = self.experiment(data, responses)
            problem, measurements = experiment.problem, experiment.measurements
        studies = [read_related(source, problem, self.runs_schema) for source in self.related]
        return with_borrowed(problem, measurements, studies)

    def experiment(self, data: Path | None, responses: Sequence[str] = ()) -> Experiment:
        """Without `data` the first file has the runs, and implies the problem. `responses` were named by the user."""
        schema = replace(self.runs_schema, responses=responses)
        if data is not None:
            return read_experiment(open_source(data), self.problem(responses), schema)
        if self.is_a_problem:
            raise ProblemError(f"{self.source.name} describes a problem. Give the table of measurements after it.")
        return self._implied_experiment(responses)

    def _implied_experiment(self, responses: Sequence[str]) -> Experiment:
        schema = replace(self._combined_schema, responses=responses)
        experiment = read_experiment(self.source, None, schema)
        tell_notes(reading_notes(experiment.survey))
        fields = experiment.problem.to_dict()
        if self.materials:
            notes: list[str] = []
            mentions = "\n".join([*responses, *self.overrides["constraints"]])
            materials = read_materials(self.materials, Schema(mentions=mentions), notes)
            fields["ingredients"] = with_materials(fields["ingredients"], materials, notes)
            tell_notes(notes)
        problem = self._with_runs_and_requirements(with_overrides(fields, **self.overrides))
        if problem.names != experiment.problem.names:  # a rule has made the ingredients part of a larger recipe
            return read_experiment(self.source, problem, schema)
        return replace(experiment, problem=problem)

    def _with_runs_and_requirements(self, problem: Problem) -> Problem:
        for field, path in self.runs.items():
            table = read_design(open_source(path), problem, self.runs_schema)
            problem = problem.replace(**{field: [*getattr(problem, field), *table.points]})
            tell_notes(table.notes)
        if not self.require:
            return problem
        required = {} if problem.require is None else dict(problem.require)
        for option in self.require:
            name, _, value = option.partition("=")
            required[name.strip().replace("-", "_")] = parse_amount(value, "", f"The required {name}")
        return problem.replace(require=required)
