"""The generator from ratings seen only on some dates, by the EM algorithm of Bladt and Sørensen (2005)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from ratemig_core.arrays import Floats, ratio
from ratemig_core.data.clock import DAYS_PER_YEAR, Frequency
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.errors import EstimationError
from ratemig_core.models.markov.chains import GeneratorChain
from ratemig_core.models.markov.estimate import Estimate, directions_of, observed_states
from ratemig_core.models.markov.exponential import exponential, generator_of
from ratemig_core.models.markov.weighting import Weighted, Weights
from ratemig_core.models.model import LikelihoodModel

_MAX_STEPS = 20_000
_TOLERANCE = 1e-9
# An intensity that accounts for fewer moves than this is at its bound of zero, and has no standard error.
_MIN_MOVES = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class PanelFit(Estimate, GeneratorChain, LikelihoodModel):
    """`pairs` is (gap, state, state): consecutive observations, by the distinct `gaps` between them in years."""

    edges: Floats
    gaps: Floats
    pairs: Floats

    @property
    def log_likelihood(self) -> float:
        """Of each observation given the one before."""
        return float(xlogy(self.pairs, self._over_gaps(self.parameters)).sum())

    def _over_gaps(self, generators: Floats) -> Floats:
        return exponential(generators[..., None, :, :] * self.gaps[:, None, None])

    def error_directions(self) -> Floats:
        """From the expected information of the pairs."""
        origin, destination = np.nonzero(self.parameters * self.years_at_risk[:, None] > _MIN_MOVES)
        units = np.zeros((len(origin), *self.parameters.shape))
        units[np.arange(len(origin)), origin, destination] = 1.0
        units = generator_of(units)
        fitted = self._over_gaps(self.parameters)
        slopes = (self._over_gaps(self.parameters + 1e-7 * units) - fitted) / 1e-7
        scores = slopes * np.sqrt(ratio(self.pairs.sum(axis=2, keepdims=True), fitted))
        scores = scores.reshape(len(units), fitted.size)
        covariance = np.linalg.pinv(scores @ scores.T, hermitian=True) if len(units) else np.zeros((0, 0))
        return np.tensordot(directions_of(np.asarray(covariance)), units, axes=1)

    def _redrawn(self, random: np.random.Generator) -> Floats:
        fitted = self._over_gaps(self.parameters)
        starters = np.round(self.pairs.sum(axis=2)).astype(int)
        pairs = random.multinomial(starters, fitted / fitted.sum(axis=2, keepdims=True))
        return _maximise(self.gaps, pairs.astype(float), self.source, 1e-6)

    def _refitted(self, source: Weighted) -> Floats:
        return _maximise(*_pairs(source, self.edges), source, 1e-6)


def fit_panel(
    history: History | Counts,
    *,
    period: Frequency | None = None,
    weights: Weights = "obligor",
    half_life: float | None = None,
) -> PanelFit:
    """Fit a generator that allows for unseen moves between observations.

    history: a history or counts.
    period: how often to look at the ratings. None takes the snapshots' or the counts' own, and otherwise years.
    weights, half_life: as in `fit_cohort`.

    >>> fit = rm.fit_panel(rm.read_history("sample_data/corporate_ratings.csv.gz"), period="year")
    >>> print(f"{fit.matrix().loc['B', 'D']:.1%}")
    4.0%
    """
    source = Weighted(history, weights, half_life)
    if isinstance(history, History) and history.actions.layout == "snapshots" and period is None:
        days = history.actions.snapshot_days
        edges = days[(days >= history.start_day) & (days <= history.end_day)]
        if len(edges) < 2:
            raise EstimationError("The window holds fewer than two snapshots. Widen it.")
    else:
        edges = source.cohort_edges(source.cohort_period(period))
    gaps, pairs = _pairs(source, edges)
    starters = pairs.sum(axis=(0, 2))
    observed = observed_states(starters, source)
    effective = pairs * ratio(starters, _pairs(source, edges, power=2)[1].sum(axis=(0, 2)))[:, None]
    return PanelFit(
        scale=history.scale,
        observed=observed,
        parameters=_maximise(gaps, pairs, source, _TOLERANCE),
        source=source,
        years_at_risk=gaps @ effective.sum(axis=2),
        edges=edges,
        gaps=gaps,
        pairs=effective,
    )


def _pairs(source: Weighted, edges: Floats, power: int = 1) -> tuple[Floats, Floats]:
    gaps, gap_of = np.unique(np.round(np.diff(edges), 6), return_inverse=True)
    cohorts = source.cohorts(edges, power)[..., :-1]
    pairs = np.zeros((len(gaps), *cohorts.shape[1:]))
    np.add.at(pairs, gap_of, cohorts)
    return gaps / DAYS_PER_YEAR, pairs


def _maximise(gaps: Floats, pairs: Floats, source: Weighted, tolerance: float) -> Floats:
    """Alternate expected moves and years at risk, given the pairs, with the duration estimator on them."""
    scale = source.data.scale
    states, years = len(scale), gaps @ pairs.sum(axis=2)
    pairs = pairs / max(pairs.sum(), 1e-300)  # The blocks below then need few squarings.
    # A state that no pair starts or ends in is not passed through either.
    allowed = scale.possible_moves & (years > 0)[:, None] & (pairs.sum(axis=(0, 1)) + years > 0)
    crude = ratio(pairs.sum(axis=0), (gaps @ pairs.sum(axis=2))[:, None])
    generator = generator_of(np.where(allowed, crude + 1e-3, 0.0))
    blocks = np.zeros((len(gaps), 2 * states, 2 * states))
    for _ in range(_MAX_STEPS):
        # The corner of this block exponential is the integral that gives the expectations (Van Loan 1978).
        blocks[:, :states, :states] = blocks[:, states:, states:] = generator.T
        blocks[:, :states, states:] = ratio(pairs, exponential(generator * gaps[:, None, None]))
        integral = exponential(blocks * gaps[:, None, None])[:, :states, states:].sum(axis=0)
        previous, generator = generator, generator_of(ratio(generator * integral, np.diag(integral)[:, None]))
        if np.abs(generator - previous).max() < tolerance:
            return generator
    raise EstimationError(
        "The panel likelihood did not converge: some state is left by nearly everyone between two observations, so "
        "its intensities have no finite estimate. Look more often, group states, or use the cohort estimator."
    )
