"""The Matrices page: through-the-cycle estimates of a study, or the chain of a matrix alone."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from ratemig_core import text
from ratemig_core.arrays import Floats
from ratemig_core.data.clock import Frequency
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.data.scale import Kind
from ratemig_core.errors import InputError
from ratemig_core.markov.binomial import low_default_bounds
from ratemig_core.markov.chains import Chain, MatrixChain
from ratemig_core.markov.cohort import CohortFit, Withdrawn, fit_cohort
from ratemig_core.markov.estimate import Bootstrap, Estimate, Figure, Resampling
from ratemig_core.markov.estimators import ESTIMATORS, default_method
from ratemig_core.markov.generators import Repair
from ratemig_core.markov.given import from_matrix
from ratemig_core.markov.published import PUBLISHED_YEARS, published_matrix
from ratemig_core.markov.read_matrix import load_matrix
from ratemig_core.measures import (
    PD_KINDS,
    PdKind,
    default_probabilities,
    downgrade_probabilities,
    mobilities,
    move_rates,
    pd_term_structure,
    portfolio_pd,
)
from ratemig_core.series import MatrixSeries
from ratemig_core.study.cache import cached, cached_steps, finished
from ratemig_core.study.files import File
from ratemig_core.study.headline import Headline, KeyFigure, no_default_seen
from ratemig_core.study.sheets import sheet
from ratemig_core.study.study import Settings, Study

METHODS = {"duration": "Duration", "cohort": "Cohort", "aalen-johansen": "Aalen-Johansen", "panel": "Panel likelihood"}
HORIZONS = (1 / 12, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 7.0, 10.0, 15.0, 20.0, 25.0, 30.0)
OWN_MATRIX = "My own matrix"
MATRIX_FILE = "matrix"


@dataclass(frozen=True)
class MatricesSettings(Settings):
    """`given` names a published matrix or `OWN_MATRIX`; None estimates from the ratings. `half_life` 0 is no decay."""

    section: ClassVar[str] = "matrices"
    given: str | None = None
    pasted: str = ""
    given_years: float = 1.0
    method: Literal["duration", "cohort", "aalen-johansen", "panel"] | None = None
    horizon: float = 1.0
    period: Frequency | None = None
    withdrawn: Withdrawn = "removed"
    by_exposure: bool = False
    half_life: int = 0
    repair: Repair = "diagonal"
    intervals: Resampling | Literal["analytic"] = "analytic"
    replications: int = 500
    level: float = 0.95
    seed: int = 0
    pd_kind: PdKind = "cumulative"
    rolling_years: float = 1.0


@dataclass(frozen=True, eq=False)
class Matrices:
    """A chain at a horizon. `spread` gives limits and `portfolio` weights states; a matrix alone has neither."""

    chain: Chain
    horizon: float
    spread: Estimate | Bootstrap | None = None
    level: float = 0.95
    portfolio: Floats | None = None
    by_exposure: bool = False

    @cached_property
    def held(self) -> Floats:
        return self.chain.matrix(self.horizon).to_numpy()

    @property
    def matrix(self) -> pd.DataFrame:
        """On the displayed states."""
        weights = self.chain.years_at_risk if isinstance(self.chain, Estimate) else None
        return self.chain.scale.shown.frame(self.chain.scale.collapsed(self.held, weights))

    @property
    def limits(self) -> tuple[Floats, Floats] | None:
        if self.spread is None:
            return None
        lower, upper = self.spread.limits(np.array([self.horizon]), self.level, shown=True)
        return lower[0], upper[0]

    def term_structure(self, kind: PdKind) -> tuple[pd.DataFrame, tuple[Floats, Floats] | None]:
        """PDs by year, to the horizon or at least ten years; for a horizon under a year, by month."""
        limits = None if self.spread is None else self.spread.pd_limits(self._years, kind, self.level)
        return pd_term_structure(self.chain, self._years, kind), limits

    @property
    def has_defaults(self) -> bool:
        return bool((default_probabilities(self.held, self.chain.scale) > 0).any())

    def downgrades(self) -> pd.DataFrame:
        """By the same horizons and by grade: the chance of standing lower."""
        chances = downgrade_probabilities(self.chain.masked(self.chain.forecast_array(self._years)), self.chain.scale)
        return pd.DataFrame(chances, self._years, list(self.chain.scale.grades))

    @property
    def _years(self) -> Floats:
        return np.arange(1.0, 13) / 12 if self.horizon < 1 else np.arange(1.0, max(10, self.horizon) + 0.5)

    def pds(self) -> pd.DataFrame:
        """By grade: the PD at the horizon and its limits."""
        scale = self.chain.scale
        table = pd.DataFrame({"PD": default_probabilities(self.held, scale)}, pd.Index(scale.grades, name="grade"))
        if self.spread is not None:
            lower, upper = self.spread.pd_limits(np.array([self.horizon]), level=self.level)
            table = table.assign(lower=lower[0], upper=upper[0])
        return table

    def headline(self) -> Headline:
        scale, span = self.chain.scale, text.span(self.horizon)
        mix = np.ones(len(scale))
        whom = "an even mix of grades"
        if self.portfolio is not None and self.portfolio[: len(scale.grades)].any():
            mix, whom = np.pad(self.portfolio, (0, len(scale) - len(self.portfolio))), "the closing portfolio"
        parts: dict[str, Figure] = {
            f"PD over {span}": lambda matrices: portfolio_pd(matrices, scale, mix),
            "Downgraded or in default": lambda matrices: move_rates(matrices, scale, mix)[1],
            "Upgraded": lambda matrices: move_rates(matrices, scale, mix)[0],
        }
        figures = [
            self._figure(label, part, text.percent, f"Of {whom}, after {span}.") for label, part in parts.items()
        ]
        about = "The mean singular value of the matrix less the identity: about the share of obligors that move."
        figures.append(self._figure("Mobility", lambda m: mobilities(m, scale), lambda v: text.number(v, 3), about))
        default, down, up = (float(part(self.held)) for part in parts.values())
        defaults = f", {text.percent(default)} in default" if default > 0 else ""
        if default == 0 and self.spread is not None:
            figures[0] = no_default_seen(figures[0].label)
        sentence = (
            f"After {span}, {text.percent(down - np.nan_to_num(default))} of {whom}{' by exposure' * self.by_exposure} "
            f"stands lower{defaults} and {text.percent(up)} higher."
        )
        return Headline(tuple(figures), sentence + self._risk_range())

    def _figure(self, label: str, figure: Figure, shown: Callable[[float], str], help: str) -> KeyFigure:
        value, note = float(figure(self.held)), ""
        if self.spread is not None and not np.isnan(value):
            lower, upper = self.spread.limits_of(figure, self.horizon, self.level)
            note = f"{self.level:.0%} interval {shown(lower)} to {shown(upper)}"
        return KeyFigure(label, shown(value), note, help)

    def _risk_range(self) -> str:
        scale = self.chain.scale
        if not scale.mask(Kind.DEFAULT).any():
            return " The scale has no default state, so there are no PDs."
        pds = pd.Series(default_probabilities(self.held, scale), scale.grades).dropna()
        if not (pds > 0).any():
            if self.spread is None:
                return " The matrix holds no default."
            return " No default was seen, which does not make the PDs zero: see the low-default bounds."
        return f" Grade {pds.idxmax()} has a PD of {text.percent(pds.max())}."


def estimate(data: History | Counts, settings: MatricesSettings) -> Estimate:
    """The chosen estimator, given only the settings that it depends on."""
    undated = settings.method == "aalen-johansen" and isinstance(data, Counts)  # Chosen for an earlier file.
    method = settings.method if settings.method and not undated else default_method(data)
    options: dict[str, Any] = {"half_life": settings.half_life or None}
    if settings.by_exposure and isinstance(data, History) and data.actions.has_exposure:
        options["weights"] = "exposure"
    if method in ("cohort", "panel") and isinstance(data, History):
        options["period"] = settings.period
    if method in ("cohort", "aalen-johansen"):
        options["repair"] = settings.repair
    if method == "cohort":
        options["withdrawn"] = settings.withdrawn
    return _estimate(data, method, options)


def given_chain(study: Study) -> tuple[MatrixChain, tuple[str, ...]]:
    """The chain of the published, pasted or uploaded matrix, and notes on how it was read."""
    settings = study.read(MatricesSettings)
    if settings.given != OWN_MATRIX:
        matrix, years = published_matrix(str(settings.given)), PUBLISHED_YEARS[str(settings.given)]
        return from_matrix(matrix, years, withdrawn=settings.withdrawn, repair=settings.repair), ()
    file = (
        File("The pasted text", settings.pasted.encode()) if settings.pasted.strip() else study.files.get(MATRIX_FILE)
    )
    if file is None:
        raise InputError("Upload or paste a matrix in the sidebar: a row per origin, in fractions, percent or counts.")
    matrix, read = matrix_in(file)
    return from_matrix(matrix, settings.given_years, withdrawn=settings.withdrawn, repair=settings.repair), read


def result_steps(study: Study) -> Iterator[Matrices]:
    """The page's result; with bootstrap intervals, again after each batch of replications."""
    settings = study.read(MatricesSettings)
    if settings.given:
        yield Matrices(given_chain(study)[0], settings.horizon)
        return
    fit = estimate(study.data, settings)
    spreads: Iterator[Estimate | Bootstrap] = iter([fit])
    if settings.intervals != "analytic":
        spreads = _bootstrap(fit, settings.replications, settings.seed, settings.intervals)
    by_exposure = fit.source.weights == "exposure"
    portfolio = _closing_exposure(study.history) if by_exposure else study.portfolio
    for spread in spreads:
        yield Matrices(fit, settings.horizon, spread, settings.level, portfolio, by_exposure)


