"""Which column of an ingredient table is which. One that may limit the design is never just dropped."""

import contextlib
import difflib
from typing import NamedTuple

from mixdesign.files.readers.cells.grid import Grid, read_grid
from mixdesign.files.readers.cells.quantities import NumberReader, Quantity, is_number, unit_symbol
from mixdesign.files.readers.cells.schema import IGNORE, Schema, headers_seen, quoted
from mixdesign.files.readers.cells.sheet import Row, texts
from mixdesign.files.readers.ingredients.properties import is_surely_a_content, may_be_a_content
from mixdesign.files.readers.ingredients.wordings import (
    CONTENT,
    DENSITY,
    GROUP,
    LOWER,
    MOLAR_MASS,
    NAME,
    NAMES,
    OPTIONAL,
    PACK,
    PRICE,
    RANGE,
    STOCK,
    UNIT,
    UPPER,
    wording,
)
from mixdesign.files.readers.source import Source
from mixdesign.problem import phrases, units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key

PROPERTIES = (DENSITY, MOLAR_MASS, GROUP)
ROLES = (NAME, LOWER, UPPER, RANGE, STOCK, PRICE, PACK, OPTIONAL, UNIT, *PROPERTIES, CONTENT)
_ALSO = {"name": NAME, "lower": LOWER, "upper": UPPER, "molar_mass": MOLAR_MASS}


class IngredientSurvey(NamedTuple):
    grid: Grid
    roles: list[str | None]  # None where the user must be asked


def _header_score(row: Row) -> float:
    roles = {wording(cell).role for cell in row if cell.text} - {None, UNIT, *PROPERTIES}
    return len(roles) if NAME in roles or len(roles) > 1 else len(roles) / 2


def lists_ingredients(source: Source, schema: Schema) -> bool:
    """Whether a table has a row for each ingredient, and not for each run."""
    grid = read_grid(source, schema, _header_score, enough=2)
    roles = {wording(cell).role for cell in grid.header if cell.text} | set(schema.columns.values())
    others = [
        at for at in grid.unused(()) if grid.is_numeric(at) and wording(grid.header[at]).role in (None, *PROPERTIES)
    ]
    # Turned on its side, a factor with the levels high and low looks like many columns of bounds.
    bounds = sum(wording(cell).role in (LOWER, UPPER, RANGE, STOCK) for cell in grid.header)
    return (
        (len(others) < 3 or (NAME in roles and bounds > 1))
        and bounds < 6
        and bool(grid.rows or roles - {None})
        and (NAME in roles or bounds > 1 or not any(map(grid.is_numeric, grid.unused(()))))
    )


def survey_ingredients(source: Source, schema: Schema) -> IngredientSurvey:
    grid = read_grid(source, schema, _header_score, enough=2)
    told = {at: _ALSO.get(role, role) for at, role in schema.roles(grid.header, [*ROLES, *_ALSO]).items()}
    guessed = {at: role for at, cell in enumerate(grid.header) if at not in told and (role := wording(cell).role)}
    # What the user said comes first, and a visible column before a hidden one.
    visible = {role for at, role in guessed.items() if at not in grid.sheet.hidden_columns}
    roles = told | {
        at: role
        for at, role in guessed.items()
        if role not in told.values() and not (at in grid.sheet.hidden_columns and role in visible)
    }
    # 'Container' may as well hold 'glass'.
    roles = {at: role for at, role in roles.items() if role != PACK or at in told or grid.is_numeric(at)}
    for at, role in list(roles.items()):  # of several like 'Type' and 'Function', the first will do
        if role in PROPERTIES and at not in told and at != next(x for x in roles if roles[x] == role):
            del roles[at]
    if NAME not in roles.values():  # 'Type' may then be what names them
        roles = {at: role for at, role in roles.items() if role != GROUP or at in told}
    _choose_name(grid, roles, told)
    found = {role: at for at, role in roles.items()}
    spare = {at: grid.header[at].text for at in grid.unused([*roles, *guessed])}
    doubtful = {
        at for at, title in spare.items() if not is_surely_a_content(title, schema) and _may_limit(grid, at, found)
    }
    roles |= {at: CONTENT for at, title in spare.items() if grid.is_numeric(at) and may_be_a_content(title, schema)}
    return IngredientSurvey(grid, [None if at in doubtful else roles.get(at, IGNORE) for at in range(len(grid.header))])


