"""The Regimes page: a study's mixture of Markov chains, and what it says about the closing portfolio."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ratemig_core import text
from ratemig_core.arrays import Floats
from ratemig_core.data.clock import Frequency
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.data.scale import Kind
from ratemig_core.errors import EstimationError, RateMigError, require_choice
from ratemig_core.measures import PdKind, mobilities, move_rates
from ratemig_core.regimes.fitting import ChainSpan, EmptyPhaseError, Estimator, finest_frequency, fit_regimes
from ratemig_core.regimes.model import RegimeFit
from ratemig_core.regimes.recovery import Recovery, TrueMixture, recovery_steps
from ratemig_core.series import MatrixSeries
from ratemig_core.study.cache import cached, cached_steps
from ratemig_core.study.headline import Headline, KeyFigure
from ratemig_core.study.ratings import counts_of
from ratemig_core.study.regime_phases import Cut, RegimesSettings, Source, cut_of, has_no_calendar, phases_of
from ratemig_core.study.sheets import sheet
from ratemig_core.study.study import Study

LEVEL = 0.95
YEARS = np.arange(1.0, 11)
PHASE_RATES = ("one-year PD", "downgraded", "upgraded")
Limits = tuple[Floats, Floats, Floats]


def fit_phases(
    data: History | Counts,
    macro: pd.DataFrame | None = None,
    settings: RegimesSettings | None = None,
    *,
    hindsight: bool = False,
) -> RegimeFit:
    """The model that the settings describe, from what was known at the end of the data's window.

    Later macro values are dropped, opening thresholds come from the window, and an NBER turning point counts only
    once it was announced. With `hindsight`, as on the page, NBER dates are those known today.
    """
    settings = settings or RegimesSettings()
    source = settings.source or default_source(data, macro, settings, hindsight)
    return with_lengths(estimated(data, phases_of(data, macro, settings, source, hindsight), settings), settings)


def estimated(data: History | Counts, phases: pd.Series, settings: RegimesSettings) -> RegimeFit:
    """The fit before any length of a phase is changed."""
    estimator = settings.estimator or default_estimator(data)
    if isinstance(data, Counts):
        return _fit(data, phases, settings.step, estimator, settings.chain_from, None)
    counts = counts_of(data, finest_frequency(data))
    return _fit(counts, phases, settings.step, estimator, settings.chain_from, data.rules.minimum_moves)


def default_estimator(data: History | Counts) -> Estimator:
    return "panel" if isinstance(data, History) and finest_frequency(data) != "month" else "duration"


def default_source(
    data: History | Counts, macro: pd.DataFrame | None, settings: RegimesSettings, hindsight: bool = True
) -> Source:
    """NBER dates, unless the ratings hold too little of a recession and there is a series to cut instead."""
    if macro is not None and has_no_calendar(data):
        return "indicator"
    if macro is None or not shortfall(data, macro, settings, "nber", hindsight):
        return "nber"
    try:
        phases_of(data, macro, settings, "threshold", hindsight)
    except RateMigError:
        return "nber"
    return "threshold"


def shortfall(
    data: History | Counts,
    macro: pd.DataFrame | None,
    settings: RegimesSettings,
    source: Source,
    hindsight: bool = True,
) -> str | None:
    """A sentence, if a source's worst phase holds fewer moves than the minimum, and at most a twentieth of all."""
    phases = phases_of(data, macro, settings, source, hindsight)
    try:
        fit = estimated(data, phases, settings)
    except EmptyPhaseError as problem:
        is_worst = problem.phase == phases.cat.categories[-1]
        return "These ratings hold almost no recession: no move falls in one." if is_worst else None
    except EstimationError:
        return None
    moves = fit.phase_moves
    if moves[-1] >= fit.minimum_moves or moves[-1] > 0.05 * moves.sum():
        return None
    return f"These ratings hold almost no recession: {moves[-1]:,.0f} of {moves.sum():,.0f} moves fall in one."


def macro_or_none(study: Study) -> pd.DataFrame | None:
    return study.macro if study.macro_files else None


