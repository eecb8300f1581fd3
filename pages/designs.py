"""The designs that the search found, side by side."""

from mixdesign.ui.designs import searches
from mixdesign.ui.frame.page import start_page

workspace = start_page("Designs")
searches.show(workspace)
