"""The update formulas: what adding and removing up to four runs does to either criterion.

Every kernel maximises a score: ln det(M) / p for D, and -ln tr(M^-1 B) for I. A difference of
scores is then the logarithm of a relative efficiency.
"""

import math

import numpy as np

from mixdesign.design.supply import Supply
from mixdesign.region.arrays import Floats, Ints
from mixdesign.search.kernels.jit import kernel_inline, kernel_part

SMALLEST_PIVOT = 1e-10


@kernel_inline
def exchange(gram: Floats, weighted: Floats, added: int, rows: int, i_optimal: bool) -> tuple[float, float]:
    """det(M*) / det(M) and the fall in tr(M^-1 B), for M* = M + U'DU. The ratio is 0 if M* is singular.

    The first `added` rows of U enter the design and the others leave it. The upper triangles of
    `gram` = U M^-1 U' and `weighted` = U M^-1 B M^-1 U' are used up. This is the paper's equations
    (5) and (6) by elimination, one row at a time: with additions first, no stage is singular
    unless the last is.
    """
    ratio = 1.0
    fall = 0.0
    for k in range(rows):
        sign = 1.0 if k < added else -1.0
        pivot = sign + gram[k, k]
        if sign * pivot < SMALLEST_PIVOT:
            return 0.0, 0.0
        ratio *= sign * pivot
        scale = 1 / pivot
        if i_optimal:
            fall += weighted[k, k] * scale
        for i in range(k + 1, rows):
            left = gram[k, i] * scale
            for j in range(i, rows):
                if i_optimal:
                    right = gram[k, j] * scale
                    weighted[i, j] += left * (right * weighted[k, k] - weighted[k, j]) - right * weighted[k, i]
                gram[i, j] -= left * gram[k, j]
    return ratio, fall


@kernel_inline
def score_gain(ratio: float, fall: float, trace: float, terms: int, i_optimal: bool) -> float:
    if ratio <= 0 or (i_optimal and fall >= trace):
        return -math.inf
    return -math.log(1 - fall / trace) if i_optimal else math.log(ratio) / terms


@kernel_part
def invert(matrix: Floats, inverse: Floats) -> float:
    """Fill `inverse` and return ln det, or -inf if the matrix is singular. Uses up `matrix`."""
    size = len(matrix)
    log_det = 0.0
    for i in range(size):  # Cholesky: the lower triangle becomes L
        for j in range(i + 1):
            overlap = 0.0
            for k in range(j):
                overlap += matrix[i, k] * matrix[j, k]
            rest = matrix[i, j] - overlap
            if j < i:
                matrix[i, j] = rest / matrix[j, j]
            elif rest > SMALLEST_PIVOT * matrix[i, i]:
                matrix[i, i] = math.sqrt(rest)
                log_det += math.log(rest)
            else:
                return -math.inf
    for i in range(size):  # row i becomes row i of L^-1, by way of the first row of `inverse`
        for j in range(i):
            inverse[0, j] = 0.0
        for k in range(i):
            for j in range(k + 1):
                inverse[0, j] -= matrix[i, k] * matrix[k, j]
        matrix[i, i] = 1 / matrix[i, i]
        for j in range(i):
            matrix[i, j] = inverse[0, j] * matrix[i, i]
    fill(inverse, 0.0)
    for k in range(size):
        for i in range(k + 1):
            factor = matrix[k, i]
            for j in range(k + 1):
                inverse[i, j] += factor * matrix[k, j]
    return log_det


@kernel_part
def multiply(left: Floats, right: Floats, product: Floats) -> None:
    fill(product, 0.0)
    for i in range(left.shape[0]):
        for k in range(left.shape[1]):
            factor = left[i, k]
            for j in range(right.shape[1]):
                product[i, j] += factor * right[k, j]


@kernel_part
def fill(matrix: Floats, value: float) -> None:
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            matrix[i, j] = value


@kernel_inline
def copy_row(source: Ints | Floats, row: int, target: Ints | Floats, to_row: int) -> None:
    for column in range(source.shape[1]):
        target[to_row, column] = source[row, column]


@kernel_inline
def dot(left: Floats, row: int, right: Floats, other: int) -> float:
    total = 0.0
    for column in range(left.shape[1]):
        total += left[row, column] * right[other, column]
    return total


@kernel_inline
def bill(supply: Supply, ingredient: int, used: float) -> float:
    """What must be bought of one ingredient, and its share in the cost of the runs."""
    lots = np.ceil(max(used - supply.owned[ingredient], 0.0) / supply.lots[ingredient])
    return supply.prices[ingredient] * lots + supply.handling * used
