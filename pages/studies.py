"""Every saved study."""

from mixdesign.ui import study_list
from mixdesign.ui.page import start_page

workspace = start_page("Studies")
study_list.show(workspace)
