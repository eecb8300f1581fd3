"""What a study sees of a material on the shelf. It is read with the study, and never stored in it."""

from mixdesign.problem import units
from mixdesign.problem.errors import ProblemError
from mixdesign.studies.forms.entries import FormModel

Portions = tuple[tuple[str, float], ...]  # a lot and an amount, the oldest first. The lot may have no name
BETWEEN_LOTS = " + "


def lots_words(portions: Portions) -> str:
    return BETWEEN_LOTS.join(lot for lot, _ in portions if lot)


class ShelfStock(FormModel):
    """Amounts are in the material's unit."""

    name: str
    unit: str
    supplier: str
    price: float | None
    pack: float | None
    density: float | None
    usable: float  # on hand, and not past its expiry
    on_order: float
    held_elsewhere: tuple[tuple[str, float], ...]  # by each other study, under its title
    deducted: frozenset[str]  # the ids of this study's runs that `usable` already allows for
    free_lots: Portions
    planned_lots: dict[str, Portions]  # by the ids of this study's planned runs

    def in_unit(self, amount: float, unit: str) -> float:
        try:
            return round(units.convert(amount, self.unit, unit, {"density": self.density}), 12)
        except ProblemError:
            raise ProblemError(
                f"The shelf has {self.name} in {self.unit}, and the study is in {unit}. "
                "Give the material its density on the shelf, or change the study's unit."
            ) from None
