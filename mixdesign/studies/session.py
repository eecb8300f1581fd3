"""A user's open study. It writes their edits and reads their colleagues'."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import NamedTuple

from mixdesign.problem.errors import ProblemError
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.shelf_stock import ShelfStock
from mixdesign.studies.notebook import words
from mixdesign.studies.notebook.cells import ADDED, Change, ChangeKind, Edit, inverse, new_change_id
from mixdesign.studies.notebook.consequences import with_consequences
from mixdesign.studies.notebook.layout import owners
from mixdesign.studies.notebook.notebook import Notebook
from mixdesign.studies.project.project import Project
from mixdesign.studies.project.verbs import DraftChange
from mixdesign.studies.storage.errors import RewoundError, StoreError
from mixdesign.studies.storage.journal import Journal, JournalEntry, Study
from mixdesign.studies.storage.store import Store, new_id


class Person(NamedTuple):
    author: str = ""  # the address that they signed in with
    browser: str = ""  # identifies them where there is no sign-in


class StudySession:
    """Changes that the database refuses wait in `unsaved`, and `notebook` shows them meanwhile."""

    def __init__(self, store: Store, person: Person, study: Study) -> None:
        self.store = store
        self.person = person
        self.study = study  # as it is stored
        self.notebook = study.notebook  # as it is shown, with the unsaved changes and the shelf
        self.unsaved: list[Change] = []
        self._shelf: dict[str, ShelfStock] = {}
        self.save_error = ""
        self._worth_storing = False
        self.is_lost = False  # whether a backup without this study has taken the database's place
        self._passed_over: set[str] = set()  # changes of which Undo found nothing left
        self._lock = threading.RLock()  # the browser's edits arrive while a page is drawn

    @classmethod
    def new(cls, store: Store, person: Person, draft: Draft, study_id: str = "") -> "StudySession":
        """A session on a study that is not stored until it is changed or saved."""
        return cls(store, person, Study(study_id or new_id(), Notebook.of(draft)))

    @classmethod
    def open(cls, store: Store, person: Person, study_id: str) -> "StudySession | None":
        """None if there is no such study. A deleted one is opened too."""
        with store.journal(study_id) as journal:
            study = journal.load()
            if study is None:
                return None
            session = cls(store, person, study)
            session._shelf = journal.shelf_stocks(study.notebook)
        session._show(study.notebook)
        return session

    def write(self, *changes: Change) -> None:
        """A change that the study has already is passed over, so that sending it again is safe."""
        with self._lock:
            waiting = {change.id for change in self.unsaved}
            self.unsaved += [self._signed(change) for change in changes if change.id not in waiting]
            self.sync()

    def snapshot(self) -> tuple[Study, Notebook, set[str]]:
        """The stored study, the notebook as shown and the ids of the unsaved changes, all of one moment."""
        with self._lock:
            return self.study, self.notebook, {change.id for change in self.unsaved}

    @property
    def is_untouched(self) -> bool:
        """Whether the study is still what it began as."""
        return not self.study.head and not self.unsaved

    def has(self, change_id: str) -> bool:
        if self.save_error or not self.study.revision:
            return any(change.id == change_id for change in self.unsaved)
        with self.store.journal(self.study.id) as journal:
            return journal.entry(change_id) is not None

    def _signed(self, change: Change) -> Change:
        return change._replace(author=self.person.author, browser=self.person.browser)

    def rewrite(self, label: str, draft: Draft, kind: ChangeKind = "edit") -> None:
        """Make the study `draft`, in one step."""
        self.step(label, lambda version: self.notebook.edits_for(draft, version), kind)

    def do(self, verb: Callable[[Project], DraftChange]) -> None:
        """Apply the verb to the study as it is now, which a colleague may have changed since the page was drawn."""
        with self._lock:
            shelf_lock = self.store.deciding if self.notebook.materials else nullcontext()
            with shelf_lock:
                self.sync()
                step = verb(self.notebook.project)
                self.rewrite(step.label, step.draft)

    def step(self, label: str, edits: Callable[[str], Sequence[Edit]], kind: ChangeKind = "edit") -> None:
        """Write one change, unless it is empty. `edits` is given the id under which to write."""
        version = new_change_id()
        if made := tuple(edits(version)):
            self.write(Change(version, made, label, kind))

    def save(self) -> None:
        """Store the study even if nothing in it has been changed."""
        self._worth_storing = True
        self.sync()

    def sync(self) -> None:
        """Store what waits, and take in what colleagues did."""
        with self._lock:
            write = bool(self.unsaved) or (self._worth_storing and not self.study.revision)
            if not (write or self.study.revision):
                return
            try:
                with self._journal(write=write) as journal:
                    if self.is_lost:
                        self.unsaved = []
                    elif write:
                        self._store_unsaved(journal)
                self.unsaved = []
                self.save_error = ""
                self._worth_storing = False
            except StoreError as error:
                if write:
                    self.save_error = str(error)
            notebook = self.study.notebook
            for change in self.unsaved:
                notebook = notebook.after(with_consequences(notebook, change).edits)
            self._show(notebook)

    def _store_unsaved(self, journal: Journal) -> None:
        if not self.study.revision:
            self.study = journal.begin(self.study.draft, self.person.author)
            journal.post_uses(self.study.notebook, taken_before=())
        for change in self.unsaved:
            if not journal.entry(change.id):
                self._bring_back_rows(journal, change)
                self._append(journal, change)

    def _show(self, notebook: Notebook) -> None:
        """Make it `self.notebook`, with the shelf. An equal notebook is kept, since it caches what is worked out."""
        if self._shelf:
            notebook = Notebook(notebook.tables, self._shelf)
        if not (self.unsaved or self._shelf) or notebook != self.notebook:
            self.notebook = notebook

    def _append(self, journal: Journal, change: Change) -> None:
        before = self.study.notebook
        with_shelf = Notebook(before.tables, journal.shelf_stocks(before)) if before.materials else before
        self.study = journal.append(self.study, with_consequences(with_shelf, change))
        journal.post_uses(self.study.notebook, before.materials)

    @contextmanager
    def _journal(self, *, write: bool) -> Iterator[Journal]:
        """A transaction in which `self.study` is caught up. If it fails, `self.study` is put back."""
        before = self.study
        try:
            with self.store.journal(before.id, write=write) as journal:
                try:
                    self.study = journal.caught_up(before)
                except RewoundError:  # the backup stands, and the browser offers what it has as a copy
                    restored = journal.load()
                    self.study = restored or before
                    self.is_lost = restored is None
                    self.unsaved = []
                yield journal
                if write and not self.is_lost:
                    journal.keep_snapshot(self.study)
                self._shelf = journal.shelf_stocks(self.study.notebook)
        except BaseException:
            self.study = before
            raise

    def _bring_back_rows(self, journal: Journal, change: Change) -> None:
        """Someone typed into a row or a column while a colleague took it away. The value must not vanish with it."""
        added = {edit.address[:2] for edit in change.edits if edit.address.column == ADDED}
        for address, _, new in change.edits:
            if not any(new.values()):
                continue
            for table, row in sorted(owners(address) - added):
                notebook = self.study.notebook
                # A removed ingredient or factor keeps its place in the runs.
                keeps_it = (table, row) == address[:2] or table in ("ingredients", "factors")
                returns_by_itself = keeps_it and notebook.tables[table].get(row)
                if notebook.has(table, row) or returns_by_itself:
                    continue
                if removal := journal.last_in_row(table, row):
                    self._take_back(journal, removal, new_change_id())

    def _take_back(self, journal: Journal, entry: JournalEntry, change_id: str) -> Change:
        """Append the inverse of the entry's change. Taking back an undo is a redo."""
        target = entry.change
        notebook = self.study.notebook
        kind: ChangeKind
        if target.kind == "undo":
            kind = "edit"
            label = "Redid: " + target.label.removeprefix("Undid: ").removeprefix("Redid: ")
        else:
            kind = "undo"
            label = "Undid: " + words.summary(notebook, target).removeprefix("Redid: ")
        change = Change(change_id, tuple(inverse(notebook.tables, target)), label, kind, undoes=target.id)
        self._append(journal, self._signed(change))
        return change

    def undo(self, undo_id: str, change_id: str = "") -> str:
        """Take back a change, by default this person's last. Returns words on what happened."""
        with self._lock:
            self.sync()
            if self.unsaved:
                raise ProblemError("Undo has to wait until your changes are saved.")
            with self._journal(write=True) as journal:
                outcome = "" if journal.entry(undo_id) else self._undo(journal, undo_id, change_id)
            self._show(self.study.notebook)
            return outcome

    def _undo(self, journal: Journal, undo_id: str, change_id: str) -> str:
        entry = journal.entry(change_id) if change_id else journal.last_standing(*self.person, self._passed_over)
        while entry and entry.change.kind == "automatic" and not change_id:  # it only followed from the one before
            self._take_back(journal, entry, new_change_id())
            entry = journal.last_standing(*self.person, self._passed_over)
        if entry is None:
            raise ProblemError("You have no change to undo.")
        if entry.undone:
            raise ProblemError("That has been undone already.")
        if blocking := self.study.notebook.built_on(entry.change):
            raise ProblemError(
                f"That cannot be undone, since {words.place(self.study.notebook, blocking)} was entered afterwards "
                "and would go with it. Under History, you can open the earlier state as a copy."
            )
        edits = entry.change.edits
        standing = inverse(self.study.notebook.tables, entry.change)
        # The ledger's note of a count is nothing to undo once that count has been typed over.
        typed = {edit.address for edit in edits if edit.address.table != "ledger"} or {edit.address for edit in edits}
        if edits and not any(edit.address in typed for edit in standing):
            self._passed_over.add(entry.change.id)
            return "Nothing was undone: everything in that change has been edited again since."
        undoing = self._take_back(journal, entry, undo_id)
        remark = " Cells that were edited again since stay as they are." if len(standing) < len(edits) else ""
        return f"{undoing.label}.{remark}"

    def copy(self, revision: int | None = None) -> str:
        """A new study that is this one as it was then, with its history and its finished searches until then."""
        with self.store.journal(self.study.id) as journal:
            origin = journal.origin()
            entries = journal.entries()
        changes = [entry.change for entry in entries if revision is None or entry.revision <= revision]
        left_out = entries[len(changes) :]
        until = left_out[0].change.at if left_out else float("inf")
        jobs = [
            (record, request, output)
            for record, request, output in self.store.whole_jobs(self.study.id)
            if record.status == "done" and record.created < until
        ]
        then = Notebook.of(origin).after(edit for change in changes for edit in change.edits)
        version = new_change_id()
        renamed = then.draft.as_copy()
        copying = self._signed(Change(version, then.edits_for(renamed, version), "Made this copy"))
        return self.store.add(origin, self.person.author, None, [*changes, copying], jobs)
