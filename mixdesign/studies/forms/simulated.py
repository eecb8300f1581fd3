"""A worked example with simulated measurements. Its formulas are made up, and no cream was mixed."""

import numpy as np

from mixdesign.examples import FOLDER, examples
from mixdesign.problem.parts import Point
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.forms.responses import ResponseForm

NAME = "Hand cream, with simulated measurements"
RESPONSES = (
    ResponseForm(key="viscosity", name="Viscosity", unit="Pa·s", goal="target", low="20", target="30", high="45"),
    ResponseForm(key="hydration", name="Hydration", unit="% rise", goal="maximise", low="30", high="45"),
    ResponseForm(key="greasiness", name="Greasiness", unit="points", goal="minimise", low="2", high="5"),
)


def simulated_study(seed: int = 1) -> Draft:
    """The runs are an I-optimal design for the example, with three repeats."""
    problem = examples()["Hand cream"]
    rng = np.random.default_rng(seed)
    grams = np.loadtxt(FOLDER / "cream-runs.csv", delimiter=",", skiprows=1)
    blends = grams / grams.sum(1, keepdims=True)
    _, glycerol, oil, shea, cetyl, emulsifier, silicone, gum = 100 * blends.T
    noise = rng.normal(size=(3, len(blends)))
    values = (
        np.exp(1.3 + 0.2 * cetyl + 0.03 * cetyl * emulsifier + 1.7 * gum + 0.05 * shea + 0.07 * noise[0]),
        8 + 30 * (1 - np.exp(-glycerol / 5)) + 1.1 * shea + 0.3 * oil + 1.2 * noise[1],
        0.8 + 0.2 * oil + 0.3 * shea + 0.02 * glycerol**2 - 1.1 * np.sqrt(silicone) + 0.25 * noise[2],
    )
    draft = Draft.new(problem).changed(name=NAME, responses=RESPONSES, simulated=True)
    columns = draft.columns_for(problem)
    runs = [
        columns.run_of(
            Point(proportions=blend),
            round=1,
            values={form.key: f"{value:.1f}" for form, value in zip(RESPONSES, readings, strict=True)},
        )
        for blend, *readings in zip(blends.tolist(), *values, strict=True)
    ]
    return draft.changed(runs=runs, runs_unit=columns.unit)
