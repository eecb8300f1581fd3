"""Every saved study."""

from mixdesign.ui.frame.page import page
from mixdesign.ui.studies import study_list

with page("Studies") as workspace:
    study_list.show(workspace)
