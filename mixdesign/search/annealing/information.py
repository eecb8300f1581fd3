"""A design's information matrix as the annealer keeps it: inverted, and updated run by run.

The terms are those of coordinates that are zero at the ingredients' lower bounds. On a face of the region most terms
are then zero, and products with the inverse skip them.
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
    """How a run's terms are worked out. Its row holds the model's terms, the blocks', padding, other parts, a 1."""

    varying: Ints
    origin: Floats
    inverse_scale: Floats
    widest: int
    sources: Ints  # [c]: the column of a run from which the coded column c comes
    codes: Floats  # [c, steps]: its value at each setting
    recipe: Indices  # rows (t, parent, i, j): term t is the parent times (z_i - z_j). Coded columns and a 0 follow z
    degree: int  # in the blend
    change: Floats  # empty, unless the terms are so nearly dependent that they need a change of basis
    moments: Floats
    done: Floats  # X'X of the given runs, with the prior
    given: Floats  # the terms of each such run
    average: bool  # the I-criterion, rather than D
    terms: int
    # Each block is one more term, with a prior of 1 and no part in B. Eliminating those leaves X'V^-1 X.
    blocks: int
    first_block: int  # where block 1 stands, or NONE
    block_value: float  # the root of the variance ratio


class Slots(NamedTuple):
    """The first slots hold proposed runs; the design's runs follow."""

    blends: Ints
    terms: Floats
    inverse: Floats  # M^-1
    weights: Floats  # M^-1 B M^-1
    # Scratch space:
    move: Ints  # the slots that enter, then those that leave
    copies: Ints  # how many equal runs each of them stands for
    variables: Floats  # z, and its slope along a line
    nonzero: Indices
    values: Floats
    gram: Floats
    weighted: Floats
    matrix: Floats
    products: Floats  # pairs of rows: some terms times the inverse, and times the weights. And a spare


PROPOSED = 2 * MAX_TIED_BLOCK  # a move can change two blocks
MOST_POWERS = 4  # of a step along a line, since no model is more than cubic in the blend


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
    blocks = _block_numbers(instance)
    place = np.full(len(whole) + 1, NONE)  # the last is for the parent NONE
    place[terms.places_in(whole)] = np.arange(len(terms))
    size = max(4 * math.ceil((len(terms) + len(blocks)) / 4), LANES)
    place[place == NONE] = np.arange(len(terms), len(place)) + size - len(terms)
    column = np.full(columns.max(initial=0) + 2, len(columns))
    column[columns] = np.arange(len(columns))
    done = instance.done @ back
    expansion = Expansion(
        varying=lattice.varying,
        origin=(coordinates.origin * divisions).round(),
        inverse_scale=1 / (coordinates.scale * divisions),
        widest=coordinates.widest,
        sources=sources,
        codes=np.ascontiguousarray(factors.variables(ladders)[:, factors.first :].T),
        recipe=np.column_stack([place[:-1], place[parent], column[variable], column[minus]]).astype(np.uint32),
        degree=terms.of_blend.degree,
        change=np.ascontiguousarray(change),
        moments=back.T @ back,
        done=done.T @ done,
        given=done[: len(instance.given)] / np.sqrt(instance.given.replicates[:, None]),
        average=instance.criterion == "I",
        terms=len(terms),
        blocks=len(blocks),
        first_block=NONE,
        block_value=0.0,
    )
    return _padded(_with_blocks(expansion, instance, blocks) if instance.problem.blocks else expansion, size)


def _padded(expansion: Expansion, size: int) -> Expansion:
    """With terms that are always 0, so that rows fill the processor's vectors."""
    more = size - len(expansion.done)
    return expansion._replace(
        change=np.pad(expansion.change, (0, size - expansion.terms if len(expansion.change) else 0)),
        moments=np.pad(expansion.moments, (0, size - expansion.terms)),
        done=np.pad(expansion.done, (0, more)) + np.diag(np.arange(size) >= size - more),
        given=np.pad(expansion.given, ((0, 0), (0, more))),
    )


def _block_numbers(instance: Instance) -> Ints:
    """Those of the runs already made, which are negative, and then all that a design may take."""
    if (rules := instance.problem.blocks) is None:
        return np.zeros(0, np.int64)
    most, given = max(instance.supply.max_runs + len(instance.included), 1), instance.given.blocks
    new = max(min(rules.allowed(most), most), given.max(initial=0))
    return np.append(np.arange(given.min(initial=0), 0), np.arange(1, new + 1))


