"""The messages between a browser and the server. `web/session.js` is the other end."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from mixdesign.problem.errors import ProblemError
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.notebook import words
from mixdesign.studies.notebook.cells import Address, Cells, Change, Edit
from mixdesign.studies.notebook.fresh_start import paste_over_example
from mixdesign.studies.notebook.layout import TABLES, check
from mixdesign.studies.notebook.notebook import Notebook
from mixdesign.studies.notebook.pasting import How, Pasted, paste
from mixdesign.studies.notebook.sheets import sheet_of, shelf_rows
from mixdesign.studies.session import StudySession

Id = Annotated[str, Field(pattern=r"^[\w-]{1,64}$")]


class Seen(BaseModel):
    """A state of a study that the browser was told is in the database."""

    study: Id
    revision: int = Field(ge=0, lt=2**62)
    head: str


class Request(BaseModel):
    """Something that the browser asks for. It is sent again and again until it is done."""

    id: Id
    study: Id
    start: str | None = None  # the example that the study began as, in case it is not stored yet
    seen: Seen | None = None

    @property
    def texts(self) -> list[str]:
        """What the user entered, to show them if it cannot be saved."""
        return []


class Typed(BaseModel):
    address: Address
    seen: list[str]  # the versions that it replaces
    value: Any


class Typing(Request):
    kind: Literal["edit"]
    label: str = ""
    edits: list[Typed]

    @property
    def texts(self) -> list[str]:
        return [words.quoted(edit.value) for edit in self.edits if isinstance(edit.value, str)]

    def change(self, notebook: Notebook) -> Change:
        for edit in self.edits:
            table, row, column = edit.address
            if table == "ingredients" and notebook.shelf and row in shelf_rows(notebook.draft, column):
                what = words.place(notebook, edit.address)
                raise ProblemError(f"Not saved: {what} comes from the shelf. Change it on the Shelf page.")
            try:
                check(edit.address, edit.value)
                _check_factor(notebook, edit.address)
            except ValueError:
                what = words.place(notebook, edit.address) if edit.address.table in notebook.tables else "that cell"
                raise ProblemError(f"Not saved: {what} cannot be {words.quoted(edit.value)}. Enter it again.") from None
        edits = (Edit(edit.address, dict.fromkeys(edit.seen), {self.id: edit.value}) for edit in self.edits)
        return Change(self.id, tuple(edits), self.label)


def _check_factor(notebook: Notebook, address: Address) -> None:
    """Refuse an old browser's edit that names a factor other than by its id. Stored, it would never be seen."""
    field, _, key = address.column.partition("/")
    if field == "settings" and key not in notebook.tables["factors"]:
        raise ValueError(f"There is no factor {key}")


class Pasting(Request):
    kind: Literal["paste"]
    table: Literal["ingredients", "factors", "runs"]
    row: str
    keys: list[str]
    only: list[str] | None = None  # the rows of an excerpt
    text: str

    @property
    def texts(self) -> list[str]:
        return [words.quoted(self.text)]

    def pasted(self, session: StudySession, how: How) -> Pasted:
        notebook = session.notebook
        if self.start and session.is_untouched and self.table == "ingredients" and self.only is None:
            fresh = paste_over_example(notebook, self.text, self.row, self.keys, self.id)
            if fresh:
                return fresh
        sheet = sheet_of(notebook, self.table)._replace(only=self.only)
        return paste(notebook, sheet, self.text, self.row, self.keys, self.id, how)


class Undoing(Request):
    kind: Literal["undo"]


class LostVersion(Request):
    """A browser tab's whole copy of a study, which the database lacks since a backup was restored."""

    kind: Literal["version"]
    tables: dict[str, list[tuple[str, Cells]]]

    def draft(self) -> Draft:
        return Notebook({name: dict(self.tables.get(name, ())) for name in TABLES}).draft


AnyRequest = Typing | Pasting | Undoing | LostVersion


class Message(BaseModel):
    stamp: str = ""  # of the notebook that the browser has
    seen: Seen | None = None
    requests: list[Annotated[AnyRequest, Field(discriminator="kind")]] = []


def differences(known: Notebook | None, notebook: Notebook) -> dict[str, Any]:
    """For each table that differs, its changed rows, and the order of all its rows if that has changed."""
    by_table = {}
    for table, rows in notebook.tables.items():
        known_rows = known.tables[table] if known else {}
        if known is None or known_rows is not rows:
            changed = [(row, cells) for row, cells in rows.items() if known_rows.get(row) is not cells]
            by_table[table] = {"rows": changed, "order": None if list(known_rows) == list(rows) else list(rows)}
    return by_table
