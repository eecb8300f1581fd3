"""Reads CSV, TSV and pasted cells as a sheet."""

import csv
import io
import itertools

from mixdesign.files.readers.cells.sheet import Cell, Row, Sheet, column_letters, tidy_text
from mixdesign.files.readers.source import Source, decode
from mixdesign.problem import limits
from mixdesign.problem.errors import ProblemError

FORMULA_STARTS = ("=", "+", "-", "@")
SEPARATORS = {",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Bar"}
SAMPLE = 6000  # characters from which the separator is detected


def text_sheet(source: Source, separator: str | None = None) -> Sheet:
    text, notes = decode(source)
    lines = io.StringIO(text.rstrip(), newline=None).readlines()
    separator = separator or _separator(_sample(lines))
    rows = _split(source, lines, separator)
    return Sheet(rows, delimiter=separator, notes=tuple(notes), is_too_long=len(rows) > limits.MAX_TABLE_ROWS)


def _sample(lines: list[str]) -> str:
    """The first whole lines, and at least four."""
    enough = sum(size <= SAMPLE for size in itertools.accumulate(map(len, lines)))
    return "".join(line[:SAMPLE] for line in lines[: max(enough, 4)])


def _separator(sample: str) -> str:
    """The detected separator. A table of one column has none, and is split at tabs."""
    import clevercsv  # slow to import, and workbooks do not need it

    dialect = clevercsv.Detector().detect(sample, delimiters=list(SEPARATORS))
    return dialect.delimiter if dialect and dialect.delimiter else "\t"


def _split(source: Source, text: list[str], separator: str) -> list[Row]:
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    try:
        lines = list(itertools.islice(reader, limits.MAX_TABLE_ROWS + 1))
    except csv.Error:
        raise ProblemError(
            f"{source.name} has an endless cell near line {reader.line_num}. Look for a quote that is not closed."
        ) from None
    letters = list(map(column_letters, range(limits.MAX_TABLE_COLUMNS)))
    return [
        [Cell(f"{letter}{number}", _cell_text(field)) for letter, field in zip(letters, line, strict=False)]
        for number, line in enumerate(lines, 1)
    ]


def _cell_text(field: str) -> str:
    """Tidied, and without the apostrophe that keeps a spreadsheet from running text as a formula."""
    if field.replace(".", "").isdigit():  # most cells, which need no tidying
        return field
    text = tidy_text(field)
    is_guarded = text.startswith("'") and text.lstrip("'").startswith(FORMULA_STARTS)
    return text[1:] if is_guarded else text
