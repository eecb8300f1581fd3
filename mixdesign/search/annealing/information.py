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
    """How a run's terms are worked out.

    Its row of terms holds the model's, the blocks', padding, products that are only factors of others, and a 1.
    """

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
    i_optimal: bool  # the I-criterion, rather than D
    terms: int
    # Each block is one more term, with a prior of 1 and no part in B. Eliminating those leaves X'V^-1 X.
    blocks: int
    first_block: int  # where block 1 stands, or NONE
    block_value: float  # the root of the variance ratio


class AnnealState(NamedTuple):
    """A design and its inverted information matrix.

    Each row of `blends` and `terms` is a slot. The first PROPOSED slots hold proposed runs; the design's runs follow.
    """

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


PROPOSED = 2 * MAX_TIED_BLOCK  # slots for proposed runs, since a move can change two whole blocks
MOST_POWERS = 4  # of a step along a line, since no model is more than cubic in the blend


def build_expansion(instance: Instance) -> Expansion:
    lattice = instance.lattice
    terms = instance.space.terms
    divisions = instance.lattice.divisions
    lower = lattice.lower / divisions
    upper = lattice.upper / divisions
    factors = instance.space.region.factors
    coordinates = fit_coordinates(lower, upper, lattice.varying, terms, factors)
    blends = few_probes(instance.space.geometry, terms)
    # In the instance's basis B is the identity, and these terms are those times `from_basis`.
    from_basis = np.linalg.lstsq(instance.basis.matrix(blends), terms.at(coordinates.of(blends)), rcond=None)[0]
    change = np.zeros((0, 0))
    if np.linalg.cond(from_basis / np.linalg.norm(from_basis, axis=0)) > WORST_CONDITION:
        change = np.linalg.inv(from_basis)
        from_basis = np.eye(len(from_basis))
    sources = np.array(factors.owners[factors.first :], np.int64)
    columns = np.append(lattice.varying, factors.first + np.arange(len(sources)))
    settings = np.hstack([np.zeros((lattice.ladders.shape[1], factors.first)), lattice.ladders.T])
    closure = terms.closure_with(lattice.varying, columns[len(lattice.varying) :].tolist())
    parent, variable, minus = closure.recipe
    blocks = _block_numbers(instance)
    size = max(4 * math.ceil((len(terms) + len(blocks)) / 4), LANES)
    # Where each product stands in a row of terms. The last entry is for the parent NONE, whose value is 1.
    place = np.full(len(closure) + 1, NONE)
    place[terms.places_in(closure)] = np.arange(len(terms))
    place[place == NONE] = np.arange(len(terms), len(place)) + size - len(terms)
    # Where each variable stands in z. The last entry is for the variable NONE, whose value is 0.
    column = np.full(columns.max(initial=0) + 2, len(columns))
    column[columns] = np.arange(len(columns))
    done = instance.done @ from_basis
    expansion = Expansion(
        varying=lattice.varying,
        origin=(coordinates.origin * divisions).round(),
        inverse_scale=1 / (coordinates.scale * divisions),
        widest=coordinates.widest,
        sources=sources,
        codes=np.ascontiguousarray(factors.variables(settings)[:, factors.first :].T),
        recipe=np.column_stack([place[:-1], place[parent], column[variable], column[minus]]).astype(np.uint32),
        degree=terms.of_blend.degree,
        change=np.ascontiguousarray(change),
        moments=from_basis.T @ from_basis,
        done=done.T @ done,
        given=done[: len(instance.given)] / np.sqrt(instance.given.replicates[:, None]),
        i_optimal=instance.criterion == "I",
        terms=len(terms),
        blocks=len(blocks),
        first_block=NONE,
        block_value=0.0,
    )
    if instance.problem.blocks:
        expansion = _with_blocks(expansion, instance, blocks)
    return _padded(expansion, size)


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
    most = max(instance.supply.max_runs + len(instance.included), 1)
    given = instance.given.blocks
    new = max(min(rules.allowed(most), most), given.max(initial=0))
    return np.append(np.arange(given.min(initial=0), 0), np.arange(1, new + 1))


def _with_blocks(expansion: Expansion, instance: Instance, numbers: Ints) -> Expansion:
    rules = instance.problem.blocks
    given = instance.given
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


