"""Shows the stock, its ledger and the planned runs, on any page that plans with them."""

import streamlit as st

from mixdesign.design.result import Result
from mixdesign.files.readers.cells.quantities import NumberReader, in_unit
from mixdesign.files.readers.cells.sheet import Cell
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.notes import Caution, cautions_among
from mixdesign.studies.project import verbs
from mixdesign.studies.project.answers import Answer
from mixdesign.studies.project.run_table import numbers_words
from mixdesign.studies.project.stock import Stock
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import widgets
from mixdesign.views.tables import Table, Value

ENTRIES_SHOWN = 50
MADE = "Their ingredients are then used up, and the next search adds to them. Do this before you count the stock."


def shortages(workspace: Workspace) -> list[Caution]:
    try:
        stock = workspace.project.stock
    except ProblemError:  # the page says why
        return []
    return cautions_among([stock.overdrawn(), stock.shortfall()])


def say_which_runs_count(workspace: Workspace) -> None:
    """Say which runs a search builds on, and which it would replace."""
    project = workspace.project
    try:
        counted = sum(point.replicates for point in project.for_search.table.done)
    except ProblemError:  # the page says why
        return
    sentences = []
    if counted:
        sentences.append(f"Searches build on {phrases.count(counted, 'run')} in the table.")
    if waiting := project.for_search.planned_runs:
        sentences.append(f"Stock is set aside for {numbers_words(waiting)}.")
    if project.open_plan:
        plan = f"The plan of {numbers_words(project.open_plan)}"
        sentences.append(f"{plan} is not begun, so a new one would take its place and its stock.")
    if not sentences:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        widgets.captions([" ".join(sentences)])
        if project.open_plan:
            made_button(workspace, [run.id for run in project.open_plan])


def overdraft(workspace: Workspace, answer: Answer, label: str, result: Result) -> str:
    """Why choosing this design would take more of the shelf than is free, or "" if it would not."""
    try:
        if workspace.draft.shared:
            verbs.choose(workspace.project, answer, label, result)
    except verbs.OverdraftError as shortage:
        return str(shortage)
    except ProblemError:  # the page says that it is out of date
        pass
    return ""


def made_button(workspace: Workspace, ids: list[str]) -> None:
    if st.button("I have made these runs", f"made-{ids[0]}", MADE, icon=":material/task_alt:"):
        workspace.do(verbs.mark_made, ids)


def free_sentence(stock: Stock) -> str:
    if not stock.balances:
        return "No stock is entered, so every ingredient is taken to be plentiful."
    amounts = phrases.listing(f"{stock.units.words(name, amount)} of {name}" for name, amount in stock.free.items())
    is_held = any(balance.held for balance in stock.balances.values())
    return f"{'Left after the planned runs' if is_held else 'Left'}: {amounts}."


def ledger(workspace: Workspace) -> None:
    try:
        stock = workspace.project.stock
    except ProblemError as error:
        widgets.error(error)
        return
    if not stock.balances:
        st.caption("Enter the stock of a scarce ingredient, and its use and deliveries are kept here.")
        return
    _delivery(workspace, stock)
    widgets.show_table(stock.as_table(), 12)
    st.caption("Typing an ingredient's stock records a count. Only what comes or goes afterwards changes it.")
    if workspace.draft.ledger:
        widgets.show_table(_entries(workspace), 6)


def _delivery(workspace: Workspace, stock: Stock) -> None:
    problem = stock.table.problem
    unshared = [name for name in stock.balances if name not in stock.shared]
    if not unshared:
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.selectbox("A delivery of", unshared, key=workspace.key("delivered"), width=260)
        label = widgets.plain(f"Delivered ({problem.unit})")
        typed = st.text_input(label, key=workspace.key("delivery"), width=150)
        clicked = st.button("Add the delivery", workspace.key("deliver"), icon=":material/local_shipping:")
    if clicked:
        with widgets.reporting():
            cell = Cell(f"The delivery of {name:.40}", typed.strip())
            number = NumberReader([cell], ",", typed=True).read(cell)
            if number is None:
                raise ProblemError("Enter how much was delivered, such as 2.5 or 500 g.")
            amount = in_unit(cell, number, problem.unit, dict(problem.ingredients[problem.position(name)]))
            workspace.use_up_form(verbs.deliver, {name: amount}, workspace.form_id)


def _entries(workspace: Workspace) -> Table:
    draft = workspace.draft
    names = {row.id: row.name for row in draft.rows}
    rows: list[list[Value]] = []
    latest_first = [entry for entry in reversed(draft.ledger) if entry.material in names]
    for entry in latest_first[:ENTRIES_SHOWN]:
        if entry.kind == "count":
            what = f"Counted: {entry.typed.strip() or 'unlimited'}"
        else:
            what = f"Delivered: {phrases.amount(entry.amount, draft.unit)}. {entry.note}".strip(". ")
        rows.append([widgets.when(entry.at), names[entry.material], what])
    return Table(["When", "Ingredient", "Entry"], rows)
