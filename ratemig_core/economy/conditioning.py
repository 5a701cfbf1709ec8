"""The distribution of macro paths under a scenario. Shocks and imposed paths are one Gaussian conditioning.

Readings are `baseline + loadings · z`, with z independent standard normal. A shock or an imposed value is a linear
condition on z. The scenario moves z's mean to the shortest vector that meets all conditions, and takes out of z the
directions that are held exactly. So every scenario can use the baseline's random numbers.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ratemig_core.arrays import Floats, freeze
from ratemig_core.economy.economy import Economy
from ratemig_core.economy.forms import from_readings, is_relative, to_readings
from ratemig_core.economy.scenario import BASELINE, Scenario, Shock
from ratemig_core.errors import InputError

# Further than any scenario goes, and far enough to catch a path typed in the wrong unit.
_MAX_SIGMAS = 100.0


@dataclass(frozen=True, eq=False, repr=False)
class MacroPaths:
    """Readings are `centre + loadings · z`: (step, variable) and (step, variable, draw). `shift` is z's mean."""

    economy: Economy
    scenario: Scenario
    centre: Floats
    loadings: Floats
    shift: Floats

    def __post_init__(self) -> None:
        freeze(self)

    @property
    def steps(self) -> int:
        return len(self.centre)

    @property
    def distance(self) -> float:
        """How far the scenario lies from the baseline, in standard deviations (Mahalanobis)."""
        return float(np.linalg.norm(self.shift))

    @property
    def surprises(self) -> pd.DataFrame:
        """The mean innovations by period, each in its own standard deviations."""
        sigma = self.economy.vecm.sigma
        return self.frame(self.shift.reshape(self.steps, -1) @ np.linalg.cholesky(sigma).T / np.sqrt(np.diag(sigma)))

    def values(self, draws: Floats) -> Floats:
        """(path, step, variable) in the file's units, from (path, draw) standard normals."""
        moves = draws @ self.loadings.reshape(-1, len(self.shift)).T
        return self.economy.values(self.centre + moves.reshape(len(draws), *self.centre.shape))

    def sample(self, random: np.random.Generator, paths: int) -> Floats:
        """(path, step, variable) in the file's units."""
        return self.values(random.standard_normal((paths, len(self.shift))))

    def quantile(self, level: float = 0.5) -> pd.DataFrame:
        """Each variable's exact quantile by period."""
        return self.frame(self.economy.values(self.centre + ndtri(level) * np.linalg.norm(self.loadings, axis=-1)))

    def frame(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values, self.economy.periods(self.steps), list(self.economy.names))


def macro_paths(economy: Economy, scenario: Scenario = BASELINE, steps: int = 12) -> MacroPaths:
    """Condition `steps` periods of the economy on a scenario. What the scenario says of later periods is not used."""
    baseline, loadings = economy.mean_readings(steps), economy.reading_loadings(steps)
    shocked = _shock_conditions(economy, scenario, baseline)
    imposed = _path_conditions(economy, scenario, baseline, loadings)
    shift = np.zeros(loadings.shape[-1])
    if conditions := shocked + imposed:
        rows, targets = np.array([row for row, _ in conditions]), np.array([target for _, target in conditions])
        lengths = np.linalg.norm(rows, axis=1)
        rows, targets = rows / lengths[:, None], targets / lengths
        shift, _, independent, _ = np.linalg.lstsq(rows, targets, rcond=1e-10)
        if independent < len(rows):
            raise InputError(
                f"{scenario.name!r} fixes the same thing twice: a variable is both shocked and imposed in one period, "
                "or is given twice. Remove one of the two."
            )
        held = np.linalg.qr(rows[0 if scenario.hold_exactly else len(shocked) :].T)[0]
        baseline, loadings = baseline + loadings @ shift, loadings - loadings @ held @ held.T
    if lower := [cell for cell in scenario.imposed if cell[2] < economy.floors.get(cell[0], -np.inf)]:
        # What the user imposes counts for more than a floor.
        lowest = {name: value for name, _, value in sorted(lower, key=lambda cell: -cell[2])}
        economy = replace(economy, floors={**economy.floors, **lowest})
    paths = MacroPaths(economy, scenario, baseline, loadings, shift)
    _require_credible(paths)
    return paths


def _shock_conditions(economy: Economy, scenario: Scenario, baseline: Floats) -> list[tuple[Floats, float]]:
    """Each shocked innovation as a row on z and its value. Shocks to the same one add up."""
    sizes: dict[tuple[int, int], float] = {}
    for shock in scenario.shocks:
        at = economy.position(shock.variable)
        for step in range(shock.start - 1, min(shock.start - 1 + shock.periods, len(baseline))):
            sizes[step, at] = sizes.get((step, at), 0.0) + _innovation(economy, shock, baseline[step, at])
    factor, steps = np.linalg.cholesky(economy.vecm.sigma), np.eye(len(baseline))
    # A slider at zero says nothing about its variable, which then follows the others.
    wanted = {place: size for place, size in sizes.items() if size != 0 or scenario.hold_exactly}
    return [(np.kron(steps[step], factor[at]), size) for (step, at), size in wanted.items()]


def _innovation(economy: Economy, shock: Shock, central: Floats) -> float:
    at = economy.position(shock.variable)
    form = economy.forms[at]
    if shock.unit == "sigma" or shock.size == 0:
        return float(shock.size * np.sqrt(economy.vecm.sigma[at, at]))
    before = from_readings(central, form)
    after = before * (1 + shock.size / 100) if is_relative(form) else before + shock.size
    return float(to_readings(after, form, shock.variable) - central)


def _path_conditions(
    economy: Economy, scenario: Scenario, baseline: Floats, loadings: Floats
) -> list[tuple[Floats, float]]:
    step_of = {label: _step(economy, scenario, label) for label in {period for _, period, _ in scenario.imposed}}
    conditions = []
    for name, period, value in scenario.imposed:
        at, step = economy.position(name), step_of[period]
        if step < len(baseline):
            reading = to_readings(np.array(value), economy.forms[at], name)
            conditions.append((loadings[step, at], float(reading - baseline[step, at])))
    if scenario.imposed and not conditions:
        raise InputError(
            f"{scenario.name!r} starts after the projection ends. The macro history ends in {economy.origin}: "
            f"start the scenario in {economy.origin + 1}."
        )
    return conditions


def _step(economy: Economy, scenario: Scenario, label: str) -> int:
    try:
        step = (pd.Period(label) - economy.origin).n - 1
    except (ValueError, TypeError, AttributeError):
        raise InputError(
            f"{scenario.name!r} is dated {label!r}, which is not a {economy.frequency} like {economy.origin + 1}. "
            "Give it the frequency of the macro history."
        ) from None
    if step < 0:
        raise InputError(
            f"{scenario.name!r} has a value for {label}, but the macro history runs to {economy.origin}. A scenario "
            f"must start where the history ends, in {economy.origin + 1}."
        )
    return int(step)


def _require_credible(paths: MacroPaths) -> None:
    surprises = paths.surprises
    step, at = np.unravel_index(np.abs(surprises.to_numpy()).argmax(), surprises.shape)
    if (size := abs(surprises.to_numpy()[step, at])) > _MAX_SIGMAS:
        name = paths.economy.names[at]
        raise InputError(
            f"{paths.scenario.name!r} needs a surprise of {size:,.0f} standard deviations in {name!r} in "
            f"{surprises.index[step]}. Check its unit: the last value in the history is "
            f"{paths.economy.history[name].iloc[-1]:,.6g}."
        )
