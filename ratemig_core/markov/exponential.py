"""The matrix exponential and logarithm, for stacks of small matrices."""

import numpy as np
import scipy.linalg

from ratemig_core.arrays import Floats
from ratemig_core.errors import EstimationError
from ratemig_core.jit import kernel

_WELL_CONDITIONED = 1e5
_SMALLEST_EIGENVALUE = 1e-10


def generator_of(rates: Floats) -> Floats:
    """(..., state, state) intensities with each diagonal set so that its row sums to zero."""
    generators = np.array(rates, dtype=np.float64)
    diagonal = np.einsum("...ii->...i", generators)
    diagonal[:] = 0.0
    diagonal[:] = -generators.sum(axis=-1)
    return generators


def exponential(matrices: Floats) -> Floats:
    """exp of (..., state, state). Where nothing off the diagonal is negative, no cell of the result is."""
    stack = np.array(matrices, dtype=np.float64, order="C")
    return _exponentials(stack.reshape(-1, *stack.shape[-2:])).reshape(stack.shape)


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
    if ((np.abs(values.imag) < 1e-12) & (values.real < _SMALLEST_EIGENVALUE)).any():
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
def _multiply(left: Floats, right: Floats, factor: float, out: Floats) -> None:
    size = len(out)
    for i in range(size):
        for j in range(size):
            out[i, j] = 0.0
        for k in range(size):
            weight = left[i, k] * factor
            if weight != 0.0:
                for j in range(size):
                    out[i, j] += weight * right[k, j]


@kernel
def _exponentials(stack: Floats) -> Floats:
    """Shift the diagonal to zero or more, sum a scaled Taylor series, and square. Nothing is ever subtracted."""
    size = stack.shape[1]
    results = np.empty_like(stack)
    term, total, spare = np.empty((size, size)), np.empty((size, size)), np.empty((size, size))
    for number in range(len(stack)):
        matrix = stack[number]
        shift = norm = 0.0
        for i in range(size):
            shift = max(shift, -matrix[i, i])
        for i in range(size):
            matrix[i, i] += shift
            row = 0.0
            for j in range(size):
                row += abs(matrix[i, j])
                term[i, j] = total[i, j] = 1.0 if i == j else 0.0
            norm = max(norm, row)
        halvings = 0
        while max(norm, shift) * 0.5**halvings > 0.5 and halvings < 200:
            halvings += 1
        step, bound, order = 0.5**halvings, 1.0, 0
        while bound > 1e-17 and order < 30:
            order += 1
            _multiply(term, matrix, step / order, spare)
            term, spare = spare, term
            bound *= norm * step / order
            for i in range(size):
                for j in range(size):
                    total[i, j] += term[i, j]
        decay = np.exp(-shift * step)
        for i in range(size):
            for j in range(size):
                total[i, j] *= decay
        for _ in range(halvings):
            _multiply(total, total, 1.0, spare)
            total, spare = spare, total
        for i in range(size):
            for j in range(size):
                results[number, i, j] = total[i, j]
    return results
