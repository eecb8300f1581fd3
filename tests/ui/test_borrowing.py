"""Borrowing from a table, updating, learning and dating runs, on the pages and without a browser."""

import datetime

from mixdesign.studies.project import borrowing
from mixdesign.studies.project.project import Project
from mixdesign.studies.storage.store import Store, database_path
from tests.pages import drawn, opened_on, text_of
from tests.stored import begin, bread_study, type_in

BREAD = bread_study()
ROLLS = BREAD.changed(name="Rolls", runs=())
TABLE = "Wheat,Rye,Oats,Taste\n" + "".join(
    f"{80 - 5 * at},{at * at % 17},{20 + 5 * at - at * at % 17},{5 + at / 7:.2f}\n" for at in range(8)
)


def stored(app):
    study = app.query_params["study"]
    return Store(database_path()).load(study if isinstance(study, str) else study[0]).draft


def with_open_fold(app, key, tab=None):
    app.session_state[key] = True
    return drawn(app, tab)


def click(app, label, fold, tab=None):
    next(button for button in app.button if button.label == label).click()
    return with_open_fold(app, fold, tab)


def paste(app, table):
    next(area for area in app.text_area if "borrow-file" in area.key).set_value(table)
    return with_open_fold(app, "borrowing")


def test_a_pasted_table_is_matched_and_borrowed_and_one_with_nothing_in_common_is_not():
    app = paste(with_open_fold(opened_on(ROLLS), "borrowing"), TABLE.replace("Wheat,Rye", "Sand,Lime"))
    assert "no ingredient in common" in text_of(app)
    assert next(button for button in app.button if button.label == "Borrow these runs").disabled
    assert "8 runs, with Taste. Those runs are taken to hold no Spelt" in text_of(paste(app, TABLE))
    click(app, "Borrow these runs", "borrowing")
    assert len(Project(stored(app)).analysis.fits["Taste"].related[0].observed.y) == 8


def test_an_update_is_offered_only_once_the_other_study_has_changed():
    source = begin(store := Store(database_path()), BREAD, "source")
    draft = borrowing.borrow(Project(ROLLS), borrowing.as_borrowed(BREAD, "source")).draft
    app = with_open_fold(opened_on(draft), "borrowing")
    assert "has changed since it was borrowed" not in text_of(app)
    type_in(source, "runs", "0", "excluded", True)
    assert "has changed since it was borrowed. It now has 14 measured runs" in text_of(with_open_fold(app, "borrowing"))
    click(app, "Update the borrowed runs", "borrowing")
    store.delete("source", "")
    assert "no longer on this server" in text_of(with_open_fold(app, "borrowing"))
    assert Project(stored(app)).measurements.borrowed[0].run_count == 14


def test_one_response_is_set_to_learn_from_another():
    app = with_open_fold(opened_on(BREAD, "pages/results.py", "Fit"), "learning", "Fit")
    next(field for field in app.multiselect if field.label == "Taste learns from").set_value(["volume"])
    with_open_fold(app, "learning", "Fit")
    assert stored(app).responses[1].learns_from == ("volume",)


def test_the_bench_asks_for_the_date_of_runs_that_await_a_reading():
    runs = [run.changed(values={"volume": "2500"}) for run in BREAD.runs[:2]]
    draft = BREAD.changed(runs=runs, responses=[BREAD.responses[0], BREAD.responses[1].changed(read_after="2 days")])
    app = opened_on(draft, "pages/results.py", "At the bench")
    assert app.date_input[0].label == "When did you make runs 1 and 2?"
    app.date_input[0].set_value(datetime.date(2025, 3, 1))
    next(button for button in drawn(app, "At the bench").button if button.label == "Set the date").click()
    assert "2 readings to take now" in text_of(drawn(app, "At the bench"))
    assert "03 Mar 2025" in text_of(app)
