"""What the pages do with an answer whose inputs have changed, without a browser."""

import pytest

from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.project.stock import with_count
from mixdesign.studies.services import services
from mixdesign.studies.storage.store import JobRecord, Store, database_path
from tests.pages import unopened
from tests.problems import make
from tests.stored import begin, bread_study, type_in
from tests.studies.project.asking import answered

SHORT = Draft.of(make((0, 1, 1, 2), (0, 1, 3, 1), (0, 1, 3, 1), model="linear", step=0.25, max_runs=9))
NO_WHEAT = with_count(bread_study(), "0", "0")
CASES = {
    "design": (SHORT, {}, "designs", None, "Choose"),
    "advice": (SHORT, {"budget": 4}, "sensitivity", "What to buy", "Add it to the stock"),
    "sweep": (
        SHORT,
        {"ingredient": "A", "to": 3, "by": 1},
        "sensitivity",
        "One ingredient",
        "Adopt this stock",
    ),
    "next-advice": (NO_WHEAT, {"budget": 20, "runs": 2}, "sensitivity", "What to buy", "Add it to the stock"),
    "next": (bread_study(), {"runs": 2}, "results", "Next runs", "Add them to the table"),
}


class Page:
    """Of a study that has an answer of this kind."""

    def __init__(self, kind):
        draft, asked, page, self._open, self._action = CASES[kind]
        services().compiled.wait()
        self.session = begin(store := Store(database_path()), draft.changed(effort="quick"))
        answer = answered(self.session.notebook.project, kind, **asked)
        store.save_job(JobRecord(answer.id, "s", kind, "done", "", 1.0), answer.request, answer.output)
        self.app = unopened(f"pages/{page}.py")
        self.app.query_params["study"] = "s"
        self.run()

    def run(self):
        if self._open:
            self.app.session_state["next-tab"] = self._open
        assert not self.app.run().exception
        self.session.sync()

    @property
    def actions(self):
        return [button for button in self.app.button if button.label == self._action]

    @property
    def warnings(self):
        return " ".join(each.value for each in self.app.warning)


@pytest.mark.parametrize("kind", CASES)
def test_an_answer_says_what_changed_and_a_click_from_before_does_nothing(kind):
    page = Page(kind)
    assert ("out of date" in page.warnings, page.actions[0].disabled) == (False, False)
    page.actions[0].click()
    type_in(page.session, "ingredients", "1", "upper", "45")  # a colleague, just before the click arrives
    revision = page.session.study.revision
    page.run()
    assert "out of date: the bounds of" in page.warnings
    assert (all(button.disabled for button in page.actions), page.session.study.revision) == (True, revision)
    assert [button for button in page.app.button if button.label in ("Search again", "Work it out again")]


@pytest.mark.parametrize("kind", CASES)
def test_an_answer_stands_through_a_new_name_and_is_acted_on_once(kind):
    page = Page(kind)
    type_in(page.session, "ingredients", "0", "name", "Oats")
    page.run()
    before = page.session.notebook.project.stock.free["Oats"]
    button = page.actions[0]
    for _ in range(2):
        button.click()
        page.run()
    assert (page.session.study.revision, page.session.notebook.project.stock.free["Oats"] != before) == (3, True)


def test_a_changed_budget_outdates_the_advice():
    page = Page("advice")
    next(field for field in page.app.text_input if field.label == "Budget").set_value("70")
    page.run()
    assert ("you have changed the question" in page.warnings, page.actions[0].disabled) == (True, True)
