"""The rest of the Scenarios page's sidebar: the horizon, the portfolio's management, and the two models."""

from contextlib import suppress

import streamlit as st

from ratemig_core.analyses.observable.settings import MODEL_LABELS, ObservableSettings
from ratemig_core.analyses.scenarios import setup as scenario_setup
from ratemig_core.analyses.scenarios.choice import frame_of
from ratemig_core.analyses.scenarios.settings import EconomySettings
from ratemig_core.analyses.scenarios.setup import MAX_STEPS
from ratemig_core.analyses.scenarios.sidebar import controls
from ratemig_core.dashboard import scope, session
from ratemig_core.dashboard.controls import Controls
from ratemig_core.dashboard.widgets import bound, section
from ratemig_core.data.clock import per_year
from ratemig_core.data.scale import Kind
from ratemig_core.economy.economy import MAX_VARIABLES
from ratemig_core.economy.forms import Form
from ratemig_core.economy.regression import Deterministic
from ratemig_core.errors import RateMigError

CASES: dict[Deterministic, str] = {
    "none": "None",
    "restricted-constant": "Constant in the relations",
    "constant": "Constant",
    "restricted-trend": "Constant, and trend in the relations",
    "trend": "Constant and trend",
}
FORM_NAMES: dict[Form, str] = {
    "level": "As it is",
    "log": "Logarithm",
    "growth": "Growth rate, cumulated",
    "log-change": "Change of the logarithm",
}
_LEVELS = {level: f"{100 * level:g}%" for level in (0.9, 0.95, 0.975, 0.99, 0.995, 0.999)}
_MAX_LAGS = 8
_economy = Controls(EconomySettings)


def draw() -> None:
    """The last section is drawn first, since each one's choices depend on those below it."""
    with suppress(RateMigError):
        scope.controls()
    drawers = {
        "Horizon and confidence": _horizon,
        "Portfolio management": _management,
        "Economy (VECM)": _vecm,
        "Migration model": _migration,
    }
    for place, (title, drawer) in reversed([(st.container(), entry) for entry in drawers.items()]):
        with place, section(title), suppress(RateMigError):
            drawer()


def _horizon() -> None:
    frame = frame_of(session.study())
    unit, steps = frame.model.frequency, frame.plan.steps
    help = "How far the economy is projected. Lifetime losses revert to the through-the-cycle matrix after it."
    controls.slider("steps", f"Horizon ({unit}s)", per_year(unit), MAX_STEPS[unit], 1, default=steps, help=help)
    help = "Headline figures, distributions, the stressed matrix and the reverse stress test refer to this period."
    controls.slider("report_step", f"Report after ({unit}s)", 1, steps, 1, default=frame.report_step, help=help)
    controls.choice("level", "Confidence level", _LEVELS, style="slider", help="The level of the VaR and the CTE.")
    help = "Another seed draws other random numbers, which shows how much of a figure is simulation noise."
    controls.slider("seed", "Random seed", 0, 999_999, 1, typed=True, help=help)


def _management() -> None:
    scale = session.study().scale
    help = "Off: the portfolio runs off. On: each leaver is replaced, and maturing lines are renewed."
    controls.toggle("constant_size", "Constant size", help=help)
    help = "The share of the exposure that is lost in a default, for lines that give none."
    controls.slider("lgd", "Loss given default", 0.0, 100.0, 1.0, format="%.0f%%", help=help)
    no_exit = None if scale.mask(Kind.EXIT).any() else "This scale has no cancellation state."
    help = "Multiplies every chance of cancellation. At 0 nobody is cancelled, which shows what cancellations absorb."
    controls.slider("cancellation_scale", "Cancellations", 0.0, 3.0, 0.05, format="×%.2f", help=help, disabled=no_exit)
    help = "Cancellations no longer react to the economy: they keep the rates of the baseline's central path."
    controls.toggle("hold_cancellations", "Hold cancellations at baseline", help=help, disabled=no_exit)
    if scale.mask(Kind.CURABLE_DEFAULT).any():
        help = "Count those newly in protracted default at a period's end among the defaults."
        controls.toggle("count_curable", "Count protracted defaults", help=help)
        help = "The loss on a protracted default, as a share of the loss on a terminal one."
        controls.slider("curable_loss", "Loss on protracted default", 0.0, 100.0, 1.0, format="%.0f%%", help=help)


def _migration() -> None:
    help = "The model of the Macro factors page, where its variables and details are chosen."
    Controls(ObservableSettings).choice("model", "Migration model", MODEL_LABELS, help=help)


def _vecm() -> None:
    study = session.study()
    needed = scenario_setup.drivers(study)
    others = _economy.several(
        "others",
        "Other variables",
        [name for name in study.macro.columns if name not in needed],
        default=scenario_setup.usual_others(study),
        help="They can be shocked too, and reach the ratings through the variables that the migration model uses.",
        max_selections=max(MAX_VARIABLES - len(needed), 1),
    )
    names, fit = (*needed, *others), None
    with suppress(RateMigError):  # The page says why. The controls stay, since they are the way to mend it.
        fit = scenario_setup.economy(session.study()).vecm
    settings = _economy.settings

    def automatic(field: str) -> dict[int | None, str]:
        found = f" ({getattr(fit, field)})" if fit and getattr(settings, field) is None else ""
        return {None: f"Auto{found}"}

    lags = automatic("lags") | {count: str(count) for count in range(1, _MAX_LAGS + 1)}
    help = "The order of the VAR in levels. Auto takes the best Hannan-Quinn criterion."
    _economy.choice("lags", "Lags", lags, style="slider", help=help)
    ranks = automatic("rank") | {count: str(count) for count in range(len(names) + 1)}
    help = "Auto takes the trace test at 5%. With 0 the model is a VAR in differences, and with all a VAR in levels."
    _economy.choice("rank", "Long-run relations (rank)", ranks, style="slider", help=help)
    _economy.choice("deterministic", "Deterministic terms", CASES, help="The paper has a trend in the relations.")
    with suppress(RateMigError):
        _window()
    for name in names:
        options: dict[Form | None, str] = {None: "Auto"}
        help = "How the variable enters the VECM. The Economy tab shows what Auto chose."
        _economy.choice("forms", f"Form of {name}", options | FORM_NAMES, entry=name, help=help)


def _window() -> None:
    complete = scenario_setup.complete_periods(session.study())
    labels, settings = list(complete.astype(str)), _economy.settings
    origin = settings.origin if settings.origin in labels else labels[-1]
    known = labels[: labels.index(origin or labels[-1]) + 1]

    def store(window: tuple[str, str]) -> None:
        _economy.set(start=window[0], end=None if window[1] == known[-1] else window[1])

    usual = scenario_setup.unbroken_start(complete[: len(known)])
    window = (
        settings.start if settings.start in known[:-1] else usual,
        settings.end if settings.end in known else origin,
    )
    if len(known) > 1:
        help = "The periods that the economy is fitted on. It may be longer than the rating history."
        arguments = {"options": known, "value": window}
        bound(
            st.select_slider,
            "economy.window",
            "Estimation window",
            window,
            store,
            help=help,
            domain=known,
            arguments=arguments,
        )
    help = "The last period of history. The portfolio is projected from here, whatever its own date."
    _economy.choice("origin", "Project from", labels[::-1], default=labels[-1], help=help)
    inputs = scenario_setup.economy_inputs(session.study())
    help = "These periods get a dummy, so that they move neither the coefficients nor σ. At first, the pandemic's."
    _economy.several("outliers", "Outliers", list(inputs.levels.index.astype(str)), default=inputs.outliers, help=help)
