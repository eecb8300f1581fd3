"""What every page does first. A cold load of a page's URL skips app.py, so each page must make this call."""

import streamlit as st
from streamlit.delta_generator_singletons import context_dg_stack, get_default_dg_stack_value

from mixdesign.studies.services import services
from mixdesign.studies.storage.errors import StoreError
from mixdesign.ui.frame import guard
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.live import exchange, notices
from mixdesign.ui.shared import widgets

PAGES = {
    "Set-up": (widgets.SETUP, "tune"),
    "Designs": (widgets.DESIGNS, "change_history"),
    "Results": (widgets.RESULTS, "query_stats"),
    "More stock": (widgets.SENSITIVITY, "trending_up"),
    "Studies": (widgets.STUDIES, "folder_open"),
    "History": (widgets.HISTORY, "history"),
}
# Streamlit fetches a Material icon used as the page icon from the internet, so this one is inline.
ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32"><path d="M16 3 31 29H1z" fill="#12939A"/>'
    '<circle cx="16" cy="20" r="4" fill="#fff"/></svg>'
)
STYLE = """<style>
[data-testid="stMainBlockContainer"] { padding: 0.9rem 3rem 4rem; max-width: 92rem }
[data-testid="stHeader"] { background: none; pointer-events: none }
[data-testid="stHeader"] * { pointer-events: none }
[data-testid="stHeader"] button, [data-testid="stHeader"] button * { pointer-events: auto }
[data-testid="stStatusWidget"] { display: none }
.st-key-bar { border-bottom: 1px solid rgba(138, 145, 153, 0.3); padding-bottom: 0.5rem }
.st-key-bar h3 { color: #12939A; padding: 0.9rem 1rem 1rem 0 }
.st-key-figures [data-testid="stMetricValue"] * { white-space: normal }
div:has(> [class*="st-key-half-"]) { flex: 1 1 27rem; min-width: min(27rem, 100%); max-width: 46rem }
div:has(> [class*="st-key-unseen"]) { display: none }
@media (max-width: 1050px) {
  [data-testid="stMainBlockContainer"] { padding-inline: 1.2rem }
  .st-key-bar [data-testid="stHorizontalBlock"] { gap: 0.2rem }
  .st-key-set-up > div > [data-testid="stHorizontalBlock"] > [data-testid="stColumn"] { min-width: 100% }
}
</style>"""


def start_page(title: str) -> Workspace:
    # A click at the end of a fragment's run reuses its thread, and Streamlit would draw the page inside the fragment.
    context_dg_stack.set(get_default_dg_stack_value())
    st.set_page_config(f"{title} · mixdesign", ICON, "wide")
    st.html(STYLE)
    author = guard.admitted_user()
    try:
        services()
    except StoreError as error:
        widgets.error(error)
        guard.stop()
    bar = st.container(key="bar", horizontal=True, vertical_alignment="center")
    with bar:
        st.subheader("mixdesign", anchor=False, width="content")
        links = st.container(horizontal=True, vertical_alignment="center")
        with st.container(width="content"):
            connection = exchange.connect(author)
        if author and st.button("Sign out", type="tertiary", help=widgets.plain(author)):
            st.logout()
            guard.stop()
    workspace = connection.workspace
    with links:
        for label, (script, icon) in PAGES.items():
            if script != widgets.HISTORY or workspace.link:
                st.page_link(script, label=label, icon=f":material/{icon}:", query_params=workspace.link)
    with st.container():
        notices.show(connection)
    with st.container(key="unseen"):
        if author:
            guard.return_to_link()
    return workspace
