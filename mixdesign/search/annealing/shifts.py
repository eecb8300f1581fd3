"""Shift one blend along the lattice's directions, and repair it if that takes it out of the region."""

import math

from numba.cpython.unsafe.numbers import trailing_zeros

from mixdesign.region.arrays import NONE, Ints
from mixdesign.region.lattice import Lattice
from mixdesign.search.kernels.jit import Stream, kernel_inline, kernel_part, random_below, uniform

AT_A_BOUND = 0.1  # how far from its bounds an ingredient counts when it is at one, as a share of its range


@kernel_inline
def _left_side(lattice: Lattice, blends: Ints, slot: int, rule: int) -> float:
    total = 0.0
    for i in range(len(lattice.lower)):
        total += lattice.rows[rule, i] * blends[slot, i]
    return total


@kernel_inline
def inside(lattice: Lattice, blends: Ints, slot: int) -> bool:
    kept = True
    for rule in range(len(lattice.limits)):
        kept &= _left_side(lattice, blends, slot, rule) <= lattice.limits[rule]
    return kept


@kernel_inline
def _partner_weight(lattice: Lattice, blends: Ints, slot: int, own: int, other: int) -> float:
    down, up = blends[slot, other] - lattice.lower[other], lattice.upper[other] - blends[slot, other]
    length = min(blends[slot, own] - lattice.lower[own], up) + min(lattice.upper[own] - blends[slot, own], down)
    return (own != other) * length * (min(down, up) + AT_A_BOUND * (down + up))


@kernel_inline
def draw_direction(lattice: Lattice, blends: Ints, slot: int, rng: Stream) -> int:
    """Draw one of the lattice's directions. Most trade with an ingredient far from its bounds, such as a filler."""
    count = len(lattice.varying)
    if lattice.tied:
        return random_below(rng, len(lattice.directions))
    own = random_below(rng, count)
    total = 0.0
    for other in range(count):
        total += _partner_weight(lattice, blends, slot, lattice.varying[own], lattice.varying[other])
    left = total * uniform(rng)
    partner = 0
    for other in range(count - 1):
        left -= _partner_weight(lattice, blends, slot, lattice.varying[own], lattice.varying[other])
        partner += left > 0
    # Each ingredient has count - 1 directions, one for each partner but itself.
    return own * (count - 1) + partner - (partner > own or partner == count - 1)


@kernel_inline
def _random_bit(options: int, count: int, rng: Stream) -> int:
    """The position of a random one of the `count` bits that are set in `options`."""
    if not count:
        return NONE
    for _ in range(random_below(rng, count)):
        options &= options - 1
    return trailing_zeros(options)


@kernel_inline
def draw_length(most: int, leap: float, rng: Stream) -> int:
    """All that is possible, with chance `leap`; else an amount spread over the orders of magnitude below."""
    draw = uniform(rng) / (1 - leap)
    return most if draw >= 1 else int(math.exp(draw * math.log(most + 1.0)))


@kernel_part
def repair_constraints(lattice: Lattice, blends: Ints, slot: int, rng: Stream) -> bool:
    """Bring a blend back inside the constraints by a second shift, so that it slides along a slanted one."""
    if inside(lattice, blends, slot):
        return True
    if not len(lattice.directions):
        return False
    for _ in range(3):
        direction = draw_direction(lattice, blends, slot, rng)
        least, most = step_range(lattice, blends, slot, direction, True)
        if least <= most:
            advance(lattice, blends, slot, direction, least if least > 0 else most)
            return inside(lattice, blends, slot)
    return False


@kernel_inline
def step_range(lattice: Lattice, blends: Ints, slot: int, direction: int, constrained: bool) -> tuple[int, int]:
    """The least and the most times that a direction can be added within the bounds, and if asked the constraints."""
    least, most = -1e18, 1e18
    for i in range(len(lattice.lower)):
        rate = lattice.directions[direction, i]
        if rate:
            one, other = (lattice.lower[i] - blends[slot, i]) / rate, (lattice.upper[i] - blends[slot, i]) / rate
            least, most = max(least, min(one, other)), min(most, max(one, other))
    rules = len(lattice.limits) if constrained else 0
    for rule in range(rules):
        rise = _left_side(lattice, lattice.directions, direction, rule)
        slack = lattice.limits[rule] - _left_side(lattice, blends, slot, rule)
        if rise > 1e-11:
            most = min(most, slack / rise)
        elif rise < -1e-11:
            least = max(least, slack / rise)
        elif slack < 0:
            return 1, 0
    return math.ceil(min(least, 1e18) - 1e-9), math.floor(max(most, -1e18) + 1e-9)


@kernel_inline
def advance(lattice: Lattice, blends: Ints, slot: int, direction: int, times: int) -> None:
    for i in range(len(lattice.lower)):
        blends[slot, i] += times * lattice.directions[direction, i]


@kernel_part
def _check_choices(lattice: Lattice, blends: Ints, slot: int, rng: Stream) -> tuple[bool, int]:
    """Whether the blend's ingredients are allowed together, and if not, one whose removal would help, or NONE."""
    for i in range(len(lattice.floors)):
        if 0 < blends[slot, i] < lattice.floors[i]:
            return False, i
    for rule in range(len(lattice.choices)):
        count = spare = spare_count = 0
        for i in range(len(lattice.floors)):
            present = (lattice.choices[rule, 0] >> i) & 1 & (blends[slot, i] > 0)
            count += present
            removable = present & (lattice.lower[i] == 0)
            spare |= removable << i
            spare_count += removable
        if count > lattice.choices[rule, 2]:
            return False, _random_bit(spare, spare_count, rng)
        if count < lattice.choices[rule, 1]:
            return False, NONE
    return True, NONE


@kernel_part
def repair_choices(lattice: Lattice, blends: Ints, slot: int, tries: int, rng: Stream) -> bool:
    """Keep to the choices, by emptying an ingredient into another or by raising it to its floor."""
    while True:
        allowed, giver = _check_choices(lattice, blends, slot, rng)
        if allowed or giver == NONE or not tries:
            return allowed
        amount = blends[slot, giver]
        if amount < lattice.floors[giver] and uniform(rng) < 0.5:
            amount -= lattice.floors[giver]
        options = count = 0
        for i in range(len(lattice.floors)):
            fits = max(lattice.lower[i], lattice.floors[i]) <= blends[slot, i] + amount <= lattice.upper[i]
            if fits and i != giver and blends[slot, i] > 0:
                options |= 1 << i
                count += 1
        if not count:
            return False
        blends[slot, giver] -= amount
        blends[slot, _random_bit(options, count, rng)] += amount
        tries -= 1
