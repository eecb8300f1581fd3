"""A design whose runs can be any lattice points, scored through their few nonzero terms.

Good blends lie on corners and edges, where most pseudocomponents are zero. Judging a move from the
nonzero terms alone takes about as long for 78 terms as for 10.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mixdesign.model.basis import few_probes
from mixdesign.model.coordinates import fit_coordinates
from mixdesign.problem.limits import MAX_TIED_BLOCK
from mixdesign.region.arrays import NONE, Floats, Ints
from mixdesign.search.instance import Instance
from mixdesign.search.kernels.jit import kernel_inline, kernel_part
from mixdesign.search.kernels.lanes import LANES, sum_rows
from mixdesign.search.kernels.updates import copy_row, dot, exchange, invert, multiply

Indices = NDArray[np.uint32]  # unsigned, so that numba does not test them for wrapping around
WORST_CONDITION = 3e3


class Expansion(NamedTuple):
    """The table of terms, turned round: which terms follow from a term that is not zero."""

    varying: Ints
    origin: Floats
    inverse_scale: Floats
    widest: int
    sources: Ints  # [c]: the column of a run from which the coded column c comes
    codes: Floats  # [c, steps]: its value at each setting
    product: Ints  # [t, i]: where term t times z_i stands, or NONE. Term i is z_i itself; coded columns follow the z
    odd: Ints  # [t]: where term t times the difference of its variables stands, or NONE
    place: Ints  # [t]: where term t stands in the model, or NONE. Empty if the model holds every term's parts
    repeats: bool  # whether an ingredient can stand in a term twice
    change: Floats  # empty, unless the terms are so nearly dependent that they need a change of basis
    moments: Floats
    done: Floats  # X'X of the given runs, with the prior
    given: Floats  # the terms of each such run
    average: bool  # the I-criterion, rather than D
    terms: int
    # Each block is one more term, with a prior of 1 and no part in B. Eliminating those leaves X'V^-1 X.
    first_block: int  # where block 1 stands, or NONE
    block_value: float  # the root of the variance ratio


class Slots(NamedTuple):
    """The first slots hold proposed runs; the design's runs follow."""

    blends: Ints
    sizes: Indices
    indices: Indices
    values: Floats
    inverse: Floats  # M^-1
    weights: Floats  # M^-1 B M^-1
    # Scratch space:
    move: Ints  # the slots that enter, then those that leave
    copies: Ints  # how many equal runs each of them stands for
    following: Indices  # for each listed term, the first listed variable that can extend it
    gram: Floats
    weighted: Floats
    matrix: Floats
    vectors: Floats


PROPOSED = 2 * MAX_TIED_BLOCK  # a move can change two blocks


