"""Stop a page, a dialog or a fragment unless its visitor is let in.

A widget's callback would run before any of these checks, so nothing is done to a study in one.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, NoReturn, ParamSpec

import streamlit as st

from mixdesign.ui.frame import admission, internals
from mixdesign.ui.shared import widgets

Arguments = ParamSpec("Arguments")
Draw = Callable[Arguments, None]
# Streamlit ends every sign-in at the front page, so the browser tab remembers where it was going.
REMEMBER_LINK = """<script>
if (location.search || !sessionStorage.getItem("mixdesign-link"))
    sessionStorage.setItem("mixdesign-link", location.href);
</script>"""
RETURN_TO_LINK = """<script>{
const link = sessionStorage.getItem("mixdesign-link");
sessionStorage.removeItem("mixdesign-link");
if (link && link !== location.href && !location.search) location.replace(link);
}</script>"""


def admitted_user() -> str:
    """The visitor's address, or "" where there is no sign-in."""
    try:
        return admission.check(st.user.to_dict())
    except admission.RefusedError as refusal:
        _show_refusal(refusal)


def return_to_link() -> None:
    st.html(RETURN_TO_LINK, unsafe_allow_javascript=True)


def dialog(title: str, **options: Any) -> Callable[[Draw[Arguments]], Draw[Arguments]]:
    """`st.dialog`, with access checked at every action in it."""
    return lambda draw: st.dialog(title, **options)(_guarded(draw))  # noqa: TID251


def fragment(every_seconds: float | None) -> Callable[[Draw[Arguments]], Draw[Arguments]]:
    """`st.fragment`, with access checked at every run."""
    return lambda draw: st.fragment(_guarded(draw), run_every=every_seconds)  # noqa: TID251


def stop() -> NoReturn:
    """`st.stop`, and an end to the page's fragments."""
    internals.drop_fragments()
    st.stop()  # noqa: TID251


def _guarded(draw: Draw[Arguments]) -> Draw[Arguments]:
    @wraps(draw)
    def draw_if_admitted(*arguments: Arguments.args, **options: Arguments.kwargs) -> None:
        try:
            admission.check(st.user.to_dict())
        except admission.RefusedError:
            st.rerun()  # the whole page is replaced by the refusal
        draw(*arguments, **options)

    return draw_if_admitted


def _show_refusal(refusal: admission.RefusedError) -> NoReturn:
    _, middle, _ = st.columns([1, 2, 1])
    with middle, st.container(border=True):
        st.title("mixdesign", anchor=False)
        if isinstance(refusal, admission.SignInNeededError):
            st.write(str(refusal))
        else:
            widgets.error(refusal)
        if "exchange" in st.session_state:
            widgets.alert("This tab has stopped saving. If you were just changing something, check it when you return.")
        if isinstance(refusal, admission.SignInNeededError) and st.button("Sign in", type="primary"):
            st.login()
        if isinstance(refusal, admission.WrongAccountError) and st.button("Sign out"):
            st.logout()
    st.html(REMEMBER_LINK, unsafe_allow_javascript=True)
    stop()
