"""What the database of release c2efadb must still show."""

import json
from pathlib import Path

import pytest

CONTENTS = json.loads((Path(__file__).parent / "c2efadb/contents.json").read_text("utf-8"))
# As that release's Next runs showed it. It had set aside the runs that were planned.
LEFT = {
    "f20ed3d064f80539": [0.877, 0.8347, 0.3321, 0.2389, 0.2798, 0.0851, 0.0437],
    "ddd0173282badf26": [3.72, 1.145, 1.328, 0.28],
}


def check_study(store, study_id, original):
    study, then = store.load(study_id), CONTENTS[original]
    draft, project = study.draft, study.notebook.project
    assert (draft.name, [row.name for row in draft.rows]) == (then["name"], then["ingredients"])
    assert [item.stock for item in draft.to_problem().ingredients] == then["stock"]
    assert list(project.stock.free.values()) == pytest.approx(LEFT.get(original) or list(filter(None, then["stock"])))
    counts = study.revision, len(study.notebook.disputes), len(store.jobs(study_id))
    assert counts == (then["changes"], then["disputed_cells"], then["jobs"])
    runs = [
        {
            "run": run.number,
            "amounts": {row.name: run.as_weighed.get(row.id, "0") for row in draft.rows},
            **run.model_dump(include={"values", "excluded", "note"}),
        }
        for run in draft.runs
    ]
    confirming = []
    if confirmation := then.get("confirmation"):
        amounts = dict(zip(then["ingredients"], confirmation["amounts"], strict=True))
        for number, values in enumerate(confirmation["results"], confirmation["first_run"]):
            confirming.append(
                {"run": number, "amounts": amounts, "values": values, "excluded": False, "note": "Confirmation"}
            )
        assert [run.number for run in draft.runs_among(draft.confirmations[-1].runs)] == [x["run"] for x in confirming]
    assert runs == then.get("runs", []) + confirming


def check_contents(store):
    assert {study.id for study in store.search()} == CONTENTS.keys()
    for study in CONTENTS:
        check_study(store, study, study)