def build_expansion(instance: Instance) -> Expansion:
    lattice, terms, divisions = instance.lattice, instance.space.terms, instance.lattice.divisions
    lower, upper, factors = lattice.lower / divisions, lattice.upper / divisions, instance.space.region.factors
    coordinates = fit_coordinates(lower, upper, lattice.varying, terms, factors)
    blends = few_probes(instance.space.geometry, terms)
    # In the instance's basis B is the identity, and these terms are those times `back`.
    back = np.linalg.lstsq(instance.basis.matrix(blends), terms.at(coordinates.of(blends)), rcond=None)[0]
    change = np.zeros((0, 0))
    if np.linalg.cond(back / np.linalg.norm(back, axis=0)) > WORST_CONDITION:
        change, back = np.linalg.inv(back), np.eye(len(back))
    sources = np.array(factors.owners[factors.first :], np.int64)
    columns = np.append(lattice.varying, factors.first + np.arange(len(sources)))
    ladders = np.hstack([np.zeros((lattice.ladders.shape[1], factors.first)), lattice.ladders.T])
    whole = terms.closure_with(lattice.varying, columns[len(lattice.varying) :].tolist())
    parent, variable, minus = whole.recipe
    product, odd = np.full((parent.max() + 1, len(columns)), NONE), np.full(len(parent), NONE)
    plain, twisted = np.flatnonzero((parent != NONE) & (minus == NONE)), np.flatnonzero(minus != NONE)
    product[parent[plain], np.searchsorted(columns, variable[plain])] = plain
    odd[parent[twisted]] = twisted
    place = np.full(len(parent), NONE)
    place[terms.places_in(whole)] = np.arange(len(terms))
    done = instance.done @ back
    expansion = Expansion(
        varying=lattice.varying,
        origin=(coordinates.origin * divisions).round(),
        inverse_scale=1 / (coordinates.scale * divisions),
        widest=coordinates.widest,
        sources=sources,
        codes=np.ascontiguousarray(factors.variables(ladders)[:, factors.first :].T),
        product=product,
        odd=odd,
        place=place[:0] if terms == whole else place,
        repeats=terms.has_powers,
        change=np.ascontiguousarray(change),
        moments=back.T @ back,
        done=done.T @ done,
        given=done[: len(instance.given)] / np.sqrt(instance.given.replicates[:, None]),
        average=instance.criterion == "I",
        terms=len(terms),
        first_block=NONE,
        block_value=0.0,
    )
    return _with_blocks(expansion, instance) if instance.problem.blocks else expansion


def _with_blocks(expansion: Expansion, instance: Instance) -> Expansion:
    rules, given = instance.problem.blocks, instance.given
    assert rules is not None
    most = max(instance.supply.max_runs + len(instance.included), 1)
    made, new = -given.blocks.min(initial=0), max(min(rules.allowed(most), most), given.blocks.max(initial=0))
    numbers = np.append(np.arange(-made, 0), np.arange(1, new + 1))
    rows = np.hstack([expansion.given, math.sqrt(rules.ratio) * (given.blocks[:, None] == numbers)])
    done = np.asarray((rows.T * given.replicates) @ rows + np.diag(np.arange(rows.shape[1]) >= expansion.terms), float)
    done[: expansion.terms, : expansion.terms] = expansion.done
    return expansion._replace(
        moments=np.pad(expansion.moments, (0, len(numbers))),
        done=done,
        given=rows,
        first_block=expansion.terms + int(made),
        block_value=math.sqrt(rules.ratio),
    )


def build_slots(expansion: Expansion, start: Ints, capacity: int, most_rows: int = 4) -> Slots:
    """`most_rows` that one move adds and removes."""
    slots, terms, listed = PROPOSED + capacity, len(expansion.moments), len(expansion.odd) + 1
    blends = np.zeros((slots, start.shape[1]), np.int64)
    blends[PROPOSED : PROPOSED + len(start)] = start
    return Slots(
        blends=blends,
        sizes=np.zeros(slots, np.uint32),
        indices=np.zeros((slots, listed), np.uint32),
        values=np.zeros((slots, listed)),
        inverse=np.zeros((terms, terms)),
        weights=np.zeros((terms, terms)),
        move=np.zeros(most_rows, np.int64),
        copies=np.ones(most_rows, np.int64),
        following=np.zeros(listed, np.uint32),
        gram=np.zeros((most_rows, most_rows)),
        weighted=np.zeros((most_rows, most_rows)),
        matrix=np.zeros((terms, terms)),
        vectors=np.zeros((2, max(listed, terms))),
    )


