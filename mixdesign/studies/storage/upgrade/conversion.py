"""Converts one moment of an old study to today's table of runs, with its plans and confirmations."""

import contextlib
import hashlib
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mixdesign.design.result import restore
from mixdesign.files.readers.cells.quantities import written
from mixdesign.files.writers.run_sheet import bench_batch, weighed
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.parts import Point
from mixdesign.problem.records import REST, UNUSED, Problem
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.entries import Blends, Named
from mixdesign.studies.forms.rows import IngredientRow
from mixdesign.studies.forms.runs import REST_ID, Confirmation, Ids, Plan, Run, RunColumns, last_block
from mixdesign.studies.notebook.cells import Edit, Tables, is_present
from mixdesign.studies.notebook.layout import ONLY, Values
from mixdesign.studies.storage.upgrade.old_cells import entries_of, order_after, present_values, values_in

CONFIRMATION_RUNS = 3
SAME_BLEND = 0.01  # as a share of the batch


def _digest(*content: object) -> str:
    return hashlib.sha256(ascii(content).encode()).hexdigest()[:12]


class NameMatcher:
    """Tells which row an old name stood for. It remembers, so that it can follow a row that is renamed."""

    def __init__(self) -> None:
        self._ids: dict[str, str] = {}

    def ids_of(self, names: Sequence[str], rows: Sequence[Named]) -> dict[str, str]:
        by_key = {name_key(REST): REST_ID} | {row.key: row.id for row in rows}
        ids = {name: by_key[name_key(name)] for name in names if name_key(name) in by_key}
        typed = [name for name in names if name != UNUSED and ids.get(name) != REST_ID]
        present = [row.id for row in rows]
        remembered = [self._ids.get(name_key(name), "") for name in typed]
        still_present = [key if key in present else "" for key in remembered]
        # A new name in the place of an old one was taken for the same ingredient.
        in_place = present if len(present) == len(typed) else []
        gone = [_digest(name) for name in typed]
        for candidates in (still_present, in_place, remembered, gone):
            for name, candidate in zip(typed, candidates, strict=False):
                if candidate and name not in ids and candidate not in ids.values():
                    ids[name] = candidate
        self._ids |= {name_key(name): key for name, key in ids.items()}
        return ids


