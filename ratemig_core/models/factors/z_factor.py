"""The Z-factor (Belkin, Suchower and Forest 1998): one number a period shifts every row of the mean matrix.

With c = Φ⁻¹(P(j or worse)), P(j or worse | Z) = Φ((c - √ρ Z) / √(1 - ρ)). A positive Z means good times.
"""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ratemig_core.arrays import Flags, Floats, ratio
from ratemig_core.cautions import Caution
from ratemig_core.data.counts import Counts
from ratemig_core.data.scale import Kind
from ratemig_core.economy.periods import spans
from ratemig_core.errors import EstimationError, InputError
from ratemig_core.models.factors.inference import Estimates, to_own_units
from ratemig_core.models.factors.links import LINKS, cut_points, densities, likelihood
from ratemig_core.models.factors.newton import MAX_STEPS
from ratemig_core.models.factors.ordered import OrderedModel, cohort_totals, shared_fields
from ratemig_core.models.factors.outcomes import Outcomes
from ratemig_core.models.factors.sample import FactorSample, checked_amount
from ratemig_core.models.markov.chains import MatrixChain
from ratemig_core.models.model import checked_horizons
from ratemig_core.read.matrices.states import scale_of

_PROBIT = LINKS.index("probit")
_NOISY = 0.25


@dataclass(frozen=True, eq=False, repr=False)
class ZFactorFit(OrderedModel):
    """`z` has, by period, Z, its standard error, and the part that the factors explain. `rho` is for one period.

    Matrices at given factors are expected values: they average over the part of Z that the factors leave open.
    """

    z: pd.DataFrame
    rho: float
    r_squared: float

    @property
    def rho_error(self) -> float:
        """The standard error of ρ, if the periods' Z are independent and normal."""
        return float(self.rho * (1 - self.rho) * np.sqrt(2 / (self.z["z"].count() - 1)))

    def matrix_at(self, z: float, years: float | None = None) -> pd.DataFrame:
        """The matrix over one period, or over `years`, if Z is known to be `z` throughout."""
        _check(z, self.rho)
        cuts = self.outcomes.starts[-1]
        predictors = self.weights[0].copy()
        predictors[:cuts] = (self.estimates.values[:cuts] + np.sqrt(self.rho) * z) / np.sqrt(1 - self.rho)
        step = self.matrices_of(predictors[None])[0]
        horizon = checked_horizons([self.step_years if years is None else years])[0]
        return MatrixChain(self.scale, self.observed, step, self.step_years, "diagonal").matrix(horizon)

    def summary(self) -> pd.Series:
        return pd.Series(self.quality.as_dict() | {"rho": self.rho, "r_squared": self.r_squared})


def conditional_matrix(matrix: pd.DataFrame | Floats, z: float, rho: float) -> pd.DataFrame:
    """Any through-the-cycle `matrix` at a value of Z. Unlabelled columns run from best to worst.

    Withdrawals and exits are on no side of the cycle, and keep their shares.

    z: in standard deviations. Positive means good times.
    rho: the asset correlation, which is the share of an obligor's variance that Z explains.

    >>> matrix = pd.DataFrame([[0.98, 0.02], [0, 1]], ["A", "D"], ["A", "D"])
    >>> print(f"{rm.conditional_matrix(matrix, z=-2, rho=0.12).loc['A', 'D']:.2%}")
    7.34%
    """
    _check(z, rho)
    frame = pd.DataFrame(matrix).astype(np.float64)
    values = frame.to_numpy()
    if (values < 0).any() or (np.abs(values.sum(axis=1) - 1) > 0.02).any():
        raise InputError("The matrix needs fractions, with rows that sum to one. Divide percentages by 100.")
    frame.attrs = getattr(matrix, "attrs", {})
    scale, labels = scale_of(frame), list(map(str, frame.columns))
    ranked = [labels.index(state.name) for state in scale.states if state.kind not in (Kind.EXIT, Kind.WITHDRAWAL)]
    shifted = ratio(values, values.sum(axis=1, keepdims=True), np.nan)
    worse = np.cumsum(shifted[:, ranked[::-1]], axis=1)[:, ::-1]
    stressed = ndtr((ndtri(ratio(worse, worse[:, :1])) - np.sqrt(rho) * z) / np.sqrt(1 - rho))
    shifted[:, ranked] = np.abs(np.diff(stressed, append=0.0)) * worse[:, :1]
    result = pd.DataFrame(shifted, frame.index, frame.columns)
    result.attrs = frame.attrs
    return result