def _choose_name(grid: Grid, roles: dict[int, str], told: dict[int, str]) -> None:
    """Beside 'Ingredient', a column 'Material' or 'Item' is just more information."""

    def clarity(at: int) -> tuple[bool, int]:
        title = name_key(grid.header[at].text)
        return grid.is_numeric(at), max(NAMES.index(title), 3) if title in NAMES else 3

    named = [at for at, role in roles.items() if role == NAME and at not in told]
    for at in named:
        if clarity(at) > min(map(clarity, named)):
            del roles[at]
    if NAME not in roles.values() and set(roles.values()) - {IGNORE, *PROPERTIES}:
        worded = [at for at in grid.unused(roles) if not grid.is_numeric(at) and any(texts(grid.column(at)))]
        roles |= dict.fromkeys(worded, NAME) if len(worded) == 1 and worded[0] < min(roles) else {}


def _may_limit(grid: Grid, at: int, found: dict[str, int]) -> bool:
    meaning, cells = wording(grid.header[at]), grid.column(at)
    if meaning.suspect and any(char.isdigit() for cell in cells for char in cell.text):
        # A second price limits nothing, and nor does a plain 'Amount' beside a stock.
        return meaning.suspect not in found or not (meaning.suspect == PRICE or _is_vague(grid.header[at].text))
    own = _quantities(grid, at)
    values = [quantity.value for quantity in own.values()]
    is_numbering = at == 0 and values == list(range(1, len(values) + 1))
    if not grid.is_numeric(at) or (meaning.is_label and grid.header[at].text) or is_numbering:
        return False
    if STOCK not in found and any(unit_symbol(x.unit or meaning.unit) in units.UNITS for x in own.values()):
        return True
    bounds = found.keys() & {LOWER, UPPER, RANGE}
    if bounds not in ({LOWER}, {UPPER}):
        return not bounds
    # Could it be the other bound?
    sign, known = 1 if LOWER in bounds else -1, _quantities(grid, found[bounds.pop()])
    return all(sign * (own[row].value - known[row].value) >= 0 for row in own.keys() & known.keys())


def _quantities(grid: Grid, at: int) -> dict[int, Quantity]:
    """By row, those that can be read."""
    reader = NumberReader(grid.column(at), grid.sheet.delimiter)
    found: dict[int, Quantity] = {}
    for row, cell in enumerate(grid.column(at)):
        with contextlib.suppress(ProblemError):
            found |= {row: quantity} if is_number(cell) and (quantity := reader.read(cell)) else {}
    return found


def _is_vague(header: str) -> bool:
    return name_key(header).startswith(("amount", "quantity", "qty", "menge"))


def settled_columns(source: Source, survey: IngredientSurvey, schema: Schema) -> dict[str, int]:
    """The position of each role but the contents. Raises where the user must say more."""
    grid, roles = survey
    if NAME not in roles:
        close = [cell.text for cell in grid.header if difflib.get_close_matches(name_key(cell.text), NAMES, 1, 0.7)]
        example = next(iter(close), grid.title(0) if grid.header else "A")
        nearest = f" The nearest is '{example:.40}'." if close else ""
        raise ProblemError(
            f"{source.name} has no header row that names a column of ingredients. {headers_seen(grid.header)}{nearest} "
            f"Call one 'ingredient', or say which it is {schema.how_to_name(example, NAME)}."
        )
    if doubtful := [at for at, role in enumerate(roles) if role is None]:
        raise ProblemError(_question(survey, doubtful, schema))
    for role in ROLES[:-1]:
        clashing = (role, RANGE) if role in (LOWER, UPPER) and role in roles else (role,)
        if len(found := [at for at, other in enumerate(roles) if other in clashing]) > 1:
            cells = phrases.listing(f"{grid.header[at].address} ('{grid.header[at].text:.40}')" for at in found)
            raise ProblemError(
                f"The header cells {cells} all give the {role}. Remove all but one, or have one ignored "
                f"{schema.how_to_name(grid.header[found[-1]].column, IGNORE)}."
            )
    return {role: at for at, role in enumerate(roles) if role and role not in (IGNORE, CONTENT)}


def _question(survey: IngredientSurvey, doubtful: list[int], schema: Schema) -> str:
    grid, first = survey.grid, doubtful[0]
    suspects = {at: role for at in doubtful if (role := wording(grid.header[at]).suspect)}
    nearest = phrases.listing(
        [f"'{grid.title(at):.40}' is nearest to '{role}'" for at, role in suspects.items()] or [""]
    )
    lacking = next((role for role in (LOWER, UPPER, STOCK) if role not in survey.roles), STOCK)
    subject = f"column{'s' * (len(doubtful) > 1)} {quoted(map(grid.title, doubtful))}"
    return (
        f"The numbers in the {subject} may limit the design, but it is not clear what they are"
        f"{f': {nearest}' if nearest else ''}. {headers_seen(grid.header)} "
        f"Say for each whether it is {phrases.listing([LOWER, UPPER, STOCK, PRICE, CONTENT, IGNORE], 'or')}, "
        f"{schema.how_to_name(grid.title(first), suspects.get(first, lacking))}."
    )
