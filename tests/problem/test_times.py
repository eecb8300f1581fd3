import pytest

from mixdesign import ProblemError
from mixdesign.problem.measured_units import conversion
from mixdesign.problem.times import days_words, parse_days, time_series


@pytest.mark.parametrize(
    ("text", "days"),
    [("4 weeks", 28), ("4wk", 28), ("Week 4", 28), ("3 d", 3), ("1,5 days", 1.5), ("36 h", 1.5), ("3 months", 90)],
)
def test_times_are_read_and_written_back(text, days):
    assert parse_days(text, "It") == days
    assert parse_days(days_words(days), "It") == days


@pytest.mark.parametrize("text", ["4", "soon", "-3 days", "1,000 days", "3 m", "2 weeks 3 days"])
def test_an_unclear_time_is_refused(text):
    with pytest.raises(ProblemError, match="with its unit"):
        parse_days(text, "It")


@pytest.mark.parametrize(
    "series",
    [
        ["Separation wk1", "Separation wk2", "Separation wk10"],
        ["Strength 7d", "Strength at 28 days", "Strength (3 months)"],
        ["pH initial", "pH after 24 h", "pH_week_1"],
        ["1-day strength", "28-day strength"],
    ],
)
def test_names_that_differ_only_in_a_time(series):
    assert time_series([*reversed(series), "Gloss wk1", "Colour"]) == [series]


@pytest.mark.parametrize(
    "names",
    [["Size D10", "Size D50"], ["Gloss 20", "Gloss 60"], ["pH wk1", "Gloss wk4"], ["Visc 25 C wk1", "Visc 40 C wk4"]],
)
def test_names_that_differ_in_something_else(names):
    assert time_series(names) == []


@pytest.mark.parametrize(
    ("source", "target", "value", "converted"),
    [("cP", "Pa·s", 1500, 1.5), ("mPa s", "Pa.s", 1500, 1.5), ("°F", "°C", 212, 100), ("h", "min", 2, 120)],
)
def test_units_of_settings_and_responses(source, target, value, converted):
    assert conversion(source, target)(value) == pytest.approx(converted)


@pytest.mark.parametrize("unit", ["KU", "kg", "points", "9**9**9", "(", "1", "m/", "°", "° C/x", "nan", "in"])
def test_units_that_do_not_convert(unit):
    assert conversion(unit, "Pa·s") is None
