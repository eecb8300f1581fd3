"""Every saved study."""

from mixdesign.ui.frame.page import start_page
from mixdesign.ui.studies import study_list

workspace = start_page("Studies")
study_list.show(workspace)
