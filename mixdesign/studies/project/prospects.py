"""Says whether today's stock allows a design, and what is short, in the same way for every page."""

from functools import lru_cache
from typing import NamedTuple

from mixdesign.planning.feasibility import Feasibility, feasibility_of
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import remedies_of
from mixdesign.problem.options import Method
from mixdesign.problem.records import Problem
from mixdesign.studies.project.project import Project


class Prospects(NamedTuple):
    feasibility: Feasibility  # its shortage is that of the design which stock is planned for
    only_flexible: str | None = None  # why the stated model has no design, if the recommended one has

    @property
    def short_of(self) -> tuple[str, ...]:
        """The ingredients of which more gives a design, if there is none."""
        return tuple(
            name for remedy in remedies_of(self.feasibility.shortage) for name in remedy.changes.get("stock", ())
        )


def prospects_of(project: Project, *, compiled: bool) -> Prospects:
    """Raises ProblemError if no search could begin."""
    draft = project.draft
    stated = project.design_problem
    spread = "spread" in draft.criteria

    def look(problem: Problem) -> Feasibility:
        return _feasibility(problem.model_dump_json(), draft.method, compiled, spread)

    if spread or draft.method != "auto" or project.planning_problem.model == stated.model:
        return Prospects(look(stated))
    planned = look(project.planning_problem)
    if planned.shortage:
        return Prospects(planned)
    try:
        as_stated = look(stated)
    except ProblemError as error:
        return Prospects(planned, error.args[0])
    return Prospects(as_stated._replace(shortage=None), as_stated.shortage)


@lru_cache(maxsize=64)
def _feasibility(problem: str, method: Method, compiled: bool, spread: bool) -> Feasibility:
    return feasibility_of(Problem.model_validate_json(problem), method, compiled=compiled, spread=spread)
