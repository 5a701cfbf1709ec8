"""`Regimes`: what a fitted mixture says about the closing portfolio."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ratemig_core import text
from ratemig_core.arrays import Floats
from ratemig_core.data.scale import Kind
from ratemig_core.models.measures import PdKind, mobilities, move_rates
from ratemig_core.models.regimes.model import RegimeFit
from ratemig_core.study.cache import cached
from ratemig_core.study.headline import Headline, KeyFigure

LEVEL = 0.95
YEARS = np.arange(1.0, 11)
PHASE_RATES = ("one-year PD", "downgraded", "upgraded")
Limits = tuple[Floats, Floats, Floats]


@dataclass(frozen=True, eq=False)
class Regimes:
    """`switching` has the user's lengths of phases, and `fit` those estimated. `portfolio` weights the states."""

    fit: RegimeFit
    switching: RegimeFit
    portfolio: Floats
    horizon: int
    clustered: bool

    @property
    def has_default(self) -> bool:
        return bool(self.fit.generators[..., self.fit.scale.mask(Kind.DEFAULT)].any())

    def pds(self, frozen: bool, kind: PdKind = "cumulative") -> Limits:
        """PDs and their limits, (phase, year, grade), with the portfolio as a last grade."""
        return _pds(self.fit if frozen else self.switching, frozen, kind, self.clustered, self.portfolio)

    def matrix(self, phase: str) -> pd.DataFrame:
        """One year in a phase, on the displayed states."""
        return self.fit.scale.collapse(self.fit.phase_matrix(phase), self.fit.years_at_risk.sum(axis=0))

    def forecast(self, phase: str) -> pd.DataFrame:
        """From a phase to the horizon, with phases switching."""
        matrix = self.switching.forecast([self.horizon], phase).droplevel("years")
        return self.fit.scale.collapse(matrix, self.fit.years_at_risk.sum(axis=0))

    @cached_property
    def mobility(self) -> pd.DataFrame:
        """By year, with a column for each phase, frozen and switching."""
        models = {"frozen": self.fit.frozen(), "switching": self.switching}
        indices = [mobilities(model.masked(model.from_each_phase(YEARS)), model.scale) for model in models.values()]
        columns = pd.MultiIndex.from_product([list(models), self.fit.phases])
        return pd.DataFrame(np.hstack(indices), pd.Index(YEARS, name="years"), columns)

    def pd_table(self, kind: PdKind = "cumulative") -> pd.DataFrame:
        grades = (*self.fit.scale.grades, "Portfolio")
        index = pd.MultiIndex.from_product(
            [self.fit.phases, YEARS.astype(int), grades], names=["starting phase", "years", "grade"]
        )
        columns = {
            f"{name}{part}": values.ravel()
            for name, frozen in (("switching", False), ("frozen", True))
            for part, values in zip(("", ", lower", ", upper"), self.pds(frozen, kind), strict=True)
        }
        return pd.DataFrame(columns, index)

    def phase_table(self) -> pd.DataFrame:
        table = self.switching.phase_summary()[["years", "years_at_risk", "moves", "mean_length", "mobility"]]
        up, down = self._move_rates
        table.columns = pd.Index(["years in the window", "obligor-years", "moves", "mean length, years", "mobility"])
        return table.assign(**{"one-year PD": self.pds(True)[0][:, 0, -1], "downgraded": down, "upgraded": up})

    def headline(self) -> Headline:
        best, worst = self.fit.phases[0], self.fit.phases[-1]
        down, length = self._move_rates[1], float(self.switching.chain.durations.iloc[-1])
        lasts = text.span(round(length * 12) / 12) if np.isfinite(length) else "not known"
        endings = int(self.fit.chain.switches[-1].sum())
        basis = (
            f"on average, of {endings} that ended"
            if length == self.fit.chain.durations.iloc[-1]
            else "on average, as you set it"
        )
        duration = KeyFigure(f"{worst} lasts", lasts, basis, "The mean length of the worst phase.")
        sentence = (
            f"In a year of {_spoken(worst)}, {text.percent(down[-1])} of the portfolio is downgraded"
            f"{' or defaults' if self.has_default else ''}, against {text.percent(down[0])} in {_spoken(best)}."
        )
        if not self.has_default:
            about = "The share of the closing portfolio that ends a year in this phase in a lower grade."
            figures = [
                KeyFigure(f"Downgraded, {self.fit.phases[at]}", text.percent(down[at]), "", about) for at in (0, -1)
            ]
            return Headline((*figures, duration), f"{sentence} The ratings hold no default, so there are no PDs.")

        def figure(label: str, limits: Limits, phase: int, year: int, about: str) -> KeyFigure:
            value, lower, upper = (text.percent(float(part[phase, year - 1, -1])) for part in limits)
            return KeyFigure(label, value, f"{LEVEL:.0%} interval {lower} to {upper}", about)

        about = "Of the closing portfolio, over one year spent wholly in this phase."
        yearly = [
            figure(f"1-year PD in {_spoken(self.fit.phases[at])}", self.pds(True), at, 1, about) for at in (0, -1)
        ]
        about = "Of the closing portfolio, starting in the worst phase and with phases switching."
        onward = figure(f"{self.horizon}-year PD from {_spoken(worst)}", self.pds(False), -1, self.horizon, about)
        other = text.percent(float(self.pds(False)[0][0, self.horizon - 1, -1]))
        sentence += (
            f" Over {text.span(self.horizon)}, {onward.value} defaults if they begin in {_spoken(worst)}, and {other} "
            f"if in {_spoken(best)}."
        )
        pds, lower, upper = (part[:, 0, -1] for part in self.pds(True))
        if lower[-1] <= pds[0] <= upper[-1]:
            sentence += " The difference between the phases' PDs is within the margin of error."
        return Headline((*yearly, onward, duration), sentence)

    @property
    def _move_rates(self) -> tuple[Floats, Floats]:
        yearly = self.fit.masked(self.fit.frozen().from_each_phase(YEARS[:1])[0])
        return move_rates(yearly, self.fit.scale, self.portfolio)


def _spoken(phase: str) -> str:
    return "normal times" if phase == "Normal" else phase.lower()


@cached
def _pds(fit: RegimeFit, frozen: bool, kind: PdKind, clustered: bool, portfolio: Floats) -> Limits:
    return (fit.frozen() if frozen else fit).pd_arrays(YEARS, kind, LEVEL, clustered, portfolio)
