"""Plots and tables of a fitted response."""

import numpy as np
import pytest
import statsmodels.api as sm

from mixdesign import fit
from mixdesign.analysis.optimising.profiler import Profiler
from mixdesign.views.analysis_tables import anova_table, coefficients_table
from mixdesign.views.plots import printed
from mixdesign.views.plots.printed_fits import fit_print, profile_prints
from mixdesign.views.plots.responses import response_surface
from mixdesign.views.plots.ternary_view import TernaryView, to_shares
from mixdesign.views.profile import Profile
from tests.analysis.experiments import LOWER, blends_of, columns, frame_of, problem_of, surface

NAME = r"$\oops$ <b>"
RNG = np.random.default_rng(0)
BLENDS, TRUTH = blends_of(3, 16, RNG), surface(3, RNG)


def analysed(y):
    return fit(problem_of(3, [{"name": NAME}]), frame_of(BLENDS, **{NAME: y}))


def test_contours_show_the_true_surface_and_print_a_hostile_name():
    model = (analysis := analysed(TRUTH(BLENDS))).fits[NAME]
    view = TernaryView(analysis.problem, analysis.space, (0, 1, 2))
    drawn = response_surface(view, model)
    assert drawn.values.ravel() == pytest.approx(TRUTH(to_shares(drawn.ground.grids[0].reshape(-1, 2))))
    prints = profile_prints(Profile(Profiler(analysis)), np.array([0.3, 0.5, 0.2]))
    for figure in (printed.response_print(view, model), fit_print(model), *prints):
        assert printed.render(figure, "pdf").startswith(b"%PDF")


def test_the_anova_and_the_pseudocomponents_are_those_of_statsmodels():
    y = TRUTH(BLENDS) + np.random.default_rng(1).normal(0, 0.1, 16)
    model, whole = analysed(y).fits[NAME].polynomial, sm.OLS(y, columns((BLENDS - LOWER[:3]) / 0.7)).fit()
    shown = np.array([row[3:] for row in coefficients_table(model).rows], float)
    assert shown == pytest.approx(np.c_[whole.params, whole.bse], rel=1e-3)
    further = {row[0]: row for row in anova_table(model).rows}["· further terms"]
    assert float(further[4]) == pytest.approx(whole.compare_f_test(sm.OLS(y, BLENDS).fit())[0], rel=1e-3)
