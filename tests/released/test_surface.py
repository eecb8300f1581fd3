"""A program that uses every released name, argument and flag. Add to it; never change what it asks for."""

import json
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import mixdesign
from mixdesign import (
    Problem,
    ProblemError,
    Result,
    advise,
    evaluate,
    load_problem,
    rank_ingredients,
    solve,
    sweep,
    sweep_pair,
)

FIELDS = {
    "format": 1,
    "name": "Released",
    "model": "linear",
    "unit": "kg",
    "batch_size": 0.5,
    "step": 0.25,
    "max_runs": 9,
    "ingredients": [
        {"name": "A", "lower": 0.25, "upper": 1.0, "stock": 1.0, "price": 2.0},
        {"name": "B", "lower": 0.0, "upper": 0.75, "stock": 0.5, "price": 1.0},
        {"name": "C", "lower": 0.0, "upper": 1.0, "stock": 1.0},
    ],
    "constraints": [{"coefficients": {"B": 1.0, "C": 1.0}, "lower": 0.0, "upper": 0.75, "label": "B + C"}],
    "done": [{"proportions": [0.5, 0.25, 0.25], "replicates": 2}],
}
PROBLEM = Problem(**FIELDS)
ATTRIBUTES = {"criterion", "method", "seed", "effort", "starts", "step", "runs", "terms", "log_det", "faults", "notes"}
ATTRIBUTES |= {"average_variance", "max_variance", "efficiency_bound", "stopped"}
RESULT = ATTRIBUTES | {"format", "ingredients", "points", "average_variance_error", "stock_used"}
FIGURES = {"runs", "d_efficiency", "i_efficiency", "average_variance", "max_variance"}
CHANGES = ["--model", "linear", "--batch-size", "500 g", "--step", 0.25, "--max-runs", 8, "--encoding", "utf-8"]
CHANGES += ["--constraint", "B <= 50%", "--constraint", "C <= 50%", "--done", "done.csv", "--json"]
SEARCH = ["--criterion", "D", "--seed", 1, "--effort", "quick"]
OUTPUTS = ["--run-sheet", "sheet.csv", "--report", "report.html"]


@pytest.fixture
def options():
    """The keywords of every planning call, and a list of what `progress` was called with."""
    seen = []
    keywords = {"criterion": "D", "seed": 1, "effort": "quick", "stop": threading.Event()}
    yield keywords | {"progress": lambda *arguments: seen.append(arguments)}, seen
    assert all(0 <= arguments[0] <= 1 for arguments in seen)


@pytest.fixture
def executor():
    with ThreadPoolExecutor(1) as executor:
        yield executor


@pytest.fixture
def files(tmp_path):
    (tmp_path / "p.json").write_text(json.dumps(FIELDS))
    (tmp_path / "done.csv").write_text("A,B,C,replicates\n1,0,0,2\n0.5,0.5,0,1\n0.5,0,0.5,1\n")
    return tmp_path


def test_the_names():
    names = (Problem, ProblemError, Result, advise, evaluate, load_problem, rank_ingredients, solve, sweep, sweep_pair)
    assert {each.__name__ for each in names} <= set(mixdesign.__all__) <= set(dir(mixdesign))
    assert issubclass(ProblemError, ValueError)


def test_the_analysis(tmp_path):
    (tmp_path / "data.csv").write_text("A,B,C,y\n1,0,0,3\n.25,.75,0,1\n.25,0,.75,2\n.5,.25,.25,2.1\n")
    problem = PROBLEM.replace(responses=[{"name": "y", "goal": "maximise"}])
    analysis = mixdesign.fit(problem=problem, data=tmp_path / "data.csv")
    assert analysis.to_dict()["responses"]["y"]["terms"] == ["A", "B", "C"]
    best = mixdesign.best_blend(analysis=analysis)
    assert best.to_dict()["proportions"] == [1, 0, 0]
    assert analysis.predict(blends=best.to_frame())["y"][0] == pytest.approx(best.predictions["y"]["value"])
    assert mixdesign.next_runs(analysis=analysis, runs=2, seed=0).runs == 2


def test_the_flexible_analysis(run, tmp_path):
    (tmp_path / "data.csv").write_text("A,B,C,y\n1,0,0,3\n.25,.75,0,1\n.25,0,.75,2\n.5,.25,.25,2.1\n")
    response = {"name": "y", "goal": "maximise", "kind": "number", "lowest": 0, "highest": 9}
    problem = PROBLEM.replace(model="flexible", assurance=0.9, responses=[response])
    analysis = mixdesign.fit(problem, tmp_path / "data.csv")
    assert analysis.to_dict()["responses"]["y"].keys() >= {"r2_unseen", "effects"}
    best = mixdesign.best_blend(analysis)
    assert (best.best_measured["run"], best.beyond, best.warnings, 0 < best.chance <= 1) == (1, None, (), True)
    assert analysis.predict(best.to_frame(), runs=2)["near the runs"][0]
    (tmp_path / "p.json").write_text(json.dumps(problem.to_dict()))
    assert run("predict", "p.json", "data.csv", "data.csv", "--model", "auto", "--transform", "y=log")[0] == 0


