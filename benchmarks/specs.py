"""Limits, scores, specs and next runs against known truths: python -m benchmarks.specs [PART ...]"""

import argparse
import itertools
import time
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.stats import norm

import mixdesign
from benchmarks.control import control, tolerances
from benchmarks.lotion import lotion
from benchmarks.surfaces import SHAPES, recipe, surface, uniform_blends
from mixdesign.analysis.optimising.best import BestBlend
from mixdesign.region.arrays import Floats

SIZES = ((4, 20), (6, 30))  # ingredients and runs
CUTS, GRADE_SCATTER = np.array([-1.2, -0.5, 0.4, 1.0]), 0.35


def frame_of(problem: mixdesign.Problem, blends: Floats, **values: object) -> pd.DataFrame:
    return pd.DataFrame(dict(zip(problem.names, blends.T, strict=True)) | values)


def blends_of(result: mixdesign.Result) -> Floats:
    return np.array([x["proportions"] for x in result.to_dict()["points"] for _ in range(x["replicates"])])


def _scores(table: pd.DataFrame, true: Floats, fresh: Floats) -> list[float]:
    """The error over the truth's spread, and the shares of true values and of new runs inside their intervals."""
    truths = (table["y confidence low"] <= true) & (true <= table["y confidence high"])
    runs = (table["y prediction low"] <= fresh) & (fresh <= table["y prediction high"])
    return [float(np.sqrt(np.mean((table["y"] - true) ** 2)) / true.std()), truths.mean(), runs.mean()]


def _print_scores(first: str, scores: dict[str, list[list[float]]]) -> None:
    print(f"\n| {first} | Error | True values covered | New runs covered |\n" + "|---" * 4 + "|")
    for way, rows in scores.items():
        print(f"| {way} | {' | '.join(f'{x:.3f}' for x in np.mean(rows, axis=0))} |")


def limits(seeds: int) -> None:
    """Half of the runs are below the limit."""
    scores: dict[str, list[list[float]]] = {"a limit": [], "dropped": [], "half the limit": []}
    for shape, (size, runs), seed in itertools.product(SHAPES, SIZES, range(seeds)):
        problem, rng = recipe(size), np.random.default_rng([SHAPES.index(shape), runs, seed])
        region = uniform_blends(problem)
        truth = surface(shape, region, rng)
        at, blends = region[:200], rng.permutation(region[200:])[:runs]
        y, fresh = truth.measured(blends, rng), truth.measured(at, rng)
        limit = np.median(y)
        for way, instead in zip(scores, (f"<{limit}", None, limit / 2), strict=True):
            analysis = mixdesign.fit(problem, frame_of(problem, blends, y=[instead if x < limit else x for x in y]))
            scores[way].append(_scores(analysis.predict(frame_of(problem, at)), truth.true(at), fresh))
    _print_scores("Taken as", scores)


def grades(seeds: int) -> None:
    """Five uneven grades. The truth is the expected grade."""
    scores: dict[str, list[list[float]]] = {"score": [], "number": []}
    for shape, (size, runs), seed in itertools.product(SHAPES, SIZES, range(seeds)):
        problem, rng = recipe(size), np.random.default_rng([SHAPES.index(shape), runs, seed])
        region = uniform_blends(problem)
        truth = surface(shape, region, rng)
        at, blends = region[:200], rng.permutation(region[200:])[:runs]
        y, fresh = (1 + (rng.normal(truth.standard(x), GRADE_SCATTER)[:, None] > CUTS).sum(1) for x in (blends, at))
        true = 1 + norm.cdf(truth.standard(at)[:, None], CUTS, GRADE_SCATTER).sum(1)
        for kind, rows in scores.items():
            graded = problem.replace(responses=[{"name": "y", "kind": kind, "lowest": 1, "highest": 5}])
            table = mixdesign.fit(graded, frame_of(problem, blends, y=y)).predict(frame_of(problem, at))
            rows.append(_scores(table, true, fresh))
    _print_scores("Fitted as a", scores)


