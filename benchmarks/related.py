"""Learning from related studies and early readings, against known truths: python -m benchmarks.related [PART ...]"""

import itertools
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import mixdesign
from benchmarks import lotion
from benchmarks.pairs import RELATIONS, pair
from benchmarks.specs import blends_of, frame_of, run_parts
from benchmarks.surfaces import Surface, recipe, surface, uniform_blends
from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.region.arrays import Floats
from mixdesign.search.workers import usable_cores

OWN_RUNS, RELATED_RUNS = 10, 40
FIRST_RUNS, LATER_RUNS, MOST_RUNS = 6, 3, 24
HALF_SPEC = 0.25  # in standard deviations of a response over the region
STARTS = ("no study", "the same", "shifted", "mostly shared", "unrelated")


def _each(work: Callable[..., Any], cases: Iterable[tuple[Any, ...]]) -> list[Any]:
    with ProcessPoolExecutor(usable_cores()) as pool:
        return list(pool.map(work, *zip(*cases, strict=True)))


def _print_table(header: list[str], rows: dict[str, Any], digits: int = 2) -> None:
    print(f"\n| {' | '.join(header)} |\n" + "|---" * len(header) + "|")
    for name, figures in rows.items():
        print(f"| {name} | {' | '.join(f'{x:.{digits}f}' for x in figures)} |", flush=True)


def _scores(analysis: Analysis, blends: pd.DataFrame, fresh: Floats) -> list[float]:
    """R² for new runs, the share of them inside their intervals, and whether the source is said to help."""
    table = analysis.predict(blends)
    r2 = 1 - np.mean((table["y"] - fresh) ** 2) / fresh.var()
    covered = np.mean((table["y prediction low"] <= fresh) & (fresh <= table["y prediction high"]))
    return [max(r2, -1), covered, any(each.helps for each in analysis.fits["y"].benefits)]


def _one_pair(relation: str, seed: int) -> list[list[float]]:
    rng = np.random.default_rng([1000 + seed, list(RELATIONS).index(relation)])
    problem = recipe(int(rng.choice([4, 6, 8])))
    wanted, source = pair(relation, uniform_blends(problem)[:2000], rng)
    blends = rng.permutation(uniform_blends(problem))
    own, other, unseen = blends[:OWN_RUNS], blends[100 : 100 + RELATED_RUNS], blends[200:400]
    y, fresh = wanted.measured(own, rng), wanted.measured(unseen, rng)
    study = frame_of(problem, other, y=source.measured(other, rng))
    early = frame_of(problem, blends[:RELATED_RUNS], early=source.measured(blends[:RELATED_RUNS], rng))
    early["y"] = pd.Series(y)
    learning = problem.replace(model="flexible", responses=[{"name": "y", "learns_from": ["early"]}, {"name": "early"}])
    analyses = (
        mixdesign.fit(problem, frame_of(problem, own, y=y)),
        mixdesign.fit(problem, frame_of(problem, own, y=y), related=[study]),
        mixdesign.fit(learning, early),
    )
    return [_scores(analysis, frame_of(problem, unseen), fresh) for analysis in analyses]


def pairs(seeds: int) -> None:
    """Ten own runs, alone, with another study's 40, and with early readings of 40."""
    rows = {}
    for relation in RELATIONS:
        alone, study, early = np.mean(_each(_one_pair, [(relation, seed) for seed in range(3 * seeds)]), axis=0)
        rows[relation] = [alone[0], study[0], early[0], (study[1] + early[1]) / 2, (study[2] + early[2]) / 2]
    _print_table(["The source is", "R² alone", "With a study", "With early readings", "Covered", "Said to help"], rows)


def _earlier_product(start: str, wanted: Surface, region: Floats, rng: np.random.Generator) -> Surface:
    other, shift = surface("pairs", region, rng), float(rng.choice([-0.6, 0.6]))
    standards: dict[str, Callable[[Floats], Floats]] = {
        "shifted": lambda blends: wanted.standard(blends) + shift,
        "mostly shared": lambda blends: 0.85 * wanted.standard(blends) + 0.5 * other.standard(blends),
        "unrelated": other.standard,
    }
    return replace(wanted, standard=standards.get(start, wanted.standard))


