"""The vector error-correction model, equation 3.7, with its forecasts and generalised impulse responses."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, freeze
from ratemig_core.checks import require_whole
from ratemig_core.economy.diagnostics import residual_tests
from ratemig_core.economy.regression import TERMS, Deterministic, ErrorCorrection, Levels, residuals_of, terms
from ratemig_core.errors import EstimationError, InputError, require_choice

MAX_STEPS = 120
# A freely estimated unit root lands a little either side of 1. Past this, a forecast doubles within 35 periods.
EXPLOSIVE_ROOT = 1.02


@dataclass(frozen=True, eq=False, repr=False)
class Vecm:
    """Δy(t) = α β'[y(t−1), inner terms] + Γ [outer terms, Δy(t−1), ...] + ζ(t), with ζ ~ N(0, Σ).

    loadings is α, (variable, relation); relations is β, (long-run term, relation); coefficients is Γ, (variable,
    short-run term); sigma is Σ. Rank 0 is a VAR in differences, and full rank a VAR in levels.
    """

    regression: ErrorCorrection
    lags: int
    deterministic: Deterministic
    loadings: Floats
    relations: Floats
    coefficients: Floats
    sigma: Floats

    def __post_init__(self) -> None:
        freeze(self)

    def __repr__(self) -> str:
        return f"Vecm({self.kind} of {', '.join(self.names)}; {self.lags} lags, rank {self.rank})"

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(self.regression.levels.columns)

    @property
    def rank(self) -> int:
        return int(self.loadings.shape[1])

    @property
    def kind(self) -> str:
        return {0: "VAR in differences", len(self.names): "VAR in levels"}.get(self.rank, "VECM")

    @property
    def alpha(self) -> pd.DataFrame:
        """How each variable corrects a departure from each relation."""
        return pd.DataFrame(self.loadings, list(self.names), self._relation_names)

    @property
    def beta(self) -> pd.DataFrame:
        """The long-run relations. Their first rows are the identity (Johansen's normalisation)."""
        return pd.DataFrame(self.relations, [*self.names, *TERMS[self.deterministic][0]], self._relation_names)

    @property
    def short_run(self) -> pd.DataFrame:
        """One row per equation: its deterministic terms and its coefficients on past changes."""
        lagged = [f"Δ {name}, lag {lag}" for lag in range(1, self.lags) for name in self.names]
        return pd.DataFrame(self.coefficients, list(self.names), [*TERMS[self.deterministic][1], *lagged])

    @property
    def covariance(self) -> pd.DataFrame:
        """Of the innovations, by maximum likelihood."""
        return pd.DataFrame(self.sigma, list(self.names), list(self.names))

    @property
    def residuals(self) -> pd.DataFrame:
        data = self.regression
        fitted = data.long_run @ self.relations @ self.loadings.T + data.short_run @ self.coefficients.T
        return pd.DataFrame(data.changes - fitted, data.index, list(self.names))

    @property
    def log_likelihood(self) -> float:
        rows, size = self.regression.changes.shape
        return float(-rows / 2 * (size * (np.log(2 * np.pi) + 1) + np.linalg.slogdet(self.sigma)[1]))

    def summary(self) -> pd.DataFrame:
        """Every coefficient of α, β and the short run, with its asymptotic standard error and t-ratio."""
        data, rank = self.regression, self.rank
        regressors = np.hstack([data.long_run @ self.relations, data.short_run])
        errors = np.sqrt(np.outer(np.diag(self.sigma), _inverse_diagonal(regressors)))
        beta_errors = np.full(self.relations.shape, np.nan)
        whitened = np.linalg.solve(np.linalg.cholesky(self.sigma), self.loadings)
        free = residuals_of(data.long_run, data.short_run)[:, rank:]
        beta_errors[rank:] = np.sqrt(np.outer(_inverse_diagonal(free), _inverse_diagonal(whitened)))
        parts = {
            "alpha": (self.alpha, errors[:, :rank]),
            "beta": (self.beta.T, beta_errors.T),
            "short run": (self.short_run, errors[:, rank:]),
        }
        rows = {
            (part, row): pd.DataFrame({"estimate": table.loc[row], "standard error": own})
            for part, (table, error) in parts.items()
            for row, own in zip(table.index, error, strict=True)
        }
        summary = pd.concat(rows, names=["table", "equation", "term"])
        return summary.assign(t=summary["estimate"] / summary["standard error"])

    def diagnostics(self) -> pd.DataFrame:
        """p-values of the tests for autocorrelation, normality and constant variance of the residuals."""
        return residual_tests(self.residuals, self.lags, self.rank)

    @cached_property
    def lag_matrices(self) -> Floats:
        """(lag, variable, variable): the A matrices of the same model as a VAR in levels, equation 3.6."""
        size = len(self.names)
        changes = self.coefficients[:, len(TERMS[self.deterministic][1]) :].reshape(size, self.lags - 1, size)
        first = -np.eye(size) - self.loadings @ self.relations[:size].T
        return np.diff([first, *changes.transpose(1, 0, 2), np.zeros((size, size))], axis=0)

    @cached_property
    def roots(self) -> Floats:
        """Moduli of the companion matrix's eigenvalues, largest first, without the unit roots that the rank imposes."""
        size = len(self.names)
        companion = np.eye(size * self.lags, k=-size)
        companion[:size] = np.hstack(list(self.lag_matrices))
        values = np.linalg.eigvals(companion)
        free = values[np.argsort(np.abs(values - 1))][size - self.rank :]
        return np.sort(np.abs(free))[::-1]

    @property
    def largest_root(self) -> float:
        """Under 1 if the system is stable."""
        return float(self.roots.max(initial=0.0))

    def responses(self, steps: int) -> Floats:
        """(step, variable, innovation): the moving-average matrices Υ, from Υ(0) = I."""
        responses = [np.eye(len(self.names))]
        for _ in range(1, steps):
            responses.append(np.sum([a @ b for a, b in zip(self.lag_matrices, responses[::-1], strict=False)], axis=0))
        return np.array(responses)

    def mean_path(self, steps: int, levels: Floats | None = None) -> Floats:
        """(step, variable): the expected levels after the last row of `levels`, by default the sample.

        `levels` starts where the sample does, and may end earlier or later: the trend counts from that first row.
        """
        require_whole("The number of steps", steps, 1, MAX_STEPS)
        past = self.regression.levels.to_numpy() if levels is None else levels
        inside, outside = terms(self.deterministic, len(past) + np.arange(steps, dtype=np.float64))
        drifts = inside @ self.relations[len(self.names) :] @ self.loadings.T
        drifts += outside @ self.coefficients[:, : outside.shape[1]].T
        path = list(past[-self.lags :])
        for drift in drifts:
            path.append(drift + np.einsum("lij,lj->i", self.lag_matrices, path[: -self.lags - 1 : -1]))
        return np.array(path[self.lags :])

    def forecast(self, steps: int = 12) -> pd.DataFrame:
        """The expected levels after the sample."""
        path, index = self.mean_path(steps), self.regression.levels.index
        if isinstance(index, pd.PeriodIndex):
            return pd.DataFrame(path, pd.period_range(index[-1] + 1, periods=steps, name=index.name), list(self.names))
        return pd.DataFrame(path, pd.RangeIndex(1, steps + 1, name="step"), list(self.names))

    def forecast_covariance(self, steps: int = 12) -> Floats:
        """(step, variable, variable): Σ(s), the sum of Υ(i) Σ Υ(i)' over i from 0 to s − 1."""
        require_whole("The number of steps", steps, 1, MAX_STEPS)
        responses = self.responses(steps)
        return np.cumsum(responses @ self.sigma @ responses.transpose(0, 2, 1), axis=0)

    def impulse_response(self, variable: str, sigmas: float = 1.0, steps: int = 12) -> pd.DataFrame:
        """The generalised response of each level to a shock of `sigmas` standard deviations to one variable.

        Row 0 is the impact, and row `steps` the last. The other innovations take their conditional means.
        """
        require_choice("The shocked variable", str(variable), self.names)
        require_whole("The number of steps", steps, 0, MAX_STEPS)
        if not np.isfinite(sigmas):
            raise InputError(f"A shock is a finite number of standard deviations, not {sigmas!r}.")
        shocked = self.names.index(str(variable))
        impact = sigmas * self.sigma[:, shocked] / np.sqrt(self.sigma[shocked, shocked])
        return pd.DataFrame(self.responses(steps + 1) @ impact, pd.RangeIndex(steps + 1, name="step"), list(self.names))

    @property
    def _relation_names(self) -> list[str]:
        return [f"relation {number}" for number in range(1, self.rank + 1)]


def fit_vecm(
    levels: Levels,
    lags: int = 2,
    rank: int = 1,
    deterministic: Deterministic = "restricted-trend",
    *,
    outliers: Sequence[object] = (),
) -> Vecm:
    """Fit by Johansen's maximum likelihood. An explosive system raises `EstimationError`.

    levels: one column per variable, oldest row first. lags: the order of the VAR in levels.
    rank: the number of long-run relations, from 0 to the number of variables.
    deterministic: "none", "restricted-constant", "constant", "restricted-trend" or "trend". A restricted term is in
        the long-run relations only.
    outliers: labels of the rows to dummy out, such as "2020Q2". They count neither in the coefficients nor in Σ.

    >>> levels = rm.us_economy()[["3-month Treasury rate", "10-year Treasury yield"]]
    >>> fit = rm.fit_vecm(levels, lags=2, rank=1, deterministic="restricted-constant")
    >>> fit.beta["relation 1"].round(2).to_dict()
    {'3-month Treasury rate': 1.0, '10-year Treasury yield': -0.98, 'constant': 1.48}
    """
    data = ErrorCorrection.of(levels, lags, deterministic, outliers)
    require_whole("The cointegration rank", rank, 0, data.changes.shape[1])
    vectors = data.canonical()[1][:, :rank]
    try:
        relations = vectors @ np.linalg.inv(vectors[:rank])
    except np.linalg.LinAlgError:
        raise EstimationError("The first variables are in no long-run relation. Put them last.") from None
    relations[:rank] = np.eye(rank)
    regressors = np.hstack([data.long_run @ relations, data.short_run])
    basis, triangle = np.linalg.qr(regressors)
    estimates = np.linalg.solve(triangle, basis.T @ data.changes).T
    residuals = data.changes - regressors @ estimates.T
    sigma = residuals.T @ residuals / len(residuals)
    fit = Vecm(data, lags, deterministic, estimates[:, :rank], relations, estimates[:, rank:], sigma)
    if fit.largest_root > EXPLOSIVE_ROOT:
        raise EstimationError(
            f"The fitted system is explosive: a root of {fit.largest_root:.3f} makes its forecasts grow without "
            "bound. Take logarithms of growing series, lower the rank or the lags, or dummy out extreme periods."
        )
    return fit


def _inverse_diagonal(columns: Floats) -> Floats:
    """The diagonal of (X'X)⁻¹."""
    return np.asarray((np.linalg.inv(np.linalg.qr(columns, mode="r")) ** 2).sum(axis=1))
