"""The reverse stress test: the most plausible path of the economy on which defaults or losses reach a given level."""

from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import ndtr

from ratemig_core.arrays import Floats
from ratemig_core.economy.conditioning import MacroPaths
from ratemig_core.economy.scenario import BASELINE, Scenario
from ratemig_core.errors import EstimationError, InputError, require_choice
from ratemig_core.projection.book import DEFAULTS, LOSS, event_values
from ratemig_core.projection.expected import ExpectedMigration
from ratemig_core.projection.inputs import ProjectionInputs
from ratemig_core.projection.portfolio import Assumptions, Portfolio
from ratemig_core.projection.stress_model import StressModel

Measure = Literal["default rate", "loss"]
# A path this far out has a probability under 1e-32, and the Gaussian model has long stopped meaning anything.
_FURTHEST = 12.0
_STEP = 1e-5
_HIDDEN_PATHS, _ROUNDS = 2000, 5


@dataclass(frozen=True, eq=False)
class ReverseStress:
    """`scenario` imposes the path found on every variable, so that running it forward gives `target`.

    baseline: the measure on the economy's central path. surprises: the innovations, each in its standard deviations.
    distance: their joint size in standard deviations (Mahalanobis), negative if the target is below the baseline.
    """

    scenario: Scenario
    measure: Measure
    target: float
    baseline: float
    distance: float
    surprises: pd.DataFrame

    @property
    def probability(self) -> float:
        """Of an economy in which the expected measure is at least the target: Φ(−distance), to first order."""
        return float(ndtr(-self.distance))

    def summary(self) -> pd.Series:
        names = ("baseline", "target", "distance", "probability")
        return pd.Series({name: getattr(self, name) for name in names}, name=self.measure)


def expected_measure(
    inputs: ProjectionInputs, macro: Floats, measure: Measure, random: np.random.Generator | None = None
) -> Floats:
    """(path): the expected defaults per opening obligor, or the expected loss, over the whole horizon.

    With `random` it is given a draw of the model's hidden state. Without, that is averaged out of each period.
    """
    quantity, power = (LOSS, 1) if measure == "loss" else (DEFAULTS, 0)
    totals = np.zeros(len(macro))
    for first in range(0, len(macro), inputs.chunk):
        for book, matrices in inputs.matrices(macro[first : first + inputs.chunk], random):
            worth = book.weights[power][:, :, None] * event_values(inputs.assumptions)[:, quantity]
            totals[first : first + inputs.chunk] += np.tensordot(
                worth, ExpectedMigration.of(matrices, book, True).probabilities, 3
            )
    return totals if measure == "loss" else totals / inputs.portfolio.obligors


@dataclass(frozen=True, eq=False)
class _Response:
    """The logarithm of a measure as a function of the economy's draws. On that scale it is nearly linear."""

    inputs: ProjectionInputs
    law: MacroPaths
    measure: Measure

    def logs(self, draws: Floats) -> Floats:
        bounded = np.atleast_2d(draws).clip(-2 * _FURTHEST, 2 * _FURTHEST)
        return np.log(np.maximum(expected_measure(self.inputs, self.law.values(bounded), self.measure), 1e-300))

    def slopes(self, draws: Floats) -> Floats:
        values = self.logs(np.vstack([draws, draws + _STEP * np.eye(len(draws))]))
        return np.asarray((values[1:] - values[0]) / _STEP)

    def excess(self, draws: Floats) -> float:
        """What `logs` misses on one path by averaging each period alone: bad periods come in runs."""
        macro = self.law.values(draws[None])
        drawn = expected_measure(self.inputs, macro.repeat(_HIDDEN_PATHS, 0), self.measure, np.random.default_rng(0))
        return float(np.log(drawn.mean()) - self.logs(draws)[0])

    def likeliest(self, goal: float, start: Floats) -> Any:
        """The search for the shortest draws whose `logs` are `goal`."""
        on_target: Any = {"type": "eq", "fun": lambda draws: self.logs(draws) - goal, "jac": self.slopes}
        return minimize(  # type: ignore[call-overload]
            lambda draws: float(draws @ draws) / 2,
            start,
            jac=lambda draws: draws,
            method="SLSQP",
            constraints=on_target,
            options={"ftol": 1e-9, "maxiter": 60},
        )

    def at_baseline(self) -> tuple[float, Floats]:
        """The measure on the central path, and the slopes of its logarithm there."""
        origin = np.zeros(len(self.law.shift))
        if np.linalg.norm(slope := self.slopes(origin)) < 1e-7:
            raise EstimationError(
                f"Over this horizon the {self.measure} does not depend on the economy, so no shock can move it. "
                "Lengthen the horizon, shorten the factors' lag, or use a model in which defaults respond to them."
            )
        return float(np.exp(self.logs(origin)[0])), slope


