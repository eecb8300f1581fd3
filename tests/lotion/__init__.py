"""A made-up reformulation of a lotion that loses its silicone. Its 30 runs use up the emulsifier."""

import io
from pathlib import Path

import numpy as np
import pandas as pd

import mixdesign
from mixdesign.files.readers.cells.schema import Schema
from mixdesign.files.readers.source import open_source
from mixdesign.studies.forms.draft import Draft
from mixdesign.studies.project import verbs
from mixdesign.studies.project.importing import read_past_runs
from mixdesign.studies.project.project import Project

PROBLEM = mixdesign.load_problem(Path(__file__).with_name("problem.json"))
RUNS = Path(__file__).with_name("rounds-1-and-2.csv")


def after_two_rounds():
    project = Project(Draft.of(PROBLEM).changed(effort="quick"))
    return verbs.record(project, read_past_runs(project, open_source(RUNS), Schema()), uses_stock=True).draft


def measure(percent, rng):
    """Viscosity, appearance, separation after 1, 2 and 4 weeks, and hexanal, for percentages by name."""
    wax, oil, emulsifier, gum = (percent[name] for name in ("Cetearyl alcohol", "CCT oil", "Emulsifier", "Xanthan"))
    alkane, ester, silicone = (percent[name] for name in ("Alkane A", "Ester B", "Dimethicone C"))
    wax, emulsifier, gum, oils = wax - 3.5, emulsifier - 3.5, gum - 0.3, oil + alkane + ester + silicone - 11
    noise = rng.normal(size=4)
    viscosity = 12000 * np.exp(0.3 * wax + 0.1 * emulsifier + 1.3 * gum + 0.025 * oils + 0.03 * noise[0])
    appearance = np.clip(3.5 + 0.2 * (alkane + ester + silicone) - 0.35 * wax - 2 * gum + 0.1 * noise[1], 1, 5)
    separation = 2 * np.exp(0.13 * oils - 0.55 * emulsifier - 2.6 * gum + 0.1 * silicone + 0.08 * noise[2])
    hexanal = 0.3 * np.exp(0.36 * ester + 0.03 * alkane + 0.08 * noise[3])
    return [
        f"{viscosity:.0f}",
        f"{appearance:.1f}",
        *(f"{separation * x:.2f}" for x in (0.33, 0.57, 1)),
        f"{hexanal:.2f}",
    ]


def measured_sheet(content, rng):
    """A run sheet in CSV, with its columns of results filled in."""
    sheet = pd.read_csv(io.BytesIO(content))
    percent = sheet[[f"{name} (g)" for name in PROBLEM.names]].set_axis(PROBLEM.names, axis=1) / 5
    results = np.array([measure(run, rng) for _, run in percent.iterrows()])
    for response, values in zip(PROBLEM.responses, results.T, strict=False):
        for title in sheet:
            if title.startswith(response.name):
                sheet[title] = values
    return sheet
