"""Finds which rows of a table are runs. It skips summaries, and groups the readings of one run."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from mixdesign.files.readers.cells.grid import Grid
from mixdesign.files.readers.cells.quantities import is_number
from mixdesign.files.readers.cells.schema import IGNORE
from mixdesign.files.readers.cells.sheet import Cell, Row, count_filled, refuse
from mixdesign.files.readers.cells.summaries import is_summary, may_be_summary
from mixdesign.files.readers.runs import headers
from mixdesign.files.readers.runs.roles import READING, REPLICATES, RUN, RunSurvey
from mixdesign.files.readers.source import Source
from mixdesign.problem import limits, phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.notes import Caution
from mixdesign.region.arrays import Floats

_ZERO = Cell("", "0")


def check_length(source: Source, grid: Grid) -> None:
    """Refuse too many rows before the slow work, unless they may be readings of fewer runs."""
    if len(grid.rows) <= 1.1 * limits.MAX_RUNS or grid.sheet.merged:
        return
    for at, cell in enumerate(grid.header):
        words = headers.words_of(cell.text)
        texts = [row[at].text for row in grid.rows[: 2 * limits.MAX_RUNS]]
        repeats_runs = headers.RUN.fullmatch(words) and len(set(texts)) < len(texts)
        is_written_once = texts[0] and not texts[1]
        if repeats_runs or is_written_once or headers.READING.fullmatch(words) or headers.COUNTS.fullmatch(words):
            return
    raise ProblemError(
        f"{source.name} has more than {limits.MAX_RUNS:,} runs, which is the limit. Keep the most useful."
    )


def without_summaries(
    survey: RunSurvey, rows: list[Row], taken: Sequence[int], process: Sequence[int], notes: list[str]
) -> list[Row]:
    """The rows without totals, means and lone remarks. `taken` and `process` are as for `group_readings`."""
    reader = survey.reader(row[at] for row in rows for at in taken)
    kept: list[Row] = []
    amounts: list[Floats] = []
    columns = [reader.numbers([row[at] if row[at].text else _ZERO for row in rows]) for at in taken]
    for row, blend in zip(rows, np.transpose(columns), strict=True):
        labels = [cell.text for cell in row if cell.text and not cell.text[-1].isdigit()]
        if process and all(row[at].text for at in process):  # a level may be called 'max' or 'average'
            labels = [text for text in labels if text not in (row[at].text for at in process)]
        unlike_a_run = bool(amounts) and not abs(blend.sum() - amounts[-1].sum()) <= 0.03 * amounts[-1].sum()
        label = next((text for text in labels if is_summary(text) or (unlike_a_run and may_be_summary(text))), None)
        is_a_remark = count_filled(row) == 1 and len(re.findall(r"[^\W\d]", "".join(labels))) > 4
        if label or is_a_remark:
            notes.append(f"{row[0].line_title} ('{label or labels[0]:.40}') is not a run, and is skipped.")
        elif row is rows[-1] and _sums_up(row, blend, kept, amounts, taken):
            notes.append(f"{row[0].line_title} sums up the others, and is skipped.")
        else:
            kept.append(row)
            if blend.any():
                amounts.append(blend)
    return kept


def _sums_up(row: Row, blend: Floats, above: list[Row], amounts: list[Floats], taken: Sequence[int]) -> bool:
    """Whether the row is the sum or the mean of those above.

    The mean of a design is often a blend worth running, so a mean must also lack the label that runs have.
    """
    if len(amounts) < 2 or np.isnan(blend).any():
        return False
    unlabelled = any(not row[at].text and all(other[at].text for other in above) for at in range(min(taken)))
    is_mean = np.allclose(blend, np.mean(amounts, 0), rtol=0, atol=0.005 * blend.sum())
    return bool(np.allclose(blend, np.sum(amounts, 0), rtol=1e-3) or (unlabelled and is_mean))


def group_readings(
    survey: RunSurvey, rows: list[Row], taken: Sequence[int], process: Sequence[int], notes: list[str]
) -> list[list[Row]]:
    """The rows of each run. `taken` are the columns of the ingredients, and `process` those of settings and blocks."""
    header = survey.grid.header
    # Rows that differ in one of these columns are different runs.
    apart = [
        at
        for at, cell in enumerate(header)
        if at not in taken and headers.MAKES_A_RUN.fullmatch(headers.words_of(cell.text))
    ]
    apart += process
    reading = survey.place_of(READING)
    run = survey.place_of(RUN)
    if run is not None and _labels_several_blends(rows, run, taken, apart):
        run = None
    groups: dict[Hashable, list[Row]] = {}
    seen: Counter[Hashable] = Counter()
    key: Hashable = None
    for row in rows:
        others = _texts(row, apart)
        if not any(row[at].text for at in taken):
            has_a_label = any(others) or (run is not None and row[run].text)
            if key is not None and not has_a_label and any(map(is_number, row)):
                groups[key].append(row)  # a further reading, under a blend that is written only once
            else:
                _refuse_if_a_run(survey, row, process, run)
                notes.append(f"{row[0].line_title} holds no blend, and is skipped.")
            continue
        if run is not None and row[run].text:
            key = (_texts(row, [run]), others)
        elif reading is not None and row[reading].text:
            blend = _texts(row, taken)
            seen[blend, others, row[reading].text] += 1
            key = (blend, others, seen[blend, others, row[reading].text])
        else:
            key = (tuple(row[at].merged_with or row[at].address for at in taken), others)
        groups.setdefault(key, []).append(row)
    count = sum(map(len, groups.values()))
    if count > len(groups):
        by = next((f", going by '{header[at].text:.40}'" for at in (run, reading) if at is not None), "")
        lines = "columns" if survey.grid.sheet.is_turned else "rows"
        notes.append(f"The {count} {lines} are readings of {phrases.count(len(groups), 'run')}{by}.")
    return list(groups.values())


def _labels_several_blends(rows: list[Row], run: int, taken: Sequence[int], apart: Sequence[int]) -> bool:
    """Whether different blends share a label in the column `run`, which then names a day or a group."""
    labels = [_texts(row, [run])[0] for row in rows]
    counts = Counter(labels)
    blends_of: dict[Hashable, set[Hashable]] = {}
    for row, label in zip(rows, labels, strict=True):
        if label and counts[label] > 1:
            blend = _texts(row, taken)
            if any(blend):
                blends_of.setdefault((label, _texts(row, apart)), set()).add(blend)
    return any(len(blends) > 1 for blends in blends_of.values())


def _refuse_if_a_run(survey: RunSurvey, row: Row, process: Sequence[int], run: int | None) -> None:
    """Refuse a row without a blend that has settings or a block, and further numbers too."""
    if not any(_texts(row, process)):
        return
    others = survey.grid.unused([*process, run or 0])
    if any(is_number(row[at]) for at in others):
        raise ProblemError(f"{row[0].line_title} has settings or a block, but no blend. Fill in its amounts.")


def _texts(row: Row, columns: Sequence[int]) -> tuple[str, ...]:
    """These cells' texts, made alike where they differ only in how they were typed, such as 0.5 and ,50."""
    typed = (name_key(row[at].text).replace(",", ".") for at in columns)
    return tuple(repr(float(text)) if re.fullmatch(r"\d*\.?\d+", text) else text for text in typed)


