"""The Compare page's sidebar."""

from ratemig_core import text
from ratemig_core.analyses.compare import results as compare
from ratemig_core.analyses.compare.runs import entries
from ratemig_core.analyses.compare.settings import MAX_ORIGINS, CompareSettings, MacroUse
from ratemig_core.dashboard import scope, session, show
from ratemig_core.dashboard.controls import Controls
from ratemig_core.dashboard.widgets import section
from ratemig_core.data.counts import Counts
from ratemig_core.validation.origins import horizons_of, possible_origins, usual_horizon, usual_origins

_MACRO_USES: dict[MacroUse, str] = {"forecast": "Forecast", "realised": "As realised"}


def draw() -> None:
    scope.controls()
    controls, data = Controls(CompareSettings), session.study().data
    years = controls.choice(
        "horizon",
        "Horizon",
        {years: text.span(years) for years in horizons_of(data)},
        help="How far ahead each forecast looks. A shorter horizon gives more origins, and so a sharper test.",
        default=usual_horizon(data),
        disabled="Counts follow each cohort for one period only." if isinstance(data, Counts) else None,
    )
    controls.slider(
        "origins",
        "Origins",
        1,
        min(len(possible_origins(data, years)), MAX_ORIGINS),
        1,
        help="The number of dates from which the models forecast: the latest ones, one horizon apart.",
        default=usual_origins(years),
    )
    controls.choice(
        "macro",
        "Macro factors",
        _MACRO_USES,
        help="Forecast them from what was known at each origin, or give the models their true later values. The "
        "second tests the link from the economy to ratings alone, and flatters those models.",
        style="buttons",
        disabled=None if compare.uses_macro(session.study()) else "No model here has macro factors to work with.",
    )
    benchmark, *rivals = (entry.name for entry in entries())
    controls.several(
        "models",
        "Models",
        rivals,
        help=f"The models that race “{benchmark}”. Fewer are quicker, and each one tried makes the test stricter.",
        placeholder="All models",
    )
    with section("Advanced"):
        help = "For the simulated paths of the economy, the phases and the cycle."
        controls.slider("seed", "Seed", 0, 999_999, 1, help=help, typed=True)
    show.caption("Each model runs with the settings on its own page.")
