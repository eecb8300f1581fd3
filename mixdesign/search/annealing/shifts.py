"""Changes to one blend, and the ways back into the region after one."""

import math

from numba.cpython.unsafe.numbers import trailing_zeros

from mixdesign.region.arrays import NONE, Ints
from mixdesign.region.lattice import Lattice
from mixdesign.search.kernels.jit import Stream, below, kernel_inline, kernel_part, uniform

AT_A_BOUND = 0.1  # how far from its bounds an ingredient counts when it is at one, as a share of its range


@kernel_inline
def _level(lattice: Lattice, blends: Ints, slot: int, rule: int) -> float:
    total = 0.0
    for i in range(len(lattice.lower)):
        total += lattice.rows[rule, i] * blends[slot, i]
    return total


@kernel_inline
def inside(lattice: Lattice, blends: Ints, slot: int) -> bool:
    kept = True
    for rule in range(len(lattice.limits)):
        kept &= _level(lattice, blends, slot, rule) <= lattice.limits[rule]
    return kept


@kernel_inline
def _partner_weight(lattice: Lattice, blends: Ints, slot: int, own: int, other: int) -> float:
    down, up = blends[slot, other] - lattice.lower[other], lattice.upper[other] - blends[slot, other]
    length = min(blends[slot, own] - lattice.lower[own], up) + min(lattice.upper[own] - blends[slot, own], down)
    return (own != other) * length * (min(down, up) + AT_A_BOUND * (down + up))


@kernel_inline
def direction(lattice: Lattice, blends: Ints, slot: int, rng: Stream) -> int:
    """One of the lattice's. It is most often a shift to an ingredient that is far from its bounds, such as a filler."""
    count = len(lattice.varying)
    if lattice.tied:
        return below(rng, len(lattice.directions))
    own, total = below(rng, count), 0.0
    for other in range(count):
        total += _partner_weight(lattice, blends, slot, lattice.varying[own], lattice.varying[other])
    left, partner = total * uniform(rng), 0
    for other in range(count - 1):
        left -= _partner_weight(lattice, blends, slot, lattice.varying[own], lattice.varying[other])
        partner += left > 0
    return own * (count - 1) + partner - (partner > own or partner == count - 1)


@kernel_inline
def _one_of(options: int, count: int, rng: Stream) -> int:
    if not count:
        return NONE
    for _ in range(below(rng, count)):
        options &= options - 1
    return trailing_zeros(options)


@kernel_inline
def some_of(most: int, leap: float, rng: Stream) -> int:
    """All that is possible, with chance `leap`; else an amount spread over the orders of magnitude below."""
    draw = uniform(rng) / (1 - leap)
    return most if draw >= 1 else int(math.exp(draw * math.log(most + 1.0)))


@kernel_part
def repair(lattice: Lattice, blends: Ints, slot: int, rng: Stream) -> bool:
    """Bring a blend back inside the constraints by a second shift, so that it slides along a slanted one."""
    if inside(lattice, blends, slot):
        return True
    for _ in range(3 if len(lattice.directions) else 0):
        way = direction(lattice, blends, slot, rng)
        least, most = reach(lattice, blends, slot, way, True)
        if least <= most:
            advance(lattice, blends, slot, way, least if least > 0 else most)
            return inside(lattice, blends, slot)
    return False


@kernel_inline
def reach(lattice: Lattice, blends: Ints, slot: int, way: int, constrained: bool) -> tuple[int, int]:
    """The least and the most times that a direction can be added within the bounds, and if asked the constraints."""
    least, most = -1e18, 1e18
    for i in range(len(lattice.lower)):
        rate = lattice.directions[way, i]
        if rate:
            one, other = (lattice.lower[i] - blends[slot, i]) / rate, (lattice.upper[i] - blends[slot, i]) / rate
            least, most = max(least, min(one, other)), min(most, max(one, other))
    for rule in range(len(lattice.limits) * constrained):
        rise = _level(lattice, lattice.directions, way, rule)
        slack = lattice.limits[rule] - _level(lattice, blends, slot, rule)
        if rise > 1e-11:
            most = min(most, slack / rise)
        elif rise < -1e-11:
            least = max(least, slack / rise)
        elif slack < 0:
            return 1, 0
    return math.ceil(min(least, 1e18) - 1e-9), math.floor(max(most, -1e18) + 1e-9)


@kernel_inline
def advance(lattice: Lattice, blends: Ints, slot: int, way: int, times: int) -> None:
    for i in range(len(lattice.lower)):
        blends[slot, i] += times * lattice.directions[way, i]


@kernel_part
def _misfit(lattice: Lattice, blends: Ints, slot: int, rng: Stream) -> tuple[bool, int]:
    """Whether the blend's ingredients are allowed together, and if not, one whose going would help, or NONE."""
    for i in range(len(lattice.floors)):
        if 0 < blends[slot, i] < lattice.floors[i]:
            return False, i
    for rule in range(len(lattice.choices)):
        count = spare = spare_count = 0
        for i in range(len(lattice.floors)):
            member = (lattice.choices[rule, 0] >> i) & 1 & (blends[slot, i] > 0)
            count += member
            member &= lattice.lower[i] == 0
            spare, spare_count = spare | member << i, spare_count + member
        if count > lattice.choices[rule, 2]:
            return False, _one_of(spare, spare_count, rng)
        if count < lattice.choices[rule, 1]:
            return False, NONE
    return True, NONE


@kernel_part
def mend(lattice: Lattice, blends: Ints, slot: int, tries: int, rng: Stream) -> bool:
    """Keep to the choices, by emptying an ingredient into another or by raising it to its floor."""
    while True:
        fine, giver = _misfit(lattice, blends, slot, rng)
        if fine or giver == NONE or not tries:
            return fine
        amount = blends[slot, giver]
        if amount < lattice.floors[giver] and uniform(rng) < 0.5:
            amount -= lattice.floors[giver]
        options = count = 0
        for i in range(len(lattice.floors)):
            fits = max(lattice.lower[i], lattice.floors[i]) <= blends[slot, i] + amount <= lattice.upper[i]
            if fits and i != giver and blends[slot, i] > 0:
                options, count = options | 1 << i, count + 1
        if not count:
            return False
        blends[slot, giver] -= amount
        blends[slot, _one_of(options, count, rng)] += amount
        tries -= 1