def _response(
    model: StressModel,
    portfolio: Portfolio,
    measure: Measure,
    steps: int,
    assumptions: Assumptions | None,
    draw_parameters: bool | None = None,
) -> _Response:
    require_choice("The measure", measure, get_args(Measure))
    if not isinstance(model, StressModel) or model.transform is None:
        raise EstimationError("This model ignores the economy, so no shock can move it. Use one with macro factors.")
    drawn = model.draws_parameters if draw_parameters is None else draw_parameters
    inputs = ProjectionInputs(model, portfolio, assumptions or Assumptions(), steps, drawn)
    return _Response(inputs, model.macro_paths(BASELINE, steps), measure)


def adverse_level(
    model: StressModel, portfolio: Portfolio, measure: Measure, steps: int, assumptions: Assumptions, distance: float
) -> float:
    """The measure `distance` standard deviations along its steepest rise from the baseline: a target in reach."""
    response = _response(model, portfolio, measure, steps, assumptions)
    slope = response.at_baseline()[1]
    return float(np.exp(response.logs(distance * slope / np.linalg.norm(slope))[0]))


def reverse_stress(
    model: StressModel,
    portfolio: Portfolio,
    target: float,
    measure: Measure = "default rate",
    *,
    steps: int = 4,
    assumptions: Assumptions | None = None,
    draw_parameters: bool | None = None,
) -> ReverseStress:
    """Find the likeliest innovations for which the expected `measure` over `steps` periods equals `target`.

    A default rate is a fraction of the opening obligors; a loss is in the units of the exposures. The expectation is
    over the model's hidden state and, with `draw_parameters` as in `project`, over its parameters.

    model, portfolio, assumptions: as in `project`. The model needs an economy.

    >>> history = rm.read_history("sample_data/corporate_ratings.csv.gz")
    >>> economy = rm.fit_economy(rm.us_economy()[["Real GDP growth", "Unemployment rate"]])
    >>> model = rm.StressModel(rm.fit_combined(history, economy.history, by_segment=False), economy=economy)
    >>> found = rm.reverse_stress(model, rm.Portfolio.closing(history), target=0.03)
    >>> print(f"From {found.baseline:.1%} to 3% takes {found.distance:.1f} standard deviations.")
    From 1.6% to 3% takes 1.5 standard deviations.
    """
    if not 0 < target < np.inf:
        raise InputError(f"The target is {target!r}; give a positive {measure}.")
    response = _response(model, portfolio, measure, steps, assumptions, draw_parameters)
    baseline, slope = response.at_baseline()
    excess, steepness = response.excess(0 * slope), np.linalg.norm(slope)
    baseline *= float(np.exp(excess))
    rise = np.log(target / baseline)
    start = np.clip(rise / steepness, -3, 3) * slope / steepness
    for _ in range(_ROUNDS):
        goal = np.log(target) - excess
        found = response.likeliest(goal, start)
        distance, miss = float(np.linalg.norm(found.x)), abs(response.logs(found.x)[0] - goal)
        before, excess, start = excess, response.excess(found.x), found.x
        if abs(excess - before) < 2e-3 or not found.success:
            break
    if distance > _FURTHEST or not found.success or not miss < 1e-7:
        pattern = ".2%" if measure == "default rate" else ",.6g"
        raise EstimationError(
            f"No economy within {_FURTHEST:g} standard deviations takes the {measure} to {target:{pattern}}; on the "
            f"central path it is {baseline:{pattern}}. Choose a nearer target or a longer horizon."
        )
    law = response.law
    scenario = Scenario.of_paths("Reverse stress", law.frame(law.values(found.x[None])[0]))
    surprises = model.macro_paths(scenario, steps).surprises
    return ReverseStress(scenario, measure, target, baseline, float(np.copysign(distance, rise)), surprises)
