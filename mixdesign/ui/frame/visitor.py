"""Identifies who is typing. Without sign-in, all that is known is the browser."""

import re
import secrets

import streamlit as st

from mixdesign.studies.session import Person

COOKIE = "mixdesign-browser"
# Patterns for the User-Agent header. The order matters: many browsers also claim to be the later ones.
BROWSERS = {"Edg": "Edge", "OPR/": "Opera", "Firefox|FxiOS": "Firefox", "Chrome|CriOS": "Chrome", "Safari": "Safari"}
SYSTEMS = {
    "iPad": "an iPad",
    "iPhone": "an iPhone",
    "Android": "Android",
    "Windows": "Windows",
    "CrOS": "ChromeOS",
    "Macintosh": "a Mac or an iPad",
    "Linux": "Linux",
}


def browser_id() -> str:
    """Random, and kept in a cookie."""
    if "browser-id" not in st.session_state:
        cookie = str(st.context.cookies.get(COOKIE))
        st.session_state["browser-id"] = cookie if re.fullmatch("[0-9a-f]{6}", cookie) else secrets.token_hex(3)
    return str(st.session_state["browser-id"])


def person(author: str) -> Person:
    if author:
        return Person(author)
    agent = str(st.context.headers.get("User-Agent"))
    description = _first_match(BROWSERS, agent) or "A browser"
    if system := _first_match(SYSTEMS, agent):
        description += f" on {system}"
    return Person(browser=f"{description}, no. {browser_id()}")


def _first_match(names_by_pattern: dict[str, str], agent: str) -> str | None:
    for pattern, name in names_by_pattern.items():
        if re.search(pattern, agent):
            return name
    return None
