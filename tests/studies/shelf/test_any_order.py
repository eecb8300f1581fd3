"""Several users do anything to several studies and to the shelf. A plain recount must always agree."""

import json
import random
from dataclasses import dataclass, field
from unittest import mock

import pytest

from mixdesign.problem.errors import ProblemError
from mixdesign.studies.project import verbs
from mixdesign.studies.storage import backup
from mixdesign.studies.storage.export import export_study, read_export
from mixdesign.studies.storage.journal import Journal
from mixdesign.studies.storage.store import Store, new_id
from tests.stored import opened, type_in
from tests.studies.shelf.lab import enter, holding, lab, plan, study


class Killed(BaseException):
    pass


@dataclass
class Books:
    """The lab's own notes, kept without the shelf's code."""

    store: Store
    studies: list = field(default_factory=list)
    entries: list = field(default_factory=list)  # each with the runs that were made by then
    inherited: set = field(default_factory=set)

    def runs(self, made):
        found = {}
        for key in self.studies:
            session = opened(self.store, key)
            for run in session.notebook.draft.runs:
                if (run.status() != "planned") == made and (made or not session.study.deleted):
                    found[key, run.id] = float(run.as_weighed["0"])
        return found

    def on_hand(self):
        grams, seen = 0, set()
        for entry, made in self.entries:
            if entry.kind == "count":
                grams, seen = entry.amount, made
            else:
                grams += entry.amount if entry.kind == "delivery" else -entry.amount
        return grams - sum(x for run, x in self.runs(True).items() if run not in seen | self.inherited)

    def held(self):
        return sum(grams for _, grams in {(run, x) for (_, run), x in self.runs(False).items()})

    def add_copy(self, key):
        self.studies.append(key)
        self.inherited |= {run for run in self.runs(True) if run[0] == key}


def edit(rng, session):
    run = rng.choice([*session.notebook.draft.runs, None])
    action = rng.choice(["measure", "measure", "weigh", "blank", "cancel", "undo", "undo"]) if run else "plan"
    if action == "plan" or rng.random() < 0.25:
        plan(session, rng.randrange(10, 100, 10), rng.randrange(10, 80) / 100)
    elif action in ("measure", "blank"):
        type_in(session, "runs", run.id, "values/y", "7" if action == "measure" else "")
    elif action == "weigh":
        type_in(session, "runs", run.id, "actual/0", str(rng.randrange(10, 100)))
    elif action == "cancel":
        session.do(lambda project: verbs.cancel(project, [run.id]))
    else:
        try:
            session.undo(new_id())
        except ProblemError:  # nothing is left to undo
            return


def step(rng, books):
    store, key = books.store, rng.choice(books.studies)
    session, action = opened(store, key, rng.choice(["ann@example.org", "bo@example.org"])), rng.random()
    if action < 0.58:
        edit(rng, session)
    elif action < 0.64:  # after the edit is written, and before the shelf is
        with mock.patch.object(Journal, "post_uses", side_effect=Killed), pytest.raises(Killed):
            plan(session, 50, rng.random() / 2)
    elif action < 0.8:
        kind = rng.choice(["count", "delivery", "use"])
        books.entries.append((enter(store, kind, rng.randrange(1, 400)), set(books.runs(True))))
    elif action < 0.86 and books.entries:
        with store.shelf(write=True) as shelf:
            shelf.undo(books.entries.pop(rng.randrange(len(books.entries)))[0], "")
    elif action < 0.93:
        store.undelete(key) if session.study.deleted else store.delete(key, "")
    elif len(books.studies) < 5:
        exported = json.loads(json.dumps(export_study(store, key)))
        books.add_copy(session.copy() if rng.random() < 0.5 else read_export(exported).add_to(store))


@pytest.mark.parametrize("seed", range(4))
def test_on_hand_and_held_equal_a_plain_recount(seed, tmp_path):
    rng, books = random.Random(seed), Books(lab(0))
    books.studies = [study(books.store, name).study.id for name in "ab"]
    for _ in range(70):
        step(rng, books)
        found = holding(books.store)
        assert (found.on_hand, found.held) == pytest.approx((books.on_hand(), books.held()))
    assert books.runs(True)
    backup.back_up(books.store, tmp_path / "backup.sqlite")
    enter(books.store, "delivery", 1)
    with (tmp_path / "backup.sqlite").open("rb") as file:
        backup.restore(books.store, file)
    assert holding(books.store) == found
