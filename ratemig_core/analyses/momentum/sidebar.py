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
    controls.choice(
        "first_grade",
        "First grade of momentum",
        scale.grades[:-1] or scale.grades,
        style="slider",
        default=usual_first_grade(scale),
        help="Downgrades out of this grade or worse raise the risk of the next.",
    )
    controls.toggle(
        "net_of_cycle",
        "Net of the credit cycle",
        help="In a recession everyone is downgraded more, which looks like momentum. This takes that part out.",
    )
    levels = {level: f"{level:.0%}" for level in (0.8, 0.9, 0.95, 0.99)}
    controls.choice("level", "Confidence level", levels, style="slider", help="Of all regions and intervals.")
    try:
        fit = momentum_fits.fitted(session.study())
    except RateMigError:  # The page says why; the controls that can mend it stay.
        fit = None
    idle = "There is no fit." if fit is None else "Snapshots have no bootstrap." if fit.sample.snapshot_days else None
    help = "Simulated panels, for the bootstrap and for the test."
    controls.slider("replications", "Replications", 100, 5000, 100, help=help, disabled=idle)
    if fit is not None:
        _what_if(controls, fit.alpha, math.exp(fit.point.log_tau))
    with section("Advanced"):
        controls.slider("months", "Months since the downgrade", 1, 36, 1, help="For the middle PD curve and matrix.")
        pick(
            "momentum.default",
            "After a default",
            {"reborn": "A new life may start", "absorbing": "Later ratings are set aside"},
            session.study().rules.default,
            lambda rule: session.update(lambda study: study.with_rules(default=rule)),
            help="Default as reborn or absorbing. It is a counting rule, so every page follows it.",
        )
        controls.slider("seed", "Seed", 0, 999_999, 1, help="The same seed draws the same.", typed=True, disabled=idle)


def _what_if(controls: Controls[MomentumSettings], alpha: float, tau: float) -> None:
    shared = "The baseline is refitted, so that the model still expects the downgrades observed."
    chosen = controls.slider(
        "alpha",
        "What if α were",
        0.0,
        float(max(10, math.ceil(alpha / 5) * 10)),
        0.1,
        default=round(alpha, 2),
        help=f"The extra risk after a downgrade, in multiples of the baseline. {shared}",
    )
    controls.slider(
        "tau",
        "What if τ were (years)",
        0.05,
        float(min(max(5, math.ceil(tau / 2.5) * 5), 50)),
        0.05,
        default=round(tau, 2),
        help=f"The time in which the extra risk falls to 37%. {shared}",
        disabled=None if chosen else "With α at zero there is nothing to decay.",
    )
    if controls.settings.alpha is not None or controls.settings.tau is not None:
        st.button("Back to the estimates", on_click=lambda: controls.set(alpha=None, tau=None), type="tertiary")
