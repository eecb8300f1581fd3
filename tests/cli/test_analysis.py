import json

import numpy as np
import pandas as pd
import pytest

import mixdesign
from tests.analysis.experiments import blends_of, frame_of, problem_of, surface


@pytest.fixture
def problem(tmp_path):
    rng, problem = np.random.default_rng(0), problem_of(3)
    blends = blends_of(3, 14, rng)
    frame_of(blends, Gloss=surface(3, rng)(blends) + rng.normal(0, 0.1, 14)).to_csv(tmp_path / "data.csv", index=False)
    (tmp_path / "problem.json").write_text(json.dumps(problem.to_dict()))
    return problem


def test_the_commands_print_the_librarys_answers(run, problem, tmp_path):
    def printed(command, *options):
        return json.loads(run(command, "problem.json", "data.csv", *options, "--json")[1])

    analysis = mixdesign.fit(problem.replace(responses=[{"name": "Gloss", "goal": "minimise"}]), tmp_path / "data.csv")
    goal = ("--goal", "gloss=minimize")
    assert printed("fit") == analysis.to_dict()
    assert printed("best", *goal) == mixdesign.best_blend(analysis).to_dict()
    planned = mixdesign.next_runs(analysis, 3, 1, effort="quick")
    assert printed("next", *goal, "--runs", 3, "--seed", 1, "--effort", "quick") == planned.to_dict()


def test_words_files_and_refusals(run, problem, tmp_path):
    files = ("problem.json", "data.csv")
    assert "The model predicts well" in run("fit", *files)[1]
    code, out, _ = run("best", *files, "--goal", "Gloss=maximise", "--report", "r.html", "--workbook", "m.xlsx")
    assert (code, "the best blend is" in out) == (0, True)
    assert "the best blend is" in (tmp_path / "r.html").read_text("utf-8")
    assert (tmp_path / "m.xlsx").read_bytes().startswith(b"PK")
    for options, said in (((), "No response has a goal"), (("--goal", "Glos=maximise"), "Gloss")):
        code, _, err = run("best", *files, *options)
        assert (code, said in err) == (2, True)


def test_models_transforms_and_every_kind_of_goal(run, problem, tmp_path):
    table = pd.read_csv(tmp_path / "data.csv")
    table.assign(Visc=(100 + 300 * table.B + np.cos(table.index)).round(1)).to_csv(tmp_path / "data.csv", index=False)

    def printed(command, *options):
        return json.loads(run(command, "problem.json", "data.csv", *options, "--json")[1])

    fits = printed("fit", "--model", "auto", "--transform", "gloss=log")["responses"]
    assert [(each["transform"], each["p"]) for each in fits.values()] == [("log", None), (None, None)]
    flexible = mixdesign.fit(problem.replace(model="flexible"), tmp_path / "data.csv")
    assert printed("fit", "--model", "flexible") == flexible.to_dict()
    cheapest = printed("best", "--goal", "Visc=250", "--goal", "Cost=minimise")
    assert cheapest["predictions"]["Visc"]["value"] == pytest.approx(250, abs=10)
    assert cheapest["predictions"]["Cost"]["value"] == pytest.approx(np.dot(cheapest["proportions"], [1, 2, 3]))
    limits = ("--goal", "Visc>=250", "--goal", "Visc<=260", "--goal", "Cost=minimise", "--assurance", "95%")
    assured = printed("best", *limits, "--model", "flexible")
    assert (250 < assured["predictions"]["Visc"]["value"] < 260, assured["chance"] >= 0.95) == (True, True)
    for options, said in ((("--goal", "Visc"), "is not a goal"), (("--transform", "Visc=cube"), "sqrt")):
        code, _, err = run("best", "problem.json", "data.csv", *options)
        assert (code, said in err) == (2, True)


def test_given_blends_are_predicted_and_their_runs_judged_by_the_mean(run, problem, tmp_path):
    analysis = mixdesign.fit(problem, tmp_path / "data.csv")
    expected = analysis.predict(frame_of(np.array([[30, 40, 30], [0, 0, 100]])), runs=3)
    good, high = expected["Gloss"][0], expected["Gloss prediction high"][0] + 0.01
    (tmp_path / "plain.csv").write_text("A,B,C\n30,40,30\n0,0,100\n")
    blends = json.loads(run("predict", "problem.json", "data.csv", "plain.csv", "--json")[1])["blends"]
    assert [each["predictions"]["Gloss"]["value"] for each in blends] == pytest.approx(expected["Gloss"].tolist())
    assert [(each["inside_region"], each["confirmation"]) for each in blends] == [(True, {}), (False, {})]
    for value, said in ((good, "Gloss is confirmed: the mean of 3 runs"), (high, "Gloss is not confirmed: the mean")):
        (tmp_path / "runs.csv").write_text("A,B,C,Gloss\n" + f"30,40,30,{value}\n" * 3)
        assert said in run("predict", "problem.json", "data.csv", "runs.csv")[1]


def test_an_unfilled_run_sheet_is_not_told_to_fit_its_labels(run, problem):
    run("solve", "problem.json", "--effort", "quick", "--run-sheet", "runs.csv")
    code, _, err = run("fit", "problem.json", "runs.csv")
    assert (code, err.strip()) == (2, "Error: runs.csv has no column of measurements. Fill in the responses.")


def test_related_tables_and_responses_that_learn(run, problem, tmp_path):
    rng = np.random.default_rng(1)
    blends = blends_of(3, 20, rng)
    gloss = blends @ [30, 20, 40] + rng.normal(0, 0.1, 20)
    frame_of(blends, Gloss=gloss).to_csv(tmp_path / "old.csv", index=False)
    frame_of(blends[:10], Gloss=gloss[:10] + 5).to_csv(tmp_path / "new.csv", index=False)
    analysis = mixdesign.fit(problem, tmp_path / "new.csv", related=[tmp_path / "old.csv", tmp_path / "data.csv"])
    printed = run("fit", "problem.json", "new.csv", "--related", "old.csv", "--related", "data.csv", "--json")[1]
    assert json.loads(printed) == analysis.to_dict()
    assert [each["name"] for each in analysis.to_dict()["responses"]["Gloss"]["related"]] == ["old.csv", "data.csv"]

    first = run("next", "problem.json", "--related", "old.csv", "--goal", "gloss=maximise", "--runs", 2, "--json")[1]
    assert max(point["proportions"][2] for point in json.loads(first)["points"]) > 0.6

    aged = frame_of(blends, **{"Gloss day 1": gloss}).assign(**{"Gloss day 28": pd.Series(gloss[:12] / 2)})
    aged.to_csv(tmp_path / "aged.csv", index=False)
    assert "Gloss day 28 looks like a later reading of Gloss day 1" in run("fit", "aged.csv")[2]
    assert "Forecasts for 8 runs that await" in run("fit", "aged.csv", "--learns-from", "day 28=day 1")[1]
    assert "does not name two responses" in run("fit", "aged.csv", "--learns-from", "day 28")[2]
