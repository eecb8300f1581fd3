"""The card that shows one design: its picture, its main action and its checks."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import streamlit as st

from mixdesign.design.result import Result
from mixdesign.design.scores import Design
from mixdesign.problem import phrases
from mixdesign.problem.options import model_words
from mixdesign.ui.frame.workspace import Workspace
from mixdesign.ui.shared import design_views, widgets
from mixdesign.ui.shared.design_views import PlotOptions
from mixdesign.views import check_words, judgement
from mixdesign.views.comparison import typical_error
from mixdesign.views.glossary import TERMS
from mixdesign.views.plots.style import design_colour

MARKS = {
    "yes": ":green[:material/check_circle:]",
    "barely": ":orange[:material/error:]",
    "no": ":red[:material/cancel:]",
}
REQUIRE_HELP = "Search again with this as a requirement, and see what it costs."


class Card(NamedTuple):
    label: str
    purpose: str
    result: Result
    action: Callable[[], None]  # draws the main button
    notes: Sequence[str | None] = ()
    require: Callable[[check_words.CheckAnswer], None] | None = (
        None  # searches again with a check that the design fails
    )
    footer: Callable[[], None] = lambda: None


class CardDrawer(NamedTuple):
    """Draws cards, with what all those of one page share."""

    workspace: Workspace
    plot_options: PlotOptions | None  # of the triangles
    report_button: Callable[[str], None]  # takes a key
    is_current: bool
    offers_remedies: bool
    is_alone: bool

    def draw(self, card: Card, position: int, scored: Design) -> None:
        """`scored` is the card's design under the model for which the designs are compared."""
        design = card.result.design
        key = f"card-{position}"
        colour = design_colour(card.label, position)
        figures = st.container(gap="xsmall")
        with figures:
            self._heading(card, colour, key)
        if self.is_alone:
            plot, findings = design_views.panels(2, key)
            figures = findings
        else:
            plot, findings = st.container(), st.container(gap="xsmall")
        with figures:
            _figures(design, scored if scored.estimable else design)
        with plot:
            plot_options = self.plot_options if design_views.has_a_triangle(design) else None
            design_views.picture(design, colour, plot_options, key, is_large=self.is_alone)
        with findings:
            _checks(card, key)
            widgets.captions(card.notes)
            if self.offers_remedies:
                self.workspace.warn(judgement.cautions(card.result), key)
            else:
                widgets.warn(judgement.cautions(card.result))
            card.footer()

    def _heading(self, card: Card, colour: str, key: str) -> None:
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            st.markdown(f"**{widgets.plain(card.label)}**", width="stretch")
            card.action()
            with design_views.downloads(card.result, card.label, key, disabled=not self.is_current):
                self.report_button(key)
                design_views.prints(card.result.design, card.label, colour, self.plot_options, key)
        st.caption(widgets.plain(card.purpose))


def _figures(design: Design, scored: Design) -> None:
    with st.container(horizontal=True, gap="medium"):
        blocks = f", in {phrases.count(design.block_count, 'block')}" if design.problem.blocks else ""
        st.metric(f"Runs{blocks}", design.runs, width="content")
        st.metric("Blends", design.different_blends, width="content")
        error = f"{typical_error(scored)} × scatter" if scored.estimable else "–"
        st.metric(
            f"Prediction error ({model_words(scored.problem.model)})",
            error,
            help=TERMS["prediction error"],
            width="content",
        )


def _checks(card: Card, key: str) -> None:
    with st.container(key=f"checks-{key}", gap=None):
        for number, answer in enumerate(check_words.check_answers(card.result.design)):
            with st.container(horizontal=True, vertical_alignment="center", wrap=False, gap="xsmall"):
                st.markdown(f"{MARKS[answer.grade]} {widgets.plain(answer.brief)}", help=widgets.plain(str(answer)))
                if card.require is None or answer.grade == "yes":
                    continue
                if st.button(":primary[Require it]", f"{key}-ask-{number}", REQUIRE_HELP, type="tertiary"):
                    card.require(answer)
