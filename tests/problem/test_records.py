import math

import pytest

import mixdesign
from mixdesign import Problem, ProblemError
from tests.problems import make, scenario

TWO = [{"name": "A"}, {"name": "B"}]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"ingredients": [{"name": "A", "stok": 1}, TWO[1]]}, "'A' has an unknown field 'stok'. Did you mean 'stock'"),
        ({"ingredients": [{"name": "A", "stok": None}, TWO[1]]}, "unknown field 'stok'"),
        ({"ingredients": TWO, "modle": "linear"}, "unknown field 'modle'. Did you mean 'model'"),
        ({"ingredients": [{"name": "Rye"}, {"name": " rye"}]}, r"duplicate \(ingredients 1 and 2\)"),
        ({"ingredients": [TWO[0], {"name": "  "}]}, "Ingredient 2: name is empty"),
        ({"ingredients": [TWO[0], {"stock": 1}]}, "Ingredient 2 lacks the field 'name'"),
        ({"ingredients": [{"name": "A", "stock": -1}, TWO[1]]}, "'A': stock is -1, but cannot be negative"),
        ({"ingredients": [{"name": "A", "stock": math.inf}, TWO[1]]}, "'A': stock must be a finite number"),
        ({"ingredients": [{"name": "A", "lower": math.nan}, TWO[1]]}, "'A': lower must be a finite number"),
        ({"ingredients": [{"name": "A", "price": "cheap"}, TWO[1]]}, "price must be a number, not 'cheap'"),
        ({"ingredients": [{"name": "A", "stock": True}, TWO[1]]}, "stock must be a number"),
        ({"ingredients": [{"name": "A", "upper": 30}, TWO[1]]}, "30 % is 0.3"),
        ({"ingredients": [{"name": "A", "lower": 0.5, "upper": 0.2}, TWO[1]]}, "minimum of 50 %, above its maximum"),
        ({"ingredients": TWO[:1]}, "at least two ingredients"),
        ({"ingredients": "A, B"}, "ingredients must be a list"),
        ({"ingredients": [{"name": f"x{i}"} for i in range(41)]}, "41 ingredients, and the limit is 40"),
        ({"ingredients": TWO, "step": 0.03}, r"30 g \(0.03\) does not divide the batch of 1000 g.*try 25 g"),
        ({"ingredients": TWO, "step": 0}, "step is 0, but must be more than 0"),
        ({"ingredients": TWO, "step": 2}, "If you mean 2%"),
        ({"ingredients": TWO, "max_runs": 2.5}, "whole number"),
        ({"ingredients": TWO, "model": "quartic"}, "must be 'linear'"),
        ({"ingredients": TWO, "format": 2}, "newer release"),
        ({"ingredients": TWO, "constraints": [{"coefficients": {"C": 1}, "upper": 1}]}, "names 'C'"),
        ({"ingredients": TWO, "constraints": [{"coefficients": {"A": 1}}]}, "neither a lower nor an upper"),
        ({"ingredients": TWO, "done": [{"proportions": [0.5, 0.4]}]}, "Done run 1 adds up to 90 %"),
        ({"ingredients": TWO, "done": [{"proportions": [1]}]}, "1 proportions for 2 ingredients"),
    ],
)
def test_bad_fields_are_named(fields, message):
    with pytest.raises(ProblemError, match=message):
        Problem(**fields)


def rule(lower=None, upper=None, **coefficients):
    return {"coefficients": coefficients, "lower": lower, "upper": upper}


FREE = (0, 1, 9)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (make((0.6, 1, 9), (0.5, 1, 9)), r"minimums add up to 110 % \(A 60 % \+ B 50 %\)"),
        (make((0, 0.4, 9), (0, 0.5, 9)), r"maximums add up to 90 % \(A 40 % \+ B 50 %\)"),
        (make((0, 0.4, 9), (0, 0.5, 9), (0, 1, 0)), r"without C \(no stock\)"),
        (make((0.5, 1, 9), (0.5, 1, 9)), "one blend only: A 50 % and B 50 %"),
        (
            make((0.3, 1, 9), (0.2, 1, 9), (0.1, 0.9, 9), constraints=[rule(upper=0.4, A=1, B=1)]),
            r"at once: the minimum of A \(30 %\), the minimum of B \(20 %\) and the constraint A \+ B <= 0.4\.",
        ),
        (
            make(FREE, FREE, FREE, constraints=[rule(lower=0.7, A=1), rule(upper=0.9, C=1), rule(lower=0.5, B=1)]),
            r"at once: the constraint A >= 0.7 and the constraint B >= 0.5\.",
        ),
        (make((0, 1), (0, 1)), "no limit on the number of runs"),
        (make((0, 1, 5000), (0, 1, 5000)), "more than 2,000 runs"),
        (make(FREE, FREE, FREE, max_runs=5), "needs at least 6 new runs, but the run cap allows 5"),
        (make((0.01, 0.04, 9), FREE, FREE, step=0.05), "too coarse for A: its range of 1 % to 4 % holds 0 levels"),
        (make((0.02, 0.02, 9), FREE, FREE, step=0.05), "A is fixed at 2 %, which is not a multiple"),
        (make(*[FREE] * 12, model="cubic"), "364 terms, and the limit is 250"),
    ],
)
def test_impossible_problems_say_why(problem, message):
    with pytest.raises(ProblemError, match=message):
        mixdesign.solve(problem)


@pytest.mark.parametrize(
    "options",
    [{"criterion": "A"}, {"method": "magic"}, {"seed": -1}, {"starts": 0}, {"threads": 0}, {"time_limit": 0}],
)
def test_bad_options_are_named(options):
    with pytest.raises(ProblemError, match=next(iter(options)).replace("_", " ")):
        mixdesign.solve(scenario("2.1"), **options)


def test_defaults_and_round_trip():
    problem = Problem(ingredients=[{"name": "A", "lower": None}, {"name": "B"}], model="Special Cubic")
    assert (problem.model, problem.unit, problem.batch_size, problem.step) == ("special_cubic", "kg", 1, None)
    assert problem.to_dict()["ingredients"][0] == {"name": "A", "lower": 0, "upper": 1}
    assert Problem(**problem.to_dict()) == problem
