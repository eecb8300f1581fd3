"""What a column of a table of runs can be."""

from typing import NamedTuple

from mixdesign.files.readers.cells.layout import IGNORE

INGREDIENT, FACTOR, RESPONSE, EXCLUDE = "ingredient", "factor", "response", "exclude"
REPLICATES, RUN, READING, BLOCK = "number of runs", "run label", "reading label", "block label"
SHORT = {"replicates": REPLICATES, "run": RUN, "reading": READING, "block": BLOCK}
KINDS = (INGREDIENT, FACTOR, RESPONSE, BLOCK, EXCLUDE, REPLICATES, RUN, READING)


class Role(NamedTuple):
    kind: str
    name: str = ""  # of the ingredient, the factor or the response
    why: str = ""  # it is not used
    guessed: bool = False  # neither the user, a name nor an exact sum says so


def unused(why: str, *, guessed: bool = False) -> Role:
    return Role(IGNORE, why=why, guessed=guessed)


LABEL, TEXT, DATES, EMPTY = unused("a label"), unused("text", guessed=True), unused("dates"), unused("empty")
COMPUTED, RESTATED = unused("worked out from other columns", guessed=True), unused("the same blends again")
ACCOMPANYING, PLANNED = unused("goes with a response"), unused("planned, beside the actual")
NUMBERING = unused("it numbers the rows", guessed=True)
CONSTANT, OTHER_TABLE = unused("never varied"), unused("another table")