def result(study: Study) -> Matrices:
    return finished(result_steps(study))


def through_time(study: Study) -> tuple[MatrixSeries, dict[str, MatrixSeries]]:
    """The data's trailing matrices, and the one through-the-cycle matrix beside them."""
    settings = study.read(MatricesSettings)
    data = study.rolling(settings.rolling_years)
    fit = estimate(study.data, settings)
    states = len(data.scale)
    constant = fit.matrix(data.years).to_numpy()[:states, :states]
    return data, {"Through the cycle": data.with_matrices(constant / constant.sum(axis=1, keepdims=True))}


def low_default_table(study: Study) -> pd.DataFrame:
    """By grade: the starters and defaults of the window's cohorts, and upper bounds on their PD."""
    settings = study.read(MatricesSettings)
    cohort = cohorts_of(study.data)
    grades = len(cohort.scale.grades)
    starters = np.round(cohort.starters[:grades])
    defaults = np.round(np.nan_to_num(default_probabilities(cohort.parameters, cohort.scale)) * starters)
    alone = np.array([low_default_bounds([n], [d], settings.level)[0] for n, d in zip(starters, defaults, strict=True)])
    pooled = low_default_bounds(starters, defaults, settings.level)
    bounds = {"one-year bound, alone": alone, "pooled with worse grades": pooled}
    columns = {"cohort starters": starters, "cohort defaults": defaults}
    columns |= {name: 1 - (1 - bound) ** (1 / cohort.step_years) for name, bound in bounds.items()}
    return pd.DataFrame(columns, pd.Index(cohort.scale.grades, name="grade"))