def replicates_of(survey: RunSurvey, rows: list[Row], blends: Sequence[Hashable], notes: list[str]) -> list[int] | None:
    """How many runs each row stands for, or None if no column says."""
    at = survey.place_of(REPLICATES)
    if at is None:
        return None
    schema = survey.schema
    cells = [row[at] for row in rows]
    reader = survey.reader(cells)
    counts = []
    for cell in cells:
        quantity = reader.read(cell)
        if quantity is not None and (quantity.value % 1 or quantity.unit):
            remedy = schema.how_to_name(survey.grid.title(at), IGNORE)
            refuse(cell, f"but replicates must be a whole number. If they are something else, say so {remedy}.")
        counts.append(1 if quantity is None else int(quantity.value))
    by_blend: dict[Hashable, list[int]] = {}
    for blend, count in zip(blends, counts, strict=True):
        by_blend.setdefault(blend, []).append(count)
    if schema.names(survey.grid.header, at) or not _describes_repeats(list(by_blend.values())):
        return counts
    title = survey.grid.title(at)
    notes.append(
        Caution(
            f"The blends are repeated row by row, so each row is one run and '{title:.40}' does not multiply it. "
            f"If it should, say so {schema.how_to_name(title, 'replicates')}.",
            code="replicates-not-used",
            column=title,
        )
    )
    return None


def _describes_repeats(groups: list[list[int]]) -> bool:
    """Whether the values number each blend's rows, or state how many there are."""
    repeated = [values for values in groups if len(values) > 1]
    if not repeated:
        return False
    numbered = all(sorted(values) == list(range(1, len(values) + 1)) for values in groups)
    with_gaps = 2 * len(repeated) >= len(groups) and all(len(set(values)) == len(values) for values in repeated)
    return numbered or with_gaps or all(set(values) == {len(values)} for values in groups)
