"""The roles that a column of a table of runs can have, and the survey that records each column's."""

import difflib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from mixdesign.files.readers.cells.grid import Grid
from mixdesign.files.readers.cells.opening import title_of
from mixdesign.files.readers.cells.quantities import NumberReader
from mixdesign.files.readers.cells.schema import IGNORE, Schema, headers_seen
from mixdesign.files.readers.cells.sheet import Cell, Row
from mixdesign.files.readers.runs.columns import TableColumn, with_columns
from mixdesign.files.readers.source import Source
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key

INGREDIENT = "ingredient"
FACTOR = "factor"
RESPONSE = "response"
EXCLUDE = "exclude"
REPLICATES = "number of runs"
RUN = "run label"
READING = "reading label"
BLOCK = "block label"
# These two are for tables whose cells say which ingredient an amount is of.
NAME = "ingredient name"
AMOUNT = "ingredient amount"
SHORT = {"replicates": REPLICATES, "run": RUN, "reading": READING, "block": BLOCK, "name": NAME, "amount": AMOUNT}
KINDS = (INGREDIENT, FACTOR, RESPONSE, BLOCK, EXCLUDE, REPLICATES, RUN, READING, NAME, AMOUNT)


class Role(NamedTuple):
    kind: str
    name: str = ""  # of the ingredient, the factor or the response
    why: str = ""  # the reason, if it is not used
    guessed: bool = False  # neither the user, a name nor an exact sum says so


def unused(why: str, *, guessed: bool = False) -> Role:
    return Role(IGNORE, why=why, guessed=guessed)


LABEL = unused("a label")
TEXT = unused("text", guessed=True)
DATES = unused("dates")
EMPTY = unused("empty")
COMPUTED = unused("worked out from other columns", guessed=True)
RESTATED = unused("the same blends again")
ACCOMPANYING = unused("goes with a response")
PLANNED = unused("planned, beside the actual")
NUMBERING = unused("it numbers the rows", guessed=True)
SERIES = unused("a series")
PER_INGREDIENT = unused("it differs between a run's ingredients")
TOTAL = unused("the total")
CONSTANT = unused("never varied")
OTHER_TABLE = unused("another table")
_NO_SETTINGS = (COMPUTED, RESTATED, ACCOMPANYING, PLANNED, OTHER_TABLE, SERIES, PER_INGREDIENT, TOTAL)
_LABEL = re.compile(r"label|(.* )?(id|name|code)|sample|specimen|formula|formulation")
_COMMENT = re.compile(r"(.* )?(notes?|comments?|remarks?)")
MOST_KEPT = 12  # unused columns that are kept as possible settings


