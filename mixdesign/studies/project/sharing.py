"""Taking an ingredient from the lab's shelf, and going back to a typed stock."""

from collections.abc import Mapping

from mixdesign.files.readers.cells.quantities import written
from mixdesign.problem import limits, phrases, units
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.studies.forms.entries import new_row_id
from mixdesign.studies.forms.rows import IngredientRow
from mixdesign.studies.project.project import Project
from mixdesign.studies.project.stock import with_count
from mixdesign.studies.project.verbs import DraftChange
from mixdesign.studies.shelf.records import Holding, Material


def take_from_shelf(project: Project, holdings: Mapping[str | None, Holding]) -> DraftChange:
    """Link ingredients to materials. `holdings` are by the ingredients' ids, where None stands for a new one."""
    draft = project.draft
    for key, holding in holdings.items():
        material = holding.material
        if twin := next((row for row in draft.rows if row.material == material.id and row.id != key), None):
            raise ProblemError(f"{twin.name} is {material.name} from the shelf already. Choose another material.")
        if key is None:
            if len(draft.rows) >= limits.MAX_INGREDIENTS:
                raise ProblemError(f"A study may have {limits.MAX_INGREDIENTS} ingredients. Remove one first.")
            key = new_row_id()
            draft = draft.changed(rows=[*draft.rows, IngredientRow(id=key, name=material.name)])
        row = next(row for row in draft.rows if row.id == key)
        properties = {name_key(row.name): material.properties | {"name": row.name}}
        draft = draft.with_properties(properties)
        # The price, the pack and the count stand if the study is opened where this shelf is not.
        draft = draft.with_row_changed(key, material=material.id, **_price_and_pack(material, draft.unit))
        draft = with_count(draft, key, written(_in_unit(max(holding.free, 0), material, draft.unit)))
    names = phrases.listing(holding.material.name for holding in holdings.values())
    return DraftChange(f"Took from the shelf: {names}", draft)


def _in_unit(amount: float, material: Material, unit: str) -> float:
    try:
        return float(f"{units.convert(amount, material.unit, unit, material.properties):.12g}")
    except ProblemError:
        raise ProblemError(
            f"The shelf has {material.name} in {material.unit}, and the study is in {unit}. "
            "Give the material its density on the shelf, or change the study's unit."
        ) from None


def _price_and_pack(material: Material, unit: str) -> dict[str, str]:
    terms = {}
    if material.price is not None:
        terms["price"] = written(float(f"{material.price / _in_unit(1, material, unit):.12g}"))
    if material.pack:
        terms["pack"] = written(_in_unit(material.pack, material, unit))
    return terms


def leave_shelf(project: Project, ingredient: str) -> DraftChange:
    """What its planned runs held is free again. What was used stays used."""
    draft = project.draft
    row = next(row for row in draft.rows if row.id == ingredient)
    draft = draft.with_row_changed(ingredient, material="")
    if stock := project.draft.shelf.get(row.material):
        available = max(stock.usable - sum(amount for _, amount in stock.held_elsewhere), 0)
        draft = with_count(draft, ingredient, f"{written(round(available, 10))} {stock.unit}")
    return DraftChange(f"Went back to a typed stock of {row.name}", draft)
