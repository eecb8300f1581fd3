"""Merge nearly equal blends into replicates."""

import math
import time
from dataclasses import replace

from mixdesign.search.auto import short_search
from mixdesign.search.descent.descend import Found, Step
from mixdesign.search.instance import Instance
from mixdesign.search.workers import Workers

TIDY_LOSS = -math.log(1 - 0.005)
TRIES = ((0.01, 3e-4), (0.08, TIDY_LOSS), (0.3, TIDY_LOSS))  # a share of the effort, and the loss that it may leave


def tidied(instance: Instance, found: Found, workers: Workers, seed: int, effort: float) -> Found:
    """The design with its twins merged into replicates, unless that would cost more than 0.5 % of efficiency."""
    if not instance.twins(found.runs):
        return found
    warm = [found.runs]
    for share, loss in TRIES:
        began = time.perf_counter()
        tidy = short_search(replace(instance, tidy=True), workers, seed, share * effort, warm)
        if tidy and tidy.score >= found.score - loss:
            step = Step("tidy", len(tidy.runs), tidy.score, time.perf_counter() - began)
            return tidy._replace(steps=(*found.steps, step))
        warm += [tidy.runs] if tidy else []
    return found
