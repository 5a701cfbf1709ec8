"""The sidebar of the Credit cycle page."""

import numpy as np
import pandas as pd
import streamlit as st

from ratemig_core.analyses.latent.fits import default_window
from ratemig_core.analyses.latent.settings import ESTIMATIONS, LatentSettings
from ratemig_core.dashboard import scope, session
from ratemig_core.dashboard.controls import Controls
from ratemig_core.dashboard.widgets import pick, section
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.errors import InputError
from ratemig_core.models.latent.gaussian.windows import period_months
from ratemig_core.models.latent.panel import finest_step
from ratemig_core.models.latent.specification import PRESETS, STEPS, Specification
from ratemig_core.models.latent.table import description
from ratemig_core.study.cache import cached

_NEEDS_DATES = "This needs the dates of moves, and the data holds only counts by period."


def draw() -> None:
    controls = Controls(LatentSettings)
    scope.controls()
    data = session.study().data
    settings = controls.settings
    fixed = settings.method == "intensity" and (settings.dynamics == "random-walk" or settings.loadings == "none")
    controls.draw("persistence", disabled="This model has no mean-reverting cycle." if fixed else None)
    with section("Economy and segments"):
        _observed(controls, data)
    with section("Advanced"):
        _method(controls, data)
        st.markdown("**Parts of the intensity model**")
        _parts(controls, data)
        st.markdown("**Kalman approximations**")
        _approximations(controls, data)


def _method(controls: Controls[LatentSettings], data: History | Counts) -> None:
    dated = isinstance(data, History)
    controls.draw("method")
    models: dict[str | None, str] = {
        name: f"{name}: {description(name)}" for name, parts in PRESETS.items() if dated or not parts["spline"]
    }
    settings = controls.settings
    if settings.preset not in models:
        models[None] = "Your own, from the parts below"
    pick(
        "latent.preset",
        "Intensity model",
        models,
        settings.preset if settings.preset in models else None,
        lambda name: controls.set(**PRESETS.get(name or "", {})),
        help="The models A to I of Koopman, Lucas and Monteiro. Their parts can be set one by one below.",
    )
    controls.draw("winsorise", disabled=_why_no_winsorising(data, settings))


def _why_no_winsorising(data: History | Counts, settings: LatentSettings) -> str | None:
    if not isinstance(data, History):
        return _NEEDS_DATES
    if settings.method != "intensity":
        return "It applies to the intensity model, and the page leads with a Kalman filter."
    return None if _has_clusters(data) else "No day has two moves of one type."


@cached
def _has_clusters(history: History) -> bool:
    spells = history.arrays
    moves = np.column_stack([np.ceil(spells.end), spells.state, spells.to])[spells.to >= 0]
    return bool(pd.DataFrame(moves).duplicated().any())


def _observed(controls: Controls[LatentSettings], data: History | Counts) -> None:
    try:
        columns, missing = [str(name) for name in session.study().macro.columns], None
    except InputError:
        columns, missing = [], "Add macro data on the Data page first."
    controls.draw("variables", options=columns, disabled=missing, arguments={"placeholder": "None"})
    controls.draw("segments", disabled=None if len(data.segments) > 1 else "The data has one segment.")


def _parts(controls: Controls[LatentSettings], data: History | Counts) -> None:
    loadings = controls.draw("loadings")
    no_cycle = "The model has no cycle." if loadings == "none" else None
    cycles = controls.draw("cycles", disabled=no_cycle)
    controls.draw("dynamics", disabled=no_cycle)
    controls.draw("noise")
    spline = controls.draw("spline", disabled=None if isinstance(data, History) else _NEEDS_DATES)
    steps = STEPS[: STEPS.index(finest_step(data)) + 1]
    step = controls.draw("step", options=steps, default=steps[min(2, len(steps) - 1)])
    grades, usual = data.scale.grades, Specification().investment_grades(data.scale)
    unused = None if loadings == "blocks" or cycles == 6 or spline else "Only blocks and splines use it."
    controls.draw("boundary", options=grades, default=grades[usual - 1], disabled=unused)
    controls.draw("min_moves")
    ways = [way for way in ESTIMATIONS if way != "refined" or step not in ("day", "event")]
    controls.draw("estimation", options=ways, disabled=no_cycle)


def _approximations(controls: Controls[LatentSettings], data: History | Counts) -> None:
    lengths = [months for months in (1, 3, 6, 12, 24) if months % period_months(data) == 0]
    window = controls.draw("window", options=lengths, default=default_window(data))
    controls.draw("stride", options=[months for months in reversed(lengths) if months < window], unset="No overlap")
    controls.draw("factors")
