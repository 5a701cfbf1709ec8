"""The posterior of the cycle, given normal readings of log rates.

    reading = level + loading × (slopes · drivers + hidden cycle), averaged over its quarters, + noise + its own error

Given the *settings* (loadings, noises, and the hidden cycle's persistence and size) all else is normal and is
integrated out exactly. The hidden cycle's precision is banded, so many settings are solved at once as one long banded
system. Settings are held in prior standard deviations from their prior means.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.special import expit, softmax

from ratemig_core.arrays import Floats, Ints
from ratemig_core.models.combined.priors import Priors, moments

_LEVEL_PRECISION = 1e-4
_NUDGE = 0.005
_STEP_SHARES = 0.5 ** np.arange(7)
# Where the data bend the log posterior upwards, a step goes as far as this curvature, in prior units, would take it.
_MIN_CURVATURE = 0.3
_CANDIDATES, _WIDENING = 256, 1.1


@dataclass(frozen=True, eq=False)
class Readings:
    """By reading: its `group` (a kind of move, or the reference), its `first` quarter on the grid, how many quarters
    it spans, and over how many draws of its group's noise it averages. `drivers` is (quarter, driver)."""

    group: Ints
    first: Ints
    length: Ints
    noise_draws: Ints
    drivers: Floats

    @cached_property
    def averaging(self) -> sparse.csr_array:
        """(reading, quarter)."""
        return self._spread(0, 1.0 / self.length)

    @cached_property
    def bands(self) -> list[sparse.csr_array]:
        """By distance, (reading, quarter): what a reading of unit precision adds to that diagonal."""
        return [self._spread(distance, 1.0 / self.length**2) for distance in range(max(self.length.max(initial=0), 2))]

    def _spread(self, distance: int, weights: Floats) -> sparse.csr_array:
        rows, within = np.nonzero(np.arange(4) < (self.length - distance)[:, None])
        return sparse.csr_array((weights[rows], (rows, self.first[rows] + within)), (len(weights), len(self.drivers)))


@dataclass(frozen=True, eq=False)
class CycleDraws:
    """Every array opens with the axis of draws. `settings` are on the priors' normal scale; `logs` are by reading."""

    settings: Floats
    slopes: Floats
    levels: Floats
    hidden: Floats
    noise: Floats
    logs: Floats


