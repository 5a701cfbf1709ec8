"""The Combined page: what the next year holds, how bad it could be, and what lies behind that."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratemig_core import text
from ratemig_core.analyses.combined.fits import fitted, sources
from ratemig_core.analyses.combined.settings import CombinedSettings
from ratemig_core.arrays import Floats
from ratemig_core.cautions import Caution, gathered
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.errors import EstimationError
from ratemig_core.models.combined.fit import CombinedFit
from ratemig_core.models.markov.estimate import percentile_limits
from ratemig_core.models.measures import default_probabilities, downgrade_probabilities
from ratemig_core.models.series import MatrixSeries
from ratemig_core.study.cache import cached
from ratemig_core.study.headline import Headline, KeyFigure
from ratemig_core.study.sheets import sheet
from ratemig_core.study.study import Study
from ratemig_core.validation.cohort_check import rejected_pds

QUARTERS_AHEAD, TAIL = 8, 0.99
_PD_YEARS = np.array([1.0, 2.0, 3.0, 5.0])
# A path costs the cube of its states, and a notched scale with momentum has over fifty.
_PATHS, _PATHS_WITH_MANY_STATES, _MANY_STATES = 2000, 1000, 24


@dataclass(frozen=True, eq=False)
class YearsAhead:
    """Draws of what follows the window for today's obligors. `risk` is "Default", or "Downgrade" if none can default.

    cycle, rates: (path, quarter). A rate counts from the window's end, and includes chance defaults.
    expected: the mean of the rates by quarter. long_run: that of one year, averaged over the cycle.
    """

    risk: str
    obligors: int
    periods: pd.PeriodIndex
    cycle: Floats
    rates: Floats
    expected: Floats
    long_run: float

    def table(self, level: float) -> pd.DataFrame:
        """By quarter: the `cycle` and the `rate` with their limits, and the `tail` that has 1 chance in 100."""
        lower, upper = percentile_limits(self.rates, level)
        tail = np.quantile(self.rates, TAIL, axis=0, method="higher")
        cycle = _cycle_table(self.periods, self.cycle, level)
        return cycle.assign(rate=self.expected, lower=lower, upper=upper, tail=tail)


def years_ahead(study: Study) -> YearsAhead:
    return ahead_of(fit := fitted(study), study.portfolio, QUARTERS_AHEAD, _paths(fit))


def cycle_ahead(fit: CombinedFit, level: float) -> pd.DataFrame:
    """The cycle's columns of `YearsAhead.table`, on the same paths and without the work of their matrices."""
    periods, cycle, _ = fit.paths_ahead(QUARTERS_AHEAD, _paths(fit), np.random.default_rng(0))
    return _cycle_table(periods, cycle, level)


@cached
def pd_curves(fit: CombinedFit) -> pd.DataFrame:
    """Cumulative PDs by horizon in years and grade."""
    pds = default_probabilities(fit.masked(fit.forecast_array(_PD_YEARS)), fit.scale)
    return pd.DataFrame(pds, pd.Index(_PD_YEARS, name="years"), pd.Index(fit.scale.grades, name="grade"))


def matrices(study: Study) -> dict[str, pd.DataFrame]:
    """The one-year matrices on the displayed states."""
    fit = fitted(study)
    held = {"Next year": fit.matrix(), "Long run": fit.scale.frame(fit.masked(fit.long_run))}
    return {name: fit.scale.collapse(matrix, study.portfolio + 1e-9) for name, matrix in held.items()}


def cycle_parts(fit: CombinedFit) -> pd.DataFrame:
    """By quarter: each driver's part of the cycle and the unexplained one, which add up to the total."""
    parts = fit.contributions.set_axis(list(fit.drivers["name"]), axis=1)
    return pd.concat([parts, fit.cycle["unexplained"].rename("Unexplained")], axis=1)


def through_time(study: Study) -> tuple[MatrixSeries, dict[str, MatrixSeries]]:
    """The data's trailing matrices, and the model's over the same spans."""
    return study.rolling(), {"Combined": _series(fitted(study), study.rolling())}


def cautions(study: Study) -> tuple[Caution, ...]:
    """The fit's own, and whether the user's cohorts reject its PDs."""
    fit = fitted(study)
    return gathered(fit.cautions, _rejected(fit, study.data))


