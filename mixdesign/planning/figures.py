"""The figures that each row of a planning table gives for its design."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from mixdesign.design.result import Result
from mixdesign.problem.options import Criterion

if TYPE_CHECKING:
    import pandas as pd


def relative(result: Result | None, reference: Result | None, criterion: Criterion) -> float | None:
    """The efficiency of `result` against `reference`, if both exist."""
    if result and reference and result.design.estimable and reference.design.estimable:
        return result.design.efficiency(reference.design, criterion)
    return None


def figures(result: Result | None, reference: Result | None) -> dict[str, Any]:
    gain = {"expected_gain": result.expected_gain} if result and result.expected_gain else {}
    return gain | {
        "runs": result.runs if result else None,
        "d_efficiency": relative(result, reference, "D"),
        "i_efficiency": relative(result, reference, "I"),
        "average_variance": result.average_variance if result else None,
        "max_variance": result.max_variance if result else None,
    }


def costs(purchase: float | None, result: Result | None) -> dict[str, float | None]:
    """The purchase, and where runs cost money, the purchase and the design's runs together."""
    if result is None or not result.problem.run_cost:
        return {"cost": purchase}
    return {"cost": purchase, "cost_with_runs": round((purchase or 0) + result.runs * result.problem.run_cost, 10)}


def data_frame(rows: Sequence[dict[str, Any]]) -> "pd.DataFrame":
    import pandas as pd  # slow to import, and the commands rarely need it

    return pd.DataFrame(rows)
