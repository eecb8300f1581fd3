"""The designs that the search found, side by side."""

from mixdesign.ui import designs
from mixdesign.ui.page import start_page

workspace = start_page("Designs")
designs.show(workspace)