def build_anneal_state(expansion: Expansion, start: Ints, capacity: int, most_rows: int = 4) -> AnnealState:
    """`most_rows` is how many runs one move can add and remove together."""
    slots = PROPOSED + capacity
    size = len(expansion.moments)
    blends = np.zeros((slots, start.shape[1]), np.int64)
    blends[PROPOSED : PROPOSED + len(start)] = start
    return AnnealState(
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
def _code_variables(expansion: Expansion, state: AnnealState, slot: int, directions: Ints, direction: int) -> None:
    """Write the run's coded variables z, and their slopes along a direction."""
    z = state.variables
    size = len(expansion.varying)
    total = slope = 0.0
    for i in range(size):
        z[0, i] = (state.blends[slot, expansion.varying[i]] - expansion.origin[i]) * expansion.inverse_scale[i]
        z[1, i] = directions[direction, expansion.varying[i]] * expansion.inverse_scale[i]
        total += z[0, i]
        slope += z[1, i]
    widest = z[0, expansion.widest] + 1 - total
    z[0, expansion.widest] = widest if abs(widest) > 1e-12 else 0.0
    z[1, expansion.widest] -= slope
    for column in range(len(expansion.sources)):
        z[0, size + column] = expansion.codes[column, state.blends[slot, expansion.sources[column]]]


@kernel_inline
def expand_along(
    expansion: Expansion, state: AnnealState, slot: int, directions: Ints, direction: int, powers: int
) -> None:
    """The terms of the run in `slot` plus s times a direction are a polynomial in s. Write its first coefficients.

    They go into the rows from `slot` on.
    """
    _code_variables(expansion, state, slot, directions, direction)
    z = state.variables
    terms = state.terms
    recipe = expansion.recipe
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
            _multiply_nonzero(state, _list_nonzero(state, row), expansion.change, len(state.products) - 1)
            for term in range(expansion.terms):
                terms[row, term] = state.products[len(state.products) - 1, term]
    if expansion.first_block != NONE:
        terms[slot, expansion.first_block + state.blends[slot, state.blends.shape[1] - 1] - 1] = expansion.block_value


@kernel_part
def expand(expansion: Expansion, state: AnnealState, slot: int) -> None:
    expand_along(expansion, state, slot, state.blends, slot, 1)


@kernel_inline
def _list_nonzero(state: AnnealState, slot: int) -> int:
    count = np.uint32(0)
    for term in range(len(state.inverse)):
        state.nonzero[0, count], state.values[0, count] = term, state.terms[slot, term]
        count += np.uint32(state.terms[slot, term] != 0)
    return int(np.int64(count))


@kernel_inline
def _multiply_nonzero(state: AnnealState, nonzero: int, matrix: Floats, into: int) -> None:
    for column in range(0, len(matrix), LANES):  # the last stretch overlaps the one before
        sum_rows(
            matrix, state.nonzero, state.values, 0, nonzero, state.products, into, min(column, len(matrix) - LANES)
        )


@kernel_inline
def solve_for(state: AnnealState, slot: int, pair: int, i_optimal: bool) -> int:
    """Multiply the terms in `slot` by the inverse, and for I by the weights. Returns how many are not zero."""
    nonzero = _list_nonzero(state, slot)
    _multiply_nonzero(state, nonzero, state.inverse, 2 * pair)
    if i_optimal:
        _multiply_nonzero(state, nonzero, state.weights, 2 * pair + 1)
    return nonzero


@kernel_inline
def quadratic_forms(state: AnnealState, pair: int, slot: int) -> tuple[float, float]:
    """f' M^-1 g and f' W g, where f was solved for and g is in `slot`."""
    plain = weighted = 0.0
    for term in range(len(state.inverse)):
        plain += state.products[2 * pair, term] * state.terms[slot, term]
        weighted += state.products[2 * pair + 1, term] * state.terms[slot, term]
    return plain, weighted


@kernel_inline
def evaluate_move(state: AnnealState, added: int, rows: int, i_optimal: bool) -> tuple[float, float, int]:
    """The determinant ratio and the fall in trace that state.move would bring, and the nonzero terms in its runs."""
    nonzero = 0
    for i in range(rows):
        nonzero += solve_for(state, state.move[i], 0, i_optimal)
        for j in range(i, rows):
            plain, weighted = quadratic_forms(state, 0, state.move[j])
            scale = math.sqrt(state.copies[i] * state.copies[j])  # k equal runs are one with its terms times root k
            state.gram[i, j], state.weighted[i, j] = scale * plain, scale * weighted
    ratio, fall = exchange(state.gram, state.weighted, added, rows, i_optimal)
    return ratio, fall, nonzero


@kernel_part
def update(state: AnnealState, slot: int, copies: float, i_optimal: bool) -> float:
    """Add copies of a run's terms, or remove them if negative, by Sherman and Morrison. Returns the pivot's size."""
    products = state.products
    size = len(state.inverse)
    solve_for(state, slot, 0, i_optimal)
    plain, weighted = quadratic_forms(state, 0, slot)
    pivot = 1 / copies + plain
    if i_optimal:
        # With u = M^-1 f / pivot and w = W f - (f'W f / 2) u, W loses u w' + w u'.
        for j in range(size):
            products[1, j] -= weighted / (2 * pivot) * products[0, j]
        for i in range(size):
            u, w = products[0, i] / pivot, products[1, i] / pivot
            for j in range(size):
                state.weights[i, j] -= u * products[1, j] + w * products[0, j]
    for i in range(size):
        u = products[0, i] / pivot
        for j in range(size):
            state.inverse[i, j] -= u * products[0, j]
    return abs(pivot * copies)


@kernel_inline
def copy_run(state: AnnealState, source: int, target: int) -> None:
    copy_row(state.blends, source, state.blends, target)
    copy_row(state.terms, source, state.terms, target)


@kernel_part
def rebuild(expansion: Expansion, state: AnnealState, count: int) -> tuple[float, float]:
    """Recompute the matrices, which sheds the updates' rounding. Returns the score and the trace."""
    matrix = state.matrix
    size = len(state.matrix)
    for row in range(size):
        copy_row(expansion.done, row, matrix, row)
    for slot in range(PROPOSED, PROPOSED + count):
        expand(expansion, state, slot)
        for row in range(size):
            factor = state.terms[slot, row]
            if factor:
                for column in range(size):
                    matrix[row, column] += factor * state.terms[slot, column]
    log_det = invert(matrix, state.inverse)
    if log_det == -math.inf or not expansion.i_optimal:
        return log_det / expansion.terms, 1.0
    multiply(state.inverse, expansion.moments, matrix)
    multiply(matrix, state.inverse, state.weights)
    trace = 0.0
    for row in range(size):
        trace += dot(state.inverse, row, expansion.moments, row)
    return (-math.log(trace) if trace > 0 else -math.inf), trace
