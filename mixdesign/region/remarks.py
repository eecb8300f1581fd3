"""Warnings and notes about a problem's region, and about runs already done that lie outside it."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from mixdesign.problem import phrases
from mixdesign.problem.notes import Caution, Severity
from mixdesign.problem.records import Problem
from mixdesign.region.arrays import Bools, Floats
from mixdesign.region.control import was_control
from mixdesign.region.runs import Runs
from mixdesign.region.union import Region

ROUNDING = 0.005  # how far a blend that was typed with two decimals can be from the one that was meant


def lies_outside(blends: Floats, region: Region, allowance: float = 5 * ROUNDING) -> Bools:
    """Which blends lie outside the region by more than this share of its width, going by their varying ingredients."""
    totals = blends[:, region.varying].sum(1, keepdims=True)
    scaled = blends * (region.span + region.lower[region.varying].sum()) / np.maximum(totals, 1e-300)
    scaled = np.where(region.upper > region.lower, scaled, region.lower)
    widths = region.upper - region.lower
    rows, limits = region.halfspaces
    misses_equality = np.abs(scaled @ region.flats.T - region.levels) > allowance * (np.abs(region.flats) @ widths)
    outside = np.hstack([scaled @ rows.T > limits + allowance, misses_equality]).any(1)
    return np.asarray(outside | ~region.presence.allows(scaled, allowance * widths))


def beyond_their_range(settings: Floats, region: Region) -> str:
    """In words, the factors whose range some of these settings clearly miss."""
    names = [
        factor.name
        for factor, values in zip(region.factors, settings.T, strict=True)
        if (np.abs(values - sum(factor.ends) / 2) > (0.5 + 5 * ROUNDING) * factor.width).any()
    ]
    return phrases.listing(names) if names else ""


def may_be_pseudocomponents(blends: Floats, region: Region) -> bool:
    """Whether some of the blends lie outside the region, but none would if they were pseudocomponents."""
    shares = blends * (region.upper > region.lower)
    real = region.lower + region.span * shares / np.maximum(shares.sum(1, keepdims=True), 1e-300)
    return bool(lies_outside(blends, region).any() and not lies_outside(real, region).any())


def remarks(problem: Problem, region: Region) -> Iterator[str]:
    """The warnings and the notes, mixed."""
    remark = partial(Caution, severity=Severity.REMARK)
    all_done = Runs.done_in(problem)
    not_control = ~was_control(problem, all_done.rows)  # the control need not be an allowed blend
    done = Runs(all_done.rows[not_control], all_done.replicates[not_control], all_done.factors)
    for words in region.warnings:
        yield remark(words, code="idle-limit")
    differing = (np.abs(done.blends - region.lower) > ROUNDING).any(0) & (region.lower == region.upper)
    if names := np.array(problem.names)[differing].tolist():
        yield remark(
            f"Some runs already done hold another proportion of {phrases.listing(names)}, which no longer varies. "
            "They count by the ratios of their other ingredients.",
            code="no-longer-varies",
            ingredients=names,
        )
    if outside := int(done.replicates @ lies_outside(done.blends, region)):
        words = (
            f"Runs already done outside the region: {outside} of {all_done.count}. "
            "They count as if the model held there too."
        )
        if may_be_pseudocomponents(done.blends, region):
            words += " Check that they are real proportions and not pseudocomponents."
            yield Caution(words, code="may-be-pseudocomponents", count=outside)
        else:
            yield remark(words, code="runs-outside-limits", count=outside)
    hard = [factor.name for factor in problem.factors if factor.hard_to_change]
    if hard and not problem.blocks:
        yield Caution(
            f"Without blocks, {phrases.listing(hard)} will be set anew for every run. "
            "Say how many runs share a setting (the size of a block).",
            code="hard-to-change-without-blocks",
            factors=hard,
        )
    if beyond := beyond_their_range(done.settings, region):
        words = f"Some runs already done are outside the range of {beyond}. They count all the same."
        yield remark(words, code="runs-outside-range")
    yield from region.notes
