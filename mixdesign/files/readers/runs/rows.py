"""Which rows of a table are runs: not the summaries, and not further readings of one run."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from mixdesign.files.readers.cells.grid import Grid
from mixdesign.files.readers.cells.quantities import is_number
from mixdesign.files.readers.cells.schema import IGNORE
from mixdesign.files.readers.cells.sheet import Cell, Row, refuse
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
    """Before the slow work, where the rows are too many and plainly not readings of fewer runs."""
    if len(grid.rows) <= 1.1 * limits.MAX_RUNS or grid.sheet.merged:
        return
    for at, cell in enumerate(grid.header):
        words, own = headers.words_of(cell.text), [row[at].text for row in grid.rows[: 2 * limits.MAX_RUNS]]
        repeated = headers.RUN.fullmatch(words) and len(set(own)) < len(own)
        if repeated or headers.READING.fullmatch(words) or (own[0] and not own[1]) or headers.COUNTS.fullmatch(words):
            return
    raise ProblemError(
        f"{source.name} has more than {limits.MAX_RUNS:,} runs, which is the limit. Keep the most useful."
    )


def without_summaries(
    survey: RunSurvey, rows: list[Row], taken: Sequence[int], process: Sequence[int], notes: list[str]
) -> list[Row]:
    reader = survey.reader(row[at] for row in rows for at in taken)
    kept: list[Row] = []
    amounts: list[Floats] = []
    columns = [reader.numbers([row[at] if row[at].text else _ZERO for row in rows]) for at in taken]
    for row, own in zip(rows, np.transpose(columns), strict=True):
        labels = [cell.text for cell in row if cell.text and not cell.text[-1].isdigit()]
        if process and all(row[at].text for at in process):  # a level may be called 'max' or 'average'
            labels = [text for text in labels if text not in (row[at].text for at in process)]
        unlike_a_run = bool(amounts) and not abs(own.sum() - amounts[-1].sum()) <= 0.03 * amounts[-1].sum()
        label = next((text for text in labels if is_summary(text) or (unlike_a_run and may_be_summary(text))), None)
        alone = sum(bool(cell.text) for cell in row) == 1 and len(re.findall(r"[^\W\d]", "".join(labels))) > 4
        if label or alone:
            notes.append(f"{row[0].line_title} ('{label or labels[0]:.40}') is not a run, and is skipped.")
        elif row is rows[-1] and _sums_up(row, own, kept, amounts, taken):
            notes.append(f"{row[0].line_title} sums up the others, and is skipped.")
        else:
            kept.append(row)
            amounts += [own] if own.any() else []
    return kept


def _sums_up(row: Row, own: Floats, above: list[Row], amounts: list[Floats], taken: Sequence[int]) -> bool:
    """The mean of a design is often a blend worth running, so it must also lack the label that runs have."""
    if len(amounts) < 2 or np.isnan(own).any():
        return False
    unlabelled = any(not row[at].text and all(other[at].text for other in above) for at in range(min(taken)))
    is_mean = np.allclose(own, np.mean(amounts, 0), rtol=0, atol=0.005 * own.sum())
    return bool(np.allclose(own, np.sum(amounts, 0), rtol=1e-3) or (unlabelled and is_mean))


def group_readings(
    survey: RunSurvey, rows: list[Row], taken: Sequence[int], process: Sequence[int], notes: list[str]
) -> list[list[Row]]:
    """The rows of each run. `taken` are the columns of the ingredients, and `process` those of settings and blocks."""
    header, (run, reading) = survey.grid.header, map(survey.place_of, (RUN, READING))
    apart = [
        at
        for at, cell in enumerate(header)
        if at not in taken and headers.MAKES_A_RUN.fullmatch(headers.words_of(cell.text))
    ]
    apart += process
    blends_of: dict[tuple[str, Hashable], set[Hashable]] = {}
    labels = Counter(_texts(row, [run]) for row in rows if run is not None)
    for row in (row for row in rows if run is not None and labels[_texts(row, [run])] > 1):
        if any(blend := _texts(row, taken)):
            blends_of.setdefault((_texts(row, [run or 0])[0], _texts(row, apart)), set()).add(blend)
    # A label that several blends share names a day or a group, not a run.
    if any(len(blends) > 1 for (label, _), blends in blends_of.items() if label):
        run = None
    groups: dict[Hashable, list[Row]] = {}
    seen: Counter[Hashable] = Counter()
    key: Hashable = None
    for row in rows:
        others = _texts(row, apart)
        if not any(row[at].text for at in taken):  # under a blend that is written only once
            if key is not None and any(map(is_number, row)) and not any(others) and (run is None or not row[run].text):
                groups[key].append(row)
            elif any(_texts(row, process)) and any(
                is_number(row[at]) for at in survey.grid.unused([*process, run or 0])
            ):
                raise ProblemError(f"{row[0].line_title} has settings or a block, but no blend. Fill in its amounts.")
            else:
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
    if (count := sum(map(len, groups.values()))) > len(groups):
        by = next((f", going by '{header[at].text:.40}'" for at in (run, reading) if at is not None), "")
        lines = "columns" if survey.grid.sheet.is_turned else "rows"
        notes.append(f"The {count} {lines} are readings of {phrases.count(len(groups), 'run')}{by}.")
    return list(groups.values())


def _texts(row: Row, columns: Sequence[int]) -> tuple[str, ...]:
    """Alike for cells that differ only in how they were typed, such as 0.5 and ,50."""
    typed = (name_key(row[at].text).replace(",", ".") for at in columns)
    return tuple(repr(float(text)) if re.fullmatch(r"\d*\.?\d+", text) else text for text in typed)


def replicates_of(survey: RunSurvey, rows: list[Row], blends: Sequence[Hashable], notes: list[str]) -> list[int] | None:
    """How many runs each row stands for, or None if no column says."""
    if (at := survey.place_of(REPLICATES)) is None:
        return None
    reader, schema, counts = survey.reader(row[at] for row in rows), survey.schema, []
    for cell in (row[at] for row in rows):
        found = reader.read(cell)
        if found is not None and (found.value % 1 or found.unit):
            remedy = schema.how_to_name(survey.grid.title(at), IGNORE)
            refuse(cell, f"but replicates must be a whole number. If they are something else, say so {remedy}.")
        counts.append(1 if found is None else int(found.value))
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
