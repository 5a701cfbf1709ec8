"""The tabs of the Credit cycle page."""

import datetime as dt
from typing import get_args

import pandas as pd
import streamlit as st

from ratemig_core import text
from ratemig_core.analyses.latent import charts
from ratemig_core.analyses.latent import results as latent
from ratemig_core.analyses.latent.fits import DRAWS, fit_gaussian_model
from ratemig_core.analyses.latent.settings import METHODS, LatentSettings
from ratemig_core.charts.heatmaps import matrix_heatmap
from ratemig_core.charts.pds import pd_and_mobility
from ratemig_core.dashboard import estimates, show
from ratemig_core.dashboard.controls import Controls
from ratemig_core.dashboard.widgets import folded
from ratemig_core.models.latent.gaussian.fit import GaussianFit
from ratemig_core.models.latent.gaussian.fitting import Link
from ratemig_core.models.latent.intensity_fit import LatentIntensityFit
from ratemig_core.models.latent.specification import PRESETS
from ratemig_core.models.measures import default_probabilities
from ratemig_core.study.study import Study


def other_methods(study: Study, grade: str | None) -> None:
    with st.spinner("Estimating by each method", show_time=True):
        fits, failures = latent.all_fits(study)
    show.small_print(f"{name} is not drawn. {reason}" for name, reason in failures.items())
    if latent.fitted(study).has_cycle:
        show.chart(charts.cycle_chart(study, fits), "The cycle by method")
    with show.problems():
        drawn = pd_and_mobility(*latent.through_time(study, fits), grade, study.recessions)
        show.chart(drawn, "PD and mobility by method")
    folded({"Kalman": lambda: approximations(study), "Models A to I": lambda: models(study)})


def what_if(study: Study, grade: str | None) -> str | None:
    """The slider and its answer. Returns the chosen date, or None if nothing in the fit varies over time."""
    fit = latent.fitted(study)
    if not (fit.has_cycle or (isinstance(fit, LatentIntensityFit) and fit.macro.names)):
        return None
    dates, worst = latent.what_if_dates(fit)
    date = latent.nearest(dates, str(study.read(LatentSettings).what_if or worst))
    months = dict(zip(map(dt.date.fromisoformat, dates), pd.DatetimeIndex(dates).strftime("%b %Y"), strict=True))
    Controls(LatentSettings).draw("what_if", options=months, default=dt.date.fromisoformat(date))
    held, expected = (
        float(latent.pd_of(study, default_probabilities(matrices[latent.YEAR], study.scale), grade))
        for matrices in (latent.held_at(fit, date), latent.ahead(fit).matrices)
    )
    if expected > 0:
        show.text(
            f"A year like that to {pd.Timestamp(date):%B %Y} would give "
            f"{f'grade {grade}' if grade else 'the portfolio'} a PD of "
            f"{text.percent(held)}, against the {text.percent(expected)} expected."
        )
    return date


def ahead(study: Study, grade: str | None) -> None:
    if not (latent.ahead(latent.fitted(study)).pds > 0).any():
        show.note("There is no default to draw PDs from. The Matrices ahead tab shows the migration.")
        return
    left, right = st.columns(2, gap="medium")
    with right:
        date = what_if(study, grade)
        show.table(latent.pd_table(study, date), "One-year PDs over the cycle", percent=True, digits=3)
    with left:
        show.chart(charts.fan_chart(study, grade, date, 400), "PD fan")


def matrices(study: Study, grade: str | None) -> None:
    fit, date = latent.fitted(study), what_if(study, grade)
    found = {"Expected matrix for next year": latent.ahead(fit).matrices}
    if date:
        found[f"A year like that to {pd.Timestamp(date):%B %Y}"] = latent.held_at(fit, date)
    for number, (column, (title, stack)) in enumerate(zip(st.columns(2), found.items(), strict=False)):
        with column:
            matrix, name = latent.shown_matrix(study, stack), ("Expected matrix", "What-if matrix")[number]
            show.caption(title)
            show.chart(matrix_heatmap(matrix), name)
            show.download(matrix.copy, name)


def loadings(study: Study) -> None:
    fit = latent.intensity_fit(study)
    _notes_unless_shown(study, fit)
    if fit.has_cycle:
        table = fit.loadings
        title = "Change in the log rate of moves when the cycle rises by 1, with 95% intervals"
        show.chart(charts.loadings_chart(table["loading"], table["standard_error"], title), "Loadings by block")
        if len(fit.persistence) > 1:
            show.chart(charts.all_cycles(fit, study.recessions), "Cycles by block")
        show.caption(
            f"Against a model with no cycle the likelihood ratio is {text.number(fit.evidence.statistic, 1)} "
            f"({text.p_value(fit.evidence.p_value)})."
        )
    if sampling := fit.sampling:
        show.caption(
            f"Importance sampling moves Laplace's log-likelihood by {sampling.correction:+.3f}. Monte Carlo error "
            f"{sampling.error:.3f}; effective sample size {sampling.effective_size:,.0f} of {sampling.draws:,}."
        )
    estimates.draw(fit, "Latent intensity estimates")


