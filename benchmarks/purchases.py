"""Projects with a budget, against known truths: what buying by each kind of advice does for the best blend."""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import mixdesign
from benchmarks.specs import blends_of, frame_of
from benchmarks.surfaces import SHAPES, recipe, surface, uniform_blends
from mixdesign.analysis.confirmation import CONFIRMATION_RUNS
from mixdesign.design.purchase import stock_after
from mixdesign.region.arrays import Floats
from mixdesign.search.compiling import compile_kernels

INGREDIENTS, FIRST_RUNS, NEXT_RUNS, SCARCE, BUDGET = 5, 10, 6, 3, 25
WAYS = ("this advice", "advice for a design", "buying nothing")


def scarce_problem(region: Floats, rng: np.random.Generator) -> mixdesign.Problem:
    """Three ingredients have enough for one to six average runs. The budget buys one pack, or two."""
    problem = recipe(INGREDIENTS)
    items = [dict(item) for item in problem.ingredients]
    for at in rng.choice(range(1, INGREDIENTS), SCARCE, replace=False):
        stock = round(float(rng.uniform(1, 6) * region[:, at].mean()), 3)
        items[at] |= {"stock": stock, "pack": 2.5, "price": round(float(rng.uniform(3, 9)), 1)}
    return problem.replace(ingredients=items, model="flexible")


def project(seed: int) -> dict[str, float]:
    """Gains are in standard deviations of the true response over the allowed blends."""
    rng, region = np.random.default_rng(seed), uniform_blends(recipe(INGREDIENTS))
    truth, problem = surface(SHAPES[seed % len(SHAPES)], region, rng), scarce_problem(region, rng)
    first = rng.permutation(region)[:FIRST_RUNS]
    table, spread = frame_of(problem, first, y=truth.measured(first, rng)), truth.true(region).std()
    analysis = mixdesign.fit(problem, table)
    before = truth.true(np.array([mixdesign.best_blend(analysis).proportions]))[0]

    def next_runs(buy: dict[str, float]) -> Floats:
        try:
            stocked = mixdesign.fit(problem.with_stock(stock_after(problem, buy)), table)
            return blends_of(mixdesign.next_runs(stocked, NEXT_RUNS, seed))
        except mixdesign.ProblemError:  # no run fits
            return first[:0]

    began = time.perf_counter()
    advice = mixdesign.advise(analysis, budget=BUDGET, runs=NEXT_RUNS, seed=seed)
    figures = {"advising": time.perf_counter() - began}
    unlimited = mixdesign.fit(problem.with_stock(dict.fromkeys(problem.names)), table)
    began = time.perf_counter()
    mixdesign.next_runs(unlimited, NEXT_RUNS, seed)
    figures["planning"] = time.perf_counter() - began
    done = [{"proportions": blend} for blend in first.tolist()]
    for_a_design = mixdesign.advise(problem.replace(done=done, max_runs=NEXT_RUNS), budget=BUDGET, effort="quick").buy
    plans: tuple[tuple[dict[str, float], Floats], ...] = (
        (advice.buy, blends_of(advice.result).reshape(-1, INGREDIENTS)),
        (for_a_design, next_runs(for_a_design)),
        ({}, next_runs({})),
    )
    for way, (buy, runs) in zip(WAYS, plans, strict=True):
        more = frame_of(problem, runs, y=truth.measured(runs, np.random.default_rng([seed, 1])))
        best = np.array(mixdesign.best_blend(mixdesign.fit(problem, pd.concat([table, more]))).proportions)
        stock = np.array(problem.with_stock(stock_after(problem, buy)).usable_stock)
        figures[f"gain by {way}"] = (truth.true(best[None])[0] - before) / spread
        figures[f"confirmable by {way}"] = float((runs.sum(0) + CONFIRMATION_RUNS * best <= stock + 1e-9).all())
        figures[f"spent by {way}"] = sum(
            (problem.ingredients[problem.position(x)].price or 0) * y for x, y in buy.items()
        )
    promised = (advice.result.expected_gain or {})["values"].get("y", 0.0)
    return figures | {"promised": promised / spread, "kept back": (advice.result.expected_gain or {})["can_confirm"]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs=2, default=[100, 280], metavar=("FIRST", "END"))
    seeds = range(*parser.parse_args().seeds)
    compile_kernels()
    with ProcessPoolExecutor(2) as pool:
        found = pd.DataFrame(pool.map(project, seeds))
    print("| Way | True gain | Behind this advice | Could be confirmed | Spent |\n" + "|---" * 5 + "|")
    for way in WAYS:
        behind = found[f"gain by {WAYS[0]}"] - found[f"gain by {way}"]
        means = found.mean()
        print(
            f"| {way} | {means[f'gain by {way}']:.3f} | {behind.mean():.3f} ± {behind.sem():.3f} "
            f"| {means[f'confirmable by {way}']:.0%} | {means[f'spent by {way}']:.1f} |"
        )
    print(f"\nPromised {found['promised'].mean():.3f}; real gain ± {found[f'gain by {WAYS[0]}'].sem():.3f}.")
    kept = found[found["kept back"]]
    print(
        f"Of the {len(kept)} with stock kept back, {kept[f'confirmable by {WAYS[0]}'].mean():.0%} could be confirmed."
    )
    print(f"Advising took {found['advising'].sum() / found['planning'].sum():.1f} times as long as planning next runs.")


if __name__ == "__main__":
    main()
