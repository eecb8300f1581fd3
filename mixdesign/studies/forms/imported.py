"""A table of measurements, into a study."""

from collections.abc import Mapping

from mixdesign.files.readers.cells.quantities import split_header, stem_of
from mixdesign.files.readers.runs.measurements import Experiment
from mixdesign.files.readers.runs.roles import BLOCK
from mixdesign.problem.fields import name_key
from mixdesign.problem.options import Goal
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.lab import Lab, LabRun, ResponseForm
from mixdesign.studies.forms.process import BlocksForm, FactorRow
from mixdesign.studies.storage.store import new_id


def study_of(experiment: Experiment, goals: Mapping[str, Goal | None]) -> Draft:
    """A new one. Its runs were made before any stock was entered."""
    draft = Draft.of(experiment.problem)
    forms = [form.changed(goal=goals.get(form.name), model="flexible") for form in draft.responses]
    draft, lab, runs = made_ready(draft.changed(responses=forms), experiment)
    return draft.changed(lab=lab.with_runs([run.changed(uses_stock=False) for run in runs]))


def made_ready(draft: Draft, experiment: Experiment) -> tuple[Draft, Lab, list[LabRun]]:
    """The study and its table of runs, with a place for each of the experiment's columns; and the runs to put there."""
    problem = experiment.problem
    lab = (draft.lab or Lab.for_problem(problem)).for_today(problem)
    forms, keys = _responses(draft, lab, experiment)
    known = {name_key(row.name) for row in draft.factors}
    further = [FactorRow.of(factor) for factor in problem.factors if name_key(factor.name) not in known]
    blocks = draft.blocks if draft.blocks.size.strip() else BlocksForm.of(problem.blocks)
    runs, block = [], experiment.survey.place_of(BLOCK)
    for at, point in enumerate(experiment.table.points):
        texts = {keys[name]: each.text(at) for name, each in experiment.readings.items()}
        faulty = (x.cell.text for each in experiment.readings.values() for x in each.unread if x.run == at and x.fault)
        note = "; ".join(f"The table had '{text:.60}'" for text in faulty)
        values = {key: text for key, text in texts.items() if text}
        run = lab.run_of(point, problem, values=values, excluded=at in experiment.excluded, note=note)
        if run.block and block is not None:  # by its label, which stays the same in a later table
            run = run.changed(block=experiment.table.rows[at][0][block].text)
        runs.append(LabRun.placeholder(len(lab.names)) if at in experiment.table.vacant else run)
    return draft.changed(responses=forms, factors=[*draft.factors, *further], blocks=blocks), lab, runs


def _responses(draft: Draft, lab: Lab, experiment: Experiment) -> tuple[list[ResponseForm], dict[str, str]]:
    """A column goes to the response of its name, or else becomes a new one. Returns the key of each, too."""
    forms, keys, readings = list(draft.responses), dict[str, str](), experiment.readings
    measured = [form for form in forms if not form.is_computed]
    for header in readings:
        name, unit = split_header(header)
        shared = sum(split_header(other)[0] == name for other in readings) > 1
        name, unit = (header, "") if shared or name_key(name) in map(name_key, lab.names) else (name, unit)
        spellings = [name_key(header), name_key(name), *[name_key(stem_of(header)[0])] * (not shared)]
        form = next((form for key in spellings for form in forms if name_key(form.name) == key), None)
        if form is None and list(readings) == ["Response"] and len(measured) == 1:
            form = measured[0]  # the run sheet was printed before the response got its name
        if form is None or form.key in keys.values():
            forms.append(form := ResponseForm(key=new_id(), name=header if form else name, unit="" if form else unit))
        if readings[header].pass_fail:
            forms[forms.index(form)] = form.changed(kind="pass_fail")
        keys[header] = form.key
    in_use = {*keys.values(), *(key for run in lab.runs for key in run.values)}
    return [form for form in forms if form.name != "Response" or form.key in in_use], keys
