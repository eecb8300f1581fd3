import datetime
import json
import threading

import numpy as np
import pytest

from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.source import Source
from mixdesign.files.writers.run_sheet import run_sheet, run_sheet_csv
from mixdesign.problem.errors import ProblemError
from mixdesign.studies.project import decisions, sharing, verbs
from mixdesign.studies.project.importing import read_past_runs
from mixdesign.studies.project.lots import lot_shifts
from mixdesign.studies.project.project import Project
from mixdesign.studies.shelf import orders, typed
from mixdesign.studies.storage.export import export_study, read_export
from mixdesign.studies.storage.store import Store, new_id
from mixdesign.ui.live.messages import Typing
from tests.stored import begin, opened, type_in, with_runs
from tests.studies.project.asking import design_for
from tests.studies.shelf.lab import GUM, enter, holding, lab, plan, study, take_gum


def free(session):
    session.sync()
    return session.notebook.project.problem.ingredients[0].stock


def test_of_two_who_choose_at_once_the_second_is_told_who_holds_what():
    store, refusals = lab(), []
    sessions = [study(store, name, f"{name}@example.org") for name in "ab"]
    designs = [design_for(session.notebook.project) for session in sessions]

    def choose(at, anyway=False):
        try:
            sessions[at].do(lambda project: verbs.choose(project, designs[at][0], "I", designs[at][1], anyway=anyway))
        except verbs.OverdraftError as refusal:
            refusals.append((at, str(refusal)))

    threads = [threading.Thread(target=choose, args=[at]) for at in range(2)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    ((second, words),), first = refusals, "ab"[1 - refusals[0][0]]
    assert f"The study '{first}' ({first}@example.org) holds 150 g of A." in words
    assert (holding(store).held, free(sessions[second])) == (150, 0)
    choose(second, anyway=True)
    assert holding(store).is_short


def test_a_low_count_warns_those_who_hold_it_and_deleting_frees_only_what_is_planned():
    store = lab()
    first, second = study(store, "a"), study(store, "b")
    type_in(first, "runs", plan(first, 40).id, "actual/0", "42")
    plan(first, 60), plan(second, 30)
    assert (holding(store).on_hand, free(second)) == (108, 0.018)
    enter(store, "count", 70)
    second.sync()
    assert second.notebook.project.stock.shortfall().values["short"] == {"A": pytest.approx(0.02)}
    store.delete("a", "")
    assert (holding(store).on_hand, free(second), second.notebook.project.stock.shortfall()) == (70, 0.04, None)


def test_runs_from_before_the_shelf_take_nothing_and_leaving_it_gives_nothing_back():
    store = lab()
    session = study(store, "a")
    type_in(session, "runs", plan(session, 40).id, "values/y", "7")
    session.do(lambda project: sharing.leave_shelf(project, "0"))
    type_in(session, "runs", plan(session, 10).id, "values/y", "7")
    assert (holding(store).on_hand, free(session)) == (110, 0.1)
    take_gum(session)
    assert (holding(store).on_hand, free(session)) == (110, 0.11)


def test_a_study_that_begins_with_made_runs_deducts_none_of_them():
    session = study(lab(), "a")
    type_in(session, "runs", plan(session, 40).id, "values/y", "7")
    type_in(begin(session.store, session.notebook.draft, "b"), "study", "0", "name", "Another")
    assert holding(session.store).on_hand == 110


def test_an_export_opens_on_a_server_without_that_shelf(tmp_path):
    session = study(lab(), "a")
    type_in(session, "runs", plan(session, 40).id, "values/y", "7")
    exported, elsewhere = json.loads(json.dumps(export_study(session.store, "a"))), Store(tmp_path / "other.sqlite")
    item = opened(elsewhere, read_export(exported).add_to(elsewhere)).notebook.project.problem.ingredients[0]
    assert (item.stock, item.price, item.pack) == (0.11, 20, 0.5)


def test_the_shelfs_figures_cannot_be_typed_over_in_a_study():
    session = study(lab(), "a")
    typing = Typing(
        id="x", study="a", kind="edit", edits=[{"address": ["ingredients", "0", "stock"], "seen": [], "value": "9"}]
    )
    with pytest.raises(ProblemError, match="comes from the shelf"):
        typing.change(session.notebook)


def test_lots_go_oldest_first_onto_the_sheet_and_into_the_runs_and_an_expired_one_is_not_free():
    store, today = lab(0), datetime.date.today()
    for lot, grams, days in (("new", 400, 200), ("old", 50, 30), ("stale", 900, -1)):
        enter(store, "delivery", grams, lot)
        with store.shelf(write=True) as shelf:
            shelf.note_lot(GUM.id, lot, today + datetime.timedelta(days))
    session = study(store, "a")
    assert free(session) == 0.45
    answer, design = design_for(session.notebook.project)
    session.do(lambda project: verbs.choose(project, answer, "I", design))
    result = decisions.result_of(session.notebook.project, session.notebook.draft.plans[0])
    sheet, before = run_sheet(result), 0
    for row in sheet.rows:
        lots = ["old"] if before + row[2] <= 50 else ["old", "new"] if before < 50 else ["new"]
        assert row[-1] == f"A: {' + '.join(lots)}"
        before += row[2]
    filled = run_sheet_csv(result).decode("utf-8-sig").replace(",,A: ", ",7,A: ").encode()
    session.do(
        lambda x: verbs.record(x, read_past_runs(x, Source("s.csv", filled), Schema(option=None)), uses_stock=True)
    )
    assert [f"A: {run.lots['0']}" for run in session.notebook.draft.runs] == [row[-1] for row in sheet.rows]
    assert {lot.name: lot.amount for lot in holding(store).lots} == {"stale": 900, "old": 0, "new": 450 - before}
    assert (session.notebook.draft.factors, len(session.notebook.draft.responses)) == ((), 1)


def test_a_lot_that_is_gone_leaves_the_sheet_and_a_typed_lot_is_the_one_deducted():
    store = lab(0)
    enter(store, "delivery", 100, "one"), enter(store, "delivery", 100, "two"), enter(store, "delivery", 100, "three")
    session = study(store, "a")
    run = plan(session, 30)
    enter(store, "count", 0, "one")
    session.sync()
    assert session.notebook.draft.lots_line(run) == "A: two"
    type_in(session, "runs", run.id, "values/y", "7")
    type_in(session, "runs", run.id, "lots/0", "three")
    assert [lot.amount for lot in holding(store).lots] == [0, 100, 70]


@pytest.mark.parametrize(("shift", "bend", "is_said"), [(4, 0, True), (0, 0, False), (0, 60, False)])
def test_a_shift_with_a_new_lot_is_said_and_can_be_allowed_for(shift, bend, is_said):
    rng, is_new = np.random.default_rng(0), np.arange(20) >= 12
    # The second round is near the middle, so that a curved response looks like a shift.
    other, gum = np.where(is_new, rng.uniform(0.4, 0.5, 20), rng.uniform(0.05, 0.85, 20)), rng.uniform(0.01, 0.1, 20)
    values = 20 + 10 * other - bend * (other - 0.45) ** 2 + shift * is_new + rng.normal(0, 0.4, 20)
    blends = np.column_stack([gum, other, 1 - gum - other]).round(3).tolist()
    draft = with_runs(study(lab(), "a").notebook.draft, blends, [{"y": f"{x:.2f}"} for x in values])
    project = Project(
        draft.changed(runs=[x.changed(lots={"0": f"L{y}"}) for x, y in zip(draft.runs, is_new, strict=True)])
    )
    assert [(x.code, x.values["responses"]) for x in lot_shifts(project)] == (
        [("lot-shift", ["Gloss"])] if is_said else []
    )
    if is_said:
        allowed = Project(verbs.remedy(project, lot_shifts(project)[0].remedies[0]).draft)
        assert (lot_shifts(allowed), allowed.analysis.fits["Gloss"].r2_unseen > 0.9, allowed.problem.factors) == (
            [],
            True,
            (),
        )


def test_an_order_is_placed_once_and_received_in_parts():
    store = lab()
    with store.shelf(write=True) as shelf:
        shelf.set_currency("EUR")
        for _ in range(2):
            orders.place(shelf, {GUM.id: 1000}, "Because.", "advice", "ann@example.org")
        shelf.save(GUM._replace(price=9))
        orders.receive(shelf, 1, {GUM.id: orders.Receipt(400, "L1")}, new_id(), "")
        placed = orders.placed(shelf, 1)
        assert (shelf.open_orders(), shelf.holding(GUM).on_order, shelf.holding(GUM).on_hand) == ([1], 600, 550)
        assert placed.order.as_table().as_text()[0] == ["Gum", "A supplier", "2 × 500 g", "1000", "g", "0.02", "20.00"]
        assert placed.order.as_table().header[-1] == "Total (EUR)"
        orders.cancel(shelf, placed, "")
        assert (shelf.open_orders(), shelf.holding(GUM).on_order, shelf.holding(GUM).on_hand) == ([], 0, 550)


@pytest.mark.parametrize(("text", "cause"), [("2 L", "density"), ("-5", "negative"), ("3 cups", "no unit")])
def test_a_wrong_amount_names_its_cause(text, cause):
    with pytest.raises(ProblemError, match=cause):
        typed.amount_of(GUM, text)


def test_a_material_is_neither_doubled_nor_given_another_unit():
    with lab().shelf(write=True) as shelf:
        for material, cause in (
            (GUM._replace(id="2", name=" gum"), "already"),
            (GUM._replace(unit="kg"), "cannot change"),
        ):
            with pytest.raises(ProblemError, match=cause):
                shelf.save(material)
