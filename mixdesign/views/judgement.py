"""Sentences about a design: its label, how near it is to the best possible, and its weaknesses."""

import math

import numpy as np

from mixdesign.design.checks import ENOUGH_SPARE_RUNS, count_twins
from mixdesign.design.faults import row_noun
from mixdesign.design.result import Result
from mixdesign.design.scores import POOR_AVERAGE_VARIANCE, Design
from mixdesign.problem import phrases
from mixdesign.problem.fields import typed_name
from mixdesign.problem.notes import Caution, Note, Remedy, Severity, use_flexible
from mixdesign.problem.options import model_words
from mixdesign.problem.records import smaller_batch
from mixdesign.region.presence import as_sets, counts_allowed
from mixdesign.region.rules import TOLERANCE
from mixdesign.views.check_words import check_answers

LOOSE_FLOOR = 0.95
TRACE = 0.02  # of the most that a blend may hold


def label_of(result: Result) -> str:
    if result.criterion == "spread":
        return "Space-filling"
    if result.criterion:
        return f"{result.criterion}-optimal"
    return "Next runs" if result.method else "Your design"


def bound_sentence(result: Result) -> str | None:
    if result.criterion == "spread" and result.min_distance:
        percent = math.floor(100 * result.min_distance + 1e-9)
        return f"Any two runs differ in something by at least {percent} % of its range."
    step = ""
    if result.step and not result.problem.step:  # the user did not choose this step, so does not know of it
        step = f" in steps of {result.problem.share_words(result.step, 3)}"
    if result.proved:
        return f"No design that this stock allows{step} is better."
    if result.efficiency_bound is None or result.efficiency_bound < 0.01:
        return None
    sentence = (
        f"{floor_words(result.efficiency_bound).capitalize()} as good as any design that this stock allows{step}."
    )
    if result.problem.require:
        sentence += " That even counts designs which fail the required checks."
    if result.efficiency_bound < LOOSE_FLOOR:
        sentence += " That much is proved; the true figure may be higher."
    return sentence


def floor_words(bound: float) -> str:
    """Rounded down, to keep it true."""
    tenths = min(math.floor(1000 * bound), 999)
    percent = tenths / 10 if tenths >= 950 else tenths // 10
    return f"at least {percent:g} %"


def sampling_sentence(result: Result) -> str | None:
    design = result.design
    error = design.average_variance_error if design.estimable else None
    if error is None:
        return None
    return (
        "The allowed blends have too many corners or pieces for exact averages, so they are sampled: "
        f"the average variance has a standard error of {phrases.number(error, 2)}."
    )


def cautions(result: Result) -> list[Caution]:
    design = result.design
    warnings = []
    if result.stopped:
        words = "The search was stopped early. This is the best design found until then."
        warnings.append(Caution(words, code="stopped"))
    if result._is_follow_up:  # next runs are not chosen for a polynomial, so the checks below do not apply
        return warnings
    if result.criterion == "spread" and result.min_distance == 0:
        words = "Some runs are the same: no way was found to keep them all apart at this step and stock."
        warnings.append(Caution(words, code="same-runs", severity=Severity.REMARK))
    if result.criterion == "spread" and not design.estimable:
        words = f"These runs cannot estimate the {model_words(result.problem.model)} model, should you want it."
        warnings.append(Caution(words, code="not-estimable", severity=Severity.REMARK, model=result.problem.model))
    if design.estimable and not design.spare_runs:
        warnings.append(Caution(_no_spare_runs(result), code="saturated", runs=result.runs))
    if design.estimable and result.tidy:
        twins = count_twins(design.space.region.distances(design.new.rows))
        if twins:
            words = "Some blends are nearly the same. Every merger that was tried cost over 0.5 % in efficiency."
            warnings.append(Caution(words, code="twins", severity=Severity.REMARK, pairs=twins))
    warnings += _too_few_blocks(design) + _met_by_traces(design)
    if result.criterion != "spread" and design.estimable and design.average_variance > POOR_AVERAGE_VARIANCE:
        words = "These runs can show the main trends, but curves only roughly. Plan on a second round."
        if not design.space.prior:
            words = (
                f"Predictions will be poor: on average their variance is {phrases.number(design.average_variance, 3)} "
                "times that of a single measurement."
            )
        warnings.append(Caution(words, code="poor-predictions", average_variance=design.average_variance))
    return warnings


def faults(result: Result) -> list[Caution]:
    """The limits and the stock that a design breaks."""
    return [Caution(fault, code="breaks-the-set-up", severity=Severity.FAULT) for fault in result.faults]