@kernel_inline
def expand(expansion: Expansion, runs: Slots, slot: int) -> None:
    """List the nonzero terms of the blend in `slot`."""
    z, indices, values = runs.vectors, runs.indices, runs.values
    total = 0.0
    for i in range(len(expansion.varying)):
        z[0, i] = (runs.blends[slot, expansion.varying[i]] - expansion.origin[i]) * expansion.inverse_scale[i]
        total += z[0, i]
    z[0, expansion.widest] += 1 - total
    present, onward = 0, 0 if expansion.repeats else 1
    for i in range(len(expansion.varying)):
        indices[slot, present], values[slot, present], runs.following[present] = i, z[0, i], present + onward
        present += abs(z[0, i]) > 1e-12
    in_blend = present
    for column in range(len(expansion.sources)):
        value = expansion.codes[column, runs.blends[slot, expansion.sources[column]]]
        indices[slot, present], values[slot, present] = len(expansion.varying) + column, value
        runs.following[present] = present  # a setting can be squared
        present += abs(value) > 1e-12
    size, at = present, 0
    while at < size and len(expansion.product):
        parent = indices[slot, at]
        for other in range(runs.following[at] if parent < len(expansion.product) else present, present):
            term = expansion.product[parent, indices[slot, other]]
            if term == NONE:
                continue
            value = values[slot, at] * values[slot, other]
            indices[slot, size], values[slot, size] = term, value
            runs.following[size] = other + onward * (other < in_blend)
            size += 1
            if expansion.odd[term] != NONE:
                indices[slot, size], runs.following[size] = expansion.odd[term], in_blend
                values[slot, size] = value * (values[slot, at] - values[slot, other])
                size += 1
        at += 1
    if len(expansion.place):
        listed, size = size, 0
        for at in range(listed):
            term = expansion.place[indices[slot, at]]
            indices[slot, size], values[slot, size] = term, values[slot, at]
            size += term != NONE
    runs.sizes[slot] = size
    if len(expansion.change):
        _times(runs, slot, expansion.change, 0)
        for term in range(len(expansion.change)):
            indices[slot, term], values[slot, term] = term, z[0, term]
        runs.sizes[slot] = size = len(expansion.change)
    if expansion.first_block != NONE:
        indices[slot, size] = expansion.first_block + runs.blends[slot, runs.blends.shape[1] - 1] - 1
        values[slot, size], runs.sizes[slot] = expansion.block_value, size + 1


@kernel_inline
def _times(runs: Slots, slot: int, matrix: Floats, into: int) -> None:
    """vectors[into] = f' matrix, for the terms f in `slot`."""
    if matrix.shape[1] >= LANES:
        for column in range(0, matrix.shape[1], LANES):  # the last stretch overlaps the one before
            start = min(column, matrix.shape[1] - LANES)
            sum_rows(matrix, runs.indices, runs.values, slot, runs.sizes[slot], runs.vectors, into, start)
        return
    for column in range(matrix.shape[1]):
        runs.vectors[into, column] = 0.0
    for at in range(runs.sizes[slot]):
        row, value = runs.indices[slot, at], runs.values[slot, at]
        for column in range(matrix.shape[1]):
            runs.vectors[into, column] += value * matrix[row, column]


@kernel_inline
def _against(runs: Slots, slot: int, vector: int) -> float:
    total = 0.0
    for at in range(runs.sizes[slot]):
        total += runs.values[slot, at] * runs.vectors[vector, runs.indices[slot, at]]
    return total


@kernel_inline
def forms(runs: Slots, left: int, right: int, average: bool) -> tuple[float, float]:
    """f' M^-1 g and f' W g, for the terms f and g in two slots."""
    plain = weighted = 0.0
    for a in range(runs.sizes[left]):
        row, plain_row, weighted_row = runs.indices[left, a], 0.0, 0.0
        for b in range(runs.sizes[right]):
            plain_row += runs.inverse[row, runs.indices[right, b]] * runs.values[right, b]
            if average:
                weighted_row += runs.weights[row, runs.indices[right, b]] * runs.values[right, b]
        plain += runs.values[left, a] * plain_row
        weighted += runs.values[left, a] * weighted_row
    return plain, weighted


