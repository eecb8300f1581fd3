import numpy as np

from mixdesign.analysis.optimising.best import best_blend
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.responses import ResponseForm
from mixdesign.studies.project import verbs
from mixdesign.studies.project.project import Project
from mixdesign.studies.project.stage import facts_digest, stage_of
from tests.problems import make
from tests.stored import with_runs

BLENDS = np.array([(1, 0), (0, 1), (0.5, 0.5), (0.25, 0.75), (0.75, 0.25), (1, 0), (0, 1)])
EMPTY = Draft.of(make((), (), model="linear")).changed(responses=[ResponseForm(key="y", name="Gloss", goal="maximise")])


def measured(count):
    values = 10 + 5 * BLENDS[:, 0] + np.random.default_rng(0).normal(0, 0.2, len(BLENDS))
    return with_runs(EMPTY, BLENDS.tolist(), [{"y": f"{x:.2f}"} if at < count else {} for at, x in enumerate(values)])


def words(draft, solved_for=None):
    return str(stage_of(Project(draft), solved_for))


def test_a_study_goes_from_planned_to_measured():
    drafts = [EMPTY, measured(0), measured(3), measured(7)]
    assert list(map(words, drafts)) == ["Being set up", "7 runs planned", "3 of 7 measured", "7 of 7 measured"]


def test_failed_and_excluded_runs_are_not_waited_for():
    *runs, sixth, seventh = measured(5).runs
    draft = measured(5).changed(runs=[*runs, sixth.changed(marked="failed"), seventh.changed(excluded=True)])
    assert words(draft) == "5 of 5 measured"


def test_a_best_blend_stays_found_until_something_changes_that_it_rests_on():
    draft = measured(7)
    digest, (first, *others) = facts_digest(draft), draft.runs
    restocked = draft.changed(name="New", rows=[row.changed(stock="5") for row in draft.rows])
    assert words(draft, digest) == words(restocked, digest) == "Best blend found"
    for changed in (
        draft.changed(runs=[first.changed(values={"y": "3"}), *others]),
        draft.changed(responses=[draft.responses[0].changed(goal="minimise")]),
        draft.changed(rows=[row.changed(upper="80") for row in draft.rows]),
    ):
        assert words(changed, digest) == "7 of 7 measured"


def test_only_runs_that_agree_and_keep_todays_limits_confirm():
    project = Project(measured(7))
    draft = verbs.confirm(project, project.analysis, best_blend(project.analysis).row).draft

    def with_results(value):
        return draft.changed(runs=[run if run.values else run.changed(values={"y": value}) for run in draft.runs])

    assert list(map(words, (draft, with_results("15"), with_results("9")))) == [
        "7 of 10 measured",
        "Confirmed",
        "10 of 10 measured",
    ]
    assert words(with_results("15").changed(responses=[draft.responses[0].changed(low="16")])) == "10 of 10 measured"
