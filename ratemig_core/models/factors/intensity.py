"""The proportional-intensity model: λ_ij(x) = exp(α_ij + β_ij · x) (Cousin and Kheliouen 2015, equation 20).

It is one Poisson regression per move type, with years at risk as offset. The intercepts have a closed form
(equation 22), so Newton's method runs on the slopes alone (equation 21), for all move types at once.
"""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd
from scipy.special import gammaln, xlogy

from ratemig_core.arrays import Flags, Floats, Ints
from ratemig_core.data.counts import Counts
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.errors import EstimationError, require_choice
from ratemig_core.models.factors.inference import Estimates, Quality, selection, to_own_units
from ratemig_core.models.factors.model import FactorModel
from ratemig_core.models.factors.newton import MAX_STEPS, STEEPEST_SLOPE, not_converged
from ratemig_core.models.factors.sample import FactorSample, checked_amount
from ratemig_core.models.markov.exponential import exponential

Slopes = Literal["move", "grade", "shared"]
_DIRECTIONS = {1: "upgrades", -1: "downgrades", 0: "exits"}
# An obligor that leaves within the hour has left: a cap keeps the exponential finite under any shock.
_MAX_LOG_INTENSITY = 10.0
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(4)


@dataclass(frozen=True, eq=False, repr=False)
class IntensityFit(FactorModel):
    """The predictors are the log intensities per year of the moves from `origins` to `destinations`."""

    origins: Ints
    destinations: Ints
    treatments: tuple[str, ...]

    @property
    def slope_sources(self) -> pd.DataFrame:
        """By move: whether its slopes are its "own", "shared" with others, or "none". Empty if it was never seen."""
        cells = np.full((len(self.scale), len(self.scale)), "", dtype=object)
        cells[self.origins, self.destinations] = self.treatments
        return self.scale.frame(cells)

    def generator(self, conditions: pd.Series | dict[str, float] | None = None) -> pd.DataFrame:
        """Intensities per year at these values of the factors. Those not named stay at their means."""
        return self.scale.frame(self.masked(self.rates_of(self.terms(self._path(conditions)) @ self.weights)[0]))

    def rates_of(self, predictors: Floats) -> Floats:
        return self._generators(predictors, self.step_years) / self.step_years

    def matrices_of(self, predictors: Floats, fractions: Floats | None = None) -> Floats:
        years = self.step_years if fractions is None else self.step_years * fractions[:, None]
        return exponential(self._generators(predictors, years))

    def gradients_of(self, predictors: Floats, left: Floats, right: Floats) -> Floats:
        """d exp(Q) = ∫ exp(sQ) dQ exp((1 - s)Q) ds over s from 0 to 1, by Gauss-Legendre quadrature."""
        generators = self._generators(predictors, self.step_years)
        period = np.add.outer(np.arange(left.shape[0]), np.arange(left.shape[1]))
        parts = exponential(generators * ((1 + _NODES) / 2)[:, None, None, None])
        gradients = np.zeros((*left.shape[:-1], len(self.origins)))
        for weight, early, late in zip(_NODE_WEIGHTS / 2, parts, parts[::-1], strict=True):
            before, after = left @ early[period], (late[period] @ right[..., None])[..., 0]
            gain = after[..., self.destinations] - after[..., self.origins]
            gradients += before[..., self.origins] * (weight * gain)[..., None, :]
        return np.asarray(gradients * generators[:, self.origins, self.destinations][period][..., None, :])

    def _generators(self, predictors: Floats, years: Floats | float) -> Floats:
        size = len(self.scale)
        rates = np.exp(np.minimum(predictors, _MAX_LOG_INTENSITY)) * years
        generators = np.zeros((len(rates), size * size))
        generators[:, self.origins * size + self.destinations] = rates
        generators[:, :: size + 1] = rates @ -np.eye(size)[self.origins]
        return generators.reshape(-1, size, size)


