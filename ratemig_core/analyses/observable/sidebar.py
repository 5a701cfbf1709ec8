"""The sidebar of the Macro factors page."""

import streamlit as st

from ratemig_core.analyses.observable.fits import COMPONENTS_OF_EVERY_SERIES, columns_for, counts_for, default_frequency
from ratemig_core.analyses.observable.settings import ObservableSettings
from ratemig_core.dashboard import scope, session
from ratemig_core.dashboard.controls import Controls
from ratemig_core.dashboard.widgets import section
from ratemig_core.data.clock import per_year, to_date
from ratemig_core.data.counts import Counts
from ratemig_core.read.macro.periods import frequency_of

_MAX_COMPONENTS = 10


def draw() -> None:
    controls = Controls(ObservableSettings)
    # The window comes first in the code, since it decides which series are suggested.
    variables, window = st.container(), st.container()
    with window:
        scope.controls()
    study, settings = session.study(), controls.settings
    macro, counts = study.macro, counts_for(study.data, settings)
    with variables:
        usual = columns_for(counts, macro, ObservableSettings())
        unused = "Every series is in use; see Advanced." if settings.every_series else None
        columns = controls.draw("variables", options=list(macro.columns), default=usual, disabled=unused)
    unit = frequency_of(macro.index)
    year = per_year(unit)
    controls.draw("span", f"{{}} ({unit}s)", offered=(1, 3 * year), default=year)
    controls.draw("lag", f"{{}} ({unit}s)", offered=(0, 2 * year))
    with section("Advanced"):
        controls.draw("model")
        most = min(len(columns_for(counts, macro, controls.settings)), _MAX_COMPONENTS)
        offered, usual_count = (int(settings.every_series), most), COMPONENTS_OF_EVERY_SERIES * settings.every_series
        controls.draw("components", offered=offered, default=usual_count)
        controls.draw("shrinkage")
        if not controls.draw("every_series"):
            for column in columns:
                controls.draw("forms", f"Form of {column}", entry=column)
        _counting(controls)
        _model(controls, counts)


def _counting(controls: Controls[ObservableSettings]) -> None:
    data, model = session.study().data, controls.settings.model
    usual, fixed = default_frequency(data), "Counts keep their own periods." if isinstance(data, Counts) else None
    periods = [usual] if fixed else ["month", "quarter", "year"]
    frequency = controls.draw("frequency", options=periods, default=usual, disabled=fixed)
    unused = "The intensity model counts every move itself." if model == "intensity" else None
    monthly = "The periods are months already." if frequency == "month" else None
    controls.draw("products", disabled=fixed or unused or monthly)
    controls.draw("clustered")


def _model(controls: Controls[ObservableSettings], counts: Counts) -> None:
    model = controls.settings.model
    if model != "z-factor":
        controls.draw("min_moves")
    if model == "intensity":
        controls.draw("slopes")
    if model == "cumulative-link":
        controls.draw("link")
        controls.draw("parallel")
        controls.draw("segment_effects", disabled="The data has one segment." if len(counts.segments) == 1 else None)
        dates = map(to_date, counts.edges[1:][counts.whole][:-1])
        controls.draw("level_shift", options={date.isoformat(): f"{date.day} {date:%b %Y}" for date in dates})
        controls.draw("constant_below")
