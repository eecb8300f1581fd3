"""Fields for numbers that are no part of the study."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from mixdesign.analysis.purchasing.purchases import USUAL_RUNS
from mixdesign.files.readers.cells.quantities import parse_amount, parse_money, written
from mixdesign.problem import phrases

KEPT: dict[str, Any] = {"persist_state": "session"}  # options for a widget that keeps its value while it is not drawn
MORE_RUNS_KEY = "next-runs"
Reader = Callable[[], float]


def amount(label: str, suggested: float, unit: str, what: str, key: str, explanation: str | None = None) -> Reader:
    """Returns a function that reads the field, and raises ProblemError if it cannot. `unit` may be empty.

    The field takes text, since a browser's own number field silently drops a decimal comma.
    """
    shown = written(float(phrases.number(suggested, 12)))
    text = st.text_input(label, shown, key=key, help=explanation, width=200, **KEPT)

    def read() -> float:
        return parse_amount(text, unit, what) if unit else parse_money(text, what)

    return read


def more_runs_field() -> int:
    """The Results and More stock pages share its value."""
    return st.number_input("At most … more runs", 1, 200, USUAL_RUNS, key=MORE_RUNS_KEY, width=180, **KEPT)


def more_runs() -> int:
    """The value of `more_runs_field`, which may be needed before the field is drawn."""
    return int(st.session_state.get(MORE_RUNS_KEY, USUAL_RUNS))
