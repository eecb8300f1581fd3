"""Results on standard output and in files. It is slow to import, so each command imports it when it runs."""

import unicodedata
from pathlib import Path

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.optimising.best import BestBlend
from mixdesign.analysis.optimising.confirmation import BlendForecast
from mixdesign.analysis.optimising.safety import best_by_alternative, safety_curve
from mixdesign.cli.terminal import tell, tell_notes
from mixdesign.design.precision import Precision
from mixdesign.design.result import Result
from mixdesign.files.readers.cells.quantities import parse_amount, unit_for
from mixdesign.files.writers.json_file import json_text
from mixdesign.files.writers.model_workbook import model_workbook
from mixdesign.files.writers.run_sheet import run_sheet_csv, run_sheet_xlsx, scaled_blend
from mixdesign.planning.advice import Advice
from mixdesign.planning.curve import BudgetCurve
from mixdesign.planning.sweep import Sweep
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import model_words
from mixdesign.problem.records import Problem
from mixdesign.views import analysis_tables, analysis_words, judgement, learning, safety, verdicts
from mixdesign.views.byline import Byline
from mixdesign.views.check_words import check_answers
from mixdesign.views.gain_words import gains_table, is_for_the_best_blend, kept_back_sentence
from mixdesign.views.orders import PurchaseOrder, lines_for
from mixdesign.views.planning_tables import curve_table, shopping_table, sweep_table
from mixdesign.views.purchase_words import advice_sentence, efficiency_sentence, precision_sentence
from mixdesign.views.stock_units import StockUnits
from mixdesign.views.tables import Table, design_table, log_det_words


