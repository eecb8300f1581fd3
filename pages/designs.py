"""The designs that the search found, side by side."""

from mixdesign.ui.designs import searches
from mixdesign.ui.frame.page import page

with page("Designs") as workspace:
    searches.show(workspace)
