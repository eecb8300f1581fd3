"""A design's power: the chance that the analysis finds an effect of a given size."""

import numpy as np
from scipy.special import stdtrit

from mixdesign.design.scores import Design
from mixdesign.problem.measures import shares, values_of
from mixdesign.region.arrays import Floats
from mixdesign.region.traces import effect_traces

DRAWS = 20_000
# The flexible fit shrinks effects and allows for more shapes than a design's prior does. Measured by simulation.
FLEXIBLE_WIDENING = 1.15


def powers(design: Design, difference: float) -> dict[str, float]:
    """The power for each ingredient and factor, for an even rise of `difference` scatters along its trace."""
    runs = design.all_runs.treatments
    names = design.problem.names + design.problem.factor_names
    # In the user's own units: what is fixed in phr still varies by weight.
    stated = np.hstack([values_of(shares(design.problem), runs), runs[:, len(design.problem.names) :]])
    ranges = np.nanmax(stated, 0) - np.nanmin(stated, 0)
    varied = np.flatnonzero(ranges > 1e-7 * np.nanmax(np.abs(stated), 0)).tolist()
    box = np.array([runs.min(0), runs.max(0)])
    traces = effect_traces(design.space.region, design.space.typical, runs, varied, box)
    by_name = {names[column]: design.loadings(trace) for column, trace in traces}
    if design.space.prior:  # its prediction of a straight trace is highest and lowest at the ends
        by_name = {name: FLEXIBLE_WIDENING * loadings[[0, -1]] for name, loadings in by_name.items()}
    return {name: _power(loadings, difference, design.spare_runs) for name, loadings in by_name.items()}


def _power(loadings: Floats, difference: float, freedom: int) -> float:
    """The analysis tests the highest against the lowest prediction. That choice has no formula, so it is simulated."""
    left, sizes, _ = np.linalg.svd(loadings, full_matrices=False)
    loadings = (left * sizes)[:, sizes > 1e-9 * sizes[0]]
    rng = np.random.default_rng(0)
    predicted = np.linspace(0, difference, len(loadings)) + rng.normal(size=(DRAWS, loadings.shape[1])) @ loadings.T
    errors = np.linalg.norm(loadings[predicted.argmax(1)] - loadings[predicted.argmin(1)], axis=1)
    scatters = np.sqrt(rng.chisquare(freedom, DRAWS) / freedom)
    return float(np.mean(np.ptp(predicted, axis=1) > stdtrit(freedom, 0.975) * scatters * errors))
