"""Tables of runs, for tests."""

import csv
import io
from typing import NamedTuple

import numpy as np

from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.runs.measurements import read_experiment
from mixdesign.files.readers.source import Source

MATERIALS = [
    "Wheat",
    "Rye",
    "Spelt",
    "Talc",
    "Zein",
    "Carbomer",
    "Xanthan",
    "Lanolin",
    "Kaolin",
    "Água",
    "Glycerol",
    "Borax",
    "Casein",
    "Pectin",
]
RESULTS = ["Gloss", "Tack", "Bloom", "Sag (mm)", "Viscosity (cP)", "Moisture (%)", "Foam", "Y", "Spread rate"]
SETTINGS = {"Temperature (°C)": (150, 175, 200), "Mixing time (min)": (5, 10), "Speed": (300, 600, 900), "z": (-1, 1)}


def read_measurements(source, problem, schema=None):
    return read_experiment(source, problem, schema).measurements


def alone(text, *goals, **columns):
    """A table without a problem."""
    return read_experiment(Source("runs.csv", text.encode()), None, Schema(columns=columns, responses=goals))


def as_csv(rows, delimiter=",", decimal="."):
    def written(cell):
        return repr(cell).replace(".", decimal) if isinstance(cell, float) else cell

    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([written(cell) for cell in row] for row in rows)
    return text.getvalue()


class Lab(NamedTuple):
    rows: list[list]  # the first is the header
    roles: dict[str, str]  # by header, of the columns that count
    blends: np.ndarray  # with the ingredients in the table's order


def lab_table(seed):
    """As a lab might keep it: in any unit and order, with labels, dates, settings and several responses."""
    rng = np.random.default_rng(seed)
    size, runs = rng.integers(3, 9), int(rng.integers(14, 40))
    unit, total, digits, error = [
        ("", 1, 3, 0),
        (" (%)", 100, 1, 0),
        ("", 100, 2, 0),
        (" (g)", 500, 1, 0),
        (" (g)", 250, 2, 0.004),
        (" (kg/m3)", 2300, 0, 0.02),
    ][seed % 6]
    lower = rng.uniform(0, 0.5 / size, size)
    blends = lower + (1 - lower.sum()) * rng.dirichlet(rng.uniform(0.7, 3, size), runs)
    amounts = (total * blends * (1 + error * rng.normal(size=blends.shape))).round(digits)
    columns = {
        f"{name}{unit}": ("ingredient", x) for name, x in zip(rng.permutation(MATERIALS), amounts.T, strict=False)
    }
    for name in rng.permutation(list(SETTINGS))[: rng.integers(3)]:
        columns[name] = "factor", rng.permutation(np.resize(SETTINGS[name], runs))
    for name in rng.permutation(RESULTS)[: rng.integers(1, 5)]:
        y = 10.0 ** rng.integers(4) * np.exp(blends @ rng.normal(size=size) + 0.1 * rng.normal(size=runs))
        columns[name] = "response", y.round(2)
        if rng.random() < 0.25:
            columns[f"{name.split(' (')[0]} SD"] = "", (0.05 * y * rng.uniform(0.5, 2, runs)).round(3)
    first, second = amounts.T[:2]
    others = {
        "Run": np.arange(runs) + 1,
        "Std order": rng.permutation(runs) + 1,
        "Sample": [f"EXP{at:03}" for at in range(runs)],
        "Date": [f"{1 + at % 28:02}.03.2025" for at in range(runs)],
        "Remarks": rng.choice(["", "", "lumpy", "5 min late"], runs),
        "Total": amounts.sum(1).round(digits),
        "Ratio": (first / np.maximum(second, 1e-3)).round(3),
    }
    columns |= {name: ("", values) for name, values in others.items() if rng.random() < 0.4}
    order = [str(name) for name in (rng.permutation(list(columns)) if seed % 4 else columns)]
    rows = [order, *zip(*(np.array(columns[name][1]).tolist() for name in order), strict=True)]
    shares = np.column_stack([columns[name][1] for name in order if columns[name][0] == "ingredient"])
    return Lab(rows, {name: columns[name][0] for name in order if columns[name][0]}, shares / shares.sum(1)[:, None])
