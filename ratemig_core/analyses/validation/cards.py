"""The top of the Validation page: PDs against defaults, the CAP curve, and the traffic lights."""

from collections.abc import Iterator

import numpy as np
import streamlit as st

from ratemig_core.analyses.validation import charts, pds, results
from ratemig_core.analyses.validation.periods import periods_of
from ratemig_core.dashboard import show
from ratemig_core.study.study import Study
from ratemig_core.validation.rating_system.result import RatingValidation


def headline(study: Study) -> RatingValidation:
    years = len(periods_of(study)[0]) - 1
    show.progressively(_years_done(study), "Refitting the model for each year", lambda count: count / years)
    show.headline(results.headline(study))
    return results.result(study)


def _years_done(study: Study) -> Iterator[int]:
    yield 0
    yield from (count for count, _ in enumerate(pds.model_steps(study), 1))


def main_charts(found: RatingValidation) -> None:
    left, right = st.columns([12, 8])
    with left:
        if charts.has_pds(found):
            about = "A mark is the default rate that came, with its interval and its light. Zero is on the floor."
            with show.card("Assigned PDs against defaults", about):
                show.chart(charts.calibration_chart(found), "PDs and default rates by grade")
        else:
            with show.card("Mix of grades"):
                show.chart(charts.mix_chart(found), "Mix of grades in the period")
    about = "The CAP curve. The closer it runs to the perfect line, the better the grades rank."
    with right, show.card("Do the worst grades catch the defaults?", about):
        if np.isnan(found.auc):
            show.note("The curve needs some obligors that defaulted in the period, and some that did not.")
        else:
            show.chart(charts.cap_chart(found), "CAP curve")


def traffic_lights(study: Study, found: RatingValidation) -> None:
    about = (
        "Point at a light for its reason. “By grade” is the worst calibration among the grades that can be tested. The "
        "Tests tab lists the thresholds, and the sidebar changes them."
    )
    with show.card("Traffic lights by year and segment", about):
        show.chart(charts.lights_chart(found), "Traffic lights")
        show.caption(results.sources(study))
