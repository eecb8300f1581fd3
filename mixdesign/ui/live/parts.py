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
    """Part of the files' address, so that no browser keeps those of another release."""
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(WEB.rglob("*.*")))).hexdigest()[:12]


def serve() -> None:
    """Streamlit serves the folder of a component of its first kind, though none is ever shown."""
    declare_component(_edition(), WEB)


@cache
def _component() -> Any:
    main = f"component/{__name__}.{_edition()}/main.js"
    script = f"""const main = import(new URL("{main}", location.href));
        export default async (part) => (await main).mount(part);"""
    return st.components.v2.component("mixdesign", js=script, isolate_styles=False)


def _key(part: str, identity: object) -> str:
    return f"{part}-{hashlib.sha256(ascii(identity).encode()).hexdigest()[:12]}"


def fresh_message(part: str, identity: object) -> dict[str, Any] | None:
    """What a part has sent, the first time that it is asked for."""
    message = (st.session_state.get(key := _key(part, identity)) or {}).get("message")
    if not message or message["id"] == st.session_state.get(f"taken-{key}"):
        return None
    st.session_state[f"taken-{key}"] = message["id"]
    return dict(message)


def mount(part: str, identity: object, width: Any = "stretch", **data: Any) -> Any:
    """A part keeps what is being typed in it for as long as its identity stays."""
    return _component()(
        key=_key(part, identity), data={"part": part, **data}, width=width, on_message_change=lambda: None
    )
