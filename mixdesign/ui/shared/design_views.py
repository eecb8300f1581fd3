"""One design's figures, tables and files, for whichever page shows it."""

import contextlib
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mixdesign.design.result import Result
from mixdesign.design.scores import Design
from mixdesign.files.writers.json_file import json_text
from mixdesign.files.writers.run_sheet import run_sheet_csv, run_sheet_xlsx
from mixdesign.files.writers.spreadsheet import CSV_TYPE, XLSX_TYPE, file_stem
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.process import setting_text
from mixdesign.region.factors import Factors
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import widgets
from mixdesign.views import judgement
from mixdesign.views.check_words import Answer, answers
from mixdesign.views.plots.blends import composition_figure, line_figure, ternary_figure
from mixdesign.views.plots.process import plan_figure
from mixdesign.views.plots.scores import fds_figure, stock_figure
from mixdesign.views.plots.style import design_colour
from mixdesign.views.plots.view import TernaryView
from mixdesign.views.purchase_words import precision_sentence
from mixdesign.views.tables import design_table

MARKS = {
    "yes": ":green[:material/check_circle:]",
    "barely": ":orange[:material/error:]",
    "no": ":red[:material/cancel:]",
}
ASKING = "Search again with this as a requirement, and see what it costs."
PRINT_FORMATS = {"svg": "image/svg+xml", "pdf": "application/pdf", "png": "image/png"}


class Look(NamedTuple):
    trio: tuple[int, ...]
    pseudo: bool
    contour: bool
    peers: tuple[Design, ...]
    settings: tuple[float, ...]

    def view(self, design: Design) -> TernaryView | None:
        return (
            TernaryView(design.problem, design.space, self.trio, self.pseudo, self.peers, settings=self.settings)
            if len(self.trio) == 3
            else None
        )


def choose_look(designs: list[Design], key: str) -> Look:
    design = designs[0]
    names = [design.problem.names[index] for index in design.space.region.varying]
    with st.container(horizontal=True, vertical_alignment="center"):
        zoom = "Zoom in on the allowed region, by showing each ingredient's share above its minimum."
        pseudo = st.toggle("Pseudocomponents", key=f"{key}-pseudo", help=zoom)
        contour = st.toggle(
            "Prediction variance",
            key=f"{key}-contour",
            help="Where the variance is lower, predictions are more precise.",
        )
        chosen = names[:3]
        if len(names) > 3:
            chosen = st.multiselect(
                "Three ingredients to plot",
                names,
                chosen,
                max_selections=3,
                key=f"{key}-trio-{names}",
                label_visibility="collapsed",
            )
            chosen = [*chosen, *(name for name in names if name not in chosen)][:3]
    settings = pick_settings(design.space.region.factors, f"{key}-settings") if contour else ()
    peers = tuple(each for each in designs if each.estimable)
    return Look(tuple(map(design.problem.position, chosen)), pseudo, contour, peers, settings)


def side_by_side(workspace: Workspace, results: Mapping[str, Result], key: str) -> None:
    """Plots in two columns, then each design's table."""
    look = choose_look([result.design for result in results.values()], key)
    for position, (label, result) in enumerate(results.items()):
        if position % 2 == 0:
            columns = st.columns(2, gap="large")
        with columns[position % 2]:
            st.markdown(f"#### {widgets.plain(label)}", anchors=False)
            _plots(result, label, design_colour(label, position), look, f"{key}-{position}")
    for label, result in results.items():
        st.markdown(f"#### {widgets.plain(label)}: the blends", anchors=False)
        widgets.show_table(design_table(result.design))
    widgets.captions(["* marks pseudocomponents. The run sheet has the amounts to weigh."])


