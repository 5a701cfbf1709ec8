"""`Scenario`: shocks and imposed paths, as plain values that can be named, compared and saved."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd

from ratemig_core.checks import require_whole
from ratemig_core.economy.economy import Economy, PeriodLike, to_period
from ratemig_core.economy.forms import from_readings, to_readings
from ratemig_core.economy.vecm import MAX_STEPS
from ratemig_core.errors import InputError, require_choice

ShockUnit = Literal["sigma", "own"]
ImposedValues = tuple[tuple[str, str, float], ...]
PlainScenario = tuple[str, tuple[tuple[str, float, ShockUnit, int, int], ...], bool, ImposedValues]
PAPER_SIGMAS = 2.58
# The variables that §6 shocks: patterns for their names, best first, and the adverse direction.
PAPER_SHOCKS = {
    "GDP": ((r"real.?gdp|gdpc1|gdp.*real", r"gdp|gross domestic|\bbip\b|\bpib\b"), -1),
    "industrial production": ((r"industrial.?prod|indpro|\bipi?\b",), -1),
    "interest rate": ((r"10.?(y|year)|ten.year|gs10|long.*(rate|yield)", r"interest|treasury|yield|bill(?!ion)"), +1),
    "volatility": ((r"volatil|\bvix",), +1),
}
UNEMPLOYMENT = (r"unemploy|unrate|jobless",)


@dataclass(frozen=True)
class Shock:
    """A surprise of `size` in one `variable` in each of `periods` periods, from period `start` of the projection on.

    unit: "sigma" for standard deviations of the innovation, or "own" for the variable's own points, which are
    percent of its value if it is logged.

    >>> history = rm.read_history("sample_data/corporate_ratings.csv.gz")
    >>> economy = rm.fit_economy(rm.us_economy()[["Real GDP growth", "Unemployment rate"]])
    >>> model = rm.StressModel(rm.fit_combined(history, economy.history, by_segment=False), economy=economy)
    >>> slump = rm.Scenario("Slump", (rm.Shock("Real GDP growth", -2.0, periods=4),))
    >>> projection = rm.project(model, rm.Portfolio.closing(history), slump, steps=4, method="moments")
    >>> round(projection.summary().loc[("defaults", "cumulative", 4), "mean"], -1).item()
    170.0
    """

    variable: str
    size: float
    unit: ShockUnit = "sigma"
    periods: int = 1
    start: int = 1

    def __post_init__(self) -> None:
        require_choice("The unit of a shock", self.unit, get_args(ShockUnit))
        require_whole("The number of shocked periods", self.periods, 1, MAX_STEPS)
        require_whole("The first shocked period", self.start, 1, MAX_STEPS)
        if not isinstance(self.size, int | float | np.number) or not math.isfinite(self.size):
            raise InputError(f"The shock to {self.variable!r} is {self.size!r}; give a finite number.")


@dataclass(frozen=True)
class Scenario:
    """What is assumed about the economy. With no shock and no path it is the baseline.

    name: its label in tables and charts. shocks: each a `Shock`.
    hold_exactly: False shifts the shocked innovations' means and keeps their variance; True fixes them, as §3.4.2
    does. Imposed values are always met exactly.
    imposed: (variable, period, value in the file's units). `Scenario.of_paths` builds it from a table.

    >>> paths = pd.DataFrame({"Unemployment rate": [6.0, 8.0]}, pd.period_range("2025Q1", periods=2, freq="Q"))
    >>> rm.Scenario.of_paths("Lay-offs", paths).imposed
    (('Unemployment rate', '2025Q1', 6.0), ('Unemployment rate', '2025Q2', 8.0))
    """

    name: str = "Baseline"
    shocks: tuple[Shock, ...] = ()
    hold_exactly: bool = False
    imposed: ImposedValues = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "shocks", tuple(self.shocks))
        object.__setattr__(self, "imposed", tuple((str(v), str(p), float(x)) for v, p, x in self.imposed))

    @classmethod
    def of_paths(cls, name: str, paths: pd.DataFrame) -> "Scenario":
        """Impose a table with a row per period and a column per variable. A blank cell is left to the model."""
        try:
            values = paths.to_numpy(dtype=np.float64)
        except (TypeError, ValueError):
            raise InputError(f"The paths of {name!r} must be numbers.") from None
        if np.isinf(values).any():
            raise InputError(f"The paths of {name!r} hold an infinite value. Correct it.")
        cells = np.argwhere(~np.isnan(values))
        return cls(name, imposed=tuple((paths.columns[j], paths.index[i], values[i, j]) for i, j in cells))

    def as_plain(self) -> PlainScenario:
        """The fields in order, as nested tuples of texts and numbers that JSON can hold."""
        shocks = tuple((s.variable, float(s.size), s.unit, int(s.periods), int(s.start)) for s in self.shocks)
        return self.name, shocks, self.hold_exactly, self.imposed

    @classmethod
    def from_plain(cls, plain: PlainScenario) -> "Scenario":
        """The inverse of `as_plain`."""
        try:
            name, shocks, hold_exactly, imposed = plain
            return cls(name, tuple(Shock(*shock) for shock in shocks), hold_exactly, imposed)
        except (TypeError, ValueError) as error:
            raise InputError(f"A saved scenario is damaged ({error}). Remove it and pin it again.") from None


BASELINE = Scenario()


def named_like(patterns: Sequence[str], names: Sequence[str]) -> str | None:
    """The first name that the best pattern finds."""
    return next((name for pattern in patterns for name in names if re.search(pattern, name, re.IGNORECASE)), None)


def paper_scenarios(names: Sequence[str]) -> list[Scenario]:
    """The four one-period shocks of §6, on those of the variables whose names show them to be of the same kind."""
    found = [(named_like(patterns, names), sign * PAPER_SIGMAS) for patterns, sign in PAPER_SHOCKS.values()]
    return [
        Scenario(f"{name} {size:+.2f}σ".replace(" -", " −"), (Shock(name, size),), hold_exactly=True)
        for name, size in found
        if name is not None
    ]


def replay(economy: Economy, start: PeriodLike, steps: int = 12, variables: Sequence[str] | None = None) -> Scenario:
    """A past episode that starts in `start`, played again from today's values, for some variables or all.

    Levels repeat their changes, logged variables their percentage changes, and growth rates their values.
    """
    require_whole("The episode's length", steps, 1, MAX_STEPS)
    first = to_period(start, economy.history.index)
    episode = economy.history.reindex(pd.period_range(first - 1, min(first + (steps - 1), max(economy.origin, first))))
    paths = {}
    for name in variables or economy.names:
        form, past = economy.forms[economy.position(name)], episode[name].to_numpy()
        if np.isnan(past).any():
            raise InputError(
                f"{name!r} has no value in {episode.index[np.isnan(past)][0]}, so the episode from {first} cannot be "
                "replayed. Choose another start or leave the variable out."
            )
        readings = to_readings(np.append(past, economy.history[name].iloc[-1]), form, name)
        paths[name] = from_readings(readings[1:-1] + (0.0 if form == "growth" else readings[-1] - readings[0]), form)
    return Scenario.of_paths(f"Replay from {first}", pd.DataFrame(paths, economy.periods(len(episode) - 1)))
