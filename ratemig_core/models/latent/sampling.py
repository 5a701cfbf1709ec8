"""The importance sampler of Koopman, Lucas and Monteiro (§3.2), with the Laplace approximation as its proposal."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from ratemig_core.arrays import Floats, freeze
from ratemig_core.models.latent.laplace import Mode
from ratemig_core.models.latent.likelihood import IntensityLikelihood
from ratemig_core.models.latent.optimum import Errors

_CHUNK_CELLS = 500_000
_NUDGE = 1e-2


@dataclass(frozen=True, eq=False)
class Sampling:
    """What importance sampling found.

    correction: the log-likelihood less its Laplace value (equation 14), and `error` its Monte Carlo standard error.
    effective_size: of the `draws`, for the cycle whose weights are least even.
    means, variances: (cycle, step), equations 17 and 19.
    """

    draws: int
    correction: float
    error: float
    effective_size: float
    means: Floats
    variances: Floats

    def __post_init__(self) -> None:
        freeze(self)


def sample(mode: Mode, draws: int, seed: int) -> Sampling:
    """Draw paths in antithetic pairs. Independent cycles are weighted one by one, which keeps the weights even."""
    random, pairs = np.random.default_rng(seed), (draws + 1) // 2
    cycles = len(mode.levels)
    logs, moments, ceiling = np.zeros((2, pairs, cycles)), np.zeros((3, *mode.levels.shape)), np.zeros((cycles, 1))
    chunk = max(_CHUNK_CELLS // mode.levels.size, 1)
    for first in range(0, pairs, chunk):
        gaps = mode.deviations(random.standard_normal((min(chunk, pairs - first), *mode.levels.shape)))
        own = logs[:, first : first + len(gaps)] = mode.log_weights(gaps)
        higher = np.maximum(ceiling, own.max(axis=(0, 1))[:, None])
        moments *= np.exp(ceiling - higher)
        ceiling = higher
        weights = np.exp(own - ceiling.T)
        moments[0] += weights.sum(axis=(0, 1))[:, None]
        moments[1] += np.einsum("dc,dcs->cs", weights[0] - weights[1], gaps)
        moments[2] += np.einsum("dc,dcs->cs", weights[0] + weights[1], gaps**2)

    corrections = logsumexp(logs, axis=(0, 1)) - np.log(2 * pairs)
    weights, shift = np.exp(logs - corrections), moments[1] / moments[0]
    return Sampling(
        draws=2 * pairs,
        correction=float(corrections.sum()),
        error=float(np.sqrt(weights.mean(axis=0).var(axis=0, ddof=1).sum() / pairs)),
        effective_size=float(2 * pairs / (weights**2).mean(axis=(0, 1)).max()),
        means=mode.levels + shift,
        variances=moments[2] / moments[0] - shift**2,
    )


def refined(likelihood: IntensityLikelihood, errors: Errors, draws: int, seed: int) -> Floats:
    """The maximum of the sampled likelihood, by Newton steps from the Laplace optimum with common random numbers.

    The two likelihoods differ by a small smooth term, so the Laplace curvature serves for both.
    """
    objective, search = likelihood.objective(), likelihood.search

    def correction(parameters: Floats) -> float:
        return sample(likelihood.problem(parameters).mode(), draws, seed).correction

    best, extra = errors.centre, correction(errors.centre)
    for _ in range(5):
        value, gradient = objective(best)
        nudged = np.array([correction(best + _NUDGE * direction) for direction in errors.directions])
        slopes = errors.directions @ gradient + (nudged - extra) / _NUDGE
        trial = np.clip(best + np.clip(slopes, -1, 1) @ errors.directions, search.lower, search.upper)
        if objective(trial)[0] + (trial_extra := correction(trial)) <= value + extra:
            break
        best, extra = trial, trial_extra
        if np.abs(slopes).max() < 0.05:
            break
    return best
