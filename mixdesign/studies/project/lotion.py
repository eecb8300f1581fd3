"""A worked reformulation with a control. Its measurements are simulated, and no lotion was mixed."""

from mixdesign.examples import FOLDER, examples
from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.source import open_source
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.project import verbs
from mixdesign.studies.project.importing import read_past_runs
from mixdesign.studies.project.project import Project

NAME = "Lotion without D5, with simulated measurements"


def simulated_lotion() -> Draft:
    """After a design of 20 runs and 10 next runs, with the control on each day."""
    project = Project(Draft.new(examples()["Lotion without D5 (made up)"]).changed(name=NAME, simulated=True))
    past = read_past_runs(project, open_source(FOLDER / "lotion-runs.csv"), Schema())
    return verbs.record(project, past, uses_stock=True).draft
