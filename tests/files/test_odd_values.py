"""Codes among measurements, counters, and readings that belong together."""

import numpy as np
import pandas as pd
import pytest

import mixdesign
from mixdesign.problem.notes import warnings_and_notes
from tests.files.tables import alone
from tests.files.test_past_runs import GLOSS, GUM, NOISE, OIL, PROBLEM, WAX, summary, table

BLEND = {"Oil": OIL, "Wax": WAX, "Gum": GUM}
STRENGTH = np.array(GLOSS) + 20


def with_value(value, values=STRENGTH, title="Strength"):
    found = alone(table(BLEND, **{title: [*values[:3], value, *values[4:]]}))
    return found, next(iter(found.measurements.values.values()))[3], " ".join(warnings_and_notes(found.table.notes)[0])


@pytest.mark.parametrize("code", [-1, -99, 999, 9999])
def test_a_code_is_named_and_left_out(code):
    found, value, warnings = with_value(code)
    assert np.isnan(value)
    assert f"Cell D5 holds {code}, which looks like a code" in warnings
    assert not found.measurements.pending.any()


@pytest.mark.parametrize("code", [0, 99])
def test_what_may_be_a_code_is_named_and_counts(code):
    _, value, warnings = with_value(code)
    assert (value, f"Strength is {code} in D5, far from its other values" in warnings) == (code, True)


@pytest.mark.parametrize(
    ("value", "values"), [(-1, 3 * NOISE[0].round(2)), (999, 20 * STRENGTH + 200), (0, STRENGTH - 30)]
)
def test_the_same_numbers_among_their_like_are_ordinary(value, values):
    assert with_value(value, values)[1:] == (value, "")


def test_a_stated_end_makes_a_code_a_value():
    frame = pd.DataFrame(BLEND | {"Strength": [-1, *STRENGTH[1:]]})
    problem = PROBLEM.replace(responses=[{"name": "Strength", "lowest": -5}])
    assert mixdesign.fit(problem, frame).data.values["Strength"][0] == -1


def test_the_ends_in_a_header_are_kept_and_a_value_past_them_is_left_out():
    found, value, warnings = with_value(12, STRENGTH / 6, "Liking (1-9)")
    (response,) = found.problem.responses
    assert (response.lowest, response.highest, response.kind, np.isnan(value)) == (1, 9, None, True)
    assert "outside the header's 1 to 9" in warnings


def test_a_dead_reading_is_left_out_of_its_runs_mean():
    readings = (STRENGTH + 0.5 * NOISE).round(1)
    readings[1, 3] = 0.2
    found = alone(table(BLEND, **{f"Strength rep {at}": own for at, own in enumerate(readings, 1)}))
    assert found.measurements.values["Strength"][3] == pytest.approx(readings[[0, 2], 3].mean())
    assert "Cell E5 holds 0.2, far from that run's other readings" in warnings_and_notes(found.table.notes)[0][0]


@pytest.mark.parametrize("goals", [(), ("Live",)])
def test_noisy_readings_are_joined_and_their_mean_is_no_response(goals):
    readings = (GLOSS + 3 * np.random.default_rng(1).normal(size=(5, 10))).round(1)
    columns = {f"Live{at}": own for at, own in enumerate(readings, 1)}
    for mean in ({}, {"Figure": readings.mean(0).round(2)}):
        values = alone(table(BLEND, **columns, **mean), *goals).measurements.values
        assert values == {"Live": pytest.approx(readings.mean(0))}


def test_readings_that_drift_are_responses_of_their_own():
    weeks = {f"Haze{at}": (GLOSS + NOISE[at - 1] + 5 * at).round(1) for at in (1, 2, 3)}
    assert summary(alone(table(BLEND, **weeks)))[2] == list(weeks)


def test_counters_are_labels():
    counters = {"Polymer Number": [2, 11, 15, 17, 18, 30, 31, 44, 50, 52], "Loop": [0] * 5 + [1, 1, 1, 2, 2]}
    assert summary(alone(table(counters | BLEND, Gloss=GLOSS))) == (PROBLEM.names, [], ["Gloss"])
