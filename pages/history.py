"""Every change to the open study."""

from mixdesign.ui import history
from mixdesign.ui.page import start_page

history.show(start_page("History"))
