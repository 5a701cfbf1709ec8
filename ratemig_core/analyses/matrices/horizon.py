"""`Matrices`: a chain at a horizon, and what it says about the closing portfolio."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ratemig_core import text
from ratemig_core.arrays import Floats
from ratemig_core.data.scale import Kind
from ratemig_core.models.markov.chains import Chain
from ratemig_core.models.markov.estimate import Bootstrap, Estimate, Figure
from ratemig_core.models.measures import (
    PdKind,
    default_probabilities,
    downgrade_probabilities,
    mobilities,
    move_rates,
    pd_term_structure,
    portfolio_pd,
)
from ratemig_core.study.headline import Headline, KeyFigure, no_default_seen


@dataclass(frozen=True, eq=False)
class Matrices:
    """A chain at a horizon. `spread` gives limits and `portfolio` weights states; a matrix alone has neither."""

    chain: Chain
    horizon: float
    spread: Estimate | Bootstrap | None = None
    level: float = 0.95
    portfolio: Floats | None = None
    by_exposure: bool = False

    @cached_property
    def held(self) -> Floats:
        return self.chain.matrix(self.horizon).to_numpy()

    @property
    def matrix(self) -> pd.DataFrame:
        """On the displayed states."""
        weights = self.chain.years_at_risk if isinstance(self.chain, Estimate) else None
        return self.chain.scale.shown.frame(self.chain.scale.collapsed(self.held, weights))

    @property
    def limits(self) -> tuple[Floats, Floats] | None:
        if self.spread is None:
            return None
        lower, upper = self.spread.limits(np.array([self.horizon]), self.level, shown=True)
        return lower[0], upper[0]

    def term_structure(self, kind: PdKind) -> tuple[pd.DataFrame, tuple[Floats, Floats] | None]:
        """PDs by year, to the horizon or at least ten years; for a horizon under a year, by month."""
        limits = None if self.spread is None else self.spread.pd_limits(self._years, kind, self.level)
        return pd_term_structure(self.chain, self._years, kind), limits

    @property
    def has_defaults(self) -> bool:
        return bool((default_probabilities(self.held, self.chain.scale) > 0).any())

    def downgrades(self) -> pd.DataFrame:
        """By the same horizons and by grade: the chance of standing lower."""
        probabilities = downgrade_probabilities(
            self.chain.masked(self.chain.forecast_array(self._years)), self.chain.scale
        )
        return pd.DataFrame(probabilities, self._years, list(self.chain.scale.grades))

    @property
    def _years(self) -> Floats:
        return np.arange(1.0, 13) / 12 if self.horizon < 1 else np.arange(1.0, max(10, self.horizon) + 0.5)

    def pds(self) -> pd.DataFrame:
        """By grade: the PD at the horizon and its limits."""
        scale = self.chain.scale
        table = pd.DataFrame({"PD": default_probabilities(self.held, scale)}, pd.Index(scale.grades, name="grade"))
        if self.spread is not None:
            lower, upper = self.spread.pd_limits(np.array([self.horizon]), level=self.level)
            table = table.assign(lower=lower[0], upper=upper[0])
        return table

    def headline(self) -> Headline:
        scale, span = self.chain.scale, text.span(self.horizon)
        mix = np.ones(len(scale))
        whom = "an even mix of grades"
        if self.portfolio is not None and self.portfolio[: len(scale.grades)].any():
            mix, whom = np.pad(self.portfolio, (0, len(scale) - len(self.portfolio))), "the closing portfolio"
        parts: dict[str, Figure] = {
            f"PD over {span}": lambda matrices: portfolio_pd(matrices, scale, mix),
            "Downgraded or in default": lambda matrices: move_rates(matrices, scale, mix)[1],
            "Upgraded": lambda matrices: move_rates(matrices, scale, mix)[0],
        }
        figures = [
            self._figure(label, part, text.percent, f"Of {whom}, after {span}.") for label, part in parts.items()
        ]
        about = "The mean singular value of the matrix less the identity: about the share of obligors that move."
        figures.append(self._figure("Mobility", lambda m: mobilities(m, scale), lambda v: text.number(v, 3), about))
        default, down, up = (float(part(self.held)) for part in parts.values())
        defaults = f", {text.percent(default)} in default" if default > 0 else ""
        if default == 0 and self.spread is not None:
            figures[0] = no_default_seen(figures[0].label)
        sentence = (
            f"After {span}, {text.percent(down - np.nan_to_num(default))} of {whom}{' by exposure' * self.by_exposure} "
            f"stands lower{defaults} and {text.percent(up)} higher."
        )
        return Headline(tuple(figures), sentence + self._risk_range())

    def _figure(self, label: str, figure: Figure, shown: Callable[[float], str], help: str) -> KeyFigure:
        value, note = float(figure(self.held)), ""
        if self.spread is not None and not np.isnan(value):
            lower, upper = self.spread.limits_of(figure, self.horizon, self.level)
            note = f"{self.level:.0%} interval {shown(lower)} to {shown(upper)}"
        return KeyFigure(label, shown(value), note, help)

    def _risk_range(self) -> str:
        scale = self.chain.scale
        if not scale.mask(Kind.DEFAULT).any():
            return " The scale has no default state, so there are no PDs."
        pds = pd.Series(default_probabilities(self.held, scale), scale.grades).dropna()
        if not (pds > 0).any():
            if self.spread is None:
                return " The matrix holds no default."
            return " No default was seen, which does not make the PDs zero: see the low-default bounds."
        return f" Grade {pds.idxmax()} has a PD of {text.percent(pds.max())}."
