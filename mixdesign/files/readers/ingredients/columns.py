"""Finds the role of each column of an ingredient table. If one may limit the design, the user is asked."""

import contextlib
import difflib
from typing import NamedTuple

from mixdesign.files.readers.cells.grid import Grid, columns_words, read_grid
from mixdesign.files.readers.cells.quantities import NumberReader, Quantity, is_number, unit_symbol
from mixdesign.files.readers.cells.schema import IGNORE, Schema, headers_seen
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
_ROLE_ALIASES = {"name": NAME, "lower": LOWER, "upper": UPPER, "molar_mass": MOLAR_MASS}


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
    numeric = [at for at in grid.unused(()) if grid.is_numeric(at)]
    unexplained = [at for at in numeric if wording(grid.header[at]).role in (None, *PROPERTIES)]
    bounds = sum(wording(cell).role in (LOWER, UPPER, RANGE, STOCK) for cell in grid.header)
    if len(unexplained) >= 3 and not (NAME in roles and bounds > 1):
        return False
    # Turned on its side, a factor with the levels high and low looks like many columns of bounds.
    if bounds >= 6:
        return False
    if not grid.rows and not roles - {None}:
        return False
    return NAME in roles or bounds > 1 or not numeric


def survey_ingredients(source: Source, schema: Schema) -> IngredientSurvey:
    grid = read_grid(source, schema, _header_score, enough=2)
    told = {
        at: _ROLE_ALIASES.get(role, role) for at, role in schema.roles(grid.header, [*ROLES, *_ROLE_ALIASES]).items()
    }
    by_header = {at: wording(cell).role for at, cell in enumerate(grid.header) if at not in told}
    guessed = {at: role for at, role in by_header.items() if role}
    roles = _accepted_roles(grid, told, guessed)
    _choose_name(grid, roles, told)
    positions = {role: at for at, role in roles.items()}
    spare = {at: grid.header[at].text for at in grid.unused([*roles, *guessed])}
    doubtful = {
        at for at, title in spare.items() if not is_surely_a_content(title, schema) and _may_limit(grid, at, positions)
    }
    roles |= {at: CONTENT for at, title in spare.items() if grid.is_numeric(at) and may_be_a_content(title, schema)}
    return IngredientSurvey(grid, [None if at in doubtful else roles.get(at, IGNORE) for at in range(len(grid.header))])


def _accepted_roles(grid: Grid, told: dict[int, str], guessed: dict[int, str]) -> dict[int, str]:
    """The roles that the user gave, and those of the guesses that nothing speaks against."""
    hidden = grid.sheet.hidden_columns
    visible_roles = {role for at, role in guessed.items() if at not in hidden}
    roles = dict(told)
    for at, role in guessed.items():
        # What the user said comes first, and a visible column before a hidden one.
        if role in told.values() or (at in hidden and role in visible_roles):
            continue
        if role == PACK and not grid.is_numeric(at):  # 'Container' may as well hold 'glass'
            continue
        if role in PROPERTIES and role in roles.values():  # of 'Type' and 'Function', the first will do
            continue
        roles[at] = role
    if NAME not in roles.values():  # 'Type' may then be what names them
        return {at: role for at, role in roles.items() if role != GROUP or at in told}
    return roles


def _choose_name(grid: Grid, roles: dict[int, str], told: dict[int, str]) -> None:
    """Keep the clearest column of names: 'Ingredient' before 'Material'. With none, take a lone one of text."""

    def vagueness(at: int) -> tuple[bool, int]:
        title = name_key(grid.header[at].text)
        return grid.is_numeric(at), max(NAMES.index(title), 3) if title in NAMES else 3

    named = [at for at, role in roles.items() if role == NAME and at not in told]
    for at in named:
        if vagueness(at) > min(map(vagueness, named)):
            del roles[at]
    if NAME not in roles.values() and set(roles.values()) - {IGNORE, *PROPERTIES}:
        worded = [at for at in grid.unused(roles) if not grid.is_numeric(at) and any(texts(grid.column(at)))]
        if len(worded) == 1 and worded[0] < min(roles):
            roles[worded[0]] = NAME


def _may_limit(grid: Grid, at: int, positions: dict[str, int]) -> bool:
    """Whether a column without a role may hold bounds or stock. `positions` are those of the known roles."""
    header = grid.header[at]
    meaning = wording(header)
    if meaning.suspect and any(char.isdigit() for cell in grid.column(at) for char in cell.text):
        # A second price limits nothing, and nor does a plain 'Amount' beside a stock.
        is_harmless = meaning.suspect in positions and (meaning.suspect == PRICE or _is_vague(header.text))
        return not is_harmless
    quantities = _quantities(grid, at)
    values = [quantity.value for quantity in quantities.values()]
    is_numbering = at == 0 and values == list(range(1, len(values) + 1))
    if not grid.is_numeric(at) or (meaning.is_label and header.text) or is_numbering:
        return False
    symbols = (unit_symbol(quantity.unit or meaning.unit) for quantity in quantities.values())
    if STOCK not in positions and any(symbol in units.UNITS for symbol in symbols):
        return True
    bounds = positions.keys() & {LOWER, UPPER, RANGE}
    if bounds not in ({LOWER}, {UPPER}):
        return not bounds
    # Could it be the other bound?
    sign = 1 if LOWER in bounds else -1
    known = _quantities(grid, positions[bounds.pop()])
    return all(sign * (quantities[row].value - known[row].value) >= 0 for row in quantities.keys() & known.keys())


def _quantities(grid: Grid, at: int) -> dict[int, Quantity]:
    """By row, those that can be read."""
    reader = NumberReader(grid.column(at), grid.sheet.delimiter)
    quantities = {}
    for row, cell in enumerate(grid.column(at)):
        with contextlib.suppress(ProblemError):
            quantity = reader.read(cell) if is_number(cell) else None
            if quantity:
                quantities[row] = quantity
    return quantities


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
    for role in ROLES:
        if role == CONTENT:  # there may be many
            continue
        clashing = (role, RANGE) if role in (LOWER, UPPER) and role in roles else (role,)
        positions = [at for at, other in enumerate(roles) if other in clashing]
        if len(positions) > 1:
            cells = phrases.listing(f"{grid.header[at].address} ('{grid.header[at].text:.40}')" for at in positions)
            raise ProblemError(
                f"The header cells {cells} all give the {role}. Remove all but one, or have one ignored "
                f"{schema.how_to_name(grid.header[positions[-1]].column, IGNORE)}."
            )
    return {role: at for at, role in enumerate(roles) if role and role not in (IGNORE, CONTENT)}


def _question(survey: IngredientSurvey, doubtful: list[int], schema: Schema) -> str:
    grid = survey.grid
    first = doubtful[0]
    suspects = {}
    for at in doubtful:
        if suspect := wording(grid.header[at]).suspect:
            suspects[at] = suspect
    hints = [f"'{grid.title(at):.40}' is nearest to '{role}'" for at, role in suspects.items()]
    nearest = f": {phrases.listing(hints)}" if hints else ""
    lacking = next((role for role in (LOWER, UPPER, STOCK) if role not in survey.roles), STOCK)
    subject = columns_words([grid.title(at) for at in doubtful])
    return (
        f"The numbers in the {subject} may limit the design, but it is not clear what they are"
        f"{nearest}. {headers_seen(grid.header)} "
        f"Say for each whether it is {phrases.listing([LOWER, UPPER, STOCK, PRICE, CONTENT, IGNORE], 'or')}, "
        f"{schema.how_to_name(grid.title(first), suspects.get(first, lacking))}."
    )
