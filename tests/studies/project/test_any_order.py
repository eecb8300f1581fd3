"""The study's verbs in random order, against a plain record of what the lab has done."""

import contextlib
import copy
import itertools
import random
from dataclasses import dataclass, field

import pytest

from mixdesign import ProblemError
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.entries import new_row_id
from mixdesign.studies.forms.responses import ResponseForm
from mixdesign.studies.notebook.cells import new_change_id
from mixdesign.studies.project import verbs
from mixdesign.studies.project.answers import OutOfDateError
from mixdesign.studies.storage.store import Store
from tests.problems import make
from tests.stored import begin, type_in
from tests.studies.project.asking import design_for, unanswered

ACTIONS = ["rename", "add", "drop", "count", "deliver", "ask", "buy", "mark_made", "cancel", "plan", "confirm", "undo"]
ACTIONS += ["choose", "measure"] * 2
START = Draft.of(make((0, 1, 2), (0, 1, 2), (0, 1, 2), model="linear", step=0.25)).changed(
    effort="quick", constraints="A + B >= 25%", responses=[ResponseForm(key="y", name="Gloss", model="linear")]
)


@dataclass
class Record:
    names: dict = field(default_factory=lambda: dict(zip("012", "ABC", strict=True)))
    left: dict = field(default_factory=lambda: dict.fromkeys("012", 2.0))
    takes: dict = field(default_factory=dict)  # for each run, the kilograms of each ingredient
    numbers: dict = field(default_factory=dict)
    made: dict = field(default_factory=dict)  # each run's reading, which may be empty
    plans: list = field(default_factory=list)  # each as its runs

    def open_plan(self):
        runs = [run for run in (self.plans or [[]])[-1] if run in self.takes]
        return [] if any(run in self.made for run in runs) else runs

    def free(self, without=()):
        planned = [own for run, own in self.takes.items() if run not in self.made and run not in without]
        return {key: round(self.left[key] - sum(x.get(key, 0) for x in planned), 9) for key in self.names}

    def inputs(self):
        """Of a search."""
        runs = [sorted(own.items()) for run, own in self.takes.items() if run not in self.open_plan()]
        return {key: max(x, 0) for key, x in self.free(self.open_plan()).items()}, sorted(runs)

    def make(self, run, reading):
        if run not in self.made:
            self.left = {key: left - self.takes[run].get(key, 0) for key, left in self.left.items()}
        self.made[run] = reading or self.made.get(run, "")

    def deliver(self, key, amount):
        self.left[key] = max(round(self.left[key], 9), 0) + amount

    def forget(self, runs):
        self.takes = {run: own for run, own in self.takes.items() if run not in runs}
        self.plans = [plan for plan in self.plans if any(run in self.takes for run in plan)]


