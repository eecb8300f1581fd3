"""The lab's materials, which all studies share."""

from mixdesign.ui.frame.page import page
from mixdesign.ui.shelf import overview

with page("Shelf") as workspace:
    overview.show(workspace)
