"""One self-contained, printable HTML page about some designs for one problem."""

import base64
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape

from matplotlib.figure import Figure

from mixdesign.analysis.analysis import Analysis
from mixdesign.analysis.best import best_blend
from mixdesign.design.result import Result
from mixdesign.files.writers.run_sheet import run_sheet
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import Caution
from mixdesign.problem.process import settings_words
from mixdesign.version import __version__
from mixdesign.views import analysis_tables, analysis_words, judgement, verdicts
from mixdesign.views.check_words import answers
from mixdesign.views.plots import printed
from mixdesign.views.plots.style import design_colour
from mixdesign.views.plots.view import TernaryView
from mixdesign.views.tables import (
    Table,
    blends_table,
    comparison_table,
    design_table,
    footing_sentences,
    ingredient_table,
    on_one_footing,
    settings_table,
    stock_table,
)

STYLE = """
body { font: 14px/1.5 system-ui, sans-serif; color: #1c2529; max-width: 60rem; margin: 2rem auto; padding: 0 1rem }
h2 { border-bottom: 2px solid #12939a; margin-top: 2.2rem }
h2, h3 { break-after: avoid }
table { border-collapse: collapse; margin: .8rem 0; font-variant-numeric: tabular-nums }
th, td { border-bottom: 1px solid #d0d5d9; padding: .2rem .6rem; text-align: right }
th:first-child, td:first-child { text-align: left }
th { background: #e3f1f2 }
tr, figure { break-inside: avoid }
figure { margin: 1rem 0 } img { width: 32rem; max-width: 100% }
figcaption, footer { color: #5b666d; font-size: .85rem }
.caution { border-left: 4px solid #e07b1a; padding-left: .7rem }
@media print { body { margin: 0; font-size: 10pt } section { break-before: page } th, td { padding: .1rem .35rem } }
"""
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def report_html(results: Mapping[str, Result], analysis: Analysis | None = None, remarks: Sequence[str] = ()) -> str:
    """`results` by their labels. `remarks` go with the analysis, such as which runs were excluded."""
    problem = analysis.problem if analysis else next(iter(results.values())).problem
    title = escape(problem.name or "Mixture experiment")
    head = (
        f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{POLICY}">'
        f"<title>{title}</title><style>{STYLE}</style>"
    )
    sections = [
        f"<section>{''.join(_design(*item, position))}</section>" for position, item in enumerate(results.items())
    ]
    footer = f"<footer>Made with mixdesign {__version__}.</footer>"
    findings = _analysis(analysis, remarks) if analysis else ()
    set_up = _overview(results) if results else ["<h2>Set-up</h2>", _table(ingredient_table(problem))]
    body = "\n".join([f"<h1>{title}</h1>", *findings, *set_up, *sections, footer])
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'


def _overview(results: Mapping[str, Result]) -> Iterator[str]:
    footing, results = footing_sentences(results), on_one_footing(results)
    first = next(iter(results.values()))
    yield "<h2>Set-up</h2>"
    yield _table(ingredient_table(first.problem))
    yield _table(settings_table(first.problem, first.step))
    yield _paragraphs(first.notes)
    if (problem := first.problem).done:
        yield "<h3>Runs already made</h3>" + _table(blends_table(problem.names, problem.done, problem.factor_names))
    if designs := {label: result.design for label, result in results.items() if result.design.estimable}:
        yield "<h2>Comparison</h2>" if len(designs) > 1 else "<h2>Precision</h2>"
        yield _table(comparison_table(results))
        yield _paragraphs(footing)
        if results.keys() >= {"D-optimal", "I-optimal"}:
            yield _paragraphs([judgement.comparison_sentence(results["D-optimal"], results["I-optimal"])])
        caption = "The share of the region that is predicted with at most a given variance (1 is one measurement's)."
        yield _figure(printed.fds_print(designs), caption)