def time_in_grade(study: Study) -> None:
    study.history  # noqa: B018  Says why counts are not enough.
    if not study.read(LatentSettings).spline:
        show.caption("The chosen model ignores the time in grade. This is what it finds when the splines are added.")
    fit = latent.intensity_fit(study.with_settings(LatentSettings, spline=True, estimation="laplace"))
    baselines = fit.baselines()
    show.chart(charts.baselines_chart(baselines), "Spline baselines")
    show.caption("The time runs from an obligor's last move, or from its first rating in the file.")
    show.download(lambda: baselines, "Spline baselines")


def approximations(study: Study) -> None:
    settings = study.read(LatentSettings)
    for column, link in zip(st.columns(2, gap="medium"), get_args(Link), strict=True):
        with column, show.card(METHODS[link]), show.problems():
            fit = fit_gaussian_model(study.data, settings, link)
            _notes_unless_shown(study, fit)
            name, first = METHODS[link], fit.loadings.iloc[:, 0]
            show.text(
                f"{len(fit.windows.ends)} windows of {text.span(fit.windows.months / 12)}. The principal components "
                f"suggest {fit.suggested_cycles} factor{'s' * (fit.suggested_cycles > 1)}."
            )
            show.chart(charts.scree_chart(fit.components()), f"{name}, principal components")
            if not fit.has_cycle:
                continue
            errors = fit.parameter_table()["standard_error"].iloc[: first.size * settings.factors : settings.factors]
            title = "Loading of the log rate" if link == "log-intensity" else "Loading of the probit of a worse grade"
            show.chart(charts.loadings_chart(first, errors, title), f"{name}, loadings")
            if settings.factors > 1:
                show.chart(charts.all_cycles(fit, study.recessions), f"{name}, factors")
            estimates.draw(fit, f"{name} estimates")


def models(study: Study) -> None:
    def draw(table: pd.DataFrame) -> None:
        formats = dict.fromkeys(["log likelihood", "aic", "likelihood ratio"], "%.1f")
        formats |= {"monte carlo error": "%.3f", "p value": "%.4f"}
        shown = table.drop(columns="note").dropna(axis=1, how="all").rename(columns=lambda name: name.replace("_", " "))
        show.table(shown.fillna({"against": ""}), "Latent models", formats=formats)

    draws = 0 if study.read(LatentSettings).estimation == "laplace" else DRAWS
    table = show.progressively(latent.table_steps(study, draws), "Fitting", lambda t: len(t) / len(PRESETS), draw)
    show.caption(
        f"Model {table['aic'].idxmin()} has the lowest AIC. A likelihood ratio is given only against a model that "
        "is nested in the row's. Every persistence is estimated here."
    )
    for note, rows in table[table["note"] != ""].groupby("note", sort=False):
        show.caption(f"{' and '.join(rows.index)}: {note}")


def cycle_table(study: Study) -> None:
    show.caption("Filtered: given the data up to that date. Smoothed: given all of it. Dates end each step or window.")
    table = latent.factor_table(latent.fitted(study))
    show.table(table, "Credit cycle", floats="%.3f")


def method() -> None:
    st.markdown(
        r"""
| Method | Model | Estimated by |
| --- | --- | --- |
| Latent intensity | $\lambda_{ij}(t) = \exp(\eta_{ij} + \gamma' w(t) + \alpha_b\,\psi(t) + h(\text{time in grade}))$ | Laplace's approximation, or importance sampling |
| Kalman log-intensity | $\log \hat\lambda_{ij,t} = \eta_{ij} + \beta_{ij}' X_t + \text{noise}$ | Kalman filter, on each window's rates |
| Kalman probit | $\Phi^{-1}(\hat p_{i,\,j \text{ or worse},\,t}) = c_{ij} + \beta_i' X_t + \text{noise}$ | Kalman filter, on each window's matrix |

A mean-reverting cycle has unit variance, and its autocorrelation after $d$ years is $\rho^d$, where $\rho$ is the
persistence. Bands hold 95% and include the errors of the parameters. Forecasts average 2,000 simulated paths from the
last filtered level, with the parameters taken as known. The first method is Koopman, Lucas and Monteiro's (2008), and
the others are Cousin and Kheliouen's (2015).
"""  # noqa: E501
    )


def _notes_unless_shown(study: Study, fit: LatentIntensityFit | GaussianFit) -> None:
    """The leading fit's notes stand at the top of the page."""
    if fit is not latent.fitted(study):
        show.small_print(fit.notes)
