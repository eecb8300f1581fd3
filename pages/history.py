"""Every change to the open study."""

from mixdesign.ui.frame.page import page
from mixdesign.ui.studies import history

with page("History") as workspace:
    history.show(workspace)