def fit_intensity(
    counts: Counts,
    factors: pd.DataFrame | None,
    *,
    slopes: Slopes = "move",
    min_moves: float | None = None,
    shrinkage: float = 0.0,
) -> IntensityFit:
    """Fit intensities that are log-linear in the factors. A period's row of `factors` drives that period's moves.

    counts: the moves and years at risk, by period.
    slopes: "move" gives each move type its own; "grade" gives each grade one set for its upgrades, one for its
        downgrades and one for its exits; "shared" has those three sets for all grades together.
    min_moves: a move type seen less often takes its grade's slopes for that direction, or has none if those are as
        rare. The default is ten for each factor, and at least twenty.
    shrinkage: a ridge penalty on the slopes per standard deviation. It weighs about as much as this many moves that
        show no effect.

    >>> counts = rm.read_history("sample_data/corporate_ratings.csv.gz").counts("quarter")
    >>> factors = rm.fit_transform(rm.read_macro("sample_data/us_economy.csv"), counts.periods).factors()
    >>> pds = rm.fit_intensity(counts, factors).fitted_pds()["pd"]
    >>> print(f"{pds['2006-12-31', 'B']:.1%} before the crisis, {pds['2009-12-31', 'B']:.1%} in it")
    3.0% before the crisis, 9.7% in it
    """
    require_choice("The kind of slopes", slopes, get_args(Slopes))
    ridge = checked_amount("shrinkage", shrinkage)
    sample = FactorSample.of(counts, factors, cohorts=False)
    all_moves, all_years = counts.moves[sample.used].sum(axis=1), counts.years_at_risk[sample.used].sum(axis=1)
    origins, destinations = np.nonzero(all_moves.sum(axis=0))
    if not len(origins):
        raise EstimationError("No rating moves in the periods that have factors. Widen the window or the segments.")
    moves, years = all_moves[:, origins, destinations].T, all_years[:, origins].T
    groups = _Groups.of(counts.scale, origins, destinations, moves, sample, slopes, sample.least_moves(min_moves))

    factor_count, types = len(sample.names), len(origins)
    group_slopes, information, scores = _fitted_slopes(groups, moves, years, sample.standardised, ridge)
    type_slopes = np.vstack([group_slopes, np.zeros(factor_count)])[groups.source]
    totals = moves.sum(axis=1)
    relative = years * np.exp(type_slopes @ sample.standardised.T)
    expected = relative * (totals / relative.sum(axis=1))[:, None]
    # Measured at the mean factors of its own moves, an intercept is uncorrelated with every slope.
    means = expected @ sample.standardised / totals[:, None]
    intercepts = np.log(totals / relative.sum(axis=1)) + (means * type_slopes).sum(axis=1)

    group, member = np.nonzero(groups.members)
    summed = np.eye(len(groups.labels))[group].T
    curvature = np.einsum("gp,pab->gab", summed, information)
    inverse = np.linalg.inv(curvature + ridge * np.eye(factor_count))
    # A move type's data feeds both its own slopes and those that its grade's rare moves borrow.
    first, second = np.nonzero(member[:, None] == member)
    covariance = np.zeros((len(inverse), len(inverse), factor_count, factor_count))
    sizes, axes = np.linalg.eigh(information)
    reach = inverse[group] @ (axes * np.sqrt(sizes.clip(0))[:, None]) @ axes.transpose(0, 2, 1)
    shared = reach[first] @ reach[second].transpose(0, 2, 1)
    np.add.at(covariance, (group[first], group[second]), shared)

    size = types + group_slopes.size
    plain = np.diag(np.append(1 / totals, np.zeros(group_slopes.size)))
    plain[types:, types:] = covariance.transpose(0, 2, 1, 3).reshape(size - types, size - types)
    pulls = (inverse @ scores).reshape(size - types, moves.shape[1])
    names = counts.scale.names
    labels = [(names[i], names[j], "log intensity") for i, j in zip(origins, destinations, strict=True)]
    labels += [(*label, name) for label in groups.labels for name in sample.names]
    owned = types + groups.source * factor_count + np.arange(factor_count)[:, None]
    owners = np.vstack([np.arange(types), np.where(groups.source >= 0, owned, -1)])
    estimates = Estimates(
        tuple(labels),
        np.append(intercepts, group_slopes),
        plain,
        np.vstack([(moves - expected) / totals[:, None], pulls]).T,
        factor_count,
    ).mapped(to_own_units(owners, size, sample, means.T))

    constant = years * (totals / years.sum(axis=1))[:, None]
    fixed = -gammaln(moves + 1).sum() - totals.sum()
    jacobian = selection(owners, size)
    return IntensityFit(
        scale=counts.scale,
        observed=all_years.sum(axis=0) > 0,
        sample=sample,
        weights=(jacobian @ estimates.values).reshape(owners.shape),
        jacobian=jacobian,
        estimates=estimates,
        quality=Quality(
            float(xlogy(moves, expected).sum() + fixed),
            float(xlogy(moves, constant).sum() + fixed),
            round(types + float(np.einsum("gab,gba->", inverse, curvature)), 9),
            float((years > 0).sum()),
        ),
        notes=sample.notes + groups.notes,
        origins=origins,
        destinations=destinations,
        treatments=groups.treatments,
    )


