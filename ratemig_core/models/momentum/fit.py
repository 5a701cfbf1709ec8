"""Fit the momentum model by profile likelihood, and say how sure the fit is."""

import math
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, ratio
from ratemig_core.cautions import Caution
from ratemig_core.data.history import History
from ratemig_core.errors import DataWarning, EstimationError, InputError
from ratemig_core.models.markov.estimate import directions_of
from ratemig_core.models.matrix_paths import positive_draws
from ratemig_core.models.model import LikelihoodModel
from ratemig_core.models.momentum import diagnostics
from ratemig_core.models.momentum.bootstrap import MomentumBootstrap, MomentumTest, refit_tables
from ratemig_core.models.momentum.cycle import Cycle
from ratemig_core.models.momentum.likelihood import MAX_ALPHA, MAX_TAU, MIN_TAU
from ratemig_core.models.momentum.model import MomentumModel
from ratemig_core.models.momentum.regions import PARAMETERS, Ellipse, chi_squared_radius
from ratemig_core.models.momentum.sample import MomentumSample
from ratemig_core.models.parameters import Parameters

_SURFACE_POINTS, _SURFACE_REACH = 31, 4.5


@dataclass(frozen=True, eq=False, repr=False)
class MomentumFit(MomentumModel, LikelihoodModel):
    """The model at the maximum of its likelihood. If it has a `caveat`, it has no standard errors and no region."""

    @cached_property
    def caveat(self) -> str | None:
        """Why a confidence region would mislead, or None if it would not."""
        point = self.point
        if snapshots := self._snapshot_caveat:
            return snapshots
        if self.alpha == 0:
            return (
                "Alpha is zero: a downgrade does not make the next one likelier in these data. The model is the "
                "Markov one, tau has no meaning, and there is no confidence region."
            )
        if self.likelihood_ratio < chi_squared_radius(0.95):
            return (
                f"Alpha cannot be told from zero with confidence (likelihood ratio {self.likelihood_ratio:.1f}), so "
                "tau could be anything and there is no confidence region. Widen the window, or start from a better "
                "grade."
            )
        if point.tau_at_limit and self.tau > 1:
            return (
                f"The effect of a downgrade does not fade: tau ran to its limit of {MAX_TAU:g} years, so there is "
                "no confidence region. Downgraded obligors may be a riskier kind; try one segment, or a longer window."
            )
        if point.tau_at_limit:
            return (
                "The effect of a downgrade is gone within days: tau ran to its limit of one week, so there is no "
                "confidence region. Check whether the file splits one action over nearby dates."
            )
        if point.by_alpha_alpha >= 0 or point.by_alpha_alpha * point.by_tau_tau <= point.by_alpha_tau**2:
            return "The likelihood is flat at its peak, so there is no confidence region. Widen the window."
        return None

    @property
    def cautions(self) -> tuple[Caution, ...]:
        return (Caution(self.caveat, serious=True),) if self.caveat else ()

    @property
    def parameter_count(self) -> int:
        return 2 + int(np.count_nonzero(self.sample.likelihood.moves))

    @property
    def estimated(self) -> Parameters:
        """Alpha and tau. The baseline is profiled out: its errors are `generator_errors`."""
        covariance = np.full((2, 2), np.nan) if self.caveat else self.covariance.to_numpy()
        return Parameters(("parameter",), [("alpha",), ("tau",)], np.array([self.alpha, self.tau]), covariance, True)

    @property
    def covariance(self) -> pd.DataFrame:
        """Of alpha and tau, from the profile likelihood's curvature. Raises `EstimationError` with any `caveat`."""
        if self.caveat:
            raise EstimationError(self.caveat)
        units = np.array([1.0, self.tau])
        return pd.DataFrame(self._log_covariance * np.outer(units, units), list(PARAMETERS), list(PARAMETERS))

    @property
    def generator_errors(self) -> pd.DataFrame:
        """Standard errors of the baseline intensities, with the doubt about alpha and tau. NaN for unseen moves."""
        if self.caveat:
            raise EstimationError(self.caveat)
        moves, slopes = self.sample.likelihood.moves, self._baseline_slopes
        relative = ratio(np.ones(moves.shape), moves, np.nan)
        relative += np.einsum("aij,ab,bij->ij", slopes, self._log_covariance, slopes)
        return self.scale.frame(self.baseline * np.sqrt(relative))

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Alpha, tau, the multiplier 1 + alpha and the half-life. Limits are symmetric in log alpha and log tau."""
        table = self.parameter_table(level)
        alpha, tau = table.to_numpy()
        table.loc["multiplier"], table.loc["half_life"] = alpha + np.array([1, 0, 1, 1]), tau * math.log(2)
        return table

    def wald_ellipse(self, level: float = 0.95) -> Ellipse:
        """The confidence region that the curvature at the peak gives."""
        covariance = self.covariance.to_numpy()
        if self.likelihood_ratio < chi_squared_radius(level):
            raise EstimationError(
                f"At {level:.1%} confidence alpha could be zero, and then tau could be anything. Lower the level."
            )
        return Ellipse(np.array([self.alpha, self.tau]), covariance, chi_squared_radius(level), level)

    def at(self, alpha: float, tau: float | None = None) -> MomentumModel:
        """The model at other parameters, with the baseline refitted so that it still expects the moves observed.

        `tau` is in years and defaults to the fitted one. `at(0)` is the Markov model.
        """
        log_tau = self.point.log_tau if tau is None or (alpha == 0 and tau != tau) else _checked_log_tau(tau)
        point = self.sample.likelihood.terms(log_tau).at(_checked_alpha(alpha))
        return MomentumModel(self.scale, self.observed, self.sample, point)

    def surface(self, alphas: Sequence[float] | None = None, taus: Sequence[float] | None = None) -> pd.DataFrame:
        """The profile log-likelihood less its maximum: a row per tau, a column per alpha, by default around the peak.

        The likelihood region at a level is where this is above log(1 − level).
        """
        if self.caveat:
            around = np.linspace(0, max(3 * self.alpha, 1), _SURFACE_POINTS), np.geomspace(0.05, 20, _SURFACE_POINTS)
        else:
            spread = np.sqrt(np.diag(self._log_covariance)) / [self.alpha, 1] * _SURFACE_REACH
            factors = np.exp(np.minimum(spread, 3)[:, None] * np.linspace(-1, 1, _SURFACE_POINTS))
            around = self.alpha * factors[0], self.tau * factors[1]
        columns = np.minimum(around[0], MAX_ALPHA) if alphas is None else [_checked_alpha(a) for a in alphas]
        rows = np.unique(around[1].clip(MIN_TAU, MAX_TAU)) if taus is None else taus
        tables = (self.sample.likelihood.terms(_checked_log_tau(tau)).table for tau in rows)
        gains = [np.log(1 + np.outer(columns, table[:, 1].copy())) @ table[:, 0].copy() for table in tables]
        return pd.DataFrame(gains, pd.Index(rows, name="tau"), pd.Index(columns, name="alpha")) - self.point.gain

    def bootstrap(self, replications: int = 1000, seed: int = 0, *, threads: int | None = None) -> MomentumBootstrap:
        """Refit on panels drawn from this fit. The draws depend on the seed, and not on the number of threads."""
        return deque(self.bootstrap_steps(replications, seed, threads=threads), maxlen=1)[0]

    def bootstrap_steps(
        self, replications: int, seed: int, *, threads: int | None = None
    ) -> Iterator[MomentumBootstrap]:
        """The bootstrap as it grows. Dropping the iterator stops the work."""
        return (
            MomentumBootstrap(self, table, self.caveat) for table in self._refits(False, replications, seed, threads)
        )

    def test(self, replications: int = 1000, seed: int = 0, *, threads: int | None = None) -> MomentumTest:
        """Test for momentum on panels drawn from the Markov model. They also give that model's intervals."""
        return deque(self.test_steps(replications, seed, threads=threads), maxlen=1)[0]

    def test_steps(self, replications: int, seed: int, *, threads: int | None = None) -> Iterator[MomentumTest]:
        """The test as it grows. Dropping the iterator stops the work."""
        return (MomentumTest(self, table) for table in self._refits(True, replications, seed, threads))

    def residuals(self) -> diagnostics.Residuals:
        """Time-rescaled residuals of the downgrades that follow a downgrade, under this model and the Markov one."""
        return diagnostics.rescaled_residuals(self)

    def hazard_by_months(self, level: float = 0.95) -> pd.DataFrame:
        """Downgrades per year at risk by months since the last one, and in the same grades with no run.

        `observed` has Poisson limits. `momentum` and `markov` are what each model expects of the same spells.
        """
        return diagnostics.hazard_by_months(self, level)

    def _drawn(self, random: np.random.Generator, baseline: Floats, shape: Floats) -> tuple[Floats, Floats]:
        if not self.caveat:
            shape = positive_draws(shape[0], directions_of(self.covariance.to_numpy()), random, len(shape))
            changes = np.log(shape / [self.alpha, self.tau]) * [self.alpha, 1]
            baseline = baseline * np.exp(-np.tensordot(changes, self._baseline_slopes, axes=1))
        return super()._drawn(random, baseline, shape)

    @property
    def _baseline_slopes(self) -> Floats:
        """(2, state, state): how far the log baseline falls as alpha and as log tau rise."""
        excess = self.point.excess
        return np.asarray(np.array([excess[0], self.alpha * excess[1]]) / (1 + self.alpha * excess[0]))

    def _refits(self, markov: bool, replications: int, seed: int, threads: int | None) -> Iterator[Floats]:
        if snapshots := self._snapshot_caveat:
            raise EstimationError(snapshots)
        return refit_tables(self, markov, replications, seed, threads)

    @property
    def _snapshot_caveat(self) -> str | None:
        if (days := self.sample.snapshot_days) is None:
            return None
        return (
            f"The ratings are snapshots about {days:.0f} days apart. Downgrades between two of them merge and lose "
            "their dates, so alpha and tau are biased, and have no confidence region or p-value. Use dated rating "
            "actions if you have them."
        )

    @property
    def _log_covariance(self) -> Floats:
        """Of alpha and log tau."""
        point = self.point
        curvature = [[point.by_alpha_alpha, point.by_alpha_tau], [point.by_alpha_tau, point.by_tau_tau]]
        return np.asarray(-np.linalg.inv(curvature))


