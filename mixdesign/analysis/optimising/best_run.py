"""Finds the run whose own measurements best meet the goals."""

from typing import Any

import numpy as np

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.fitting.fits import Fit
from mixdesign.analysis.optimising.desirability import Aim, desirability, search_objective, specs_among
from mixdesign.region.arrays import Floats
from mixdesign.region.control import was_control


def best_run(analysis: Analysis, aims: list[Aim]) -> dict[str, Any] | None:
    """The best of the runs with every goal measured. One that meets the specs and can still be made comes first."""
    data = analysis.data
    size = len(analysis.problem.names)
    factors = analysis.space.region.factors
    values = _values(analysis)
    ramps = np.array([_worst_case_ramp(analysis, aim, values[aim.name]) for aim in aims])
    to_be_replaced = was_control(analysis.problem, data.rows) & ~analysis.allows(data.rows)
    eligible = ~np.isnan(ramps).any(0) & data.measured & ~to_be_replaced
    if specs := specs_among(aims):
        limits = [aim.as_hard_limit() for aim in specs]
        passing = np.all([_worst_case_ramp(analysis, aim, values[aim.name]) >= 0 for aim in limits], axis=0)
        usable = eligible & passing & analysis.allows(data.rows)
        if usable.any():
            eligible = usable
    runs = np.flatnonzero(eligible)
    if not len(runs):
        return None
    run = int(runs[search_objective(aims, ramps[:, runs]).argmax()])
    readings = {name: data.reading(name, run) for name in data.sides}
    limited = {name: f"{reading.sign}{reading.value:g}" for name, reading in readings.items() if reading.side}
    return {
        "run": run + 1,
        "proportions": data.rows[run, :size].tolist(),
        "amounts": analysis.amounts_in_run(run),
        "label": data.as_typed.labels[run] if data.as_typed else "",
        "comment": data.as_typed.comments[run] if data.as_typed else "",
        "settings": factors.named(factors.settings_in(data.rows)[run]),
        "values": {
            name: None if np.isnan(column[run]) or name in limited else float(column[run])
            for name, column in values.items()
        },
        "limits": limited,
        "desirability": float(desirability(aims, ramps[:, run, None])[0]),
    }


def missed_specs(analysis: Analysis, aims: list[Aim], run: int) -> list[str]:
    """The responses whose spec this run, counted from 0, is not known to meet."""
    values = _values(analysis)
    limits = [aim.as_hard_limit() for aim in specs_among(aims)]
    return [aim.name for aim in limits if _worst_case_ramp(analysis, aim, values[aim.name])[run] < 0]


def _values(analysis: Analysis) -> dict[str, Floats]:
    values = {name: analysis.data.values[name] for name in analysis.fits}
    return values | {name: computed.measured for name, computed in analysis.computed.items()}


def _worst_case_ramp(analysis: Analysis, aim: Aim, values: Floats) -> Floats:
    """A reading such as <0.5 counts as the worst value that it may stand for."""
    if isinstance(aim.predictor, Fit) and aim.predictor.reference:
        values = _without_block_shifts(analysis, aim.predictor, values)
    if aim.name not in analysis.data.sides:
        return aim.ramp(values)
    sides = analysis.data.sides_of(aim.name)
    lowest, highest = analysis.fits[aim.name].ends
    far_ends = np.select([sides < 0, sides > 0], [lowest, highest], values)
    return np.minimum(aim.ramp(values), aim.ramp(far_ends))


def _without_block_shifts(analysis: Analysis, fit: Fit, values: Floats) -> Floats:
    """Against the control, a run is judged by the control of its own block, where that has one."""
    assert fit.reference is not None
    blocks = analysis.runs.blocks
    levelled = values.copy()
    controls = was_control(analysis.problem, analysis.data.rows) & ~np.isnan(values)
    controls &= analysis.data.sides_of(fit.response.name) == 0
    for block in np.unique(blocks[controls & (blocks != 0)]):
        in_block = blocks == block
        level = values[controls & in_block].mean()
        if fit.reference.stated.against_control == "difference":
            levelled[in_block] += fit.reference.value - level
        elif level > 0:
            levelled[in_block] *= fit.reference.value / level
    return levelled