def _with_blocks(expansion: Expansion, instance: Instance, numbers: Ints) -> Expansion:
    rules, given = instance.problem.blocks, instance.given
    assert rules is not None
    rows = np.hstack([expansion.given, math.sqrt(rules.ratio) * (given.blocks[:, None] == numbers)])
    done = np.asarray((rows.T * given.replicates) @ rows + np.diag(np.arange(rows.shape[1]) >= expansion.terms), float)
    done[: expansion.terms, : expansion.terms] = expansion.done
    return expansion._replace(
        done=done,
        given=rows,
        first_block=expansion.terms + int((numbers < 0).sum()),
        block_value=math.sqrt(rules.ratio),
    )


def build_slots(expansion: Expansion, start: Ints, capacity: int, most_rows: int = 4) -> Slots:
    """`most_rows` that one move adds and removes."""
    slots, size = PROPOSED + capacity, len(expansion.moments)
    blends = np.zeros((slots, start.shape[1]), np.int64)
    blends[PROPOSED : PROPOSED + len(start)] = start
    return Slots(
        blends=blends,
        terms=np.zeros((slots, size - expansion.terms + len(expansion.recipe) + 1)),
        inverse=np.zeros((size, size)),
        weights=np.zeros((size, size)),
        move=np.zeros(most_rows, np.int64),
        copies=np.ones(most_rows, np.int64),
        variables=np.zeros((2, len(expansion.varying) + len(expansion.sources) + 1)),
        nonzero=np.zeros((1, size + 1), np.uint32),
        values=np.zeros((1, size + 1)),
        gram=np.zeros((most_rows, most_rows)),
        weighted=np.zeros((most_rows, most_rows)),
        matrix=np.zeros((size, size)),
        products=np.zeros((2 * MOST_POWERS + 3, size)),
    )


@kernel_inline
def _code(expansion: Expansion, runs: Slots, slot: int, directions: Ints, way: int) -> None:
    z, size = runs.variables, len(expansion.varying)
    total = slope = 0.0
    for i in range(size):
        z[0, i] = (runs.blends[slot, expansion.varying[i]] - expansion.origin[i]) * expansion.inverse_scale[i]
        z[1, i] = directions[way, expansion.varying[i]] * expansion.inverse_scale[i]
        total, slope = total + z[0, i], slope + z[1, i]
    widest = z[0, expansion.widest] + 1 - total
    z[0, expansion.widest] = widest if abs(widest) > 1e-12 else 0.0
    z[1, expansion.widest] -= slope
    for column in range(len(expansion.sources)):
        z[0, size + column] = expansion.codes[column, runs.blends[slot, expansion.sources[column]]]


@kernel_inline
def expand_along(expansion: Expansion, runs: Slots, slot: int, directions: Ints, way: int, powers: int) -> None:
    """The terms of the run in `slot` plus s times a direction are a polynomial in s. Write its first coefficients.

    They go into the rows from `slot` on.
    """
    _code(expansion, runs, slot, directions, way)
    z, terms, recipe = runs.variables, runs.terms, expansion.recipe
    for k in range(powers):
        terms[slot + k, terms.shape[1] - 1] = k == 0
    for at in range(len(recipe)):
        term, parent, i, j = recipe[at, 0], recipe[at, 1], recipe[at, 2], recipe[at, 3]
        value, slope = z[0, i] - z[0, j], z[1, i] - z[1, j]
        # Written out, this takes half the time of a loop over the powers.
        terms[slot, term] = terms[slot, parent] * value
        if powers > 1:
            terms[slot + 1, term] = terms[slot + 1, parent] * value + terms[slot, parent] * slope
            terms[slot + 2, term] = terms[slot + 2, parent] * value + terms[slot + 1, parent] * slope
        if powers > 3:
            terms[slot + 3, term] = terms[slot + 3, parent] * value + terms[slot + 2, parent] * slope
    for row in range(slot, slot + powers):
        for term in range(expansion.terms, expansion.terms + expansion.blocks):
            terms[row, term] = 0.0
        if len(expansion.change):
            _times(runs, _list_nonzero(runs, row), expansion.change, len(runs.products) - 1)
            for term in range(expansion.terms):
                terms[row, term] = runs.products[len(runs.products) - 1, term]
    if expansion.first_block != NONE:
        terms[slot, expansion.first_block + runs.blends[slot, runs.blends.shape[1] - 1] - 1] = expansion.block_value


@kernel_part
def expand(expansion: Expansion, runs: Slots, slot: int) -> None:
    expand_along(expansion, runs, slot, runs.blends, slot, 1)