def fit_z_factor(counts: Counts, factors: pd.DataFrame | None = None, *, shrinkage: float = 0.0) -> ZFactorFit:
    """Fit Z to each whole period's cohorts by maximum likelihood, with the ρ that gives Z unit variance, and then
    regress Z on the factors. Cancellations, withdrawals and exits from a curable default are constant.

    counts: by period. factors: a row for each period, or None for no regression.
    shrinkage: as in `fit_intensity`.

    >>> fit = rm.fit_z_factor(rm.read_history("sample_data/corporate_ratings.csv.gz").counts("year"))
    >>> print(f"rho {fit.rho:.3f}, lowest Z in {fit.z['z'].idxmin()}")
    rho 0.025, lowest Z in 2009
    """
    sample = FactorSample.of(counts, factors, cohorts=True)
    outcomes = Outcomes.of(counts.scale, cohort_totals(sample))
    cohorts = counts.cohorts[sample.used].sum(axis=1)
    rows = [outcomes.counts(cohorts, row) for row in outcomes.rows]
    bounded = _bounded(rows, sample)
    cuts = [cut_points(row.sum(axis=0), "probit") for row in rows]
    shifts, information, rho = _shifts([row[bounded] for row in rows], cuts)
    z, errors = np.full((2, len(cohorts)), np.nan)
    z[bounded], errors[bounded] = np.array([shifts, 1 / np.sqrt(information)]) / shifts.std(ddof=1)

    moves = (outcomes.totals * (counts.scale.direction != 0)).sum()
    ridge = checked_amount("shrinkage", shrinkage) * len(shifts) / moves
    regression, explained, unexplained, used = _regression(z, sample, ridge)
    common = np.sqrt(rho) * np.where(bounded, z, explained)[:, None]
    spread = np.sqrt(1 - rho + rho * unexplained)
    blocks = [
        _cut_estimates(outcomes, row, counted, (points + common) / np.sqrt(1 - rho))
        for row, counted, points in zip(outcomes.rows, rows, cuts, strict=True)
    ]
    estimates = Estimates.joined([*blocks, regression])

    size, terms = outcomes.starts[-1], len(regression.values)
    on_cuts, on_z = np.eye(terms * size, size), np.repeat(np.eye(terms), size, axis=0)
    jacobian = np.hstack([on_cuts, np.sqrt(rho) * on_z]) / spread
    weights = (jacobian @ estimates.values).reshape(terms, size)
    log_likelihood = sum(
        likelihood(_PROBIT, (points + np.sqrt(rho) * explained[:, None]) / spread, counted, 0.0)[0]
        for counted, points in zip(rows, cuts, strict=True)
    )
    notes = list(sample.notes)
    if not bounded.all():
        notes.append(
            f"Z has no finite value in {spans(sample.periods, ~bounded)}, where every obligor had the best or the "
            "worst outcome of its grade. ρ and the regression leave those periods out."
        )
    if (noise := float(np.nanmean(errors**2))) > _NOISY:
        cause = f"With so few moves a {counts.frequency}, sampling noise makes up about {min(noise, 1):.0%} of the"
        notes.append(Caution(f"{cause} variance of Z, so ρ is too high. Count by longer periods.", serious=True))
    return ZFactorFit(
        **shared_fields(sample, outcomes, estimates, weights, jacobian, log_likelihood, size + used + 1),
        notes=tuple(notes),
        link="probit",
        z=pd.DataFrame({"z": z, "standard_error": errors, "explained": explained}, sample.periods),
        rho=rho,
        r_squared=float(1 - np.nanvar(z - explained) / np.nanvar(z)),
    )


def _check(z: float, rho: float) -> None:
    if not (isinstance(z, Real) and isinstance(rho, Real) and np.isfinite(z) and 0 <= rho < 1):
        raise InputError(f"Z must be a number, and ρ at least 0 and below 1; they are {z!r} and {rho!r}.")


