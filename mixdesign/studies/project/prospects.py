"""What today's stock allows, and what is short, as every page tells it."""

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
        return tuple(name for x in remedies_of(self.feasibility.shortage) for name in x.changes.get("stock", ()))


def prospects_of(project: Project, *, compiled: bool) -> Prospects:
    """Raises ProblemError if no search could begin."""
    draft, stated = project.draft, project.design_problem
    spread = "spread" in draft.criteria

    def look(problem: Problem) -> Feasibility:
        return _outlook(problem.model_dump_json(), draft.method, compiled, spread)

    if spread or draft.method != "auto" or project.planning_problem.model == stated.model:
        return Prospects(look(stated))
    planned = look(project.planning_problem)
    if planned.shortage:
        return Prospects(planned)
    try:
        own = look(stated)
    except ProblemError as error:
        return Prospects(planned, error.args[0])
    return Prospects(own._replace(shortage=None), own.shortage)


@lru_cache(maxsize=64)
def _outlook(problem: str, method: Method, compiled: bool, spread: bool) -> Feasibility:
    return feasibility_of(Problem.model_validate_json(problem), method, compiled=compiled, spread=spread)
