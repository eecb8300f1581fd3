"""The Python that depends on Streamlit's internals. Check it, and `ui/live/web/streamlit.js`, for a new Streamlit."""

from streamlit.delta_generator import DeltaGenerator
from streamlit.delta_generator_singletons import context_dg_stack, get_default_dg_stack_value
from streamlit.runtime.scriptrunner import get_script_run_ctx

Container = DeltaGenerator
STYLE = """<style>
[data-testid="stMainBlockContainer"] { padding: 0.9rem 3rem 4rem; max-width: 92rem }
[data-testid="stHeader"] { background: none; pointer-events: none }
[data-testid="stHeader"] * { pointer-events: none }
[data-testid="stHeader"] button, [data-testid="stHeader"] button * { pointer-events: auto }
[data-testid="stStatusWidget"] { display: none }
.st-key-bar { border-bottom: 1px solid rgba(138, 145, 153, 0.3); padding-bottom: 0.5rem }
.st-key-bar { padding-right: 1.6rem }
.st-key-footer { border-top: 1px solid rgba(138, 145, 153, 0.3); margin-top: 1.5rem; padding-top: 1rem }
.st-key-lead p { font-size: 1.25rem; font-weight: 600 }
[data-testid="stHorizontalBlock"] > div:has(> [data-testid="stAlert"]) { min-width: min(22rem, 100%) }
.st-key-bar h3 { color: #12939A; padding: 0.9rem 1rem 1rem 0 }
.st-key-figures [data-testid="stMetricValue"] * { white-space: normal }
div:has(> [class*="st-key-panel-"]) { flex: 1 1 24rem; min-width: min(24rem, 100%); max-width: 46rem }
[class*="st-key-checks-"] p { font-size: 0.9rem }
[class*="st-key-checks-"] button { min-height: 0 }
div:has(> [class*="st-key-unseen"]) { display: none }
.st-key-set-up { display: grid; grid-template: auto 1fr / minmax(0, 3fr) minmax(0, 2fr); gap: 1rem 4rem }
.st-key-set-up > :nth-child(2) { grid-area: 1 / 2 / 3 }
@media (max-width: 1050px) {
  [data-testid="stMainBlockContainer"] { padding-inline: 1.2rem }
  .st-key-bar [data-testid="stHorizontalBlock"] { gap: 0.2rem }
  .st-key-set-up { display: flex }
}
</style>"""


def leave_containers() -> None:
    """A click at the end of a fragment's run reuses its thread, and the page would be drawn inside the fragment."""
    context_dg_stack.set(get_default_dg_stack_value())


def drop_fragments() -> None:
    """`st.stop` keeps the last page's fragments, and a late run of one would blank the tab."""
    if run := get_script_run_ctx():
        run.fragment_storage.clear()