def _bounded(rows: list[Floats], sample: FactorSample) -> Flags:
    """The periods in which Z is finite: somebody missed the best outcome, and somebody the worst."""
    periods = len(sample.standardised)
    not_best, not_worst = np.zeros((2, periods))
    for row in rows:
        not_best, not_worst = not_best + row[:, 1:].sum(axis=1), not_worst + row[:, :-1].sum(axis=1)
    bounded = np.asarray((not_best > 0) & (not_worst > 0))
    design = np.column_stack([np.ones(periods), sample.standardised])[bounded]
    if len(design) < (needed := max(len(sample.names) + 2, 3)) or np.linalg.matrix_rank(design) < design.shape[1]:
        raise EstimationError(
            f"Z can be measured in {len(design)} whole {sample.counts.frequency}s, and this model needs at least "
            f"{needed} in which the factors differ. Widen the window, or choose fewer variables."
        )
    return bounded


def _shifts(rows: list[Floats], cuts: list[Floats]) -> tuple[Floats, Floats, float]:
    """Each period's shift √(ρ / (1 - ρ)) Z, the information on it, and ρ."""
    shifts, rho = np.zeros(len(rows[0])), 0.0
    for _ in range(5 * MAX_STEPS):
        parts = sum(
            likelihood(_PROBIT, points / np.sqrt(1 - rho) + shifts[:, None], row, 0.0)[1].sum(axis=2)
            for row, points in zip(rows, cuts, strict=True)
        )
        slope, same, following = np.asarray(parts)
        information = same + 2 * following
        if not (information > 0).all():
            break
        step = (slope / information).clip(-0.3, 0.3)
        shifts += step
        variance = float(shifts.var(ddof=1))
        if variance < 1e-16:
            raise EstimationError("Every period has the same matrix, so there is no cycle for Z to measure.")
        if np.abs(step).max() < 1e-10 and abs(rho - variance / (1 + variance)) < 1e-11:
            return shifts, information, rho
        rho = variance / (1 + variance)
    raise EstimationError("The fit did not converge: no ρ gives Z unit variance. Use longer periods or more obligors.")


def _regression(z: Floats, sample: FactorSample, ridge: float) -> tuple[Estimates, Floats, float, float]:
    """Least squares of Z on the factors: estimates, fitted values, residual variance, effective parameters."""
    design = np.column_stack([np.ones(len(z)), sample.standardised])
    terms = design.shape[1]
    known = ~np.isnan(z)
    inside, periods, z = design * known[:, None], known.sum(), np.nan_to_num(z)
    solver = np.linalg.solve(inside.T @ inside + ridge * np.diag(np.arange(terms) > 0), inside.T)
    fitted, used = design @ solver @ z, float(np.trace(solver @ design))
    variance = float((z - fitted) ** 2 @ known / (periods - used))
    # With one value a period, clustering is White's covariance; this factor makes it the usual HC1.
    influences = solver.T * (z - fitted)[:, None] * np.sqrt(periods / (periods - used) * (len(z) - terms) / len(z))
    labels = tuple(("Z", "all", term) for term in ("intercept", *sample.names))
    estimates = Estimates(labels, solver @ z, variance * solver @ solver.T, influences)
    return estimates.mapped(to_own_units(np.arange(terms)[:, None], terms, sample)), fitted, variance, used


def _cut_estimates(outcomes: Outcomes, row: int, counts: Floats, fitted: Floats) -> Estimates:
    """The errors of a row's mean cut points given Z, whose own uncertainty is in the regression."""
    points, starters = cut_points(counts.sum(axis=0), "probit"), counts.sum()
    shares, scales = ndtr(points), densities(points, "probit") * starters
    plain = starters * (np.minimum.outer(shares, shares) - np.outer(shares, shares)) / np.outer(scales, scales)
    surprises = np.cumsum(counts, axis=1)[:, :-1] - counts.sum(axis=1, keepdims=True) * ndtr(fitted)
    labels = tuple((outcomes.scale.names[row], cut, "cut point") for cut in outcomes.cut_names(row))
    return Estimates(labels, points, plain, (surprises - surprises.mean(axis=0)) / scales)
