"""One design's figures, tables and files, for whichever page shows it."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import streamlit as st

from mixdesign.design.result import Result
from mixdesign.design.scores import Design
from mixdesign.files.writers.json_file import json_text
from mixdesign.files.writers.run_sheet import MOST_IN_COLUMNS, run_sheet_csv, run_sheet_xlsx
from mixdesign.files.writers.spreadsheet import CSV_TYPE, XLSX_TYPE, file_stem
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.process import setting_text
from mixdesign.problem.records import Problem
from mixdesign.region.factors import Factors
from mixdesign.region.union import Region
from mixdesign.ui.frame.internals import Container
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import widgets
from mixdesign.views.glossary import TERMS
from mixdesign.views.plots.blends import line_figure, ternary_figure
from mixdesign.views.plots.process import plan_figure
from mixdesign.views.plots.scores import fds_figure, stock_figure
from mixdesign.views.plots.strips import STRIPS_CAPTION, strips_figure
from mixdesign.views.plots.style import design_colour
from mixdesign.views.plots.ternary_view import TernaryView, suits_a_triangle, widest_trio
from mixdesign.views.purchase_words import precision_sentence
from mixdesign.views.tables import design_table, has_pseudocomponents, pseudocomponent_table

MOST_BESIDE = 4  # ingredients whose pseudocomponents fit beside their real proportions
PRINT_FORMATS = {"svg": "image/svg+xml", "pdf": "application/pdf", "png": "image/png"}


class PlotOptions(NamedTuple):
    """How the user wants the triangles drawn."""

    trio: tuple[int, ...]  # positions of the ingredients at the corners. With only two, the plot is a line
    pseudo: bool
    contour: bool
    peers: tuple[Design, ...]  # the designs that are shown together
    settings: tuple[float, ...]  # of the factors, for the contours

    def view(self, design: Design) -> TernaryView | None:
        if len(self.trio) != 3:
            return None
        return TernaryView(design.problem, design.space, self.trio, self.pseudo, self.peers, settings=self.settings)


def pick_trio(problem: Problem, region: Region, key: str) -> tuple[int, ...]:
    widest = [problem.names[at] for at in widest_trio(region)]
    names = [problem.names[at] for at in region.varying]
    chosen = widest
    if len(names) > 3:
        with st.container(width=min(330 + 7 * len("".join(widest)), 1000)):
            chosen = st.multiselect(
                "Three ingredients to plot", names, widest, max_selections=3, key=f"{key}-trio-{names}", wrap=True
            )
    filled_up = list(dict.fromkeys([*chosen, *widest]))
    return tuple(problem.position(name) for name in filled_up[:3])


def pick_plot_options(designs: list[Design], key: str) -> PlotOptions:
    design = designs[0]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        trio = pick_trio(design.problem, design.space.region, key)
        pseudo = st.toggle("Pseudocomponents", key=f"{key}-pseudo", help=TERMS["pseudocomponents"])
        contour = st.toggle("Prediction variance", key=f"{key}-contour", help=TERMS["variance"])
    settings = pick_settings(design.space.region.factors, f"{key}-settings") if contour else ()
    return PlotOptions(trio, pseudo, contour, tuple(peer for peer in designs if peer.estimable), settings)


def side_by_side(results: Mapping[str, Result], key: str) -> None:
    """Each design's picture and use of stock, and then its blends."""
    designs = [result.design for result in results.values()]
    places = panels(len(results), key)
    plot_options = pick_plot_options(designs, key) if has_a_triangle(designs[0]) else None
    for position, (place, (label, result)) in enumerate(zip(places, results.items(), strict=True)):
        colour = design_colour(label, position)
        with place:
            st.markdown(f"#### {widgets.plain(label)}", anchors=False)
            picture(result.design, colour, plot_options, f"{key}-{position}")
            stock_used(result.design, colour, f"{key}-{position}")
    widgets.captions([picture_caption(designs[0], plot_options)])
    blend_tables(results, key)


def panels(count: int, key: str, **options: Any) -> list[Container]:
    """Containers side by side, as many to a row as there is room for."""
    with st.container(horizontal=True):
        return [st.container(key=f"panel-{key}-{at}", **options) for at in range(count)]


def has_a_triangle(design: Design) -> bool:
    return suits_a_triangle(design.problem, design.space.region)


def picture(design: Design, colour: str, plot_options: PlotOptions | None, key: str, *, is_large: bool = False) -> None:
    """A ternary plot or a line, as `plot_options` says. With None, strips."""
    if plot_options is None:
        widgets.show_figure(strips_figure(design, colour), f"{key}-strips")
        return
    contour = plot_options.contour and design.estimable
    if view := plot_options.view(design):
        height = 420 if is_large else 320
        widgets.show_figure(ternary_figure(view, design, colour, contour, height), f"{key}-triangle")
    else:
        line = line_figure(
            design.problem,
            design.space,
            design,
            colour,
            pseudo=plot_options.pseudo,
            curve=contour,
            settings=plot_options.settings,
        )
        widgets.show_figure(line, f"{key}-line")


def picture_caption(design: Design, plot_options: PlotOptions | None) -> str:
    if plot_options is None:
        return STRIPS_CAPTION
    view = plot_options.view(design)
    return f"A number counts the runs at its point. {view.caption(plot_options.contour) if view else ''}"


