"""The `Control` record: the current product, with which new blends are compared."""

from collections.abc import Sequence

from mixdesign.problem import phrases
from mixdesign.problem.fields import Amount, CountOrZero, Line, Record
from mixdesign.problem.parts import Point, settings_fault
from mixdesign.problem.process import Blocks, Factor, Setting

ROUNDING = 0.0015  # how far the sum of the control's proportions may be from 1


class Control(Record):
    """The control need not be an allowed blend. `repeats` counts its runs per block, or in all without blocks."""

    name: Line = "Control"
    proportions: tuple[Amount, ...]
    settings: tuple[Setting, ...] | None = None
    repeats: CountOrZero = 1

    @property
    def point(self) -> Point:
        return Point(proportions=self.proportions, settings=self.settings)

    def check_recipe(self, ingredients: int, factors: Sequence[Factor]) -> None:
        if len(self.proportions) != ingredients:
            raise ValueError(
                f"The control has {len(self.proportions)} proportions for {ingredients} ingredients. Give one for each"
            )
        if abs(sum(self.proportions) - 1) > ROUNDING:
            total = phrases.percent(sum(self.proportions))
            raise ValueError(f"The control adds up to {total}, not 100 %. Correct its proportions")
        if fault := settings_fault(self.point, factors):
            raise ValueError(f"The control {fault}")

    def check_blocks(self, blocks: Blocks, has_shared_columns: bool) -> None:
        if self.repeats >= blocks.size:
            raise ValueError(
                f"The control takes {phrases.count(self.repeats, 'run')} of each block of {blocks.size}, which leaves "
                "none for other blends. Repeat it less often, or make the blocks larger"
            )
        if self.repeats and has_shared_columns:
            raise ValueError(
                "The control cannot be in each block, since the runs of a block share a setting or a blend. "
                "Set its repeats to 0, and make it in a block of its own"
            )
