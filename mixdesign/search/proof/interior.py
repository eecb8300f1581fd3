"""Solve the relaxation over a few candidates, by a compiled primal-dual interior point method.

It maximises a concave height of the weights w, subject to w >= 0 and usage @ w <= limits. A limit may be broken at a
high price, so that there is always a solution, and prices that show it when a branch holds no design.

With a damping u for each candidate (see `pricing.py`), and M = done + sum of w f f', the height is
    for D: (ln det(done + sum of w exp(-u) f f') + sum of w u) / p
    for I: sum of w (u^2 |f|^2 + 2 u) - tr(K M^-1 K), where K = 1 + sum of w u f f'
"""

import math
from typing import NamedTuple

import numpy as np

from mixdesign.region.arrays import Floats
from mixdesign.search.kernels.jit import kernel, kernel_part
from mixdesign.search.kernels.updates import copy_row, dot, fill, invert, multiply

HIGHEST_PRICE = 30.0
MOST_ITERATIONS = 40
RIDGE = 1e-9


class ScratchArrays(NamedTuple):
    """`primal` holds the weights, then each limit's slack, then by how much each is broken. `dual` has their prices."""

    primal: Floats
    dual: Floats
    root: Floats  # M^-1 for D, and M^-1 K for I
    # Scratch space:
    step: Floats
    slopes: Floats
    system: Floats
    matrix: Floats
    inverse: Floats
    solved: Floats
    residuals: Floats


def build_workspace(weights: Floats, limits: int, terms: int) -> ScratchArrays:
    count = len(weights)
    total = len(weights) + 2 * limits
    primal, dual, slopes = np.empty((3, total))
    root, matrix, inverse = np.zeros((3, terms, terms))
    solved, residuals = np.empty((2, count, terms))
    primal[:count] = weights
    step = np.empty((2, total))
    system = np.empty((count, count))
    return ScratchArrays(primal, dual, root, step, slopes, system, matrix, inverse, solved, residuals)


@kernel_part
def _linearise(terms: Floats, damping: Floats, done: Floats, i_optimal: bool, workspace: ScratchArrays) -> float:
    """Fill in the root, the slopes and the negated Hessian. Returns the height."""
    count, size = terms.shape
    matrix = workspace.matrix
    solved = workspace.solved
    residuals = workspace.residuals
    height = 0.0
    for i in range(size):
        copy_row(done, i, matrix, i)
        matrix[i, i] += RIDGE
    for c in range(count):
        weight = workspace.primal[c] * (1.0 if i_optimal else math.exp(-damping[c]))
        for i in range(size):
            factor = weight * terms[c, i]
            for j in range(size):
                matrix[i, j] += factor * terms[c, j]
    log_det = invert(matrix, workspace.inverse)
    if log_det == -math.inf:
        return log_det
    multiply(terms, workspace.inverse, solved)
    fill(matrix, 0.0)
    for i in range(size):
        matrix[i, i] = 1.0
        if i_optimal:
            for c in range(count):
                factor = workspace.primal[c] * damping[c] * terms[c, i]
                for j in range(size):
                    matrix[i, j] += factor * terms[c, j]
    multiply(workspace.inverse, matrix, workspace.root)
    multiply(terms, workspace.root, residuals)
    for i in range(size):
        height -= dot(matrix, i, workspace.root, i)
    height = height if i_optimal else log_det / size
    for c in range(count):
        if i_optimal:
            for i in range(size):
                residuals[c, i] -= damping[c] * terms[c, i]
            workspace.slopes[c] = dot(residuals, c, residuals, c) + 2 * damping[c]
            height += workspace.primal[c] * damping[c] * (damping[c] * dot(terms, c, terms, c) + 2)
        else:
            shrink = math.exp(-damping[c])
            workspace.slopes[c] = (shrink * dot(solved, c, terms, c) + damping[c]) / size
            height += workspace.primal[c] * damping[c] / size
            for i in range(size):
                solved[c, i] *= shrink
        for other in range(c + 1):
            second = 2 * dot(residuals, c, residuals, other) if i_optimal else dot(solved, other, terms, c) / size
            workspace.system[c, other] = dot(solved, c, terms, other) * second
    return height


