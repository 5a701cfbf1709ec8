"""What the Credit cycle page reports of its fits."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
import pandas as pd

from ratemig_core import text
from ratemig_core.analyses.latent.fits import Fit, fit_intensity_model, fit_latent, model_table_steps
from ratemig_core.analyses.latent.settings import METHODS, LatentSettings, Method
from ratemig_core.arrays import Floats, freeze
from ratemig_core.data.clock import DAYS_PER_YEAR, to_date, to_dates, to_day
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.errors import RateMigError
from ratemig_core.models.latent.forecast import EVIDENCE_LEVEL, WEAK_SIGNS_LEVEL
from ratemig_core.models.latent.gaussian.fit import GaussianFit
from ratemig_core.models.latent.intensity_fit import LatentIntensityFit
from ratemig_core.models.markov.duration import fit_duration
from ratemig_core.models.matrix_paths import PathRequest
from ratemig_core.models.measures import default_probabilities, downgrade_probabilities
from ratemig_core.models.series import MatrixSeries
from ratemig_core.study.cache import cached
from ratemig_core.study.headline import Headline, KeyFigure
from ratemig_core.study.sheets import sheet
from ratemig_core.study.study import Study
from ratemig_core.validation.bounds import DefaultLaw
from ratemig_core.validation.cohort_check import rejected_pds

HORIZONS = np.arange(9) / 4
YEAR = 4  # The position of one year among them.
_BAD_YEAR_PATHS = 2000


def fitted(study: Study, method: Method | None = None) -> Fit:
    """The study's fit by one method; by default the one that leads the page."""
    settings = study.read(LatentSettings)
    method = method or settings.method
    return fit_latent(study.data, settings, method, _macro(study) if method == "intensity" else None)


def intensity_fit(study: Study) -> LatentIntensityFit:
    return fit_intensity_model(study.data, study.read(LatentSettings), _macro(study))


def all_fits(study: Study) -> tuple[dict[str, Fit], dict[str, str]]:
    """By name: the fits, the leading one first, and why each other method has none. The leading one must succeed."""
    lead = study.read(LatentSettings).method
    fits, failures = {METHODS[lead]: fitted(study)}, {}
    for method, name in METHODS.items():
        try:
            fits[name] = fitted(study, method)
        except RateMigError as problem:
            failures[name] = str(problem)
    return fits, failures


def cycle_of(fit: Fit, block: str | None = None) -> pd.DataFrame:
    """One cycle's `factor`, dated at the middle of each step. Of several, `block` or else the weightiest."""
    factor = fit.factor
    if isinstance(factor.columns, pd.MultiIndex):
        factor = pd.DataFrame(factor[block if block in factor.columns.levels[0] else main_cycle(fit)])
    return factor.set_axis(middles(fit))


def smoothed_of(fit: Fit, block: str | None = None) -> pd.Series:
    """The smoothed column of `cycle_of`, without the work that its bands take."""
    names = list(fit.persistence.index)
    return pd.Series(fit.drivers()[:, names.index(block if block in names else main_cycle(fit))], middles(fit))


def main_cycle(fit: Fit) -> str:
    """The first factor, or of six cycles the one that moves the most downgrades."""
    if isinstance(fit, GaussianFit) or len(fit.persistence) == 1:
        return str(fit.persistence.index[0])
    layout = fit.layout
    return layout.blocks[int(np.argmin(layout.loadings(fit.parameters) * fit.likelihood.counts.sum(axis=1)))]


def middles(fit: Fit) -> pd.DatetimeIndex:
    return to_dates((fit.spans[0] + fit.spans[1]) / 2).rename("date")


def persistence_sentence(fit: Fit, block: str | None = None) -> str:
    """How long the displayed cycle's swings last."""
    by_cycle = fit.persistence
    value = float(by_cycle[block if block and block in by_cycle.index else main_cycle(fit)])
    if value == 1:
        return "This cycle is a random walk: it is never expected to return to a normal level."
    return f"Persistence {value:.2g}: half of a swing fades in {text.span(round(np.log(0.5) / np.log(value), 1))}."


def is_random_walk(fit: Fit) -> bool:
    return bool((fit.persistence == 1).any())


@dataclass(frozen=True, eq=False)
class Ahead:
    """At `HORIZONS`: the expected matrices, and the PDs (path, horizon, grade) of each simulated path."""

    matrices: Floats
    pds: Floats

    def __post_init__(self) -> None:
        freeze(self)


@cached
def ahead(fit: Fit) -> Ahead:
    matrices, pds = fit.outcomes(HORIZONS)
    return Ahead(fit.masked(matrices), pds)


@cached
def bad_year(fit: Fit, portfolio: Floats) -> float:
    """The default rate that next year passes with 1 chance in 100, over the cycle, the parameters and chance."""
    request = PathRequest(np.ones(1), _BAD_YEAR_PATHS, draw_parameters=True)
    matrices = fit.path_states.on_scale(fit.matrix_paths(request, np.random.default_rng(0))[0][:, 0])
    starters = (portfolio * fit.observed)[None, : len(fit.scale.grades)]
    return float(DefaultLaw.of([default_probabilities(matrices, fit.scale)], starters).bounds(-1)[0])


