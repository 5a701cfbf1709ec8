"""The Scenarios page's tab on the economy: the VECM, its tests and its responses."""

from collections.abc import Callable

import streamlit as st

from ratemig_core.analyses.scenarios import charts
from ratemig_core.analyses.scenarios import setup as scenario_setup
from ratemig_core.analyses.scenarios.settings import EconomySettings
from ratemig_core.analyses.scenarios.sidebar import controls
from ratemig_core.dashboard import session, show
from ratemig_core.dashboard.widgets import folded
from ratemig_core.data.clock import per_year
from ratemig_core.economy.diagnostics import unit_roots
from ratemig_core.economy.johansen import johansen, lag_criteria, preferred_lags
from ratemig_core.economy.scenario import PAPER_SIGMAS
from ratemig_core.study.cache import cached

_unit_roots, _lag_criteria, _johansen = cached(unit_roots), cached(lag_criteria), cached(johansen)


def draw(paths: Callable[[], None] | None = None) -> None:
    """`paths` draws the scenarios, if the economy could be fitted. The tests can help to mend one that could not."""
    parts: dict[str, Callable[[], None]] = {"Unit roots": _roots, "Lags and rank": _rank}
    if paths:
        paths()
        parts = {"Model": _model, "Impulse responses": _responses, **parts}
        parts |= {"Coefficients": _coefficients, "Residuals": _residuals}
    folded(parts)


def _model() -> None:
    fit = scenario_setup.economy(session.study())
    vecm, index = fit.vecm, fit.vecm.regression.levels.index
    verdict = "stable" if vecm.largest_root < 1 else "not stable"
    show.text(
        f"A {vecm.kind} with {vecm.lags} lags and rank {vecm.rank}, fitted on {index[0]} to {index[-1]} and projected "
        f"from {fit.origin}. Beside the {len(vecm.names) - vecm.rank} unit roots that the rank implies, its largest "
        f"root is {vecm.largest_root:.3f}, so it is {verdict}."
    )
    if outliers := scenario_setup.economy_inputs(session.study()).outliers:
        show.caption(f"Dummied out: {', '.join(outliers)}.")
    for note in fit.notes:
        show.note(note)
    show.table(fit.summary(), "economy", floats="%,.3f")


def _responses() -> None:
    fit = scenario_setup.economy(session.study())
    with st.container(width=320):
        variable = controls.draw("impulse", options=fit.names)
    table = fit.vecm.impulse_response(variable, PAPER_SIGMAS, 5 * per_year(fit.frequency))
    show.caption(f"Generalised responses to one surprise of +{PAPER_SIGMAS}σ. A fall gives their mirror image.")
    show.chart(charts.impulse_responses(fit, table), "Impulse responses")
    show.download(lambda: table, "impulse responses")


def _roots() -> None:
    show.caption(
        "Augmented Dickey-Fuller tests; a small p-value rejects a unit root. The VECM suits variables that have one "
        "in their level and none in their difference. For one that needs a second difference, take its change."
    )
    table = _unit_roots(scenario_setup.economy_inputs(session.study()).levels)
    show.table(table, "unit roots", floats="%.3f")


def _rank() -> None:
    inputs = scenario_setup.economy_inputs(session.study())
    criteria = _lag_criteria(inputs.levels, deterministic=inputs.deterministic, outliers=inputs.outliers)
    best = ", ".join(f"{name} {lags}" for name, lags in criteria.idxmin().items())
    show.caption(f"Information criteria by the order of the VAR. The best orders: {best}.")
    show.table(criteria, "lag criteria", floats="%.3f")
    lags = session.study().read(EconomySettings).lags or preferred_lags(criteria)
    test = _johansen(inputs.levels, lags, inputs.deterministic, outliers=inputs.outliers)
    show.caption(f"Johansen's tests with {lags} lags. A statistic above its critical value rejects that rank.")
    show.table(test.summary(), "Johansen tests", floats="%.2f", formats={"eigenvalue": "%.4f"})
    show.text(f"At 5% the trace test gives rank {test.rank()}, and the other rank {test.rank(0.05, 'max-eigenvalue')}.")


def _coefficients() -> None:
    vecm = scenario_setup.economy(session.study()).vecm
    tables = {
        "beta": ("β: the long-run relations. Logarithms are multiplied by 100.", vecm.beta),
        "alpha": ("α: how each variable corrects a departure from them.", vecm.alpha),
        "short run": ("The short run: one row per equation.", vecm.short_run),
        "covariance": ("Σ: the covariance of the innovations.", vecm.covariance),
        "coefficients": ("All coefficients, with standard errors.", vecm.summary()),
    }
    for name, (about, table) in tables.items():
        if not table.empty:
            show.caption(about)
            show.table(table, name, floats="%.4f")


def _residuals() -> None:
    fit = scenario_setup.economy(session.study())
    show.chart(charts.residuals(fit), "Residuals")
    show.caption(
        "p-values; a small one rejects the property. Without normality, large shocks are likelier than the model says."
    )
    show.table(fit.vecm.diagnostics(), "residual tests", floats="%.3f")
