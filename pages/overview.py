"""The study's story in one screen, and a way into the six views of the papers."""

import streamlit as st

from ratemig_core.analyses.overview import cards
from ratemig_core.analyses.overview.results import answer, first_answer
from ratemig_core.dashboard import scope, session
from ratemig_core.dashboard.shell import presenting

with st.sidebar:
    scope.controls()
    st.caption("Guided demos")
    presenting.demo_buttons()
study = session.study()

# The ratings alone give the first chart, so that it waits for no model. The others follow, the quickest first.
board = cards.Board(study, first_answer(study))
for topic in ("loss", "stress", "names", "cycle", "change"):
    board.add(answer(topic, study))