@cached
def held_at(fit: Fit, date: str) -> Floats:
    """The matrices at `HORIZONS` if the twelve months up to a date came again, and then again."""
    edges = to_day(date) + DAYS_PER_YEAR * np.linspace(-1, 0, YEAR + 1)
    quarters = fit.between_each(edges[:-1], edges[1:])
    return fit.masked(np.array([np.eye(len(fit.scale)), *accumulate([*quarters, *quarters], np.matmul)]))


@cached
def through_the_cycle(data: History | Counts) -> Floats:
    """The duration estimate at `HORIZONS`."""
    fit = fit_duration(data)
    return fit.masked(fit.forecast_array(HORIZONS))


def what_if_dates(fit: Fit) -> tuple[list[str], str]:
    """The month ends that close a year of the fit, and the one that closes its worst."""
    first, last = fit.spans[0][0] + DAYS_PER_YEAR - 1, fit.spans[1][-1]
    ends = pd.date_range(to_date(first), to_date(last), freq="ME")
    # With macro factors the worst time is that of the whole effect on downgrades, not of the latent part.
    if isinstance(fit, LatentIntensityFit) and fit.macro.names:
        strain = fit.log_multipliers()[:, fit.scale.direction < 0].mean(axis=1)
    else:
        strain = -smoothed_of(fit).to_numpy()
    months = pd.date_range(end=ends[-1], periods=len(ends) + 11, freq="ME").shift(-15, "D")
    by_month = np.interp([to_day(month) for month in months], (fit.spans[0] + fit.spans[1]) / 2, strain)
    dates = list(ends.strftime("%Y-%m-%d"))
    return dates, dates[int(np.convolve(np.exp(by_month / 2), np.ones(12), "valid").argmax())]


def nearest(dates: list[str], date: str) -> str:
    """The date on offer that is closest to a stored one, which another window or step may have removed."""
    return dates[int(np.abs(np.array(dates, "datetime64[D]") - np.datetime64(date)).argmin())]


def pd_of(study: Study, pds: Floats, grade: str | None = None) -> Floats:
    """(...) from PDs by grade (..., grade): one grade's, or with None today's portfolio's."""
    if grade is not None:
        return pds[..., study.scale.index(grade)]
    weights = study.portfolio[: pds.shape[-1]] * ~np.isnan(pds)
    total = weights.sum(axis=-1)
    return np.asarray((np.nan_to_num(pds) * weights).sum(axis=-1) / np.where(total > 0, total, np.nan))


def pd_table(study: Study, what_if: str | None = None) -> pd.DataFrame:
    """One-year PDs by grade: through the cycle, expected, the 99% quantile, and in a year like that to a date."""
    fit = fitted(study)
    found, scale = ahead(fit), study.scale
    columns = {"Through the cycle": through_the_cycle(study.data), "Expected": found.matrices}
    table = {name: default_probabilities(matrices[YEAR], scale) for name, matrices in columns.items()}
    table["99% quantile"] = np.quantile(found.pds[:, YEAR], 0.99, axis=0)
    if what_if:
        table[f"Year to {pd.Timestamp(what_if):%b %Y}"] = default_probabilities(held_at(fit, what_if)[YEAR], scale)
    return pd.DataFrame(table, pd.Index(scale.grades, name="grade"))


def through_time(study: Study, fits: dict[str, Fit]) -> tuple[MatrixSeries, dict[str, MatrixSeries]]:
    """The data's trailing matrices, and each fit's on the same dates. The first fit comes last, to be drawn on top."""
    data = study.rolling()
    if list(fits) == [METHODS["intensity"]]:
        fits = {"Cycle model": fits[METHODS["intensity"]]}
    return data, {name: _series(data, fit) for name, fit in reversed(fits.items())}


def table_steps(study: Study, draws: int = 0) -> Iterator[pd.DataFrame]:
    return model_table_steps(study.data, study.read(LatentSettings), _macro(study), draws)


def headline(study: Study) -> Headline:
    fit, macro = fitted(study), () if _macro(study) is None else study.macro_cautions
    own = (study.calm_window, fit.cautions, _rejected_pds(fit, study.data))
    return _headline(study).with_cautions(study.cautions, macro, *own)


