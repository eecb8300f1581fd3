"""Check a problem quickly, before any full search: the runs that it allows and needs, and any shortage of stock."""

from dataclasses import replace
from typing import NamedTuple

from mixdesign.model.remarks import remarks_on
from mixdesign.planning.buying.shortage import shortage_cause, shortage_error
from mixdesign.planning.solve import prepare
from mixdesign.problem import limits
from mixdesign.problem.notes import Caution
from mixdesign.problem.options import Method
from mixdesign.problem.records import Problem
from mixdesign.search.auto import PILOT, short_search
from mixdesign.search.construction import initial_design
from mixdesign.search.instance import Instance
from mixdesign.search.workers import Workers


class Feasibility(NamedTuple):
    most_runs: int
    runs_needed: int
    step: float
    shortage: str | None
    warnings: list[Caution]
    notes: list[str]


def feasibility_of(problem: Problem, method: Method, *, compiled: bool, spread: bool = False) -> Feasibility:
    """Raises ProblemError for whatever `solve` would refuse, except too little stock, which it describes.

    Until the kernels are `compiled`, only a count of the runs can show that the stock is short, and there is no remedy.
    """
    instance = prepare(problem, "spread" if spread else "I", method)
    workers = Workers(time_limit=limits.PATIENCE_SECONDS)
    rough = replace(instance, own_basis=instance.space.rough_basis)
    most = max(instance.supply.max_runs + len(instance.included), 0)
    needed = 0 if spread else max(instance.fewest_runs + len(instance.included), 0)
    short = instance.is_short and not spread
    if compiled and not short and not spread and not _has_first_design(rough, workers):
        short = short_search(rough, workers, 0, 3 * PILOT) is None and not workers.stopped()
    shortage = None
    if short and compiled:
        (shortage,) = shortage_error(instance, Workers(time_limit=2 * limits.PATIENCE_SECONDS)).args
    elif short:
        shortage = f"{shortage_cause(instance)} Get more stock, or choose a smaller model."
    return Feasibility(most, needed, 1 / instance.lattice.divisions, shortage, *remarks_on(problem, instance.space))


def _has_first_design(instance: Instance, workers: Workers) -> bool:
    """Whether some design fits the stock. The requirements take a real search to judge."""
    return initial_design(replace(instance, problem=instance.problem.replace(require=None)), workers).fits
