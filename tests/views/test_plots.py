import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

import mixdesign
from mixdesign.views.plots import blends, printed, scores, strips
from mixdesign.views.plots.labels import LABEL_DISTANCE, place_labels
from mixdesign.views.plots.ternary_view import TernaryView, to_plane, to_shares, widest_trio
from tests import reference
from tests.problems import HOSTILE, make, scenario


def solved(problem):
    return mixdesign.solve(problem, effort="quick").design


def traces(figure, **fields):
    return [np.column_stack([trace.a, trace.b, trace.c]) for trace in figure.select_traces(fields)]


def test_labels_of_close_points_stay_apart_and_inside():
    shares = np.array([[0.5, 0.3, 0.2]] * 5 + [[1, 0, 0], [0.99, 0.01, 0]]) + np.outer(range(7), [-1e-3, 1e-3, 0])
    labels = place_labels(shares, [np.eye(3)[[0, 1, 2, 0]]])
    assert pdist(to_plane(labels)).min() > 0.9 * LABEL_DISTANCE
    assert cdist(to_plane(labels), to_plane(shares)).min() > 0.9 * LABEL_DISTANCE
    assert labels.min() > 0


@pytest.mark.parametrize(
    ("pseudo", "corners"), [(False, [[0.3, 0, 0.7], [0.3, 0.5, 0.2], [0.8, 0, 0.2]]), (True, np.eye(3)[::-1])]
)
def test_the_triangle_shows_the_region_and_counts_the_runs(pseudo, corners):
    design = solved(scenario("3.3.1"))
    figure = blends.ternary_figure(TernaryView(design.problem, design.space, (0, 1, 2), pseudo), design)
    assert np.unique(traces(figure, fill="toself")[0][:-1].round(9), axis=0) == pytest.approx(np.array(corners))
    assert traces(figure, name="New runs")[0] == pytest.approx(np.array(corners))
    assert next(figure.select_traces({"mode": "text"})).text == ("3", "7", "7")


def test_old_runs_are_told_from_new():
    design = solved(scenario("3.1.1").replace(done=[{"proportions": [0.2, 0.3, 0.5], "replicates": 2}]))
    figure = blends.ternary_figure(TernaryView(design.problem, design.space, (0, 1, 2)), design)
    assert traces(figure, name="Already made")[0].tolist() == [[0.2, 0.3, 0.5]]
    assert next(figure.select_traces({"mode": "text"})).text[0] == "(2)"


def test_the_contour_covers_the_region_with_true_variances():
    design = solved(scenario("3.4.2"))
    surface = TernaryView(design.problem, design.space, (0, 1, 2)).surface(design)
    points = to_shares(surface.ground.grids[0]).reshape(-1, 3)
    assert design.space.region.contains(points.round(7)).all()
    assert cdist(reference.corners(design.problem), points).min(1).max() < 1e-6
    assert surface.values.ravel() == pytest.approx(design.variance(points))


def test_the_fds_curve_rises_to_the_corner_and_averages_to_the_mean():
    design = solved(scenario("4.2"))
    fractions, variances = scores.fds_curve(design)
    assert (np.diff(variances) >= 0).all()
    assert variances[-1] == pytest.approx(17.84, abs=0.01)
    assert np.trapezoid(variances, fractions) == pytest.approx(1.0817, rel=0.05)


def test_names_stay_text_in_every_figure():
    design = solved(make(*[(0.1, 1, 4)] * 4, names=HOSTILE, step=0.1))
    view = TernaryView(design.problem, design.space, (1, 2, 3))
    for figure in (
        blends.ternary_figure(view, design, contour=True),
        strips.strips_figure(design, "red"),
        blends.ranges_figure(design.problem, design.space),
        scores.stock_figure(design, "red"),
        scores.fds_figure(dict.fromkeys(HOSTILE, design)),
    ):
        text = str(figure.to_dict())
        assert "&lt;b&gt;x&lt;/b&gt;" in text
        assert "<b>x" not in text
        assert "$5" not in text
    for suffix, start in (("svg", b"<?xml"), ("pdf", b"%PDF"), ("png", b"\x89PNG")):
        assert printed.render(printed.ternary_print(view, design, "red", contour=True), suffix).startswith(start)


def test_a_narrow_recipe_fills_its_triangle_and_its_strips_count_every_run_in_the_typed_unit():
    problem = make((0.001, 0.005), (0.7, 0.9), (0.06, 0.14), (0.01, 0.06), model="flexible", max_runs=14)
    design = solved(problem.replace(stated_in="amount"))
    view = TernaryView(design.problem, design.space, widest_trio(design.space.region))
    shown = view.frame.enlarged(view.marks(design.new).shares)
    assert (view.trio, view.marks(design.new).counts.sum()) == ((1, 2, 3), 14)
    assert shown.min() >= 0
    assert np.ptp(shown, axis=0).max() > 0.45
    first = strips.strips_of(design)[0]
    assert (first.ends, sum(pile.runs for pile in first.new)) == (("1", "5 g"), 14)
    mean = sum(pile.runs * (1 + 4 * pile.place) for pile in first.new) / 14
    assert mean == pytest.approx(1000 * design.stock_used[0] / 14)
