"""Fits every response of an experiment, and holds the fits as an `Analysis`."""

import contextlib
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

import numpy as np

from mixdesign.analysis.data.fitted_space import fitted_space
from mixdesign.analysis.data.measurements import Measurements
from mixdesign.analysis.data.observations import Observations
from mixdesign.analysis.fitting.awaited import AwaitedResult, awaited_results
from mixdesign.analysis.fitting.computed import Computed, compute
from mixdesign.analysis.fitting.fits import Fit, is_flexible
from mixdesign.analysis.fitting.goals import with_responses
from mixdesign.analysis.fitting.lost_setting import lost_setting
from mixdesign.analysis.fitting.related import related_to, with_wider_reach
from mixdesign.analysis.fitting.remarks import check_values, notes_on
from mixdesign.analysis.models.flexible.learning import Related
from mixdesign.caching import cached_property
from mixdesign.model.remarks import loose_rules
from mixdesign.model.space import Space, simplest, space_of
from mixdesign.model.weighable import weighable
from mixdesign.problem import limits, phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.measures import shares, values_of
from mixdesign.problem.notes import Caution, Note
from mixdesign.problem.records import UNUSED, Problem, weigh_to
from mixdesign.problem.responses import Response
from mixdesign.region.arrays import Bools, Floats
from mixdesign.region.control import control_only_ingredients, was_control
from mixdesign.region.lattice import Lattice
from mixdesign.region.remarks import lies_outside
from mixdesign.region.runs import Runs

if TYPE_CHECKING:
    import pandas as pd

