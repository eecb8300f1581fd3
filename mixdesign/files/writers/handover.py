"""Writes the hand-over page for the plant: the recipe and tolerances, the specs, confirmations, and the control."""

from collections.abc import Sequence
from html import escape

import numpy as np

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.production.batches import specs_of
from mixdesign.analysis.production.tolerances import Tolerances
from mixdesign.files.writers.page import html_page, paragraphs
from mixdesign.problem import phrases
from mixdesign.problem.notes import Caution
from mixdesign.region.arrays import Floats
from mixdesign.views import control
from mixdesign.views.analysis_tables import prediction_title
from mixdesign.views.analysis_words import goal_words, interval_words
from mixdesign.views.byline import Byline
from mixdesign.views.summary import SAME_BLEND, ConfirmationFindings
from mixdesign.views.tables import Table, Value
from mixdesign.views.tolerances import setting_tolerance_table, tolerance_sentences, tolerance_table

STYLE = """
h1 { font-size: 1.4rem; margin: 0 } h2 { font-size: 1.05rem; margin: .7rem 0 .2rem } p { margin: .15rem 0 }
table { margin: .2rem 0; width: 100% } th, td { padding: 0 .5rem } footer { margin-top: .5rem }
@page { margin: 12mm } @media print { body { font-size: 9pt; line-height: 1.3 } th, td { padding: 0 .4rem } }
"""


def handover_html(
    analysis: Analysis,
    tolerances: Tolerances,
    amount: float | None,
    byline: Byline,
    confirmations: Sequence[ConfirmationFindings] = (),
    remarks: Sequence[str] = (),
) -> str:
    """`amount` is in the problem's unit. Without a record of `confirmations`, it tells only of runs in the table."""
    problem = analysis.problem
    row = _row_of(analysis, tolerances)
    size = f" for {phrases.amount(amount, problem.unit)}" if amount else ""
    parts = [
        paragraphs(remarks),
        f"<h2>Recipe{escape(size)}</h2>",
        tolerance_table(problem, tolerances, amount).as_html(),
    ]
    if problem.factors:
        parts.append(setting_tolerance_table(problem, tolerances).as_html())
    parts.append(paragraphs([*tolerance_sentences(problem, tolerances), *tolerances.notes]))
    parts += ["<h2>Specs</h2>", _specs_table(analysis, row).as_html()]
    parts += ["<h2>What was confirmed</h2>", paragraphs(_confirmed(analysis, row, confirmations))]
    if problem.control:
        parts.append(f"<h2>Beside the control: {escape(problem.control.name)}</h2>")
        parts += [
            control.control_table(analysis, row).as_html(),
            paragraphs([control.change_sentence(problem, row)]),
        ]
    return html_page(f"Hand-over: {problem.name or 'a blend'}", byline, parts, STYLE)


def _row_of(analysis: Analysis, tolerances: Tolerances) -> Floats:
    settings = [factor.value_of(tolerances.settings[factor.name]["value"]) for factor in analysis.problem.factors]
    return np.array([*tolerances.proportions, *settings])


def _specs_table(analysis: Analysis, row: Floats) -> Table:
    rows: list[list[Value]] = []
    for aim in specs_of(analysis):
        predictor = analysis.predictors[aim.name]
        prediction = predictor.predict(row[None]).of_first()
        words = predictor.prediction_words
        has_scatter = aim.name in analysis.fits and not predictor.response.value_kind.is_chance
        interval = interval_words(prediction["prediction"], words) if has_scatter else ""
        value = "" if prediction["value"] is None else words(prediction["value"])
        rows.append([prediction_title(predictor.response), goal_words(aim), value, interval])
    return Table(["Response", "Spec", "Predicted", "95 % of new runs"], rows)


def _confirmed(analysis: Analysis, row: Floats, confirmations: Sequence[ConfirmationFindings]) -> list[str]:
    size = len(analysis.problem.names)
    data = analysis.data
    sentences: list[str] = []
    for confirmation in confirmations:
        if np.abs(confirmation.blend - row[:size]).max() <= SAME_BLEND and confirmation.sentences:
            # A confirmation's blend has only the proportions, so its settings may be others.
            subject = (
                f"{confirmation.runs}, with {confirmation.recipe}" if analysis.problem.factors else confirmation.runs
            )
            sentences += [f"The confirmation in {subject}:", *confirmation.sentences]
    if sentences:
        return sentences
    made = np.flatnonzero(data.measured & (np.abs(data.rows[:, : len(row)] - row).max(1) <= SAME_BLEND))
    if len(made):
        return [f"This blend was made and measured as {phrases.runs(made)}."]
    words = "No measured run in the table is exactly this blend. Confirm it before production."
    return [Caution(words, code="not-confirmed")]
