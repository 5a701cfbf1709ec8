"""From a macro what-if to PDs, defaults and losses."""

from contextlib import suppress

import streamlit as st

from ratemig_core.analyses.scenarios import cards, economy_tabs, tabs
from ratemig_core.analyses.scenarios import editor_tabs as editors
from ratemig_core.analyses.scenarios import setup_sidebar as setup_controls
from ratemig_core.analyses.scenarios import sidebar as scenario_controls
from ratemig_core.analyses.scenarios.results import headline_of
from ratemig_core.dashboard import session, show
from ratemig_core.dashboard.sources import macro as macro_source
from ratemig_core.errors import RateMigError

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
    left, right = st.columns([13, 7])
    with left:
        cards.paths(study, found)
    with right:
        cards.distribution(found)
    cards.full_run(found)
else:
    cards.paths(study, found)

with_defaults = {"Compare": lambda: tabs.comparison(found), "By horizon": lambda: tabs.through_time(found)}
show.tabs(
    "scenarios",
    {
        **(with_defaults if found.has_defaults else {}),
        "Macro paths": lambda: tabs.macro_paths(found),
        "PDs and grade mix": lambda: tabs.pds(found),
        "Matrices": lambda: tabs.matrices(found),
        **({"Lifetime PDs and loss": lambda: tabs.expected_loss(found)} if found.has_defaults else {}),
        "Portfolio": lambda: editors.portfolio(found.choice.setup),
        "Economy": economy_tabs.draw,
        "Method": lambda: tabs.method(found),
    },
)
