"""The fields for factors and blocks, and pickers for the settings at which something is shown."""

import contextlib

import streamlit as st

from mixdesign.model.space import space_of
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.options import ProcessModel
from mixdesign.problem.process import setting_text
from mixdesign.region.factors import Factors
from mixdesign.studies.forms.process import BlocksForm, FactorRow
from mixdesign.ui import fields, widgets
from mixdesign.ui.workspace import Workspace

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
        if workspace.draft.factors:
            _process_model(workspace)
        _blocks(workspace)


def _factors(workspace: Workspace) -> None:
    st.caption("Anything else that you vary: a temperature from lowest to highest, or a supplier with named levels.")
    hard = "It is set once for each block, as an oven is."
    rows = widgets.edit_rows(
        workspace.key("factors"),
        [dict(row) for row in workspace.draft.factors or [FactorRow()]],
        dict.fromkeys(FactorRow.model_fields, "object") | {"hard_to_change": "bool"},
        num_rows="dynamic",
        placeholder="",
        column_config={
            "name": st.column_config.TextColumn("Factor"),
            "lower": fields.text_column("Lowest"),
            "upper": fields.text_column("Highest"),
            "step": fields.text_column("Step", "It can be set in steps of this. Empty means a round one."),
            "unit": st.column_config.TextColumn("Unit"),
            "levels": st.column_config.TextColumn("Or levels", help="For example: fine; medium; coarse"),
            "hard_to_change": st.column_config.CheckboxColumn("Hard to change", help=hard, default=False),
        },
    )
    typed = [FactorRow(**row) for row in rows]
    workspace.edit(factors=[] if all(row.is_blank for row in typed) else typed)


def _process_model(workspace: Workspace) -> None:
    def runs_words(model: ProcessModel) -> str:
        try:
            terms = space_of(workspace.draft.changed(process_model=model).to_problem()).terms
        except ProblemError:  # the preview says why
            return "."
        return f". At least {phrases.count(len(terms), 'run')}."

    now = workspace.draft.process_model or "curved"
    chosen = st.radio(
        "What the design can find",
        list(PROCESS_MODELS),
        list(PROCESS_MODELS).index(now),
        format_func=lambda model: PROCESS_MODELS[model][0],
        captions=[words + runs_words(model) for model, (_, words) in PROCESS_MODELS.items()],
        key=workspace.key("process-model"),
    )
    if chosen != now:
        workspace.edit(process_model=chosen)


def _blocks(workspace: Workspace) -> None:
    form = workspace.draft.blocks
    st.caption("Runs that are made together form a block: a day's work, an oven load, or one dough.")
    labels = {
        "size": ("I can make … runs in a block", "no blocks", None),
        "count": ("At most … blocks", "the fewest", None),
        "variance_ratio": (
            "Variance ratio",
            "1",
            "How much blocks vary, against runs within one. Leave it at 1 unless you know better.",
        ),
    }
    with st.container(horizontal=True, vertical_alignment="bottom"):
        typed = {
            name: st.text_input(
                label, getattr(form, name), key=workspace.key(f"blocks-{name}"), placeholder=hint, help=explanation
            )
            for name, (label, hint, explanation) in labels.items()
        }
    label = "One blend is mixed for each block, and processed in several ways"
    workspace.edit(
        blocks=BlocksForm(**typed, same_blend=st.checkbox(label, form.same_blend, key=workspace.key("same-blend")))
    )


def pick_settings(factors: Factors, key: str, start: tuple[float, ...] = ()) -> tuple[float, ...]:
    """A slider or a list for each factor. Returns their values."""
    values = []
    with st.container(horizontal=True, gap="medium") if factors else contextlib.nullcontext():
        for factor, value in zip(factors, start or factors.usual, strict=True):
            label, own = widgets.plain(f"{factor.title:.40}"), f"{key}-{factor}-{value}"
            if factor.levels:
                texts = list(map(setting_text, factor.levels))
                values.append(float(texts.index(st.selectbox(label, texts, round(value), key=own, width=180))))
            else:
                low, high = map(float, factor.ends)
                values.append(st.slider(label, low, high, value, float(factor.stride), "%g", own, width=180))
    return tuple(values)
