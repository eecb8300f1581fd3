"""Mounts the parts in `web/`, which run in the browser. They are served from the package."""

import hashlib
from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st
from streamlit.components.v1 import declare_component

WEB = Path(__file__).with_name("web")


@cache
def _edition() -> str:
    """A hash of the web files. It is part of their URL, so that no browser keeps those of another release."""
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(WEB.rglob("*.*")))).hexdigest()[:12]


def serve() -> None:
    """Have Streamlit serve `web/`, as the folder of a version 1 component that is never shown."""
    declare_component(_edition(), WEB)


@cache
def _component() -> Any:
    main = f"component/{__name__}.{_edition()}/main.js"
    # A tab that has another release's scripts would show each part twice. It keeps what is typed as it unloads.
    script = f"""window.mixdesignEdition ??= document.querySelector(".mix") ? "earlier" : "{_edition()}";
        window.mixdesignReloads = window.mixdesignEdition !== "{_edition()}";
        const main = window.mixdesignReloads
            ? new Promise(() => location.reload())
            : import(new URL("{main}", location.href));
        export default async (part) => (await main).mount(part);"""
    return st.components.v2.component("mixdesign", js=script, isolate_styles=False)


def mount(part: str, identity: object, width: Any = "stretch", **data: Any) -> None:
    """A part keeps what is being typed in it for as long as its identity stays."""
    key = f"{part}-{hashlib.sha256(ascii(identity).encode()).hexdigest()[:12]}"
    _component()(key=key, data={"part": part, **data}, width=width, on_redraw_change=lambda: None)