@dataclass
class RunSurvey:
    """A table of runs with the role of each column, as far as those have been found."""

    source: Source
    schema: Schema
    grid: Grid
    columns: list[TableColumn]
    found: dict[TableColumn, Role] = field(default_factory=dict)  # it lacks the columns that `question` is about
    notes: list[str] = field(default_factory=list)
    question: str = ""  # that the user must answer before the table can be read
    known: Sequence[str] = ()  # the names in the problem

    @property
    def roles(self) -> list[str | None]:
        """The role at each place in the header, as the user would say it."""
        said = {column.at: role.name if role.name in self.known else role.kind for column, role in self.found.items()}
        return [said.get(at, IGNORE) for at in range(len(self.grid.header))]

    @property
    def title(self) -> str:
        return title_of(self.source, self.grid.sheet)

    @property
    def free(self) -> list[TableColumn]:
        """The columns that have no role yet."""
        return [column for column in self.columns if column not in self.found]

    def of_kind(self, kind: str) -> list[TableColumn]:
        return [column for column in self.columns if column in self.found and self.found[column].kind == kind]

    def by_name(self, kind: str) -> dict[str, list[TableColumn]]:
        groups: dict[str, list[TableColumn]] = {}
        for column in self.of_kind(kind):
            groups.setdefault(self.found[column].name, []).append(column)
        return groups

    def place_of(self, kind: str) -> int | None:
        return next((column.at for column in self.of_kind(kind)), None)

    @property
    def label_column(self) -> TableColumn | None:
        """The column that names the runs. Plain run numbers do not count."""
        for column in self.of_kind(RUN):
            if not all(cell.text.isdecimal() for cell in column.filled):
                return column
        unused = self.of_kind(IGNORE)
        for column in unused:
            if column.filled and _LABEL.fullmatch(column.words):
                return column
        first_ingredient = min((column.at for column in self.of_kind(INGREDIENT)), default=0)
        for column in unused:
            may_be_a_label = column.at < first_ingredient and self.found[column] in (LABEL, TEXT, Role(IGNORE))
            if may_be_a_label and not column.is_numeric and len(column.levels) == len(column.cells):
                return column
        return None

    @property
    def comment_column(self) -> TableColumn | None:
        return next((column for column in self.of_kind(IGNORE) if _COMMENT.fullmatch(column.words)), None)

    @property
    def possible_settings(self) -> list[TableColumn]:
        """Unused columns that could have been set by the lab."""
        remarks = self.label_column, self.comment_column
        settings = []
        for column in self.of_kind(IGNORE):
            if self.found[column] in _NO_SETTINGS or column in remarks or len(column.levels) < 2:
                continue
            if column.is_numeric or len(column.levels) <= len(column.cells) / 3:
                settings.append(column)
        return settings[:MOST_KEPT]

    def is_a_guess(self, column: TableColumn) -> bool:
        """Whether neither the user, the problem's names, an exact sum nor the cells themselves give its role."""
        role = self.found[column]
        if self.schema.names(self.grid.header, column.at) or role.name in self.known:
            return False
        return role.guessed if role.kind == INGREDIENT else role not in (EMPTY, DATES, CONSTANT, TOTAL, SERIES)

    def reader(self, cells: Iterable[Cell]) -> NumberReader:
        return NumberReader(cells, self.grid.sheet.delimiter, mark=self.columns[0].mark if self.columns else None)

    def give(self, columns: Iterable[TableColumn], role: Role) -> None:
        self.found |= dict.fromkeys(columns, role)

    def check_answered(self) -> None:
        if self.question:
            raise ProblemError(self.question)

    def add_columns(self, rows: Sequence[Row], further: Sequence[tuple[str, str]]) -> list[TableColumn]:
        """As `with_columns`. Returns the new ones."""
        by_place = {column.at: role for column, role in self.found.items()}
        self.grid, self.columns = with_columns(self.grid, self.columns, rows, further)
        self.found = {column: by_place[column.at] for column in self.columns if column.at in by_place}
        return self.columns[len(self.columns) - len(further) :]

    def missing(self, names: Sequence[str], completing: TableColumn | None = None) -> ProblemError:
        """The error for a table without these columns, though it may have one that completes its rows."""
        unnamed = (
            column
            for column in self.columns
            if column not in self.found or self.found[column].kind in (IGNORE, RESPONSE)
        )
        spare = {name_key(column.title): column.title for column in unnamed}
        close = {}
        for name in names:
            if matches := difflib.get_close_matches(name_key(name), spare, 1, 0.5):
                close[name] = spare[matches[0]]
        pairs = [f"'{header:.40}' for {name}" for name, header in close.items()]
        nearest = f" The nearest: {phrases.listing(pairs)}." if pairs else ""
        if completing:
            example = completing.title
            why = f", though '{example:.40}' completes the rows"
        else:
            example = close.get(names[0]) or next(iter(spare.values()), "HEADER")
            why = ""
        return ProblemError(
            f"{self.title} has no column for {phrases.listing(names)}{why}. {headers_seen(self.grid.header)}{nearest} "
            f"Add or rename columns, or say which is which {self.schema.how_to_name(example, names[0])}."
        )
