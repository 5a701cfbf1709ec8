"""The top of the Regimes page: where the phases come from, and what they do to PDs."""

from functools import partial

import streamlit as st

from ratemig_core.analyses.regimes import charts
from ratemig_core.analyses.regimes import results as regimes
from ratemig_core.analyses.regimes.mixture import Regimes
from ratemig_core.analyses.regimes.settings import RegimesSettings
from ratemig_core.charts.pds import pd_and_mobility
from ratemig_core.dashboard import scope, show
from ratemig_core.dashboard.controls import Controls
from ratemig_core.dashboard.sources import macro as macro_source
from ratemig_core.errors import EstimationError, InputError
from ratemig_core.study.study import Study


def result_or_stop(study: Study) -> Regimes:
    """Show the headline and return the fit. Without one, say why, offer the way out, and end the page."""
    try:
        cut = regimes.phasing(study)[1]
    except InputError as problem:
        show.note(str(problem))
        macro_source.uploader()
        st.stop()
    lacking = [caution for caution in regimes.phase_cautions(study) if caution.serious]
    try:
        show.headline(regimes.headline(study))
        _offer_a_threshold(bool(lacking) and not cut)
        return regimes.result(study)
    except EstimationError as problem:
        show.refusal(*lacking, f"{problem} Or move the threshold." if cut else str(problem))
        _offer_a_threshold(bool(lacking) and not cut)
        phases(study)
        st.stop()


def phases(study: Study) -> None:
    series, cut = regimes.phasing(study)
    with show.card(f"Phases, by {cut.column}" if cut else "Phases"), show.problems():
        show.chart(charts.timeline(study, series, cut), "Phases through time")


def pd_by_phase(study: Study, found: Regimes) -> str | None:
    """Returns the grade that the user follows."""
    if not found.has_default:
        with show.card("Mobility by starting phase", "There is no default to draw a PD curve from."):
            show.chart(charts.mobility_by_horizon(found), "Mobility by starting phase")
        return None
    with show.card("PD by starting phase", "Solid lines let phases switch, and have 95% bands.") as card:
        with card.header_extras:
            grade = scope.grade_choice(study)
        kind = study.read(RegimesSettings).pd_kind
        show.chart(charts.pd_by_horizon(found, grade, kind), "PD by phase and horizon")
    return grade


def through_time(study: Study, found: Regimes, grade: str | None) -> None:
    with show.card("PD and mobility through time"), show.problems():
        data = study.rolling()
        model, limits = regimes.fitted_series(found.fit, data, grade, found.clustered)
        chart = pd_and_mobility(data, {"Regimes": model}, grade, study.recessions, {"Regimes": limits})
        show.chart(chart, "PD and mobility")


def _offer_a_threshold(is_needed: bool) -> None:
    if is_needed and macro_source.required():
        use = partial(Controls(RegimesSettings).set, source="threshold")
        st.button("Use a threshold instead", type="primary", on_click=use)
