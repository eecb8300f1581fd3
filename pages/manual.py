"""The manual."""

from pathlib import Path

from mixdesign.ui import manual
from mixdesign.ui.frame.page import page

with page("Manual") as workspace:
    manual.show(workspace, Path(__file__).parents[1] / "docs")