def fit_momentum(history: History, first_grade: str | None = "BBB", *, cycle: Cycle | None = None) -> MomentumFit:
    """Fit alpha, tau and the baseline generator by maximum likelihood. A `caveat` is issued as a `DataWarning`.

    history: from `read_history`.
    first_grade: downgrades out of this grade or worse excite and are excited. None takes the best BBB notch of an
        agency's scale, and the middle grade of any other.
    cycle: a latent intensity fit of the same history, or a `CycleOffset`. It multiplies the intensities; without
        it a shared cycle passes for momentum.

    >>> history = rm.read_history("sample_data/corporate_ratings.csv.gz")
    >>> fit = rm.fit_momentum(history, cycle=rm.fit_latent_intensity(history))
    >>> print(f"alpha {fit.alpha:.1f}, tau {fit.tau:.1f} years")
    alpha 2.3, tau 0.6 years
    """
    fit = fit_sample(MomentumSample.of(history, first_grade, cycle))
    if fit.caveat:
        warnings.warn(fit.caveat, DataWarning, stacklevel=2)
    return fit


def fit_sample(sample: MomentumSample) -> MomentumFit:
    """`fit_momentum` without the warning, for callers that show the caveat themselves."""
    history = sample.history
    if not sample.likelihood.runs.hit.any():
        raise EstimationError(
            f"There is no run of downgrades: between {history.start} and {history.end}, no downgrade out of "
            f"{sample.first_grade} or worse was followed by another. Widen the window, or start from a better grade."
        )
    peak = sample.likelihood.maximum()
    if peak is None:
        raise EstimationError("The momentum fit did not converge. Widen the window, or start from a better grade.")
    if peak.alpha >= MAX_ALPHA:
        raise EstimationError(
            "Alpha has no finite estimate: in these grades nearly every downgrade follows another, which leaves no "
            "baseline to compare with. Widen the window or the segments."
        )
    return MomentumFit(history.scale, sample.years_at_risk > 0, sample, peak)


def _checked_alpha(alpha: float) -> float:
    if not (isinstance(alpha, Real) and 0 <= alpha <= MAX_ALPHA):
        raise InputError(f"Alpha is {alpha!r}; give a number between 0 and {MAX_ALPHA:,.0f}.")
    return float(alpha)


def _checked_log_tau(tau: float) -> float:
    if not (isinstance(tau, Real) and MIN_TAU * (1 - 1e-9) <= tau <= MAX_TAU * (1 + 1e-9)):
        raise InputError(f"Tau is {tau!r}; give it in years, between one week ({MIN_TAU:.4f}) and {MAX_TAU:g}.")
    return math.log(tau)
