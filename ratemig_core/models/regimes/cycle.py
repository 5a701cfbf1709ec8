"""The phase chain: how the economy passes from one phase to the next (Abhinav, Singh and Bansal, equations 21-22)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, Ints, freeze, ratio
from ratemig_core.data.clock import DAYS_PER_YEAR
from ratemig_core.errors import InputError, require_choice
from ratemig_core.models.markov.exponential import exponential, generator_of

_MIN_YEARS = 1 / DAYS_PER_YEAR


@dataclass(frozen=True, eq=False)
class PhaseChain:
    """`generator` and its standard `errors` are (phase, phase), per year. A rate that the user set has no error.

    `switches` and `years` are the record that it was estimated from.
    """

    names: tuple[str, ...]
    generator: Floats
    errors: Floats
    switches: Floats
    years: Floats

    def __post_init__(self) -> None:
        freeze(self)

    @classmethod
    def fit(cls, names: tuple[str, ...], months: Ints) -> "PhaseChain":
        """Switches over years in the phase, from consecutive months' phases. -1 is unknown, and hides a switch."""
        switches = np.zeros((len(names), len(names)))
        seen = (months[:-1] >= 0) & (months[1:] >= 0) & (months[:-1] != months[1:])
        np.add.at(switches, (months[:-1][seen], months[1:][seen]), 1.0)
        years = np.bincount(months[months >= 0], minlength=len(names)) / 12
        rates = ratio(switches, years[:, None])
        return cls(names, generator_of(rates), ratio(np.sqrt(switches), years[:, None]), switches, years)

    def index(self, phase: object) -> int:
        """A phase's position, from its name or from the position itself."""
        if isinstance(phase, int | np.integer) and 0 <= phase < len(self.names):
            return int(phase)
        require_choice("The phase", phase, self.names)
        return self.names.index(str(phase))

    def matrix(self, years: float = 0.25) -> pd.DataFrame:
        """The chance of each phase after `years`. Over a quarter, its diagonal is the paper's θ and φ."""
        labels = pd.Index(self.names)
        return pd.DataFrame(exponential(self.generator * years), labels.rename("from"), labels.rename("to"))

    @property
    def durations(self) -> pd.Series:
        """The mean length of each phase in years; infinite if it was never seen to end."""
        return pd.Series(ratio(np.ones(1), -np.diag(self.generator), np.inf), self.names, name="years")

    def with_durations(self, years: Mapping[str, float]) -> "PhaseChain":
        """These phases last this long on average. One that was never seen to end leads to its neighbours."""
        rates, errors = self.generator.clip(0), self.errors.copy()
        for phase, length in years.items():
            row = self.index(phase)
            if not (isinstance(length, Real) and float(length) >= _MIN_YEARS):
                raise InputError(f"{phase} cannot last {length!r} years. Give a length of at least a day.")
            next_in_rank = np.abs(np.arange(len(self.names)) - row) == 1
            leads_to = self.switches[row] if self.switches[row].any() else next_in_rank
            rates[row], errors[row] = leads_to / leads_to.sum() / float(length), 0.0
        return replace(self, generator=generator_of(rates), errors=errors)
