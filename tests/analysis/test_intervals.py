"""The likelihood of limits, grades and outcomes, against SciPy and against sampling."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mixdesign.analysis.models.flexible.intervals import FAR, log_chance_within, propagate, truncate

PRIOR = 3 * np.exp(-(np.subtract.outer(*[np.arange(5)] * 2) ** 2) / 4) + 1
LOW, HIGH = np.array([0, -FAR, -1, 0.5, -FAR]), np.array([FAR, 1, 0.5, FAR, 0])


@given(st.floats(-3, 3), st.floats(0.3, 3), st.floats(-4, 4), st.sampled_from([0.2, 2, FAR]))
def test_a_truncation_has_the_moments_of_the_truncated_normal(mean, spread, low, width):
    found = truncate(*(np.array([x]) for x in (mean, spread**2, low, low + width)))
    exact = stats.truncnorm((low - mean) / spread, min((low + width - mean) / spread, 100), mean, spread)
    assert mean + spread**2 * found.slope[0] == pytest.approx(exact.mean(), abs=1e-6)
    assert spread**2 - spread**4 * found.curvature[0] == pytest.approx(exact.var(), abs=1e-6)


def test_the_chance_of_several_intervals_matches_sampling():
    means, covariance = np.array([0.5, 0, 0, 1, -1]), PRIOR + np.eye(5)
    draws = np.random.default_rng(0).multivariate_normal(means, covariance, 400_000)
    sampled = ((draws > LOW) & (draws < HIGH)).all(1).mean()
    assert np.exp(log_chance_within(means, covariance, LOW, HIGH)) == pytest.approx(sampled, rel=0.08)


def test_expectation_propagation_matches_importance_sampling():
    low, high = LOW.copy(), HIGH.copy()
    low[1] = high[1] = 0.7  # a number among the intervals
    draws = np.random.default_rng(5).multivariate_normal(np.zeros(5), PRIOR, 200_000)
    likelihoods = stats.norm.cdf(high - draws) - stats.norm.cdf(low - draws)
    likelihoods[:, 1] = stats.norm.pdf(0.7 - draws[:, 1])
    exact = np.average(draws, 0, likelihoods.prod(1))
    sites = propagate(PRIOR, 1.0, low, high)
    assert PRIOR @ np.linalg.solve(PRIOR + np.diag(sites.variances), sites.targets) == pytest.approx(exact, abs=0.03)
