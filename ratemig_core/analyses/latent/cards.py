"""The chart at the top of the Credit cycle page."""

from collections.abc import Mapping

import streamlit as st

from ratemig_core.analyses.latent import results as latent
from ratemig_core.analyses.latent.charts import cycle_chart
from ratemig_core.analyses.latent.fits import Fit
from ratemig_core.analyses.latent.settings import LatentSettings
from ratemig_core.dashboard import session, show
from ratemig_core.dashboard.controls import Controls


def cycle(fits: Mapping[str, Fit]) -> None:
    """The first fit's cycle, beside the others'."""
    lead, controls = next(iter(fits.values())), Controls(LatentSettings)
    about = (
        "The thick line uses all the data, and its band holds 95%. The dotted line uses only the data up to each date."
    )
    if session.study().sample == "corporate":
        about += " The sample's true cycle includes the economy's effect, unless macro factors are in the model."
    with show.card("The credit cycle", about) as card:
        if len(lead.persistence) > 1:
            with card.header_extras, st.container(width=300):
                controls.draw("block", options=list(lead.persistence.index), default=latent.main_cycle(lead))
        show.chart(cycle_chart(session.study(), fits), "The credit cycle")
        show.caption(latent.persistence_sentence(lead, controls.settings.block))
