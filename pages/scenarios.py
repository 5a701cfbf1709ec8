"""From a macro what-if to PDs, defaults and losses."""

from contextlib import suppress

import streamlit as st

from ratemig_core.analyses.scenarios import cards, economy_tabs, editor_tabs, tabs
from ratemig_core.analyses.scenarios import setup_sidebar as setup_controls
from ratemig_core.analyses.scenarios import sidebar as scenario_controls
from ratemig_core.analyses.scenarios.results import headline_of
from ratemig_core.dashboard import session, show
from ratemig_core.dashboard.sources import macro as macro_source
from ratemig_core.errors import RateMigError

cards.offer_published()
if not macro_source.required():
    st.stop()

with st.sidebar:
    leading, pins = st.container(), st.container()
    setup_controls.draw()
    with leading, suppress(RateMigError):  # The page gives the reason, and the other controls can mend it.
        scenario_controls.draw()

study = session.study()
found = cards.result_or_stop(study)
with pins:
    scenario_controls.pins(found.choice.current)

show.headline(headline_of(study, found))

if found.has_defaults:
    left, right = st.columns([7, 13])
    with left:
        cards.distribution(found)
    with right:
        cards.paths(study, found)
else:
    cards.paths(study, found)

show.tabs(
    "scenarios",
    {
        **({"Compare": lambda: tabs.comparison(found)} if found.has_defaults else {}),
        "PDs and matrices": lambda: tabs.migration(found),
        "Portfolio": lambda: editor_tabs.portfolio(found.choice.setup),
        "Economy": lambda: economy_tabs.draw(lambda: tabs.macro_paths(found)),
        "Checks and method": lambda: tabs.checks_and_method(study, found),
    },
)