# While any analysis holds a fit, the next one shares it: correcting one response leaves the others' effects and plots.
_fits: WeakValueDictionary[tuple[object, ...], Fit] = WeakValueDictionary()


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """What `fit` returns. `to_dict` has each response's figures (docs/formats.md)."""

    problem: Problem
    space: Space
    data: Measurements
    fits: dict[str, Fit]
    computed: dict[str, Computed]

    @cached_property
    def predictors(self) -> dict[str, Fit | Computed]:
        """The usable fits and the computed responses. Limits against the control are absolute where possible."""
        usable: dict[str, Fit | Computed] = {}
        for name, fit in self.fits.items():
            if not fit.refusal:
                usable[name] = fit
                with contextlib.suppress(ProblemError):  # whatever needs the limits says why not
                    usable[name] = fit.with_absolute_limits
        return usable | self.computed

    @cached_property
    def priced(self) -> dict[str, Computed]:
        """The cost, even if it is not among the responses, as long as every price is known."""
        problem = self.problem
        costs = {name: computed for name, computed in self.computed.items() if computed.response.from_prices}
        if costs or any(problem.ingredients[at].price is None for at in self.space.region.varying):
            return costs
        name = cost_name(problem)
        if name in self.fits:
            name += ", from prices"
        return {name: compute(problem, self.space, Response(name=name, goal="minimise", from_prices=True), self.data)}

    @property
    def lattice(self) -> Lattice:
        """The blends that today's problem allows, and that can be weighed."""
        lattice, pool, *_ = weighable(self.problem, self.space)
        if not len(pool):
            words = "No allowed blend can be weighed at this step. Use a finer step."
            raise ProblemError(Note(words, weigh_to(self.problem, 10 * lattice.divisions)))
        return lattice

    @cached_property
    def eased_rules(self) -> list[str]:
        """The equalities that weighable blends meet only to within a step."""
        return loose_rules(self.problem, self.space)

    def amounts_of(self, row: Floats) -> dict[str, float]:
        """A blend on the scale of the table that was read."""
        typed = self.data.as_typed
        return self._by_name(typed.amounts_of(row) if typed else values_of(shares(self.problem), row[None])[0])

    def amounts_in_run(self, run: int) -> dict[str, float]:
        typed = self.data.as_typed
        return self._by_name(typed.amounts[run]) if typed else self.amounts_of(self.data.rows[run])

    def _by_name(self, amounts: Floats) -> dict[str, float]:
        return {self.problem.names[at]: float(f"{amounts[at]:.12g}") for at in self.problem.weighed}

    @cached_property
    def stated_amounts(self) -> Floats:
        """[run, ingredient], in the unit of the bounds. They are as typed, if that is the table's unit too."""
        stated = shares(self.problem)
        typed = self.data.as_typed
        if typed and typed.total_at is None:
            has_the_same_unit = np.allclose(
                [measure.top for measure in typed.scale], [measure.top for measure in stated], 0.02
            )
            if has_the_same_unit:
                return typed.amounts
        return values_of(stated, self.data.rows)

    def lost_setting(self, name: str) -> Caution | None:
        """A column that the model of this response leaves out, and that explains its scatter."""
        return lost_setting(self.fits[name], self.data, self.problem)

    def awaited(self, name: str) -> list[AwaitedResult]:
        """Forecasts of this response, for the runs that have only readings that it learns from."""
        return awaited_results(self.fits[name], self.data)

    @property
    def runs(self) -> Runs:
        return self.data.runs(self.space.region.factors)

    @property
    def notes(self) -> list[str]:
        readings = {name: fit.readings for name, fit in self.fits.items()}
        return notes_on(self.problem, self.space.region, self.data, readings)

    def to_dict(self) -> dict[str, Any]:
        responses = {
            name: fit.to_dict() | {"forecasts": [forecast.to_dict() for forecast in self.awaited(name)]}
            for name, fit in self.fits.items()
        }
        notes = [str(note) for note in self.notes]
        for name in self.fits:
            if caution := self.lost_setting(name):
                notes.append(f"{name}: {caution}")
        return {"responses": responses, "notes": notes}

    def to_frame(self) -> "pd.DataFrame":
        """One row of figures for each response."""
        import pandas as pd  # slow to import, and the commands rarely need it

        shown = ["model", "runs", "df_error", "rmse", "r2", "r2_adjusted", "r2_predicted", "f", "p", "r2_unseen"]
        return pd.DataFrame.from_dict(self.to_dict()["responses"], orient="index")[shown]

    def predict(self, blends: "pd.DataFrame", runs: int = 1) -> "pd.DataFrame":
        """For each row of proportions, percentages or amounts, and of any settings: every response with its intervals.

        The columns are NAME, `NAME confidence low` and `high`, `NAME prediction low` and `high`, `inside region` and
        `near the runs`. Amounts with no fixed total are in the problem's unit.
        The prediction interval is for the mean of `runs` new runs.
        """
        import pandas as pd

        check_run_count(runs)
        amounts, settings = self._blends_in(blends), self._settings_in(blends)
        rows = np.hstack([amounts, settings])
        ends = np.array([factor.ends for factor in self.problem.factors]).reshape(-1, 2)
        step = 1 / self.lattice.divisions if self.eased_rules else 0
        inside = self.space.region.contains(amounts, step)
        inside &= ((settings >= ends[:, 0]) & (settings <= ends[:, 1])).all(1)
        columns: dict[str, Any] = {}
        for name, predictor in self.predictors.items():
            columns[name], *intervals = predictor.predict(rows, runs)
            for kind, interval in zip(("confidence", "prediction"), intervals, strict=True):
                columns[f"{name} {kind} low"], columns[f"{name} {kind} high"] = interval.T
        return pd.DataFrame(
            columns | {"inside region": inside, "near the runs": self.supports(rows)}, index=blends.index
        )

    def allows(self, rows: Floats) -> Bools:
        """Which rows today's problem allows, give or take weighing errors."""
        region = self.space.region
        blends = rows[:, : len(region.lower)]
        fixed = region.lower == region.upper
        allowed = ~lies_outside(blends, region) & (np.abs(blends - region.lower)[:, fixed] < 0.01).all(1)
        if control_only_ingredients(self.problem):  # however little of them it holds
            allowed &= ~was_control(self.problem, rows)
        for factor, values in zip(region.factors, region.factors.settings_in(rows).T, strict=True):
            if factor.held is None:
                low, high = factor.ends
            else:
                low = high = factor.value_of(factor.held)
            allowed &= np.abs(values - np.clip(values, low, high)) <= 0.02 * factor.width
        return allowed

    def supports(self, rows: Floats) -> Bools:
        """Whether every model has runs around each row."""
        held = [fit.support.holds(rows) & (fit.overreach(rows) <= 0) for fit in self.fits.values() if not fit.refusal]
        return np.all([np.ones(len(rows), bool), *held], axis=0)

    def _settings_in(self, frame: "pd.DataFrame") -> Floats:
        by_key = {name_key(str(column)): column for column in frame.columns}
        settings = np.zeros((len(frame), len(self.problem.factors)))
        for at, factor in enumerate(self.problem.factors):
            column = by_key.get(name_key(factor.name), by_key.get(name_key(factor.title)))
            if column is None:
                raise ProblemError(f"The blends have no column for {factor.name}. Add it.")
            try:
                settings[:, at] = [factor.value_of(setting) for setting in frame[column].tolist()]
            except (TypeError, ValueError):
                settings[:, at] = np.nan
            if not np.isfinite(settings[:, at]).all():
                raise ProblemError(f"Each blend needs a setting of {factor}.")
        return settings

    def _blends_in(self, frame: "pd.DataFrame") -> Floats:
        """The frame's blends as proportions. A fixed ingredient needs no column."""
        region = self.space.region
        by_key = {name_key(str(column)): column for column in frame.columns}
        present = np.array([name_key(name) in by_key for name in self.problem.names])
        needed = set(region.varying.tolist()) & set(self.problem.weighed)
        missing = [name for at, name in enumerate(self.problem.names) if not present[at] and at in needed]
        if missing:
            raise ProblemError(f"The blends have no column for {phrases.listing(missing)}. Add it.")
        rows = np.zeros((len(frame), len(present)))
        try:
            rows[:, present] = frame[[by_key[name_key(name)] for name in np.array(self.problem.names)[present]]]
        except (TypeError, ValueError):
            rows[:] = np.nan
        if self.problem.has_free_total and not present[self.problem.position(UNUSED)]:
            unused = self.problem.position(UNUSED)
            present[unused] = True
            rows = np.where(present, rows, region.lower * self.problem.batch_size)
            rows[:, unused] = self.problem.batch_size - rows.sum(1)
            present[:] = True
        if not (np.isfinite(rows).all() and (rows >= 0).all() and rows.sum(1).all()):
            raise ProblemError("Each blend needs a number, 0 or more, for every ingredient, and not all of them 0.")
        fixed = np.where(present, 0, region.lower)
        return rows / rows.sum(1, keepdims=True) * (1 - fixed.sum()) + fixed

    def __repr__(self) -> str:
        return f"Analysis(runs={len(self.data.rows)}, responses={list(self.fits)})"


