import json
import subprocess
import sys

import pytest

import mixdesign
from mixdesign import examples
from mixdesign.cli.server import allowed_hosts
from mixdesign.search.compiling import compile_kernels
from mixdesign.studies.access import SignIn

BREAD = examples.FOLDER / "bread.json"
SMALL = examples.FOLDER / "scenarios" / "2.2.json"


def test_solve_prints_the_librarys_result_and_evaluate_agrees(run, tmp_path):
    code, out, err = run("solve", SMALL, "--criterion", "d", "--method", "vnd", "--seed", 2, "--json")
    assert code == 0
    assert json.loads(out) == mixdesign.solve(mixdesign.load_problem(SMALL), "D", "vnd", 2).to_dict()
    assert "best ln det -8.60545" in err
    (tmp_path / "result.json").write_text(out)
    scored = json.loads(run("evaluate", SMALL, "result.json", "--max-runs", 6, "--json")[1])
    assert scored["log_det"] == pytest.approx(-8.60544824)
    assert scored["faults"] == ["There are 7 runs, more than max_runs (6)."]


def test_recommend_and_runs_print_the_librarys_answers(run):
    problem = mixdesign.load_problem(BREAD)
    code, out, _ = run("recommend", BREAD, "--effort", "quick", "--scatter", 4)
    assert (code, out.split()[0]) == (0, str(mixdesign.recommend(problem, effort="quick").result.runs))
    assert "Predictions will be within ±" in out
    code, out, _ = run("runs", BREAD, "--scatter", 4, "--difference", 10, "--effort", "quick")
    assert (code, out.splitlines()[-1]) == (0, mixdesign.runs_curve(problem, 4, 10, effort="quick").summary)
    assert "Power for Spelt (%)" in out


def test_from_a_template_to_a_run_sheet_and_a_follow_up(run, tmp_path):
    run("template", "flours.xlsx")
    options = ("--step", 0.05, "--batch-size", "500 g", "--max-runs", 6, "--constraint", "Rye + Spelt <= 60%")
    code, out, _ = run("solve", "flours.xlsx", *options, "--run-sheet", "sheet.xlsx", "--report", "report.html")
    assert code == 0
    assert "I-optimal design: 6 runs for the quadratic model (6 terms)" in out
    assert "Rye + Spelt &lt;= 60%" in (tmp_path / "report.html").read_text("utf-8")
    problem = json.loads(run("check", "flours.xlsx", *options, "--done", "sheet.xlsx", "--json")[1])
    assert (len(problem["done"]), problem["batch_size"]) == (6, 0.5)
    assert min(point["proportions"][0] for point in problem["done"]) >= 0.4


def test_check_names_the_bottleneck_by_its_gain(run):
    compile_kernels()
    ranking = mixdesign.rank_ingredients(mixdesign.load_problem(BREAD), share=0.5)
    assert f"The bottleneck is {ranking.offers[0].ingredient}" in run("check", BREAD)[1]


def test_sweep_and_advise(run):
    sweep = ("sweep", SMALL, "--ingredient", "x1", "--to", 3, "--by", "250 g")
    swept = json.loads(run(*sweep, "--json")[1])
    assert (swept["ingredient"], [step["stock"] for step in swept["steps"]]) == ("x1", [2.5, 2.75, 3])
    assert swept["steps"][0]["result"]["average_variance"] == pytest.approx(0.330893471)
    assert swept["summary"] in run(*sweep)[1]
    advise = ("advise", BREAD, "--budget", 4, "--step", 0.1, "--effort", "quick")
    advice = json.loads(run(*advise, "--json")[1])
    assert advice["cost"] == pytest.approx(3.8 * advice["buy"]["Spelt"])
    assert "Buy (kg)" in run(*advise)[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("solve", "missing.json"), "Cannot read missing.json"),
        (("solve", SMALL, "--step", 0.3), "does not divide"),
        (("solve", SMALL, "--batch-size", 5), "too little stock"),
        (("solve", SMALL, "--batch-size", "big"), "The batch size is 'big'"),
        (("solve", SMALL, "--run-sheet", "sheet.doc"), ".xlsx or .csv"),
        (("solve", SMALL, "--criterion", "A"), "criterion"),
        (("evaluate", SMALL, BREAD), "no field 'points'"),
        (("sweep", SMALL, "--ingredient", "x1", "--to", 1, "--by", 1), "backwards"),
        (("sweep", SMALL, "--ingredient", "x1", "--to", 3, "--by", 0), "increment is 0"),
        (("advise", SMALL, "--budget", 5), "has a price"),
        (("backup", "copy.sqlite"), "no studies database"),
        (("app", "--host", "0.0.0.0"), "Set up sign-in"),
        (("app", "--sign-in", "missing.toml"), "Cannot read the sign-in file"),
    ],
)
def test_bad_input_exits_2_with_a_message(run, arguments, message):
    code, out, err = run(*arguments)
    assert (code, out) == (2, "")
    assert message in err


