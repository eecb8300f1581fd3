"""The manual's Markdown files as a page of the app, so that it opens with no network."""

import re
from pathlib import Path
from urllib.parse import urlencode

import streamlit as st

from mixdesign.ui.frame.workspace import Workspace

FIRST_TOPIC = "first-design"
PICTURE = re.compile(r"^!\[(.*)\]\((.+)\)$", re.MULTILINE)
LINK = re.compile(r"\]\(([\w-]+)\.md(#[\w-]+)?\)")


def show(workspace: Workspace, folder: Path) -> None:
    texts = {path.stem: path.read_text(encoding="utf-8") for path in sorted(folder.glob("*.md"))}

    def link(name: str, anchor: str | None = None) -> str:
        return f"manual?{urlencode(workspace.link | {'topic': name})}{anchor or ''}"

    contents, body = st.columns([1, 4], gap="large")
    titles = {name: text.partition("\n")[0].removeprefix("# ") for name, text in texts.items()}
    topics = sorted(texts, key=lambda name: name != FIRST_TOPIC)
    asked = st.query_params.get("topic", "")
    topic = contents.radio(
        "Contents", topics, topics.index(asked) if asked in topics else 0, titles.__getitem__, key="contents"
    )
    if topic != asked:
        st.query_params["topic"] = topic
    with body:
        text = LINK.sub(lambda found: f"]({link(*found.groups())})", texts[topic])
        opening, *rest = PICTURE.split(text)
        st.markdown(opening)
        for caption, file, following in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
            st.image(folder / file, caption)
            st.markdown(following)
