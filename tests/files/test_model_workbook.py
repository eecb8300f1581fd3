"""The workbook's formulas, calculated here, against the product's predictions."""

import functools
import io
import re

import numpy as np
import openpyxl
import pytest
from scipy.special import ndtr

from mixdesign import fit
from mixdesign.files.writers.model_workbook import model_workbook
from tests.analysis.experiments import blends_of, frame_of, problem_of, surface
from tests.process import MILL, OVEN

FUNCTIONS = {"EXP": np.exp, "LN": np.log, "SQRT": np.sqrt, "ABS": abs, "MIN": min, "MAX": max, "SUM": np.sum}
FUNCTIONS |= {"AVERAGE": np.mean, "NORMSDIST": ndtr, "IF": np.where, "SUMPRODUCT": lambda *x: np.prod(x, 0).sum()}


def calculated(analysis, typed):
    """The rows of the predictions, once these are typed into the first sheet."""
    book = openpyxl.load_workbook(io.BytesIO(model_workbook(analysis, analysis.space.typical.tolist())))
    for row, entry in enumerate(typed, 2):
        book["Predict"].cell(row, 2).value = entry

    @functools.cache
    def value(sheet, place):
        cells = book[sheet][place]
        if isinstance(cells, tuple):
            return np.array([value(sheet, cell.coordinate) for row in cells for cell in row])
        if cells.data_type != "f":
            return cells.value
        code = cells.value[1:].replace("=", "==").replace("^", "**")
        code = re.sub(
            r"(?<![\w.])(?:(\w+)!)?([A-Z]+\d+(?::[A-Z]+\d+)?)", lambda x: f"at({x[1] or sheet!r},{x[2]!r})", code
        )
        return float(eval(code, FUNCTIONS | {"at": value}))

    last = book["Predict"].max_row
    rows = range(last - len(analysis.predictors) + 1, last + 1)
    return {value("Predict", f"A{row}"): (value("Predict", f"B{row}"), value("Predict", f"C{row}")) for row in rows}


def test_polynomials_and_the_cost():
    rng = np.random.default_rng(0)
    blends = blends_of(3, 20, rng)
    y = surface(3, rng, "cubic")(blends) + rng.normal(0, 0.1, 20)
    responses = [
        {"name": "=1+1", "model": "cubic"},
        {"name": "z", "transform": "log"},
        {"name": "Cost", "from_prices": True},
    ]
    analysis = fit(problem_of(3, responses), frame_of(blends, **{"=1+1": y, "z": y}))
    expected = analysis.predict(frame_of(np.array([[30, 50, 120]]))).iloc[0]
    found = {name: value for name, (value, _) in calculated(analysis, [30, 50, 120]).items()}
    assert found == pytest.approx(expected[["=1+1", "z", "Cost"]].to_dict(), rel=1e-11)


@pytest.mark.parametrize("typed", [[30, 50, 15, 5, 215, 2], [0, 0, 100, 0, 300, 3]])
def test_the_flexible_model_itself_with_factors_and_an_untried_ingredient(typed):
    rng = np.random.default_rng(1)
    blends, oven, mill = blends_of(3, 9, rng), rng.uniform(200, 240, 9), MILL["levels"] * 3
    y = 100 / (1 + np.exp(4 - 8 * blends[:, 0] - (oven - 220) / 30))
    responses = [
        {"name": "y", "lowest": 0, "highest": 100},
        {"name": "z", "model": "linear"},
        {"name": "ok", "kind": "pass_fail"},
    ]
    problem = problem_of(4, responses, model="flexible", factors=[OVEN, MILL], process_model="additive")
    analysis = fit(problem, frame_of(blends, Oven=oven, Mill=mill, y=y, z=y, ok=1 * (y > 25)))
    expected = analysis.predict(frame_of(np.array([typed[:4]]), Oven=typed[4], Mill=MILL["levels"][typed[5] - 1])).iloc[
        0
    ]
    found = calculated(analysis, typed)
    assert len(set(analysis.fits["y"].posterior.links)) > 2
    assert found["y"] == (pytest.approx(expected["y"], rel=1e-8), "the flexible model itself")
    assert found["z"][0] == pytest.approx(expected["z"])
    if typed[0]:
        assert found["ok"][0] == pytest.approx(expected["ok"], abs=float(found["ok"][1].split()[-1]))


def test_a_model_that_borrows_gets_a_copy_that_is_as_close_as_it_says():
    rng = np.random.default_rng(0)
    truth, own, other = surface(3, rng, "cubic"), blends_of(3, 10, rng), blends_of(3, 30, rng)
    tables = [frame_of(blends, y=truth(blends) + rng.normal(0, 0.05, len(blends))) for blends in (own, other)]
    analysis = fit(problem_of(3, [{"name": "y"}]), tables[0], related=tables[1:])
    value, words = calculated(analysis, (100 * own[1]).tolist())["y"]
    stated = float(words.partition("differ by up to ")[2])
    assert abs(value - analysis.predict(frame_of(own[1:2]))["y"][0]) <= stated < 0.05 * np.ptp(tables[1]["y"])