class Converter:
    """Follows an old study through its changes. `numbers` are those of the runs that the study ends with."""

    def __init__(self, tables: Tables, numbers: Mapping[str, int]) -> None:
        self.tables = tables
        self._final = numbers
        self._order: list[str] = list(tables["runs"])
        self._numbers = {row: at for at, row in enumerate(self._order, 1)}
        self._rounds = dict.fromkeys(self._order, 1)
        self._made_earlier: set[str] = set()
        self._confirming: dict[str, list[str]] = {}  # the rows that were kept vacant for each confirmation
        self._ingredients, self._factors = NameMatcher(), NameMatcher()
        self._rows: Sequence[Named] = ()
        self._factor_rows: Sequence[Named] = ()
        self._names: dict[str, str] = {}  # of all the ingredients that runs hold, by id
        self.columns: list[str] = []  # the id of the ingredient in each place of the lab's names

    def advance(self, tables: Tables, edits: Sequence[Edit], *, begins_a_round: bool) -> None:
        known = set(self._order)
        last_round = max((self._rounds[row] for row in known), default=0)
        self.tables = tables
        self._order = order_after(self._order, tables, edits)
        added = [row for row in self._order if row not in known]
        number = max((self._numbers[row] for row in known), default=0)
        for row in added:
            number = self._numbers[row] = self._final.get(row, number + 1)
            self._rounds[row] = (last_round + 1) if begins_a_round else (last_round or 1)
        if len(added) == CONFIRMATION_RUNS:
            for edit in edits:
                if edit.address.table == "confirmation":
                    self._confirming.setdefault(edit.address.row, added)

    def ingredient_ids(self, names: Sequence[str]) -> dict[str, str]:
        ids = self._ingredients.ids_of(names, self._rows)
        self._names |= {key: name for name, key in ids.items() if key != REST_ID}
        return ids

    def factor_ids(self, names: Sequence[str]) -> dict[str, str]:
        return self._factors.ids_of(names, self._factor_rows)

    def setting_ids(self, run: str) -> dict[str, str]:
        return self.factor_ids(list(entries_of(values_in(self.tables["runs"][run]), "settings")))

    def confirmation_rows(self, row: str) -> list[str]:
        if row not in self._confirming:
            first = values_in(self.tables["confirmation"][row]).get("first_run") or 0
            kept = self._order[first - 1 : first - 1 + CONFIRMATION_RUNS] if first else []
            self._confirming[row] = kept or [_digest(row, at) for at in range(CONFIRMATION_RUNS)]
        return self._confirming[row]

    def converted(self, form: Draft) -> Draft:
        """The study at this moment. `form` has the fields that need no conversion."""
        self._rows = [row for row in form.rows if not row.is_blank]
        self._factor_rows = [row for row in form.factors if not row.is_blank]
        lab = present_values(self.tables, "lab", ONLY)
        study = present_values(self.tables, "study", ONLY)
        names = lab.get("names", ())
        ids = self.ingredient_ids(names)
        self.columns = [ids.get(name, "") for name in names]
        runs = {}
        for row in self._order:
            if values := self._run_values(row, lab):
                runs[row] = self._run(row, values, lab)
        confirmations = list(self._confirmations(runs, lab, blocked=bool(form.blocks.size.strip())))
        vacant = [self._numbers[row] for row in self._order if row not in runs]
        draft = form.changed(
            runs=list(runs.values()),
            last_number=max(vacant, default=0),
            runs_unit=lab.get("unit", ""),
            simulated=lab.get("simulated", False),
            log=lab.get("log", ()),
            confirmations=confirmations,
            plans=[],
        )
        if study.get("done"):
            draft = self._with_done(draft, Blends(**study["done"]), lab)
        if study.get("chosen"):
            draft = self._with_chosen(draft, study["chosen"], has_table=bool(lab))
        return draft.changed(dropped=[IngredientRow(id=key, name=name) for key, name in self._names.items()])

    def with_todays_names(self, blends: Values) -> Values:
        """The blends to include, or a design of the user's own, under today's names."""
        renamed = {}
        for field, rows, match in (
            ("names", self._rows, self.ingredient_ids),
            ("factors", self._factor_rows, self.factor_ids),
        ):
            if old := blends.get(field):
                names = {row.id: row.name for row in rows if row.key}
                ids = match(old)
                renamed[field] = [names.get(ids.get(name, ""), name) for name in old]
        return blends | renamed

    def _run_values(self, row: str, lab: Values) -> Values:
        return present_values(self.tables, "runs", row) if lab else {}

    def _by_ingredient(self, texts: Mapping[str, str]) -> dict[str, str]:
        return {key: texts[str(at)] for at, key in enumerate(self.columns) if key and texts.get(str(at))}

    def _by_factor(self, settings: Mapping[str, str]) -> dict[str, str]:
        return {key: settings[name] for name, key in self.factor_ids(list(settings)).items() if settings[name]}

    def _run(self, row: str, values: Values, lab: Values) -> Run:
        if values.get("note") == "Made earlier":
            self._made_earlier.add(row)
        return Run(
            id=row,
            number=self._numbers[row],
            round=self._rounds[row],
            marked="made" if row in self._made_earlier else "",
            amounts=self._by_ingredient(entries_of(values, "amounts")),
            actual=self._by_ingredient(entries_of(values, "weighed")),
            batch=lab["batch"],
            settings=self._by_factor(entries_of(values, "settings")),
            values={key: text for key, text in entries_of(values, "values").items() if text},
            **{field: values[field] for field in ("block", "note", "excluded", "uses_stock") if field in values},
        )

    def _confirmations(self, runs: dict[str, Run], lab: Values, *, blocked: bool) -> Iterator[Confirmation]:
        """The one under way gets its rows among the `runs`. One whose runs had joined them gets its verdict back."""
        stored = self.tables["confirmation"] if lab else {}
        under_way = [row for row, cells in stored.items() if is_present(cells)][-1:]
        for row, cells in stored.items():
            values, rows = values_in(cells), self.confirmation_rows(row)
            if "amounts" not in values:
                continue
            if row in under_way:
                self._add_confirmation_runs(runs, rows, values, lab, blocked=blocked)
            if any(run_id in runs for run_id in rows):
                yield Confirmation(id=row, runs=tuple(rows), predictions=values.get("predictions") or {})

    def _add_confirmation_runs(
        self, runs: dict[str, Run], ids: Sequence[str], values: Values, lab: Values, *, blocked: bool
    ) -> None:
        block = last_block(list(runs.values()))
        last_round = max((run.round for run in runs.values()), default=0)
        for at, run_id in enumerate(ids):
            results = {key: text for key, text in entries_of(values, f"results/{at}").items() if text}
            on_its_sheet = values["first_run"] + at if values.get("first_run") else 0
            is_taken = any(run.number == on_its_sheet for run in runs.values())
            runs[run_id] = Run(
                id=run_id,
                number=0 if is_taken else on_its_sheet,
                round=self._rounds.get(run_id, last_round + 1),
                amounts=self._by_ingredient({str(place): text for place, text in enumerate(values["amounts"])}),
                batch=lab["batch"],
                settings=self._by_factor(values.get("settings") or {}),
                block=str(block + at + 1) if blocked else "",
                values=results,
                note="Confirmation",
                uses_stock=not results,  # they had not been deducted, and what is left must not change
            )

    def _with_done(self, draft: Draft, done: Blends, lab: Values) -> Draft:
        """The draft with the runs made earlier, unless the table has them too."""
        unit, batch = (lab["unit"], lab["batch"]) if lab else _usual_batch(draft)
        ids = self.ingredient_ids(done.names)
        unmatched = list(draft.runs)
        unnamed = max((point.block or 0 for point in done.points), default=0) + 1
        made = []
        each_run = [point for point in done.points for _ in range(point.replicates)]
        for at, point in enumerate(each_run):
            amounts = zip(done.names, weighed(np.array(point.proportions), batch), strict=True)
            settings = (setting if isinstance(setting, str) else written(setting) for setting in point.settings or ())
            run = Run(
                id=_digest("done", at),
                round=1,
                marked="made",
                amounts={ids[name]: written(amount) for name, amount in amounts if name in ids},
                batch=batch,
                settings=self._by_factor(dict(zip(done.factors, settings, strict=False))),
                block=str(last_block(draft.runs) + (point.block or unnamed)) if draft.blocks.size.strip() else "",
                note="Made earlier",
                uses_stock=False,
            )
            if twin := next((other for other in unmatched if _are_alike(run, other)), None):
                unmatched.remove(twin)
            else:
                made.append(run)
        return draft.changed(runs=[*draft.runs, *made], runs_unit=unit)

    def _with_chosen(self, draft: Draft, chosen: Values, *, has_table: bool) -> Draft:
        plan = Plan(id=_digest(chosen), **chosen)
        with contextlib.suppress(ProblemError, LookupError, TypeError):  # then its page says that it cannot be read
            problem = Problem(**plan.problem)
            ids = Ids(ingredients=self.ingredient_ids(problem.names), factors=self.factor_ids(problem.factor_names))
            columns = RunColumns(problem, ids, draft.runs_unit or bench_batch(problem)[0])
            order = plan.result.get("run_order") or restore(problem, plan.result).run_order
            points = [Point(**plan.result["points"][at] | {"replicates": 1}) for at in order]
            runs = columns.runs_of(points, last_block(draft.runs))
            first = plan.result.get("first_run", 1)
            rows = self._rows_like(runs, draft, first) if has_table else []
            # Beside a table, a first round's sheet was not waiting to be added.
            if not rows and (first > 1 or not has_table):
                rows = [_digest(plan.id, at) for at in range(len(runs))]
                draft = _with_planned(draft, runs, rows, first, has_table=has_table).changed(runs_unit=columns.unit)
            plan = plan.changed(ids=ids, runs=rows)
        return draft.changed(plans=[plan])

    def _rows_like(self, wanted: Sequence[Run], draft: Draft, first: int) -> list[str]:
        """The rows that have these runs in this order, if any do. A few may have been corrected or removed."""
        by_id = {run.id: run for run in draft.runs}
        for start in range(first - 1, len(self._order) - len(wanted) + 1):
            rows = self._order[start : start + len(wanted)]
            alike = sum(row in by_id and _are_alike(run, by_id[row]) for run, row in zip(wanted, rows, strict=True))
            if 4 * alike > 3 * len(wanted):
                return rows
        return []


