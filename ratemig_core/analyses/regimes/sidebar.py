"""The sidebar of the Regimes page."""

import contextlib
import math

import pandas as pd
import streamlit as st

from ratemig_core import text
from ratemig_core.analyses.regimes import results as regimes
from ratemig_core.analyses.regimes import settings as regime_phases
from ratemig_core.analyses.regimes.settings import RegimesSettings
from ratemig_core.dashboard import scope, session
from ratemig_core.dashboard.controls import Controls
from ratemig_core.dashboard.widgets import section
from ratemig_core.errors import RateMigError
from ratemig_core.study.settings import Control

_MONTHS = (2, 3, 6, 9, 12, 15, 18, 24, 30, 36, 48, 60, 72, 96, 120, 180, 240)


def draw() -> None:
    controls, study = Controls(RegimesSettings), session.study()
    # The window comes last on screen, but must be there to change even if the data in it cannot be used.
    above = st.container()
    scope.controls()
    _advanced(controls)
    macro = study.macro_or_none
    with above:
        source = controls.draw("source", default=regimes.source_of(session.study()))
        # The page itself says why there are no phases or no fit.
        with contextlib.suppress(RateMigError):
            if macro is not None and source == "threshold":
                _threshold(controls, macro)
            elif macro is not None and source == "indicator" and (columns := regime_phases.indicator_columns(macro)):
                controls.draw("indicator", options=columns)
            _lengths(controls)


def _threshold(controls: Controls[RegimesSettings], macro: pd.DataFrame) -> None:
    data, settings, columns = session.study().data, controls.settings, regime_phases.threshold_columns(macro)
    if not columns:
        return
    column = regime_phases.threshold_column(macro, settings)
    # Another series has its own natural measure and direction.
    controls.draw(
        "series",
        options=columns,
        default=column,
        store=lambda name: controls.set(series=name, measure=None, high_is_bad=None),
    )
    sliders = st.container()
    with section("Measure and number of phases"):
        controls.draw("measure", default=regime_phases.default_measure(macro[column], data))
        controls.draw("high_is_bad", default=regime_phases.rises_in_bad_times(column))
        controls.draw("phase_count")
    cut = regime_phases.cut_of(data, macro, controls.settings)
    low, high, step = cut.limits
    scale = Control(offered=(low, high), step=step, format=f"%.{max(0, -round(math.log10(step)))}f")
    with sliders:
        for name, key, value in zip(cut.names, cut.keys, cut.thresholds, strict=True):
            label, help = f"{name} {'above' if cut.high_is_bad else 'below'}", f"In units of {cut.values.name}."
            controls.draw("thresholds", label, entry=key, default=value, help=help, units=cut.recipe, **scale)


def _lengths(controls: Controls[RegimesSettings]) -> None:
    for phase, years in regimes.result(session.study()).fit.chain.durations.items():
        estimate = f"{years * 12:.0f} months (estimated)" if math.isfinite(years) else "for ever (no end seen)"
        shorter = sum(months < years * 12 for months in _MONTHS)
        options = {
            months: text.span(months / 12) if months else estimate
            for months in (*_MONTHS[:shorter], None, *_MONTHS[shorter:])
        }
        controls.draw("months", f"{phase} lasts", options=options, entry=str(phase))
    if any((controls.settings.months or {}).values()):
        st.button("Back to the estimated lengths", on_click=lambda: controls.set(months=None), type="tertiary")
    controls.draw("horizon")


def _advanced(controls: Controls[RegimesSettings]) -> None:
    with section("Advanced"):
        controls.draw("step")
        controls.draw("chain_from")
        controls.draw("estimator", default=regimes.default_estimator(session.study().data))
        controls.draw("clustered")
