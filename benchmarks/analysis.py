"""Predictions, verdicts, next runs and speed on simulated surfaces: python -m benchmarks.analysis [PART ...]"""

import argparse
import itertools
import resource
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

import mixdesign
from benchmarks.search import timed
from benchmarks.surfaces import SHAPES, recipe, surface, uniform_blends
from mixdesign.analysis.data.measurements import Measurements
from mixdesign.analysis.fitting.analysis import Analysis, analyse
from mixdesign.blas import single_threaded_blas
from mixdesign.region.arrays import Floats
from mixdesign.views.verdicts import verdict

SIZES = ((5, 15), (5, 30), (8, 20), (8, 45))  # ingredients and runs
PRAISE = ("The model predicts well", "The model predicts fairly well", "The model fits every run")
Predictor = Callable[[Floats, Floats, Floats], tuple[Floats, Floats, Floats, float]]


def analysed(model: str, blends: Floats, values: Floats) -> Analysis:
    return analyse(recipe(blends.shape[1], model), Measurements(blends, {"y": values}))


def own(model: str, blends: Floats, values: Floats, at: Floats) -> tuple[Floats, Floats, Floats, float]:
    """The predictions, the ends of their 95 % intervals for a new run, and the R² that is claimed."""
    fit = analysed(model, blends, values).fits["y"]
    value, _, interval = fit.predict(at)
    return value, interval[:, 0], interval[:, 1], np.nan if fit.r2_unseen is None else fit.r2_unseen


def peer(blends: Floats, values: Floats, at: Floats) -> tuple[Floats, Floats, Floats, float]:
    """scikit-learn's Gaussian process: Matérn 5/2 with a length for each ingredient, at its likeliest values."""
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    low, widths = blends.min(0), np.ptp(blends, axis=0)
    kernel = kernels.ConstantKernel() * kernels.Matern(np.ones(len(low)), (0.05, 100), 2.5) + kernels.WhiteKernel(0.05)
    with warnings.catch_warnings(action="ignore"):
        model = GaussianProcessRegressor(kernel, normalize_y=True, n_restarts_optimizer=2, random_state=0)
        value, spread = model.fit((blends - low) / widths, values).predict((at - low) / widths, return_std=True)
    return value, value - 1.96 * spread, value + 1.96 * spread, np.nan


def predictions(trials: int) -> None:
    models: dict[str, Predictor] = {"flexible": partial(own, "flexible"), "auto": partial(own, "auto"), "peer": peer}
    scores: dict[str, dict[str, list[list[float]]]] = {shape: {name: [] for name in models} for shape in SHAPES}
    for shape, (ingredients, runs), trial in itertools.product(SHAPES, SIZES, range(trials)):
        rng, region = np.random.default_rng([SHAPES.index(shape), runs, trial]), uniform_blends(recipe(ingredients))
        truth, at, blends = surface(shape, region, rng), region[:300], rng.permutation(region[300:])[:runs]
        values, true, fresh = truth.measured(blends, rng), truth.true(at), truth.measured(at, rng)
        for name, predict in models.items():
            value, low, high, claimed = predict(blends, values, at)
            r2, covered = 1 - np.mean((value - fresh) ** 2) / fresh.var(), np.mean((low <= fresh) & (fresh <= high))
            error = np.sqrt(np.mean((value - true) ** 2)) / true.std()
            scores[shape][name].append([error, float(covered), np.maximum(claimed, -1) - max(r2, -1)])
    scores["all"] = {name: [row for shape in SHAPES for row in scores[shape][name]] for name in models}
    titles = [f"{title}: {name}" for title in ("Error", "Covered", "Claimed less reached") for name in models][:-1]
    print(f"| Surface | {' | '.join(titles)} |\n" + "|---" * (1 + len(titles)) + "|")
    for shape, rows in scores.items():
        means = np.array([np.mean(rows[name], axis=0) for name in models]).T.ravel()[:-1]
        print(f"| {shape} | {' | '.join(f'{x:.2f}' for x in means)} |")


def noise(trials: int) -> None:
    print("\n| Ingredients | Runs | Noise called fair or good: flexible | auto |\n" + "|---" * 4 + "|")
    for ingredients, runs in ((4, 6), (4, 10), (5, 15), (8, 12), (8, 20), (8, 45)):
        rng, region = np.random.default_rng(runs), uniform_blends(recipe(ingredients))
        data = [(rng.permutation(region)[:runs], rng.normal(50, 5, runs)) for _ in range(20 * trials)]
        shares = (
            np.mean([verdict(analysed(model, *each).fits["y"])[0].startswith(PRAISE) for each in data])
            for model in ("flexible", "auto")
        )
        print(f"| {ingredients} | {runs} | {' | '.join(f'{100 * x:.1f} %' for x in shares)} |")


def campaigns(trials: int) -> None:
    """12 random runs, and three rounds of 4. The shortfall is of the best blend, from the best of 4,096 random ones."""
    print("\n| Surface | Shortfall at first | After random runs | After next runs |\n" + "|---" * 4 + "|")
    region, every = uniform_blends(recipe(6)), []
    for shape in SHAPES:
        rows = []
        for trial in range(trials):
            rng = np.random.default_rng([SHAPES.index(shape), trial])
            truth = surface(shape, region, rng)
            drawn = rng.permutation(region)[:24]
            at_random = truth.measured(drawn, rng)
            blends, values = drawn[:12], at_random[:12]
            for turn in range(3):
                new = mixdesign.next_runs(analysed("flexible", blends, values), 4, turn).design.new.blends
                blends, values = np.vstack([blends, new]), np.append(values, truth.measured(new, rng))
            stages = (drawn[:12], at_random[:12]), (drawn, at_random), (blends, values)
            chosen = np.array([mixdesign.best_blend(analysed("flexible", *each)).proportions for each in stages])
            rows.append(truth.standard(region).max() - truth.standard(chosen))
        every += rows
        print(f"| {shape} | {' | '.join(f'{x:.2f}' for x in np.mean(rows, axis=0))} |")
    print(f"| all | {' | '.join(f'{x:.2f}' for x in np.mean(every, axis=0))} |")


def speed(_: int) -> None:
    print("\n| Runs | Fit and figures (s) | Best blend (s) | Four next runs (s) | Peak (MB) |\n" + "|---" * 5 + "|")
    region, rng = uniform_blends(recipe(8)), np.random.default_rng(0)
    truths = dict(zip("uvw", (surface(shape, region, rng) for shape in ("pairs", "exponential", "peak")), strict=True))
    for runs in (40, 500, 2000):
        data = Measurements(region[:runs], {name: truth.measured(region[:runs], rng) for name, truth in truths.items()})
        fitting = timed(lambda *given: analyse(*given).to_dict(), recipe(8, responses="u"), data)[1]
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        analysis = analyse(recipe(8, responses="uvw"), data)
        choosing, planning = timed(mixdesign.best_blend, analysis)[1], timed(mixdesign.next_runs, analysis, 4)[1]
        print(f"| {runs} | {fitting:.2f} | {choosing:.2f} | {planning:.2f} | {peak:.0f} |", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, predictions, noise, campaigns)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--trials", type=int, default=5, help="surfaces of each shape and size")
    arguments = parser.parse_args()
    for name in arguments.parts or parts:
        with single_threaded_blas():
            parts[name](arguments.trials)
