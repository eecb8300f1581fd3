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
    topic = st.query_params.get("topic", FIRST_TOPIC)
    if topic not in texts:
        topic = FIRST_TOPIC

    def link(name: str, anchor: str | None = None) -> str:
        return f"manual?{urlencode(workspace.link | {'topic': name})}{anchor or ''}"

    contents, body = st.columns([1, 4], gap="large")
    with contents, st.container(gap=None):
        for name in sorted(texts, key=lambda name: name != FIRST_TOPIC):
            title = texts[name].partition("\n")[0].removeprefix("# ")
            label = f"**{title}**" if name == topic else title
            st.page_link("pages/manual.py", label=label, query_params=workspace.link | {"topic": name})
    with body:
        text = LINK.sub(lambda found: f"]({link(*found.groups())})", texts[topic])
        opening, *rest = PICTURE.split(text)
        st.markdown(opening)
        for caption, file, following in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
            st.image(folder / file, caption)
            st.markdown(following)
