"""Merge twins, which are nearly equal blends, into replicates."""

import math
import time
from dataclasses import replace

import numpy as np

from mixdesign.region.arrays import Ints
from mixdesign.search.annealing.anneal import anneal
from mixdesign.search.annealing.information import build_expansion
from mixdesign.search.annealing.moves import Moves
from mixdesign.search.auto import POLISH, short_search, standard_work
from mixdesign.search.descent.descend import Found, TraceStep
from mixdesign.search.instance import Instance
from mixdesign.search.kernels.jit import generator
from mixdesign.search.workers import Workers

TIDY_LOSS = -math.log(1 - 0.005)
TRIES = ((0.01, 3e-4), (0.08, TIDY_LOSS), (0.3, TIDY_LOSS))  # a share of the effort, and the loss that it may leave
BLEND_WORTH = 3e-4  # the gain in score for which one more distinct blend is worth weighing out


def tidied(instance: Instance, found: Found, workers: Workers, seed: int, effort: float) -> Found:
    """The design with its twins merged into replicates, unless that would cost more than 0.5 % of efficiency."""
    if not instance.twins(found.runs):
        return found
    began = time.perf_counter()
    instance = replace(instance, tidy=True)
    warm = [found.runs]

    def net_score(tidy: Found) -> float:
        return tidy.score - BLEND_WORTH * len(np.unique(tidy.runs, axis=0))

    # A search would keep a pair apart by just enough not to be twins, for next to no gain.
    options = [_moved_as_one(instance, found.runs, workers, seed, effort)]
    for share, loss in TRIES:
        if searched := short_search(instance, workers, seed, share * effort, warm):
            options.append(searched)
            warm.append(searched.runs)
        if max(tidy.score for tidy in options) >= found.score - loss:
            tidy = max((tidy for tidy in options if tidy.score >= found.score - TIDY_LOSS), key=net_score)
            step = TraceStep("tidy", len(tidy.runs), tidy.score, time.perf_counter() - began)
            return tidy._replace(steps=(*found.steps, step))
    return found


def _moved_as_one(instance: Instance, runs: Ints, workers: Workers, seed: int, effort: float) -> Found:
    """Merged, and then polished with no run added, dropped or split from its replicates."""
    moves = Moves(walk=0.0, shift=0.7, trade=0.3, replace=0.0, together=1.0)
    schedule = POLISH._replace(work=int(0.02 * effort * standard_work(instance)), moves=moves)
    merged = anneal(instance, build_expansion(instance), runs, schedule, generator(seed), workers.flag)
    return Found(runs, -math.inf) if merged is None else Found(merged, instance.score(merged))
