import pytest

import mixdesign
from mixdesign import ProblemError
from mixdesign.files.writers.handover import handover_html
from mixdesign.problem.reformulation import around_recipe
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.responses import ResponseForm
from mixdesign.studies.project import control, decisions, verbs
from mixdesign.studies.project.lotion import simulated_lotion
from mixdesign.studies.project.project import Project
from mixdesign.views.byline import Byline

RECIPE = {"Water": 0.85, "Oil": 0.1, "D5": 0.04, "Salt": 0.01}


def study():
    return Project(Draft.new(around_recipe(RECIPE, ["Oil"], {"D5": ["Ester", "Alkane"]}, max_runs=12)))


def test_a_recipe_becomes_the_control_of_a_study_around_it():
    problem = study().problem
    bounds = {x.name: (x.lower, x.upper) for x in problem.ingredients[1:]}
    candidates = dict.fromkeys(("Ester", "Alkane"), (0.02, 0.06))
    assert bounds == {"Oil": (0.07, 0.13), "D5": (0, 0), **candidates, "Salt": (0.01, 0.01)}
    assert problem.control.proportions == (0.85, 0.1, 0.04, 0, 0, 0.01)
    assert [(x.among, x.at_least, x.at_most) for x in problem.choices] == [(("Ester", "Alkane"), 1, 1)]


def test_a_typed_control_takes_percentages_and_amounts_and_must_add_up():
    typed = {"Water": "80", "Oil": "150 g", "D5": "4,0", "Salt": "1 %", "Ester": ""}
    assert Project(control.set_control(study(), typed).draft).problem.control.proportions == (
        0.8,
        0.15,
        0.04,
        0,
        0,
        0.01,
    )
    with pytest.raises(ProblemError, match="The control adds up to 105 %"):
        control.set_control(study(), typed | {"Water": "85"})


def test_removing_an_ingredient_of_the_control_says_how_to_keep_it():
    draft = study().draft
    with pytest.raises(ProblemError, match="The control holds D5, which is not in the table"):
        draft.changed(rows=[row for row in draft.rows if row.name != "D5"]).to_problem()


def test_a_run_can_be_made_the_control_and_removing_that_removes_the_goals_that_need_it():
    project = Project(simulated_lotion())
    changed = Project(control.make_control(project, project.draft.runs[4].id).draft)
    assert changed.problem.control.name == "Run 5"
    assert changed.problem.control.proportions == pytest.approx(project.measurements.rows[4, :-1])
    problem = Project(control.remove_control(changed).draft).problem
    assert (problem.control, [x.name for x in problem.responses if x.goal]) == (None, ["Appearance", "Hexanal", "Cost"])


def test_a_confirmation_is_judged_by_the_limits_from_the_control_and_stands_on_the_hand_over_sheet():
    project = Project(simulated_lotion())
    row = project.measurements.rows[21, :-1].round(6).tolist()
    draft = verbs.confirm(project, project.analysis, row, anyway=True).draft
    values = {form.key: text for form, text in zip(draft.responses, ("9000", "4", "1.5", "<0.5"), strict=False)}
    weighed = {draft.rows[0].id: str(round(500 * row[0] + 0.3, 2))}
    runs = [run.changed(values=values, actual=weighed) if run.number > 30 else run for run in draft.runs]
    project = Project(draft.changed(runs=runs))
    findings = decisions.confirmations_of(project)[0].findings()
    (missed,) = (each for each in findings.cautions if each.code == "confirmation-misses-spec")
    assert missed.values["limit"] == pytest.approx(0.875 * project.analysis.fits["Viscosity"].of_control, rel=1e-3)
    found = mixdesign.tolerances(project.analysis, row, errors={})
    assert "The confirmation in runs 31 to 33" in handover_html(project.analysis, found, 1, Byline.today(), [findings])


def test_a_ratio_may_be_typed_in_percent_but_not_as_a_bare_90():
    form = ResponseForm(key="y", name="Y", goal="within", against_control="ratio", low="90 %", high="1,1")
    assert [form.to_response()[end] for end in ("low", "high")] == [0.9, 1.1]
    with pytest.raises(ProblemError, match="90 times the control"):
        form.changed(low="90").to_response()