@dataclass(frozen=True, eq=False)
class Regimes:
    """`switching` has the user's lengths of phases, and `fit` those estimated. `portfolio` weights the states."""

    fit: RegimeFit
    switching: RegimeFit
    portfolio: Floats
    horizon: int
    clustered: bool

    @property
    def has_default(self) -> bool:
        return bool(self.fit.scale.mask(Kind.DEFAULT).any())

    def pds(self, frozen: bool, kind: PdKind = "cumulative") -> Limits:
        """PDs and their limits, (phase, year, grade), with the portfolio as a last grade."""
        return _pds(self.fit if frozen else self.switching, frozen, kind, self.clustered, self.portfolio)

    def matrix(self, phase: str) -> pd.DataFrame:
        """One year in a phase, on the displayed states."""
        return self.fit.scale.collapse(self.fit.phase_matrix(phase), self.fit.years_at_risk.sum(axis=0))

    def forecast(self, phase: str) -> pd.DataFrame:
        """From a phase to the horizon, with phases switching."""
        matrix = self.switching.forecast([self.horizon], phase).droplevel("years")
        return self.fit.scale.collapse(matrix, self.fit.years_at_risk.sum(axis=0))

    @cached_property
    def mobility(self) -> pd.DataFrame:
        """By year, with a column for each phase, frozen and switching."""
        models = {"frozen": self.fit.frozen(), "switching": self.switching}
        indices = [mobilities(model.masked(model.from_each_phase(YEARS)), model.scale) for model in models.values()]
        columns = pd.MultiIndex.from_product([list(models), self.fit.phases])
        return pd.DataFrame(np.hstack(indices), pd.Index(YEARS, name="years"), columns)

    def pd_table(self, kind: PdKind = "cumulative") -> pd.DataFrame:
        grades = (*self.fit.scale.grades, "Portfolio")
        index = pd.MultiIndex.from_product(
            [self.fit.phases, YEARS.astype(int), grades], names=["starting phase", "years", "grade"]
        )
        columns = {
            f"{name}{part}": values.ravel()
            for name, frozen in (("switching", False), ("frozen", True))
            for part, values in zip(("", ", lower", ", upper"), self.pds(frozen, kind), strict=True)
        }
        return pd.DataFrame(columns, index)

    def phase_table(self) -> pd.DataFrame:
        table = self.switching.phase_summary()[["years", "years_at_risk", "moves", "mean_length", "mobility"]]
        up, down = self._move_rates
        table.columns = pd.Index(["years in the window", "obligor-years", "moves", "mean length, years", "mobility"])
        return table.assign(**{"one-year PD": self.pds(True)[0][:, 0, -1], "downgraded": down, "upgraded": up})

    def headline(self) -> Headline:
        best, worst = self.fit.phases[0], self.fit.phases[-1]
        down, length = self._move_rates[1], float(self.switching.chain.durations.iloc[-1])
        lasts = text.span(round(length * 12) / 12) if np.isfinite(length) else "not known"
        endings = int(self.fit.chain.switches[-1].sum())
        basis = (
            f"on average, of {endings} that ended"
            if length == self.fit.chain.durations.iloc[-1]
            else "on average, as you set it"
        )
        duration = KeyFigure(f"{worst} lasts", lasts, basis, "The mean length of the worst phase.")
        sentence = (
            f"In a year of {_spoken(worst)}, {text.percent(down[-1])} of the portfolio is downgraded"
            f"{' or defaults' if self.has_default else ''}, against {text.percent(down[0])} in {_spoken(best)}."
        )
        if not self.has_default:
            about = "The share of the closing portfolio that ends a year in this phase in a lower grade."
            figures = [
                KeyFigure(f"Downgraded, {self.fit.phases[at]}", text.percent(down[at]), "", about) for at in (0, -1)
            ]
            return Headline((*figures, duration), f"{sentence} The scale has no default state, so there are no PDs.")

        def figure(label: str, limits: Limits, phase: int, year: int, about: str) -> KeyFigure:
            value, lower, upper = (text.percent(float(part[phase, year - 1, -1])) for part in limits)
            return KeyFigure(label, value, f"{LEVEL:.0%} interval {lower} to {upper}", about)

        about = "Of the closing portfolio, over one year spent wholly in this phase."
        yearly = [
            figure(f"1-year PD in {_spoken(self.fit.phases[at])}", self.pds(True), at, 1, about) for at in (0, -1)
        ]
        about = "Of the closing portfolio, starting in the worst phase and with phases switching."
        onward = figure(f"{self.horizon}-year PD from {_spoken(worst)}", self.pds(False), -1, self.horizon, about)
        other = text.percent(float(self.pds(False)[0][0, self.horizon - 1, -1]))
        sentence += (
            f" Over {text.span(self.horizon)}, {onward.value} defaults if they begin in {_spoken(worst)}, and {other} "
            f"if in {_spoken(best)}."
        )
        pds, lower, upper = (part[:, 0, -1] for part in self.pds(True))
        if lower[-1] <= pds[0] <= upper[-1]:
            sentence += " The difference between the phases' PDs is within the margin of error."
        return Headline((*yearly, onward, duration), sentence)

    @property
    def _move_rates(self) -> tuple[Floats, Floats]:
        yearly = self.fit.masked(self.fit.frozen().from_each_phase(YEARS[:1])[0])
        return move_rates(yearly, self.fit.scale, self.portfolio)


