"""From measurements to a confirmed best blend."""

from mixdesign.ui.frame.page import page
from mixdesign.ui.results import tabs

with page("Results") as workspace:
    tabs.show(workspace)
