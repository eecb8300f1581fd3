"""The manual's Markdown files as a page of the app, so that it opens with no network."""

import re
from pathlib import Path
from urllib.parse import urlencode

import streamlit as st

from mixdesign.ui.frame.workspace import Workspace

# A topic is a file's name without .md. The README lists the same groups in the same order.
CONTENTS = {
    "Tutorial": ("tutorial",),
    "Guides": (
        "first-design",
        "past-runs",
        "regions",
        "own-terms",
        "process",
        "stock",
        "shelf",
        "results",
        "learning",
        "control",
        "notebook",
    ),
    "Reference": ("reference", "formats", "deployment"),
    "Methods": ("method", "fitting", "benchmarks", "architecture"),
}
FIRST_TOPIC = "tutorial"
PICTURE = re.compile(r"^!\[(.*)\]\((.+)\)$", re.MULTILINE)
LINK = re.compile(r"\]\(([\w-]+)\.md(#[\w-]+)?\)")


def show(workspace: Workspace, folder: Path) -> None:
    texts = {path.stem: path.read_text(encoding="utf-8") for path in folder.glob("*.md")}
    topic = st.query_params.get("topic", "")
    if topic not in texts:
        topic = FIRST_TOPIC
    contents, body = st.columns([1, 4], gap="large")
    with contents:
        _show_contents(texts, topic)
    with body:
        _show_topic(workspace, texts[topic], folder)


def _show_contents(texts: dict[str, str], open_topic: str) -> None:
    for group, topics in CONTENTS.items():
        with st.container(gap=None):
            st.caption(group)
            for topic in topics:
                title = texts[topic].partition("\n")[0].removeprefix("# ")
                label = f":primary[**{title}**]" if topic == open_topic else title
                st.button(label, f"topic-{topic}", on_click=_open_topic, args=(topic,), type="tertiary")


def _open_topic(topic: str) -> None:
    st.query_params["topic"] = topic


def _show_topic(workspace: Workspace, text: str, folder: Path) -> None:
    def link_within_the_app(found: re.Match[str]) -> str:
        topic, anchor = found.groups(default="")
        return f"](manual?{urlencode(workspace.link | {'topic': topic})}{anchor})"

    opening, *rest = PICTURE.split(LINK.sub(link_within_the_app, text))
    st.markdown(opening)
    for caption, file, following in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
        with st.container(border=True):
            st.image(folder / file, caption)
        st.markdown(following)