def test_a_problem(files):
    assert PROBLEM.to_dict() == FIELDS
    assert all(hasattr(PROBLEM, field) for field in FIELDS)
    assert (PROBLEM.names, PROBLEM.position(name="b"), PROBLEM.ingredients[0].price) == (["A", "B", "C"], 1, 2)
    assert (str(PROBLEM.constraints[0]), PROBLEM.constraints[0].formula()) == ("B + C", "0 <= B + C <= 0.75")
    assert PROBLEM.with_stock(stock={"A": None}).ingredients[0].stock is None
    changes = {"model": "quadratic", "batch_size": 2, "step": 0.05, "max_runs": 7}
    assert load_problem(path=files / "p.json", **changes) == PROBLEM.replace(**changes) != PROBLEM
    with pytest.raises(ProblemError):
        PROBLEM.replace(step=-1)


@pytest.mark.parametrize("method", ["auto", "vnd"])
def test_solve_and_evaluate(method):
    seen = []
    keywords = {"starts": 4, "effort": "thorough", "time_limit": 600, "threads": 1, "stop": threading.Event()}
    result = solve(problem=PROBLEM, criterion="I", method=method, seed=2, progress=seen.append, **keywords)
    stored = result.to_dict()
    assert isinstance(result, Result)
    assert stored == solve(PROBLEM, "I", method, 2, **keywords).to_dict()
    assert stored.keys() >= RESULT
    assert all(getattr(result, name) == stored[name] for name in ATTRIBUTES)
    assert (result.problem, result.runs, result.average_variance) == (PROBLEM, 5, pytest.approx(0.29375))
    assert list(result.to_frame().columns) == ["A", "B", "C", "replicates"]
    fraction, best, runs = seen[-1]
    assert (seen[-1].fraction, seen[-1].best, seen[-1].runs) == (fraction, best, runs)
    assert evaluate(problem=PROBLEM, points=stored["points"]).average_variance == pytest.approx(best)


def test_proofs_and_space_filling(run, files):
    assert solve(PROBLEM, "D", prove=1.5).proved
    assert json.loads(run("solve", "p.json", "--prove", 1.5, "--json")[1])["proved"] is True
    spread = json.loads(run("solve", "p.json", "--criterion", "spread", "--max-runs", 3, "--json")[1])
    assert spread["min_distance"] == solve(PROBLEM.replace(max_runs=3), "spread").min_distance > 0


def test_sweep(options, executor):
    swept = sweep(problem=PROBLEM, ingredient="A", to=1.5, by=0.25, executor=executor, **options[0])
    assert swept.to_dict() == sweep(PROBLEM, "A", 1.5, 0.25, "D", 1, effort="quick").to_dict()
    assert (swept.ingredient, swept.criterion, swept.stopped) == ("A", "D", False)
    assert all(swept.to_dict()[name] == getattr(swept, name) for name in ("enough", "next_bottleneck", "summary"))
    stock, extra, cost, result = step = swept.steps[-1]
    assert (step.stock, step.extra, step.cost, step.result) == (stock, extra, cost, result) == (1.5, 0.5, 1, result)
    assert set(swept.to_frame().columns) >= FIGURES | {"stock", "extra", "cost"}
    assert swept.to_dict()["steps"][0]["result"].keys() >= RESULT
    assert len(options[1][-1][1].steps) == 3


def test_sweep_pair(options, executor):
    first, second = ("A", 1.5, 0.5), ("B", 1, 0.5)
    grid = sweep_pair(problem=PROBLEM, first=first, second=second, executor=executor, **options[0])
    assert grid.to_dict() == sweep_pair(PROBLEM, first, second, "D", 1, effort="quick").to_dict()
    assert (grid.ingredients, grid.criterion, grid.stopped) == (("A", "B"), "D", False)
    assert list(grid.results) == [(1, 0.5), (1, 1), (1.5, 0.5), (1.5, 1)] == list(options[1][-1][1].results)
    assert set(grid.to_frame().columns) >= FIGURES | {"first_stock", "second_stock"}
    assert grid.to_dict().keys() >= {"ingredients", "criterion", "stopped", "steps"}


@pytest.mark.parametrize(("offer", "of_b"), [({"amount": 0.5}, (0.5, 0.5)), ({"money": 1}, (1, 1))])
def test_rank_ingredients(offer, of_b, options, executor):
    ranking = rank_ingredients(problem=PROBLEM, **offer, executor=executor, **options[0])
    assert (ranking.criterion, ranking.stopped, type(ranking.today)) == ("D", False, Result)
    ingredient, extra, cost, result = found = next(each for each in ranking.offers if each.ingredient == "B")
    assert (ingredient, extra, cost, result) == ("B", *of_b, found.result) == ("B", found.extra, found.cost, result)
    assert set(ranking.to_frame().columns) >= FIGURES | {"ingredient", "extra", "cost"}
    assert ranking.to_dict().keys() >= {"criterion", "today", "offers", "stopped"}
    assert len(options[1][-1][1].offers) == len(ranking.offers)


