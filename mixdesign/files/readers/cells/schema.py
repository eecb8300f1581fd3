"""The user's choices of how to read a table. Whatever they leave open is guessed from the table."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from mixdesign.files.readers.cells.quantities import stem_of
from mixdesign.files.readers.cells.sheet import Row
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.options import LAYOUTS, SCALES, Layout, Scale

IGNORE = "ignore"


@dataclass(frozen=True)
class Schema:
    sheet: str | None = None
    columns: Mapping[str | int, str] = field(default_factory=dict)  # roles, by header, letter, or number from 1
    scale: Scale | None = None
    option: str | None = "--"  # how the command's options for this table start; "" in Python, None in the app
    responses: Sequence[str] = ()  # the user has given these a goal, so they were measured
    mentions: str = ""  # the user's rules and goals, which may name a content
    layout: Layout | None = None
    header_row: int | None = None  # from 1, or 0 if there is none. With runs in columns it is a column
    left_out: Collection[str] = ()  # rows, each as its `row_key`, so that it is still known when it has moved
    may_lack: Collection[str] = ()  # keys of `columns` that may be missing, being from an earlier version
    separator: str | None = None  # of a text file
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name, value, options in (("scale", self.scale, SCALES), ("layout", self.layout, LAYOUTS)):
            if value not in (None, *options):
                raise ProblemError(f"The {name} is {value!r}, but must be {phrases.listing(options, 'or')}.")

    @property
    def has_own_totals(self) -> bool:
        return self.scale in ("amounts", "ratios")

    def check_unused(self, name: str) -> None:
        if self.sheet or self.columns or self.scale or self.layout:
            raise ProblemError(f"{name} is JSON, not a table, so it has no sheet, columns or scale to choose.")

    def how_to_set(self, setting: str, value: str) -> str:
        """How the user can say it, to end a sentence."""
        if self.option is None:
            return f"under {setting.capitalize()}"
        if self.option == "":
            return f'with {setting}="{value}"'
        return f'with {self.option}{setting} "{value}"'

    def how_to_name(self, header: str, role: str) -> str:
        """How the user can give a column its role, to end a sentence."""
        if self.option == "":
            return f'with columns={{"{header}": "{role}"}}'
        return "in that column's list" if self.option is None else self.how_to_set("column", f"{header}={role}")

    def named_in(self, header: Row) -> int:
        """How many of the row's cells the user has named. A letter or a number may as well mean a position."""
        keys = {name_key(key) for key in map(str, self.columns) if len(key) > 1 and not key.isdigit()}
        return sum(name_key(cell.text) in keys for cell in header)

    def names(self, header: Row, at: int) -> bool:
        """Whether the user has said what this column is."""
        return any(at in _positions(header, key) for key in self.columns)

    def said_of(self, header: Row) -> dict[int, str]:
        """The roles that the user gave, by position and unchecked. Columns that this header lacks are skipped."""
        return {at: name_key(role) for key, role in self.columns.items() for at in _positions(header, key)}

    def roles(self, header: Row, known: Sequence[str]) -> dict[int, str]:
        """The roles that the user gave, by position, checked and spelt as in `known`."""
        by_key = {name_key(role): role for role in (*reversed(known), IGNORE)}
        for key, role in self.columns.items():
            if name_key(role) not in by_key:
                raise ProblemError(f"A column cannot be '{role:.40}'. {phrases.suggestion(role, [*known, IGNORE])}")
            if not _positions(header, key) and key not in self.may_lack:
                raise ProblemError(f"The table has no column '{key!s:.40}'. {headers_seen(header)}")
        return {at: by_key[name_key(role)] for key, role in self.columns.items() for at in _positions(header, key)}


def _positions(header: Row, key: str | int) -> list[int]:
    """The columns that a key means: by header, else by letter, by number, or by the header without its unit."""
    if isinstance(key, int):
        return [key - 1] if 0 < key <= len(header) else []
    if by_header := [at for at, cell in enumerate(header) if name_key(cell.text) == name_key(key)]:
        return by_header
    if by_letter := [at for at, cell in enumerate(header) if cell.column == key.upper()]:
        return by_letter
    if by_number := [at for at in range(len(header)) if str(at + 1) == key]:
        return by_number
    by_stem = [at for at, cell in enumerate(header) if name_key(stem_of(cell.text)[0]) == name_key(key)]
    return by_stem if len(by_stem) == 1 else []


def parse_columns(options: Iterable[str]) -> dict[str | int, str]:
    """From the command's HEADER=ROLE."""
    columns: dict[str | int, str] = {}
    for option in options:
        header, _, role = option.rpartition("=")
        if not header.strip() or not role.strip():
            raise ProblemError(f"'{option:.60}' does not say what a column is. Write HEADER=ROLE, as in Low=min.")
        columns[header.strip()] = role.strip()
    return columns


def quoted(names: Iterable[str]) -> str:
    return phrases.listing(f"'{name:.40}'" for name in names)


def headers_seen(header: Row) -> str:
    names = [cell.text for cell in header if cell.text]
    more = f", and {len(names) - 15} more" if len(names) > 15 else ""
    return f"The headers seen are {quoted(names[:15])}{more}." if names else "It has no headers."