@kernel_inline
def judge(runs: Slots, added: int, rows: int, average: bool) -> tuple[float, float, int]:
    """The determinant ratio and the fall in trace that runs.move would bring, and the work it took."""
    work, later = 0, 0
    for i in range(rows - 1, -1, -1):
        left = runs.move[i]
        later += runs.sizes[left]
        # Whole rows of the matrices go through the vector unit, which pays once many terms are nonzero.
        by_rows = later > (10 + len(runs.inverse) // 3 if len(runs.inverse) < LANES else 4 + len(runs.inverse) // 6)
        if by_rows:
            _times(runs, left, runs.inverse, 0)
            if average:
                _times(runs, left, runs.weights, 1)
        for j in range(i, rows):
            if by_rows:
                runs.gram[i, j] = _against(runs, runs.move[j], 0)
                runs.weighted[i, j] = _against(runs, runs.move[j], 1) if average else 0.0
            else:
                runs.gram[i, j], runs.weighted[i, j] = forms(runs, left, runs.move[j], average)
        work += runs.sizes[left] * (14 + len(runs.inverse) // 3 if by_rows else later + 4 * (rows - i))
    if runs.copies[0] > 1 or runs.copies[1] > 1:  # k equal runs count as one with its terms times the root of k
        for i in range(rows):
            for j in range(i, rows):
                scale = math.sqrt(runs.copies[i] * runs.copies[j])
                runs.gram[i, j] *= scale
                runs.weighted[i, j] *= scale
    ratio, fall = exchange(runs.gram, runs.weighted, added, rows, average)
    return ratio, fall, work


@kernel_part
def update(runs: Slots, slot: int, copies: float, average: bool) -> float:
    """Add copies of a run's terms, or remove them if negative, by Sherman and Morrison. Returns the pivot's size."""
    vectors, size = runs.vectors, len(runs.inverse)
    _times(runs, slot, runs.inverse, 0)
    pivot = 1 / copies + _against(runs, slot, 0)
    if average:
        # With u = M^-1 f / pivot and w = W f - (f'W f / 2) u, W loses u w' + w u'.
        _times(runs, slot, runs.weights, 1)
        half = _against(runs, slot, 1) / (2 * pivot)
        for j in range(size):
            vectors[1, j] -= half * vectors[0, j]
        for i in range(size):
            u, w = vectors[0, i] / pivot, vectors[1, i] / pivot
            for j in range(size):
                runs.weights[i, j] -= u * vectors[1, j] + w * vectors[0, j]
    for i in range(size):
        u = vectors[0, i] / pivot
        for j in range(size):
            runs.inverse[i, j] -= u * vectors[0, j]
    return abs(pivot * copies)


@kernel_inline
def copy_run(runs: Slots, source: int, target: int) -> None:
    copy_row(runs.blends, source, runs.blends, target)
    runs.sizes[target] = runs.sizes[source]
    for at in range(runs.sizes[source]):
        runs.indices[target, at], runs.values[target, at] = runs.indices[source, at], runs.values[source, at]


@kernel_part
def rebuild(expansion: Expansion, runs: Slots, count: int) -> tuple[float, float]:
    """Recompute the matrices, which sheds the updates' rounding. Returns the score and the trace."""
    matrix, size = runs.matrix, len(runs.matrix)
    for row in range(size):
        copy_row(expansion.done, row, matrix, row)
    for slot in range(PROPOSED, PROPOSED + count):
        expand(expansion, runs, slot)
        for a in range(runs.sizes[slot]):
            for b in range(runs.sizes[slot]):
                matrix[runs.indices[slot, a], runs.indices[slot, b]] += runs.values[slot, a] * runs.values[slot, b]
    log_det = invert(matrix, runs.inverse)
    if log_det == -math.inf or not expansion.average:
        return log_det / expansion.terms, 1.0
    multiply(runs.inverse, expansion.moments, matrix)
    multiply(matrix, runs.inverse, runs.weights)
    trace = 0.0
    for row in range(size):
        trace += dot(runs.inverse, row, expansion.moments, row)
    return (-math.log(trace) if trace > 0 else -math.inf), trace