def _design(label: str, result: Result, position: int) -> Iterator[str]:
    design = result.design
    varying = tuple(design.space.region.varying)
    yield f"<h2>{escape(label)}</h2>"
    origin = result.method and f"Found by the method {result.method} with seed {result.seed}."
    yield _paragraphs([judgement.bound_sentence(result), judgement.sampling_sentence(result), origin])
    yield _paragraphs(map(str, answers(design)))
    yield _paragraphs([*judgement.cautions(result), *result.faults], "caution")
    view = TernaryView(design.problem, design.space, varying[:3]) if len(varying) > 2 else None
    if view or design.estimable:
        caption = f"Numbers count the runs at each point. {view.caption() if view else ''}"
        yield _figure(printed.blends_print(design, design_colour(label, position), view), caption)
    if len(varying) > 3:
        yield _figure(printed.composition_print(design), "The composition of each blend.")
    yield "<h3>Blends</h3>" + _table(design_table(design, pseudocomponents=len(varying) <= 6))
    yield "<h3>Stock</h3>" + _table(stock_table(design))
    yield "<h3>Run sheet</h3>" + _table(run_sheet(result))


def _analysis(analysis: Analysis, remarks: Sequence[str]) -> Iterator[str]:
    yield _paragraphs([*remarks, *analysis.notes])
    if any(response.goal for response in analysis.problem.responses):
        yield "<h2>The best blend</h2>"
        try:
            best = best_blend(analysis)
            yield _paragraphs([*verdicts.doubts(analysis), *analysis_words.best_sentences(analysis, best)])
            yield _paragraphs([analysis_words.beyond_sentence(analysis, best)])
            yield _table(analysis_tables.predictions_table(analysis, best.predictions))
            yield _table(analysis_tables.candidates_table(analysis, best))
        except ProblemError as error:
            yield _paragraphs([str(error)], "caution")
    space = analysis.space
    for fit in analysis.fits.values():
        yield f"<h2>{escape(analysis_tables.titled(fit.response))}</h2>"
        yield _paragraphs([*verdicts.verdict(fit), None if fit.refusal else verdicts.model_sentence(fit)])
        if fit.refusal:
            continue
        yield _paragraphs([analysis_words.effects_sentence(fit)])
        yield from map(_table, [analysis_tables.effects_table(fit), *analysis_tables.statistics_tables(fit)])
        yield _paragraphs(analysis_tables.method_sentences(fit))
        if len(space.region.varying) == 3:
            view = TernaryView(analysis.problem.replace(done=[]), space, tuple(space.region.varying))
            figure = printed.response_print(view, fit, analysis.data.rows[fit.positions])
            yield _figure(
                figure, f"The predicted response. Numbers count the runs at each point.{view.settings_caption()}"
            )
        else:
            figure = printed.traces_print(fit, space.region, space.typical, analysis.problem.names)
            factors = space.region.factors
            at = f", with {settings_words(factors, factors.usual)}" if factors else ""
            yield _figure(figure, f"The predicted response as each ingredient changes from a typical blend{at}.")
    yield "<h2>Measurements</h2>" + _table(analysis_tables.data_table(analysis))


def _paragraphs(texts: Iterable[str | None], kind: str = "note") -> str:
    return "".join(
        f'<p class="{"caution" if isinstance(text, Caution) else kind}">{escape(text)}</p>' for text in texts if text
    )


def _table(table: Table) -> str:
    def row(tag: str, cells: Iterable[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(row("td", cells) for cells in table.as_text())
    return f"<table><thead>{row('th', table.header)}</thead><tbody>{body}</tbody></table>"


def _figure(figure: Figure, caption: str) -> str:
    source = f"data:image/svg+xml;base64,{base64.b64encode(printed.render(figure, 'svg')).decode()}"
    return f'<figure><img src="{source}" alt="{escape(caption)}"><figcaption>{escape(caption)}</figcaption></figure>'
