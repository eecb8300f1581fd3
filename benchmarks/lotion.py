"""A made-up lotion whose true responses are known, planned and measured over three rounds."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mixdesign
from mixdesign.analysis.fitting.analysis import Analysis

PROBLEM = mixdesign.load_problem(Path(__file__).parents[1] / "tests" / "lotion" / "problem.json")
VARIED = ("Cetearyl alcohol", "CCT oil", "Emulsifier", "Xanthan", "Alkane A", "Ester B", "Dimethicone C")
DAY_SCATTER, NEXT_RUNS, LATER_ROUNDS = 0.04, 5, 2


def true_values(blends: pd.DataFrame) -> pd.DataFrame:
    wax, cct, emulsifier, gum, alkane, ester, silicone = (100 * blends[name] for name in VARIED)
    d5 = 100 * blends["D5"]
    oil = cct + d5 + alkane + ester + silicone - 11
    wax, cct, emulsifier, gum = wax - 3.5, cct - 7, emulsifier - 3.5, gum - 0.3
    thickening = 0.3 * wax + 0.1 * emulsifier + 1.3 * gum + 0.025 * oil + 0.04 * wax * emulsifier
    feel = 0.22 * (d5 - 4) + 0.21 * alkane + 0.15 * ester + 0.24 * silicone
    creaming = 0.13 * oil - 0.55 * emulsifier - 2.6 * gum - 0.2 * wax + 0.02 * alkane + 0.05 * ester + 0.22 * silicone
    return pd.DataFrame(
        {
            "Viscosity": 12000 * np.exp(thickening - 0.035 * alkane + 0.02 * ester),
            "Appearance": np.clip(4.2 + feel - 0.35 * wax - 2 * gum - 0.02 * cct**2 + 0.03 * cct, 1, 5),
            "Separation wk4": 2 * np.exp(creaming),
            "Hexanal": 0.3 * np.exp(0.36 * ester + 0.05 * cct + 0.03 * alkane),
        }
    )


def measured(runs: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Each block is a day, which shifts the viscosity."""
    true, noise = true_values(runs), rng.normal(size=(4, len(runs)))
    day = rng.normal(0, DAY_SCATTER, runs["block"].max() + 1)[runs["block"]]
    return pd.DataFrame(
        {
            "Viscosity": (true["Viscosity"] * np.exp(0.035 * noise[0] + day)).round(-1),
            "Appearance": (true["Appearance"] + 0.3 * noise[1]).round().clip(1, 5),
            "Separation wk4": (true["Separation wk4"] * np.exp(0.12 * noise[2])).round(1),
            "Hexanal": (true["Hexanal"] * np.exp(0.12 * noise[3])).round(2),
        }
    )


def in_spec(values: pd.DataFrame) -> float:
    """The share of the rows."""
    is_thick_enough, is_stable = values["Viscosity"].between(10500, 13500), values["Separation wk4"] <= 2.5
    return float((is_thick_enough & (values["Appearance"] >= 3.8) & is_stable & (values["Hexanal"] <= 0.6)).mean())


def runs_of(result: mixdesign.Result, first_block: int) -> pd.DataFrame:
    frame = result.to_frame()
    frame = frame.loc[frame.index.repeat(frame.pop("replicates"))].reset_index(drop=True)
    return frame.assign(block=frame["block"] - frame["block"].min() + first_block)


def _analysed(table: pd.DataFrame, kind: str, assurance: str | None) -> Analysis:
    """With the stock that is left, and with hexanal as the instrument reports it."""
    used = PROBLEM.batch_size * table[PROBLEM.names].sum()
    left = {x.name: max(x.stock - used[x.name], 0) for x in PROBLEM.ingredients if x.stock is not None}
    responses: list[dict[str, Any]] = [dict(x) for x in PROBLEM.responses if x.goal]
    responses[1]["kind"] = kind
    problem = PROBLEM.with_stock(left).replace(responses=responses, assurance=assurance)
    return mixdesign.fit(problem, table.assign(Hexanal=["<0.5" if x < 0.5 else x for x in table["Hexanal"]]))


def lotion(seeds: int) -> None:
    for kind in ("number", "score"):
        print(f"\nWith the appearance as a {kind}:")
        _rounds(seeds, kind)


def _rounds(seeds: int, kind: str) -> None:
    first, figures = runs_of(mixdesign.solve(PROBLEM, effort="quick"), 1), dict[tuple[int, str], list[list[float]]]()
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        table = first.join(measured(first, rng))
        for turn in range(1 + LATER_ROUNDS):
            if turn:
                result = mixdesign.next_runs(_analysed(table, kind, "auto"), NEXT_RUNS, seed)
                new = runs_of(result, table["block"].max() + 1)
                table = pd.concat([table, new.join(measured(new, rng))], ignore_index=True)
            for assurance in (None, "auto"):
                best = mixdesign.best_blend(_analysed(table, kind, assurance))
                batches = pd.DataFrame([best.proportions] * 2000, columns=PROBLEM.names).assign(block=range(2000))
                passes, cost = in_spec(measured(batches, np.random.default_rng(0))), best.predictions["Cost"]["value"]
                row = [in_spec(true_values(batches[:1])), passes, best.chance or 0, cost]
                figures.setdefault((turn + 1, assurance or "none"), []).append(row)
    print("\n| Round | Assurance | Truly in spec | A run passes | Claimed | Cost per kg |\n" + "|---" * 6 + "|")
    for (number, name), rows in figures.items():
        print(f"| {number} | {name} | {' | '.join(f'{x:.2f}' for x in np.mean(rows, axis=0))} |")