def _one_campaign(start: str, seed: int) -> list[float]:
    """The runs until the advised blend is truly in spec, and what the first runs show."""
    problem, rng = recipe(6).replace(model="flexible", assurance="auto"), np.random.default_rng(seed)
    region = rng.permutation(uniform_blends(problem))
    truths = {shape: surface(shape, region, rng) for shape in ("pairs", "exponential")}
    middles = {name: truth.standard(region[:1]) for name, truth in truths.items()}
    ends = {name: x.in_units(middles[name] + np.array([-HALF_SPEC, HALF_SPEC])) for name, x in truths.items()}
    specs = [{"name": name, "goal": "within", "low": low, "high": high} for name, (low, high) in ends.items()]
    problem = problem.replace(responses=specs)

    def measured(blends: Floats, surfaces: dict[str, Surface]) -> pd.DataFrame:
        return frame_of(problem, blends, **{name: each.measured(blends, rng) for name, each in surfaces.items()})

    def misses(blends: Floats) -> Floats:
        return np.asarray(np.max([abs(x.standard(blends) - middles[name]) for name, x in truths.items()], axis=0))

    earlier = {name: _earlier_product(start, truth, region, rng) for name, truth in truths.items()}
    if start == "no study":
        related, result = [], mixdesign.solve(problem.replace(max_runs=FIRST_RUNS), effort="quick")
    else:
        related = [measured(region[1 : 1 + RELATED_RUNS], earlier)]
        result = mixdesign.next_runs(mixdesign.fit(problem, related=related), FIRST_RUNS, seed, effort="quick")
    table = measured(blends_of(result), truths)
    analysis = mixdesign.fit(problem, table, related=related)
    is_used = np.mean([any(each.is_used for each in fit.benefits) for fit in analysis.fits.values()])
    first = [float(misses(blends_of(result)).min() <= HALF_SPEC), float(is_used)]
    while len(table) < MOST_RUNS and misses(np.array([mixdesign.best_blend(analysis).proportions]))[0] > HALF_SPEC:
        new = blends_of(mixdesign.next_runs(analysis, LATER_RUNS, seed, effort="quick"))
        table = pd.concat([table, measured(new, truths)], ignore_index=True)
        analysis = mixdesign.fit(problem, table, related=related)
    return [len(table), *first]


def saved(seeds: int) -> None:
    """Two narrow specs. Six first runs, and then three at a time, until the advised blend truly meets them."""
    rows, alone = {}, None
    for start in STARTS:
        found = np.array(_each(_one_campaign, [(start, seed) for seed in range(2 * seeds)]))
        alone = found[:, 0] if alone is None else alone
        fewer = alone - found[:, 0]
        rows[start] = [found[:, 0].mean(), fewer.mean(), fewer.std() / np.sqrt(len(fewer)), *found[:, 1:].mean(0)]
    header = ["The earlier study is", "Runs", "Saved", "±", "A first run is in spec", "Still used after the first runs"]
    _print_table(header, rows)


def _one_lotion(read: int, seed: int) -> list[float]:
    rng = np.random.default_rng(seed)
    runs = lotion.runs_of(mixdesign.solve(lotion.PROBLEM, effort="quick"), 1)
    late = lotion.true_values(runs)["Separation wk4"] * np.exp(rng.normal(0, 0.12, len(runs)))
    early, late = (late * 0.25**0.8 + abs(rng.normal(0, 0.05, len(runs)))).round(1), late.round(1)
    is_read = rng.permutation(len(runs)) < read
    table = runs.assign(wk1=early, wk4=late.where(is_read))
    problem = lotion.PROBLEM.replace(responses=[{"name": "wk1"}, {"name": "wk4", "learns_from": ["wk1"]}])
    forecasts = mixdesign.fit(problem, table).to_dict()["responses"]["wk4"]["forecasts"]
    alone = mixdesign.fit(problem.replace(responses=[{"name": "wk1"}, {"name": "wk4"}]), table).predict(runs[~is_read])
    true = late[~is_read].to_numpy()
    values, (low, high) = np.array([x["value"] for x in forecasts]), np.array([x["prediction"] for x in forecasts]).T
    return [
        float(np.mean(abs(alone["wk4"] / true - 1))),
        float(np.mean(abs(values / true - 1))),
        float(np.mean((high - low) / 2 / true)),
        float(np.mean((low <= true) & (true <= high))),
        float(np.mean((values <= 2.5) == (true <= 2.5))),
    ]


def week_one(seeds: int) -> None:
    """The lotion's first design. Every run has its separation at week 1, and some have it at week 4."""
    rows = {str(read): np.mean(_each(_one_lotion, [(read, x) for x in range(seeds)]), axis=0) for read in (4, 6, 12)}
    header = ["Runs read at week 4", "Error from the blend alone", "Error with week 1", "Half the interval", "Covered"]
    _print_table([*header, "Right about the spec"], rows)


def speed(seeds: int) -> None:
    """With whether the source helps. Each fit has new data, so that none is cached."""
    seconds = {"200 own runs": 0.0, "10 own and 200 borrowed": 0.0, "40 own and 200 borrowed": 0.0}
    for size, seed in itertools.product((4, 8), range(min(seeds, 4))):
        problem, rng = recipe(size), np.random.default_rng(seed)
        blends = uniform_blends(problem)
        truth = surface("pairs", blends, rng)
        for name, own in zip(seconds, (200, 10, 40), strict=True):
            table, other = (frame_of(problem, x, y=truth.measured(x, rng)) for x in (blends[:own], blends[300:500]))
            start = time.process_time()
            mixdesign.fit(problem, table, related=[] if own == 200 else [other]).to_dict()
            seconds[name] += time.process_time() - start
    _print_table(["Runs", "Time, against 200 own"], {x: [t / seconds["200 own runs"]] for x, t in seconds.items()})


if __name__ == "__main__":
    run_parts(__doc__, pairs, saved, week_one, speed)
