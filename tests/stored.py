"""Studies in a database, and people who work on them."""

import numpy as np

from mixdesign.examples import examples
from mixdesign.problem.parts import Point
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.responses import ResponseForm
from mixdesign.studies.notebook.cells import Address
from mixdesign.studies.session import Person, StudySession


def begin(store, draft, study_id="s", author=""):
    tab = StudySession.new(store, Person(author), draft, study_id)
    tab.save()
    assert not tab.save_error
    return tab


def opened(store, study_id="s", author=""):
    return StudySession.open(store, Person(author), study_id)


def type_in(tab, table, row, column, value):
    tab.step("", lambda version: [tab.notebook.writing(Address(table, row, column), value, version)])


def rename(store, name, study_id="s", author=""):
    type_in(opened(store, study_id, author), "study", "0", "name", name)


def with_runs(draft, blends, values):
    columns = draft.columns_for(draft.changed(responses=()).to_problem())
    runs = [columns.run_of(Point(proportions=x), round=1, values=own) for x, own in zip(blends, values, strict=True)]
    return draft.changed(runs=[*draft.runs, *runs], runs_unit=columns.unit)


def grams(*amounts):
    """Of the first ingredients, by their ids."""
    return {str(at): str(amount) for at, amount in enumerate(amounts)}


CORNERS = [(0.8, 0, 0.2), (0.3, 0.5, 0.2), (0.3, 0, 0.7)]

EDGES = [(0.55, 0.25, 0.2), (0.55, 0, 0.45), (0.3, 0.25, 0.45)]

INSIDE = [(0.47, 0.17, 0.36), (0.64, 0.08, 0.28), (0.38, 0.34, 0.28)]


def bread_study() -> Draft:
    problem, rng = examples()["Bread flours"].with_stock({"Wheat": 12, "Spelt": 7.5}), np.random.default_rng(1)
    blends = rng.permutation([*CORNERS, *EDGES, *INSIDE, *CORNERS[:2], *EDGES, INSIDE[0]])
    wheat, rye, spelt = blends.T
    volume = 2900 * wheat + 1500 * rye + 2300 * spelt + 900 * wheat * spelt + rng.normal(0, 35, len(blends))
    taste = 5 * wheat + 4 * rye + 5.5 * spelt + 9 * wheat * rye + 7 * rye * spelt + rng.normal(0, 0.12, len(blends))
    values = [{"volume": f"{size:.0f}", "taste": f"{score:.1f}"} for size, score in zip(volume, taste, strict=True)]
    responses = [
        ResponseForm(key="volume", name="Loaf volume", unit="mL", goal="maximise", low="2300", high="2800"),
        ResponseForm(key="taste", name="Taste", unit="points", goal="maximise", low="5.5", high="7"),
    ]
    draft = Draft.of(problem).changed(name="Bread flours, simulated measurements", responses=responses, simulated=True)
    return with_runs(draft, blends.tolist(), values)
