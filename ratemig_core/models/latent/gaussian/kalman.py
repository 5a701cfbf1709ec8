"""A linear Gaussian factor model: Kalman filter, smoother, likelihood and exact gradient.

    values[t, p] = intercepts[p] + loadings[p] · x[t] + N(0, noise[t, p]),
    x[t, f] = carried[f] × x[t - 1, f] + N(0, 1 - carried[f]²).

The factors are independent and have unit variance. A value of NaN is missing.
"""

from dataclasses import dataclass

import numpy as np

from ratemig_core.arrays import Floats
from ratemig_core.jit import kernel


@dataclass(frozen=True, eq=False)
class Smoothing:
    """Means are (step, factor) and covariances (step, factor, factor). `lagged[t]` is Cov(x[t + 1], x[t]) by factor."""

    log_likelihood: float
    filtered: Floats
    filtered_covariance: Floats
    smoothed: Floats
    smoothed_covariance: Floats
    lagged: Floats


def smooth(values: Floats, noise: Floats, intercepts: Floats, loadings: Floats, carried: Floats) -> Smoothing:
    """Filter one series at a time (Durbin and Koopman 2012, §6.4), then smooth by Rauch, Tung and Striebel."""
    arrays = (values - intercepts, noise, loadings, carried)
    likelihood, means, covariances = _forward(*(np.array(array, dtype=np.float64, order="C") for array in arrays))
    predicted = covariances[:-1] * np.outer(carried, carried) + np.diag(1 - carried**2)
    gains = np.array(np.linalg.solve(predicted, carried[:, None] * covariances[:-1]).mT, np.float64, order="C")
    smoothed, spread = means.copy(), covariances.copy()
    _backward(smoothed, spread, np.array(carried), predicted, gains)
    return Smoothing(likelihood, means, covariances, smoothed, spread, np.einsum("tfg,tfg->tf", spread[1:], gains))


def gradient(
    values: Floats, noise: Floats, intercepts: Floats, loadings: Floats, carried: Floats, found: Smoothing
) -> tuple[Floats, Floats, Floats]:
    """In the intercepts, loadings and carried. By Fisher's identity it is the smoothed mean of the joint score."""
    means, spread = found.smoothed, found.smoothed_covariance
    precision = np.where(np.isnan(values), 0.0, 1 / noise)
    scaled = np.nan_to_num(values - intercepts - means @ loadings.T) * precision
    weighted = (precision.T @ spread.reshape(len(means), -1)).reshape(-1, *spread.shape[1:])
    by_loading = scaled.T @ means - np.einsum("pfg,pg->pf", weighted, loadings)

    squares = means**2 + np.einsum("tff->tf", spread)
    later, earlier = squares[1:].sum(axis=0), squares[:-1].sum(axis=0)
    cross, variance = (means[1:] * means[:-1] + found.lagged).sum(axis=0), 1 - carried**2
    shocks = later - 2 * carried * cross + carried**2 * earlier
    by_carried = ((len(means) - 1 - earlier - shocks / variance) * carried + cross) / variance
    return scaled.sum(axis=0), by_loading, by_carried


@kernel
def _forward(gaps: Floats, noise: Floats, loadings: Floats, carried: Floats) -> tuple[float, Floats, Floats]:
    steps, factors = len(gaps), len(carried)
    means, covariances = np.zeros((steps, factors)), np.zeros((steps, factors, factors))
    reach, total = np.zeros(factors), 0.0
    for t in range(steps):
        for f in range(factors):
            covariances[t, f, f] = 1 - carried[f] ** 2 if t else 1.0
            if t:
                means[t, f] = carried[f] * means[t - 1, f]
                for g in range(factors):
                    covariances[t, f, g] += carried[f] * carried[g] * covariances[t - 1, f, g]
        for p in range(gaps.shape[1]):
            error, variance = gaps[t, p], noise[t, p]
            if np.isnan(error):
                continue
            for f in range(factors):
                reach[f] = 0.0
                for g in range(factors):
                    reach[f] += covariances[t, f, g] * loadings[p, g]
                error -= loadings[p, f] * means[t, f]
                variance += loadings[p, f] * reach[f]
            total -= 0.5 * (np.log(2 * np.pi * variance) + error**2 / variance)
            for f in range(factors):
                means[t, f] += reach[f] * error / variance
                for g in range(factors):
                    covariances[t, f, g] -= reach[f] * reach[g] / variance
    return total, means, covariances


@kernel
def _backward(means: Floats, covariances: Floats, carried: Floats, predicted: Floats, gains: Floats) -> None:
    """Turn filtered moments into smoothed ones, in place."""
    factors = len(carried)
    surprise = np.zeros(factors)
    for t in range(len(means) - 2, -1, -1):
        for f in range(factors):
            surprise[f] = means[t + 1, f] - carried[f] * means[t, f]
        for f in range(factors):
            for h in range(factors):
                means[t, f] += gains[t, f, h] * surprise[h]
                for g in range(factors):
                    for k in range(factors):
                        change = covariances[t + 1, h, k] - predicted[t, h, k]
                        covariances[t, f, g] += gains[t, f, h] * change * gains[t, g, k]
