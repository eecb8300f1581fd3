"""D- and I-optimal mixture experiments when ingredients are scarce.

The names in `__all__` are the public interface. Every submodule is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mixdesign.version import __version__ as __version__

if TYPE_CHECKING:
    from mixdesign.analysis.best import best_blend
    from mixdesign.analysis.follow_up import next_runs
    from mixdesign.analysis.purchases import advise, sweep
    from mixdesign.analysis.tolerances import tolerances
    from mixdesign.design.result import Result, evaluate
    from mixdesign.files.readers.problem_file import load_problem
    from mixdesign.files.readers.runs.public import fit, infer_problem
    from mixdesign.planning.curve import budget_curve
    from mixdesign.planning.ranking import rank_ingredients
    from mixdesign.planning.recommendation import recommend
    from mixdesign.planning.run_count import runs_curve
    from mixdesign.planning.sweep import sweep_pair
    from mixdesign.problem.errors import ProblemError
    from mixdesign.problem.records import Problem
    from mixdesign.search.solve import solve

# Each name is imported on first use: SciPy and numba take a second, which `mixdesign --help` must not wait for.
_HOMES = {
    "Problem": "problem.records",
    "ProblemError": "problem.errors",
    "Result": "design.result",
    "advise": "analysis.purchases",
    "best_blend": "analysis.best",
    "fit": "files.readers.runs.public",
    "infer_problem": "files.readers.runs.public",
    "next_runs": "analysis.follow_up",
    "budget_curve": "planning.curve",
    "evaluate": "design.result",
    "load_problem": "files.readers.problem_file",
    "rank_ingredients": "planning.ranking",
    "recommend": "planning.recommendation",
    "runs_curve": "planning.run_count",
    "solve": "search.solve",
    "sweep": "analysis.purchases",
    "sweep_pair": "planning.sweep",
    "tolerances": "analysis.tolerances",
}
__all__ = [
    "Problem",
    "ProblemError",
    "Result",
    "advise",
    "best_blend",
    "budget_curve",
    "evaluate",
    "fit",
    "infer_problem",
    "load_problem",
    "next_runs",
    "rank_ingredients",
    "recommend",
    "runs_curve",
    "solve",
    "sweep",
    "sweep_pair",
    "tolerances",
]

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'mixdesign' has no attribute {name!r}")
        return getattr(importlib.import_module(f"mixdesign.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_HOMES})
