"""The sidebar of the Combined page."""

import streamlit as st

from ratemig_core.analyses.combined import fits
from ratemig_core.analyses.combined.settings import CombinedSettings
from ratemig_core.dashboard import scope, session
from ratemig_core.dashboard.controls import Controls
from ratemig_core.dashboard.sources import reading
from ratemig_core.dashboard.widgets import section
from ratemig_core.data.counts import Counts
from ratemig_core.data.scale import Kind
from ratemig_core.models.combined.drivers import MAX_DRIVERS
from ratemig_core.study.files import File


def draw() -> None:
    controls = Controls(CombinedSettings)
    scope.controls()
    study = session.study()
    if fits.with_built_in(study) is not study:
        help = "Adds what is missing of the US economy, S&P's default rates since 1981 and its long-run PDs."
        st.button("Use the built-in data", on_click=session.update, args=(fits.with_built_in,), help=help)
    if controls.draw("reference") == "file":
        help = "Default, insolvency or delinquency rates by year, quarter or month, with any numbers of defaults."
        _own_file(fits.REFERENCE_FILE, "Reference file", help)
    no_default = None if study.scale.mask(Kind.DEFAULT).any() else "The scale has no default state."
    source = controls.draw("master_scale", disabled=no_default)
    if source == "file":
        help = "CSV or a workbook: a header, the grades in the first column, and a column such as 'PD %'."
        _own_file(fits.MASTER_SCALE_FILE, "Master scale file", help)
    elif source == "typed":
        for grade in study.scale.grades:
            controls.draw("typed_percent", f"{grade}: {{}}", entry=grade, default=0.0)
    if (macro := study.macro_or_none) is not None:
        usual, arguments = fits.usual_driver_names(macro), {"max_selections": MAX_DRIVERS, "placeholder": "None"}
        controls.draw("drivers", options=fits.offered_drivers(macro), default=usual, arguments=arguments)
    with section("Advanced"):
        controls.draw("prior_weight")
        controls.draw("floor", disabled=no_default)
        counts = isinstance(study.data, Counts)
        controls.draw("momentum", disabled="Counts hold no obligor's own moves." if counts else None)
        controls.draw("by_segment", disabled="There is one segment." if len(study.data.segments) < 2 else None)
        controls.draw(
            "free_loading", disabled="There is no reference." if controls.settings.reference == "none" else None
        )
        controls.draw("level")


def _own_file(role: str, label: str, help: str) -> None:
    def store(file: File) -> None:
        fits.read_file(role, file)
        session.update(lambda study: study.with_file(role, file))

    reading.upload(role, label, store, help=help)
    if file := session.study().files.get(role):
        reading.section(role, file, lambda: fits.read_file(role, file)[1], store)
