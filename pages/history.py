"""Every change to the open study."""

from mixdesign.ui.frame.page import start_page
from mixdesign.ui.studies import history

history.show(start_page("History"))
