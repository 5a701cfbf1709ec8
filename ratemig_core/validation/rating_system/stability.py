"""Whether obligors spread over the grades as before, and move between them in an orderly way."""

import numpy as np
from scipy.special import chdtri, ndtr

from ratemig_core.arrays import Floats
from ratemig_core.models.markov.ecb import ecb_statistics


def population_stability(counts: Floats, reference: Floats) -> float:
    """The PSI, Σ (a − b) ln(a / b), over the grades' shares. A grade that one side lacks gets half an obligor there."""
    if not (counts.sum() and reference.sum()):
        return np.nan
    now, then = counts / counts.sum(), reference / reference.sum()
    least = np.minimum(0.5 / counts.sum(), np.maximum(now, then))[now + then > 0]
    now, then = (np.where(shares > 0, shares, least) for shares in (now[now + then > 0], then[now + then > 0]))
    return float((now - then) @ np.log(now / then))


def stability_noise(grades: int, size: float, reference_size: float) -> float:
    """The PSI that chance alone passes once in twenty times, between independent samples of these sizes."""
    return (
        float(chdtri(max(grades - 1, 1), 0.05) * (1 / size + 1 / reference_size)) if size * reference_size else np.inf
    )


def herfindahl(counts: Floats) -> float:
    """The ECB's (2019) index: 0 where all grades are equally full, and 1 where one holds everybody."""
    if len(counts) < 2 or not counts.sum():
        return np.nan
    return float(1 + np.log((_variation(counts) ** 2 + 1) / len(counts)) / np.log(len(counts)))


def concentration_p(counts: Floats, reference: Floats) -> float:
    """The ECB's (2019) test that concentration has not risen. It ignores the number of obligors, and seldom rejects."""
    if not (counts.sum() and reference.sum() and (now := _variation(counts))):
        return np.nan
    return float(ndtr(-np.sqrt(len(counts) - 1) * (now - _variation(reference)) / (now * np.sqrt(0.5 + now**2))))


def _variation(counts: Floats) -> float:
    return float(counts.std() / counts.mean())


def migration_statistics(migrations: Floats, starters: Floats) -> dict[str, float]:
    """The ECB's bandwidths, and the least p-value of its z-tests times their number (Bonferroni)."""
    found = ecb_statistics(migrations, starters)
    cells = found.p_values.to_numpy()
    cells = cells[~np.isnan(cells)]
    return {
        "movers": migrations.sum() - np.trace(migrations),
        "upper_bandwidth": found.upper_bandwidth,
        "lower_bandwidth": found.lower_bandwidth,
        "migration_p": min(cells.min() * len(cells), 1.0) if len(cells) else np.nan,
    }
