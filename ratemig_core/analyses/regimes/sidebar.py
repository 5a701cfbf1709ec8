"""The sidebar of the Regimes page."""

import contextlib
import math

import pandas as pd
import streamlit as st

from ratemig_core import text
from ratemig_core.analyses.regimes import results as regimes
from ratemig_core.analyses.regimes import settings as regime_phases
from ratemig_core.analyses.regimes.mixture import YEARS
from ratemig_core.analyses.regimes.settings import MEASURES, OPENING_SHARES, SOURCES, RegimesSettings
from ratemig_core.dashboard import scope, session
from ratemig_core.dashboard.controls import Controls
from ratemig_core.dashboard.widgets import pick, section
from ratemig_core.data.clock import Frequency
from ratemig_core.errors import RateMigError
from ratemig_core.models.regimes.fitting import ChainSpan, Estimator

_MONTHS = (2, 3, 6, 9, 12, 15, 18, 24, 30, 36, 48, 60, 72, 96, 120, 180, 240)
_STEPS: dict[Frequency, str] = {"month": "Month", "quarter": "Quarter", "year": "Year"}
_ESTIMATORS: dict[Estimator, str] = {"duration": "Duration", "panel": "Panel likelihood"}
_SPANS: dict[ChainSpan, str] = {"record": "All phases up to the window's end", "window": "The window only"}


def draw() -> None:
    controls, study = Controls(RegimesSettings), session.study()
    # The window comes last on screen, but must be there to change even if the data in it cannot be used.
    above = st.container()
    scope.controls()
    _advanced(controls)
    macro = study.macro_or_none
    with above:
        help = "What tells good times from bad. An indicator is a column of 0 and 1 in a macro file, such as USREC."
        source = controls.choice(
            "source", "Phases from", SOURCES, default=regimes.source_of(session.study()), help=help
        )
        # The page itself says why there are no phases or no fit.
        with contextlib.suppress(RateMigError):
            if macro is not None and source == "threshold":
                _threshold(controls, macro)
            elif macro is not None and source == "indicator" and (columns := regime_phases.indicator_columns(macro)):
                controls.choice("indicator", "Indicator", columns, help="Higher numbers are worse phases.")
            _lengths(controls)


def _threshold(controls: Controls[RegimesSettings], macro: pd.DataFrame) -> None:
    data, settings, columns = session.study().data, controls.settings, regime_phases.threshold_columns(macro)
    if not columns:
        return
    column = regime_phases.threshold_column(macro, settings)
    # Another series has its own natural measure and direction.
    pick(
        "regimes.series",
        "Series",
        columns,
        column,
        lambda name: controls.set(series=name, measure=None, high_is_bad=None),
        help="The macro series that tells the phases apart.",
    )
    sliders = st.container()
    with section("Measure and number of phases"):
        measure = regime_phases.default_measure(macro[column], data)
        controls.choice("measure", "Measure", MEASURES, default=measure, help="What the threshold applies to.")
        help = "On for unemployment, spreads and volatility; off for growth."
        controls.toggle(
            "high_is_bad", "High values are bad", default=regime_phases.rises_in_bad_times(column), help=help
        )
        help = "Each further phase has a threshold and a matrix of its own, and needs more data."
        controls.choice("phase_count", "Phases", list(OPENING_SHARES), style="buttons", help=help)
    cut = regime_phases.cut_of(data, macro, controls.settings)
    digits = max(0, -round(math.log10(cut.limits[2])))
    with sliders:
        for name, key, value in zip(cut.names, cut.keys, cut.thresholds, strict=True):
            label, help = f"{name} {'above' if cut.high_is_bad else 'below'}", f"In units of {cut.values.name}."
            controls.slider(
                "thresholds", label, *cut.limits, entry=key, default=value, format=f"%.{digits}f", help=help
            )


def _lengths(controls: Controls[RegimesSettings]) -> None:
    for phase, years in regimes.result(session.study()).fit.chain.durations.items():
        estimate = f"{years * 12:.0f} months (estimated)" if math.isfinite(years) else "for ever (no end seen)"
        shorter = sum(months < years * 12 for months in _MONTHS)
        options = {
            months: text.span(months / 12) if months else estimate
            for months in (*_MONTHS[:shorter], None, *_MONTHS[shorter:])
        }
        help = "The mean length of this phase in forecasts. The matrices of the phases stay as estimated."
        controls.choice("months", f"{phase} lasts", options, style="slider", entry=str(phase), help=help)
    if any((controls.settings.months or {}).values()):
        st.button("Back to the estimated lengths", on_click=lambda: controls.set(months=None), type="tertiary")
    horizons = {int(years): text.span(years) for years in YEARS}
    controls.choice(
        "horizon", "Horizon", horizons, style="slider", help="Of the headline PD and the forecast matrices."
    )


def _advanced(controls: Controls[RegimesSettings]) -> None:
    with section("Advanced"):
        controls.choice(
            "step", "Phases switch by the", _STEPS, help="The step of the forecast. The paper's is a quarter."
        )
        controls.choice("chain_from", "Lengths of phases from", _SPANS, help="A longer record holds more recessions.")
        help = "The panel likelihood allows for moves that snapshots miss."
        default = regimes.default_estimator(session.study().data)
        controls.choice("estimator", "Estimator", _ESTIMATORS, default=default, help=help)
        help = "Widen intervals for shocks that obligors share within a phase. Off takes obligors as independent."
        controls.toggle("clustered", "Cluster errors by period", help=help)
