"""Awkward measurements on every tab of the Results page, without a browser."""

import numpy as np
import pytest

from mixdesign.analysis.models.flexible import learning
from mixdesign.analysis.models.flexible.fitting import fit_process
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.responses import ResponseForm
from mixdesign.studies.session import Person, StudySession
from mixdesign.studies.storage.store import Store, database_path
from mixdesign.ui.results.tabs import TABS
from tests.pages import unopened
from tests.problems import make
from tests.stored import begin, type_in, with_runs


def study(ingredients, values, fixed=(), **form):
    problem, rng = make(*[()] * ingredients, *[(x, x) for x in fixed]), np.random.default_rng(0)
    blends = [[*rng.dirichlet([1] * ingredients) * (1 - sum(fixed)), *fixed] for _ in values]
    response = ResponseForm(**{"key": "y", "name": "Gloss", "goal": "maximise"} | form)
    readings = [{"y": str(value)} if value != "" else {} for value in values]
    return with_runs(Draft.of(problem).changed(responses=[response]), blends, readings)


def card(app):
    return "".join(each.proto.body for each in app.get("html") if 'class="blend"' in each.proto.body)


STUDIES = {
    "nothing measured": (study(3, [""] * 4), "Nothing is measured yet"),
    "one run": (study(3, [1, "", "failed"]), "cannot be estimated"),
    "saturated": (study(3, range(6), model="quadratic"), "as many terms as there are runs"),
    "constant": (study(3, [2] * 8), "nothing to model"),
    "a typo": (study(3, [1, 2, "3x4", 4]), "Gloss in run 3"),
    "limits crossed": (study(3, range(8), low="5", high="2"), "must be below its high"),
    "out of reach": (study(3, range(8), goal="within", low="500"), "No blend was found"),
    "two ingredients": (study(2, range(1, 8), transform="inverse"), "The best blend"),
    "five and a fixed one": (study(5, range(20), fixed=[0.1]), "And 1 fixed ingredient"),
    "pass or fail": (study(3, ["pass", "fail", "PASS", "no", "1", ""], kind="pass_fail"), "The best blend"),
}


@pytest.mark.parametrize("name", STUDIES)
def test_every_tab_copes_and_changes_nothing(name):
    draft, expected = STUDIES[name]
    store, said = Store(database_path()), []
    begin(store, draft)
    for tab in TABS:
        app = unopened()
        app.switch_page("pages/results.py")
        app.query_params["study"], app.session_state["last-tab-results"] = "s", tab
        assert not app.run().exception
        said += [each.value.replace("\\", "") for each in (*app.error, *app.warning, *app.info, *app.success)]
        said.append(card(app))
    assert expected in " ".join(said)
    assert store.load("s").revision == 1


def opened(draft, tab):
    store = Store(database_path())
    begin(store, draft)
    app = unopened("pages/results.py")
    app.query_params["study"], app.session_state["last-tab-results"] = "s", tab
    assert not app.run().exception
    return app, store


def test_typing_measurements_and_goals_costs_no_fit(monkeypatch):
    fitted = []
    monkeypatch.setattr(learning, "fit_process", lambda *given: fitted.append(1) or fit_process(*given))
    app, store = opened(study(3, [11, 13, 12, 17, 15, 19]), "Enter")
    assert not fitted
    app.session_state["next-tab"] = "Best blend"
    app.run()
    type_in(StudySession.open(store, Person(), "s"), "responses", "y", "high", "30")
    app.session_state["next-tab"] = "Best blend"
    assert "Maximise" in card(app.run())
    assert len(fitted) == 1


@pytest.mark.parametrize("ingredients", [3, 5])
def test_every_run_still_counts_when_an_ingredient_is_dropped_or_added(ingredients):
    draft = study(4, range(9))
    app, store = opened(draft.changed(rows=Draft.of(make(*[()] * ingredients)).rows), "Best blend")
    assert (not app.error, "The best blend" in card(app)) == (True, True)
    assert f"<td>{'ABCDE'[max(ingredients - 1, 3)]}</td>" not in card(app)
    assert store.load("s").draft.runs == draft.runs


def test_only_the_responses_on_the_page_are_fitted_and_one_that_is_refused_leaves_the_others(monkeypatch):
    fitted = []
    monkeypatch.setattr(learning, "fit_process", lambda *given: fitted.append(1) or fit_process(*given))
    draft, names = study(3, range(7)), "uvwxyz"
    forms = [ResponseForm(key=name, name=name) for name in names]
    forms[1] = forms[1].changed(terms=["A*Z"])
    runs = [run.changed(values={name: str(ord(name) + at**2) for name in names}) for at, run in enumerate(draft.runs)]
    app, _ = opened(draft.changed(responses=forms, runs=runs), "Fit")
    assert [each.value for each in app.markdown if each.value.startswith("####")] == ["#### u", "#### w", "#### x"]
    assert "v has no term" in app.error[0].value
    assert len(fitted) == 3
