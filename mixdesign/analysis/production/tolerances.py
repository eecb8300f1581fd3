"""How exactly a plant must dose a blend, or how many batches pass with the errors that it has."""

import math
import numbers
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.fitting.fits import Fit
from mixdesign.analysis.optimising.best import BestBlend, best_blend
from mixdesign.analysis.optimising.confirmation import CONFIRMATION_RUNS
from mixdesign.analysis.production.batches import (
    Batches,
    Windows,
    balance_of,
    specs_of,
    true_chance,
)
from mixdesign.analysis.production.windows import BATCHES_TO_STATE, Room, room_around, round_margins, widest_margins
from mixdesign.problem import phrases
from mixdesign.problem.control import ROUNDING
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.notes import Caution, Severity
from mixdesign.problem.process import Setting
from mixdesign.problem.records import Problem, parse_points
from mixdesign.region.arrays import Floats
from mixdesign.region.runs import Runs

if TYPE_CHECKING:
    import pandas as pd

USUAL_CHANCE = 0.9


@dataclass(frozen=True)
class Tolerances:
    """Each ingredient falls anywhere from `lower` to `upper`, and the `balance` takes the rest.

    `chance` is that such a batch's true values keep every spec, allowing for what the models do not know, and
    `worst_chance` is that at the worst corner. `settings` has each factor's `value`, and any `lower` and `upper`.
    `tightest` is the ingredient that the specs leave the least room for its amount. `asked` is the chance for which the
    windows were sought, or None if they are the user's own.
    """

    ingredients: list[str]
    proportions: list[float]
    lower: list[float]
    upper: list[float]
    chance: float
    worst_chance: float
    settings: dict[str, dict[str, Any]]
    balance: str
    tightest: str | None
    asked: float | None
    notes: list[str]

    @property
    def reached(self) -> bool:
        return self.asked is None or self.chance >= self.asked

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"reached": self.reached, "notes": list(map(str, self.notes))}

    def to_frame(self) -> "pd.DataFrame":
        """One row for each ingredient."""
        import pandas as pd  # slow to import, and the commands rarely need it

        return pd.DataFrame(
            {"proportion": self.proportions, "lower": self.lower, "upper": self.upper}, self.ingredients
        )


def tolerances(
    analysis: Analysis,
    blend: BestBlend | Sequence[Setting] | None = None,
    chance: float = USUAL_CHANCE,
    *,
    errors: Mapping[str, float] | None = None,
) -> Tolerances:
    """Find the widest round windows around a blend within which batches keep the specs with this chance.

    Args:
        analysis: What `fit` returned. At least one response needs a limit.
        blend: Proportions, followed by a setting for each factor. By default it is the best blend.
        chance: Between 0 and 1. If the blend itself has less, the windows have no width, and `notes` says what to do.
        errors: The plant's own windows, to be judged instead: by name, plus or minus so much of the batch, or of a
            setting's unit.
    """
    if isinstance(chance, bool) or not isinstance(chance, numbers.Real) or not 0 < chance < 1:
        raise ProblemError(f"The chance must be above 0 and below 1, such as 0.9 or 90%, not {chance!r}.")
    specs = specs_of(analysis)
    batches = Batches(analysis.problem, specs, _row_of(analysis, blend))
    room = room_around(analysis, batches)
    notes = list(_notes_on_blend(analysis, batches.row))
    if errors is not None:
        windows = _windows_of(analysis.problem, batches.row, errors)
        return _described(batches, windows, None, None, [*notes, *_notes_on_errors(batches, room, windows)])
    zeros = np.zeros(len(batches.row))
    if batches.chances(zeros[None])[0] < chance:
        return _described(batches, Windows(zeros, zeros), None, chance, [_what_would_help(batches, chance), *notes])
    margins = widest_margins(batches, room, chance)
    notes += _notes_on_windows(batches, room, margins)
    return _described(batches, room.windows(margins), _tightest(batches, room, margins), float(chance), notes)


def _row_of(analysis: Analysis, blend: BestBlend | Sequence[Setting] | None) -> Floats:
    if blend is None or isinstance(blend, BestBlend):
        return np.array((blend or best_blend(analysis)).row)
    problem = analysis.problem.replace(blocks=None)
    size = len(problem.names)
    given = blend.tolist() if isinstance(blend, np.ndarray) else list(blend)
    if len(given) != size + len(problem.factors):
        settings = f", and then a setting of {phrases.listing(problem.factor_names)}" if problem.factors else ""
        raise ProblemError(f"The blend has {len(given)} numbers. Give {size} proportions{settings}.")
    points = parse_points(problem, [{"proportions": given[:size], "settings": given[size:]}])
    total = sum(points[0].proportions)
    if abs(total - 1) > ROUNDING:
        raise ProblemError(f"The blend's proportions add up to {total:g}, not 1. Correct them.")
    return np.asarray(Runs.of_points(points, problem).treatments[0].round(14))


def _column_names(problem: Problem) -> list[str]:
    return problem.names + problem.factor_names


