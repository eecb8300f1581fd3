"""Awkward studies on every page, without a browser."""

import time

import pytest

import mixdesign
from mixdesign.studies.access import REQUIRED
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.rows import IngredientRow
from mixdesign.studies.project.project import Project
from mixdesign.studies.services import services
from mixdesign.studies.storage.store import JobRecord, Store, database_path
from tests.pages import unopened
from tests.problems import make, scenario
from tests.process import MILL, OVEN
from tests.stored import begin

FREE = (0, 1, 9, 1)
STUDIES = {
    "empty": (Draft(rows=[IngredientRow()] * 3), "at least two ingredients"),
    "contradictory": (Draft.of(make((0.6, 1, 9), (0.6, 1, 9))), "minimums add up to 120 %"),
    "unlimited": (Draft.of(make((), (), ())), None),
    "empty shelf": (Draft.of(make((0, 1, 0, 1), (0, 1, 0, 1), (0, 1, 0, 1))), "(no stock)"),
    "short": (Draft.of(make((0.2, 1, 0.5, 1), FREE, FREE)), "too little stock"),
    "trace": (Draft.of(make((0.00006, 0.0001, 0.01, 900), FREE, FREE)), None),
    "fixed and absent": (Draft.of(make((0.1, 0.1, 2), (0, 0, 1), (0, 1, 0), FREE, FREE)), None),
    "choices": (Draft.of(make(FREE, FREE, FREE, choices=[{"at_most": 2}])), None),
    "contradictory choices": (Draft.of(make((0.1, 1, 9), (0.1, 1, 9), FREE, choices=[{"at_most": 1}])), "at most 1"),
    "space-filling": (Draft.of(make(FREE, FREE, FREE, max_runs=4)).changed(criteria=["spread"]), None),
    "no fixed total": (
        Draft(
            rows=[IngredientRow(name=x, lower=1, upper=2, stock=0.02) for x in "AB"],
            bounds_unit="amount",
            batch_size="",
        ),
        None,
    ),
    "phr with no base": (
        Draft(rows=[IngredientRow(name=x, upper=60) for x in "AB"], bounds_unit="phr"),
        "parts per hundred of a base",
    ),
    "factors in blocks": (Draft.of(make(FREE, FREE, factors=[OVEN, MILL], blocks={"size": 3})), None),
}
VIEWS = [("pages/designs.py", None), ("pages/results.py", None), ("pages/studies.py", None), ("pages/history.py", None)]
VIEWS += [
    ("pages/sensitivity.py", tab) for tab in ("One ingredient", "Which ingredient?", "Two at once", "What to buy")
]


def opened(script, tab=None):
    app = unopened(script)
    app.query_params["study"], app.session_state["last-tab-stock"] = "s", tab
    return app.run()


@pytest.mark.parametrize("name", STUDIES)
def test_every_page_copes_and_changes_nothing(name):
    draft, complaint = STUDIES[name]
    store = Store(database_path())
    begin(store, draft)
    errors = [error.value for error in opened("app.py").error]
    assert [complaint in error for error in errors] == ([True] if complaint else [])
    assert [view for view in VIEWS if opened(*view).exception] == []
    assert store.load("s").revision == 1


def test_every_page_shows_only_the_door_to_someone_signed_out():
    begin(Store(database_path()), STUDIES["trace"][0])
    for script in ("app.py", *dict(VIEWS)):
        app = unopened(script)
        app.query_params["study"] = "s"
        app.secrets = {"auth": dict.fromkeys(REQUIRED, "x" * 40), "access": {"allowed": ["lab.example"]}}
        app.run()
        assert [text.value for text in app.markdown] == ["Sign in to see your team's studies."]
        assert ([button.label for button in app.button], len(app.get("bidi_component"))) == (["Sign in"], 0)


