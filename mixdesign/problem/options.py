"""The allowed values of options, such as models and criteria. It imports nothing slow, so that --help is quick."""

from typing import Literal, get_args

Model = Literal["linear", "quadratic", "special_cubic", "cubic"]
ProblemModel = Literal[Model, "flexible"]
ResponseModel = Literal[ProblemModel, "auto"]
Kind = Literal["number", "score", "pass_fail"]
ProcessModel = Literal["additive", "interactions", "curved", "crossed"]
Criterion = Literal["D", "I"]
Purpose = Literal["D", "I", "spread"]  # what `solve` takes: a criterion, or a space-filling design
Method = Literal["auto", "vnd"]
Effort = Literal["quick", "standard", "thorough"]
Scale = Literal["proportions", "percent", "amounts", "ratios", "pseudocomponents"]
Layout = Literal["rows", "long", "columns"]  # of a table: a run is a row, several rows, or a column
RatioUnit = Literal[
    "wt%", "vol%", "mol%", "at%", "kg/m³", "mg/mL", "g/L", "% w/v", "mol/L", "mmol/L", "phr", "baker's %"
]
ShareUnit = Literal["percent", "amount", RatioUnit]  # amounts are in the bench unit
Comparison = Literal["ratio", "difference"]
Goal = Literal["maximise", "minimise", "target", "within"]
Transform = Literal["log", "sqrt", "inverse"]
SCORE_NAMES: dict[Purpose, str] = {"I": "average variance", "D": "ln det", "spread": "mean distance to a run"}
SCALES: tuple[Scale, ...] = get_args(Scale)
BOUND_SCALES: tuple[Scale, ...] = ("proportions", "percent", "amounts")
LAYOUTS: tuple[Layout, ...] = get_args(Layout)
MODELS: tuple[Model, ...] = get_args(Model)
PROCESS_MODELS: tuple[ProcessModel, ...] = get_args(ProcessModel)


def model_words(model: ResponseModel) -> str:
    return model.replace("_", " ")
