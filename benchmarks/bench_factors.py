"""The factor models against statsmodels' GLM and R's clm, on the corporate sample's quarterly counts."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Result, faster, run_r, seconds
from ratemig_core.data.counts import Counts
from ratemig_core.economy.transforms import fit_transform
from ratemig_core.models.factors.cumulative_link import fit_cumulative_link
from ratemig_core.models.factors.intensity import fit_intensity
from ratemig_core.study.samples import sample_study

_MIN_MOVES = 5


def glm_loop(counts: Counts, factors: pd.DataFrame, moves: list[tuple[int, int]]) -> list[np.ndarray]:
    """One Poisson regression per move type: its slopes and their standard errors."""
    import statsmodels.api as sm

    design, results = sm.add_constant(factors.to_numpy()), []
    for origin, destination in moves:
        years = counts.years_at_risk[:, 0, origin]
        seen = years > 0
        events = counts.moves[seen, 0, origin, destination]
        fit = sm.GLM(events, design[seen], sm.families.Poisson(), exposure=years[seen]).fit()
        results.append(np.column_stack([fit.params, fit.bse])[1:])
    return results


def run() -> Iterator[Result]:
    study = sample_study()
    counts = study.counts("quarter").pooled()
    factors = fit_transform(study.macro, counts.periods).factors().loc[counts.periods]

    # The loop skips the rarest moves, on which a GLM would run long without converging. Our fit handles them too.
    moves = [(int(i), int(j)) for i, j in np.argwhere(counts.moves.sum(axis=(0, 1)) >= _MIN_MOVES)]
    ours = seconds(lambda: fit_intensity(counts, factors, min_moves=_MIN_MOVES), 30)
    name = f"Intensity model against a GLM loop, {len(moves)} move types"
    yield faster(name, ours, seconds(lambda: glm_loop(counts, factors, moves), 7), 10)
    table, names = fit_intensity(counts, factors, min_moves=_MIN_MOVES).coefficients, counts.scale.names
    rows = dict(zip(table.index, table[["estimate", "standard_error"]].to_numpy(), strict=True))
    fitted = [[rows[names[i], names[j], term] for term in factors] for i, j in moves]
    gap = np.abs(np.array(fitted) - np.array(glm_loop(counts, factors, moves))).max()
    yield Result("Gap to the GLMs' slopes and errors", gap, "the largest", at_most=1e-4)

    period, origin, destination = np.nonzero(counts.cohorts[:, 0])
    cells = pd.DataFrame(factors.to_numpy()[period]).add_prefix("x")
    cells = cells.assign(**{"from": origin, "to": destination, "count": counts.cohorts[period, 0, origin, destination]})
    with tempfile.TemporaryDirectory() as folder:
        cells.to_csv(Path(folder) / "cells.csv", index=False)
        baseline, theirs = run_r("factors_clm.R", Path(folder) / "cells.csv")
    ours = seconds(lambda: fit_cumulative_link(counts, factors), 30)
    yield faster(f"Cumulative link against clm, {len(counts.scale.grades)} grades", ours, baseline, 10)
    gap = abs(fit_cumulative_link(counts, factors).log_likelihood - theirs)
    yield Result("Gap to clm's log-likelihood", gap, f"of {theirs:.3f}", at_most=1e-5)
