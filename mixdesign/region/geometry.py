"""A region's corners, simplices, samples and outline, each worked out when it is first needed."""

import itertools
from dataclasses import dataclass

import numpy as np

from mixdesign.caching import cached_property
from mixdesign.region.arrays import Floats
from mixdesign.region.corners import Simplices, find_corners, find_edges, joined, triangulate
from mixdesign.region.polytope import Polytope
from mixdesign.region.sampling import sample_simplices, walk
from mixdesign.region.union import Region

SAMPLES = 4096
FEW_PIECES = 64  # up to this many, every piece's corners are listed even for samples and the outline
MOST_EXACT_PIECES = 1200
MOST_CORNERS_IN_ALL = 30_000


@dataclass(frozen=True, eq=False)
class Geometry:
    """Averages and samples count each piece equally."""

    region: Region
    most_simplices: int

    @cached_property
    def _piece_corners(self) -> list[tuple[Polytope, Floats]] | None:
        """Each piece with its corners, or None if there are too many."""
        if self.region.piece_count > MOST_EXACT_PIECES or not self.region.pieces.complete:
            return None
        listed = []
        total = 0
        for piece in self.region.each_piece():
            corners = find_corners(piece)
            if corners is None:
                return None
            total += len(corners)
            if total > MOST_CORNERS_IN_ALL:
                return None
            listed.append((piece, corners))
        return listed

    @property
    def _cheap_corners(self) -> list[tuple[Polytope, Floats]] | None:
        """The same, but only if the pieces are few."""
        return self._piece_corners if self.region.piece_count <= FEW_PIECES else None

    @cached_property
    def corners(self) -> Floats | None:
        if self._cheap_corners is None:
            return None
        return np.vstack([corners for _, corners in self._cheap_corners])

    @cached_property
    def simplices(self) -> list[Simplices] | None:
        """A split for each dimension that the pieces have, or None if that takes too many simplices."""
        splits = []
        allowed = self.most_simplices
        for piece, corners in self._piece_corners or ():
            split = triangulate(piece, corners, max(allowed, 1))
            if split is None:
                return None
            splits.append(split)
            allowed -= len(split.members)
        return joined(splits) or None

    @property
    def _cheap_simplices(self) -> list[Simplices] | None:
        return None if self._cheap_corners is None else self.simplices

    @cached_property
    def mean(self) -> Floats:
        """The region's average blend, which need not be allowed."""
        splits = self._cheap_simplices
        if splits is None:
            return self.samples.mean(0)
        return np.sum([split.shares @ split.corners[split.members].mean(1) for split in splits], axis=0)

    @cached_property
    def typical(self) -> Floats:
        """The average blend, or else the middle of one of the roomiest pieces."""
        pieces = self.region.pieces
        if self.region.piece_count == 1:
            return self.mean
        distances = np.abs(pieces.centres - self.mean).sum(1)
        varying_counts = (pieces.upper > pieces.lower).sum(1)
        return self.region.piece(int((3 * varying_counts - distances).argmax())).centre

    @cached_property
    def samples(self) -> Floats:
        """Uniform blends from the region, the same ones every time."""
        return self._sample(1)

    @cached_property
    def many_samples(self) -> Floats:
        """Enough to tell a share of the region to within half a percent."""
        return self._sample(12)

    def _sample(self, times: int) -> Floats:
        splits = self._cheap_simplices
        if splits is not None:
            return sample_simplices(splits, times * SAMPLES)
        region = self.region
        if region.piece_count > FEW_PIECES:
            chains = SAMPLES
        elif times == 1 and len(region.rows) > 8 and region.is_solid:
            chains = SAMPLES // 16  # the warm-up is most of the work
        else:
            chains = SAMPLES // 4
        every_other_snapshot = itertools.islice(walk(region, chains), 0, 2 * times * SAMPLES // chains, 2)
        return np.vstack(list(every_other_snapshot))

    @cached_property
    def outline(self) -> Floats:
        """Blends on the boundary: corners first, then the middles of edges, as far as they can be listed."""
        if self._cheap_corners is None:
            return self._pushed_outward(self.samples[: 1024 if self.region.is_solid else SAMPLES])
        middles = np.vstack([corners[find_edges(piece, corners)].mean(1) for piece, corners in self._cheap_corners])
        return np.vstack([*(corners for _, corners in self._cheap_corners), middles[:: 1 + len(middles) // 2000]])

    @cached_property
    def face_points(self) -> Floats:
        """Random mixes of two or three points of the outline, many of which lie on edges and faces."""
        rng = np.random.default_rng(0)
        mixes = []
        for size in (2, 3):
            shares = rng.dirichlet(np.ones(size), 1000)
            mixes.append(np.einsum("sc,sci->si", shares, self.corner_groups(1000, size, rng)))
        return np.vstack(mixes)

    def corner_groups(self, count: int, size: int, rng: np.random.Generator) -> Floats:
        """Random corners, in `count` groups of `size` that each come from one piece."""
        if self._cheap_corners is not None:
            sizes = np.array([len(corners) for _, corners in self._cheap_corners])
            piece_of = np.arange(count) % len(sizes)
            picks = rng.integers(sizes[piece_of, None], size=(count, size))
            first_corners = np.cumsum(sizes) - sizes  # where each piece's corners start in the outline
            return self.outline[first_corners[piece_of, None] + picks]
        if self.region.is_solid:
            return self.outline[rng.integers(len(self.outline), size=(count, size))]
        blends = np.repeat(np.resize(self.samples, (count, len(self.region.lower))), size, axis=0)
        return self._pushed_outward(blends, rng).reshape(count, size, -1)

    def _pushed_outward(self, blends: Floats, rng: np.random.Generator | None = None) -> Floats:
        """A point on the boundary for each blend, on the ray from its piece's centre to a corner of the bounds.

        That corner takes the most of the blend's richest ingredients, or with `rng`, of random ones.
        """
        region = self.region
        piece_of = region.pieces_of(blends)
        lower, upper, centres = (part[piece_of] for part in region.pieces[:3])
        widths = upper - lower
        keys = (centres - blends) / np.maximum(widths, 1e-300) if rng is None else rng.random(blends.shape)
        order = np.argsort(keys, axis=1)
        cumulative = np.cumsum(np.take_along_axis(widths, order, 1), axis=1)
        filled = np.diff(np.minimum(cumulative, 1 - lower.sum(1, keepdims=True)), prepend=0)
        rays = lower + np.take_along_axis(filled, np.argsort(order, axis=1), axis=1) - centres
        slack = region.limits - centres @ region.rows.T
        tied = (slack < 1e-11).any(1) | bool(len(region.flats))
        if tied.any():  # only the way to the blend itself is known to keep the equalities
            rays[tied] = (blends - centres)[tied]
        room = np.hstack([slack, upper - centres, centres - lower])
        reach = (np.hstack([rays @ region.rows.T, rays, -rays]) / np.where(room < 1e-11, np.inf, room)).max(1)
        return centres + rays / np.where(reach > 1e-9, reach, 1)[:, None]
