"""How often the factor models' nominal 95% intervals hold the truth, over seeded replications."""

from collections.abc import Iterator

import numpy as np
import scipy.linalg

from benchmarks import factors_truth as truth
from benchmarks.harness import Result
from ratemig_core.models.factors.uncertainty import pd_bands
from ratemig_core.models.markov.exponential import generator_of

REPLICATIONS = 500


def true_pd(model: str, values: np.ndarray) -> float:
    """Of grade B over the periods of (period, factor) values."""
    drive = values @ truth.SLOPES
    if model == "intensity":
        steps = scipy.linalg.expm(generator_of(np.pad(truth.intensities(drive), [(0, 0), (0, 1), (0, 0)])) / 4)[:, :3]
    elif model == "z-factor":
        steps = truth.z_matrices(values @ truth.Z_SLOPES, 1 - truth.Z_SLOPES @ truth.Z_SLOPES)
    else:
        steps = truth.probit_matrices(drive) if model == "probit" else truth.logit_matrices(drive)
    return float(np.linalg.multi_dot([np.vstack([step, np.eye(4)[3]]) for step in steps])[1, 3])


def coverage(model: str, replications: int, shock: float = 0.0) -> dict[str, float]:
    """The share of intervals that hold a slope and a fitted one-year PD, with plain and with clustered errors."""
    known, hits = truth.TRUTHS[model], []
    for seed in range(replications):
        counts, factors = truth.simulated(model, seed, shock=shock)
        fit = known.fit(counts, factors)
        last_year = factors.to_numpy()[-4:]
        position, pd = fit.estimates.labels.index(known.label), true_pd(model, last_year)
        hit = {}
        for name, clustered in (("plain", False), ("clustered", True)):
            error = np.sqrt(fit.estimates.covariance(clustered)[position, position])
            miss = abs(fit.estimates.values[position] - known.slope)
            hit[f"slope, {name}"] = miss < fit.estimates.critical_value(0.95, clustered) * error
            _, lower, upper = pd_bands(fit, last_year, None, 4, np.eye(4)[1:2], 0.95, clustered)
            hit[f"PD, {name}"] = lower.item() < pd < upper.item()
        hits.append(hit)
    return {name: float(np.mean([hit[name] for hit in hits])) for name in hits[0]}


def run() -> Iterator[Result]:
    detail = f"{REPLICATIONS:,} samples of 60 quarters"
    for model in truth.TRUTHS:
        for name, share in coverage(model, REPLICATIONS).items():
            yield Result(f"Coverage, {model}: {name}", share, detail, at_least=0.92, at_most=0.98)
    for model in ("intensity", "cumulative-link"):
        shares = coverage(model, REPLICATIONS, shock=0.15)
        yield Result(f"Coverage with missed shocks, {model}: slope, plain", shares["slope, plain"], detail)
        name = f"Coverage with missed shocks, {model}: slope, clustered"
        yield Result(name, shares["slope, clustered"], detail, at_least=0.92, at_most=0.98)