def test_only_known_host_names_are_served():
    sign_in = SignIn("https://mix.lab.example/oauth2callback", ("lab.example",))
    assert "*" not in allowed_hosts("127.0.0.1", "", None)
    assert allowed_hosts("0.0.0.0", "bench", sign_in)[-2:] == ["bench", "mix.lab.example"]
    assert allowed_hosts("0.0.0.0", "", None) == ["*"]


def imported_by(code):
    listing = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    ran = subprocess.run([sys.executable, "-c", f"{listing}; {code}"], capture_output=True, text=True, check=True)
    return set(ran.stderr.split()), ran.stdout


def test_the_library_does_not_import_streamlit():
    modules, _ = imported_by("from mixdesign import *")
    assert ("numba" in modules, "streamlit" in modules) == (True, False)


@pytest.mark.parametrize("arguments", ["--help", "--version", "solve --help", "app --help"])
def test_the_help_imports_nothing_slow_and_shows_flags_as_flags(arguments):
    modules, out = imported_by(f"sys.argv[1:] = {arguments.split()}; from mixdesign.cli.main import main; main()")
    assert not modules & {"numpy", "numba", "streamlit"}
    assert "mixdesign" in out
    assert "bool" not in out.lower()


def test_the_options_that_say_what_a_tables_columns_are(run, tmp_path):
    (tmp_path / "p.csv").write_text("Stuff,Floor space,Gravity\nA,40,1.1\nB,20,0.9\n")
    (tmp_path / "d.csv").write_text("First,Second\n1,0\n0,1\n")
    code, _, err = run("evaluate", "p.csv", "d.csv")
    assert (code, "The headers seen are 'Stuff', 'Floor space' and 'Gravity'" in err) == (2, True)
    said = ["--column", "Stuff=ingredient", "--column", "B=min", "--column", "Gravity=ignore", "--scale", "percent"]
    assert '--runs-column "First=A"' in run("evaluate", "p.csv", "d.csv", *said)[2]
    said += ["--runs-column", "First=A", "--runs-column", "Second=B", "--runs-scale", "pseudocomponents"]
    scored = json.loads(run("evaluate", "p.csv", "d.csv", *said, "--model", "linear", "--step", "5%", "--json")[1])
    assert ([point["proportions"] for point in scored["points"]], scored["faults"]) == ([[0.8, 0.2], [0.4, 0.6]], [])


def test_a_precision_and_the_curve_of_budgets(run):
    small = (BREAD, "--step", 0.1, "--effort", "quick", "--max-runs", 20, "--reserve", "5%", "--run-cost", 1)
    assert "which meets the 50 % asked for" in run("advise", *small, "--scatter", 4, "--within", 4, "--share", "50%")[1]
    steps = json.loads(run("advise", *small, "--curve", "--json")[1])["steps"]
    assert all(step["cost"] >= step["runs"] for step in steps)
    assert [step["runs"] for step in steps] == sorted(step["runs"] for step in steps) != []
    assert "Spelt (kg)" in run("advise", *small, "--curve")[1]
    assert run("advise", *small, "--curve", "--budget", 5)[0] == 2
