"""The time to read a large table of past runs: python -m benchmarks.reading"""

import io
import zipfile

import numpy as np

from benchmarks.timing import timed
from mixdesign.files.readers.runs.measurements import read_experiment
from mixdesign.files.readers.source import Source
from mixdesign.files.writers.spreadsheet import xlsx_bytes
from mixdesign.problem.errors import ProblemError
from mixdesign.views.tables import Table, Value


def large_table(rows: int, ingredients: int = 40, responses: int = 27) -> Source:
    """With a run number, a date, 4 settings, and a spread beside each response: 100 columns."""
    rng = np.random.default_rng(0)
    blends = 100 * rng.dirichlet(np.ones(ingredients), rows)
    columns = {"Run": np.arange(rows) + 1, "Date": [f"{1 + at % 28}.03.2025" for at in range(rows)]}
    columns |= {f"Material {chr(65 + at % 26) * (1 + at // 26)} (%)": x.round(2) for at, x in enumerate(blends.T)}
    columns |= {name: rng.choice([20, 40, 60], rows) for name in ("Temperature", "Time", "Speed", "Pressure")}
    for at in range(responses):
        columns[f"Result {at}"] = (blends @ rng.uniform(size=ingredients) + rng.normal(size=rows)).round(2)
        columns[f"Result {at} SD"] = rng.uniform(0.5, 2, rows).round(2)
    lines = [columns, *zip(*columns.values(), strict=True)]
    return Source("large.csv", "\n".join(",".join(map(str, line)) for line in lines).encode())


def padded_workbook(empty_rows: int) -> Source:
    """Twenty runs, over rows that are formatted and hold nothing."""
    rng = np.random.default_rng(0)
    runs: list[list[Value]] = [[*blend.tolist(), rng.uniform()] for blend in rng.multinomial(100, [1 / 3] * 3, 20)]
    plain, packed = io.BytesIO(xlsx_bytes({"Runs": Table(["Oil", "Wax", "Gum", "Gloss"], runs)})), io.BytesIO()
    padding = "".join(f'<row r="{22 + at}"><c r="A{22 + at}" s="1"/></row>' for at in range(empty_rows)).encode()
    with zipfile.ZipFile(plain) as archive, zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as copy:
        for name in archive.namelist():
            copy.writestr(name, archive.read(name).replace(b"</sheetData>", padding + b"</sheetData>"))
    return Source("padded.xlsx", packed.getvalue())


def outcome(source: Source) -> str:
    try:
        problem = read_experiment(source, None).problem
    except ProblemError as error:
        return str(error)
    return f"{len(problem.names)} ingredients, {len(problem.factors)} factors, {len(problem.responses)} responses"


if __name__ == "__main__":
    for rows in (2000, 8000, 12_000):
        said, seconds = timed(outcome, large_table(rows))
        print(f"{rows:,} rows of 100 columns, {seconds:.1f} s: {said}")
    for rows in (0, 300_000):
        source = padded_workbook(rows)
        said, seconds = min((timed(outcome, source) for _ in range(5)), key=lambda found: found[1])
        print(f"20 runs over {rows:,} empty rows, {seconds:.3f} s: {said}")
