"""Ordered outcomes: P(outcome ≤ c) = F(η_c), best outcome first. The likelihood and its derivatives in η."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from scipy import special

from ratemig_core.arrays import Floats, Ints
from ratemig_core.jit import kernel

Link = Literal["logit", "probit", "log-log"]
LINKS: tuple[Link, ...] = get_args(Link)
_REMOTE = 25.0


def cut_points(counts: Floats, link: Link) -> Floats:
    """The η that reproduce the shares of (outcome) counts."""
    below, above = np.cumsum(counts)[:-1], np.cumsum(counts[::-1])[-2::-1]
    if link == "probit":
        return np.asarray(np.sign(above - below) * special.ndtri(np.minimum(below, above) / counts.sum()))
    return np.asarray(np.log(below / above) if link == "logit" else -np.log(np.log1p(above / below)))


def upper_tails(predictors: Floats, link: Link) -> Floats:
    """1 - F(η), as a new array in row order. numpy's exponential works on whole vectors; a kernel's does not."""
    tails = np.array(predictors, order="C")
    with np.errstate(over="ignore"):
        if link == "logit":
            np.exp(tails, out=tails)
            tails += 1
            return np.reciprocal(tails, out=tails)
        return np.asarray(special.ndtr(-tails) if link == "probit" else -np.expm1(-np.exp(-tails)))


def densities(predictors: Floats, link: Link) -> Floats:
    """F'(η)."""
    if link == "probit":
        return np.asarray(np.exp(-(predictors**2) / 2) / math.sqrt(2 * math.pi))
    if link == "logit":
        return np.asarray(special.expit(predictors) * special.expit(-predictors))
    return np.asarray(np.exp(-predictors - np.exp(-predictors.clip(-30))))


@dataclass(frozen=True, eq=False)
class OrderedRegression:
    """(case, outcome) `counts` on a (case, term) `design`. The cases run through the `periods`, equally many in each.

    η = design @ weights, and weights is (term, cut).
    """

    link: Link
    design: Floats
    counts: Floats
    periods: int

    def evaluate(self, weights: Floats, floor: float = 0.0) -> tuple[float, Floats]:
        """The log-likelihood, and (3, case, cut): its slope in η, and the two bands of minus its Hessian in η.

        Each count is taken to be at least `floor`. That is a barrier which keeps the curves from crossing.
        """
        return likelihood(LINKS.index(self.link), self.design @ weights, self.counts, floor)

    def derivatives(self, parts: Floats, owners: Ints) -> tuple[Floats, Floats]:
        """The gradient by (period, parameter) and minus the Hessian, from the `parts` that `evaluate` gave.

        `owners` is (term, cut): the parameter that each weight equals, or -1 if the weight is zero.
        """
        return _derivatives(self.design, parts, owners, self.periods)


@kernel
def tails(link: int, predictor: float) -> tuple[float, float]:
    """F and 1 - F. The smaller is computed directly, so that the chance of a rare move keeps its digits."""
    if link == 2:
        rate = math.exp(-predictor)
        return math.exp(-rate), -math.expm1(-rate)
    far = abs(predictor)
    small = 1 / (1 + math.exp(far)) if link == 0 else math.erfc(far / math.sqrt(2)) / 2
    return (small, 1 - small) if predictor < 0 else (1 - small, small)


@kernel
def _remote_band(near: float, far: float) -> tuple[float, float, float]:
    """The normal's mass between two remote points and its density at the far one, both in units of its density at the
    near one, and the logarithm of that unit. One leap across a notched scale would otherwise have no chance at all."""
    density, mass = math.exp((near - far) * (near + far) / 2), 0.0
    for edge, weight in ((near, 1.0), (far, -density)):
        small = 1 / (edge * edge)  # The asymptotic series of Mills' ratio.
        mass += weight / edge * (1 - small * (1 - 3 * small * (1 - 5 * small * (1 - 7 * small * (1 - 9 * small)))))
    return mass, density, -(near * near + math.log(2 * math.pi)) / 2