@pytest.mark.parametrize("goal", [{"budget": 2}, {"target_variance": 0.26}])
def test_advise(goal, options):
    advice = advise(problem=PROBLEM, **goal, **options[0])
    assert advice.cost == pytest.approx(2 * advice.buy.get("A", 0) + advice.buy.get("B", 0))
    assert advice.result.log_det > advice.today.log_det
    assert advice.to_dict().keys() >= {"buy", "cost", "result", "today"}
    assert set(advice.to_frame().columns) >= {"ingredient", "buy", "cost"}
    assert {len(arguments) for arguments in options[1]} == {1}


@pytest.mark.parametrize(
    ("arguments", "fields"),
    [
        (["solve", *SEARCH, *OUTPUTS, "--method", "vnd", "--starts", 2, "--time-limit", 600, "--threads", 1], RESULT),
        (["evaluate", "done.csv", *OUTPUTS], RESULT),
        (
            ["sweep", *SEARCH, "--ingredient", "A", "--to", "1500 g", "--by", 0.5],
            {"enough", "next_bottleneck", "steps"},
        ),
        (["advise", *SEARCH, *OUTPUTS, "--budget", 2], {"buy", "cost", "result", "today"}),
        (["advise", "--target-variance", 0.3], {"buy", "cost", "result", "today"}),
        (["check"], FIELDS.keys()),
    ],
    ids=lambda value: str(next(iter(value))) if isinstance(value, list) else "",
)
def test_commands_that_take_a_problem(run, files, arguments, fields):
    code, out, _ = run(arguments[0], "p.json", *arguments[1:], *CHANGES)
    assert code == 0
    assert json.loads(out).keys() >= fields
    assert (files / "sheet.csv").exists() == (files / "report.html").exists() == ("--report" in arguments)


def test_the_other_commands(run, tmp_path, monkeypatch):
    assert run("--version")[:2] == (0, f"mixdesign {mixdesign.__version__}\n")
    assert [run("template", name)[0] for name in ("t.csv", "t.xlsx")] == [0, 0]
    monkeypatch.setenv("MIXDESIGN_DATA", str(tmp_path))
    (tmp_path / "studies.sqlite").write_bytes((Path(__file__).parent / "a948ea8" / "studies.sqlite").read_bytes())
    assert run("backup", "copy.sqlite")[0] == 0
    assert (tmp_path / "copy.sqlite").read_bytes().startswith(b"SQLite")


@pytest.mark.parametrize("browser", ["--browser", "--no-browser"])
def test_the_apps_options(run, tmp_path, monkeypatch, browser):
    served = {}
    monkeypatch.setattr("mixdesign.cli.server._run", lambda config, secrets, url: served.update(config, opened=url))
    monkeypatch.setattr("mixdesign.cli.server._has_screen", lambda: True)
    monkeypatch.setattr("socket.create_server", lambda *_, **__: Path(os.devnull).open())  # noqa: SIM115
    monkeypatch.setattr(os, "environ", dict(os.environ))
    keys = ("redirect_uri", "cookie_secret", "client_id", "client_secret", "server_metadata_url")
    auth = "".join(f'{key} = "{"x" * 40}"\n' for key in keys)
    (tmp_path / "in.toml").write_text(f'[auth]\n{auth}[access]\nallowed = ["lab.example"]')
    flags = ["--host", "127.0.0.1", "--port", 8599, "--sign-in", "in.toml", "--trusted-network", "--hostnames", "a,b"]
    assert run("app", *flags, browser)[0] == 0
    assert (served["server.port"], os.environ["MIXDESIGN_SIGN_IN"]) == (8599, str(tmp_path / "in.toml"))
    assert "b" in served["server.allowedHosts"]
    assert served["opened"] == (None if browser == "--no-browser" else "http://127.0.0.1:8599")


def test_a_table_of_past_runs(tmp_path):
    (path := tmp_path / "runs.csv").write_text("A,B,Age,y\n1,0,7,3.1\n0,1,7,5.2\n.5,.5,28,4.9\n.2,.8,28,6.3\n")
    problem = mixdesign.infer_problem(data=path, columns={"Age": "factor"}, sheet=None, scale="proportions")
    analysis = mixdesign.fit(problem=problem, data=path, columns={"y": "response"}, sheet=None, scale=None)
    assert (problem.names, problem.factor_names, list(analysis.to_dict()["responses"])) == (["A", "B"], ["Age"], ["y"])


def test_the_pages_keep_their_urls():
    pages = {path.stem for path in (Path(__file__).parents[2] / "pages").glob("*.py")}
    assert pages >= {"designs", "history", "results", "sensitivity", "studies"}
