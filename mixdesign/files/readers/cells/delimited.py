"""CSV, TSV and pasted cells."""

import csv
import io
import itertools

from mixdesign.files.readers.cells.sheet import Cell, Row, Sheet, check_height, column_letters, tidy_text
from mixdesign.files.readers.source import Source, decode
from mixdesign.problem import limits

FORMULA_STARTS = ("=", "+", "-", "@")


def text_sheets(source: Source) -> list[Sheet]:
    """The file as each delimiter would split it."""
    text, notes = decode(source)
    return [Sheet(_split(source, text, mark), delimiter=mark, notes=tuple(notes)) for mark in "\t;,|"]


def _split(source: Source, text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text.rstrip(), newline=None), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = list(itertools.islice(reader, limits.MAX_TABLE_ROWS + 1))
    except csv.Error:
        return []
    check_height(source.name, lines)
    letters = list(map(column_letters, range(limits.MAX_TABLE_COLUMNS)))
    return [
        [
            Cell(letter + number, text if text.replace(".", "").isdigit() else _unguarded(tidy_text(text)))
            for letter, text in zip(letters, line, strict=False)
        ]
        for number, line in zip(map(str, itertools.count(1)), lines, strict=False)
    ]


def _unguarded(text: str) -> str:
    """Undo the apostrophe that keeps a spreadsheet from running text as a formula."""
    return text[1:] if text.startswith("'") and text.lstrip("'").startswith(FORMULA_STARTS) else text