class NormalModel:
    """The model for these `values` of the readings, whose own errors have these `variances`."""

    def __init__(self, readings: Readings, priors: Priors, values: Floats, variances: Floats) -> None:
        self.readings, self.values, self.variances = readings, values, variances
        self.groups, self.quarters = len(priors.loadings), len(readings.drivers)
        self.centre, self.unit = moments((*priors.loadings, *priors.noises, *priors.hidden))
        self.slope_mean, slope_spread = moments(priors.slopes)
        self.drivers = readings.averaging @ readings.drivers
        # The last entry belongs to the readings themselves, and only keeps the matrix positive definite.
        self.precision = np.concatenate([slope_spread**-2.0, np.full(self.groups, _LEVEL_PRECISION), [1.0]])

    def log_posterior(self, settings: Floats) -> Floats:
        """(case) from (case, setting), up to a constant."""
        return self._solved(settings)[0]

    def climbed(self, settings: Floats) -> tuple[Floats, Floats]:
        """One Newton step towards the most likely settings, and a square root of their covariance there."""
        size = len(settings)
        steps, (one, other) = _NUDGE * np.eye(size), np.triu_indices(size, 1)
        found = self.log_posterior(settings + np.vstack([np.zeros(size), steps, -steps, steps[one] + steps[other]]))
        here, (up, down), both = found[0], found[1 : 1 + 2 * size].reshape(2, size), found[1 + 2 * size :]
        curvature = np.diag(up + down - 2 * here)
        curvature[one, other] = curvature[other, one] = both - up[one] - up[other] + here
        step, root = newton_step((up - down) / (2 * _NUDGE), curvature / _NUDGE**2)
        trials = settings + np.outer(_STEP_SHARES, step)
        return trials[self.log_posterior(trials).argmax()], root

    def mode(self, settings: Floats) -> Floats:
        """By reading: its most likely log rate at these settings."""
        return np.asarray(self._drawn(settings[None], np.zeros(1, dtype=int), None).logs[0])

    def draws(self, settings: Floats, root: Floats, count: int, random: np.random.Generator) -> CycleDraws:
        """Settings by importance resampling around their mode, and the rest exactly given them, in mirrored pairs."""
        normals = _WIDENING * balanced_normals(random, _CANDIDATES, len(settings))
        candidates = settings + normals @ root
        weights = softmax(self.log_posterior(candidates) + (normals**2).sum(axis=1) / (2 * _WIDENING**2))
        self.effective_size = 1 / (weights**2).sum()
        chosen = np.searchsorted(weights.cumsum(), (random.permutation(count // 2) + 0.5) / (count // 2))
        return self._drawn(candidates, chosen, random)

    def _parts(self, settings: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """By case: each reading's loading and variance of noise, and the quarterly persistence and innovation."""
        values, group = self.centre + self.unit * settings, self.readings.group
        noise = np.exp(2 * values[:, self.groups + group]) / self.readings.noise_draws
        persistence = expit(values[:, -2:-1]) ** 0.25
        return values[:, group], noise, persistence, np.exp(2 * values[:, -1:]) * (1 - persistence**2)

    def _solved(self, settings: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The log posterior, and the three blocks of the Cholesky factor for (hidden cycle; slopes, levels, values)."""
        readings, cases, count = self.readings, len(settings), len(self.slope_mean)
        loading, noise, persistence, innovation = self._parts(settings)
        weight = 1 / (noise + self.variances)
        design = np.zeros((len(self.values), cases, len(self.precision)))
        design[..., :count] = loading.T[..., None] * self.drivers[:, None]
        design[np.arange(len(self.values)), :, count + readings.group] = 1.0
        design[..., -1] = self.values[:, None] - loading.T * (self.drivers @ self.slope_mean)[:, None]

        bands = np.array([(weight * loading**2) @ band for band in readings.bands])
        bands[0] += (1 + persistence**2) / innovation
        bands[0, :, :1] -= persistence**2 / innovation
        bands[0, :, -1:] -= persistence**2 / innovation
        bands[1, :, :-1] -= persistence / innovation
        factor = lapack.dpbtrf(bands.reshape(len(bands), -1), lower=True)[0]

        weighted = design * weight.T[..., None]
        pulls = readings.averaging.T @ (weighted * loading.T[..., None]).reshape(len(design), cases * design.shape[2])
        pulls = pulls.reshape(self.quarters, cases, -1).transpose(2, 1, 0).reshape(len(self.precision), -1)
        cross = lapack.dtbtrs(factor, pulls.T, "L")[0].T.reshape(-1, cases, self.quarters).transpose(1, 0, 2)
        rest = weighted.transpose(1, 2, 0) @ design.transpose(1, 0, 2) - cross @ cross.transpose(0, 2, 1)
        corner = np.linalg.cholesky(rest + np.diag(self.precision))

        diagonal = np.einsum("cii->ci", corner)
        twice = np.log(weight).sum(axis=1) - diagonal[:, -1] ** 2 - (settings**2).sum(axis=1)
        twice += (np.log1p(-(persistence**2)) - self.quarters * np.log(innovation))[:, 0]
        determinant = np.log(factor[0]).reshape(cases, -1).sum(axis=1) + np.log(diagonal[:, :-1]).sum(axis=1)
        return twice / 2 - determinant, factor.reshape(len(factor), cases, -1), cross, corner

    def _drawn(self, settings: Floats, chosen: Ints, random: np.random.Generator | None) -> CycleDraws:
        """Two mirrored draws for each of the `chosen` settings. With no `random`, both are the mode."""
        readings, pairs, count = self.readings, len(chosen), len(self.slope_mean)

        def normals(size: int) -> Floats:
            half = np.zeros((pairs, size, 1)) if random is None else random.standard_normal((pairs, size, 1))
            return half * [1.0, -1.0]

        _, factor, cross, corner = self._solved(settings)
        corner, cross = corner[chosen].transpose(0, 2, 1), cross[chosen].transpose(0, 2, 1)
        solved: Any = np.linalg.solve(corner[:, :-1, :-1], corner[:, :-1, -1:] + normals(len(self.precision) - 1))
        pulls = cross[..., -1:] - cross[..., :-1] @ solved + normals(self.quarters)
        hidden = lapack.dtbtrs(factor[:, chosen].reshape(len(factor), -1), pulls.reshape(-1, 2), "L", "T")[0]
        fixed, hidden, errors = (
            part.transpose(0, 2, 1).reshape(2 * pairs, -1)
            for part in (solved, hidden.reshape(pairs, -1, 2), normals(len(self.values)))
        )
        settings = settings[np.repeat(chosen, 2)]
        loading, variance = self._parts(settings)[:2]
        slopes, levels = self.slope_mean + fixed[:, :count], fixed[:, count:]
        smooth = levels[:, readings.group] + loading * (slopes @ self.drivers.T + hidden @ readings.averaging.T)
        share = variance / (variance + self.variances)
        noise = share * (self.values - smooth) + np.sqrt(share * self.variances) * errors
        return CycleDraws(self.centre + self.unit * settings, slopes, levels, hidden, noise, smooth + noise)


def newton_step(slope: Floats, curvature: Floats) -> tuple[Floats, Floats]:
    """A step uphill of at most one unit, and the symmetric square root of the inverse of minus the curvature."""
    sizes, axes = np.linalg.eigh(-curvature)
    root = axes / np.sqrt(np.maximum(np.abs(sizes), _MIN_CURVATURE)) @ axes.T
    step = root @ root @ slope
    return step / max(np.abs(step).max(), 1.0), root


def balanced_normals(random: np.random.Generator, count: int, size: int) -> Floats:
    """(count, size) normals in mirrored pairs. As many columns as can be have exactly the unit covariance, which
    takes most of the Monte Carlo error out of a mean. A column does not depend on how many follow it."""
    pairs = -(-count // 2)
    half = random.standard_normal((size, pairs)).T
    axes, triangle = np.linalg.qr(half[:, : pairs // 2])
    half[:, : pairs // 2] = axes * np.sign(np.diag(triangle)) * np.sqrt(pairs)
    return np.stack([half, -half], axis=1).reshape(2 * pairs, size)[:count]
