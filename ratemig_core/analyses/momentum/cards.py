"""The top of the Momentum page: the watch list, and what a downgrade does to a PD."""

import pandas as pd
import streamlit as st

from ratemig_core.analyses.momentum import charts
from ratemig_core.analyses.momentum import fits as momentum_fits
from ratemig_core.analyses.momentum import results as momentum
from ratemig_core.analyses.momentum.settings import MomentumSettings
from ratemig_core.dashboard import show
from ratemig_core.dashboard.controls import Controls
from ratemig_core.study.study import Study
from ratemig_core.study.view import View

_FIRST_COLUMNS = ("grade", "exposure", "pd", "stable_pd", "on_watch")


def watch_list(study: Study) -> None:
    """A table, or for a room a chart of its first names."""
    listed = momentum.watch_list(momentum_fits.model_of(study))
    about = (
        f"{len(listed):,} obligors are in a run of downgrades on {study.window[1]}, listed by what momentum adds "
        f"to their one-year PD. The {listed['on_watch'].sum():,} with a multiplier of 1.25 or more are on watch."
    )
    with show.card("Watch list", about):
        if listed.empty:
            show.note("No obligor is in a run of downgrades at the window's end.")
        elif study.read(View).presenting:
            show.chart(charts.first_on_watch(listed), "Watch list")
        else:
            _table(study, listed)


def _table(study: Study, listed: pd.DataFrame) -> None:
    first = [name for name in _FIRST_COLUMNS if name in listed]
    shown = listed[[*first, *listed.columns.drop(first)]].rename(
        columns=lambda name: name.replace("markov_pd", "pd ignoring momentum").replace("_", " ").replace("pd", "PD")
    )
    shown = shown if len(study.history.segments) > 1 else shown.drop(columns="segment")
    if not listed["pd"].gt(0).any():
        shown = shown.drop(columns=[name for name in shown.columns if "PD" in name or "default" in name])
    formats = {"multiplier": "%.2f×"} | {name: "%,.2f" for name in shown.columns if "exposure" in name}
    pds = [name for name in shown.columns if "PD" in name]
    show.table(shown, "Watch list", percent=pds, digits=2, formats=formats, height=280)


def pd_after_a_downgrade(study: Study) -> None:
    about = (
        f"“{momentum.PLAIN_MARKOV}” is another model, a Markov matrix, which gives all these obligors one risk. It is "
        "not their average: even a stable obligor can lie above it, because it may start a run of downgrades later."
    )
    risk, curves = momentum.risk_curves(study)
    with show.card(f"{risk} after a downgrade", about) as card:
        with card.header_extras, st.container(width=130):
            grades = momentum_fits.fitted(study).excitable_grades
            grade = Controls(MomentumSettings).draw("grade", options=grades, default=momentum.grade_of(study))
        show.chart(charts.pds_since_downgrade(curves, grade, risk), "PD after a downgrade")
