"""The kinds of response (number, graded score, pass or fail), each with its checks and its wording."""

from typing import TYPE_CHECKING, ClassVar

from mixdesign.problem import phrases

if TYPE_CHECKING:
    from mixdesign.problem.responses import Response

MOST_GRADES = 101
ZERO_OR_ONE = "1/0"  # the unit of an outcome whose 1 need not mean a pass


class NumberKind:
    is_graded: ClassVar = False  # every run gives one of a few values, which no polynomial can model
    is_chance: ClassVar = False  # the prediction, and any limit on it, is a chance

    def __init__(self, response: "Response") -> None:
        self.response = response

    @property
    def ends(self) -> tuple[float | None, float | None]:
        return self.response.lowest, self.response.highest

    @property
    def passing(self) -> tuple[float | None, float | None]:
        """The least and the most that one run may give, if it is to meet the spec."""
        return self.response.spec

    def check(self) -> None:
        """Raises ValueError if the response does not suit this kind. The message is to follow its name."""

    def fault_in(self, value: float) -> str | None:
        """Why no run can have this value, as the end of a sentence about it. None if a run can."""
        lowest, highest = self.ends
        transform = self.response.transform
        outside_domain = value < 0 if transform == "sqrt" else value <= 0
        if transform and outside_domain:
            return f"which has no {transform}. Correct it, or use no transform."
        if lowest is not None and value < lowest:
            return f"below its lowest possible value of {lowest:g}. Correct one of them."
        if highest is not None and value > highest:
            return f"above its highest possible value of {highest:g}. Correct one of them."
        return None

    @property
    def predicted(self) -> str:
        """What a prediction is, if it is not simply the value."""
        return ""

    @property
    def ticks(self) -> dict[float, str]:
        """Labels for an axis of readings. Empty if any round numbers will do."""
        return {}

    def prediction_words(self, value: float, digits: int) -> str:
        return phrases.number(value, digits)

    def reading_words(self, value: float, digits: int) -> str:
        return phrases.number(value, digits)


class ScoreKind(NumberKind):
    is_graded: ClassVar = True

    def check(self) -> None:
        lowest, highest = self.ends
        if lowest is None or highest is None or lowest % 1 or highest % 1:
            raise ValueError("is a score, so it needs its lowest and its highest grade. Give them as whole numbers")
        if highest - lowest >= MOST_GRADES:
            raise ValueError(f"has more than {MOST_GRADES} grades. Fit it as a number")
        if self.response.transform:
            raise ValueError("is a score, which has no transform. Remove it")

    @property
    def predicted(self) -> str:
        return "expected grade"

    def prediction_words(self, value: float, digits: int) -> str:
        return phrases.number(round(value, 2))


class OutcomeKind(NumberKind):
    """Two grades: 0 for a fail, and 1 for a pass."""

    is_graded: ClassVar = True
    is_chance: ClassVar = True

    @property
    def ends(self) -> tuple[float | None, float | None]:
        return 0.0, 1.0

    @property
    def passing(self) -> tuple[float | None, float | None]:
        """A goal or a limit that favours one outcome counts as a spec that demands it."""
        low, high = self.response.spec
        wants_one = self.response.goal == "maximise" or (low is not None and low > 0)
        wants_zero = self.response.goal == "minimise" or (high is not None and high < 1)
        if wants_one == wants_zero:
            return None, None
        return (1.0, None) if wants_one else (None, 0.0)

    def check(self) -> None:
        response = self.response
        if response.transform:
            raise ValueError("is pass or fail, which has no transform. Remove it")
        if not all(limit is None or 0 <= limit <= 1 for limit in (response.low, response.target, response.high)):
            raise ValueError("is pass or fail, so its limits are chances of a pass. Give them from 0 to 1")

    def fault_in(self, value: float) -> str | None:
        return None if value in (0, 1) else "but must be pass or fail (1 or 0). Correct it."

    @property
    def predicted(self) -> str:
        return f"chance of a {self.ticks[1]}"

    @property
    def ticks(self) -> dict[float, str]:
        return {0: "0", 1: "1"} if self.response.unit == ZERO_OR_ONE else {0: "fail", 1: "pass"}

    def prediction_words(self, value: float, digits: int) -> str:
        return phrases.chance(value)

    def reading_words(self, value: float, digits: int) -> str:
        return self.ticks[round(value)]


KINDS = {None: NumberKind, "number": NumberKind, "score": ScoreKind, "pass_fail": OutcomeKind}
