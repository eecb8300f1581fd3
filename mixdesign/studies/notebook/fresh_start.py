"""Pastes a table of ingredients over an example, so that nothing of the example stays."""

from collections.abc import Sequence

from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.notebook.notebook import Notebook
from mixdesign.studies.notebook.pasting import Pasted, has_a_header, paste
from mixdesign.studies.notebook.sheets import sheet_of

EMPTY = Draft(model="flexible", assurance="auto")


def paste_over_example(example: Notebook, text: str, row: str, keys: Sequence[str], version: str) -> Pasted | None:
    """None if the cells only add to the example's ingredients, or change their figures."""
    clearing = example.edits_for(EMPTY, version)
    empty = example.after(clearing)
    sheet = sheet_of(empty, "ingredients")
    if row != example.rows("ingredients")[0] and not has_a_header(sheet, text):
        return None
    pasted = paste(empty, sheet, text, "", keys, version)
    names = {ingredient.key for ingredient in empty.after(pasted.edits).draft.rows} - {""}
    if len(names) < 2 or names <= {ingredient.key for ingredient in example.draft.rows}:
        return None
    return pasted._replace(edits=(*clearing, *pasted.edits))