def _no_spare_runs(result: Result) -> str:
    problem = result.problem
    if not result.design.space.prior:
        return Note(
            "This design is saturated: it has just as many runs as the model has terms. The model will fit exactly, "
            "leaving nothing to measure noise or to check the fit. Get more stock, or choose the flexible model.",
            use_flexible(),
        )
    words = "This design has only the minimum number of runs. None is left to measure noise or to show a curve."
    if result.runs == problem.max_runs:
        more = result.runs + 2 * ENOUGH_SPARE_RUNS
        return Note(f"{words} Allow more runs.", Remedy(f"Allow {more} runs", {"max_runs": more}))
    if problem.has_free_total:
        return f"{words} Get more stock."
    return Note(f"{words} Get more stock, or use a smaller batch.", smaller_batch(problem, problem.batch_size / 2))


def _met_by_traces(design: Design) -> list[Caution]:
    """Warns of rules that a mere trace meets: an ingredient without a minimum is present from a single step on."""
    problem = design.problem
    region = design.space.region
    blends = design.new.blends
    has_a_minimum = np.maximum(region.presence.floors, region.lower) > 0
    traces = np.where(has_a_minimum, 0, TRACE * region.upper)
    is_met = counts_allowed(as_sets(blends > TOLERANCE), region.presence.choices)
    is_met_without_traces = counts_allowed(as_sets(blends > traces + TOLERANCE), region.presence.choices)
    warnings = []
    for choice, by_traces in zip(problem.choices, (is_met & ~is_met_without_traces).T, strict=True):
        count = int(by_traces.sum())
        if not count:
            continue
        example = typed_name((choice.among or problem.names)[0])
        words = (
            f"In {phrases.count(count, row_noun(problem))}, only a trace of an ingredient meets the "
            f"rule '{choice}'. Give each such ingredient a minimum, as in '{example} = 0 or >= 5%'."
        )
        warnings.append(Caution(words, code="met-by-a-trace", rule=str(choice), blends=count))
    return warnings


def _too_few_blocks(design: Design) -> list[Caution]:
    """What stays the same within a block can be judged only against the differences between blocks."""
    problem = design.problem
    names = ["the blend"] * len(problem.names) + problem.factor_names
    shared = list(dict.fromkeys(names[at] for at in problem.shared_columns))
    if not shared or not design.estimable:
        return []
    spare = design.spare_blocks
    if spare >= ENOUGH_SPARE_RUNS:
        return []
    left = f"only {phrases.count(spare, 'block')}" if spare else "no block"
    return [
        Caution(
            f"Too few blocks are left to judge {phrases.listing(shared)}: the model leaves {left} to show how "
            f"blocks differ by chance, and {ENOUGH_SPARE_RUNS} are wanted. Use more blocks, even if they are smaller.",
            code="few-blocks",
            spare=int(spare),
        )
    ]


def comparison_sentence(d_optimal: Result, i_optimal: Result) -> str:
    designs = {"D": d_optimal.design, "I": i_optimal.design}
    d_efficiency = designs["I"].efficiency(designs["D"], "D")
    i_efficiency = designs["D"].efficiency(designs["I"], "I")
    if min(d_efficiency, i_efficiency) > 0.995:
        sentences = ["The two designs are equally good at both jobs."]
    else:
        sentences = [
            "At predicting blends, "
            f"the D-optimal design is {100 * i_efficiency:.0f} % as efficient as the I-optimal one.",
            "At measuring each ingredient's effect, "
            f"the I-optimal design is {100 * d_efficiency:.0f} % as efficient as the D-optimal one.",
        ]
    failed = {name: [check.failing for check in check_answers(designs[name]) if check.grade == "no"] for name in "ID"}
    if both := [failing for failing in failed["I"] if failing in failed["D"]]:
        sentences.append(f"Neither can {phrases.listing(both, 'or')}.")
    for name, failings in failed.items():
        if only_this := [failing for failing in failings if failing not in both]:
            sentences.append(f"The {name}-optimal design cannot {phrases.listing(only_this, 'or')}.")
    return " ".join(sentences)


def requirement_cost(result: Result, before: Result) -> str:
    criterion = result.yardstick
    loss = 1 - result.design.efficiency(before.design, criterion)
    cost = f"{100 * loss:.1f} % in {criterion}-efficiency" if loss >= 0.0005 else "next to nothing"
    return f"Asking for {result.problem.require} costs {cost}."
