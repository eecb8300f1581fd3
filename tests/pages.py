"""The app's pages without a browser."""

import sys
import time
from pathlib import Path
from unittest import mock

from streamlit.testing.v1 import AppTest

from mixdesign.studies.services import services
from mixdesign.studies.storage.store import Store, database_path

APP = Path(__file__).parents[1] / "app.py"
SCAN = "streamlit.components.v2.component_manager.BidiComponentManager.discover_and_register_components"
UNASKED = "mixdesign.ui.shared.jobs.start_unasked"  # its sweep would go on after the test


class _App(AppTest):
    def _run(self, *arguments, **options):
        main = sys.modules["__main__"]
        try:
            # It would read every installed package's metadata, in search of components that the app does not use.
            with mock.patch(SCAN), mock.patch(UNASKED):
                return super()._run(*arguments, **options)
        finally:
            sys.modules["__main__"] = main  # or a process that a later test spawns would run the page


def unopened(script="app.py"):
    return _App(APP, default_timeout=300).switch_page(script)  # a page may wait for the compiler


def opened_on(draft, script="app.py", tab=None):
    """The page of a new study with this draft."""
    services().compiled.wait()
    app = unopened(script)
    app.query_params["study"] = Store(database_path()).add(draft)
    return drawn(app, tab)


def drawn(app, tab=None):
    if tab:
        app.session_state["next-tab"] = tab
    assert not app.run().exception
    return app


def after_clicking(app, label, tab=None):
    """The page once the job that this button starts has ended."""
    next(button for button in app.button if button.label == label).click()
    drawn(app, tab)
    study = app.query_params["study"]
    while services().queue.active(study if isinstance(study, str) else study[0]):
        time.sleep(0.05)
    return drawn(app, tab)


def text_of(app):
    """Its sentences and tables, without Markdown's escapes."""
    texts = [part.value for kind in ("markdown", "caption", "info", "warning", "error") for part in app.get(kind)]
    texts += [part.proto.body for part in app.get("html")]
    return "\n".join(texts).replace("\\", "").replace("\u2060", "")