@dataclass(frozen=True, eq=False)
class _Groups:
    """The sets of slopes. `members`, (set, move type), says whose data each is fitted to. `source` is the set that
    each move type uses, or -1."""

    labels: tuple[tuple[str, str], ...]
    members: Flags
    source: Ints
    treatments: tuple[str, ...]
    notes: tuple[str, ...]

    @classmethod
    def of(
        cls,
        scale: Scale,
        origins: Ints,
        destinations: Ints,
        moves: Floats,
        sample: FactorSample,
        slopes: str,
        least: float,
    ) -> "_Groups":
        directions, graded = scale.direction[origins, destinations], scale.mask(Kind.GRADE)[origins]
        pool = np.where(graded, (origins * (slopes != "shared")) * 3 + directions + 1, -1)
        pooled = pool[:, None] == pool

        def enough(series: Floats) -> Flags:
            # However many, moves that fall in no more periods than there are factors can be fitted perfectly.
            spread_out = (series > 0).sum(axis=1) > len(sample.names)
            return np.asarray(graded & (series.sum(axis=1) >= least) & (spread_out | (least == 0)) & bool(sample.names))

        own, shared = enough(moves) & (slopes == "move"), enough(pooled @ moves)
        sets: dict[tuple[str, str], Flags] = {}
        source = np.full(len(origins), -1)
        for move in np.flatnonzero(own | shared):
            origin = "all grades" if slopes == "shared" else scale.names[origins[move]]
            label = (origin, scale.names[destinations[move]] if own[move] else _DIRECTIONS[directions[move]])
            sets.setdefault(label, np.arange(len(origins)) == move if own[move] else pooled[move])
            source[move] = list(sets).index(label)
        borrowed, flat = int((shared & ~own).sum()) * (slopes == "move"), int((graded & (source < 0)).sum())
        lent = f"{borrowed if flat else 'all'} can take those of the grade's upgrades or downgrades"
        remedies = [lent] * bool(borrowed) + [f"{flat} {'has' if flat == 1 else 'have'} none"] * bool(flat)
        note = (
            f"Of {graded.sum()} kinds of move, {borrowed + flat} are too rare for slopes of their own (under {least:g} "
            f"moves): {' and '.join(remedies)}."
        )
        return cls(
            tuple(sets),
            np.array(list(sets.values()), dtype=bool).reshape(len(sets), len(origins)),
            source,
            tuple(np.select([own, shared], ["own", "shared"], "none").tolist()),
            (note,) if sample.names and borrowed + flat else (),
        )


def _fitted_slopes(
    groups: _Groups, moves: Floats, years: Floats, factors: Floats, ridge: float
) -> tuple[Floats, Floats, Floats]:
    """Slopes (set, factor), the information of each member (member, factor, factor), scores (set, factor, period)."""
    group, member = np.nonzero(groups.members)
    sets, size = len(groups.labels), factors.shape[1]
    if not sets:
        return np.zeros((0, size)), np.zeros((0, size, size)), np.zeros((0, size, len(factors)))
    summed = np.eye(sets)[group].T
    moves, years = moves[member], years[member]
    totals, observed = moves.sum(axis=1), summed @ moves @ factors
    products = (factors[:, :, None] * factors[:, None, :]).reshape(len(factors), -1)

    def profile(slopes: Floats) -> tuple[Floats, Floats]:
        """Each set's log-likelihood at its best intercepts, and each member's share of its moves by period."""
        relative = years * np.exp(slopes @ factors.T)[group]
        sums = relative.sum(axis=1)
        value = (slopes * (observed - ridge / 2 * slopes)).sum(axis=1) - summed @ (totals * np.log(sums))
        return value, relative / sums[:, None]

    slopes = np.zeros((sets, size))
    value, shares = profile(slopes)
    for _ in range(MAX_STEPS):
        means = shares @ factors
        information = (shares @ products).reshape(-1, size, size) - means[:, :, None] * means[:, None, :]
        information *= totals[:, None, None]
        curvature = (summed @ information.reshape(len(member), -1)).reshape(sets, size, size) + ridge * np.eye(size)
        gradient = observed - summed @ (totals[:, None] * means) - ridge * slopes
        stuck = (np.abs(slopes).max(axis=1) > STEEPEST_SLOPE) | (np.linalg.eigvalsh(curvature)[:, 0] < 1e-7)
        if stuck.any():
            break
        step = np.linalg.solve(curvature, gradient[..., None])[..., 0]
        stuck = np.abs(step).max(axis=1) > 1e-8
        if not stuck.any():
            surprises = moves - totals[:, None] * shares
            scores = (summed @ surprises)[:, None, :] * factors.T - (summed[:, None, :] * means.T) @ surprises
            return slopes + step, information, scores - ridge * slopes[..., None] / len(factors)
        step /= np.maximum(np.abs(step @ factors.T).max(axis=1, keepdims=True) / 5, 1.0)
        for _ in range(30):
            reached, shares = profile(slopes + step)
            if not (worse := reached < value - 1e-11 * (1 + np.abs(value))).any():
                break
            step[worse] /= 2
        slopes, value = slopes + step, reached
    raise not_converged("the moves {} → {}".format(*groups.labels[int(stuck.argmax())]))
