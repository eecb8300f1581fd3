"""The control: today's product, with which new blends are compared."""

from collections.abc import Sequence

from mixdesign.problem import phrases
from mixdesign.problem.fields import Amount, Line, Record, Tally
from mixdesign.problem.parts import Point, settings_fault
from mixdesign.problem.process import Blocks, Factor, Setting

ROUNDING = 0.0015  # by which its proportions may miss 1


class Control(Record):
    """It need not be an allowed blend. `repeats` are its runs in each block, or in all if there are no blocks."""

    name: Line = "Control"
    proportions: tuple[Amount, ...]
    settings: tuple[Setting, ...] | None = None
    repeats: Tally = 1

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

    def check_blocks(self, blocks: Blocks, share_something: bool) -> None:
        if self.repeats >= blocks.size:
            raise ValueError(
                f"The control takes {phrases.count(self.repeats, 'run')} of each block of {blocks.size}, which leaves "
                "none for other blends. Repeat it less often, or make the blocks larger"
            )
        if self.repeats and share_something:
            raise ValueError(
                "The control cannot be in each block, since the runs of a block share a setting or a blend. "
                "Set its repeats to 0, and make it in a block of its own"
            )
