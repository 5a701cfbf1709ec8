"""Charts that update in place. `st.plotly_chart` builds a changed chart anew, which flickers and is slow."""

from collections.abc import Callable
from importlib.metadata import version
from importlib.resources import files
from typing import Any

import streamlit as st
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from ratemig_core.dashboard.streamlit_internals import CARD, CONTENT, OUTDATED, SCROLLER

_ADDRESS = f"ratemig/plotly-{version('plotly')}.js"
_NAMES = {"PLOTLY_ADDRESS": _ADDRESS, "OUTDATED": OUTDATED, "CARD": CARD, "CONTENT": CONTENT, "SCROLLER": SCROLLER}
_CONSTANTS = "".join(f"const {name} = {value!r};\n" for name, value in _NAMES.items())
_SCRIPT = _CONSTANTS + files(__package__).joinpath("plot.js").read_text("utf-8")


def _library(request: Request) -> Response:
    # In one piece: each chunk of a streamed file would wait its turn behind the models that load at start.
    script = files("plotly").joinpath("package_data", "plotly.min.js").read_bytes()
    return Response(script, media_type="text/javascript", headers={"cache-control": "max-age=31536000, immutable"})


# Streamlit does not put its `server.baseUrlPath` before these.
LIBRARY_ROUTES = [Route(f"{base}/{_ADDRESS}", _library) for base in ("", "/{base:path}")]


def plot(specification: str, height: int, name: str, key: str, selectable: bool = False) -> dict[str, Any] | None:
    """Draw a chart given as JSON. If it is `selectable`, return the x and y of the point that was last clicked."""
    data = {"specification": specification, "height": height, "name": name, "selectable": selectable}
    point: dict[str, Any] | None = _component()(key=key, data=data, on_point_change=lambda: None).get("point")
    return point


def load_library() -> None:
    """Have the browser load plotly.js now, which takes it a second or more."""
    _component()(key="plotly")


def _component() -> Callable[..., Any]:
    return st.components.v2.component("ratemig_plot", js=_SCRIPT, isolate_styles=False)
