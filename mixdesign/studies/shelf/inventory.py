"""Imports a lab's inventory table into the shelf, and exports the shelf as one."""

from typing import NamedTuple

from mixdesign.files.readers.inventory import Inventory, InventoryLine
from mixdesign.problem import units
from mixdesign.problem.errors import ProblemError
from mixdesign.studies.forms.entries import new_row_id
from mixdesign.studies.shelf.records import Lot, Material, ShelfEntry
from mixdesign.studies.shelf.shelf import Shelf
from mixdesign.views.tables import Table, Value, without_empty_columns

IMPORTED = "imported"  # the key among a count's terms


class InventoryUpdate(NamedTuple):
    """What importing an inventory table would change on the shelf."""

    new: list[Material]
    changed: list[Material]
    counts: list[ShelfEntry]
    dated: list[tuple[str, InventoryLine]]  # lots with an expiry date, under their materials' ids


def update_for(shelf: Shelf, inventory: Inventory) -> InventoryUpdate:
    revision = InventoryUpdate([], [], [], [])
    for lines in inventory.by_material.values():
        was = shelf.called(lines[0].name)
        material = _merged(was or Material(new_row_id(), lines[0].name, lines[0].unit), lines)
        if not was:
            revision.new.append(material)
        elif material != was:
            revision.changed.append(material)
        lots = shelf.holding(material).lots if was else []
        expiries = {lot.name: lot.expiry for lot in lots}
        for line in lines:
            if line.expiry and line.expiry != expiries.get(line.lot):
                revision.dated.append((material.id, line))
        for lot, amount in _counts(shelf, material, lines, {lot.name: lot.amount for lot in lots}).items():
            revision.counts.append(
                ShelfEntry(material.id, "count", amount, lot, inventory.name, terms={IMPORTED: True})
            )
    return revision


def _counts(
    shelf: Shelf, material: Material, lines: list[InventoryLine], on_hand: dict[str, float]
) -> dict[str, float]:
    """New counts, by lot. An amount that the last import gave too is skipped, so that what was used stays used."""
    counts = {}
    for line in lines:
        if line.amount is None:
            continue
        amount = _converted(line.amount, line, material)
        last = shelf.last_count(material.id, line.lot)
        was_imported = last and last.terms.get(IMPORTED) and last.amount == amount
        if not was_imported and amount != on_hand.get(line.lot, 0):
            counts[line.lot] = amount
    if counts:  # the table has news of this material, so lots that it lacks are gone
        listed = {line.lot for line in lines}
        counts |= {lot: 0.0 for lot, amount in on_hand.items() if amount and lot not in listed}
    return counts


def _converted(amount: float, line: InventoryLine, material: Material) -> float:
    try:
        return round(units.convert(amount, line.unit, material.unit, material.properties), 12)
    except ProblemError:
        raise ProblemError(
            f"{line.place} has {line.name} in {line.unit}, and the shelf keeps it in {material.unit}. "
            f"Give it in {material.unit}, or give its density."
        ) from None


def _merged(material: Material, lines: list[InventoryLine]) -> Material:
    """The material with the details that the lines give. An empty cell changes nothing."""
    for line in lines:
        material = material._replace(
            supplier=line.supplier or material.supplier, properties=material.properties | line.properties
        )
        if line.price is not None:
            material = material._replace(price=float(f"{line.price / _converted(1, line, material):.12g}"))
        if line.pack:
            material = material._replace(pack=_converted(line.pack, line, material))
    return material


def take_in(shelf: Shelf, inventory: Inventory, origin: str, author: str) -> InventoryUpdate:
    revision = update_for(shelf, inventory)
    for material in (*revision.new, *revision.changed):
        shelf.save(material)
    shelf.enter(revision.counts, origin, author)
    for material_id, line in revision.dated:
        shelf.note_lot(material_id, line.lot, line.expiry)
    return revision


def inventory_table(shelf: Shelf) -> Table:
    """A row for each lot. It can be read back."""
    materials = shelf.search()
    contents = list(dict.fromkeys(name for material in materials for name in material.properties.get("contents", {})))
    rows: list[list[Value]] = []
    for material in materials:
        properties = [material.properties.get(name) for name in ("density", "molar_mass", "group")]
        properties += [material.properties.get("contents", {}).get(name) for name in contents]
        lots = [lot for lot in shelf.holding(material).lots if lot.amount > 0]
        for name, amount, expiry in lots or [Lot("", 0.0)]:
            stock: list[Value] = [name or None, str(expiry) if expiry else None, amount, material.unit]
            rows.append([material.name, material.supplier or None, *stock, material.price, material.pack, *properties])
    header = ["Material", "Supplier", "Lot", "Expiry", "Stock", "Unit", "Price per unit", "Pack"]
    return without_empty_columns(
        [*header, "Density (kg/L)", "Molar mass (g/mol)", "Group", *contents], rows, len(header)
    )
