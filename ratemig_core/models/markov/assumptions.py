"""Tests of the two assumptions behind a through-the-cycle matrix: constant rates, and no memory."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ratemig_core.arrays import Floats, ratio
from ratemig_core.checks import require_ratings
from ratemig_core.data.counting import count_moves
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.data.scale import Scale
from ratemig_core.errors import EstimationError
from ratemig_core.models.markov.weighting import Weighted

# Below this many expected moves in a cell, the statistic is far from chi-squared.
_MIN_EXPECTED = 2.0


@dataclass(frozen=True, eq=False)
class AssumptionTest:
    """Pearson's chi-squared test of `null`. `detail` has the statistic's parts."""

    null: str
    statistic: float
    degrees_of_freedom: int
    detail: pd.DataFrame

    @property
    def p_value(self) -> float:
        return float(chdtrc(self.degrees_of_freedom, self.statistic))


def check_homogeneity(data: History | Counts) -> AssumptionTest:
    """Whether each grade's upgrade and downgrade intensities are the same in every calendar year.

    data: a history or counts.

    >>> test = rm.check_homogeneity(rm.read_history("sample_data/corporate_ratings.csv.gz"))
    >>> print(test.p_value < 0.001)  # The sample has a cycle.
    True
    """
    require_ratings(data)
    counts = (data if isinstance(data, Counts) else data.counts("year")).pooled()
    in_year = counts.periods.year.to_numpy() == np.unique(counts.periods.year)[:, None]
    moves, years = np.tensordot(in_year, counts.moves[:, 0], 1), in_year @ counts.years_at_risk[:, 0]
    parts = {
        name: _pearson(_moves_in(direction, moves, counts.scale), years)
        for name, direction in (("upgrades", 1), ("downgrades", -1))
    }
    detail = pd.concat({name: _by_grade(part, counts.scale) for name, part in parts.items()}, names=["moves"])
    return _test("Upgrade and downgrade rates are the same in every year", detail, "in two calendar years")


def check_markov(history: History) -> AssumptionTest:
    """Whether a grade's downgrade intensity is the same for obligors that a downgrade brought there as for others.

    history: from `read_history`. Counts will not do, as they do not show an obligor's last move.

    >>> test = rm.check_markov(rm.read_history("sample_data/corporate_ratings.csv.gz"))
    >>> print(test.p_value < 0.001)  # The sample has momentum.
    True
    """
    history = Weighted(history).history("The test of the Markov property")
    spells, scale = history.arrays, history.scale
    previous = spells.previous_state
    after_downgrade = (previous >= 0) & (scale.direction[previous, spells.state] < 0)
    window = np.array([history.start_day, history.end_day])
    moves, years = (part[0] for part in count_moves(spells, scale, window, after_downgrade.astype(np.int32), 2))
    downgrades = _moves_in(-1, moves, scale)
    rates = ratio(downgrades, years, np.nan)
    columns = _pearson(downgrades, years) | {"rate after a downgrade": rates[1], "rate otherwise": rates[0]}
    null = "The downgrade rate does not depend on whether the last move was a downgrade"
    return _test(null, _by_grade(columns, scale), "both after a downgrade and otherwise")


def _moves_in(direction: int, moves: Floats, scale: Scale) -> Floats:
    return np.asarray((moves * (scale.direction == direction)).sum(axis=-1))


def _pearson(moves: Floats, years: Floats) -> dict[str, Floats]:
    """By state, from (group, state): the statistic for one rate in all groups that expect enough moves."""
    enough = years * ratio(moves.sum(axis=0), years.sum(axis=0)) >= _MIN_EXPECTED
    moves, years = moves * enough, years * enough
    expected = years * ratio(moves.sum(axis=0), years.sum(axis=0))
    degrees = np.maximum(enough.sum(axis=0) - 1, 0)
    return {"statistic": ratio((moves - expected) ** 2, expected).sum(axis=0), "degrees of freedom": degrees}


def _by_grade(columns: dict[str, Floats], scale: Scale) -> pd.DataFrame:
    table = pd.DataFrame(columns, pd.Index(scale.names, name="grade"))
    table = table[table["degrees of freedom"] > 0]
    return table.assign(**{"p-value": chdtrc(table["degrees of freedom"].to_numpy(), table["statistic"].to_numpy())})


def _test(null: str, detail: pd.DataFrame, where: str) -> AssumptionTest:
    if detail.empty:
        raise EstimationError(f"No grade has enough moves {where} for this test. Widen the window.")
    return AssumptionTest(null, float(detail["statistic"].sum()), int(detail["degrees of freedom"].sum()), detail)