def _quadratic_terms(x: Floats) -> Floats:
    return np.column_stack([x, *(x[:, i] * x[:, j] for i, j in itertools.combinations(range(x.shape[1]), 2))])


def quadratic(seeds: int) -> None:
    """Six runs after 14. The regret is that of the refitted optimum, over 200 outcomes of the six."""
    plain = mixdesign.Problem(ingredients=[{"name": name} for name in "ABCD"], step=0.01, max_runs=14)
    aimed, first = plain.replace(responses=[{"name": "y", "goal": "maximise"}]), blends_of(mixdesign.solve(plain))
    optimal = blends_of(mixdesign.next_runs(mixdesign.fit(plain, frame_of(plain, first, y=np.arange(14.0))), 6))
    steps = [(*some, 20 - sum(some)) for some in itertools.product(range(21), repeat=3) if sum(some) <= 20]
    grid, rows = _quadratic_terms(np.array(steps) / 20), []
    for seed in range(20 * seeds):
        rng = np.random.default_rng(seed)
        scatter = 0.6 if seed % 2 else 0.3
        weights = np.append(rng.normal(0, 2, 4), rng.normal(4, 8, 6))
        weights /= (grid @ weights).std()
        y = _quadratic_terms(first) @ weights + rng.normal(0, scatter, 14)
        result = mixdesign.next_runs(mixdesign.fit(aimed, frame_of(plain, first, y=y + 20)), 6, seed)
        noise, true, regrets = rng.normal(0, scatter, (6, 200)), grid @ weights, []
        for new in (first[:0], optimal, blends_of(result)):
            values = (_quadratic_terms(new) @ weights)[:, None] + noise[: len(new)]
            matrix, outcomes = _quadratic_terms(np.vstack([first, new])), np.vstack([np.tile(y[:, None], 200), values])
            regrets.append(true.max() - true[(grid @ np.linalg.lstsq(matrix, outcomes)[0]).argmax(0)].mean())
        rows.append([*regrets, result.to_dict()["expected_gain"]["values"]["y"]])
    print("\n| Regret at first | After I-optimal runs | After next runs | Their expected gain |\n" + "|---" * 4 + "|")
    print(f"| {' | '.join(f'{x:.3f}' for x in np.mean(rows, axis=0))} |")


def speed(seeds: int) -> None:
    """Three specs and the cost. It uses only what earlier releases have too, so it can be run with one of those."""
    seconds = dict[str, float]()
    for (size, runs), seed in itertools.product((*SIZES, (8, 40)), range(min(seeds, 4))):
        problem, rng = recipe(size), np.random.default_rng(seed)
        region, values = uniform_blends(problem), {}
        responses = [{"name": "Cost", "goal": "minimise", "from_prices": True}]
        for shape in ("pairs", "exponential", "peak"):
            values[shape] = surface(shape, region, rng).measured(region[:runs], rng)
            responses.append({"name": shape, "goal": "within", "low": np.quantile(values[shape], 0.4)})
        items = [dict(item) | {"price": 1.0 + at} for at, item in enumerate(problem.ingredients)]
        problem = problem.replace(ingredients=items, responses=responses)
        for assurance in (None, "auto") if "safer" in BestBlend.__annotations__ else (None,):
            analysis = mixdesign.fit(problem.replace(assurance=assurance), frame_of(problem, region[:runs], **values))
            for name, work in (("Best blend", mixdesign.best_blend), ("Six next runs", mixdesign.next_runs)):
                start, title = time.process_time(), f"{name}, assurance {assurance}"
                work(analysis)
                seconds[title] = seconds.get(title, 0) + time.process_time() - start
    print(*(f"{title}: {total:.1f} s in all" for title, total in seconds.items()), sep="\n")


def run_parts(description: str, *functions: Callable[[int], None]) -> None:
    """Run those that the command line names, or all. Each takes the number of seeds."""
    parts = {function.__name__: function for function in functions}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    for part in arguments.parts or parts:
        parts[part](arguments.seeds)


if __name__ == "__main__":
    run_parts(__doc__, limits, grades, quadratic, lotion, control, tolerances, speed)