def _plots(result: Result, label: str, colour: str, look: Look, key: str) -> None:
    design = result.design
    contour, view = look.contour and design.estimable, look.view(design)
    if view is None:
        widgets.show_figure(
            line_figure(
                design.problem, design.space, design, colour, pseudo=look.pseudo, curve=contour, settings=look.settings
            ),
            f"{key}-line",
        )
    else:
        widgets.show_figure(ternary_figure(view, design, colour, contour), f"{key}-ternary")
    widgets.captions([f"Numbers count the runs at each point. {view.caption(contour) if view else ''}"])
    if design.problem.factors or design.problem.blocks:
        widgets.show_figure(plan_figure(design, result.run_order), f"{key}-plan")
        st.caption("The runs in the order of the run sheet. Darker is higher in its range.")
    elif view is not None and view.is_partial:
        widgets.show_figure(composition_figure(design), f"{key}-composition")
    widgets.show_figure(stock_figure(design, colour), f"{key}-stock")

    def printed(file_format: str) -> bytes:
        from mixdesign.views.plots import printed  # loads Matplotlib

        return printed.render(printed.blends_print(design, colour, view, contour), file_format)

    if design.estimable:
        for_print(printed, file_stem(f"{design.problem.name} {label}"), key)


def for_print(render: Callable[[str], bytes], stem: str, key: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("The plot, for print:", width="content")
        for suffix, mime in PRINT_FORMATS.items():
            widgets.download(suffix.upper(), partial(render, suffix), f"{stem}.{suffix}", mime, f"{key}-{suffix}")


def fds(workspace: Workspace, results: Mapping[str, Result], key: str) -> None:
    try:
        precision = workspace.draft.precision()
    except ProblemError as error:
        widgets.error(error)
        precision = None
    widgets.show_figure(
        fds_figure({label: r.design for label, r in results.items() if r.design.estimable}, precision), key
    )
    for label, result in results.items():
        if precision:
            st.markdown(f"**{widgets.plain(label)}:** {widgets.plain(precision_sentence(precision, result))}")
    st.caption(
        "Lower is better. Each curve shows how much of the region is predicted with at most that variance; "
        "1 is the variance of a single measurement. Dotted lines are the means."
    )


def files(result: Result, label: str, key: str) -> DeltaGenerator:
    stem = file_stem(f"{result.problem.name} {label}")
    with (row := st.container(horizontal=True)):
        widgets.download("Run sheet (xlsx)", partial(run_sheet_xlsx, result), f"{stem}.xlsx", XLSX_TYPE, f"{key}-xlsx")
        widgets.download("CSV", partial(run_sheet_csv, result), f"{stem}.csv", CSV_TYPE, f"{key}-csv")
        widgets.download("JSON", lambda: json_text(result.to_dict()), f"{stem}.json", "application/json", f"{key}-json")
    return row


def card(
    workspace: Workspace,
    result: Result,
    label: str,
    purpose: str,
    key: str,
    ask: Callable[[Answer], None] | None = None,
) -> DeltaGenerator:
    """`ask` searches again with a check that this design fails. Returns the row of buttons, for more."""
    design = result.design
    with st.container(border=True, height="stretch"):
        st.markdown(f"**{widgets.plain(label)}** · {purpose}")
        runs, blends, variance = st.columns(3)
        runs.metric(
            f"Runs, in {phrases.count(design.block_count, 'block')}" if design.problem.blocks else "Runs", design.runs
        )
        blends.metric("Different blends", design.different_blends)
        explanation = (
            "Of a prediction, over all allowed blends. Lower is better; 1 is as noisy as a single measurement."
        )
        variance.metric(
            "Average variance", f"{design.average_variance:.4g}" if design.estimable else "–", help=explanation
        )
        widgets.captions([judgement.bound_sentence(result), judgement.sampling_sentence(result)])
        workspace.warn(judgement.cautions(result), key)
        checks(design, key, ask)
        return files(result, label, key)


def checks(design: Design, key: str, ask: Callable[[Answer], None] | None) -> None:
    for number, answer in enumerate(answers(design)):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.markdown(f"{MARKS[answer.grade]} {widgets.plain(str(answer))}")
            if ask and answer.grade != "yes" and st.button("Ask for it", f"{key}-ask-{number}", ASKING):
                ask(answer)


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
