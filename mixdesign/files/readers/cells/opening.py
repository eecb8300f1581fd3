"""Opens a file of any kind as sheets, within the limits on size."""

from dataclasses import replace

from mixdesign.files.readers.cells.delimited import text_sheet
from mixdesign.files.readers.cells.quantities import is_number
from mixdesign.files.readers.cells.schema import Schema, quoted
from mixdesign.files.readers.cells.sheet import Sheet
from mixdesign.files.readers.cells.workbook import workbook_sheets
from mixdesign.files.readers.source import Source, check_size
from mixdesign.problem import limits, phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.notes import Caution


def sheets_of(source: Source, schema: Schema) -> tuple[list[Sheet], list[str]]:
    """The sheets to look in, and the names of all."""
    if source.cells:
        sheets = [source.cells]
    elif source.is_workbook:
        check_size(source)
        sheets = workbook_sheets(source)
    else:
        sheets = [text_sheet(replace(source, encoding=schema.encoding or source.encoding), schema.separator)]
    names = [sheet.name for sheet in sheets if sheet.name]
    if schema.sheet is not None:
        sheets = [sheet for sheet in sheets if name_key(sheet.name) == name_key(schema.sheet)]
        if not sheets:
            hint = phrases.suggestion(schema.sheet, names) if names else "It is not a workbook."
            raise ProblemError(f"{source.name} has no visible sheet '{schema.sheet:.40}'. {hint}")
    too_long = [sheet for sheet in sheets if sheet.is_too_long]
    sheets = [sheet for sheet in sheets if not sheet.is_too_long]
    size = f"more than {limits.MAX_TABLE_ROWS:,} rows"
    if names:
        size += f" or {limits.MAX_UNPACKED_MEGABYTES} MB"
    if too_long and not any(any(map(is_number, row)) for sheet in sheets for row in sheet.rows):
        raise ProblemError(f"{title_of(source, too_long[0])} has {size}, the limit. Keep only the table.")
    if too_long:
        note = Caution(
            f"Not read, for having {size}: the sheet {quoted(sheet.name for sheet in too_long)}.",
            code="sheet-too-long",
            sheets=[sheet.name for sheet in too_long],
        )
        sheets = [sheet._replace(notes=(*sheet.notes, note)) for sheet in sheets]
    return sheets, names


def title_of(source: Source, sheet: Sheet) -> str:
    """The file's name and any sheet's, to begin a sentence."""
    return f"{source.name}, sheet '{sheet.name:.40}'," if sheet.name else source.name
