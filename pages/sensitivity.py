"""What more stock is worth, and what to buy."""

from mixdesign.ui.frame.page import page
from mixdesign.ui.stock import tabs

with page("More stock") as workspace:
    tabs.show(workspace)
