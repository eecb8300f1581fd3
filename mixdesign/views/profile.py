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


def _listed(values: Floats) -> Any:
    """For JSON, which has no NaN."""
    return np.where(np.abs(values) < UNBOUNDED, values, None).tolist()  # type: ignore[call-overload]


@dataclass(frozen=True, eq=False)
class Profile:
    profiler: Profiler

    @cached_property
    def predictors(self) -> dict[str, Fit | Computed]:
        return self.profiler.analysis.predictors | self.profiler.analysis.priced

    @cached_property
    def aims(self) -> dict[str, Aim]:
        """Without those that await a measurement of the control."""
        known = [each for each in self.profiler.analysis.predictors.values() if not each.response.against_control]
        return {aim.name: aim for aim in aims_for(known)}

    @cached_property
    def layout(self) -> dict[str, Any]:
        """What stays the same whatever the blend."""
        profiler, data = self.profiler, self.profiler.analysis.data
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
        stated, (low, high) = self.profiler.measures, self.profiler.ranges[at]
        factor = self.profiler.region.factors.each[at - len(stated)] if at >= len(stated) else None
        own, levels = factor or stated[at], list(map(setting_text, (factor and factor.levels) or ()))
        return {
            "at": at,
            "name": own.name,
            "unit": own.unit or "",
            "levels": levels or None,
            "can_lock": factor is None,
            "ends": [low, high],
            "end_words": [levels[0], levels[-1]] if levels else [phrases.number(end, 4) for end in (low, high)],
            "runs": _listed(runs),
        }

    def _response(self, name: str, drawn: Any) -> dict[str, Any]:
        predictor, aim = self.predictors[name], self.aims.get(name)
        measured = predictor.measured if isinstance(predictor, Computed) else self.profiler.analysis.data.values[name]
        return {
            "title": prediction_title(predictor.response),
            "goal": goal_words(aim) if aim else "",
            "limits": aim.limits if aim else [],
            "acceptable": predictor.response.spec,
            "target": predictor.response.target if aim and predictor.response.goal == "target" else None,
            "runs": _listed(measured[drawn]),
            "sides": self.profiler.analysis.data.sides_of(name)[drawn].tolist(),
        }

    def at(self, row: Floats, locked: Collection[int] = ()) -> dict[str, Any]:
        profiler = self.profiler
        parts = [(at, trace) for at in profiler.columns for trace in profiler.traces(row, at, locked)]
        rows, cuts = np.vstack([row, *(trace for _, trace in parts)]), np.cumsum([1, *(len(x) for _, x in parts)])
        values, near = profiler.values(rows), profiler.analysis.supports(rows)
        curves = [_curve(predictor, rows) for predictor in self.predictors.values()]
        traces = [
            {
                "at": at,
                "x": _listed(values[a:b, at]),
                "near": near[a:b].tolist(),
                "y": [_listed(x[:, a:b]) for x in curves],
            }
            for (at, _), a, b in zip(parts, cuts, cuts[1:], strict=False)
        ]
        return {
            "row": row.tolist(),
            "values": _listed(values[0]),
            "words": [phrases.number(x, 4) if np.isfinite(x) else "" for x in values[0]],
            "amounts": self._amounts(row),
            "derived": self._derived_words(row),
            "traces": traces,
            "predictions": [self._prediction(name, x[:, 0]) for name, x in zip(self.predictors, curves, strict=True)],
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
        parts = [f"{x.name}: {x.words(y)}" for x in self._derived if np.isfinite(y := float(x.of(row)))]
        if problem.control:
            parts.append(control.differences_words(problem, row))
        return " · ".join(parts)

    @cached_property
    def _derived(self) -> list[Measure]:
        return [each for each in derived_measures(self.profiler.analysis.problem) if each.name not in self.predictors]

    def _prediction(self, name: str, figures: Floats) -> dict[str, Any]:
        predictor, aim = self.predictors[name], self.aims.get(name)
        value, *ends = _listed(figures)
        found = {"value": value, "confidence": None if np.isnan(figures[1:]).all() else ends}
        spread = (
            ""
            if isinstance(predictor, Computed)
            else f"95 %: {interval_words(found['confidence'], predictor.prediction_words)}"
        )
        spread = " · ".join(filter(None, [spread, control.response_difference(predictor, value)]))
        is_judged = aim and aim.limits and found["value"] is not None
        return found | {
            "words": predicted_words(predictor, found["value"]) or "no value",
            "spread": spread,
            "is_met": bool(aim.ramp(np.array(found["value"])) >= 0) if aim and is_judged else None,
        }

    def _verdict(self, row: Floats) -> str:
        if any(each.response.against_control and each.response.goal for each in self.predictors.values()):
            return "Some limits go by the control. See Best blend for what they need."
        if not (aims := list(self.aims.values())):
            return "Set goals under Best blend to see the chance of meeting them."
        score = f"Desirability {desirability(aims, ramps_at(aims, row[None]))[0]:.2f} (1 is ideal)"
        if not (specs := specs_among(aims)):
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
