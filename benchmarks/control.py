"""Matching a control over two rounds, and whether tolerances hold on surfaces whose truth is known."""

import time
from typing import Any

import numpy as np
import pandas as pd

import mixdesign
from benchmarks.lotion import in_spec, measured, runs_of, true_values
from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.examples import examples
from mixdesign.region.arrays import Floats

LOTION = examples()["Lotion without D5 (made up)"]
SECOND_ROUND, CHANCE, BATCHES, SURFACES_PER_SEED = 10, 0.9, 4000, 4


def _analysed(table: pd.DataFrame) -> Analysis:
    used = LOTION.batch_size * table[LOTION.names].sum()
    left = {x.name: max(x.stock - used[x.name], 0) for x in LOTION.ingredients if x.stock is not None}
    readings = table.assign(Hexanal=["<0.5" if x < 0.5 else x for x in table["Hexanal"]])
    return mixdesign.fit(LOTION.with_stock(left).replace(assurance="auto"), readings)


def two_rounds(first: pd.DataFrame, seed: int) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    table = first.join(measured(first, rng))
    new = runs_of(mixdesign.next_runs(_analysed(table), SECOND_ROUND, seed), table["block"].max() + 1)
    return pd.concat([table, new.join(measured(new, rng))], ignore_index=True)


def control(seeds: int) -> None:
    """The lotion's true limits are those that its specs give with the control's true values."""
    first, rows = runs_of(mixdesign.solve(LOTION, effort="quick"), 1), []
    for seed in range(seeds):
        analysis = _analysed(two_rounds(first, seed))
        began = time.perf_counter()
        best = mixdesign.best_blend(analysis)
        searched = time.perf_counter()
        mixdesign.tolerances(analysis, best)
        ratio = (time.perf_counter() - searched) / (searched - began)
        blend = pd.DataFrame([best.proportions], columns=LOTION.names)
        rows.append([in_spec(true_values(blend)), best.chance or 0, best.predictions["Cost"]["value"], ratio])
        print(seed, *(f"{x:.2f}" for x in rows[-1]), flush=True)
    print("\n| Truly matches | Claimed for a run | Cost per kg | Tolerances' time, in searches |\n" + "|---" * 4 + "|")
    print(f"| {' | '.join(f'{x:.2f}' for x in np.mean(rows, axis=0))} |")


class Surface:
    """Two responses of a few ingredients and a balance: slopes, interactions and a wave that no quadratic follows."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.size = int(rng.integers(2, 6))
        self.middle = rng.uniform(0.02, 0.12, self.size).round(3)
        self._slopes, self._pairs = rng.normal(size=(self.size, 2)), 0.3 * rng.normal(size=(2, self.size, self.size))
        self._waves, self._phases = rng.normal(size=(self.size, 2)), rng.uniform(0, 2 * np.pi, 2)
        values = self.at(self.blends(rng.uniform(-1, 1, (2000, self.size))))
        self.spreads, centre = values.std(0), self.at(self.blends(rng.uniform(-0.5, 0.5, (1, self.size))))[0]
        widths = self.spreads * rng.uniform(0.3, 0.8, 2)
        self.low, self.high = np.array([centre[0] - widths[0], -np.inf]), centre + widths

    def blends(self, coded: Floats) -> Floats:
        shares = self.middle * (1 + 0.5 * coded)
        return np.column_stack([shares, 1 - shares.sum(1)])

    def at(self, blends: Floats) -> Floats:
        coded = 2 * (blends[:, :-1] / self.middle - 1)
        bends = np.einsum("ni,rij,nj->nr", coded, self._pairs, coded) + 0.5 * np.sin(coded @ self._waves + self._phases)
        return np.asarray(30 + coded @ self._slopes + bends)

    def problem(self) -> mixdesign.Problem:
        items: list[dict[str, Any]] = [
            {"name": f"Part {at}", "lower": round(0.5 * x, 5), "upper": round(1.5 * x, 5), "price": at + 1}
            for at, x in enumerate(self.middle.tolist())
        ]
        responses = [
            {"name": "First", "goal": "within", "low": self.low[0], "high": self.high[0]},
            {"name": "Second", "goal": "within", "high": self.high[1]},
        ]
        items.append({"name": "Water", "balance": True, "price": 0})
        fields: dict[str, Any] = {"max_runs": 8 + 6 * self.size, "responses": responses, "assurance": "auto"}
        return mixdesign.Problem(model="flexible", ingredients=items, **fields)

    def share_that_pass(self, blend: Floats, lower: Floats, upper: Floats, times: float = 1) -> float:
        """With windows so many times as wide."""
        shares = blend + times * (np.random.default_rng(0).uniform(lower, upper, (BATCHES, len(blend))) - blend)
        values = self.at(shares)
        return float(((values >= self.low) & (values <= self.high)).all(1).mean())


def tolerances(seeds: int) -> None:
    """The truth allows the stated windows, all stretched alike until 90 % of batches pass."""
    rows, cases = [], SURFACES_PER_SEED * seeds
    for seed in range(cases):
        rng = np.random.default_rng(seed)
        surface = Surface(rng)
        problem = surface.problem()
        table = mixdesign.solve(problem, effort="quick").to_frame()
        table = table.loc[table.index.repeat(table.pop("replicates"))].reset_index(drop=True)
        noise = rng.choice([0.05, 0.1, 0.2]) * surface.spreads * rng.normal(size=(len(table), 2))
        table[["First", "Second"]] = surface.at(table.to_numpy()) + noise
        analysis = mixdesign.fit(problem, table)
        began = time.perf_counter()
        best = mixdesign.best_blend(analysis)
        searched = time.perf_counter()
        found = mixdesign.tolerances(analysis, best, CHANCE)
        ratio = (time.perf_counter() - searched) / (searched - began)
        if found.reached:
            window = np.array(found.proportions), np.array(found.lower), np.array(found.upper)
            stretches = [x for x in np.geomspace(0.1, 10, 95) if surface.share_that_pass(*window, x) >= CHANCE]
            rows.append([found.chance, surface.share_that_pass(*window), 1 / max(stretches, default=0.1), ratio])
            print(seed, *(f"{x:.2f}" for x in rows[-1]), flush=True)
    stated, passed, _, ratio = np.mean(rows, axis=0)
    print("\n| With windows | Stated | Truly pass | Median width over the truth's | Time, in searches |")
    print("|---" * 5 + "|")
    print(f"| {len(rows)} of {cases} | {stated:.3f} | {passed:.3f} | {np.median(rows, axis=0)[2]:.2f} | {ratio:.2f} |")
