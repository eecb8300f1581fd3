"""Sentences and tables about what a surer blend costs, and about the best blend with each alternative."""

from collections.abc import Iterator, Mapping

import numpy as np

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.optimising.best import BestBlend, describe_blend
from mixdesign.analysis.optimising.desirability import aims_of
from mixdesign.analysis.optimising.safety import SafetyCurve
from mixdesign.problem import phrases
from mixdesign.views.analysis_tables import blends_compared
from mixdesign.views.tables import Table

USUAL_CHANCES = (0.5, 0.7, 0.8, 0.9, 0.95)


def _rows_to_show(curve: SafetyCurve) -> list[int]:
    """The positions of the best row that reaches each usual chance, and of the surest. The least sure is first."""
    chances = curve.chances_at(curve.rows)
    reaching = [int(np.flatnonzero(chances >= level)[-1]) for level in USUAL_CHANCES if level <= chances[0]]
    by_words = {phrases.chance(chances[at]): at for at in sorted({0, *reaching})}
    if len(by_words) == 1:
        by_words[phrases.chance(chances[-1])] = len(chances) - 1
    return list(by_words.values())[::-1]


def curve_sentences(curve: SafetyCurve) -> Iterator[str]:
    rows = curve.rows[_rows_to_show(curve)]
    prices = [curve.cost.prediction_words(x) if curve.cost else f"{x:.2f}" for x in curve.prices_at(rows)]
    chances = [phrases.chance(x) for x in curve.chances_at(rows)]
    if len(rows) == 1:
        yield f"What safety costs: next to nothing. The best blend is as sure as any that was found: {chances[0]}."
    else:
        steps = phrases.listing(f"{price} at {chance}" for price, chance in zip(prices, chances, strict=True))
        end = " No surer blend was found near the runs." if curve.chances_at(rows[-1:])[0] < 0.99 else ""
        yield f"What safety costs: {curve.price_name} is {steps}.{end}"


def safety_table(analysis: Analysis, curve: SafetyCurve) -> Table:
    blends = [describe_blend(analysis, aims_of(analysis), row) for row in curve.rows[_rows_to_show(curve)]]
    return blends_compared(analysis, {f"At {phrases.chance(blend.chance or 0)}": blend for blend in blends})


def alternatives_sentences(alternatives: Mapping[str, BestBlend | None]) -> Iterator[str]:
    yield "The best blend with each alternative:"
    if missing := [name for name, blend in alternatives.items() if blend is None]:
        yield f"No blend near the runs holds {phrases.listing(missing, 'or')}. Measure some that do."


def alternatives_table(analysis: Analysis, alternatives: Mapping[str, BestBlend | None]) -> Table:
    return blends_compared(analysis, {f"With {name}": blend for name, blend in alternatives.items() if blend})
