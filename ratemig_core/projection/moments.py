"""Moments of defaults, cancellations and losses given a macro path, and quick draws that match them.

Given the path, obligors are independent, so means and variances add over them. Each opening obligor is followed as
a *slot*: at constant size a leaver's slot passes to its replacement.
"""

import math

import numpy as np
from scipy.special import ndtri

from ratemig_core.arrays import Floats, ratio
from ratemig_core.jit import kernel
from ratemig_core.projection.book import LOSS, QUANTITIES, Book, event_columns, event_rows, event_values

# The entries of a moment axis. The last two are Σ size² · chance and Σ size³ · chance over events, for the skew.
MEAN, VARIANCE, COVARIANCE, SQUARES, CUBES = range(5)
_COUNTED_MEAN = 30.0


def conditional_moments(probabilities: Floats, again: Floats, book: Book) -> Floats:
    """(step, moment, quantity, path) for one book, from its event probabilities and its `repeat_ratios`.

    COVARIANCE is that of a step's flow with the total before it.
    """
    moments = np.zeros((book.steps, 5, len(QUANTITIES), probabilities.shape[-1]))
    _add_moments(
        probabilities, book.weights, event_values(book.assumptions), again, np.empty(probabilities.shape[-1]), moments
    )
    return moments


def repeat_ratios(matrices: Floats, book: Book) -> Floats:
    """(step, quantity): E[total so far × this step's flow] over the product of their means, summed over slots.

    It is 0 where an event cannot happen twice, and about 1 where repeats are independent. It is exact for these
    (step, state, state) matrices, the central path's, and is applied to every path.
    """
    scale, values = book.scale, event_values(book.assumptions)
    rewards = np.einsum("je,ke,eq->qjk", event_rows(scale), event_columns(scale), values)
    paid = matrices[:, None] * rewards
    flows, moves, paid = paid.sum(axis=-1, keepdims=True), matrices @ book.renewal, paid @ book.renewal
    place = scale.states.opening
    earned = np.zeros((len(QUANTITIES), *place.shape))
    joint, apart = np.empty((2, len(matrices), len(QUANTITIES), len(place)))
    for step in range(len(matrices)):
        joint[step] = (earned @ flows[step])[..., 0]
        apart[step] = earned.sum(axis=-1) * (place @ flows[step])[..., 0]
        earned, place = earned @ moves[step] + place @ paid[step], place @ moves[step]
    weights = book.weights[[0, 0, 2]].transpose(1, 0, 2)
    return ratio((joint * weights).sum(axis=-1), (apart * weights).sum(axis=-1))


@kernel
def _add_moments(
    probabilities: Floats, weights: Floats, values: Floats, again: Floats, before: Floats, moments: Floats
) -> None:
    steps, size, _, paths = probabilities.shape
    for quantity in range(values.shape[1]):
        power = 1 if quantity == LOSS else 0
        for state in range(size):
            for path in range(paths):
                before[path] = 0.0
            for step in range(steps):
                if weights[0, step, state] == 0.0:
                    break
                first, second = weights[power, step, state], weights[2 * power, step, state]
                third, linked = weights[3 * power, step, state], again[step, quantity] - 1.0
                a, b, c = values[0, quantity], values[1, quantity], values[2, quantity]
                for path in range(paths):
                    x, y = a * probabilities[step, state, 0, path], b * probabilities[step, state, 1, path]
                    z = c * probabilities[step, state, 2, path]
                    mean, square = x + y + z, a * x + b * y + c * z
                    moments[step, MEAN, quantity, path] += first * mean
                    moments[step, VARIANCE, quantity, path] += second * (square - mean * mean)
                    moments[step, COVARIANCE, quantity, path] += second * linked * before[path] * mean
                    moments[step, SQUARES, quantity, path] += second * square
                    moments[step, CUBES, quantity, path] += third * (a * a * x + b * b * y + c * c * z)
                    before[path] += mean


def matched_draws(moments: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """(path, step, quantity) twice: flows and totals to date, each with the right mean and variance given its path.

    `levels` holds one probability a path, for all steps and quantities: marginals match, their joint law does not.
    """
    moments = np.array(moments, order="C")  # One layout, so that the kernel compiles once.
    totals = np.cumsum(moments, axis=1)
    totals[:, :, VARIANCE] += 2 * totals[:, :, COVARIANCE]
    normals = np.asarray(ndtri(levels), dtype=np.float64)
    return _quantiles(moments, normals, levels), _quantiles(totals, normals, levels)


@kernel
def _quantiles(moments: Floats, normals: Floats, levels: Floats) -> Floats:
    """A value is shift + unit × count. Unit and shift give it the third cumulant of a compound Poisson sum."""
    values = np.zeros((len(normals), moments.shape[1], moments.shape[3]))
    for path in range(len(normals)):
        own = path % len(moments)
        for step in range(moments.shape[1]):
            for quantity in range(moments.shape[3]):
                squares = moments[own, step, SQUARES, quantity]
                if moments[own, step, CUBES, quantity] > 0.0:
                    unit = moments[own, step, CUBES, quantity] / squares
                    shift = moments[own, step, MEAN, quantity] - squares / unit
                    variance = moments[own, step, VARIANCE, quantity] / unit**2
                    count = _count(squares / unit**2, variance, normals[path], levels[path])
                    values[path, step, quantity] = unit * count + (shift if shift > 1e-9 * unit else 0.0)
    return values


@kernel
def _count(mean: float, variance: float, normal: float, level: float) -> float:
    """The quantile of the binomial, Poisson or negative binomial with this mean and variance (Katz's family).

    Large counts take its Cornish-Fisher expansion.
    """
    dispersion = variance / mean
    if not dispersion > 1e-9:
        return mean
    if mean > _COUNTED_MEAN or dispersion < 0.2:
        skew = (2.0 * dispersion - 1.0) * (normal * normal - 1.0) / 6.0
        return max(math.floor(mean + math.sqrt(variance) * normal + skew + 0.5), 0.0)
    first, slope = mean / dispersion, 1.0 - 1.0 / dispersion
    mass = math.exp(first * math.log1p(-slope) / slope if abs(slope) > 1e-9 else -first)
    count = 0.0
    while level > mass and first + slope * count > 0.0 and mass > 1e-300:
        level -= mass
        mass *= (first + slope * count) / (count + 1.0)
        count += 1.0
    return count
