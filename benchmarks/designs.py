"""What a design is worth once its runs are fitted: python -m benchmarks.designs [PART ...]"""

import argparse

import numpy as np
from scipy.spatial.distance import cdist

import mixdesign
from benchmarks.analysis import analysed
from benchmarks.surfaces import SHAPES, recipe, surface, uniform_blends
from mixdesign.blas import single_threaded_blas
from mixdesign.design.power import powers
from mixdesign.design.result import Result
from mixdesign.region.arrays import Floats
from mixdesign.region.traces import piepel_path

SIZES = ((5, 11), (6, 25), (8, 20), (8, 42))  # ingredients and runs


def blends_of(result: Result) -> Floats:
    return np.repeat(result.design.new.blends, result.design.new.replicates, axis=0)


def heading(*titles: str) -> None:
    print(f"\n| {' | '.join(titles)} |\n" + "|---" * len(titles) + "|")


def row(*cells: object) -> None:
    print(f"| {' | '.join(f'{x:.2f}' if isinstance(x, float) else str(x) for x in cells)} |", flush=True)


def errors() -> None:
    heading("Ingredients", "Runs", "Flexible", "Recommended", "I-optimal", "Space-filling", "Random", "Distance")
    for size, runs in SIZES:
        problem = recipe(size).replace(model="flexible", max_runs=runs)
        region, polynomial = uniform_blends(problem), "quadratic" if 2 * runs >= size * (size + 1) else "linear"
        flexible, recommended, classical, spread = (
            blends_of(mixdesign.solve(problem)),
            blends_of(mixdesign.recommend(problem).result),
            blends_of(mixdesign.solve(problem.replace(model=polynomial))),
            blends_of(mixdesign.solve(problem, "spread")),
        )
        at, ranges, found, distances = region[:300], np.ptp(region, axis=0), [], []
        for trial, shape in enumerate(4 * SHAPES):
            rng = np.random.default_rng([runs, trial])
            truth = surface(shape, region, rng)
            random = rng.permutation(region[300:])[:runs]
            fits = (
                analysed("flexible", x, truth.measured(x, rng))
                for x in (flexible, recommended, classical, spread, random)
            )
            found.append(
                [np.sqrt(np.mean((x.fits["y"].value(at) - truth.true(at)) ** 2)) / truth.true(at).std() for x in fits]
            )
            distances.append([cdist(at / ranges, x / ranges).min(1).mean() for x in (spread, random)])
        row(size, runs, *np.mean(found, axis=0), np.divide(*np.mean(distances, axis=0)))


def losses() -> None:
    heading("Ingredients", "Runs", "Variance for the quadratic model, over the I-optimal design's")
    for size, runs in ((3, 8), (4, 12), (5, 18), (6, 21), (6, 40), (8, 36), (8, 45)):
        problem = recipe(size).replace(model="quadratic", max_runs=runs)
        points = mixdesign.solve(problem.replace(model="flexible")).to_dict()["points"]
        row(size, runs, mixdesign.solve(problem).design.efficiency(mixdesign.evaluate(problem, points).design, "I"))


def power() -> None:
    """One ingredient has a straight effect, and each simulated experiment goes through the real fit."""
    heading("Model", "Ingredients", "Runs", "Power claimed", "Simulated", "Its standard error")
    cases = [("linear", 5, 10, 1200), ("quadratic", 4, 16, 1200), ("flexible", 5, 13, 200), ("flexible", 7, 30, 200)]
    for model, size, runs, draws in cases:
        result, rng = mixdesign.solve(recipe(size).replace(model=model, max_runs=runs)), np.random.default_rng(runs)
        blends, space = blends_of(result), result.design.space
        rise = 2.2 * blends[:, 1] / np.ptp(piepel_path(space.region, space.typical, 1)[:, 1])
        fits = (analysed(model, blends, 100 + rise + rng.normal(size=runs)).fits["y"] for _ in range(draws))
        found = np.mean([effect.is_sure for fit in fits for effect in fit.effects if effect.name == "x1"])
        shares = powers(result.design, 2.2)["x1"], found, np.sqrt(found * (1 - found) / draws)
        row(model, size, runs, *(f"{100 * share:.1f} %" for share in shares))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (errors, losses, power)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"Any of: {', '.join(parts)}. By default all.")
    with single_threaded_blas():
        for name in parser.parse_args().parts or parts:
            parts[name]()
