"""From measurements to a confirmed best blend."""

from mixdesign.ui.frame.page import start_page
from mixdesign.ui.results import tabs

workspace = start_page("Results")
tabs.show(workspace)
