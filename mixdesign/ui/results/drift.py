"""Charts of the control's repeated runs, on the Fit tab."""

import streamlit as st

from mixdesign.analysis.fitting.analysis import Analysis
from mixdesign.analysis.fitting.drift import repeats_of
from mixdesign.problem import phrases
from mixdesign.ui.shared import widgets
from mixdesign.views.analysis_tables import titled
from mixdesign.views.plots.drift import drift_figure

WIDTH = 280
READING = "Each chart spans the readings of all runs. If the control wanders over much of it, days differ as blends do."


def show(analysis: Analysis) -> None:
    by_response = [repeats for repeats in map(repeats_of, analysis.fits.values()) if repeats]
    if not by_response:
        st.markdown("Measure the control twice or more, to see its scatter and any drift.")
        return
    with st.container(horizontal=True):
        for at, repeats in enumerate(by_response):
            with st.container(width=WIDTH, gap="xxsmall"):
                scatter = phrases.number(repeats.scatter, 2)
                st.markdown(f"**{widgets.plain(titled(repeats.fit.response))}**")
                st.caption(f"Standard deviation {scatter}, from {len(repeats.runs)} runs")
                widgets.show_figure(drift_figure(repeats), f"drift-{at}")
    st.caption(READING)
