"""The top of the Combined page: what is in use, the cycle, and the fan ahead."""

import streamlit as st

from ratemig_core.analyses.combined import charts, fits, results
from ratemig_core.analyses.combined.settings import CombinedSettings
from ratemig_core.dashboard import session, show
from ratemig_core.study.study import Study


def sources(study: Study) -> None:
    """Name the economy, the reference and the master scale, and offer the built-in ones where there is none."""
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        show.caption(fits.sources(study))
        if fits.with_built_in(study) is not study:
            st.button(
                "Use the built-in data",
                on_click=lambda: session.update(fits.with_built_in),
                help="Adds what is missing of the US economy, S&P's default rates since 1981 and its long-run PDs.",
                type="primary",
            )


def cycle(study: Study) -> None:
    about = (
        "Each bar is what one driver adds to the cycle, or what none explains, and the line is their sum. The dotted "
        "end is the forecast. Recessions are shaded."
    )
    level, ahead = study.read(CombinedSettings).level, results.years_ahead(study)
    with show.card("What drives the credit cycle", about):
        show.chart(charts.cycle_chart(fits.fitted(study), ahead, level, study.recessions), "The cycle and its parts")


def fan(study: Study) -> None:
    about = (
        "For today's obligors, with the economy moving as it has in the past. The ranges include unknown parameters "
        "and chance, and the darker one holds half of the outcomes. The Scenarios page imposes a path."
    )
    ahead = results.years_ahead(study)
    with show.card(f"{ahead.risk}s ahead", about):
        show.chart(charts.fan_chart(ahead, study.read(CombinedSettings).level), "The fan ahead")
