"""The fields for factors and blocks."""

import contextlib

import streamlit as st

from mixdesign.model.space import space_of
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import ProcessModel
from mixdesign.studies.forms.process import BlocksForm
from mixdesign.studies.notebook.sheets import sheet_of
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.live import controls

PROCESS_MODELS: dict[ProcessModel, tuple[str, str]] = {
    "additive": ("Simple", "Each factor shifts the result by the same amount for every blend"),
    "interactions": ("Interactions", "Also a factor whose effect depends on the ingredients or on another factor"),
    "curved": ("Curved", "Also a best setting inside a factor's range. The usual choice"),
    "crossed": ("Crossed", "Every effect of the blend may change with the settings, but no setting has a peak"),
}


def inputs(workspace: Workspace) -> None:
    draft = workspace.draft
    in_use = any(not row.is_blank for row in draft.factors) or draft.blocks != BlocksForm()
    with st.expander("Process settings and blocks", in_use, key=workspace.key("process")):
        _factors(workspace)
        with st.container():
            if any(not row.is_blank for row in draft.factors):
                _process_model(workspace)
        _blocks(workspace)


def _factors(workspace: Workspace) -> None:
    st.caption("Anything else that you vary: a temperature from lowest to highest, or a supplier with named levels.")
    controls.grid(workspace, sheet_of(workspace.notebook, "factors"))


def _process_model(workspace: Workspace) -> None:
    options = []
    for model, (title, description) in PROCESS_MODELS.items():
        caption = f"{description}."
        with contextlib.suppress(ProblemError):  # the preview says why
            terms = space_of(workspace.draft.changed(process_model=model).to_problem()).primary
            caption += f" At least {phrases.count(len(terms), 'run')}."
        options.append(controls.Option(title, model, caption))
    controls.choice(workspace, "What the design can find", "process_model", options, "list", otherwise="curved")


def _blocks(workspace: Workspace) -> None:
    st.caption("Runs that are made together form a block: a day's work, an oven load, or one dough.")
    size, count, ratio = st.columns(3, vertical_alignment="bottom")
    with size:
        controls.text(workspace, "I can make … runs in a block", "blocks/size", "no blocks")
    with count:
        controls.text(workspace, "At most … blocks", "blocks/count", "the fewest")
    with ratio:
        explanation = "How much blocks vary, against runs within one. Leave it at 1 unless you know better."
        controls.text(workspace, "Variance ratio", "blocks/variance_ratio", "1", explanation)
    controls.tick(workspace, "One blend is mixed for each block, and processed in several ways", "blocks/same_blend")
