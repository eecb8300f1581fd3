"""Setting and removing a study's control."""

from collections.abc import Mapping

from mixdesign.problem.errors import ProblemError
from mixdesign.problem.parts import Point
from mixdesign.problem.records import Problem
from mixdesign.studies.forms.control import ControlForm, typed_point
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.project.project import Project
from mixdesign.studies.project.run_table import RunTable
from mixdesign.studies.project.verbs import DraftChange


def _without_control(draft: Draft) -> Draft:
    """A limit against the control means nothing without it, so such a goal goes too."""
    cleared = {"against_control": None, "goal": None, "low": "", "target": "", "high": ""}
    responses = [
        form.changed(**cleared) if form.against_control else form for form in draft.responses if not form.from_control
    ]
    return draft.changed(control=ControlForm(), responses=responses)


def _with_control(draft: Draft, problem: Problem, point: Point, **fields: str) -> Draft:
    changed = draft.changed(control=draft.control.with_point(problem, point).changed(**fields))
    changed.control.apply(problem)  # raises for a wrong control now, and not later on every page
    return changed


def typed_unit(draft: Draft) -> str:
    """The unit in which the control's amounts are shown and typed."""
    return draft.measures.bench_unit if draft.bounds_unit == "amount" or not draft.batch_size.strip() else "%"


def set_control(project: Project, typed: Mapping[str, str]) -> DraftChange:
    """`typed` has a text for each ingredient and factor, by name."""
    problem = _without_control(project.draft).to_problem()
    point = typed_point(problem, typed, typed_unit(project.draft))
    return DraftChange("Set the control", _with_control(project.draft, problem, point))


def make_control(project: Project, run_id: str) -> DraftChange:
    """Make a run of the table the control, as it was weighed."""
    draft = project.draft
    run = draft.runs_among([run_id])[0]
    alone = RunTable(_without_control(draft).changed(runs=[run.changed(excluded=False, marked="made", values={})]))
    if not run.as_weighed or not alone.done:
        raise ProblemError(f"Run {run.number} has no amounts. Type them first.")
    point = alone.done[0].model_copy(update={"block": None})
    problem = alone.problem
    if gone := [name for name in alone.draft.former_names().values() if name in problem.names]:
        raise ProblemError(f"Run {run.number} holds {gone[0]}. First add that to the ingredients, with a maximum of 0.")
    repeats = "0" if problem.shared_columns else draft.control.repeats
    name = run.label.strip() or f"Run {run.number}"
    return DraftChange(
        f"Made run {run.number} the control", _with_control(draft, problem, point, name=name, repeats=repeats)
    )


def remove_control(project: Project) -> DraftChange:
    return DraftChange("Removed the control, and the goals that went by it", _without_control(project.draft))
