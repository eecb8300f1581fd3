"""Before a verdict blames the measurements, it looks for a column that explains them."""

import numpy as np
import pandas as pd
import pytest

import mixdesign
from mixdesign.problem.notes import remedies_of
from mixdesign.studies.project import matching, verbs
from mixdesign.studies.project.importing import read_past_runs, study_of
from mixdesign.studies.project.project import Project
from mixdesign.studies.project.schemas import schema_for
from mixdesign.views.verdicts import doubts
from tests.files.tables import alone


def runs(seed, column=None):
    rng = np.random.default_rng(seed)
    blends = np.repeat(rng.multinomial(100, [1 / 3] * 3, 12), 2, axis=0)
    frame = pd.DataFrame(blends, columns=["Oil", "Wax", "Gum"])
    frame["Look"], frame["Coat (nm)"] = rng.choice(["flat", "ribbed"], 24), rng.integers(200, 1800, 24)
    effects = {"Look": 60 * (frame["Look"] == "ribbed"), "Coat": -frame["Coat (nm)"] / 20, None: rng.normal(0, 20, 24)}
    return frame.assign(Stretch=(150 + 0.3 * frame["Wax"] + effects[column] + rng.normal(size=24)).round(1))


def analysis_of(frame):
    problem = mixdesign.infer_problem(frame)
    aimed = [dict(x) | {"goal": "maximise" if x.name == "Stretch" else None} for x in problem.responses]
    return mixdesign.fit(problem.replace(responses=aimed), frame)


@pytest.mark.parametrize("column", ["Look", "Coat"])
def test_the_column_is_named_in_place_of_the_measurements(column):
    doubt, *_ = doubts(analysis_of(runs(0, column)))
    assert f"'{column}' explains over 99 % of the scatter" in doubt
    assert f'make it a factor with columns={{"{column}": "factor"}}' in doubt
    assert "Measure more" not in doubt


@pytest.mark.parametrize("seed", range(10))
def test_plain_noise_is_blamed_on_no_column(seed):
    assert analysis_of(runs(seed)).lost_setting("Stretch") is None


@pytest.mark.parametrize(("column", "setting"), [("Look", "ribbed"), ("Coat", runs(0)["Coat (nm)"].min())])
def test_in_a_study_one_step_makes_it_a_factor_for_later_versions_too(column, setting):
    found = alone(runs(0, column).to_csv(index=False))
    project = Project(study_of(found, {"Stretch": "maximise"}))
    (remedy,) = remedies_of(project.analysis.lost_setting("Stretch"))
    project = Project(verbs.remedy(project, remedy).draft)
    assert project.analysis.fits["Stretch"].r2_unseen > 0.95
    assert mixdesign.best_blend(project.analysis).settings == (setting,)
    past = read_past_runs(project, found.survey.source, schema_for(project, found.survey.source))
    assert matching.revised(past, uses_stock=False)[1:] == (24, 0, [])
