"""The app's pages without a browser."""

import sys
from pathlib import Path
from unittest import mock

from streamlit.testing.v1 import AppTest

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
