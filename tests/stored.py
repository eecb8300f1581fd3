"""Studies in a database, and people who work on them."""

from mixdesign.studies.notebook.cells import Address
from mixdesign.studies.tab import Person, Tab


def begin(store, draft, study_id="s", author=""):
    tab = Tab.new(store, Person(author), draft, study_id)
    tab.save()
    assert not tab.save_error
    return tab


def opened(store, study_id="s", author=""):
    return Tab.open(store, Person(author), study_id)


def type_in(tab, table, row, column, value):
    tab.step("", lambda version: [tab.notebook.writing(Address(table, row, column), value, version)])


def rename(store, name, study_id="s", author=""):
    type_in(opened(store, study_id, author), "study", "0", "name", name)
