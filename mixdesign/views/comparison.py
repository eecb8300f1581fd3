"""Several designs side by side: their scores for one model, and their checks."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mixdesign.design.result import Result
from mixdesign.design.scores import Design
from mixdesign.problem import phrases
from mixdesign.problem.options import model_words
from mixdesign.views.tables import Table, log_det_words


def on_one_footing(results: Mapping[str, Result]) -> dict[str, Result]:
    """Scores compare only within one model, so all are given the last one's."""
    last = list(results.values())[-1].design
    return {
        label: result
        if result.problem.model == last.problem.model
        else replace(result, design=replace(last, new=result.design.new), efficiency_bound=None)
        for label, result in results.items()
    }


def footing_sentences(results: Mapping[str, Result]) -> list[str]:
    model = list(results.values())[-1].problem.model
    return [
        f"{label} is scored here for the {model_words(model)} model, like the others."
        if result.design.estimable
        else f"{label} is left out here, since its runs cannot estimate the {model_words(model)} model."
        for label, result in on_one_footing(results).items()
        if result is not results[label]
    ]


def typical_error(design: Design) -> str:
    """Of a prediction, as a multiple of the scatter of one measurement."""
    return phrases.number(math.sqrt(design.average_variance), 3) if design.estimable else "–"


def comparison_table(results: Mapping[str, Result]) -> Table:
    """One column for each design that can estimate the model. Its checks are for the model that it was made for."""
    scored = {label: x.design for label, x in on_one_footing(results).items() if x.design.estimable}
    have_one_model = len({results[label].problem.model for label in scored}) == 1
    columns = []
    for label, design in scored.items():
        column = _size(design)
        if len(scored) > 1:
            column |= _efficiencies(design, list(scored.values()))
        column |= _variances(design)
        if not have_one_model:
            column["Made and checked for the model"] = model_words(results[label].problem.model)
        columns.append(column | _checks(results[label].design))
    return Table(["Measure", *scored], [[measure, *(column[measure] for column in columns)] for measure in columns[0]])


def _size(design: Design) -> dict[str, str]:
    size = {"Runs": str(design.runs), "Different blends": str(design.different_blends)}
    if design.problem.blocks:
        size["Blocks"] = str(design.block_count)
    return size


def _efficiencies(design: Design, designs: list[Design]) -> dict[str, str]:
    """Against the best of these."""
    best_d = max(designs, key=lambda each: each.log_det)
    best_i = min(designs, key=lambda each: each.average_variance)
    return {
        "D-efficiency": f"{100 * design.efficiency(best_d, 'D'):.1f} %",
        "I-efficiency": f"{100 * design.efficiency(best_i, 'I'):.1f} %",
    }


def _variances(design: Design) -> dict[str, str]:
    return {
        "Prediction error (× scatter)": typical_error(design),
        "Average variance": phrases.number(design.average_variance, 4),
        "Median variance": phrases.number(float(np.median(design.sampled_variances)), 3),
        "Maximum variance": phrases.number(design.max_variance, 4),
        log_det_words(design.problem): f"{design.log_det:.4f}",
    }


def _checks(design: Design) -> dict[str, str]:
    return {
        "Degrees of freedom: pure error": str(design.checks.replicates),
        "Degrees of freedom: lack of fit": str(design.extra_blends),
        "Of those, from blends far apart": str(design.checks.lack_of_fit),
        "Highest leverage": f"{design.checks.max_leverage:.2f}",
    }
