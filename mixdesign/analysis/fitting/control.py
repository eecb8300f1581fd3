"""Comparing with the control: how far a blend is from it, and specs that are relative to it."""

from typing import NamedTuple

import numpy as np

from mixdesign.analysis.models.posterior import Belief, through
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.responses import Response
from mixdesign.region.arrays import Floats, Ints

LEAST_VARIANCE = 1e-12


class ChangeFromControl(NamedTuple):
    """The share of a batch that must be taken out of the control, and replaced, to give a blend."""

    control: Floats  # its proportions
    whole: int = 1  # 100 for percent

    def of(self, rows: Floats) -> Floats:
        return np.asarray(self.whole * np.abs(rows[..., : len(self.control)] - self.control).sum(-1) / 2)


class Reference(NamedTuple):
    """The control's row and value, from which a response's absolute limits were worked out."""

    row: Floats
    value: float
    stated: Response  # with the limits as the user gave them


def with_absolute_limits(response: Response, value: float, digits: int) -> Response:
    """The response with its relative limits made absolute, for a control that has this value."""
    if response.against_control == "ratio" and not value > 0:
        raise ProblemError(
            f"The control's {response.name} is {value:g}, so a ratio to it means nothing. "
            "Give the limits as a difference from the control."
        )
    changes: dict[str, float | None] = {"against_control": None}
    for field in ("low", "target", "high"):
        stated = getattr(response, field)
        if stated is not None:
            absolute = stated * value if response.against_control == "ratio" else stated + value
            changes[field] = float(f"{absolute:.{digits}g}")
    return response.model_copy(update=changes)


def beside_the_control(both: Belief, value: float, block_variance: Floats | float) -> Belief:
    """What the rows give on a day on which the control gives `value`. `both` has the control as its last row.

    On the latent scale, each is that value plus its difference from the control. So what is unknown of the control
    adds to the doubt, what the two have in common leaves it, and the block's shift cancels.
    """
    truth = both.truth
    last = truth.centres.shape[1] - 1
    with_control = both.covariances(np.array([last]))[:, :, 0]
    shared, control_variance = with_control[:, :last], with_control[:, last:]
    level = through(truth.links, "forward", np.full((len(control_variance), 1), value))
    shift = np.where(np.isfinite(level), level - truth.centres[:, last:], 0)  # it is infinite at the end of a scale
    centres = truth.centres[:, :last] + shift
    variances = np.maximum(
        truth.spreads[:, :last] ** 2 - 2 * shared + control_variance, LEAST_VARIANCE * control_variance
    )
    scatter = np.maximum(both.noise - block_variance, 0)

    def covariances(columns: Ints) -> Floats:
        return (
            both.covariances(columns)[:, :last]
            - shared[:, :, None]
            - shared[:, None, columns]
            + control_variance[:, :, None]
        )

    others = np.arange(last)
    return Belief(
        truth.of(others)._replace(centres=centres, spreads=np.sqrt(variances)),
        both.run.of(others)._replace(centres=centres, spreads=np.sqrt(variances + scatter)),
        covariances,
    )