def check_run_count(runs: object) -> None:
    if isinstance(runs, bool) or not isinstance(runs, int | np.integer) or not 1 <= runs <= limits.MAX_RUNS:
        raise ProblemError(f"The number of runs must be a whole number from 1 to {limits.MAX_RUNS:,}, not {runs!r}.")


def observe(problem: Problem, data: Measurements) -> tuple[Space, dict[str, Observations]]:
    """Today's space, and what counts of each measured response. Nothing is fitted yet."""
    measured = [response for response in problem.responses if not response.is_computed]
    all_flexible = all((response.model or problem.model) == "flexible" for response in measured)
    modelled = simplest(problem) if all_flexible or problem.model == "flexible" else problem
    # An ingredient that the experiment used up is still part of the model.
    space = space_of(modelled, np.flatnonzero(data.rows[:, : len(problem.names)].any(0)).tolist())
    for response in measured:
        check_values(response, data.values[response.name])
    return space, {
        response.name: Observations.of(
            data.rows,
            data.values[response.name],
            space.region,
            data.sides_of(response.name),
            may_be_copies=not response.value_kind.is_chance,
        )
        for response in measured
    }


def analyse(problem: Problem, data: Measurements) -> Analysis:
    analysis = analyse_lazily(problem, data)
    for fit in analysis.fits.values():
        fit.work_out()
    return analysis


def analyse_lazily(problem: Problem, data: Measurements) -> Analysis:
    """Each response is fitted when it is first asked for, and may be refused only then."""
    problem = with_responses(problem, data)
    space, observed = observe(problem, data)
    fits = {}
    for response in problem.responses:
        if not response.is_computed:
            related = related_to(response, problem, data, observed)
            fits[response.name] = _fit(problem, space, response, observed[response.name], related)
    computed = {
        response.name: compute(problem, space, response, data) for response in problem.responses if response.is_computed
    }
    return Analysis(problem, space, data, fits, computed)


def _fit(
    problem: Problem, space: Space, response: Response, observed: Observations, related: tuple[Related, ...]
) -> Fit:
    key = (problem.model_dump_json(), space, response.name, observed.fingerprint, *(source.key for source in related))
    if fit := _fits.get(key):
        return fit
    region = space.region
    if is_flexible(problem, response):
        is_free = np.append(region.upper > region.lower, np.ones(len(region.factors), bool))
        observed = used = with_wider_reach(response, observed, related, is_free)
    else:
        used = observed.without_limits(region)
    fit = _fits[key] = Fit(response, observed, problem, region, fitted_space(problem, space, used), related)
    return fit


def cost_name(problem: Problem) -> str:
    return f"Cost per {'run' if problem.has_free_total else problem.unit}"