def _headline(study: Study) -> Headline:
    fit, settings = fitted(study), study.read(LatentSettings)
    found = ahead(fit)
    expected, usual = (
        float(pd_of(study, default_probabilities(matrices[YEAR], study.scale)))
        for matrices in (found.matrices, through_the_cycle(study.data))
    )
    bad = bad_year(fit, study.portfolio)
    outlook: tuple[KeyFigure, ...] = (
        KeyFigure(
            "PD next year",
            text.percent(expected),
            f"{text.percent(usual)} through the cycle",
            "Today's portfolio, averaged over simulated paths of the cycle.",
        ),
        KeyFigure(
            "Defaults in a bad year",
            text.percent(bad),
            "1 chance in 100 of worse",
            "It allows for the cycle, unknown parameters and chance.",
        ),
    )
    if not (found.pds > 0).any():
        down, usually = (
            text.percent(float(pd_of(study, downgrade_probabilities(matrices[YEAR], study.scale))))
            for matrices in (found.matrices, through_the_cycle(study.data))
        )
        about = "Of today's portfolio. With no default in the ratings, there is no PD."
        outlook = (KeyFigure("Downgraded next year", down, f"{usually} through the cycle", about),)
    explained = ""
    if isinstance(fit, LatentIntensityFit) and (fit.macro.names or fit.specification.segments):
        explained = f" Observed effects explain {fit.explained_share:.0%} of the swings in rating moves."
    if not fit.has_cycle:
        state, sentence = _no_cycle(fit, " beyond the observed effects" * bool(explained))
        return Headline((state, *outlook), sentence)

    cycle = cycle_of(fit, settings.block)
    now, spread, path = cycle["filtered"].iloc[-1], cycle["filtered_sd"].iloc[-1], cycle["smoothed"]
    normal = float(path.mean()) if is_random_walk(fit) else 0.0
    figures = (
        KeyFigure(
            "Cycle now",
            f"{now:+.1f}".replace("-", "−"),
            f"{text.number(now - 1.96 * spread, 1)} to {text.number(now + 1.96 * spread, 1)}",
            f"Positive is good, and {text.number(normal, 1)} is an average time. Below it is the 95% interval.",
        ),
        KeyFigure("Deepest trough", f"{path.idxmin():%b %Y}", f"at {text.number(path.min(), 1)}"),
    )
    verdict = "close to" if abs(now - normal) < spread else "better than" if now > normal else "worse than"
    verdict = "probably " * bool(spread <= abs(now - normal) < 1.96 * spread) + verdict
    subject = "Beyond those, credit conditions" if explained else "Credit conditions"
    sentence = f"{explained} {subject} at the end of {study.window[1]:%B %Y} were {verdict} usual."
    if expected > 0:
        sentence += (
            f" Expect {text.percent(expected)} of obligors to default within a year, against {text.percent(usual)} in "
            f"an average year. There is 1 chance in 100 of more than {text.percent(bad)}."
        )
    return Headline(figures + outlook, sentence.strip())


def _no_cycle(fit: Fit, beyond: str) -> tuple[KeyFigure, str]:
    if not fit.evidence.degrees:
        return KeyFigure("Cycle", "Left out"), f"This model has no cycle{beyond}."
    p_value = text.p_value(fit.evidence.p_value)
    about = f"The likelihood ratio test against a model with no cycle. A cycle is kept if p is under {EVIDENCE_LEVEL}."
    if fit.evidence.p_value >= WEAK_SIGNS_LEVEL:
        sentence = f"There is no evidence of a cycle in these ratings{beyond}."
        return KeyFigure("Cycle", "None found", p_value, about), sentence
    sentence = (
        f"These ratings show signs of a cycle{beyond}, but too weak to rely on. The figures leave it out, so a bad "
        "year may be worse than shown."
    )
    return KeyFigure("Cycle", "Weak signs", f"{p_value}; needs under {EVIDENCE_LEVEL}", about), sentence


def factor_table(fit: Fit) -> pd.DataFrame:
    """`fit.factor`, with one level of column names."""
    factor = fit.factor
    return factor.set_axis([name if isinstance(name, str) else ", ".join(name) for name in factor.columns], axis=1)


def tables(study: Study) -> dict[str, pd.DataFrame]:
    fit = fitted(study)
    expected = shown_matrix(study, ahead(fit).matrices)
    return {
        "Cycle PDs": sheet(
            pd_table(study),
            "One-year PDs over simulated paths of the cycle, at the estimates and before chance defaults.",
            percent=True,
        ),
        "Cycle expected matrix": sheet(expected, "Next year's matrix, averaged over those paths.", percent=True),
        "Cycle": sheet(factor_table(fit), "The cycle on the data up to each date, and on all of it. Positive is good."),
        "Cycle estimates": sheet(fit.estimated.in_full(), "The model's parameters, with 95% limits."),
    }


def warm_up(study: Study) -> None:
    headline(study.with_settings(LatentSettings, spline=True))


def shown_matrix(study: Study, matrices: Floats) -> pd.DataFrame:
    """The one-year matrix among matrices at `HORIZONS`, on the displayed states."""
    return study.scale.shown.frame(study.scale.collapsed(matrices[YEAR], fit_duration(study.data).years_at_risk))


@cached
def _series(data: MatrixSeries, fit: Fit) -> MatrixSeries:
    """NaN where a span reaches outside the fit, as when macro factors start late."""
    matrices = np.full(data.matrices.shape, np.nan)
    inside = np.array([fit.covers(start, end) for start, end in zip(data.starts, data.ends, strict=True)])
    if inside.any():
        matrices[inside] = fit.masked(fit.between_each(data.starts[inside], data.ends[inside]))
    return data.with_matrices(matrices)


def _macro(study: Study) -> pd.DataFrame | None:
    return study.macro if study.read(LatentSettings).variables else None


_rejected_pds = cached(rejected_pds)
