"""Which column of a table of blends is which."""

import difflib
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mixdesign.files.readers.cells.grid import Grid, read_grid
from mixdesign.files.readers.cells.layout import IGNORE, Layout, headers_seen, quoted
from mixdesign.files.readers.cells.quantities import NumberReader, is_number, split_header
from mixdesign.files.readers.cells.sheet import Row, refuse
from mixdesign.files.readers.source import Source
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key, rounding_allowance
from mixdesign.problem.notes import Caution
from mixdesign.problem.records import Problem

REPLICATES, RUN, READING, BLOCK = "number of runs", "run label", "reading label", "block label"
_ALSO = {"replicates": REPLICATES, "run": RUN, "reading": READING, "block": BLOCK}
_BLOCK = r"(blocks?|whole ?plots?|wp|day|group|batch)( (no|nr|number|id))?"
_COUNTS = r"replicates|replications|reps|repl|repeats|replicate count|(number|no|n) (of )?(runs|replicates|reps)"
_MAY_COUNT = r"count|freq|frequency|n|runs"
_RUN = r"(run|trial|bake|batch)( (no|nr|number|id|order|label))?"
_READING = r"(taster|panell?ist|judge|assessor|rater|reading|measurement|subsample|aliquot)( (no|nr|number|id))?"
_PLAIN = (
    "content amount proportion fraction share level concentration conc weight mass wt of in actual added dosage dose"
)


class Survey(NamedTuple):
    grid: Grid
    roles: list[str]  # an ingredient's or a factor's name, one of the roles above, or IGNORE
    notes: list[str]


def role_choices(problem: Problem) -> list[str]:
    return [*problem.names, *problem.factor_names, *[BLOCK] * bool(problem.blocks), REPLICATES, RUN, READING]


def words_of(header: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name_key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))))


def _titles(header: str) -> list[tuple[str, str]]:
    """Each way to read a header as a title and a unit. Design-Expert writes 'Component 1 A:Wheat %'."""
    texts = (header, re.sub(r"^((Component|Factor) \d+ )?[A-Z] ?: ?", "", header))
    return [reading for text in texts for reading in ((text, ""), split_header(text))]


def is_run_label(header: str) -> bool:
    return bool(re.fullmatch(_RUN, words_of(header)))


def header_unit(header: str, name: str) -> str:
    units = [unit for title, unit in _titles(header) if name_key(title) == name_key(name)]
    return units[0] if units else split_header(header)[1]


def _exact(header: Row, names: Sequence[str], *, strict: bool = False) -> dict[int, int]:
    """The column of each ingredient that has one under its own name."""
    keys = {name_key(name): index for index, name in enumerate(names)}
    found: dict[int, tuple[int, str]] = {}
    for at, cell in enumerate(header):
        title, unit = next((reading for reading in _titles(cell.text) if name_key(reading[0]) in keys), ("", ""))
        index = keys.get(name_key(title))
        # An ingredient called Run has a unit in a run sheet, and the run number has none.
        if index is not None and (index not in found or (unit and not found[index][1])):
            found[index] = (at, unit)
        elif strict and index is not None and unit == found[index][1] and not re.fullmatch(_COUNTS, words_of(title)):
            refuse(cell, f"and so does cell {header[found[index][0]].address}. Keep one of these columns.")
    return {index: at for index, (at, _) in found.items()}


def _loose(header: Row, names: Sequence[str], exact: dict[int, int]) -> dict[int, tuple[int, bool]]:
    """Columns whose header holds an ingredient's name or is part of it, and whether the other words are plain."""
    wanted = {index: set(words_of(name).split()) for index, name in enumerate(names)}
    hits: dict[int, list[tuple[int, bool]]] = {}
    for at, cell in enumerate(header):
        words = set(words_of(_titles(cell.text)[-1][0]).split()) if at not in exact.values() else set()
        own = {word for word in words if word not in _PLAIN.split() and not re.fullmatch(r"x\d+", word)}
        within = [index for index, name in wanted.items() if name and name <= words]
        within = [index for index in within if not any(wanted[index] < wanted[other] for other in within)]
        matches = within or [index for index, name in wanted.items() if own and own < name]
        if len(matches) == 1 and matches[0] not in exact:
            hits.setdefault(matches[0], []).append((at, bool(within) and own <= wanted[matches[0]]))
    best = {index: [hit for hit in found if hit[1]] or found for index, found in hits.items()}
    return {index: found[0] for index, found in best.items() if len(found) == 1}


def _stand_ins(header: Row, count: int) -> dict[int, int]:
    """Columns X1, X2, ... or A, B, ..., as textbooks and default settings name them."""
    for names in ([f"x{n + 1}" for n in range(count + 1)], [chr(97 + n) for n in range(count + 1)]):
        if set(found := _exact(header, names)) == set(range(count)):
            return found
    return {}


def add_up_to_a_whole(grid: Grid, columns: Sequence[int]) -> bool:
    """Whether these columns make 1 or 100 in nearly every row."""
    rows = [[row[at] for at in columns] for row in grid.rows if any(is_number(row[at]) for at in columns)]
    reader = NumberReader((cell for row in rows for cell in row), grid.sheet.delimiter)
    try:
        totals = np.array([sum(found.value for cell in row if (found := reader.read(cell))) for row in rows])
    except ProblemError:
        return False
    near = [np.abs(totals / whole - 1) <= rounding_allowance(len(columns)) for whole in (1, 100)]
    return any(hits.sum() > 0.75 * len(rows) for hits in near)


