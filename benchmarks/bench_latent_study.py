"""Statistical studies of the latent factor intensity model: the paper's Table 1, recovery, and false alarms."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.harness import Result
from benchmarks.latent_panels import agency_panel, recovery, table_1_estimates
from ratemig_core.errors import EstimationError
from ratemig_core.models.latent.intensity import fit_specification
from ratemig_core.models.latent.specification import Specification

REPLICATIONS = 500
DESIGNS = ((70, 1.0), (700, 1.0), (70, 0.9), (700, 0.9))
# The true value, then the paper's mean and standard deviation in each design.
PAPER = {
    "α up": (1.60, "1.43 (0.81)", "1.47 (0.36)", "1.46 (1.40)", "1.56 (0.36)"),
    "α down": (-3.20, "-2.64 (1.05)", "-2.90 (0.64)", "-2.83 (1.41)", "-3.12 (0.63)"),
    "ρ": (0.9, "", "", "0.85 (0.20)", "0.83 (0.15)"),
    "η A to BBB": (-3.38, "-3.49 (0.78)", "-3.41 (0.25)", "-3.49 (0.72)", "-3.40 (0.14)"),
    "η BBB to A": (-3.08, "-3.12 (0.42)", "-3.06 (0.08)", "-3.06 (0.29)", "-3.07 (0.05)"),
    "η BB to B": (-3.02, "-3.13 (0.85)", "-3.06 (0.27)", "-3.12 (0.75)", "-3.05 (0.14)"),
    "η B to BB": (-2.64, "-2.65 (0.48)", "-2.62 (0.08)", "-2.59 (0.28)", "-2.63 (0.05)"),
    "η CCC to D": (-1.24, "-1.37 (0.73)", "-1.29 (0.22)", "-1.32 (0.55)", "-1.28 (0.14)"),
}


def run() -> Iterator[Result]:
    correlations, coverage = np.array([recovery(seed) for seed in range(100)]).T
    detail = (
        f"100 panels of 7,000 obligors; lowest {correlations.min():.3f}, {np.mean(correlations > 0.9):.0%} above 0.9"
    )
    yield Result("Smoothed cycle: mean correlation with the truth", correlations.mean(), detail, at_least=0.9)
    detail = f"the same panels; standard error {coverage.std() / 10:.3f}"
    yield Result("Smoothed cycle: coverage of the 95% band", coverage.mean(), detail, at_least=0.93, at_most=0.97)
    flat = (agency_panel(seed, 2000, up=0.0, down=0.0).history() for seed in range(300))
    alarms = np.mean([fit_specification(history, Specification()).has_cycle for history in flat])
    yield Result("Cycles found where there is none", float(alarms), "300 panels of 2,000 obligors", at_most=0.02)
    for number, (obligors, persistence) in enumerate(DESIGNS, start=1):
        yield from _table_1(number, obligors, persistence)


def _table_1(number: int, obligors: int, persistence: float) -> Iterator[Result]:
    rows = []
    for seed in range(REPLICATIONS):
        try:
            rows.append(table_1_estimates(obligors, persistence, seed))
        except EstimationError:
            continue
    design, draws = f"Table 1, {obligors} obligors, ρ = {persistence:g}", pd.DataFrame(rows)
    yield Result(f"{design}: fits refused", REPLICATIONS - len(rows), f"of {REPLICATIONS}")
    for name, paper in PAPER.items():
        if paper[number]:
            ours = f"{draws[name].mean():.2f} ({draws[name].std():.2f}), median {draws[name].median():.2f}"
            detail = f"ours {ours}; paper {paper[number]}; true {paper[0]}"
            yield Result(f"{design}: {name}", float(draws[name].mean()), detail)
