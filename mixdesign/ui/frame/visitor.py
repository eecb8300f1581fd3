"""Who is typing. Without sign-in, all that is known is the browser."""

import re
import secrets

import streamlit as st

from mixdesign.studies.session import Person

COOKIE = "mixdesign-browser"
# Each is looked for in the browser's description of itself, in which many also claim to be the later ones.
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
        kept = str(st.context.cookies.get(COOKIE))
        st.session_state["browser-id"] = kept if re.fullmatch("[0-9a-f]{6}", kept) else secrets.token_hex(3)
    return str(st.session_state["browser-id"])


def person(author: str) -> Person:
    if author:
        return Person(author)
    agent = str(st.context.headers.get("User-Agent"))
    browser, system = (
        next((name for sign, name in known.items() if re.search(sign, agent)), "") for known in (BROWSERS, SYSTEMS)
    )
    return Person(browser=f"{browser or 'A browser'}{f' on {system}' * bool(system)}, no. {browser_id()}")
