"""Run pyoptex's CODEX on the JSON request on standard input.

pyoptex pins older releases of Plotly and pandas, so this runs in an environment of its own and
imports nothing from mixdesign.
"""

import contextlib
import itertools
import json
import sys
import time
from typing import Any

import numpy as np
from pyoptex._seed import set_seed
from pyoptex.doe.constraints import parse_constraints_script
from pyoptex.doe.cost_optimal import Factor, cost_fn
from pyoptex.doe.cost_optimal.codex import create_cost_optimal_codex_design, create_parameters, default_fn
from pyoptex.doe.cost_optimal.metric import Dopt, Iopt


def search(request: dict[str, Any]) -> dict[str, Any]:
    """All but the last pseudocomponent are factors on the problem's lattice, and each ingredient is a cost."""
    lower, upper, stock = (np.array(request[field]) for field in ("lower", "upper", "stock"))
    span, size = 1 - lower.sum(), len(lower)
    reach, levels = (upper - lower) / span, np.linspace(0, 1, round(span / request["step"]) + 1)
    factors = [
        Factor(f"z{i}", type="mixture", grouped=False, levels=levels[levels <= reach[i] + 1e-9])
        for i in range(size - 1)
    ]
    first, second = np.array(list(itertools.combinations(range(size), 2))).T

    def complete(settings: np.ndarray) -> np.ndarray:
        return np.column_stack([settings, 1 - settings.sum(1)])

    def terms(settings: np.ndarray) -> np.ndarray:
        z = complete(settings)
        return np.ascontiguousarray(
            np.hstack([z, z[:, first] * z[:, second]]) if request["model"] == "quadratic" else z
        )

    def costs(settings: np.ndarray) -> list[tuple[np.ndarray, float, np.ndarray]]:
        blends, runs = lower + span * complete(settings), np.arange(len(settings))
        return [(np.ascontiguousarray(blends[:, i]), stock[i] + 1e-9, runs) for i in range(size)]

    metric = Dopt() if request["criterion"] == "D" else Iopt()
    metric.moments, metric.initialized_ = np.array(request["moments"]), True
    too_much_of_last = f"{' + '.join(f'`z{i}`' for i in range(size - 1))} < {1 - reach[-1] - 1e-9:.12f}"
    constraints = parse_constraints_script(too_much_of_last, factors, exclude=True) if reach[-1] < 1 - 1e-9 else None
    cost = cost_fn(costs, denormalize=False, decoded=False)

    def parameters() -> Any:
        functions = default_fn(request["simulations"], factors, cost, metric, terms, constraints=constraints)
        return create_parameters(factors, functions)

    set_seed(0)
    create_cost_optimal_codex_design(parameters(), nreps=1, nsims=1, validate=False)  # compiles
    ready = parameters()
    set_seed(0)
    began = time.perf_counter()
    _, state = create_cost_optimal_codex_design(ready, nreps=1, nsims=request["simulations"], validate=False)
    return {
        "seconds": time.perf_counter() - began,
        "blends": (lower + span * complete(state.Y)).round(10).clip(0).tolist(),
    }


if __name__ == "__main__":
    with contextlib.redirect_stdout(sys.stderr):
        try:
            answer = search(json.load(sys.stdin))
        except (ValueError, np.linalg.LinAlgError) as error:
            answer = {"error": str(error)}
    print(json.dumps(answer))
