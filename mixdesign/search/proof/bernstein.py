"""A proved upper bound on a polynomial over a union of simplices.

On a simplex, a polynomial is an average of its Bernstein coefficients, so it never exceeds the
largest. Halving the simplex brings the coefficients closer to the polynomial's values.
"""

import itertools
import math
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from scipy.special import factorial

from mixdesign.model.moments import compositions
from mixdesign.region.arrays import Floats

MOST_COEFFICIENTS = 500
MOST_STORED = 4_000_000
BATCH = 3000
WORK = 4e7  # coefficients to compute: under a second
HOPELESS = 1000  # a piece that is this many tolerances too high ...
FEWEST_HALVINGS = 8  # ... needs at least this many halvings


def tractable(simplices: int, corners: int, degree: int) -> bool:
    coefficients = math.comb(corners - 1 + degree, degree)
    return coefficients <= MOST_COEFFICIENTS and simplices * coefficients <= MOST_STORED / 4


@cache
def interpolation(corners: int, degree: int) -> tuple[Floats, Floats]:
    """Barycentric nodes, and the matrix that turns values at them into coefficients."""
    powers = compositions(degree, corners)
    nodes = powers / degree
    basis = factorial(degree) * (nodes[:, None] ** powers / factorial(powers)).prod(2)
    return nodes, np.linalg.inv(basis).T


@lru_cache(maxsize=64)
def _halving(corners: int, degree: int, kept: int, moved: int) -> Floats:
    """The matrix of de Casteljau's algorithm, for corner `moved` going halfway to corner `kept`."""
    powers = [tuple(row) for row in compositions(degree, corners).astype(int)]
    position = {power: at for at, power in enumerate(powers)}
    matrix = np.zeros((len(powers), len(powers)))
    for at, power in enumerate(powers):
        for taken in range(power[moved] + 1):
            source = list(power)
            source[moved] -= taken
            source[kept] += taken
            matrix[position[tuple(source)], at] = math.comb(power[moved], taken) / 2 ** power[moved]
    return matrix


def upper_bound(
    polynomial: Callable[[Floats], Floats], degree: int, simplices: Floats, enough: float, stopped: Callable[[], bool]
) -> tuple[float, Floats]:
    """A bound on the polynomial, and the corners of the pieces where it peaks.

    Halving ends when the bound is within `enough` of zero or of a value reached, or the work is
    spent. `simplices` has the shape (count, corners, ingredients).
    """
    corners, size = simplices.shape[1:]
    nodes, to_coefficients = interpolation(corners, degree)
    values = polynomial((nodes @ simplices).reshape(-1, size)).reshape(len(simplices), -1)
    if corners == 1:
        return float(values.max() + 1e-9 * np.abs(values).max()), simplices[values.argmax()]
    coefficients = values @ to_coefficients
    at_corners = np.flatnonzero(nodes.max(1) == 1)
    rounding = 1e-9 * np.abs(coefficients).max()
    if (coefficients.max(1) > HOPELESS * enough).sum() * len(nodes) * 2**FEWEST_HALVINGS > WORK:
        return float(coefficients.max() + rounding), simplices[:0, 0]
    widths = np.ptp(simplices, axis=(0, 1))
    widths[widths < 1e-12] = 1  # a fixed ingredient
    reached = max(values.max(), 0)
    settled = -math.inf
    work = 0.0
    peaks = []
    # Depth first, so that few pieces are held at a time.
    stack = [(simplices / widths, coefficients)]
    while stack and not stopped():
        pieces, coefficients = stack.pop()
        maxima = coefficients.max(1)
        corner_values = coefficients[:, at_corners]
        if corner_values.max() > reached:
            piece, corner = np.unravel_index(corner_values.argmax(), corner_values.shape)
            reached = corner_values.max()
            peaks.append(pieces[piece, corner] * widths)
        # Past the planned work, the tolerance widens, which ends the search at a looser bound.
        unsettled = maxima > reached + enough * 4 ** max(4 * (work / WORK - 0.5), 0)
        settled = max(settled, maxima[~unsettled].max(initial=-math.inf))
        pieces, coefficients = _halve(pieces[unsettled], coefficients[unsettled], degree)
        work += coefficients.size * (0.7 + len(nodes) / 400)
        stack += [(pieces[at : at + BATCH], coefficients[at : at + BATCH]) for at in range(0, len(pieces), BATCH)]
    left = max((coefficients.max() for _, coefficients in stack), default=-math.inf)
    return float(max(settled, left) + rounding), np.array(peaks).reshape(-1, size)


def _halve(pieces: Floats, coefficients: Floats, degree: int) -> tuple[Floats, Floats]:
    """Cut each piece across its longest edge."""
    corners = pieces.shape[1]
    first, second = np.triu_indices(corners, 1)
    products = pieces @ pieces.transpose(0, 2, 1)
    longest = (products[:, first, first] + products[:, second, second] - 2 * products[:, first, second]).argmax(1)
    halves = [pieces[:0]]
    their_coefficients = [coefficients[:0]]
    for edge in np.unique(longest):
        whole = pieces[longest == edge]
        its_coefficients = coefficients[longest == edge]
        for kept, moved in itertools.permutations((int(first[edge]), int(second[edge]))):
            half = whole.copy()
            half[:, moved] = (half[:, moved] + half[:, kept]) / 2
            halves.append(half)
            their_coefficients.append(its_coefficients @ _halving(corners, degree, kept, moved))
    return np.concatenate(halves), np.concatenate(their_coefficients)
