"""The dashboard. Start it with `ratemig`, or with `streamlit run app.py`."""

import streamlit as st
from starlette.middleware import Middleware

from ratemig_core.dashboard.frame import run_page
from ratemig_core.dashboard.session import VisitorCookie


def main() -> None:
    run_page()


# With a folder named `pages`, a deep link to a cold server would skip a plain script.
app = st.App(main, middleware=[Middleware(VisitorCookie)])
