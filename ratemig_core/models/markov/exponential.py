"""The matrix exponential and logarithm, for stacks of small matrices."""

import math

import numpy as np
import scipy.linalg

from ratemig_core.arrays import Floats
from ratemig_core.errors import EstimationError
from ratemig_core.jit import kernel

_WELL_CONDITIONED = 1e5
_MIN_EIGENVALUE = 1e-10
# Sixteen terms after the first leave an error below 1e-16 up to this norm.
_TAYLOR = np.array([1 / math.factorial(order) for order in range(17)])
_MAX_NORM = 0.8


def generator_of(rates: Floats) -> Floats:
    """(..., state, state) intensities with each diagonal set so that its row sums to zero."""
    generators = np.array(rates, dtype=np.float64)
    diagonal = np.einsum("...ii->...i", generators)
    diagonal[:] = 0.0
    diagonal[:] = -np.einsum("...ij->...i", generators)  # Several times as quick as `sum` on short rows.
    return generators


def exponential(matrices: Floats) -> Floats:
    """exp of (..., state, state). Where nothing off the diagonal is negative, no cell of the result is."""
    stack = np.array(matrices, dtype=np.float64, order="C")
    work = np.empty((6, *stack.shape[-2:]))
    _exponentiate(stack.reshape(-1, *stack.shape[-2:]), work, work.reshape(6, -1))
    return stack


def exponential_at(generators: Floats, horizons: Floats) -> Floats:
    """(..., horizon, state, state): exp(generator × horizon). An even grid of horizons costs one exponential."""
    order = np.argsort(horizons)
    gaps, gap_of = np.unique(np.round(np.diff(horizons[order], prepend=0.0), 13), return_inverse=True)
    steps = exponential(generators[..., None, :, :] * gaps[:, None, None])
    matrices = np.empty((*generators.shape[:-2], len(horizons), *generators.shape[-2:]))
    running = np.eye(generators.shape[-1])
    for position, gap in zip(order, gap_of, strict=True):
        running = matrices[..., position, :, :] = running @ steps[..., gap, :, :]
    return matrices


def running_product(steps: Floats) -> Floats:
    """(..., step, state, state): the matrix from the start to the end of each step."""
    products = np.array(steps, dtype=np.float64)
    for step in range(1, products.shape[-3]):
        products[..., step, :, :] = products[..., step - 1, :, :] @ products[..., step, :, :]
    return products


def logarithm(matrices: Floats) -> Floats:
    """The principal logarithm of (..., state, state). Raises `EstimationError` if one has no real logarithm."""
    stack = np.reshape(matrices, (-1, *np.shape(matrices)[-2:]))
    values, vectors = np.linalg.eig(stack)
    if ((np.abs(values.imag) < 1e-12) & (values.real < _MIN_EIGENVALUE)).any():
        raise EstimationError(
            "The matrix has no real logarithm, because one of its eigenvalues is zero or negative: too few obligors "
            "keep their grade over its span. Use whole multiples of that span, or a matrix over a shorter one."
        )
    sound = np.linalg.cond(vectors) < _WELL_CONDITIONED
    logs = np.empty(stack.shape)
    scaled = vectors[sound] * np.log(values[sound].astype(complex))[:, None, :]
    logs[sound] = (scaled @ np.linalg.inv(vectors[sound])).real
    for position in np.flatnonzero(~sound):
        logs[position] = np.real(scipy.linalg.logm(stack[position]))
    return logs.reshape(np.shape(matrices))


@kernel
def _exponentiate(stack: Floats, work: Floats, cells: Floats) -> None:
    """Shift the diagonal to zero or more, sum a scaled Taylor series, and square. Nothing is ever subtracted.

    The series is a polynomial in the fourth power (Paterson and Stockmeyer 1973), so it costs six products.
    The results replace `stack`. `work` is room for six matrices, and `cells` is the same with each matrix flat.
    """
    size = stack.shape[1]
    first, second, third, fourth, total, spare = work[0], work[1], work[2], work[3], work[4], work[5]
    for number in range(len(stack)):
        shift = norm = 0.0
        for i in range(size):
            shift = max(shift, -stack[number, i, i])
        for i in range(size):
            row = 0.0
            for j in range(size):
                first[i, j] = stack[number, i, j] + (shift if i == j else 0.0)
                row += abs(first[i, j])
            norm = max(norm, row)
        halvings, step = 0, 1.0
        while max(norm, shift) * step > _MAX_NORM and halvings < 200:
            halvings, step = halvings + 1, step / 2
        for cell in range(size * size):
            cells[0, cell] *= step
        np.dot(first, first, second)
        np.dot(second, first, third)
        np.dot(second, second, fourth)
        for cell in range(size * size):
            cells[5, cell] = _TAYLOR[16] * cells[3, cell]
        for order in range(12, -1, -4):
            scale = 1.0 if order else np.exp(-shift * step)
            one, two, three = _TAYLOR[order + 1], _TAYLOR[order + 2], _TAYLOR[order + 3]
            for cell in range(size * size):
                rest = cells[5, cell] + three * cells[2, cell] + two * cells[1, cell] + one * cells[0, cell]
                cells[4, cell] = scale * rest
            for i in range(size):
                total[i, i] += scale * _TAYLOR[order]
            if order:
                np.dot(total, fourth, spare)
        for halving in range(halvings):
            if halving % 2:
                np.dot(spare, spare, total)
            else:
                np.dot(total, total, spare)
        for i in range(size):
            for j in range(size):
                stack[number, i, j] = work[4 + halvings % 2, i, j]
