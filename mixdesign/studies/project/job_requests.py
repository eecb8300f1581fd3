"""Builds a job's request from today's facts. The request holds all that the answer depends on."""

from typing import Any

from mixdesign.files.readers.cells.quantities import parse_amount
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.records import Problem
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.project.project import Project

Options = dict[str, Any]
AFTER_MEASURING = ("next", "next-advice", "next-sweep")  # the kinds of job that go by the measurements


def problem_for(project: Project, kind: str) -> Problem:
    if kind == "design":
        return project.design_problem
    if kind in AFTER_MEASURING:
        return project.for_search.problem
    return project.planning_problem


def request_for(project: Project, kind: str, /, **asked: Any) -> dict[str, Any]:
    """`asked` are the options that belong to this question, and not to the study."""
    problem = problem_for(project, kind)
    draft = project.draft
    options: Options = {"seed": draft.seed, "effort": draft.effort}
    if kind == "design":
        options |= _design_options(project, compares="before" in asked)
    elif kind in AFTER_MEASURING:
        options["data"] = project.for_search.measurements.to_dict()
    else:
        options["criterion"] = project.criterion
    return {
        "problem": problem.to_dict(),
        "options": options | asked,
        "ids": project.for_search.table.columns.ids.model_dump(),
        "goal": list(draft.criteria),
    }


def _design_options(project: Project, *, compares: bool) -> Options:
    draft = project.draft
    options: Options = {"criteria": list(draft.criteria), "method": draft.method}
    if "spread" not in draft.criteria and not compares:
        options["recommended"] = project.criterion
        if draft.model == "flexible" and draft.method == "auto":
            options["criteria"] = []
    return options


def run_count_options(draft: Draft) -> Options:
    return {
        "scatter": parse_amount(draft.scatter, "", "The scatter"),
        "difference": parse_amount(draft.difference, "", "The difference that matters"),
    }


def precision_options(draft: Draft) -> Options:
    wanted = draft.precision()
    if wanted is None:
        raise ProblemError("Enter how much your measurements scatter, and how precise predictions should be.")
    return wanted._asdict()