def margins_of(problem: Problem, errors: Mapping[str, float]) -> Floats:
    names = _column_names(problem)
    keys = list(map(name_key, names))
    margins = np.zeros(len(names))
    for name, error in errors.items():
        if name_key(name) not in keys:
            raise ProblemError(f"There is no ingredient or factor '{name:.40}'. {phrases.suggestion(name, names)}")
        at = keys.index(name_key(name))
        is_a_share = at < len(problem.names)
        if not is_a_share and problem.factors[at - len(problem.names)].levels:
            raise ProblemError(f"{names[at]} has levels, so it has no dosing error. Leave it out.")
        if not (isinstance(error, numbers.Real) and 0 <= error < (1 if is_a_share else math.inf)):
            raise ProblemError(f"The error of {names[at]} is {error!r}. Give 0 or more, and less than a whole batch.")
        margins[at] = error
    return margins


def _windows_of(problem: Problem, row: Floats, errors: Mapping[str, float]) -> Windows:
    margins = margins_of(problem, errors)
    size = len(problem.names)
    balance = balance_of(problem, row)
    if margins[balance]:
        raise ProblemError(f"{problem.names[balance]} takes the rest of the batch, so it has no error. Leave it out.")
    margins[:size] = np.where(row[:size] > 0, margins[:size], 0)
    if margins[:size].sum() > row[balance]:
        raise ProblemError(f"The errors add up to more than there is of {problem.names[balance]}. Check their unit.")
    return Windows(np.append(np.minimum(margins, row)[:size], margins[size:]), margins)


def _described(
    batches: Batches, windows: Windows, tightest: str | None, asked: float | None, notes: list[str]
) -> Tolerances:
    problem, row = batches.problem, batches.row
    size = len(problem.names)
    balance = balance_of(problem, row)
    lower, upper = row - windows.below, row + windows.above
    lower[balance] -= windows.above[:size].sum()
    upper[balance] += windows.below[:size].sum()
    lower, upper = np.minimum(lower.round(12), row), np.maximum(upper.round(12), row)
    settings: dict[str, dict[str, Any]] = {}
    for at, factor in enumerate(problem.factors, size):
        ends = {} if factor.levels else {"lower": float(lower[at]), "upper": float(upper[at])}
        settings[factor.name] = {"value": factor.setting_at(float(row[at])), **ends}
    return Tolerances(
        ingredients=problem.names,
        proportions=row[:size].tolist(),
        lower=lower[:size].tolist(),
        upper=upper[:size].tolist(),
        chance=batches.chance(windows, BATCHES_TO_STATE),
        worst_chance=batches.worst_chance(windows),
        settings=settings,
        balance=problem.names[balance],
        tightest=tightest,
        asked=asked,
        notes=notes,
    )


def _tightest(batches: Batches, room: Room, margins: Floats) -> str | None:
    """The ingredient with the least margin for its amount, among those with less than the runs would allow."""
    names = batches.problem.names
    held_back = [at for at in range(len(names)) if margins[at] < round_margins(room.widest[at])[-1]]
    return names[min(held_back, key=lambda at: margins[at] / batches.row[at])] if held_back else None


def _untried(batches: Batches, room: Room) -> list[int]:
    """What is dosed or set, though the runs or the bounds keep it at one value."""
    problem, row = batches.problem, batches.row
    ingredients = [at for at in problem.weighed if row[at] > 0 and at != balance_of(problem, row)]
    settings = [at for at, factor in enumerate(problem.factors, len(problem.names)) if not factor.levels]
    return [at for at in (*ingredients, *settings) if not room.widest[at]]


def _named(problem: Problem, columns: Sequence[int]) -> str:
    return phrases.listing(phrases.first([_column_names(problem)[at] for at in columns], 8))


def _notes_on_blend(analysis: Analysis, row: Floats) -> Iterator[str]:
    if not analysis.supports(row[None])[0]:
        words = "This blend lies beyond the runs, so its chances are guesses. Measure it before you rely on them."
        yield Caution(words, code="beyond-the-runs")


def _notes_on_windows(batches: Batches, room: Room, margins: Floats) -> Iterator[str]:
    if untried := _untried(batches, room):
        yield f"The study does not vary {_named(batches.problem, untried)}, so keep your usual tolerance there."
    cut = np.flatnonzero(margins > np.minimum(room.below, room.above) + 1e-12).tolist()
    if cut:
        yield f"A bound of the study cuts off the window of {_named(batches.problem, cut)}."


def _notes_on_errors(batches: Batches, room: Room, windows: Windows) -> Iterator[str]:
    untried = [at for at in _untried(batches, room) if windows.above[at]]
    if untried:
        words = f"The study does not vary {_named(batches.problem, untried)}, so the effect of that error is a guess."
        yield Caution(words, code="never-varied")


def _what_would_help(batches: Batches, chance: float) -> Caution:
    row = batches.row[None]
    chances = [float(true_chance(aim, row)[0]) for aim in batches.specs]
    weakest = batches.specs[int(np.argmin(chances))]
    words = (
        f"No window reaches {phrases.percent(chance)}: even dosed exactly, this blend keeps the specs with a chance of "
        f"{math.floor(100 * math.prod(chances))} %."
    )
    fit = weakest.predictor
    if isinstance(fit, Fit) and not fit.response.value_kind.is_chance and min(chances) > 0.5:
        beside = " beside the control" if fit.reference else ""
        words += (
            f" The most doubt is about {weakest.name}. Make this blend {CONFIRMATION_RUNS} times{beside}, and measure "
            "that. Or choose a blend further inside the specs."
        )
    else:
        words += f" Its weakest point is {weakest.name}. Choose a blend further inside that spec, or plan next runs."
    return Caution(words, code="no-window", severity=Severity.FAULT, weakest=weakest.name)
