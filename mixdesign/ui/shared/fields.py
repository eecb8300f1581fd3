"""Fields for numbers. They take text, since a browser's own number field drops a decimal comma without a word."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from mixdesign.files.readers.cells.quantities import parse_amount, parse_money, written
from mixdesign.problem import phrases

KEPT: dict[str, Any] = {"persist_state": "session"}
Reader = Callable[[], float]


def amount(label: str, suggested: float, unit: str, what: str, key: str, explanation: str | None = None) -> Reader:
    """Returns a function that reads the field, and raises ProblemError if it cannot. `unit` may be empty."""
    text = st.text_input(
        label, written(float(phrases.number(suggested, 12))), key=key, help=explanation, width=200, **KEPT
    )
    return lambda: parse_amount(text, unit, what) if unit else parse_money(text, what)
