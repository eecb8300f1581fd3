"""Talk to pyoptex, which runs in its own environment."""

import json
import subprocess
import threading
import time
from pathlib import Path

import numpy as np

import mixdesign
from benchmarks.cases import Case
from mixdesign.model.basis import probes
from mixdesign.model.space import Space, space_of
from mixdesign.planning.solve import Progress
from mixdesign.problem.process import Setting
from mixdesign.region.arrays import Floats
from mixdesign.region.factors import Factors, coded, values_at

SIMULATIONS, TRIES = 100, 10  # of CODEX, and of the coordinate exchange, whose default that is
PATIENCE_SECONDS = 180


def _moments(space: Space) -> Floats:
    """Of the terms in pseudocomponents. In the space's own basis they are the identity."""
    rows, size = probes(space.geometry, space.terms), len(space.region.lower)
    variables = space.region.factors.variables(rows).copy()
    variables[:, :size] = space.region.pseudocomponents(rows[:, :size])
    back = np.linalg.lstsq(space.basis.matrix(rows), space.terms.at(variables), rcond=None)[0]
    return np.asarray(back.T @ back, float)


def _settings(factors: Factors, columns: list[float]) -> list[Setting]:
    """Those whose coded columns are nearest."""
    settings = []
    for factor, span in zip(factors, factors.spans, strict=True):
        values, wanted = values_at(factor, np.arange(factor.count)), [columns[at - factors.first] for at in span]
        settings.append(factor.setting_at(float(values[np.abs(coded(factor, values) - wanted).sum(1).argmin()])))
    return settings


def codex(python: str, case: Case) -> tuple[mixdesign.Result, float] | None:
    """pyoptex's design as scored by mixdesign, and its seconds. None if it gives no valid design in time."""
    problem, space, blocks = case.problem, space_of(case.problem), case.problem.blocks
    request = {
        "lower": space.region.lower.tolist(),
        "upper": space.region.upper.tolist(),
        "stock": [item.stock for item in problem.ingredients],
        "max_runs": problem.max_runs,
        "step": problem.step,
        "terms": [term.columns for term in space.terms],
        "factors": [(bool(factor.levels), factor.count) for factor in problem.factors],
        "blocks": (blocks.size, blocks.ratio, problem.shared_columns) if blocks else None,
        "criterion": case.criterion,
        "moments": _moments(space).tolist(),
        "effort": TRIES if blocks else SIMULATIONS,
    }
    command = [python, str(Path(__file__).with_name("codex.py"))]
    try:
        ran = subprocess.run(
            command, input=json.dumps(request), capture_output=True, text=True, timeout=PATIENCE_SECONDS, check=True
        )
    except subprocess.TimeoutExpired:
        return None
    answer = json.loads(ran.stdout)
    if "error" in answer:
        return None
    points = [
        {
            "proportions": blend,
            "settings": _settings(space.region.factors, columns),
            "block": 1 + at // blocks.size if blocks else None,
        }
        for at, (blend, columns) in enumerate(zip(answer["blends"], answer["coded"], strict=True))
    ]
    result = mixdesign.evaluate(problem, points)
    return None if result.faults else (result, answer["seconds"])


def seconds_to_reach(case: Case, efficiency: float, terms: int) -> float:
    """From the call of `solve` until it first holds a design that efficient; infinite if it never does."""
    stop, began, reached = threading.Event(), time.perf_counter(), []

    def watch(now: Progress) -> None:
        if now.best is not None and case.efficiency(now.best, terms) >= efficiency - 1e-9:
            reached.append(time.perf_counter() - began)
            stop.set()

    mixdesign.solve(case.problem, case.criterion, stop=stop, progress=watch)
    return min(reached, default=float("inf"))
