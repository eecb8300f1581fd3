"""What can be said of a problem at once."""

from dataclasses import replace
from typing import NamedTuple

from mixdesign.design.supply import bottleneck
from mixdesign.model.remarks import remarks_on
from mixdesign.problem import limits
from mixdesign.problem.options import Method
from mixdesign.problem.records import Problem
from mixdesign.search.auto import open_search
from mixdesign.search.brief import GLANCE, brief_search
from mixdesign.search.buying.shortage import shortage_cause, shortage_error
from mixdesign.search.crew import Crew, single_threaded_blas
from mixdesign.search.instance import Instance
from mixdesign.search.solve import prepare


class Outlook(NamedTuple):
    most_runs: int
    runs_needed: int
    bottleneck: str | None  # None if the run cap comes first
    step: float
    shortage: str | None
    warnings: list[str]
    notes: list[str]


def outlook(problem: Problem, method: Method, *, compiled: bool, spread: bool = False) -> Outlook:
    """Raises ProblemError for whatever `solve` would refuse, except too little stock, which it describes.

    Until the kernels are `compiled`, only a count of the runs can show that the stock is short, and there is no remedy.
    """
    with single_threaded_blas():
        instance, crew = prepare(problem, "spread" if spread else "I", method), Crew(time_limit=limits.PATIENCE_SECONDS)
        glance = replace(instance, own_basis=instance.space.rough_basis)
        most, needed = (
            max(runs + len(instance.included), 0) for runs in (instance.supply.max_runs, instance.fewest_runs)
        )
        short, needed = instance.is_short and not spread, 0 if spread else needed
        if compiled and not short and not spread and not _opens(glance, crew):
            short = brief_search(glance, crew, 0, 3 * GLANCE) is None and not crew.stopped()
        shortage = None
        if short and compiled:
            shortage = str(shortage_error(instance, Crew(time_limit=2 * limits.PATIENCE_SECONDS)))
        elif short:
            shortage = f"{shortage_cause(instance)} Get more stock, or choose a smaller model."
    limiting = bottleneck(problem, instance.space)
    return Outlook(
        most, needed, limiting, 1 / instance.lattice.divisions, shortage, *remarks_on(problem, instance.space)
    )


def _opens(instance: Instance, crew: Crew) -> bool:
    """Whether some design fits the stock. The requirements take a real search to judge."""
    return open_search(replace(instance, problem=instance.problem.replace(require=None)), crew).fits
