"""The 99% bound on defaults: systematic risk from a model's paths, and binomial noise given each path.

Koopman, Lucas and Monteiro's bound (§6.4) is the quantile over paths alone. A count of defaults also varies by chance,
so against that bound a right model with no cycle would be in breach half the time.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy.special import betainc

from ratemig_core.arrays import Flags, Floats, freeze, ratio

BOUND_LEVEL = 0.99
_STRATA = 40


@dataclass(frozen=True, eq=False)
class DefaultLaw:
    """The law of the number of defaults by (origin, target). The targets are the grades and then the portfolio.

    It mixes, over the last axis, binomials with `trials` and `probability`. The portfolio's sum of binomials is
    taken as the one binomial with its mean and variance.
    """

    starters: Floats
    trials: Floats
    probability: Floats
    weights: Floats

    def __post_init__(self) -> None:
        freeze(self)

    @classmethod
    def of(cls, pds: Sequence[Floats], starters: Floats) -> "DefaultLaw":
        """From each origin's (path, grade) PDs and the (origin, grade) starters."""
        sizes = np.concatenate([starters[:, :, None] * np.eye(starters.shape[1]), starters[:, :, None]], axis=2)
        strata = [_strata(np.nan_to_num(paths), size) for paths, size in zip(pds, sizes, strict=True)]
        mean, square, weights = (np.array(parts) for parts in zip(*strata, strict=True))
        total = sizes.sum(axis=1)
        trials = np.where(square > 0, ratio(mean**2, square), total[..., None])
        return cls(total, trials, ratio(square, mean).clip(0, 1), weights[:, None])

    @classmethod
    def joined(cls, laws: Sequence["DefaultLaw"]) -> "DefaultLaw":
        """The origins of several laws together."""
        return cls(*(np.concatenate([getattr(law, part.name) for law in laws]) for part in fields(cls)))

    def tail(self, defaults: Floats) -> Floats:
        """(origin, target): the chance of at least this many defaults."""
        hits = np.broadcast_to(defaults[..., None], self.trials.shape)
        probabilities, open_ended = (hits <= 0) * 1.0, (hits > 0) & (hits < self.trials + 1 - 1e-6) & (self.weights > 0)
        hits = hits[open_ended]
        probabilities[open_ended] = betainc(hits, self.trials[open_ended] - hits + 1, self.probability[open_ended])
        return np.asarray((probabilities * self.weights).sum(axis=-1))

    def breached(self, defaults: Floats) -> Flags:
        """(origin, target): where the defaults exceed the bound."""
        return self.tail(defaults) <= 1 - BOUND_LEVEL

    def bounds(self, target: int) -> Floats:
        """By origin: the highest default rate of one target that is no breach."""
        one = DefaultLaw(
            self.starters[:, [target]], self.trials[:, [target]], self.probability[:, [target]], self.weights
        )
        allowed, breach = np.zeros_like(one.starters), np.ceil(one.starters) + 1
        while (breach - allowed > 1).any():
            middle = (allowed + breach) // 2
            beyond = one.breached(middle)
            allowed, breach = np.where(beyond, allowed, middle), np.where(beyond, middle, breach)
        return ratio(allowed, one.starters, np.nan)[:, 0]


def _strata(pds: Floats, sizes: Floats) -> tuple[Floats, Floats, Floats]:
    """Σ n p and Σ n p² as (target, stratum), and each stratum's weight. The worst paths get a stratum each."""
    mean, square = sizes.T @ pds.T, sizes.T @ pds.T**2
    order = np.argsort(-mean, axis=1)
    ends = np.round(len(pds) ** (np.arange(_STRATA) / (_STRATA - 1))).astype(int)
    counts = np.diff(ends, prepend=0) * 1.0

    def averaged(values: Floats) -> Floats:
        running = np.take_along_axis(values, order, axis=1).cumsum(axis=1)
        return ratio(np.diff(running[:, ends - 1], prepend=0.0), counts)

    return averaged(mean), averaged(square), counts / len(pds)
