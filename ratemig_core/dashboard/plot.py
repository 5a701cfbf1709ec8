"""Charts that update in place. `st.plotly_chart` builds a changed chart anew, which flickers and is slow."""

from importlib.metadata import version
from importlib.resources import files
from typing import Any

import streamlit as st
from starlette.requests import Request
from starlette.responses import FileResponse
from starlette.routing import Route

from ratemig_core.charts.base import Chart, chart_json

_ADDRESS = f"ratemig/plotly-{version('plotly')}.js"
_SCRIPT = files(__package__).joinpath("plot.js").read_text("utf-8").replace("PLOTLY_ADDRESS", repr(_ADDRESS))


def _library(request: Request) -> FileResponse:
    path = str(files("plotly").joinpath("package_data", "plotly.min.js"))
    return FileResponse(path, headers={"cache-control": "max-age=31536000, immutable"})


LIBRARY_ROUTE = Route(f"/{_ADDRESS}", _library)


def plot(specification: Chart, name: str, key: str, selectable: bool = False) -> dict[str, Any] | None:
    """Draw the chart. If it is `selectable`, return the x and y of the point that was last clicked."""
    component = st.components.v2.component("ratemig_plot", js=_SCRIPT, isolate_styles=False)
    data = {"specification": chart_json(specification), "name": name, "selectable": selectable}
    data["height"] = specification["layout"]["height"]
    state = component(key=key, data=data, on_point_change=lambda: None)
    point: dict[str, Any] | None = state.get("point")
    return point
