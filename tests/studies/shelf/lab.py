"""A lab with one scarce material, and studies that share it."""

from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.responses import ResponseForm
from mixdesign.studies.project import sharing, verbs
from mixdesign.studies.shelf.records import Material, ShelfEntry
from mixdesign.studies.storage.store import Store, database_path, new_id
from tests.problems import make
from tests.stored import begin

GUM = Material("gum", "Gum", "g", "A supplier", 0.02, 500)


def lab(grams=150):
    store = Store(database_path())
    with store.shelf(write=True) as shelf:
        shelf.save(GUM)
    if grams:
        enter(store, "count", grams)
    return store


def enter(store, kind, amount, lot=""):
    with store.shelf(write=True) as shelf:
        origin = new_id()
        shelf.enter([ShelfEntry(GUM.id, kind, amount, lot)], origin, "")
        return shelf.made_by(origin)[0]


def holding(store):
    with store.shelf() as shelf:
        return shelf.holding(GUM)


def take_gum(session):
    session.do(lambda project: sharing.take_from_shelf(project, {"0": holding(session.store)}))


def study(store, study_id, author=""):
    """Its first ingredient is the gum, of which a run takes 10 to 100 g."""
    problem = make((0.01, 0.1), (), (), model="linear", step=0.01, max_runs=6)
    draft = Draft.of(problem).changed(name=study_id, effort="quick", responses=[ResponseForm(key="y", name="Gloss")])
    session = begin(store, draft, study_id, author)
    take_gum(session)
    return session


def plan(session, grams, other=0.5):
    """Returns the run."""
    row = [grams / 1000, other, 1 - other - grams / 1000]
    session.do(lambda project: verbs.add_run(project, row, "", anyway=True))
    return session.notebook.draft.runs[-1]
