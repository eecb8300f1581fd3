"""The columns of a table of runs, each with what its header and its cells show."""

import contextlib
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mixdesign.caching import cached_property
from mixdesign.files.readers.cells.grid import Grid
from mixdesign.files.readers.cells.header_row import is_a_unit
from mixdesign.files.readers.cells.quantities import NumberReader, is_bare_number, split_header, written
from mixdesign.files.readers.cells.sheet import Cell, Row, texts
from mixdesign.files.readers.cells.summaries import is_summary
from mixdesign.files.readers.runs import headers
from mixdesign.files.readers.runs.readings import is_mostly_numbers
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.region.arrays import Floats

SAMPLE = 200  # cells that tell what kind of thing a column holds
MOST_ROWS_OF_UNITS = 3
_DATE = re.compile(r"\d{1,4}([./-])\d{1,2}\1\d{2,4}\b.*|\d{1,2}:\d\d.*")


@dataclass(frozen=True, eq=False)
class TableColumn:
    at: int
    header: Cell
    cells: list[Cell]  # without those of summary rows
    unit_below: str = ""
    delimiter: str = ""
    mark: str | None = None  # the decimal mark of the whole table, if its cells prove one

    @property
    def title(self) -> str:
        return self.header.text or self.header.column

    @property
    def name(self) -> str:
        """The title without its unit, prefix and remarks."""
        return headers.titles(self.title)[-1][0]

    @property
    def words(self) -> str:
        return headers.words_of(self.name) if self.header.text else ""

    def says(self, pattern: re.Pattern[str]) -> bool:
        """Whether its header, or the heading above that, holds such a word."""
        return bool(pattern.search(headers.words_of(f"{self.header.group} {self.header.text}")))

    def unit_beside(self, name: str) -> str:
        """The unit that the header gives beside this name, or else the one in a row of units."""
        beside_name = (unit for title, unit in headers.titles(self.header.text) if name_key(title) == name_key(name))
        return next(beside_name, split_header(self.header.text)[1]) or self.unit_below

    @cached_property
    def unit(self) -> str:
        first = next((self._quantity(cell) for cell in self.filled[:SAMPLE] if is_bare_number(cell)), None)
        return headers.titles(self.header.text)[-1][1] or self.unit_below or (first[1] if first else "")

    @cached_property
    def measure(self) -> str:
        """The kind of amount that its unit is, as `headers.measure_of` names it, or ""."""
        return headers.measure_of(self.unit)[0]

    @cached_property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell.text]

    @cached_property
    def sample(self) -> list[Cell]:
        return self.filled[:: len(self.filled) // SAMPLE + 1]

    @cached_property
    def holds_dates(self) -> bool:
        return 2 * sum(bool(_DATE.fullmatch(cell.text)) for cell in self.sample) > len(self.sample)

    @cached_property
    def is_numeric(self) -> bool:
        return not self.holds_dates and is_mostly_numbers(self.sample)

    @cached_property
    def _reader(self) -> NumberReader:
        """A lenient reader. It guesses the decimal mark where the final reading would refuse a cell."""
        return NumberReader(self.sample, self.delimiter, mark=self.mark or ("," if self.delimiter == ";" else "."))

    def _quantity(self, cell: Cell) -> tuple[float, str]:
        with contextlib.suppress(ProblemError):
            return self._reader.read(cell, signed=True) or (np.nan, "")
        return np.nan, ""

    @cached_property
    def values(self) -> Floats:
        """NaN where a cell holds no number."""
        return self._reader.numbers(self.cells) if self.is_numeric else np.full(len(self.cells), np.nan)

    @cached_property
    def amounts(self) -> Floats:
        """The values, with 0 where a cell holds no number."""
        return np.nan_to_num(self.values)

    @cached_property
    def levels(self) -> dict[float | str, int]:
        """Each different value, with how often it occurs."""
        if self.is_numeric:
            levels, counts = np.unique(self.values[~np.isnan(self.values)], return_counts=True)
        else:
            levels, counts = np.unique([name_key(cell.text) for cell in self.filled], return_counts=True)
        return dict(zip(levels.tolist(), counts.tolist(), strict=True))

    @property
    def is_constant(self) -> bool:
        """Whether it has several filled cells, all with the same value."""
        return len(self.filled) > 1 and list(self.levels.values()) == [len(self.filled)]

    @cached_property
    def resolution(self) -> float:
        """The last decimal place in use."""
        for digits in range(10):
            place = 10.0**-digits
            scaled = self.amounts / place
            if np.allclose(scaled, np.round(scaled), rtol=0, atol=1e-4):
                return place
        return 0.0


def amounts_of(columns: Sequence[TableColumn]) -> Floats:
    """The columns side by side, each in its own unit."""
    return np.column_stack([column.amounts for column in columns])


def totals_of(columns: Sequence[TableColumn], sizes: Floats | float = 1.0) -> Floats:
    """The total of each row that holds any of these, with each column times its size."""
    totals = (amounts_of(columns) * sizes).sum(1)
    return np.asarray(totals[totals > 0])


def sizes_of(columns: Sequence[TableColumn]) -> Floats:
    """The size of each column's unit in kilograms, litres or moles. 1 for any other unit."""
    return np.array([headers.measure_of(column.unit)[1] for column in columns])


def columns_of(grid: Grid) -> tuple[Grid, list[TableColumn]]:
    """The grid without its rows of units, and its columns that are not empty."""
    unit_rows = list(itertools.takewhile(_gives_units, grid.rows[:-1][:MOST_ROWS_OF_UNITS]))
    units_below = [_unit_among([row[at] for row in unit_rows]) for at in range(len(grid.header))]
    grid = grid._replace(rows=grid.rows[len(unit_rows) :])
    rows = without_summary_rows(grid.rows)
    columns = [
        TableColumn(at, header, [row[at] for row in rows], units_below[at], grid.sheet.delimiter)
        for at, header in enumerate(grid.header)
    ]
    columns = [column for column in columns if column.header.text or column.filled]
    mark = NumberReader((cell for column in columns if column.is_numeric for cell in column.sample), "").mark
    return grid, [replace(column, mark=mark) for column in columns]


def without_summary_rows(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if not any(cell.text[:1].isalpha() and is_summary(cell.text) for cell in row[:3])]


def with_columns(
    grid: Grid, columns: Sequence[TableColumn], rows: Sequence[Row], further: Sequence[tuple[str, str]]
) -> tuple[Grid, list[TableColumn]]:
    """With further columns, each a title and a unit, that the file does not have. `rows` hold their cells too."""
    header = [*grid.header, *(Cell("", title) for title, _ in further)]
    new = [
        replace(columns[0], at=at, header=header[at], unit_below=unit)
        for at, (_, unit) in enumerate(further, len(grid.header))
    ]
    run_rows = without_summary_rows(rows)
    return grid._replace(header=header, rows=list(rows)), [
        replace(column, cells=[row[column.at] for row in run_rows]) for column in (*columns, *new)
    ]


def _unit_among(cells: Sequence[Cell]) -> str:
    """The unit in a column's cells of the rows of units. If there is one such row, any word is a unit."""
    units = cells if len(cells) == 1 else list(filter(is_a_unit, cells))
    return next((split_header(f"x ({cell.text.strip('()[]-–')})")[1] for cell in units), "")


def _gives_units(row: Row) -> bool:
    filled = [text for text in texts(row) if text]
    return not any(is_bare_number(cell) or cell.fault for cell in row) and (len(filled) > 1 or len(filled[0]) < 6)


def tables_side_by_side(columns: Sequence[TableColumn]) -> list[list[TableColumn]]:
    """A further table begins after an empty column, and repeats headers of the first."""
    tables: list[list[TableColumn]] = [[]]
    for place, column in enumerate(columns):
        if place and column.at > columns[place - 1].at + 1 and not column.header.group:
            known = {name_key(other.title) for other in tables[0]}
            following = columns[place : place + len(tables[0])]
            if sum(name_key(other.title) in known for other in following) >= max(2, len(following) / 2):
                tables.append([])
        tables[-1].append(column)
    return tables


def actual_and_planned(columns: Sequence[TableColumn]) -> dict[TableColumn, TableColumn]:
    """Each column of what was really weighed or set, with that of what was planned."""

    def subject(column: TableColumn) -> str:
        return headers.without(headers.PLANNED, headers.without(headers.ACTUAL, column.words))

    numeric = [column for column in columns if subject(column) and (column.is_numeric or not column.filled)]
    actual = {subject(column): column for column in numeric if column.says(headers.ACTUAL)}
    planned = {subject(column): column for column in reversed(numeric) if not column.says(headers.ACTUAL)}
    return {column: planned[key] for key, column in actual.items() if key in planned}


def completed_by_plan(actual: TableColumn, planned: TableColumn, rows: Sequence[Row]) -> TableColumn:
    """The actual column, with the planned amounts in its empty cells. It fills those in `rows` too."""
    both = ~np.isnan(actual.values + planned.values)
    alike = actual.unit == planned.unit or not planned.values[both].sum()
    ratio = 1.0 if alike else actual.values[both].sum() / planned.values[both].sum()
    stand_ins = {
        cell.address: Cell(plan.address, written(value * ratio), value * ratio)
        for cell, plan, value in zip(actual.cells, planned.cells, planned.values.tolist(), strict=True)
        if not cell.text and not np.isnan(value)
    }
    for row in rows:
        row[actual.at] = stand_ins.get(row[actual.at].address, row[actual.at])
    cells = [stand_ins.get(cell.address, cell) for cell in actual.cells]
    return replace(actual, cells=cells)
