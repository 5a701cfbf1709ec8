"""Speed of the latent factor intensity model, against R's glmmTMB and against plain Poisson regressions."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import gammaln, xlogy

from benchmarks.harness import HERE, Result, faster, run_r, seconds, within
from benchmarks.latent_panels import agency_panel
from ratemig_core.data.clock import DAYS_PER_YEAR
from ratemig_core.data.counts import Counts
from ratemig_core.models.latent.gaussian.fitting import Approximation, fit_approximation
from ratemig_core.models.latent.intensity import fit_specification
from ratemig_core.models.latent.specification import Specification
from ratemig_core.read.ratings.history import read_history


def even_months(counts: Counts) -> Counts:
    """The same counts on months of equal length, which is how glmmTMB spaces its steps."""
    return replace(counts.pooled(), edges=counts.edges[0] + np.arange(len(counts.edges)) * DAYS_PER_YEAR / 12)


def long_table(counts: Counts) -> pd.DataFrame:
    """One row per month and move type that was ever seen."""
    moves, years = counts.moves.sum(axis=1), counts.years_at_risk.sum(axis=1)
    step, origin, to = np.nonzero((moves.sum(axis=0) > 0) & (years[..., None] > 0))
    labels = {"type": origin * len(counts.scale) + to, "step": step, "sign": counts.scale.direction[origin, to]}
    return pd.DataFrame(labels | {"moves": moves[step, origin, to], "years": years[step, origin]})


def poisson_constant(table: pd.DataFrame) -> float:
    """What turns the log density of moves and their times into the log probability of the counts."""
    return float((xlogy(table["moves"], table["years"]) - gammaln(table["moves"] + 1)).sum())


def run() -> Iterator[Result]:
    import statsmodels.api as sm

    random = np.random.default_rng(0)
    design, responses = sm.add_constant(random.standard_normal((300, 2))), random.poisson(2.0, (39, 300))
    regressions = seconds(lambda: [sm.GLM(moves, design, sm.families.Poisson()).fit() for moves in responses])
    history = agency_panel(0, end="2005-06-30").history()
    daily = Specification("blocks", step="day")
    steps = len(fit_specification(history, daily).edges) - 1
    name = f"Latent intensity, model G on {steps:,} days and {history.move_count:,} moves, against 39 GLMs"
    yield within(name, seconds(lambda: fit_specification(history, daily)), regressions, 4)

    sample = read_history(HERE.parent / "sample_data" / "corporate_ratings.csv.gz")
    works = {
        "latent intensity": lambda: fit_specification(sample, Specification()).outcomes(np.ones(1)),
        "Gaussian log-intensity": lambda: fit_approximation(sample, Approximation()).outcomes(np.ones(1)),
        "Gaussian probit": lambda: fit_approximation(sample, Approximation("probit")).outcomes(np.ones(1)),
    }
    for name, work in works.items():
        yield Result(f"Fit and one-year forecast, {name} (ms)", 1000 * seconds(work), "corporate sample, 2,000 paths")

    counts, common = even_months(sample.counts("month")), Specification("common")
    table = long_table(counts)
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(Path(folder) / "counts.csv", index=False)
        baseline, likelihood, _, _ = run_r("latent_glmmtmb.R", Path(folder) / "counts.csv")
    ours = seconds(lambda: fit_specification(counts, common).errors)
    yield faster("Latent intensity, one monthly factor with standard errors, against glmmTMB", ours, baseline, 50)
    gap = fit_specification(counts, common).log_likelihood + poisson_constant(table) - likelihood
    yield Result("Its log-likelihood less glmmTMB's", gap, f"{len(table):,} counts", at_least=-0.01, at_most=0.01)