@cached
def source_of(study: Study) -> Source:
    settings = study.read(RegimesSettings)
    return settings.source or default_source(study.data, macro_or_none(study), settings)


@cached
def phasing(study: Study) -> tuple[pd.Series, Cut | None]:
    """The study's phases, and the thresholds behind them if there are any."""
    arguments = (study.data, macro_or_none(study), study.read(RegimesSettings))
    if source_of(study) != "threshold":
        return phases_of(*arguments, source_of(study), hindsight=True), None
    cut = cut_of(*arguments)
    return cut.phases, cut


@cached
def result(study: Study) -> Regimes:
    settings = study.read(RegimesSettings)
    require_choice("The horizon in years", settings.horizon, YEARS.astype(int).tolist())
    fit = estimated(study.data, phasing(study)[0], settings)
    closing = study.portfolio * fit.observed
    portfolio = closing if closing[: len(fit.scale.grades)].any() else fit.years_at_risk.sum(axis=0)
    return Regimes(fit, with_lengths(fit, settings), portfolio, settings.horizon, settings.clustered)


def with_lengths(fit: RegimeFit, settings: RegimesSettings) -> RegimeFit:
    lengths = {name: months / 12 for name, months in (settings.months or {}).items() if months and name in fit.phases}
    return fit.with_durations(lengths) if lengths else fit


@cached
def fitted_series(
    fit: RegimeFit, data: MatrixSeries, grade: str | None, clustered: bool
) -> tuple[MatrixSeries, tuple[Floats, Floats]]:
    """The model over the data's spans, and the limits of its PD."""
    series = data.of_model(fit)
    return series, fit.fitted_limits(series, grade, level=LEVEL, clustered=clustered)


def recovery(study: Study) -> Iterator[Recovery]:
    settings = study.read(RegimesSettings)
    truth = TrueMixture.of_fit(result(study).switching) if settings.simulate_own else TrueMixture.of_paper()
    return _recovery(
        truth, settings.obligors, settings.steps, settings.phase_paths, settings.migration_paths, settings.seed
    )


def headline(study: Study) -> Headline:
    return result(study).headline()


def tables(study: Study) -> dict[str, pd.DataFrame]:
    found = result(study)
    fit = found.fit
    sheets = {
        "Phases": sheet(found.phase_table(), "The evidence on each phase, and one year in it.", PHASE_RATES),
        "Phase chain": sheet(phase_chain(found.switching), f"The chance of each phase one {fit.step} later.", True),
    }
    for phase in fit.phases:
        sheets[f"Matrix, {phase}"] = sheet(found.matrix(phase), f"Migration over one year in {phase}.", True)
    if found.has_default:
        about = "Cumulative PDs from each phase with 95% limits, with phases switching and frozen."
        sheets["PDs by phase"] = sheet(found.pd_table(), about, True)
    return sheets | {
        "Intensities by phase": sheet(fit.coefficients, "Moves per year at risk, with standard errors."),
        "Fit": sheet(fit.summary().to_frame("value"), "The quality of the fit, and its test against one matrix."),
    }


def phase_chain(fit: RegimeFit) -> pd.DataFrame:
    return fit.chain.matrix(fit.step_years)


def _spoken(phase: str) -> str:
    return "normal times" if phase == "Normal" else phase.lower()


@cached
def _fit(
    counts: Counts, phases: pd.Series, step: Frequency, estimator: Estimator, chain_from: ChainSpan, least: int | None
) -> RegimeFit:
    return fit_regimes(counts, phases, step=step, estimator=estimator, chain_from=chain_from, minimum_moves=least)


@cached
def _pds(fit: RegimeFit, frozen: bool, kind: PdKind, clustered: bool, portfolio: Floats) -> Limits:
    return (fit.frozen() if frozen else fit).pd_arrays(YEARS, kind, LEVEL, clustered, portfolio)


_recovery = cached_steps(recovery_steps)