@kernel_part
def _solve(system: Floats, vectors: Floats) -> bool:
    """Solve in place for the start of `vectors[0]`, by Cholesky on the lower triangle. False if that fails."""
    for i in range(len(system)):
        for j in range(i + 1):
            rest = system[i, j]
            for k in range(j):
                rest -= system[i, k] * system[j, k]
            if j == i and not rest > 0:
                return False
            system[i, j] = rest * system[j, j] if j < i else 1 / math.sqrt(rest)
        for k in range(i):
            vectors[0, i] -= system[i, k] * vectors[0, k]
        vectors[0, i] *= system[i, i]
    for i in range(len(system) - 1, -1, -1):
        vectors[0, i] *= system[i, i]
        for k in range(i):
            vectors[0, k] -= system[i, k] * vectors[0, i]
    return True


@kernel
def maximise(
    terms: Floats,
    damping: Floats,
    done: Floats,
    i_optimal: bool,
    usage: Floats,
    limits: Floats,
    goal: float,
    workspace: ScratchArrays,
) -> int:
    """Iterate from the positive weights in `workspace` until it is clear on which side of `goal` the height lies.

    With a goal of NaN it goes on to the optimum. Returns the number of iterations.
    """
    count = len(terms)
    rules = len(limits)
    x = workspace.primal
    y = workspace.dual
    step = workspace.step
    system = workspace.system
    total = len(workspace.primal)
    for r in range(rules):
        left = limits[r]
        for c in range(count):
            left -= usage[r, c] * x[c]
        x[count + r] = max(left, 0.0) + 0.1
        x[count + rules + r] = 0.01 / HIGHEST_PRICE
        y[count + r] = 0.01 / x[count + r]
        y[count + rules + r] = HIGHEST_PRICE - y[count + r]
    for c in range(count):
        y[c] = 0.01 / x[c]
    stride = 0.0
    for iteration in range(MOST_ITERATIONS):
        height = _linearise(terms, damping, done, i_optimal, workspace)
        gap = error = 0.0
        for at in range(total):
            gap += x[at] * y[at]
        target = gap / total * max((1 - stride) ** 2 / 3, 0.04)
        for c in range(count):
            step[0, c] = workspace.slopes[c]
            for r in range(rules):
                step[0, c] -= usage[r, c] * y[count + r]
            error += abs(step[0, c] + y[c]) * (x[c] + 0.1)
            step[0, c] += target / x[c]
            system[c, c] += y[c] / x[c]
        for r in range(rules):
            slack = count + r
            excess = count + rules + r
            over = -limits[r]
            for c in range(count):
                over += usage[r, c] * x[c]
            error += abs(over + x[slack] - x[excess]) * y[slack]
            height -= HIGHEST_PRICE * x[excess]
            # The price changes by stiffness * (usage @ step + over), which eliminates the slack and the excess.
            stiffness = 1 / (x[slack] / y[slack] + x[excess] / y[excess])
            over += target / y[slack] - target / y[excess]
            workspace.slopes[slack] = stiffness
            step[1, slack] = stiffness * over
            for c in range(count):
                factor = stiffness * usage[r, c]
                step[0, c] -= factor * over
                if not factor:
                    continue
                for other in range(c + 1):
                    system[c, other] += factor * usage[r, other]
        enough = 1e-6 if math.isnan(goal) else min(max(0.05 * abs(height - goal), 1e-7), 1e-3)
        if gap + error < enough or not height > -math.inf:
            break
        if iteration == MOST_ITERATIONS - 1 or not _solve(system, step):
            break
        for c in range(count):
            step[1, c] = (target - y[c] * step[0, c]) / x[c] - y[c]
        for r in range(rules):
            for c in range(count):
                step[1, count + r] += workspace.slopes[count + r] * usage[r, c] * step[0, c]
            step[1, count + rules + r] = -step[1, count + r]
        worst = 0.0
        for at in range(total):
            if at >= count:
                step[0, at] = (target - x[at] * step[1, at]) / y[at] - x[at]
            worst = max(worst, -step[0, at] / x[at], -step[1, at] / y[at])
        stride = 0.97 / max(worst, 0.97)
        for at in range(total):
            x[at] += stride * step[0, at]
            y[at] += stride * step[1, at]
    return iteration + 1
