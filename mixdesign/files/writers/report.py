"""Writes a study's report as one self-contained, printable HTML page: its findings first, and then its designs."""

import base64
from collections.abc import Iterator, Mapping, Sequence
from html import escape

import numpy as np
from matplotlib.figure import Figure

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.fitting.fits import Fit
from mixdesign.analysis.optimising.best import BestBlend, best_blend
from mixdesign.analysis.optimising.profiler import Profiler
from mixdesign.design.result import Result
from mixdesign.design.scores import Design
from mixdesign.files.writers.page import html_page, paragraphs
from mixdesign.files.writers.purchase_order import order_section
from mixdesign.files.writers.run_sheet import run_sheet
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import Caution, Severity
from mixdesign.problem.records import Problem
from mixdesign.views import analysis_tables, analysis_words, blend_card, judgement, learning, summary, verdicts
from mixdesign.views.byline import Byline
from mixdesign.views.check_words import check_answers
from mixdesign.views.comparison import comparison_table, rescoring_sentences, scored_for_one_model
from mixdesign.views.orders import PurchaseOrder
from mixdesign.views.plots import printed
from mixdesign.views.plots.printed_fits import fit_print, profile_prints
from mixdesign.views.plots.strips import STRIPS_CAPTION
from mixdesign.views.plots.style import design_colour
from mixdesign.views.plots.ternary_view import TernaryView, suits_a_triangle, widest_trio
from mixdesign.views.profile import Profile
from mixdesign.views.summary import ConfirmationFindings
from mixdesign.views.tables import (
    Table,
    blends_table,
    design_table,
    ingredient_table,
    settings_table,
    stock_table,
)


def report_html(
    results: Mapping[str, Result],
    analysis: Analysis | None = None,
    remarks: Sequence[str] = (),
    confirmations: Sequence[ConfirmationFindings] = (),
    today: Problem | None = None,
    cautions: Mapping[str, Sequence[str]] | None = None,
    byline: Byline | None = None,
    purchase: PurchaseOrder | None = None,
) -> str:
    """`results` by their labels. `remarks` go with the analysis, such as which runs were excluded.

    The latest of the `confirmations` comes first. `today` is the set-up, if that may have changed since the designs
    were made, and `cautions` say for each design where it no longer fits.
    """
    if today is None and analysis:
        today = analysis.problem
    if today is not None:
        problem, step = today, today.step
    else:
        first = next(iter(scored_for_one_model(results).values()))
        problem, step = first.problem, first.step
    sections = [
        f"<section>{''.join(_design(label, result, position, (cautions or {}).get(label, ())))}</section>"
        for position, (label, result) in enumerate(results.items())
        if result.runs
    ]
    findings = _analysis(analysis, remarks, confirmations) if analysis else ()
    set_up = ["<h2>Set-up</h2>", ingredient_table(problem).as_html(), settings_table(problem, step).as_html()]
    has_runs = any(result.runs for result in results.values())
    overview = _overview(results) if has_runs else ()
    buying = ["<h2>What to buy</h2>", order_section(purchase)] if purchase else []
    parts = [*buying, *findings, *overview, *sections, *set_up]
    return html_page(problem.name or "Mixture experiment", byline or Byline.today(), parts, blend_card.STYLE)


def _overview(results: Mapping[str, Result]) -> Iterator[str]:
    scored = scored_for_one_model(results)
    first = next(iter(scored.values()))
    yield "<h2>The designs</h2>" if len(results) > 1 else "<h2>The design</h2>"
    pictures = (_picture(label, result.design, at) for at, (label, result) in enumerate(results.items()))
    yield f'<div class="pair">{"".join(pictures)}</div>'
    yield paragraphs(first.notes)
    if designs := {label: result.design for label, result in scored.items() if result.design.estimable}:
        yield "<h2>Comparison</h2>" if len(designs) > 1 else "<h2>Precision</h2>"
        yield comparison_table(results).as_html()
        yield paragraphs(rescoring_sentences(results))
        if results.keys() >= {"D-optimal", "I-optimal"}:
            yield paragraphs([judgement.comparison_sentence(results["D-optimal"], results["I-optimal"])])
        caption = "The share of the allowed blends that is predicted with at most each variance (1 is a measurement's)."
        yield _figure(printed.fds_print(designs), caption)
    problem = first.problem
    if problem.done:
        yield "<h3>Runs already made</h3>" + blends_table(problem.names, problem.done, problem.factor_names).as_html()


def _picture(label: str, design: Design, position: int) -> str:
    """The design's picture, as on its card in the app."""
    size = f"{label}: {phrases.count(design.runs, 'run')}."
    if suits_a_triangle(design.problem, design.space.region):
        return _triangle(design, design_colour(label, position), size)
    return _figure(printed.strips_print(design, design_colour(label, position)), f"{size} {STRIPS_CAPTION}")


def _triangle(design: Design, colour: str, opening: str = "") -> str:
    region = design.space.region
    view = TernaryView(design.problem, design.space, widest_trio(region)) if len(region.varying) > 2 else None
    if design.problem.has_free_total or not (view or design.estimable):
        return ""
    caption = f"{opening} A number counts the runs at its point. {view.caption() if view else ''}".strip()
    return _figure(printed.blends_print(design, colour, view), caption)


