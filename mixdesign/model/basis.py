"""`Basis`: a model's terms, recombined so that a moments matrix B becomes the identity.

The criterion tr(M^-1 B) is then the trace of the inverse of M, whatever B is.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from mixdesign.caching import cached_property
from mixdesign.model.coordinates import Coordinates, fit_coordinates
from mixdesign.model.moments import SAMPLE_GROUPS, exact_moments, sampled_moments, settings_root
from mixdesign.model.terms import Terms
from mixdesign.region.arrays import Floats
from mixdesign.region.geometry import FEW_PIECES, Geometry
from mixdesign.region.runs import Runs
from mixdesign.region.sampling import walk

CHAINS = 2048
SINGULAR = 1e-11  # an eigenvalue of X'X below this share of the largest counts as zero


@dataclass(frozen=True, eq=False)
class Basis:
    terms: Terms
    coordinates: Coordinates
    change: Floats  # upper triangular
    estimates: Floats | None = None  # if the moments are sampled: each group's estimate of the identity
    prior: Floats | None = None  # R such that R'R is the precision of the prior on the coefficients

    def matrix(self, rows: Floats) -> Floats:
        """The model matrix."""
        return self.terms.at(self.coordinates.of(rows)) @ self.change

    def weighted_matrix(self, runs: Runs) -> Floats:
        """R such that R'R is the X'X of these runs, with the varying ingredients rescaled to their total."""
        varying = self.coordinates.varying
        rows = runs.rows.copy()
        totals = rows[:, varying].sum(1, keepdims=True)
        rows[:, varying] = rows[:, varying] * self.coordinates.total / np.where(totals > 0, totals, 1)
        return self.matrix(rows) * np.sqrt(runs.replicates[:, None] * (totals > 0))

    @cached_property
    def log_det_shift(self) -> float:
        """Add this to ln det(X'X) in this basis to get it in real proportions."""
        return 2 * (self.coordinates.log_det_to_real(self.terms) - float(np.log(np.abs(np.diag(self.change))).sum()))

    def with_prior(self, rows: Floats) -> Floats:
        """The rows, and below them the prior's."""
        return rows if self.prior is None else np.vstack([rows, self.prior])

    def primary_part(self, rows: Floats) -> Floats:
        """What the rows say about the terms that have no prior."""
        return rows if self._primary_axes is None else rows @ self._primary_axes

    @cached_property
    def _primary_axes(self) -> Floats | None:
        return None if self.prior is None else np.linalg.svd(self.prior)[2][len(self.prior) :].T

    def changed(self, change: Floats, estimates: Floats | None = None) -> "Basis":
        prior = None if self.prior is None else self.prior @ change
        return replace(self, change=self.change @ change, estimates=estimates, prior=prior)

    def with_identity_for(self, moments: Floats) -> "Basis":
        """The basis in which these moments are the identity. They must be positive definite, and in this basis."""
        return self.changed(_whitening(moments))


def _whitening(moments: Floats) -> Floats:
    return np.linalg.inv(np.linalg.cholesky(moments)).T


def rough_basis(geometry: Geometry, terms: Terms) -> Basis | None:
    """The basis for the mean of f f' over the region's samples. None if the terms cannot be told apart there."""
    region = geometry.region
    coordinates = fit_coordinates(region.lower, region.upper, region.varying, terms, region.factors)
    rows = terms.at(coordinates.of(probes(geometry, terms)))
    sizes = np.linalg.norm(rows, axis=0)
    triangle = np.linalg.qr(rows / sizes, mode="r")
    if np.abs(np.diag(triangle)).min() < 1e-12:
        return None
    return Basis(terms, coordinates, np.linalg.inv(triangle) / sizes[:, None] * math.sqrt(len(rows)))


def region_basis(geometry: Geometry, rough: Basis) -> Basis:
    """The basis for the mean of f f' over the region. Starting from the rough basis keeps rounding errors small."""
    if rough.terms.has_settings:
        return _with_settings(geometry, rough)
    if geometry.simplices is not None:
        return rough.with_identity_for(exact_moments(geometry.simplices, rough.matrix, rough.terms.degree))
    chains = max(CHAINS, SAMPLE_GROUPS * math.ceil(geometry.region.piece_count / SAMPLE_GROUPS))
    snapshots = int(np.clip(3000 / len(rough.terms), 16, 100) * CHAINS / chains)
    if chains > CHAINS:
        snapshots += 2
    groups = sampled_moments(walk(geometry.region, chains), rough.matrix, snapshots)
    fine = _whitening(groups.mean(0))
    return rough.changed(fine, fine.T @ groups @ fine)


def _with_settings(geometry: Geometry, rough: Basis) -> Basis:
    """Each term is a function of the blend times a function of the settings, so its moments are products too."""
    terms = rough.terms
    factors = geometry.region.factors
    rough_for_blend = rough_basis(geometry, terms.of_blend)
    assert rough_for_blend is not None  # since all the terms can be told apart
    blend_basis = region_basis(geometry, rough_for_blend)
    rows = probes(geometry, terms)
    variables = rough.coordinates.of(rows)
    variables[:, factors.first :] = 1
    of_blend = np.linalg.lstsq(blend_basis.matrix(rows), terms.at(variables), rcond=None)[0]
    of_settings = settings_root([term.settings for term in terms], factors)
    root = (of_settings[:, None] * of_blend) @ rough.change
    fine = _whitening(np.tensordot(root, root, ((0, 1), (0, 1))))
    estimates = None
    if blend_basis.estimates is not None:
        root = root @ fine
        estimates = np.array(
            [np.tensordot(root, estimate @ root, ((0, 1), (0, 1))) for estimate in blend_basis.estimates]
        )
    return rough.changed(fine, estimates)


def probes(geometry: Geometry, terms: Terms) -> Floats:
    """Enough samples to show, even in a single piece, every term that can be told apart."""
    pieces = geometry.region.piece_count
    wanted = 2 * pieces * len(terms) if pieces <= FEW_PIECES else 0
    blends = geometry.samples if wanted <= len(geometry.samples) else geometry.many_samples[:wanted]
    return geometry.region.factors.spread_over(blends)


def few_probes(geometry: Geometry, terms: Terms) -> Floats:
    """Like `probes`, but only a few samples for each term where the region is simple."""
    simple = geometry.region.piece_count == 1 and not geometry.region.factors
    return geometry.samples[: 4 * len(terms) + 20] if simple else probes(geometry, terms)


def independent(rows: Floats) -> list[int]:
    """The columns that the ones before them do not determine."""
    triangle = np.asarray(np.linalg.qr(rows / np.maximum(np.linalg.norm(rows, axis=0), 1e-300), mode="r"))
    span = np.zeros((0, len(triangle)))
    kept = []
    for at, column in enumerate(triangle.T):
        for _ in range(2):  # the second pass takes out the rounding of the first
            column = column - (span @ column) @ span
        size = np.linalg.norm(column)
        if size > 1e-10:
            span = np.vstack([span, column / size])
            kept.append(at)
    return kept


def rank(rows: Floats, singular: float = SINGULAR) -> int:
    """How many of the model's terms the rows can estimate."""
    values = np.linalg.svd(rows, compute_uv=False) ** 2
    return int((values > singular * values.max(initial=0)).sum())