def _with_planned(draft: Draft, runs: Sequence[Run], ids: Sequence[str], first: int, *, has_table: bool) -> Draft:
    """Add planned runs under the numbers of their sheet. Without a table, the runs made earlier take the others."""
    if has_table:
        first = max(first, draft.next_number)
    following = draft.last_round + 1
    planned = [run.changed(id=ids[at], number=first + at, round=following) for at, run in enumerate(runs)]
    if has_table:
        return draft.changed(runs=[*draft.runs, *planned])
    free = (number for number in itertools.count(1) if not first <= number < first + len(runs))
    return draft.changed(runs=[*(run.changed(number=next(free)) for run in draft.runs), *planned])


def _usual_batch(draft: Draft) -> tuple[str, float]:
    """Any will do for a set-up that cannot be read, since runs made earlier use no stock."""
    try:
        return bench_batch(draft.changed(runs=(), responses=(), include=None, constraints="", omit=()).to_problem())
    except ProblemError:
        return draft.measures.bench_unit, 100.0


def _are_alike(planned: Run, other: Run) -> bool:
    theirs: dict[str, Any] = other.amounts or other.actual
    try:
        gaps = [
            float(planned.amounts.get(key, 0)) / (planned.batch or 1) - float(theirs.get(key, 0)) / (other.batch or 1)
            for key in {*planned.amounts, *theirs}
        ]
    except ValueError:  # typed by hand, with a unit or a comma
        return False
    settings_agree = all(other.settings.get(key, text) == text for key, text in planned.settings.items())
    return settings_agree and max(map(abs, gaps), default=1) <= SAME_BLEND