def _design(label: str, result: Result, position: int, cautions: Sequence[str]) -> Iterator[str]:
    design = result.design
    varying = tuple(design.space.region.varying)
    yield f"<h2>{escape(label)}</h2>"
    yield paragraphs(cautions)
    origin = f"Found by the method {result.method} with seed {result.seed}." if result.method else None
    yield paragraphs([judgement.bound_sentence(result), judgement.sampling_sentence(result), origin])
    yield paragraphs(map(str, check_answers(design)))
    faults = () if cautions else result.faults
    yield paragraphs([*judgement.cautions(result), *faults], "caution")
    if not suits_a_triangle(design.problem, design.space.region):
        yield _triangle(design, design_colour(label, position))
    yield "<h3>Blends</h3>" + design_table(design, pseudocomponents=len(varying) <= 6).as_html()
    yield "<h3>Stock</h3>" + stock_table(design).as_html()
    yield "<h3>Run sheet</h3>" + run_sheet(result).as_html()


def _summary(
    analysis: Analysis, best: BestBlend | ProblemError | None, confirmations: Sequence[ConfirmationFindings]
) -> Iterator[str]:
    """The first page, for a reader who will read no other."""
    yield "<h2>The recommended blend</h2>"
    blend = best if isinstance(best, BestBlend) else None
    if blend:
        yield paragraphs(summary.blend_sentences(analysis, blend))
        yield blend_card.card_html(analysis, blend, is_folded=False)
    elif best:
        yield paragraphs([Caution(str(best), code="no-best-blend", severity=Severity.FAULT)])
    else:
        yield paragraphs(["There is none yet, since no response has a goal."])
    parts = [("How sure it is", list(summary.certainty_sentences(analysis, blend)))]
    parts += [
        (f"Confirmation: {confirmation.runs}", list(summary.confirmation_sentences(confirmation, blend)))
        for confirmation in confirmations
    ]
    parts.append(("What matters", summary.what_matters(analysis)))
    parts.append(("What to do next", [summary.next_step(analysis, blend, confirmations[0] if confirmations else None)]))
    for title, sentences in parts:
        yield f"<h2>{title}</h2>{paragraphs(sentences)}"


def _analysis(
    analysis: Analysis, remarks: Sequence[str], confirmations: Sequence[ConfirmationFindings]
) -> Iterator[str]:
    best: BestBlend | ProblemError | None = None
    try:
        best = best_blend(analysis) if any(response.goal for response in analysis.problem.responses) else None
    except ProblemError as error:
        best = error
    yield paragraphs(remark for remark in remarks if isinstance(remark, Caution))
    yield f'<div class="summary">{"".join(_summary(analysis, best, confirmations))}</div>'
    for fit in analysis.fits.values():
        yield from _fit(analysis, fit)
    if isinstance(best, BestBlend):
        yield "<h2>Around the recommended blend</h2>"
        caption = "Predictions with 95 % confidence bands, as one thing changes. They are dotted beyond the runs."
        for figure in profile_prints(Profile(Profiler(analysis)), np.array(best.row)):
            yield _figure(figure, caption, "wide")
        yield paragraphs(
            [*analysis_words.best_sentences(analysis, best), analysis_words.beyond_sentence(analysis, best)]
        )
        yield analysis_tables.predictions_table(analysis, best.predictions).as_html()
        yield analysis_tables.candidates_table(analysis, best).turned().as_html()
    yield (
        "<h2>Measurements</h2>"
        + paragraphs([*remarks, *analysis.notes])
        + analysis_tables.data_table(analysis).as_html()
    )


def _fit(analysis: Analysis, fit: Fit) -> Iterator[str]:
    yield f"<h2>{escape(analysis_tables.titled(fit.response))}</h2>"
    verdict = verdicts.verdict(fit, analysis.lost_setting(fit.response.name))
    yield paragraphs([*verdict, None if fit.refusal else verdicts.model_sentence(fit)])
    if fit.refusal:
        return
    caption = (
        "Left: a good model puts the runs near the line. Right: effects with 95 % intervals; an open one may be 0."
    )
    yield _figure(fit_print(fit), f"{caption} {analysis_words.room_sentence(fit)}", "wide")
    yield from map(Table.as_html, [analysis_tables.effects_table(fit), *analysis_tables.statistics_tables(fit)])
    yield paragraphs(analysis_tables.method_sentences(fit))
    if awaited := analysis.awaited(fit.response.name):
        yield paragraphs([learning.awaited_sentence(fit, awaited)])
        yield learning.awaited_table(fit, awaited).as_html()
    varying = analysis.space.region.varying
    if len(varying) == 3:
        view = TernaryView(analysis.problem.replace(done=[]), analysis.space, tuple(varying))
        yield _figure(
            printed.response_print(view, fit), f"The predicted response, and the runs.{view.settings_caption()}"
        )


def _figure(figure: Figure, caption: str, kind: str = "") -> str:
    source = f"data:image/svg+xml;base64,{base64.b64encode(printed.render(figure, 'svg')).decode()}"
    image = f'<img class="{kind}" src="{source}" alt="{escape(caption)}">'
    return f"<figure>{image}<figcaption>{escape(caption)}</figcaption></figure>"