def headline(study: Study) -> Headline:
    fit, ahead, level = fitted(study), years_ahead(study), study.read(CombinedSettings).level
    year, now = ahead.table(level).iloc[3], fit.cycle.iloc[-1]
    expected, usual, tail = (text.percent(value) for value in (year["rate"], ahead.long_run, year["tail"]))
    share = f"the economy explains {fit.explained_share:.0%}" if fit.transform else "no macro drivers"
    unknowns = "It allows for the economy, the hidden cycle, unknown parameters and chance."
    figures = (
        KeyFigure(
            f"{ahead.risk} rate, next year",
            expected,
            f"{level:.0%} range {text.percent(year['lower'])} to {text.percent(year['upper'])}",
            f"Of today's obligors, in the year after the window. The range is of the outcome. {unknowns} "
            "Here the drivers drift back to their past average; the baseline of Scenarios follows its VECM instead.",
        ),
        KeyFigure("1 chance in 100 of more than", tail, f"{year['tail'] * ahead.obligors:,.0f} obligors", unknowns),
        KeyFigure(
            "In an average year",
            usual,
            "set by the master scale" if np.isfinite(fit.targets).any() else "from your ratings",
            "The same obligors' rate, averaged over the whole cycle.",
        ),
        KeyFigure(
            "Credit cycle (0 is normal)",
            f"{now['total']:+z.2f}".replace("-", "−"),
            share,
            f"In {now.name}, give or take {now['sd']:.2f}. Positive is good: 0.1 takes roughly 10% off a default rate. "
            "The share is of the cycle's variance.",
        ),
    )
    event = "default" if ahead.risk == "Default" else "be downgraded"
    sentence = (
        f"Expect {expected} of today's {ahead.obligors:,} obligors to {event} in the year after "
        f"{study.window[1]:%B %Y}, against {usual} in an average year. There is 1 chance in 100 of more than {tail}."
    )
    macro = study.macro_cautions if fit.transform else ()
    return Headline(figures, sentence).with_cautions(study.cautions, macro, cautions(study), [sources(study)])


def tables(study: Study) -> dict[str, pd.DataFrame]:
    fit, level, ahead = fitted(study), study.read(CombinedSettings).level, years_ahead(study)
    sheets = {
        "Combined outlook": sheet(
            ahead.table(level),
            f"The cycle, and the {ahead.risk.lower()} rate of today's obligors since the window's end, with "
            f"{level:.0%} limits and the rate that has 1 chance in 100 of being passed. {sources(study)}",
            ["rate", "lower", "upper", "tail"],
        ),
        "Combined parameters": sheet(fit.summary(level), f"Priors and estimates, with {level:.0%} limits."),
        "Combined cycle": sheet(
            cycle_parts(fit).join(fit.cycle[["total", "sd"]]), "The parts of the cycle by quarter. Positive is good."
        ),
    }
    if ahead.risk == "Default":
        sheets["Combined PDs"] = sheet(pd_curves(fit), "Cumulative PDs from the window's end.", True)
        sheets["Combined calibration"] = sheet(fit.long_run_pds, "One-year PDs averaged over the cycle.", True)
    if len(fit.reference):
        about = "The reference's rate, the fitted one, and the one that the economy alone gives, with 90% limits."
        sheets["Combined reference"] = sheet(fit.reference, about, True)
    for name, matrix in matrices(study).items():
        sheets[f"Combined matrix, {name.lower()}"] = sheet(matrix, "One-year matrix.", True)
    return sheets


@cached
def ahead_of(fit: CombinedFit, portfolio: Floats, quarters: int, paths: int) -> YearsAhead:
    grades = len(fit.scale.grades)
    sizes = (portfolio * fit.observed)[:grades].round().astype(int)
    if not sizes.any():
        raise EstimationError("No obligor holds a grade at the window's end. End the window earlier.")
    defaults = np.nan_to_num(default_probabilities(fit.long_run, fit.scale)) @ sizes > 0
    risk, random = default_probabilities if defaults else downgrade_probabilities, np.random.default_rng(0)
    periods, cycle, products = fit.paths_ahead(quarters, paths, random)
    probabilities = np.stack([risk(matrices, fit.scale) for matrices in products], axis=1).clip(0, 1)
    rates, shares = random.binomial(sizes, probabilities).sum(axis=-1) / sizes.sum(), sizes / sizes.sum()
    expected = risk(fit.forecast_array(np.arange(1, quarters + 1) / 4), fit.scale) @ shares
    usual = float(risk(fit.long_run, fit.scale) @ shares)
    return YearsAhead("Default" if defaults else "Downgrade", int(sizes.sum()), periods, cycle, rates, expected, usual)


def _paths(fit: CombinedFit) -> int:
    return _PATHS if len(fit.path_states.origin) < _MANY_STATES else _PATHS_WITH_MANY_STATES


def _cycle_table(periods: pd.PeriodIndex, cycle: Floats, level: float) -> pd.DataFrame:
    lower, upper = percentile_limits(cycle, level)
    return pd.DataFrame({"cycle": cycle.mean(axis=0), "cycle_lower": lower, "cycle_upper": upper}, periods)


@cached
def _series(fit: CombinedFit, data: MatrixSeries) -> MatrixSeries:
    return data.of_model(fit)


@cached
def _rejected(fit: CombinedFit, data: History | Counts) -> tuple[Caution, ...]:
    if np.isfinite(fit.targets).any():
        return rejected_pds(fit, data, "Check that the master scale suits these obligors.")
    return rejected_pds(fit, data, "Give it a master scale on the Combined page.")
