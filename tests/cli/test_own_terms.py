"""The manual's worked examples, and tables in a formulator's units, through the commands."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

MANUAL = (Path(__file__).parents[2] / "docs" / "own-terms.md").read_text("utf-8")
EXAMPLES = {
    line.split()[1]: (table, shlex.split(line))
    for table, line in re.findall(r"```csv\n(.*?)```\n\n```sh\nmixdesign (.*?)\n", MANUAL, re.S)
}


def paint(g):
    pigment = g[1] / 4.1 + g[2] / 2.7
    return {
        "Solids": (100 * (g[0] / 2 + g[1] + g[2]) / g.sum(0), 48, 58),
        "vol(": (100 * pigment / (pigment + g[0] / 2.1), 30, 45),
    }


def alloy(g):
    moles = g / np.array([26.98, 58.93, 52, 58.69])[:, None]
    return {"Al (at%)": (100 * moles[0] / moles.sum(0), 5, 20), "Co (at%)": (100 * moles[1] / moles.sum(0), 15, 35)}


def rubber(g):
    parts = 100 * g / g[:2].sum(0)
    return {
        "Carbon black (phr)": (parts[2], 35, 65),
        "NR (phr)": (parts[0], 30, 70),
        "Curatives (phr)": (parts[4], 8, 8),
    }


def glaze(g):
    silica, alumina = np.array([[66, 0, 46, 99], [18, 0, 38, 0]]) @ g / [[60.084], [101.961]]
    return {"mol(SiO2)": (silica / alumina, 7, 10)}


def written(name, text):
    Path(name).write_text(text, "utf-8")
    return name


@pytest.mark.parametrize("by_hand", [paint, alloy, rubber, glaze])
def test_a_worked_example_from_its_table_to_its_sheet_and_back(run, by_hand):
    table, (_, name, *options) = EXAMPLES[f"{by_hand.__name__}.csv"]
    code, _, said = run(
        "solve", written(name, table), *options, "--run-sheet", "s.csv", "--criterion", "D", "--effort", "quick"
    )
    assert (code, "Warning: The" in said) == (0, False)
    sheet = pd.read_csv("s.csv")
    grams = sheet.filter(regex=r"\(g\)$").to_numpy().T
    assert np.ptp(grams.sum(0)) < 1e-9
    for title, (values, low, high) in by_hand(grams).items():
        assert sheet[next(x for x in sheet if x.startswith(title))].tolist() == pytest.approx(values, rel=1e-3)
        assert [values.min(), values.max()] == pytest.approx([low, high], abs=0.02 * high)
        assert low - 0.05 <= values.min() <= values.max() <= high + 0.05
    sheet.assign(Response=grams[0] / grams.sum(0) * 7).to_csv("s.csv", index=False)
    fits = json.loads(run("fit", name, "s.csv", *options, "--model", "linear", "--json")[1])["responses"]
    assert (list(fits), fits["Response"]["r2"]) == (["Response"], pytest.approx(1))


CONCRETE = "Name,Min (vol fraction),Max (vol fraction),Density (kg/m3),Stock,Price,Pack\n" + "\n".join(
    ["Water,0.16,0.185,1000,,0,", "Cement,0.13,0.15,3150,100 L,6.3/L,10 L", "Stone,0.65,0.72,2700,900 kg,0.1,"]
)
DENSITY = np.array([1, 3.15, 2.7])


def test_volume_bounds_are_weighed_out_and_each_stock_may_be_by_volume(run):
    options = [written("p.csv", CONCRETE), "--batch-size", "100 kg", "--max-runs", "8"]
    cement = json.loads(run("check", *options, "--json")[1])["ingredients"][1]
    assert [cement[key] for key in ("stock", "price", "pack")] == pytest.approx([315, 2, 31.5])
    _, out, said = run("solve", *options, "--effort", "quick", "--json", "--run-sheet", "s.xlsx")
    volumes = np.array([point["proportions"] for point in json.loads(out)["points"]]) / DENSITY
    assert np.abs(volumes[:, 1] / volumes.sum(1) - 0.14).max() == pytest.approx(0.01, abs=5e-4)
    assert "Volumes are taken to add up" in said
    book = openpyxl.load_workbook("s.xlsx")
    assert book["Scale a run"]["B6"].value == "=INDEX('Run sheet'!D:D,MATCH(B2,'Run sheet'!A:A,0))*B3/100.0"
    assert (book["Run sheet"]["D1"].value, book["Scale a run"]["A6"].value) == ("Cement (kg)",) * 2


@pytest.mark.parametrize(
    ("unit", "stated", "columns"),
    [
        ("vol%", lambda v: 100 * v, 3),
        ("kg/m3", lambda v: 1000 * v * DENSITY, 3),
        ("mg/mL", lambda v: 1000 * v * DENSITY, 2),
        ("vol%", lambda v: 100 * v, 2),
        ("L", lambda v: 40 * v, 3),
    ],
)
def test_past_runs_in_other_units_are_converted(run, unit, stated, columns):
    minors = np.random.default_rng(0).uniform([0.16, 0.13], [0.185, 0.15], (8, 2))
    volumes = np.c_[minors, 1 - minors.sum(1)]
    blends = volumes * DENSITY / (volumes @ DENSITY)[:, None]
    table = pd.DataFrame(stated(volumes), columns=[f"{name} ({unit})" for name in ("Water", "Cement", "Stone")])
    table.iloc[:, :columns].assign(Strength=blends @ [-300, 200, 40]).to_csv("d.csv", index=False)
    out = run("fit", written("p.csv", CONCRETE), "d.csv", "--batch-size", "100 kg", "--model", "linear", "--json")[1]
    assert list(json.loads(out)["responses"]["Strength"]["coefficients"].values()) == pytest.approx(
        [-300, 200, 40], rel=1e-4
    )


def test_a_goal_on_a_content_from_the_labs_table_needs_no_fit_and_the_blend_scales(run):
    written(
        "m.csv",
        "Material,Supplier,Stock (kg),Protein (%),Density\nOats,X,1,12,\nWhey,Y,2,80,\nSyrup,Z,3,,1.4\nSalt,Z,1,0,\n",
    )
    blends = np.random.default_rng(0).dirichlet([1] * 3, 20)
    pd.DataFrame(100 * blends, columns=["Oats", "Whey", "Syrup"]).assign(Taste=9 - 6 * blends[:, 1]).to_csv(
        "d.csv", index=False
    )
    asked = ["best", "d.csv", "--materials", "m.csv", "--goal", "Taste=maximise", "--goal"]
    for goal in ("Protein>=30%", "protein>=0.3"):
        best = json.loads(run(*asked, goal, "--json")[1])
        assert np.dot(best["proportions"], [12, 80, 0]) == pytest.approx(30.04, abs=0.05)
    assert "Write 30%" in run(*asked, "Protein>=30")[2]
    whey = re.search(r"^Whey +([\d.]+)", run(*asked, "Protein>=30%", "--scale-to", "25 kg")[1], re.M)[1]
    assert float(whey) == pytest.approx(25_000 * best["proportions"][1])


def test_additives_with_a_total_in_a_range_leave_the_balance_to_the_rest(run):
    table = written("p.csv", "Name,Min %,Max %\n" + "".join(f"{name},0,6.5\n" for name in "ABCD"))
    options = ["--max-runs", "15", "--constraint", "4.3% <= A+B+C+D <= 6.5%", "--effort", "quick", "--json"]
    totals = [sum(point["proportions"][:4]) for point in json.loads(run("solve", table, *options)[1])["points"]]
    assert [min(totals), max(totals)] == pytest.approx([0.043, 0.065])


def test_amounts_with_no_total_are_planned_and_fitted_as_amounts_with_no_filler(run):
    table = written("p.csv", "Name,Min (g),Max (g),Price (per kg)\nA,0,1,1000\nB,2,3,0\nC,3,5,0\n")
    out = run("solve", table, "--max-runs", "12", "--effort", "quick", "--run-sheet", "s.csv", "--report", "r.html")[1]
    sheet = pd.read_csv("s.csv")
    assert "Not added" not in out + " ".join(sheet) + Path("r.html").read_text("utf-8")
    grams = sheet.filter(like="(g)").to_numpy()
    assert (grams.min(0).tolist(), grams.max(0).tolist()) == ([0, 2, 3], [1, 3, 5])
    sheet.assign(Response=grams @ [4, 0, -1]).to_csv("s.csv", index=False)
    effects = json.loads(run("fit", table, "s.csv", "--model", "linear", "--json")[1])["responses"]["Response"][
        "effects"
    ]
    assert {x["name"]: x["effect"] for x in effects} == pytest.approx({"A": 4, "C": -2, "B": 0}, abs=1e-6)
    said = run("best", table, "s.csv", "--model", "linear", "--goal", "Response=maximise")[1]
    assert re.search(r"best blend is 1 g A, [\d.]+ g B and 3 g C", said)


@pytest.mark.parametrize(
    ("table", "options", "said"),
    [
        (
            "Name,Min (kg/m3),Max (kg/m3)\nCement,350,400\nWater,133,192\nSand,600,",
            "",
            "density of Cement, Water and Sand",
        ),
        ("Name,Min (mg/mL),Max (mg/mL),Density\nSucrose,10,50,1.59\nWater,,,", "", "density of Water is needed"),
        ("Name,Min,Max\nA,0,10\nB,0,10", "--batch-size 10", "Are the bounds amounts"),
        ("Name,Min,Max\nA,0,100\nB,0,100", "--step 10", "write 10%"),
        ("Name,Min (phr),Max (phr)\nA,20,60\nB,40,80\nC,1,5", "", r"A \+ B = 100 phr"),
        (
            "Name,Min (phr),Max (phr)\nA,20,40\nB,20,40\nC,1,5",
            "--base A --base B",
            "20 phr <= A <= 40 phr.* 20 phr <= B",
        ),
    ],
)
def test_what_is_missing_or_unclear_is_asked_for(run, table, options, said):
    code, _, error = run("check", written("p.csv", table), "--max-runs", "9", *options.split())
    assert (code, bool(re.search(said, error))) == (2, True), error


def test_a_sum_that_every_run_meets_exactly_gets_no_warning(run):
    table = "Name,Min %,Max %\nA,0,1\nB,0,1\nC,0,1\nD,0,18\nE,0,18\nF,81,81"
    code, _, said = run("check", written("p.csv", table), "--max-runs", "12", "--constraint", "A + B + C = 1%")
    assert (code, "exactly" in said) == (0, False)


def test_a_batch_by_volume_needs_only_the_solids_densities_and_weighs_those(run):
    table = written("p.csv", "Name,Min (mg/mL),Max (mg/mL),Density\nSucrose,10,50,1.59\nMannitol,5,30,1.51\nWater,,,")
    run(
        "solve",
        table,
        "--batch-size",
        "10 mL",
        "--criterion",
        "D",
        "--max-runs",
        "8",
        "--effort",
        "quick",
        "--run-sheet",
        "s.csv",
    )
    sheet = pd.read_csv("s.csv")
    assert [sheet["Sucrose (g)"].min(), sheet["Sucrose (g)"].max()] == pytest.approx([0.1, 0.5], abs=0.004)
    assert sheet["Sucrose, calculated (mg/mL)"].tolist() == pytest.approx(100 * sheet["Sucrose (g)"], rel=1e-3)


def test_past_runs_in_phr_alone_are_answered_in_phr(run):
    rng = np.random.default_rng(0)
    parts = pd.DataFrame({"NR (phr)": rng.integers(30, 70, 16), "Filler (phr)": rng.integers(30, 60, 16)})
    parts = parts.assign(
        **{"BR (phr)": 100 - parts["NR (phr)"], "Hardness": parts["Filler (phr)"] + rng.normal(size=16)}
    )
    parts.to_csv("d.csv", index=False)
    assert json.loads(run("check", "d.csv", "--json")[1])["base"] == ["NR", "BR"]
    assert re.search(r"5\d[.\d]* phr Filler", run("best", "d.csv", "--goal", "Hardness=maximise")[1])


def test_a_table_of_raw_materials_may_have_a_total_and_says_what_it_cannot_read(run, tmp_path):
    (tmp_path / "p.csv").write_text("Ingredient,Min (%),Stock (kg)\nLatex,20,5\nChalk,10,5\n")
    (tmp_path / "m.csv").write_text("Name,Density,Solids (%)\nLatex,about 1,50\nChalk,2.7,100\nTotal,,150\n")
    _, printed, said = run("check", "p.csv", "--materials", "m.csv", "--json")
    assert [item["contents"] for item in json.loads(printed)["ingredients"]] == [{"Solids": 0.5}, {"Solids": 1}]
    assert "m.csv: The column 'Density' is left out. Cell B2 holds 'about 1'" in said