def test_sign_in_that_is_demanded_but_missing_lets_nobody_in(monkeypatch, caplog):
    begin(Store(database_path()), STUDIES["trace"][0])
    monkeypatch.setenv("MIXDESIGN_SIGN_IN", "gone.toml")
    for script in ("app.py", *dict(VIEWS)):
        app = opened(script)
        assert "nobody is let in" in app.error[0].value
        assert [*app.button, *app.get("bidi_component")] == []
    assert "sign-in settings lack" in caplog.text


def test_a_link_into_a_damaged_database_says_so():
    database_path().parent.mkdir()
    database_path().write_bytes(b"?" * 9000)
    assert "cannot be opened. The studies database is damaged" in opened("app.py").warning[0].value


def test_a_sweep_that_lost_its_cluster_says_why():
    store, problem = Store(database_path()), scenario("2.1")
    begin(store, Draft.of(problem))
    options = {"ingredient": "x1", "to": 3, "by": 0.5, "effort": "quick"}
    output = mixdesign.sweep(problem, **options).to_dict() | {"stopped": True, "failure": "The scheduler was lost."}
    request = {"problem": problem.to_dict(), "options": options}
    store.save_job(JobRecord("lost", "s", "sweep", "done", "", 1.0), request, output)
    app = opened("pages/sensitivity.py")
    assert app.warning[0].value == "The scheduler was lost."
    assert app.get("plotly_chart")


REMEDIES = {
    "Weigh to the nearest": Draft.of(make((0.1, 0.12, 9), FREE, FREE, step=0.1)),
    "Weigh to the nearest 250 g": Draft.of(make(FREE, FREE, FREE)).changed(weigh_to="300"),
    "per run": Draft.of(make((0.2, 1, 0.5, 1), FREE, FREE, step=0.01, stated_in="amount")),
    "Add that to the stock": Draft.of(make((0.2, 1, 0.5, 1), FREE, FREE, reserve=0.1)),
    "Use the flexible model": Draft.of(make((), (), (), max_runs=5)),
    "Allow 6 runs": Draft.of(make((), (), (), max_runs=5)),
    "Use the automatic method": Draft.of(make(FREE, FREE, FREE, require={"replicates": 2})).changed(method="vnd"),
}
SHORTAGES = ("per run", "Add that to the stock")


@pytest.mark.parametrize("label", REMEDIES)
def test_one_click_on_a_remedy_leads_to_a_design(label):
    begin(store := Store(database_path()), before := REMEDIES[label])
    services().compiled.wait()
    app = opened("app.py")
    next(button for button in app.button if label in button.label).click().run()
    draft = store.load("s").draft
    # A remedy for a short stock is for the recommended design, and the classical one may still need more.
    said = [each.value for each in app.info if label not in SHORTAGES or "Otherwise Find designs" not in each.value]
    assert (len(app.error), said, len(app.exception)) == (0, [], 0)
    problem = Project(draft).planning_problem if label in SHORTAGES else Project(draft).design_problem
    assert mixdesign.solve(problem, effort="quick").design.estimable
    bounds = [
        [(x.lower, x.upper) for x in each.changed(weigh_to="").to_problem().ingredients] for each in (before, draft)
    ]
    assert bounds[0] == bounds[1]


def test_a_search_that_waits_for_the_compiler_says_so():
    begin(Store(database_path()), STUDIES["trace"][0])
    compiled = services().compiled
    compiled.wait()
    compiled.clear()
    app = opened("pages/designs.py")
    next(button for button in app.button if button.label == "Find designs").click().run()
    said = [each.proto.text for each in app.get("progress")]
    services().queue.stop(services().queue.active("s")[0])
    assert "Compiling for this computer" in said[0]


def test_searching_works_when_nothing_can_be_saved():
    database_path().mkdir(parents=True)
    services().compiled.wait()
    app = unopened("pages/designs.py").run()
    next(button for button in app.button if button.label == "Find designs").click().run()
    while app.get("progress"):
        time.sleep(0.2)
        app.run()
    said = " ".join(each.value for each in (*app.error, *app.warning))
    assert "Your changes are not saved" in said
    assert "This result could not be saved" in said
    assert app.metric[0].value == "15"
