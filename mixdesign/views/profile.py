"""What the profiler shows, as plain data for the browser to draw."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from mixdesign.analysis.fitting.computed import Computed
from mixdesign.analysis.fitting.fits import UNBOUNDED, Fit
from mixdesign.analysis.optimising.desirability import Aim, aims_for, chance_of, desirability, ramps_at, specs_among
from mixdesign.analysis.optimising.profiler import Profiler
from mixdesign.caching import cached_property
from mixdesign.problem import measures, phrases
from mixdesign.problem.derived import derived_measures
from mixdesign.problem.measures import Measure
from mixdesign.problem.process import setting_text
from mixdesign.region.arrays import Floats
from mixdesign.views import control
from mixdesign.views.analysis_tables import predicted_words, prediction_title
from mixdesign.views.analysis_words import goal_words, interval_words

MOST_RUNS_DRAWN = 300
BAND_BISECTIONS = 6  # finer than a pixel


def _for_json(values: Floats) -> Any:
    """As nested lists, with None for what is NaN or unbounded."""
    return np.where(np.abs(values) < UNBOUNDED, values, None).tolist()  # type: ignore[call-overload]


@dataclass(frozen=True, eq=False)
class Profile:
    profiler: Profiler

    @cached_property
    def predictors(self) -> dict[str, Fit | Computed]:
        return self.profiler.analysis.predictors | self.profiler.analysis.priced

    @cached_property
    def aims(self) -> dict[str, Aim]:
        """The goals, less those that await a measurement of the control."""
        known = [
            predictor
            for predictor in self.profiler.analysis.predictors.values()
            if not predictor.response.against_control
        ]
        return {aim.name: aim for aim in aims_for(known)}

    @cached_property
    def layout(self) -> dict[str, Any]:
        """What stays the same whatever the blend."""
        profiler = self.profiler
        data = profiler.analysis.data
        runs = np.flatnonzero(data.measured)
        drawn = runs[:: 1 + len(runs) // MOST_RUNS_DRAWN]
        values = profiler.values(data.rows[drawn])
        return {
            "columns": [self._column(at, values[:, at]) for at in profiler.columns],
            "responses": [self._response(name, drawn) for name in self.predictors],
            "runs": [at + 1 for at in range(len(data.rows)) if at not in data.vacant],
            "has_goals": bool(self.aims),
        }

    def _column(self, at: int, runs: Floats) -> dict[str, Any]:
        shares = self.profiler.measures
        low, high = self.profiler.ranges[at]
        factor = self.profiler.region.factors.each[at - len(shares)] if at >= len(shares) else None
        variable = factor or shares[at]
        levels = [setting_text(level) for level in factor.levels] if factor and factor.levels else None
        return {
            "at": at,
            "name": variable.name,
            "unit": variable.unit or "",
            "levels": levels,
            "can_lock": factor is None,
            "ends": [low, high],
            "end_words": [levels[0], levels[-1]] if levels else [phrases.number(end, 4) for end in (low, high)],
            "runs": _for_json(runs),
        }

    def _response(self, name: str, drawn: Any) -> dict[str, Any]:
        predictor = self.predictors[name]
        aim = self.aims.get(name)
        measured = predictor.measured if isinstance(predictor, Computed) else self.profiler.analysis.data.values[name]
        return {
            "title": prediction_title(predictor.response),
            "goal": goal_words(aim) if aim else "",
            "limits": aim.limits if aim else [],
            "acceptable": predictor.response.spec,
            "target": predictor.response.target if aim and predictor.response.goal == "target" else None,
            "runs": _for_json(measured[drawn]),
            "sides": self.profiler.analysis.data.sides_of(name)[drawn].tolist(),
        }

    def at(self, row: Floats, locked: Collection[int] = ()) -> dict[str, Any]:
        """Everything that depends on the blend."""
        profiler = self.profiler
        paths = [(at, path) for at in profiler.columns for path in profiler.traces(row, at, locked)]
        # The blend and all its traces are predicted in one call, and then cut apart.
        rows = np.vstack([row, *(path for _, path in paths)])
        values = profiler.values(rows)
        near = profiler.analysis.supports(rows)
        curves = {name: _curve(predictor, rows) for name, predictor in self.predictors.items()}
        traces = []
        start = 1
        for at, path in paths:
            span = slice(start, start + len(path))
            traces.append(
                {
                    "at": at,
                    "x": _for_json(values[span, at]),
                    "near": near[span].tolist(),
                    "y": [_for_json(curve[:, span]) for curve in curves.values()],
                }
            )
            start = span.stop
        return {
            "row": row.tolist(),
            "values": _for_json(values[0]),
            "words": [phrases.number(value, 4) if np.isfinite(value) else "" for value in values[0]],
            "amounts": self._amounts(row),
            "derived": self._derived_words(row),
            "traces": traces,
            "predictions": [self._prediction(name, curve[:, 0]) for name, curve in curves.items()],
            "verdict": self._verdict(row),
            "warning": self._warning(row, near[0]),
        }

    def _amounts(self, row: Floats) -> list[str]:
        problem = self.profiler.analysis.problem
        pairs = zip(measures.to_weigh(problem), self.profiler.measures, strict=True)
        return [
            amount.words(float(amount.of(row)), 6) if amount.unit != stated.unit else "" for amount, stated in pairs
        ]

    def _derived_words(self, row: Floats) -> str:
        problem = self.profiler.analysis.problem
        parts = []
        for measure in self._derived:
            value = float(measure.of(row))
            if np.isfinite(value):
                parts.append(f"{measure.name}: {measure.words(value)}")
        if problem.control:
            parts.append(control.differences_words(problem, row))
        return " · ".join(parts)

    @cached_property
    def _derived(self) -> list[Measure]:
        derived = derived_measures(self.profiler.analysis.problem)
        return [measure for measure in derived if measure.name not in self.predictors]

    def _prediction(self, name: str, figures: Floats) -> dict[str, Any]:
        predictor = self.predictors[name]
        aim = self.aims.get(name)
        value, *ends = _for_json(figures)
        confidence = None if np.isnan(figures[1:]).all() else ends
        details = []
        if not isinstance(predictor, Computed):
            details.append(f"95 %: {interval_words(confidence, predictor.prediction_words)}")
        if difference := control.response_difference(predictor, value):
            details.append(difference)
        is_met = None
        if aim and aim.limits and value is not None:
            is_met = bool(aim.ramp(np.array(value)) >= 0)
        return {
            "value": value,
            "confidence": confidence,
            "words": predicted_words(predictor, value) or "no value",
            "spread": " · ".join(details),
            "is_met": is_met,
        }

    def _verdict(self, row: Floats) -> str:
        responses = [predictor.response for predictor in self.predictors.values()]
        if any(response.against_control and response.goal for response in responses):
            return "Some limits go by the control. See Best blend for what they need."
        aims = list(self.aims.values())
        if not aims:
            return "Set goals under Best blend to see the chance of meeting them."
        score = f"Desirability {desirability(aims, ramps_at(aims, row[None]))[0]:.2f} (1 is ideal)"
        specs = specs_among(aims)
        if not specs:
            return f"{score}. Give a goal a limit to see the chance of meeting it."
        chance = float(chance_of(specs, row[None])[0])
        words = "unknown" if np.isnan(chance) else phrases.chance(chance)
        return f"Chance that a new run meets the specs: {words} · {score}"

    def _warning(self, row: Floats, is_near: bool) -> str:
        if not self.profiler.analysis.allows(row[None])[0]:
            return "This blend is outside today's limits."
        return "" if is_near else "This blend lies beyond the runs, so its predictions are guesses."


def _curve(predictor: Fit | Computed, rows: Floats) -> Floats:
    """The prediction, and the ends of its 95 % confidence band. At the first row they are exact."""
    if isinstance(predictor, Computed):
        return predictor.value(rows)[None]
    belief = predictor.at(rows)
    band = belief.truth.interval(BAND_BISECTIONS)
    band[:1] = belief.truth.of(np.arange(1)).interval()
    return np.vstack([predictor.posterior.value_in(belief), band.T])