def headline(study: Study) -> Headline:
    return result(study).headline()


def tables(study: Study) -> dict[str, pd.DataFrame]:
    found = result(study)
    span, level = text.span(found.horizon), f"{found.level:.0%}"
    sheets = {
        "Matrix": sheet(found.matrix, f"Through-the-cycle migration over {span}. Rows are origins.", True),
        "PDs": sheet(found.pds(), f"PDs over {span}" + (f", with {level} limits." if found.spread else "."), True),
    }
    for side, limit in zip(("lower", "upper"), found.limits or (), strict=False):
        about = f"The {side} limits of the {level} intervals."
        sheets[f"Matrix, {side} limits"] = sheet(found.chain.scale.shown.frame(limit), about, True)
    for kind in PD_KINDS:
        sheets[f"{kind.capitalize()} PDs"] = sheet(found.term_structure(kind)[0], "By horizon in years.", True)
    return sheets


@cached
def cohorts_of(data: History | Counts, withdrawn: Withdrawn = "removed") -> CohortFit:
    """Plain cohort counts, for the statistics that are defined on them."""
    return fit_cohort(data, withdrawn=withdrawn)


@cached
def matrix_in(file: File) -> tuple[pd.DataFrame, tuple[str, ...]]:
    return load_matrix(file.source())


def _closing_exposure(history: History) -> Floats:
    spells = history.exposure_arrays
    standing = spells.standing_on(history.end_day)
    return np.bincount(spells.state[standing], np.nan_to_num(spells.exposure[standing]), len(history.scale)).astype(
        float
    )


@cached
def _estimate(data: History | Counts, method: str, options: dict[str, Any]) -> Estimate:
    return ESTIMATORS[method](data, **options)


@cached_steps
def _bootstrap(fit: Estimate, replications: int, seed: int, by: Resampling) -> Iterator[Bootstrap]:
    return fit.bootstrap_steps(replications, seed, by)
