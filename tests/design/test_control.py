import numpy as np
import pytest

import mixdesign
from mixdesign import Problem, ProblemError

CONTROL = [0.5, 0.3, 0.0, 0.2]


def problem(old_stock=None, control=(), **fields):
    """Old is withdrawn, and only the control holds it."""
    ingredients = [
        {"name": "A"},
        {"name": "B"},
        {"name": "New", "stock": fields.pop("new_stock", None)},
        {"name": "Old", "upper": 0, "stock": old_stock},
    ]
    control = {"name": "Today", "proportions": CONTROL, **dict(control)}
    return Problem(**{"model": "linear", "step": 0.1, "ingredients": ingredients, "control": control} | fields)


def solved(problem):
    return mixdesign.solve(problem, effort="quick", starts=2)


def controls_by_block(result):
    points = result.to_dict()["points"]
    counts = dict.fromkeys((point.get("block") for point in points), 0)
    for point in points:
        assert point.get("control", False) == (point["proportions"][3] > 0)
        counts[point.get("block")] += point["replicates"] if point.get("control") else 0
    return list(counts.values())


def test_each_block_holds_the_control_and_no_other_run_holds_its_ingredient():
    result = solved(problem(max_runs=12, blocks={"size": 4}))
    assert (result.runs, controls_by_block(result), result.faults) == (12, [1, 1, 1], [])
    assert result.to_dict()["stock_used"][3] == pytest.approx(3 * 0.2)
    assert mixdesign.evaluate(result.problem, result.to_dict()["points"]).faults == []


def test_without_blocks_it_is_repeated_as_often_as_asked_and_tells_nothing_of_the_model():
    result = solved(problem(max_runs=9, control={"repeats": 3}))
    assert (result.runs, controls_by_block(result), result.checks["replicates"]) == (9, [3], 5)
    assert result.log_det == pytest.approx(np.log(2**3))  # each pure ingredient twice


def test_the_scores_in_blocks_are_those_of_least_squares_with_a_term_for_the_control():
    result = solved(problem(max_runs=12, blocks={"size": 4, "variance_ratio": 2}))
    frame = result.to_frame()
    frame = frame.loc[frame.index.repeat(frame["replicates"])]
    x, blocks = frame[["A", "B", "New", "Old"]].to_numpy(), frame["block"].to_numpy()
    covariance = np.linalg.inv(x.T @ np.linalg.solve(np.eye(12) + 2 * (blocks[:, None] == blocks), x))
    assert result.log_det == pytest.approx(-np.linalg.slogdet(covariance[:3, :3])[1])


def test_a_control_between_the_steps_is_kept_exactly_and_within_the_stock():
    ingredients = [{"name": name, "stock": 3} for name in "ABC"]
    control = {"proportions": [0.333, 0.444, 0.223], "repeats": 2}
    result = solved(Problem(model="linear", step=0.1, ingredients=ingredients, control=control))
    (point,) = (point for point in result.to_dict()["points"] if point.get("control"))
    assert (point["proportions"], point["replicates"], result.faults) == (control["proportions"], 2, [])


def test_the_stock_of_the_control_limits_the_blocks_and_the_result_says_so():
    result = solved(problem(old_stock=0.45, max_runs=16, blocks={"size": 4}))
    assert (controls_by_block(result), result.faults) == ([1, 1], [])
    assert [note.values["runs"] for note in result.notes if getattr(note, "code", "") == "control-limits-blocks"] == [2]


def test_more_stock_opens_more_blocks_and_no_design_on_the_way_has_a_fault():
    stocks = {"A": (0.3, 20), "B": (0.05, 1.5), "C": (0.2, 9)}
    ingredients = [{"name": x, "lower": low, "stock": stock, "price": 1} for x, (low, stock) in stocks.items()]
    stated = Problem(ingredients=ingredients, step=0.05, blocks={"size": 4}, control={"proportions": [0.5, 0.2, 0.3]})
    results = [step.result for step in mixdesign.sweep(stated, "B", 3, 0.25, effort="quick").steps]
    variances = [result.average_variance for result in results]
    assert variances == sorted(variances, reverse=True)
    assert results[-1].design.block_count > results[0].design.block_count
    for result in (*results, mixdesign.advise(stated, budget=3, effort="quick").result):
        assert result.faults == []


def test_a_design_that_lacks_the_control_in_a_block_has_a_fault():
    points = [{"proportions": row, "block": 1 + at // 2} for at, row in enumerate([CONTROL, *np.eye(4)[:3].tolist()])]
    faults = mixdesign.evaluate(problem(blocks={"size": 2}), points).faults
    assert faults == ["Block 2 has 0 runs of the control, and should have 1."]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"control": {"proportions": [0.5, 0.3, 0, 0.19]}}, "The control adds up to 99 %"),
        ({"control": {"proportions": [0.5, 0.5]}}, "The control has 2 proportions for 4 ingredients"),
        ({"control": {"repeats": 4}, "blocks": {"size": 4}}, "leaves none for other blends"),
        ({"blocks": {"size": 4, "same_blend": True}}, "Set its repeats to 0"),
        ({"factors": [{"name": "Oven", "lower": 1, "upper": 2}]}, "The control has 0 settings for 1 factor"),
        ({"old_stock": 0.1}, "too little stock for the control: 1 run of it would take 0.2 kg of Old, and 0.1 kg"),
        ({"max_runs": 3}, "with the control, needs at least 4 new runs"),
    ],
)
def test_a_control_that_cannot_be_used_gets_its_cause(fields, words):
    with pytest.raises(ProblemError, match=words):
        solved(problem(**{"max_runs": 8} | fields))
