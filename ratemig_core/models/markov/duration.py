"""The duration estimator: each intensity is moves over years at risk (Lando and Skødeberg 2002)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from ratemig_core.arrays import Floats, ratio
from ratemig_core.cautions import Caution
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.models.markov.chains import GeneratorChain
from ratemig_core.models.markov.estimate import Estimate, observed_states
from ratemig_core.models.markov.exponential import generator_of
from ratemig_core.models.markov.snapshots import unseen_moves
from ratemig_core.models.markov.weighting import Weighted, Weights
from ratemig_core.models.model import LikelihoodModel


@dataclass(frozen=True, eq=False, repr=False)
class DurationFit(Estimate, GeneratorChain, LikelihoodModel):
    """`moves` is (origin, destination), with weights scaled to the effective years at risk."""

    moves: Floats

    @property
    def log_likelihood(self) -> float:
        """Of the moves and their times, in years."""
        return float(xlogy(self.moves, np.abs(self.parameters)).sum() - self.moves.sum())

    @property
    def cautions(self) -> tuple[Caution, ...]:
        return unseen_moves(self.source.data)

    def error_directions(self) -> Floats:
        origin, destination = np.nonzero(self.moves)
        errors = np.zeros((len(origin), *self.moves.shape))
        errors[np.arange(len(origin)), origin, destination] = np.sqrt(self.moves[origin, destination])
        return _generator(errors, self.years_at_risk)

    def _redrawn(self, random: np.random.Generator) -> Floats:
        return _generator(random.poisson(self.moves).astype(float), self.years_at_risk)

    def _refitted(self, source: Weighted) -> Floats:
        return _generator(*source.moves())


def fit_duration(
    history: History | Counts, *, weights: Weights = "obligor", half_life: float | None = None
) -> DurationFit:
    """Fit a generator by maximum likelihood. It misses moves between coarse snapshots: use `fit_panel` there.

    history: a history or counts.
    weights: "exposure" weights each moment of an obligor by its exposure then.
    half_life: in years; data this much older than the window's end counts half.

    >>> fit = rm.fit_duration(rm.read_history("sample_data/corporate_ratings.csv.gz"))
    >>> fit.matrix(years=1).loc[["BB", "B", "CCC"], "D"].round(3).to_dict()
    {'BB': 0.009, 'B': 0.034, 'CCC': 0.297}
    """
    source = Weighted(history, weights, half_life)
    moves, years = source.moves()
    plain = weights == "obligor" and half_life is None
    effective = np.ones(len(years)) if plain else ratio(years, source.moves(power=2)[1])
    return DurationFit(
        scale=history.scale,
        observed=observed_states(years, source),
        parameters=_generator(moves, years),
        source=source,
        years_at_risk=years * effective,
        moves=moves * effective[:, None],
    )


def _generator(moves: Floats, years: Floats) -> Floats:
    return generator_of(ratio(moves, years[:, None]))
