"""Which rows of a table are runs: not the summaries, and not further readings of one run."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from mixdesign.files.readers.cells.layout import IGNORE, Layout
from mixdesign.files.readers.cells.quantities import NumberReader, is_number
from mixdesign.files.readers.cells.sheet import Row, refuse
from mixdesign.files.readers.cells.summaries import is_summary, may_be_summary
from mixdesign.files.readers.runs.columns import READING, REPLICATES, RUN, Survey, words_of
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.notes import Caution
from mixdesign.region.arrays import Floats

# Rows with the same run label are still different runs if they differ in one of these.
_MAKES_A_RUN = r"(rep|reps|repl|replicates?|replications?|repeats?|blocks?|day|batch|bake)( (no|nr|number|id))?"


def without_summaries(
    survey: Survey, rows: list[Row], taken: Sequence[int], process: Sequence[int], notes: list[str]
) -> list[Row]:
    reader = NumberReader((row[at] for row in rows for at in taken), survey.grid.sheet.delimiter)
    kept: list[Row] = []
    amounts: list[Floats] = []
    for row in rows:
        labels = [cell.text for at, cell in enumerate(row) if cell.text and (at not in taken or not is_number(cell))]
        if process and all(row[at].text for at in process):  # a level may be called 'max' or 'average'
            labels = [text for text in labels if text not in (row[at].text for at in process)]
        try:
            own = np.array([found.value if (found := reader.read(row[at])) else 0.0 for at in taken])
        except ProblemError:  # if the row is kept, it is refused when it is read
            own = np.full(len(taken), np.nan)
        unlike_a_run = bool(amounts) and not abs(own.sum() - amounts[-1].sum()) <= 0.03 * amounts[-1].sum()
        label = next((text for text in labels if is_summary(text) or (unlike_a_run and may_be_summary(text))), None)
        alone = sum(bool(cell.text) for cell in row) == 1 and len(re.findall(r"[^\W\d]", "".join(labels))) > 4
        if label or alone:
            notes.append(f"Row {row[0].row} ('{label or labels[0]:.40}') is not a run, and is skipped.")
        elif row is rows[-1] and _sums_up(row, own, kept, amounts, taken):
            notes.append(f"Row {row[0].row} sums up the others, and is skipped.")
        else:
            kept.append(row)
            amounts += [own] if own.any() else []
    return kept


def _sums_up(row: Row, own: Floats, above: list[Row], amounts: list[Floats], taken: Sequence[int]) -> bool:
    """The mean of a design is often a blend worth running, so it must also lack the label that runs have."""
    if len(amounts) < 2:
        return False
    unlabelled = any(not row[at].text and all(other[at].text for other in above) for at in range(min(taken)))
    is_mean = np.allclose(own, np.mean(amounts, 0), rtol=0, atol=0.005 * own.sum())
    return bool(np.allclose(own, np.sum(amounts, 0), rtol=1e-3) or (unlabelled and is_mean))


def group_readings(
    survey: Survey, rows: list[Row], taken: Sequence[int], process: Sequence[int], notes: list[str]
) -> list[list[Row]]:
    """The rows of each run. `taken` are the columns of the ingredients, and `process` those of settings and blocks."""
    header, roles = survey.grid.header, survey.roles
    run, reading = (roles.index(role) if role in roles else None for role in (RUN, READING))
    apart = [
        at for at, cell in enumerate(header) if at not in taken and re.fullmatch(_MAKES_A_RUN, words_of(cell.text))
    ]
    apart += process
    blends_of: dict[tuple[str, Hashable], set[Hashable]] = {}
    for row in rows if run is not None else ():
        if any(blend := _texts(row, taken)):
            blends_of.setdefault((_texts(row, [run or 0])[0], _texts(row, apart)), set()).add(blend)
    # A label that several blends share names a day or a group, not a run.
    if any(len(blends) > 1 for (label, _), blends in blends_of.items() if label):
        run = None
    groups: dict[Hashable, list[Row]] = {}
    seen: Counter[Hashable] = Counter()
    key: Hashable = None
    for row in rows:
        blend, others = _texts(row, taken), _texts(row, apart)
        if not any(blend):  # under a blend that is written only once
            if key is not None and any(map(is_number, row)) and not any(others) and (run is None or not row[run].text):
                groups[key].append(row)
            elif any(_texts(row, process)) and any(
                is_number(row[at]) for at in survey.grid.unused([*process, run or 0])
            ):
                raise ProblemError(f"Row {row[0].row} has settings or a block, but no blend. Fill in its amounts.")
            else:
                notes.append(f"Row {row[0].row} holds no blend, and is skipped.")
            continue
        if run is not None and row[run].text:
            key = (_texts(row, [run]), others)
        elif reading is not None and row[reading].text:
            seen[blend, others, row[reading].text] += 1
            key = (blend, others, seen[blend, others, row[reading].text])
        else:
            key = (tuple(row[at].merged_with or row[at].address for at in taken), others)
        groups.setdefault(key, []).append(row)
    if (count := sum(map(len, groups.values()))) > len(groups):
        by = next((f", going by '{header[at].text:.40}'" for at in (run, reading) if at is not None), "")
        notes.append(f"The {count} rows are readings of {phrases.count(len(groups), 'run')}{by}.")
    return list(groups.values())


def _texts(row: Row, columns: Sequence[int]) -> tuple[str, ...]:
    """Alike for cells that differ only in how they were typed, such as 0.5 and ,50."""
    typed = (name_key(row[at].text).replace(",", ".") for at in columns)
    return tuple(repr(float(text)) if re.fullmatch(r"\d*\.?\d+", text) else text for text in typed)


def replicates_of(
    survey: Survey, layout: Layout, rows: list[Row], blends: Sequence[Hashable], notes: list[str]
) -> list[int] | None:
    """How many runs each row stands for, or None if no column says."""
    if REPLICATES not in survey.roles:
        return None
    at = survey.roles.index(REPLICATES)
    reader, counts = NumberReader((row[at] for row in rows), survey.grid.sheet.delimiter), []
    for cell in (row[at] for row in rows):
        found = reader.read(cell)
        if found is not None and (found.value % 1 or found.unit):
            remedy = layout.how_to_name(survey.grid.title(at), IGNORE)
            refuse(cell, f"but replicates must be a whole number. If they are something else, say so {remedy}.")
        counts.append(1 if found is None else int(found.value))
    by_blend: dict[Hashable, list[int]] = {}
    for blend, count in zip(blends, counts, strict=True):
        by_blend.setdefault(blend, []).append(count)
    if layout.names(survey.grid.header, at) or not _describes_repeats(list(by_blend.values())):
        return counts
    title = survey.grid.title(at)
    notes.append(
        Caution(
            f"The blends are repeated row by row, so each row is one run and '{title:.40}' does not multiply it. "
            f"If it should, say so {layout.how_to_name(title, 'replicates')}."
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