@kernel_inline
def _list_nonzero(runs: Slots, slot: int) -> int:
    count = np.uint32(0)
    for term in range(len(runs.inverse)):
        runs.nonzero[0, count], runs.values[0, count] = term, runs.terms[slot, term]
        count += np.uint32(runs.terms[slot, term] != 0)
    return int(np.int64(count))


@kernel_inline
def _times(runs: Slots, listed: int, matrix: Floats, into: int) -> None:
    for column in range(0, len(matrix), LANES):  # the last stretch overlaps the one before
        sum_rows(matrix, runs.nonzero, runs.values, 0, listed, runs.products, into, min(column, len(matrix) - LANES))


@kernel_inline
def solve_for(runs: Slots, slot: int, pair: int, average: bool) -> int:
    """Multiply the terms in `slot` by the inverse, and for I by the weights. Returns how many are not zero."""
    listed = _list_nonzero(runs, slot)
    _times(runs, listed, runs.inverse, 2 * pair)
    if average:
        _times(runs, listed, runs.weights, 2 * pair + 1)
    return listed


@kernel_inline
def forms(runs: Slots, pair: int, slot: int) -> tuple[float, float]:
    """f' M^-1 g and f' W g, where f was solved for and g is in `slot`."""
    plain = weighted = 0.0
    for term in range(len(runs.inverse)):
        plain += runs.products[2 * pair, term] * runs.terms[slot, term]
        weighted += runs.products[2 * pair + 1, term] * runs.terms[slot, term]
    return plain, weighted


@kernel_inline
def judge(runs: Slots, added: int, rows: int, average: bool) -> tuple[float, float, int]:
    """The determinant ratio and the fall in trace that runs.move would bring, and the nonzero terms in its runs."""
    listed = 0
    for i in range(rows):
        listed += solve_for(runs, runs.move[i], 0, average)
        for j in range(i, rows):
            plain, weighted = forms(runs, 0, runs.move[j])
            scale = math.sqrt(runs.copies[i] * runs.copies[j])  # k equal runs are one with its terms times root k
            runs.gram[i, j], runs.weighted[i, j] = scale * plain, scale * weighted
    ratio, fall = exchange(runs.gram, runs.weighted, added, rows, average)
    return ratio, fall, listed


@kernel_part
def update(runs: Slots, slot: int, copies: float, average: bool) -> float:
    """Add copies of a run's terms, or remove them if negative, by Sherman and Morrison. Returns the pivot's size."""
    products, size = runs.products, len(runs.inverse)
    solve_for(runs, slot, 0, average)
    plain, weighted = forms(runs, 0, slot)
    pivot = 1 / copies + plain
    if average:
        # With u = M^-1 f / pivot and w = W f - (f'W f / 2) u, W loses u w' + w u'.
        for j in range(size):
            products[1, j] -= weighted / (2 * pivot) * products[0, j]
        for i in range(size):
            u, w = products[0, i] / pivot, products[1, i] / pivot
            for j in range(size):
                runs.weights[i, j] -= u * products[1, j] + w * products[0, j]
    for i in range(size):
        u = products[0, i] / pivot
        for j in range(size):
            runs.inverse[i, j] -= u * products[0, j]
    return abs(pivot * copies)


@kernel_inline
def copy_run(runs: Slots, source: int, target: int) -> None:
    copy_row(runs.blends, source, runs.blends, target)
    copy_row(runs.terms, source, runs.terms, target)


@kernel_part
def rebuild(expansion: Expansion, runs: Slots, count: int) -> tuple[float, float]:
    """Recompute the matrices, which sheds the updates' rounding. Returns the score and the trace."""
    matrix, size = runs.matrix, len(runs.matrix)
    for row in range(size):
        copy_row(expansion.done, row, matrix, row)
    for slot in range(PROPOSED, PROPOSED + count):
        expand(expansion, runs, slot)
        for row in range(size):
            factor = runs.terms[slot, row]
            for column in range(size if factor else 0):
                matrix[row, column] += factor * runs.terms[slot, column]
    log_det = invert(matrix, runs.inverse)
    if log_det == -math.inf or not expansion.average:
        return log_det / expansion.terms, 1.0
    multiply(runs.inverse, expansion.moments, matrix)
    multiply(matrix, runs.inverse, runs.weights)
    trace = 0.0
    for row in range(size):
        trace += dot(runs.inverse, row, expansion.moments, row)
    return (-math.log(trace) if trace > 0 else -math.inf), trace
