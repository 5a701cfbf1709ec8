"""The dashboard. Start it with `ratemig`, or with `streamlit run app.py`."""

import streamlit as st
from starlette.middleware import Middleware

from ratemig_core.dashboard.plot import LIBRARY_ROUTES
from ratemig_core.dashboard.shell.startup import lifespan, starting_up
from ratemig_core.dashboard.shell.visitor import VisitorCookie
from ratemig_core.paths import APP_FOLDER


def main() -> None:
    st.set_page_config(page_title="RateMig", page_icon=str(APP_FOLDER / ".streamlit" / "icon.svg"), layout="wide")
    with starting_up():
        # Imported here, so that the server listens, and the browser loads, while pandas and numba still do.
        from ratemig_core.dashboard.shell.frame import run_page

        run_page()


# With a folder named `pages`, a deep link to a cold server would skip a plain script.
app = st.App(main, lifespan=lifespan, routes=LIBRARY_ROUTES, middleware=[Middleware(VisitorCookie)])
