"""The public functions that compute. Each holds BLAS to one thread while it runs."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

from mixdesign.analysis.next_runs.follow_up import next_runs as _next_runs
from mixdesign.analysis.optimising.best import best_blend as _best_blend
from mixdesign.analysis.production.tolerances import tolerances as _tolerances
from mixdesign.analysis.purchasing.purchases import advise as _advise
from mixdesign.analysis.purchasing.purchases import sweep as _sweep
from mixdesign.blas import single_threaded_blas
from mixdesign.design.result import evaluate as _evaluate
from mixdesign.files.readers.runs.public import fit as _fit
from mixdesign.planning.curve import budget_curve as _budget_curve
from mixdesign.planning.ranking import rank_ingredients as _rank_ingredients
from mixdesign.planning.recommendation import recommend as _recommend
from mixdesign.planning.run_count import runs_curve as _runs_curve
from mixdesign.planning.solve import solve as _solve
from mixdesign.planning.sweep import sweep_pair as _sweep_pair

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


def _public(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    limited = single_threaded_blas()(function)
    limited.__module__ = __name__  # so that pickle finds it, for users who send it to other processes
    return limited


advise = _public(_advise)
best_blend = _public(_best_blend)
budget_curve = _public(_budget_curve)
evaluate = _public(_evaluate)
fit = _public(_fit)
next_runs = _public(_next_runs)
rank_ingredients = _public(_rank_ingredients)
recommend = _public(_recommend)
runs_curve = _public(_runs_curve)
solve = _public(_solve)
sweep = _public(_sweep)
sweep_pair = _public(_sweep_pair)
tolerances = _public(_tolerances)
