"""The designs found for variants of one problem, and the seeds, effort and warm starts of the searches for them.

The variants differ only in their supply: the stock, the budget or the cap on runs. So a design found for one of them is
a warm start for the others, and an answer for any whose supply it fits.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from mixdesign.design.supply import affords
from mixdesign.region.arrays import Ints
from mixdesign.search.auto import short_search
from mixdesign.search.descent.descend import Found
from mixdesign.search.instance import Instance
from mixdesign.search.workers import Workers

SEED_STRIDE = 7919  # between the seeds of successive searches


@dataclass(frozen=True, eq=False)
class PooledDesign:
    found: Found
    instance: Instance  # its blocks and included runs are part of the design
    order: tuple[float, ...]  # among equal scores, the lowest is chosen

    @property
    def runs(self) -> Ints:
        return self.found.runs

    @property
    def score(self) -> float:
        return self.found.score

    def fits(self, instance: Instance) -> bool:
        """Whether this variant has the same blocks, and the supply to make the design."""
        if instance.problem.blocks != self.instance.problem.blocks:
            return False
        return affords(instance.with_blocks_of(self.instance).supply, self.runs)


class SearchSettings(NamedTuple):
    """For one short search. They can be sent to another process."""

    seed: int
    effort: float
    warm: list[Ints]

    def run(self, instance: Instance, workers: Workers) -> Found | None:
        return short_search(instance, workers, self.seed, self.effort, self.warm)


Kept = TypeVar("Kept", bound=PooledDesign)


class DesignPool(Generic[Kept]):
    """`effort` is that of one full search. Scores that agree to `score_digits` decimals count as equal."""

    def __init__(self, seed: int, effort: float, score_digits: int = 9) -> None:
        self.seed = int(seed)
        self.effort = effort
        self._score_digits = score_digits
        self._designs: list[Kept] = []

    def __iter__(self) -> Iterator[Kept]:
        return iter(self._designs)

    def __len__(self) -> int:
        return len(self._designs)

    def add(self, design: Kept) -> None:
        self._designs.append(design)

    def rank(self, design: Kept) -> tuple[float, ...]:
        """A sort key that puts the best design first."""
        return -round(design.score, self._score_digits), *design.order

    def fitting(self, instance: Instance) -> list[Kept]:
        return [design for design in self if design.fits(instance)]

    def best_for(self, instance: Instance, among: Iterable[Kept] | None = None) -> Kept | None:
        """The best design that fits this variant, of all in the pool or of those `among`."""
        for design in sorted(self if among is None else among, key=self.rank):
            if design.fits(instance):
                return design
        return None

    def settings(self, share: float, starts: Iterable[Kept] = (), number: int = 0) -> SearchSettings:
        """For a search with this share of the effort. Each `number` has a seed of its own, and 0 has the pool's."""
        seed = (self.seed + SEED_STRIDE * number) % 2**63
        return SearchSettings(seed, share * self.effort, [design.runs for design in starts])
