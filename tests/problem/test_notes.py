import copy
import json
import pickle

from mixdesign.problem.notes import Caution, Remedy, Severity, ranked, use_flexible

WEAK = "The model predicts poorly."


def weak(name):
    return Caution(WEAK, use_flexible(name), code="weak-model", r2=0.1).about(name)


def test_warnings_are_ranked_and_the_same_finding_is_said_once():
    remark = Caution("Twins.", code="twins", severity=Severity.REMARK)
    fault = Caution("Short.", code="short", severity=Severity.FAULT)
    found = ranked([remark, weak("Gloss"), fault, weak("Tack"), remark])
    assert found == ["Short.", f"Gloss and Tack: {WEAK}", "Twins."]
    assert (found[1].code, found[1].values["subjects"]) == ("weak-model", ["Gloss", "Tack"])
    assert [remedy.response for remedy in found[1].remedies] == ["Gloss", "Tack"]


def test_different_findings_with_one_code_stay_apart():
    found = [Caution(f"Run {run} looks suspect.", code="suspect-runs").about("Gloss") for run in (1, 2)]
    assert ranked(found) == found


def test_a_warning_keeps_its_data_when_it_is_stored_or_sent_to_a_worker():
    caution = Caution("Short.", Remedy("Buy", {"stock": {"Rye": 2}}), code="short", severity=Severity.FAULT, kg=1.5)
    stored = Caution.of_dict(json.loads(json.dumps(caution.to_dict())))
    for twin in (stored, pickle.loads(pickle.dumps(caution)), copy.deepcopy(caution)):
        assert (twin, vars(twin)) == (caution, vars(caution))
