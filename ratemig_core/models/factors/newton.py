"""Newton's method with step halving, and what a user is told when it fails."""

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dposv

from ratemig_core.arrays import Flags, Floats
from ratemig_core.errors import EstimationError
from ratemig_core.models.factors.inference import Estimates

MAX_STEPS = 200
# Per standard deviation of a factor. Only a slope on its way to infinity gets this far.
STEEPEST_SLOPE = 100.0
_ROUNDING = 1e-13
_VAGUEST = 1000.0
_NEAR = 1e-4

# The value at a point, and a function for its gradient and minus its Hessian there.
Objective = Callable[[Floats], tuple[float, Callable[[], tuple[Floats, Floats]]]]


def maximise(objective: Objective, start: Floats, what: str, tolerance: float = 1e-10) -> Floats:
    """Climb until a Newton step would gain less than `tolerance`. Outside its domain the objective is -inf."""
    point, before = start, 0.0
    value, derivatives = objective(point)
    for _ in range(MAX_STEPS if np.isfinite(value) else 0):
        gradient, curvature = derivatives()
        step = _ascent(gradient, curvature)
        gain = float(gradient @ step)
        # Near a maximum each gain is the square of the last, so the next can be foreseen.
        if gain < tolerance or (gain < _NEAR and gain**3 < tolerance / 100 * before**2):
            return point + step if objective(point + step)[0] >= value - _ROUNDING * abs(value) else point
        for _ in range(60):
            reached, derivatives = objective(point + step)
            if reached >= value + 1e-4 * gain - _ROUNDING * abs(value):
                break
            step, gain = step / 2, gain / 2
        else:
            break
        point, value, before = point + step, reached, min(gain, 1.0)
    raise not_converged(what)


def at_maximum(
    labels: tuple[tuple[str, str, str], ...],
    point: Floats,
    curvature: Floats,
    scores: Floats,
    penalty: Floats,
    what: str,
    watched: Flags | None = None,
) -> tuple[Estimates, float]:
    """The estimates at a maximum, and the effective number of parameters.

    `curvature` is minus the Hessian and `scores` the gradient by period, both without the ridge `penalty`. A
    likelihood that only flattens out has no maximum, which shows as a vast error of a `watched` parameter.
    """
    _, inverse, failed = dposv(curvature + np.diag(penalty), np.eye(len(point)))
    if failed or (np.diag(inverse)[slice(None) if watched is None else watched] > _VAGUEST**2).any():
        raise not_converged(what)
    plain = inverse - (inverse * penalty) @ inverse
    influences = (scores - scores.mean(axis=0)) @ inverse
    return Estimates(labels, point, plain, influences), float(len(point) - penalty @ np.diag(inverse))


def not_converged(what: str) -> EstimationError:
    return EstimationError(
        f"The fit did not converge for {what}: the factors separate the periods with such moves from those without, "
        "or the data is too thin to tell the effects apart. Use fewer variables, add shrinkage, raise the minimum of "
        "moves, or widen the window."
    )


def _ascent(gradient: Floats, curvature: Floats) -> Floats:
    """The Newton step, damped as far as is needed to make it point uphill (Levenberg and Marquardt)."""
    damped = curvature
    for power in range(-10, 8):
        _, step, failed = dposv(damped, gradient)
        if not failed:
            return np.asarray(step)
        damped = curvature + np.diag(10.0**power * (np.abs(np.diag(curvature)) + 1e-3))
    return gradient
