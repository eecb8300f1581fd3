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


def scored_for_one_model(results: Mapping[str, Result]) -> dict[str, Result]:
    """Scores every design for the last one's model, since scores compare only within one model."""
    last = list(results.values())[-1].design
    rescored = dict(results)
    for label, result in results.items():
        if result.problem.model != last.problem.model:
            design = replace(last, new=result.design.new)
            rescored[label] = replace(result, design=design, efficiency_bound=None)
    return rescored


def rescoring_sentences(results: Mapping[str, Result]) -> list[str]:
    """One for each design that was made for another model than the last."""
    model = model_words(list(results.values())[-1].problem.model)
    sentences = []
    for label, result in scored_for_one_model(results).items():
        if result is results[label]:
            continue
        if result.design.estimable:
            sentences.append(f"{label} is scored here for the {model} model, like the others.")
        else:
            sentences.append(f"{label} is left out here, since its runs cannot estimate the {model} model.")
    return sentences


def typical_error(design: Design) -> str:
    """The typical error of a prediction, as a multiple of the scatter of one measurement."""
    return phrases.number(math.sqrt(design.average_variance), 3) if design.estimable else "–"


def comparison_table(results: Mapping[str, Result]) -> Table:
    """One column for each design that can estimate the model. Its checks are for the model that it was made for."""
    scored = {
        label: result.design for label, result in scored_for_one_model(results).items() if result.design.estimable
    }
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
    """Relative to the best of `designs`."""
    best_d = max(designs, key=lambda other: other.log_det)
    best_i = min(designs, key=lambda other: other.average_variance)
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
