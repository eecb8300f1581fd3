"""Projects with a budget, against known truths: what buying by each kind of advice does for the best blend."""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

import mixdesign
from benchmarks.specs import blends_of, frame_of
from benchmarks.surfaces import SHAPES, recipe, surface, uniform_blends
from mixdesign.analysis.optimising.confirmation import CONFIRMATION_RUNS
from mixdesign.design.purchase import stock_after
from mixdesign.region.arrays import Floats
from mixdesign.search.compiling import compile_kernels

FIRST_RUNS, NEXT_RUNS, BUDGET = 12, 6, 25
WAYS = ("this advice", "advice for a design", "buying nothing")


def short_of_three(rng: np.random.Generator) -> mixdesign.Problem:
    """Three of five ingredients have enough for one to six average runs."""
    problem = recipe(5)
    return _with_scarce(problem, {int(at): rng.uniform(1, 6) for at in rng.choice(range(1, 5), 3, replace=False)}, rng)


def one_of_three(rng: np.random.Generator) -> mixdesign.Problem:
    """A blend holds one of three alternatives, of which little is left."""
    items = [{"name": "base"}, *(dict(item) for item in recipe(3).ingredients[1:])]
    items += [{"name": name, "lower": 0.05, "upper": 0.25, "optional": True} for name in "ABC"]
    problem = recipe(3).replace(ingredients=items, choices=[{"among": list("ABC"), "at_least": 1, "at_most": 1}])
    return _with_scarce(problem, {at: rng.uniform(0, 6) for at in (3, 4, 5)}, rng)


def _with_scarce(problem: mixdesign.Problem, runs: dict[int, float], rng: np.random.Generator) -> mixdesign.Problem:
    """The budget buys one pack, or two."""
    items, averages = [dict(item) for item in problem.ingredients], uniform_blends(problem).mean(0)
    for at, count in runs.items():
        stock, price = round(float(count * averages[at]), 3), round(float(rng.uniform(3, 9)), 1)
        items[at] |= {"stock": stock, "pack": 2.5, "price": price}
    return problem.replace(ingredients=items, model="flexible")


def project(seed: int) -> dict[str, Any]:
    """Gains are in standard deviations of the true response over the allowed blends."""
    rng = np.random.default_rng(seed)
    kind = one_of_three if seed % 2 else short_of_three
    problem = kind(rng)
    region = uniform_blends(problem.with_stock(dict.fromkeys(problem.names)))
    truth = surface(SHAPES[seed // 2 % len(SHAPES)], region, rng)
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
    figures: dict[str, Any] = {"kind": kind.__name__, "advising": time.perf_counter() - began}
    unlimited = mixdesign.fit(problem.with_stock(dict.fromkeys(problem.names)), table)
    began = time.perf_counter()
    mixdesign.next_runs(unlimited, NEXT_RUNS, seed)
    figures["planning"] = time.perf_counter() - began
    done = [{"proportions": blend} for blend in first.tolist()]
    for_a_design = mixdesign.advise(problem.replace(done=done, max_runs=NEXT_RUNS), budget=BUDGET, effort="quick").buy
    plans: tuple[tuple[dict[str, float], Floats], ...] = (
        (advice.buy, blends_of(advice.result).reshape(-1, len(problem.names))),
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
    parser.add_argument("--seeds", type=int, nargs=2, default=[300, 444], metavar=("FIRST", "END"))
    seeds = range(*parser.parse_args().seeds)
    compile_kernels()
    with ProcessPoolExecutor(2) as pool:
        found = pd.DataFrame(pool.map(project, seeds))
    for kind, own in (*found.groupby("kind"), ("all", found)):
        print(f"\n{kind}: {len(own)} projects")
        _report(own.drop(columns="kind"))


def _report(found: pd.DataFrame) -> None:
    print("| Way | True gain | Behind this advice | Could be confirmed | Spent |\n" + "|---" * 5 + "|")
    for way in WAYS:
        behind = found[f"gain by {WAYS[0]}"] - found[f"gain by {way}"]
        means = found.mean()
        print(
            f"| {way} | {means[f'gain by {way}']:.3f} | {behind.mean():.3f} ± {behind.sem():.3f} "
            f"| {means[f'confirmable by {way}']:.0%} | {means[f'spent by {way}']:.1f} |"
        )
    print(f"Promised {found['promised'].mean():.3f}; real gain ± {found[f'gain by {WAYS[0]}'].sem():.3f}.")
    kept = found[found["kept back"]]
    print(
        f"Of the {len(kept)} with stock kept back, {kept[f'confirmable by {WAYS[0]}'].mean():.0%} could be confirmed."
    )
    print(f"Advising took {found['advising'].sum() / found['planning'].sum():.1f} times as long as planning next runs.")


if __name__ == "__main__":
    main()
