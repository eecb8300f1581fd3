"""One design's figures, tables and files, for whichever page shows it."""

import contextlib
import itertools
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import streamlit as st

from mixdesign.design.result import Result
from mixdesign.design.scores import Design
from mixdesign.files.writers.json_file import json_text
from mixdesign.files.writers.run_sheet import MOST_IN_COLUMNS, run_sheet_csv, run_sheet_xlsx
from mixdesign.files.writers.spreadsheet import CSV_TYPE, XLSX_TYPE, file_stem
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.process import setting_text
from mixdesign.problem.records import Problem
from mixdesign.region.factors import Factors
from mixdesign.region.union import Region
from mixdesign.ui.frame.internals import Container
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import widgets
from mixdesign.views import judgement
from mixdesign.views.check_words import Answer, answers
from mixdesign.views.glossary import TERMS
from mixdesign.views.plots.blends import line_figure, ternary_figure
from mixdesign.views.plots.process import plan_figure
from mixdesign.views.plots.scores import fds_figure, stock_figure
from mixdesign.views.plots.strips import STRIPS_CAPTION, strips_figure
from mixdesign.views.plots.style import design_colour
from mixdesign.views.plots.view import TernaryView, suits_a_triangle, widest_trio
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


def pick_trio(problem: Problem, region: Region, key: str) -> tuple[int, ...]:
    widest = [problem.names[at] for at in widest_trio(region)]
    names, chosen = [problem.names[at] for at in region.varying], widest
    if len(names) > 3:
        with st.container(width=min(330 + 7 * len("".join(widest)), 1000)):
            chosen = st.multiselect(
                "Three ingredients to plot", names, widest, max_selections=3, key=f"{key}-trio-{names}", wrap=True
            )
    return tuple(map(problem.position, list(dict.fromkeys([*chosen, *widest]))[:3]))


def choose_look(designs: list[Design], key: str) -> Look:
    design = designs[0]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        trio = pick_trio(design.problem, design.space.region, key)
        pseudo = st.toggle("Pseudocomponents", key=f"{key}-pseudo", help=TERMS["pseudocomponents"])
        contour = st.toggle("Prediction variance", key=f"{key}-contour", help=TERMS["variance"])
    settings = pick_settings(design.space.region.factors, f"{key}-settings") if contour else ()
    return Look(trio, pseudo, contour, tuple(each for each in designs if each.estimable), settings)


def side_by_side(results: Mapping[str, Result], key: str) -> None:
    """Plots in two columns, then each design's table. With many ingredients, the triangles are folded away."""
    designs = [result.design for result in results.values()]
    if not suits_a_triangle(designs[0].problem, designs[0].space.region):
        _in_columns(results, key, _strips, _process_and_stock)
        if (fold := st.expander("Ternary plots", key=f"{key}-ternary", on_change="rerun")).open:
            with fold:
                _in_columns(results, key, partial(_triangle, choose_look(designs, key)))
    else:
        _in_columns(results, key, partial(_triangle, choose_look(designs, key)), _process_and_stock)
    for label, result in results.items():
        st.markdown(f"#### {widgets.plain(label)}: the blends", anchors=False)
        widgets.show_table(design_table(result.design, pseudocomponents=len(result.design.space.region.varying) <= 4))
    starred = any(
        x.space.region.span < 1 and len(x.space.region.varying) <= 4 and not x.problem.has_free_total for x in designs
    )
    widgets.captions(["* marks pseudocomponents. " * starred + "The run sheet has the amounts to weigh."])


def _in_columns(results: Mapping[str, Result], key: str, *plots: Callable[[Result, str, str, str], None]) -> None:
    """A column for each design, or for each plot of a single design."""
    groups = [plots] if len(results) > 1 else [(plot,) for plot in plots]
    with st.container(horizontal=True, gap="large"):
        for (position, (label, result)), some in itertools.product(enumerate(results.items()), groups):
            with st.container(key=f"half-{key}-{position}-{plots.index(some[0])}-{len(plots)}"):
                if len(results) > 1:
                    st.markdown(f"#### {widgets.plain(label)}", anchors=False)
                for plot in some:
                    plot(result, label, design_colour(label, position), f"{key}-{position}")