def survey_blends(source: Source, layout: Layout, problem: Problem) -> Survey:
    names, factors = problem.names, problem.factor_names

    def score(row: Row) -> float:
        exact = _exact(row, names)
        own = 2 * len(exact) + len(_loose(row, names, exact)) or len(_stand_ins(row, len(names)))
        return own and own + 2 * len(_exact(row, factors))

    grid = read_grid(source, layout, score, enough=2 * len(names + factors))
    said = layout.roles(grid.header, [*role_choices(problem), *_ALSO])
    told = {at: role if role in names + factors else _ALSO.get(role, role) for at, role in said.items()}
    unnamed = [cell._replace(text="") if at in told else cell for at, cell in enumerate(grid.header)]
    settings = _exact(unnamed, factors, strict=True).items()
    told |= {at: factors[index] for index, at in settings if factors[index] not in told.values()}
    free = [cell._replace(text="") if at in told else cell for at, cell in enumerate(grid.header)]
    notes: list[str] = []
    guessed = _ingredient_columns(grid, free, names, told, notes)
    roles = {at: names[index] for index, at in guessed.items() if names[index] not in told.values()} | told
    patterns = [(BLOCK, _BLOCK)] * bool(problem.blocks) + [(REPLICATES, _COUNTS), (RUN, _RUN), (READING, _READING)]
    for role, pattern in patterns:
        fitting = (at for at, cell in enumerate(free) if at not in roles and re.fullmatch(pattern, words_of(cell.text)))
        # 'Run' and 'Block' are surer than 'Batch'.
        ranked = sorted(fitting, key=lambda at: not words_of(free[at].text).startswith(("run", "block")))
        roles |= dict.fromkeys(ranked[:1], role) if role not in told.values() else {}
    for at in (at for at, role in roles.items() if role == BLOCK and at not in told):
        notes += [f"'{free[at].text:.40}' is taken for the block."] * (not words_of(free[at].text).startswith("block"))
    for at, cell in enumerate(free):
        if at not in roles and REPLICATES not in roles.values() and re.fullmatch(_MAY_COUNT, words_of(cell.text)):
            # Such a title may head a response. With nothing but the blends beside it, a few small counts are runs.
            counts = {cell.text for cell in grid.column(at) if cell.text}
            if counts <= set("1234") and "1" in counts and grid.unused(roles) == [at] and cell.text.lower() != "n":
                roles[at], verdict, remedy = REPLICATES, "is", f"If not, say so {layout.how_to_name(cell.text, IGNORE)}"
            else:
                verdict, remedy = "is not", f"If it is, say so {layout.how_to_name(cell.text, 'replicates')}"
            notes.append(Caution(f"'{cell.text}' {verdict} taken for each row's number of runs. {remedy}."))
    return Survey(grid, [roles.get(at, IGNORE) for at in range(len(free))], notes)


def _ingredient_columns(
    grid: Grid, header: Row, names: Sequence[str], told: dict[int, str], notes: list[str]
) -> dict[int, int]:
    settled = {names.index(role): at for at, role in told.items() if role in names}
    exact = _exact(header, names, strict=True) | settled
    loose = _loose(header, names, exact)
    # 'Water activity' is not the water, unless the rows then add up.
    if not add_up_to_a_whole(grid, [*exact.values(), *(at for at, _ in loose.values())]):
        loose = {index: hit for index, hit in loose.items() if hit[1]}
    if loose:
        pairs = (f"'{header[at].text:.40}' as {names[index]}" for index, (at, _) in loose.items())
        notes.append(f"Read by their headers: {phrases.listing(pairs)}.")
    found = exact | {index: at for index, (at, _) in loose.items()}
    if found.keys() - settled.keys() or len(found) == len(names):
        return found
    guessed = _stand_ins(grid.header, len(names))
    if not any(cell.text for cell in grid.header):
        windows = [range(start, start + len(names)) for start in range(len(header) - len(names) + 1)]
        whole = [window for window in windows if add_up_to_a_whole(grid, window)]
        guessed = dict(enumerate(whole[0])) if len(whole) == 1 else {}
    if guessed := {index: at for index, at in guessed.items() if index not in settled and at not in told}:
        columns, meant = quoted(map(grid.title, guessed.values())), phrases.listing(names[index] for index in guessed)
        notes.append(f"The columns {columns} are taken to be {meant}, in that order.")
    return guessed | settled


def missing_columns(
    source: Source, survey: Survey, layout: Layout, missing: Sequence[str], why: str = ""
) -> ProblemError:
    grid = survey.grid
    spare = {name_key(grid.title(at)): grid.title(at) for at, role in enumerate(survey.roles) if role == IGNORE}
    close = {name: spare[x] for name in missing for x in difflib.get_close_matches(name_key(name), spare, 1, 0.5)}
    nearest = [f"'{header:.40}' for {name}" for name, header in close.items()]
    example = close.get(missing[0]) or next(iter(spare.values()), "HEADER")
    return ProblemError(
        f"{source.name} has no column for {phrases.listing(missing)}{why}. {headers_seen(grid.header)}"
        f"{f' The nearest: {phrases.listing(nearest)}.' if nearest else ''} "
        f"Add or rename columns, or say which is which {layout.how_to_name(example, missing[0])}."
    )
