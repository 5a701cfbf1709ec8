"""Maximise a log-likelihood that has an exact gradient, and carry the estimates' errors into other figures."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize

from ratemig_core.arrays import Flags, Floats, Ints
from ratemig_core.errors import EstimationError

Objective = Callable[[Floats], tuple[float, Floats]]
NUDGE = 1e-3
# Gradients are per rough standard error, so these bound the distance to the optimum in standard errors.
_AIM, _ACCEPTED = 5e-4, 5e-2
_FLAT = 1e-5


@dataclass(frozen=True, eq=False)
class Search:
    """`scaling` is (parameter, parameter): its columns are steps of about one standard error.

    A parameter with finite limits has a column of its own, and is moved by no other.
    """

    start: Floats
    scaling: Floats
    lower: Floats
    upper: Floats

    def maximum(self, objective: Objective) -> tuple[Floats, float]:
        """The parameters at the maximum, and its value."""
        best, value = self.start, -np.inf
        for _ in range(3):
            best, value, slope = self._climb(objective, best)
            if np.abs(slope[~self.at_limit(best)]).max(initial=0.0) < _ACCEPTED:
                return best, value
        raise EstimationError(
            "The fit did not converge. Try fewer loadings or factors, a fixed persistence, or a wider window."
        )

    def at_limit(self, parameters: Floats) -> Flags:
        return (parameters <= self.lower + 1e-8) | (parameters >= self.upper - 1e-8)

    def errors(self, objective: Objective, parameters: Floats) -> "Errors":
        """From the curvature at a maximum, by differences of the gradient. Parameters at a limit are held there."""
        held = self.at_limit(parameters)
        steps = self.scaling[:, ~held]
        slope = objective(parameters)[1]
        curvature = np.array([slope - objective(parameters + NUDGE * step)[1] for step in steps.T]) @ steps / NUDGE
        values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
        known = values > _FLAT
        unknown = held.copy()
        unknown[~held] = (vectors[:, ~known] ** 2).sum(axis=1) > 0.01
        return Errors(parameters, (steps @ (vectors[:, known] / np.sqrt(values[known]))).T, unknown)

    def _climb(self, objective: Objective, start: Floats) -> tuple[Floats, float, Floats]:
        def descent(position: Floats) -> tuple[float, Floats]:
            value, slope = objective(start + self.scaling @ position)
            return -value, -slope @ self.scaling

        unit = np.diag(self.scaling)
        limits = list(zip((self.lower - start) / unit, (self.upper - start) / unit, strict=True))
        options: Any = {"maxcor": 30, "ftol": 1e-14, "gtol": _AIM, "maxiter": 1000}
        found = minimize(descent, np.zeros(len(start)), jac=True, method="L-BFGS-B", bounds=limits, options=options)
        return start + self.scaling @ found.x, -float(found.fun), found.jac


@dataclass(frozen=True, eq=False)
class Errors:
    """The outer products of `directions` (direction, parameter) sum to the covariance of the estimates `centre`.

    `unknown` marks the parameters that have no standard error: they lie on a limit, or the data says nothing on them.
    """

    centre: Floats
    directions: Floats
    unknown: Flags

    @property
    def standard(self) -> Floats:
        return np.where(self.unknown, np.nan, np.sqrt((self.directions**2).sum(axis=0)))

    def covariance(self, positions: Ints, slopes: Floats) -> Floats:
        """Of figures that each move with the parameter at one of the `positions`, by its slope. -1 is none."""
        known = np.append(np.where(self.unknown, np.nan, self.directions), 0 * self.directions[:, :1], axis=1)
        roots = known[:, positions] * slopes
        return np.asarray(roots.T @ roots)

    def variance_of(self, figures: Callable[[Floats], Floats]) -> Floats:
        """The delta method: the variance that the estimates' errors give to a function of them."""
        centre = figures(self.centre)
        changes = (figures(self.centre + NUDGE * direction) - centre for direction in self.directions)
        return np.asarray(sum((change / NUDGE) ** 2 for change in changes))
