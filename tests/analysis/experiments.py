"""Simulated experiments, and Scheffé's terms written out afresh."""

from itertools import combinations

import numpy as np
import pandas as pd

from mixdesign import Problem, fit

LOWER = (0.1, 0.2, 0.0, 0.05, 0.0)


def problem_of(q=3, responses=(), **fields):
    items = [
        {"name": name, "lower": low, "price": 1.0 + at}
        for at, (name, low) in enumerate(zip("ABCDE"[:q], LOWER, strict=False))
    ]
    return Problem(ingredients=items, responses=responses, **{"max_runs": 30, "step": 0.01} | fields)


def blends_of(q, runs, rng, repeats=3):
    lower = np.array(LOWER[:q])
    blends = lower + (1 - lower.sum()) * rng.dirichlet(np.full(q, 0.6), runs - repeats)
    return np.vstack([blends, blends[:repeats]])


def frame_of(blends, **responses):
    return pd.DataFrame(dict(zip("ABCDE", blends.T, strict=False)) | responses)


def flexible(blends, y, **response):
    """The analysis of one response, by default with the flexible model."""
    return fit(problem_of(blends.shape[1], [{"name": "y", "model": "flexible"} | response]), frame_of(blends, y=y))


def columns(blends, model="quadratic"):
    x = dict(zip("ABCDE", blends.T, strict=False))
    terms = dict(x)
    if model != "linear":
        terms |= {f"{a}*{b}": x[a] * x[b] for a, b in combinations(x, 2)}
    if "cubic" in model:
        terms |= {f"{a}*{b}*{c}": x[a] * x[b] * x[c] for a, b, c in combinations(x, 3)}
    if model == "cubic":
        terms |= {f"{a}*{b}*({a}-{b})": x[a] * x[b] * (x[a] - x[b]) for a, b in combinations(x, 2)}
    return pd.DataFrame(terms)


def surface(q, rng, model="quadratic"):
    """A random true response."""
    count = columns(np.eye(q), model).shape[1]
    weights = np.r_[rng.normal(30, 2, q), rng.normal(0, 12, count - q)]
    return lambda blends: columns(blends, model).to_numpy() @ weights


def grid_of(q, divisions=100):
    """Every blend of the region in whole steps."""
    lower = np.round(np.array(LOWER[:q]) * divisions).astype(int)
    free = divisions - lower.sum()
    bars = np.array(list(combinations(range(free + q - 1), q - 1)))
    return (np.diff(bars, prepend=-1, append=free + q - 1, axis=1) - 1 + lower) / divisions