def print_table(table: Table) -> None:
    def width(text: str) -> int:
        return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)

    rows = [table.header, *table.as_text()]
    widths = [max(map(width, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * size for size in widths])
    for first, *others in rows:
        cells = [" " * (size - width(text)) + text for text, size in zip(others, widths[1:], strict=True)]
        print("  ".join([first + " " * (widths[0] - width(first)), *cells]).rstrip())


def print_result(result: Result, precision: Precision | None = None) -> None:
    design, problem = result.design, result.problem
    print(f"{_headline(result)}\n")
    print_table(design_table(design, pseudocomponents=False))
    if design.estimable and not result._is_follow_up:
        print(f"\nPrediction variance: average {design.average_variance:.6g}, maximum {design.max_variance:.4g}")
        print(f"{log_det_words(problem)}: {design.log_det:.6f}")
        print(f"Degrees of freedom: {design.checks.replicates} for pure error, {design.extra_blends} for lack of fit")
        print(*check_answers(design), sep="\n")
    for line in filter(None, [judgement.bound_sentence(result), judgement.sampling_sentence(result)]):
        print(line)
    if precision:
        print(precision_sentence(precision, result))
    for fault in result.faults:
        print(f"Fault: {fault}")


def _headline(result: Result) -> str:
    headline = judgement.label_of(result)
    if result.criterion:
        headline += " design"
    headline += f": {phrases.count(result.runs, 'run')}"
    if result.problem.blocks:
        headline += f" in {phrases.count(result.design.block_count, 'block')}"
    if result.criterion != "spread" and not result._is_follow_up:
        headline += f" for the {model_words(result.problem.model)} model"
        if not result.design.space.prior:
            headline += f" ({result.terms} terms)"
    return headline


def order_of(advice: Advice, problem: Problem) -> PurchaseOrder:
    units = StockUnits(problem, {item.name: item.stocked_in for item in problem.ingredients if item.stocked_in})
    reason = advice_sentence(advice.buy, advice.cost, advice.left, advice.result, advice.today)
    return PurchaseOrder(lines_for(problem, advice.buy, units), reason, Byline.today())


def print_advice(advice: Advice, problem: Problem, precision: Precision | None) -> None:
    print(advice_sentence(advice.buy, advice.cost, advice.left, advice.result, advice.today))
    if is_for_the_best_blend(advice.result):
        print(kept_back_sentence(advice.result))
    elif advice.buy:
        print(efficiency_sentence(advice.result, advice.today))
    print()
    if advice.buy:
        print_table(shopping_table(advice.buy, problem, advice.result.runs))
        print()
    if advice.result.runs or not is_for_the_best_blend(advice.result):
        print_result(advice.result, precision)


def print_sweep(swept: Sweep, unit: str) -> None:
    first = swept.steps[0].result if swept.steps else None
    if first and is_for_the_best_blend(first):
        print_table(gains_table(swept.to_dict(), unit))
    else:
        print_table(sweep_table(swept.to_dict(), unit))
    print(f"\n{swept.summary}")


def print_curve(curve: BudgetCurve, problem: Problem) -> None:
    print_table(curve_table(curve.to_dict(), problem))
    print(f"\n{curve.summary}")


def print_fits(analysis: Analysis) -> None:
    for fit in analysis.fits.values():
        first, *others = verdicts.verdict(fit, analysis.lost_setting(fit.response.name))
        print(f"{analysis_tables.titled(fit.response)}: {first}")
        if fit.refusal:
            print()
            continue
        print(*filter(None, [*others, verdicts.model_sentence(fit), analysis_words.effects_sentence(fit)]), sep="\n")
        if fit.effects:
            print(analysis_words.room_sentence(fit, ' with --balance "{}"'))
        if awaited := analysis.awaited(fit.response.name):
            print("", learning.awaited_sentence(fit, awaited), sep="\n")
            print_table(learning.awaited_table(fit, awaited))
        for table in (analysis_tables.effects_table(fit), *analysis_tables.statistics_tables(fit)):
            if table.rows:
                print()
                print_table(table)
        print("", *analysis_tables.method_sentences(fit), "", sep="\n")


def print_best(analysis: Analysis, best: BestBlend) -> None:
    beyond = analysis_words.beyond_sentence(analysis, best)
    print(*filter(None, [*analysis_words.best_sentences(analysis, best), beyond]), sep="\n")
    for table in (
        analysis_tables.predictions_table(analysis, best.predictions),
        analysis_tables.candidates_table(analysis, best),
    ):
        print()
        print_table(table)
    if curve := safety_curve(analysis, best):
        print("", *safety.curve_sentences(curve), sep="\n")
        print_table(safety.safety_table(analysis, curve))
    if alternatives := best_by_alternative(analysis, best):
        print("", *safety.alternatives_sentences(alternatives), sep="\n")
        print_table(safety.alternatives_table(analysis, alternatives))


def print_scaled(problem: Problem, blend: list[float], amount: str) -> None:
    problem = problem.replace(unit=unit_for(amount, problem.unit))
    print()
    print_table(scaled_blend(problem, blend, parse_amount(amount, problem.unit, "The amount to make")))


def print_forecasts(analysis: Analysis, forecasts: list[BlendForecast]) -> None:
    for number, forecast in enumerate(forecasts, 1):
        print(f"Blend {number}: {analysis_words.recipe_words(analysis.problem, forecast.row.tolist())}")
        if not forecast.near_the_runs:
            print("This blend lies beyond the runs, so these predictions are guesses.")
        print_table(analysis_tables.predictions_table(analysis, forecast.predictions))
        for name, results in forecast.results.items():
            print(analysis_words.confirmation_sentence(name, forecast.predictions[name], results))
        print()


def write_analysis(analysis: Analysis, blend: list[float], report: Path | None, workbook: Path | None) -> None:
    if workbook:
        write_file(workbook, model_workbook(analysis, blend))
    if report:
        from mixdesign.files.writers.report import report_html  # loads Matplotlib

        write_file(report, report_html({}, analysis).encode())


def check_outputs(run_sheet: Path | None, report: Path | None = None, workbook: Path | None = None) -> None:
    """Refuses bad paths before the search, so that its result is not lost to a typing error."""
    if run_sheet and run_sheet.suffix.lower() not in (".xlsx", ".csv"):
        raise ProblemError(f"Cannot tell the format of {run_sheet}. End its name with .xlsx or .csv.")
    if workbook and workbook.suffix.lower() != ".xlsx":
        raise ProblemError(f"Formulas need a workbook. End the name {workbook} with .xlsx.")
    for path in filter(None, (run_sheet, report, workbook)):
        if not path.parent.is_dir():
            raise ProblemError(f"Cannot write {path}: the folder {path.parent} does not exist.")


def write_file(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise ProblemError(
            f"Cannot write {path}: {error.strerror}. Close it if it is open, or choose another path."
        ) from None
    tell([f"Wrote {path}"])


def write_outputs(
    result: Result, run_sheet: Path | None, report: Path | None, in_columns: bool, purchase: PurchaseOrder | None = None
) -> None:
    tell_notes(result.notes)
    tell(judgement.cautions(result), "Warning: ")
    if run_sheet:
        write = run_sheet_csv if run_sheet.suffix.lower() == ".csv" else run_sheet_xlsx
        write_file(run_sheet, write(result, in_columns))
    if report:
        from mixdesign.files.writers.report import report_html  # loads Matplotlib

        write_file(report, report_html({judgement.label_of(result): result}, purchase=purchase).encode())


def print_json(content: object) -> None:
    # Escaped, so that it survives any console's code page.
    print(json_text(content, ascii_only=True), end="")