class Lab:
    def __init__(self, session, seed):
        self.session, self.rng, self.record = session, random.Random(seed), Record()
        self.past, self.designs, self.purchases, self.fresh = [], [], [], itertools.count(1)
        self.seen = set()  # what the random work has got to

    @property
    def project(self):
        return self.session.notebook.project

    def twice(self, verb, *arguments, **options):
        """Returns whether it did anything. The second click must not."""
        revision = self.session.study.revision
        self.session.do(lambda project: verb(project, *arguments, **options))
        after_one = self.session.study.revision
        self.session.do(lambda project: verb(project, *arguments, **options))
        assert self.session.study.revision == after_one
        return after_one > revision

    def any_ingredient(self):
        return self.rng.choice(list(self.record.names))

    def any_row(self):
        """And what it takes."""
        takes = {"0": 0.5, self.rng.choice(list(self.record.names)[1:]): 0.5}
        return [takes.get(key, 0) for key in self.project.table.columns.ids.ingredients.values()], takes

    def note_new_runs(self, amounts):
        new = [run for run in self.project.draft.runs if run.id not in self.record.takes]
        for run, takes in zip(new, amounts, strict=True):
            self.record.takes[run.id], self.record.numbers[run.id] = takes, run.number
        return [run.id for run in new]

    def rename(self):
        key = self.any_ingredient()
        self.record.names[key] = f"Oil no. {next(self.fresh)}"
        type_in(self.session, "ingredients", key, "name", self.record.names[key])

    def add(self):
        key, draft = new_row_id(), self.project.draft
        if len(draft.rows) < 5:
            self.record.names[key], self.record.left[key] = f"Wax {next(self.fresh)}", 1.0
            self.session.rewrite(
                "", draft.changed(rows=[*draft.rows, {"id": key, "name": self.record.names[key], "stock": 1}])
            )

    def drop(self):
        keys = list(self.record.names)
        if len(keys) > 3:
            key = self.rng.choice(keys[2:])
            del self.record.names[key]
            self.session.step("", lambda version: [self.session.notebook.removing("ingredients", key, version)])

    def count(self):
        key = self.any_ingredient()
        self.record.left[key] = self.rng.choice([0.5, 1, 2])
        type_in(self.session, "ingredients", key, "stock", f"{1000 * self.record.left[key]:g} g")

    def deliver(self):
        key = self.any_ingredient()
        assert self.twice(verbs.deliver, {self.record.names[key]: 0.75}, next(self.fresh))
        self.record.deliver(key, 0.75)

    def ask(self):
        inputs, key = self.record.inputs(), self.any_ingredient()
        self.purchases.append((unanswered(self.project, "advice", budget=9), inputs, key, self.record.names[key]))
        with contextlib.suppress(ProblemError):  # the shelf may be empty
            self.designs.append((*design_for(self.project), inputs, {x: key for key, x in self.record.names.items()}))

    def act_on(self, inputs, verb, *arguments):
        """An answer can be acted on if, and only if, its inputs are today's."""
        revision, stands = self.session.study.revision, inputs == self.record.inputs()
        try:
            is_done = self.twice(verb, *arguments)
        except OutOfDateError:
            assert (stands, self.session.study.revision) == (False, revision)
            self.seen.add("refused")
            return False
        assert stands or not is_done
        return is_done

    def choose(self):
        if not self.designs or self.rng.random() < 0.3:
            self.ask()
        for answer, result, inputs, ids in self.rng.sample(self.designs[-2:], min(len(self.designs), 1)):
            replaced = self.record.open_plan()
            if self.act_on(inputs, verbs.choose, answer, "I-optimal", result):
                self.record.forget(replaced)
                blends = [
                    dict(zip(result.problem.names, result.design.new.blends[at], strict=True))
                    for at in result.run_order
                ]
                self.record.plans.append(
                    self.note_new_runs([{ids[name]: x for name, x in own.items() if x} for own in blends])
                )
                self.seen.add("chosen")

    def buy(self):
        for answer, inputs, key, name in self.purchases[-1:]:
            if self.act_on(inputs, verbs.adopt, answer, {name: 1}):
                self.record.deliver(key, 1)
                self.seen.add("bought")

    def measure(self):
        for run in self.rng.sample(list(self.record.takes), min(len(self.record.takes), 1)):
            reading = str(next(self.fresh))
            self.record.make(run, reading)
            type_in(self.session, "runs", run, "values/y", reading)

    def mark_made(self):
        runs = self.rng.sample(list(self.record.takes), len(self.record.takes) // 2)
        self.twice(verbs.mark_made, runs)
        for run in runs:
            self.record.make(run, "")

    def cancel(self):
        runs = self.rng.sample(list(self.record.takes), len(self.record.takes) // 3)
        self.twice(verbs.cancel, runs)
        self.record.forget([run for run in runs if run not in self.record.made])

    def plan_runs(self, count, takes, verb, *arguments):
        is_short = any(
            count * x > self.record.free()[key] - min(self.record.left[key], 0) + 1e-9 for key, x in takes.items()
        )
        try:
            is_done = self.twice(verb, *arguments)
            assert not (is_done and is_short)
        except verbs.OverdraftError:
            assert is_short
            is_done = self.twice(verb, *arguments, anyway=True)
            self.seen.add("overdrawn")
        self.note_new_runs([takes] * count if is_done else [])

    def plan(self):
        row, takes = self.any_row()
        self.plan_runs(1, takes, verbs.add_run, row, "One more")

    def confirm(self):
        if self.project.is_measured:
            row, takes = self.any_row()
            self.plan_runs(3, takes, verbs.confirm, self.project.analysis, row)
            self.seen.add("confirmed")

    def step(self):
        action = self.rng.choice(ACTIONS)
        before, revision = copy.deepcopy(self.record), self.session.study.revision
        if action != "undo":
            getattr(self, action)()
            self.past += [before] if self.session.study.revision > revision else []
        elif self.past:
            self.session.undo(new_change_id())
            self.record = self.past.pop()
        self.check()

    def check(self):
        project, record = self.project, self.record
        ids = project.table.columns.ids.ingredients
        assert {key: name for name, key in ids.items() if key in record.names} == record.names
        found = {
            run.id: (run.number, {key: x / 1000 for key, x in zip(ids.values(), amounts, strict=True) if x})
            for run, amounts in zip(project.draft.runs, project.table.amounts.tolist(), strict=True)
        }
        assert found == {run: (record.numbers[run], takes) for run, takes in record.takes.items()}
        assert len({number for number, _ in found.values()}) == len(found)
        statuses = project.table.statuses
        assert {x.id: x.values.get("y", "") for x in project.draft.runs if statuses[x.id] == "made"} == record.made
        balances = {ids[name]: balance for name, balance in project.stock.balances.items()}
        assert {key: x.left for key, x in balances.items()} == pytest.approx({x: record.left[x] for x in record.names})
        assert {key: x.free for key, x in balances.items()} == pytest.approx(record.free())
        assert list(project.problem.constraints[0].coefficients) == [record.names["0"], record.names["1"]]


@pytest.mark.parametrize("seeds", [range(start, start + 4) for start in range(0, 12, 4)], ids=str)
def test_runs_stock_and_answers_stay_right_in_any_order(tmp_path, seeds):
    store, seen = Store(tmp_path / "studies.sqlite"), set()
    for seed in seeds:
        lab = Lab(begin(store, START, str(seed)), seed)
        for _ in range(50):
            lab.step()
        assert store.load(str(seed)).draft == lab.project.draft
        seen |= lab.seen
    assert seen == {"refused", "chosen", "bought", "overdrawn", "confirmed"}
