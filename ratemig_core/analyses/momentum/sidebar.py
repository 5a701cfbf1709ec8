"""The sidebar of the Momentum page."""

import math

import streamlit as st

from ratemig_core.analyses.momentum import fits as momentum_fits
from ratemig_core.analyses.momentum.settings import MomentumSettings
from ratemig_core.dashboard import scope, session
from ratemig_core.dashboard.controls import Controls
from ratemig_core.dashboard.widgets import pick, section
from ratemig_core.errors import RateMigError
from ratemig_core.models.momentum.runs import usual_first_grade


def draw() -> None:
    controls = Controls(MomentumSettings)
    scope.controls()
    scale = session.study().history.scale
    controls.draw("first_grade", options=scale.grades[:-1] or scale.grades, default=usual_first_grade(scale))
    controls.draw("net_of_cycle")
    try:
        fit = momentum_fits.fitted(session.study())
    except RateMigError:  # The page says why; the controls that can mend it stay.
        fit = None
    idle = "There is no fit." if fit is None else "Snapshots have no bootstrap." if fit.sample.snapshot_days else None
    if fit is not None:
        _what_if(controls, fit.alpha, math.exp(fit.point.log_tau))
    with section("Advanced"):
        controls.draw("months")
        pick(
            "momentum.default",
            "After a default",
            {"reborn": "A new life may start", "absorbing": "Later ratings are set aside"},
            session.study().rules.default,
            lambda rule: session.update(lambda study: study.with_rules(default=rule)),
            help="Default as reborn or absorbing. It is a counting rule, so every page follows it.",
        )
        controls.draw("level")
        controls.draw("replications", disabled=idle)
        controls.draw("seed", disabled=idle)


def _what_if(controls: Controls[MomentumSettings], alpha: float, tau: float) -> None:
    chosen = controls.draw("alpha", offered=(0, max(10, math.ceil(alpha / 5) * 10)), default=round(alpha, 2))
    idle = None if chosen else "There is no extra risk to fade."
    controls.draw(
        "tau", offered=(0.05, min(max(5, math.ceil(tau / 2.5) * 5), 50)), default=round(tau, 2), disabled=idle
    )
    if controls.settings.alpha is not None or controls.settings.tau is not None:
        st.button("Back to the estimates", on_click=lambda: controls.set(alpha=None, tau=None), type="tertiary")
