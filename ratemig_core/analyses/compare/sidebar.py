"""The Compare page's sidebar."""

from functools import partial

from ratemig_core.analyses.compare import results as compare
from ratemig_core.analyses.compare.runs import entries
from ratemig_core.analyses.compare.settings import CompareSettings
from ratemig_core.dashboard import neighbours, scope, session, show
from ratemig_core.dashboard.controls import Controls
from ratemig_core.dashboard.widgets import section
from ratemig_core.data.counts import Counts
from ratemig_core.validation.origins import horizons_of, possible_origins, usual_horizon, usual_origins

_ORIGINS_AHEAD = 6


def draw() -> None:
    scope.controls()
    controls, data = Controls(CompareSettings), session.study().data
    fixed = "Counts follow each cohort for one period only." if isinstance(data, Counts) else None
    years = controls.draw("horizon", options=horizons_of(data), default=usual_horizon(data), disabled=fixed)
    most = len(possible_origins(data, years))
    origins = controls.draw("origins", offered=(1, most), default=usual_origins(years))
    # Each further origin refits every model, and those fits serve all larger values too.
    for more in range(origins + 2, min(origins + _ORIGINS_AHEAD, most) + 1):
        neighbours.afterwards(partial(compare.result, session.study().with_settings(CompareSettings, origins=more)))
    unused = None if compare.uses_macro(session.study()) else "No model here has macro factors to work with."
    controls.draw("macro", disabled=unused)
    controls.draw("models", options=[entry.name for entry in entries()[1:]], arguments={"placeholder": "All models"})
    with section("Advanced"):
        controls.draw("draw_parameters")
        controls.draw("seed")
    show.caption("Each model runs with the settings on its own page.")