@kernel
def likelihood(link: int, predictors: Floats, counts: Floats, floor: float) -> tuple[float, Floats]:
    """As `Regression.evaluate`, from (case, cut) predictors. The value is -inf if a count has no chance."""
    cases, cuts = predictors.shape
    parts = np.zeros((3, cases, cuts))
    total = 0.0
    for case in range(cases):
        below_before, above_before, density_before, bend_before = 0.0, 1.0, 0.0, 0.0
        for outcome in range(cuts + 1):
            below, above, density, bend = 1.0, 0.0, 0.0, 0.0
            if outcome < cuts:
                predictor = predictors[case, outcome]
                below, above = tails(link, predictor)
                if link == 0:
                    density, bend = below * above, above - below
                elif link == 1:
                    density, bend = math.exp(-predictor * predictor / 2) / math.sqrt(2 * math.pi), -predictor
                else:
                    rate = math.exp(-max(predictor, -30.0))
                    density, bend = below * rate, rate - 1
            count = max(counts[case, outcome], floor)
            if count > 0:
                probability = below - below_before if below < above_before else above_before - above
                upper, lower, log_unit = density, density_before, 0.0
                if link == 1 and -bend_before > _REMOTE:
                    probability, upper, log_unit = _remote_band(-bend_before, -bend if outcome < cuts else np.inf)
                    lower = 1.0
                elif link == 1 and bend > _REMOTE:
                    probability, lower, log_unit = _remote_band(bend, bend_before if outcome > 0 else np.inf)
                    upper = 1.0
                if not probability > 0:
                    return -np.inf, parts
                total += count * (math.log(probability) + log_unit)
                upper, lower = upper / probability, lower / probability
                if outcome < cuts:
                    parts[0, case, outcome] += count * upper
                    parts[1, case, outcome] += count * upper * (upper - bend)
                if outcome > 0:
                    parts[0, case, outcome - 1] -= count * lower
                    parts[1, case, outcome - 1] += count * lower * (lower + bend_before)
                    parts[2, case, outcome - 1] = -count * upper * lower
            below_before, above_before, density_before, bend_before = below, above, density, bend
    return total, parts


@kernel
def _derivatives(design: Floats, parts: Floats, owners: Ints, periods: int) -> tuple[Floats, Floats]:
    (cases, terms), cuts, size = design.shape, parts.shape[2], 0
    for owner in owners.flat:
        size = max(size, int(owner) + 1)
    scores, curvature = np.zeros((periods, size)), np.zeros((size, size))
    same, following = np.zeros((terms, terms, cuts)), np.zeros((terms, terms, cuts))
    for case in range(cases):
        period = case * periods // cases
        for a in range(terms):
            if design[case, a] == 0.0:
                continue
            for cut in range(cuts):
                if owners[a, cut] >= 0:
                    scores[period, owners[a, cut]] += design[case, a] * parts[0, case, cut]
            for b in range(a + 1):
                product = design[case, a] * design[case, b]
                for cut in range(cuts if product != 0.0 else 0):
                    same[a, b, cut] += product * parts[1, case, cut]
                    following[a, b, cut] += product * parts[2, case, cut]
    for a in range(terms):
        for b in range(terms):
            for cut in range(cuts):
                if owners[a, cut] >= 0 and owners[b, cut] >= 0:
                    curvature[owners[a, cut], owners[b, cut]] += same[max(a, b), min(a, b), cut]
                if cut + 1 < cuts and owners[a, cut] >= 0 and owners[b, cut + 1] >= 0:
                    curvature[owners[a, cut], owners[b, cut + 1]] += following[max(a, b), min(a, b), cut]
                    curvature[owners[b, cut + 1], owners[a, cut]] += following[max(a, b), min(a, b), cut]
    return scores, curvature