def _strips(result: Result, label: str, colour: str, key: str) -> None:
    widgets.show_figure(strips_figure(result.design, colour), f"{key}-strips")
    st.caption(STRIPS_CAPTION)

    def printed(file_format: str) -> bytes:
        from mixdesign.views.plots import printed  # loads Matplotlib

        return printed.render(printed.strips_print(result.design, colour), file_format)

    for_print(printed, file_stem(f"{result.problem.name} {label} ranges"), f"{key}-strips")


def _process_and_stock(result: Result, _: str, colour: str, key: str) -> None:
    if result.problem.factors or result.problem.blocks:
        widgets.show_figure(plan_figure(result.design, result.run_order), f"{key}-plan")
        st.caption("The runs in the order of the run sheet. Darker is higher in its range.")
    widgets.show_figure(stock_figure(result.design, colour), f"{key}-stock")
    st.caption("How much of each stock the design uses.")


def _triangle(look: Look, result: Result, label: str, colour: str, key: str) -> None:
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
        widgets.show_figure(ternary_figure(view, design, colour, contour), f"{key}-triangle")
    widgets.captions([f"A number counts the runs at its point. {view.caption(contour) if view else ''}"])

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
        "Fraction of design space (FDS) plot: how much of the region is predicted with at most each variance. "
        "Lower is better. Dotted lines are the averages."
    )


def _as_json(result: Result) -> str:
    return json_text(result.to_dict())


def cautions(workspace: Workspace, result: Result, key: str, *, with_remedies: bool) -> None:
    if with_remedies:
        workspace.warn(judgement.cautions(result), key)
    else:
        widgets.warn(judgement.cautions(result))


def files(result: Result, label: str, key: str, *, disabled: bool = False) -> Container:
    stem = file_stem(f"{result.problem.name} {label}")
    kinds: dict[str, tuple[Callable[[], bytes | str], str, str]] = {
        "Run sheet (xlsx)": (partial(run_sheet_xlsx, result), "xlsx", XLSX_TYPE),
        "CSV": (partial(run_sheet_csv, result), "csv", CSV_TYPE),
        "JSON": (partial(_as_json, result), "json", "application/json"),
    }
    with (row := st.container(horizontal=True)):
        for title, (make, suffix, mime) in kinds.items():
            widgets.download(title, make, f"{stem}.{suffix}", mime, f"{key}-{suffix}", disabled)
        if result.runs <= MOST_IN_COLUMNS:
            make = partial(run_sheet_xlsx, result, in_columns=True)
            widgets.download("Runs in columns", make, f"{stem}.xlsx", XLSX_TYPE, f"{key}-columns", disabled)
    return row


def card(
    workspace: Workspace,
    result: Result,
    label: str,
    purpose: str,
    key: str,
    ask: Callable[[Answer], None] | None = None,
    *,
    stands: bool = True,
    is_chosen: bool = False,
) -> Container:
    """`ask` searches again with a check that this design fails. Returns the row of buttons, for more."""
    design = result.design
    with st.container(border=True, height="stretch"):
        st.markdown(f"**{widgets.plain(label)}** · {purpose}")
        runs, blends, variance = st.columns(3)
        runs.metric(
            f"Runs, in {phrases.count(design.block_count, 'block')}" if design.problem.blocks else "Runs", design.runs
        )
        blends.metric("Different blends", design.different_blends)
        explanation = f"{TERMS['variance']} This is the average over all allowed blends."
        variance.metric(
            "Average variance", f"{design.average_variance:.4g}" if design.estimable else "–", help=explanation
        )
        widgets.captions([judgement.bound_sentence(result), judgement.sampling_sentence(result)])
        cautions(workspace, result, key, with_remedies=stands and not is_chosen)
        checks(design, key, ask)
        return files(result, label, key, disabled=not stands)


def checks(design: Design, key: str, ask: Callable[[Answer], None] | None) -> None:
    for number, answer in enumerate(answers(design)):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.markdown(f"{MARKS[answer.grade]} {widgets.plain(str(answer))}")
            if ask and answer.grade != "yes" and st.button("Require it", f"{key}-ask-{number}", ASKING):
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