def stock_used(design: Design, colour: str, key: str) -> None:
    widgets.show_figure(stock_figure(design, colour), f"{key}-stock")


def blend_tables(results: Mapping[str, Result], key: str) -> None:
    """Each design's blends in real proportions and in pseudocomponents, which get their own table if many."""
    for position, (label, result) in enumerate(results.items()):
        design = result.design
        is_narrow = len(design.space.region.varying) <= MOST_BESIDE
        st.markdown(f"#### {widgets.plain(label)}: the blends", anchors=False)
        widgets.show_table(design_table(design, pseudocomponents=is_narrow))
        if has_pseudocomponents(design) and not is_narrow:
            widgets.show_table(pseudocomponent_table(design))
        if design.problem.factors or design.problem.blocks:
            widgets.show_figure(plan_figure(design, result.run_order), f"{key}-{position}-plan")
            st.caption("The runs in the order of the run sheet. Darker is higher in its range.")
    words = "The run sheet has the amounts to weigh."
    if any(has_pseudocomponents(result.design) for result in results.values()):
        words = f"* marks pseudocomponents: {TERMS['pseudocomponents'].lower()} {words}"
    widgets.captions([words])


def for_print(render: Callable[[str], bytes], stem: str, key: str, what: str = "The plot") -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(f"{what}, for print:", width="content")
        for suffix, mime in PRINT_FORMATS.items():
            widgets.download(suffix.upper(), partial(render, suffix), f"{stem}.{suffix}", mime, f"{key}-{suffix}")


def prints(design: Design, label: str, colour: str, plot_options: PlotOptions | None, key: str) -> None:
    """Downloads for print: the triangle, and the strips where those are the design's picture."""

    def blends(file_format: str) -> bytes:
        from mixdesign.views.plots import printed  # loads Matplotlib

        view = plot_options.view(design) if plot_options else None
        contour = plot_options.contour if plot_options else False
        return printed.render(printed.blends_print(design, colour, view, contour), file_format)

    def strips(file_format: str) -> bytes:
        from mixdesign.views.plots import printed

        return printed.render(printed.strips_print(design, colour), file_format)

    stem = file_stem(f"{design.problem.name} {label}")
    if plot_options and design.estimable:
        for_print(blends, stem, key)
    if not has_a_triangle(design):
        for_print(strips, f"{stem}-ranges", f"{key}-strips", "The strips")


def fds(workspace: Workspace, results: Mapping[str, Result], key: str) -> None:
    try:
        precision = workspace.draft.precision()
    except ProblemError as error:
        widgets.error(error)
        precision = None
    estimable = {label: result.design for label, result in results.items() if result.design.estimable}
    widgets.show_figure(fds_figure(estimable, precision), key)
    if precision:
        for label, result in results.items():
            st.markdown(f"**{widgets.plain(label)}:** {widgets.plain(precision_sentence(precision, result))}")
    st.caption(
        "Fraction of design space (FDS): the share of the allowed blends that is predicted with at most each variance. "
        "Lower is better. Dotted lines are the averages."
    )


def _as_json(result: Result) -> str:
    return json_text(result.to_dict())


def run_sheet_button(result: Result, label: str, key: str, *, disabled: bool = False, primary: bool = False) -> None:
    name = file_stem(f"{result.problem.name} {label}") + ".xlsx"
    make = partial(run_sheet_xlsx, result)
    widgets.download("Run sheet (xlsx)", make, name, XLSX_TYPE, f"{key}-xlsx", disabled, primary=primary)


def downloads(result: Result, label: str, key: str, *, disabled: bool = False) -> Container:
    """A design's Download menu. It is returned so that the caller can add to it."""
    stem = file_stem(f"{result.problem.name} {label}")
    menu = st.popover("Download", icon=":material/download:", disabled=disabled, key=f"{key}-downloads")
    with menu:
        run_sheet_button(result, label, f"{key}-menu", disabled=disabled)
        if result.runs <= MOST_IN_COLUMNS:
            make = partial(run_sheet_xlsx, result, in_columns=True)
            widgets.download("Runs in columns (xlsx)", make, f"{stem}.xlsx", XLSX_TYPE, f"{key}-columns", disabled)
        widgets.download("CSV", partial(run_sheet_csv, result), f"{stem}.csv", CSV_TYPE, f"{key}-csv", disabled)
        widgets.download("JSON", partial(_as_json, result), f"{stem}.json", "application/json", f"{key}-json", disabled)
    return menu


def pick_settings(factors: Factors, key: str) -> tuple[float, ...]:
    """A slider or a list for each factor. Returns their values."""
    if not factors:
        return ()
    values = []
    with st.container(horizontal=True, gap="medium"):
        for factor, usual in zip(factors, factors.usual, strict=True):
            label = widgets.plain(f"{factor.title:.40}")
            factor_key = f"{key}-{factor}-{usual}"
            if factor.levels:
                levels = list(map(setting_text, factor.levels))
                picked = st.selectbox(label, levels, round(usual), key=factor_key, width=180)
                values.append(float(levels.index(picked)))
            else:
                low, high = map(float, factor.ends)
                values.append(st.slider(label, low, high, usual, float(factor.stride), "%g", factor_key, width=180))
    return tuple(values)
