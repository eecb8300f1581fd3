"""Seeded files as labs keep them, in every layout and with every kind of total, together with what they truly hold."""

import io
from typing import NamedTuple

import numpy as np
import openpyxl

from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.source import Source
from tests.files.tables import MATERIALS, as_csv

LAYOUTS = ("rows", "columns", "long", "pairs")
# The unit, the usual total, and the decimals.
TOTALS = {
    "percent": ("%", 100, 1),
    "fractions": ("", 1, 3),
    "parts": ("", 200, 0),
    "grams": ("g", 250, 1),
    "weighed": ("kg", 20, 2),
    "short": ("%", 97.5, 1),
    "per volume": ("kg/m3", 2300, 0),
    "doses": ("g/L", 12, 2),
    "levels": ("g", 40, 2),
}
RESPONSES = ("Gloss", "Tack", "Viscosity")


class LabBook(NamedTuple):
    source: Source
    schema: Schema  # the true one
    total: str
    amounts: dict[str, list[float]]  # by ingredient, as typed
    values: dict[str, list[float]]  # by response, with NaN where the lab wrote a code
    labels: list[str]


def _amounts(total, runs, size, sparse, rng):
    _, usual, decimals = TOTALS[total]
    shares = 0.2 / size + 0.8 * rng.dirichlet(np.full(size, 2.0), runs)
    if sparse:  # each run holds three
        shares *= (np.arange(size) + np.arange(runs)[:, None]) % size < 3
        shares /= shares.sum(1, keepdims=True)
    if total == "doses":
        return (usual / size * rng.uniform(0.1, 2, shares.shape) * (shares > 0)).round(decimals)
    if total == "levels":
        return (usual * shares[np.arange(runs) // 2] * (1 + np.arange(runs)[:, None] % 2)).round(decimals)
    if total in ("weighed", "per volume"):
        return (usual * shares * rng.normal(1, 0.004 if total == "weighed" else 0.015, (runs, 1))).round(decimals)
    amounts = (usual * shares).round(decimals)
    amounts[np.arange(runs), amounts.argmax(1)] += usual - amounts.sum(1)
    return amounts.round(decimals)


def _in_rows(labels, names, amounts, results, unit, rng):
    titles = [f"{name} ({unit})" if unit else name for name in names]
    header, roles = ["Trial", *titles], dict.fromkeys(titles, "ingredient") | {"Trial": "run"}
    rows = [[label, *own] for label, own in zip(labels, amounts.tolist(), strict=True)]
    if rng.random() < 0.5:
        header.append(f"Total ({unit})" if unit else "Total")
        roles[header[-1]] = "ignore"
        rows = [[*row, round(sum(row[1:]), 6)] for row in rows]
    return [[*header, *results], *([*row, *own] for row, *own in zip(rows, *results.values(), strict=True))], roles


def _in_columns(labels, names, amounts, results, unit, rng):
    table, roles = _in_rows(labels, names, amounts, results, unit, rng)
    lines = [list(line) for line in zip(*table, strict=True)]
    lines.insert(len(lines) - len(results), ["Results"])
    if rng.random() < 0.5:
        suppliers = ["Supplier", *(("North", "South")[at % 2] for at in range(len(names)))]
        lines = [[line[0], suppliers[at] if at < len(suppliers) else None, *line[1:]] for at, line in enumerate(lines)]
    return lines, roles


def _long(labels, names, amounts, results, unit, rng):
    title, once = f"Amount ({unit})" if unit else "Amount", rng.random() < 0.5
    table = [["Trial", "Material", title, *results]]
    for label, own, *values in zip(labels, amounts.tolist(), *results.values(), strict=True):
        for at, (name, amount) in enumerate((name, x) for name, x in zip(names, own, strict=True) if x):
            shown = [label, *values] if at == 0 or not once else [None] * (1 + len(values))
            table.append([shown[0], name, amount, *shown[1:]])
    return table, {"Trial": "run", "Material": "name", title: "amount"}


def _in_pairs(labels, names, amounts, results, unit, rng):
    titles = [(f"Material {at}", f"Amount {at} ({unit})" if unit else f"Amount {at}") for at in (1, 2, 3)]
    table = [["Trial", *(title for pair in titles for title in pair), *results]]
    for label, own, *values in zip(labels, amounts, *results.values(), strict=True):
        held = rng.permutation(np.flatnonzero(own))
        table.append([label, *(x for at in held for x in (names[at], float(own[at]))), *values])
    roles = {title: role for pair in titles for title, role in zip(pair, ("name", "amount"), strict=True)}
    return table, roles | {"Trial": "run"}


def as_workbook(active=0, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.active = active
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def lab_book(seed):
    rng = np.random.default_rng(seed)
    layout, total = LAYOUTS[seed % len(LAYOUTS)], list(TOTALS)[seed % len(TOTALS)]
    size, runs = int(rng.integers(3, 7)), int(rng.choice([3, 4, 6, 10, 16, 24]))
    names, labels = rng.permutation(MATERIALS)[:size].tolist(), [f"T-{101 + at}" for at in range(runs)]
    amounts = _amounts(total, runs, size, layout == "pairs", rng)
    values = {name: rng.uniform(30, 60, runs).round(1).tolist() for name in RESPONSES[: rng.integers(1, 4)]}
    written = {name: list(own) for name, own in values.items()}
    if runs >= 10 and rng.random() < 0.4:
        at = int(rng.integers(runs))
        written["Gloss"][at], values["Gloss"][at] = int(rng.choice([-1, 999, -999])), np.nan
    arrange = dict(zip(LAYOUTS, (_in_rows, _in_columns, _long, _in_pairs), strict=True))[layout]
    table, roles = arrange(labels, names, amounts, written, TOTALS[total][0], rng)
    above = [["Trials of May"], []] if rng.random() < 0.4 else []
    in_a_workbook = rng.random() < 0.4
    if in_a_workbook:
        contents = [["No", "Name", "Description"], [1, "Trials", "Those of May"], [2, "Notes", "Odds and ends"]]
        source = Source("lab.xlsx", as_workbook(Contents=contents, Trials=[*above, *table], Notes=[["Mix well"]]))
    else:
        source = Source("lab.csv", as_csv([*above, *table], *[(",", "."), (";", ","), ("\t", ".")][seed % 3]).encode())
    scale = None
    if total == "doses":
        scale = "amounts"
    elif total == "levels" and runs < 4:
        scale = "ratios"
    schema = Schema(
        sheet="Trials" if in_a_workbook else None,
        columns=roles | dict.fromkeys(values, "response"),
        scale=scale,
        layout="rows" if layout == "pairs" else layout,
        header_row=1 if layout == "columns" else 1 + len(above),
    )
    used = {name: own.tolist() for name, own in zip(names, amounts.T, strict=True) if own.any()}
    return LabBook(source, schema, total, used, values, labels)
