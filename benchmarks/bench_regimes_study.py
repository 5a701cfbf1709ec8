"""Statistical studies of the mixture of Markov chains: the paper's simulation, and the coverage of intervals."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.harness import Result
from ratemig_core.arrays import Floats, ratio
from ratemig_core.data.scale import Scale
from ratemig_core.models.markov.exponential import exponential, generator_of
from ratemig_core.models.markov.published import KOOPMAN_MOVES, KOOPMAN_YEARS
from ratemig_core.models.regimes.fitting import fit_regimes
from ratemig_core.models.regimes.phases import nber_phases
from ratemig_core.models.regimes.recovery import ESTIMATORS, regime_recovery
from ratemig_core.read.ratings.spellings import LETTER_GRADES
from ratemig_core.simulation.process import LatentCycle, MacroEffect, Population, RatingProcess
from ratemig_core.simulation.simulator import simulate

REPLICATIONS = 300
SCALE = Scale.of(LETTER_GRADES)
BASELINE = ratio(KOOPMAN_MOVES, KOOPMAN_YEARS[:, None])
# A contraction doubles downgrades and halves upgrades.
EFFECT = -np.log(2) * SCALE.held().direction


def run() -> Iterator[Result]:
    errors = regime_recovery().summary()
    for phase, printed in (("Expansion", 0.66), ("Contraction", 0.77)):
        for estimator in ESTIMATORS:
            error = float(errors[estimator][phase])
            yield Result(f"{phase}: error of {estimator}", error, f"2-norm; the paper has {printed}")
    detail = f"{REPLICATIONS} histories of 8,000 obligors, 1985 to 2009"
    rates, plain, clustered = _coverage(shock=0.0)
    yield Result("Coverage of intensities with 20 moves or more", rates, detail, at_least=0.93, at_most=0.97)
    yield Result("Coverage of PDs by phase, plain", plain, detail, at_least=0.93, at_most=0.98)
    yield Result("Coverage of PDs by phase, clustered", clustered, detail, at_least=0.93)
    _, plain, clustered = _coverage(shock=0.3)
    yield Result("With shared quarterly shocks, plain", plain, detail)
    yield Result("With shared quarterly shocks, clustered", clustered, detail, at_least=0.92)


def _coverage(shock: float) -> Floats:
    """The shares of 95% intervals that hold the truth: intensities, and one-year PDs of BB, B and CCC twice."""
    phases = nber_phases().loc["1985-01":"2009-12"]
    loadings = shock * SCALE.held().direction.astype(np.float64)
    cycle = LatentCycle(loadings, persistence=0.0, step="quarter") if shock else None
    macro = MacroEffect(pd.DataFrame(phases.cat.codes), EFFECT[None])
    process = RatingProcess(SCALE, BASELINE, 0.05, macro=macro, cycle=cycle)
    truth = generator_of(np.array([BASELINE, BASELINE * np.exp(EFFECT)]) * np.exp(loadings**2 / 2))
    true_pds = exponential(truth)[:, 4:7, 7]
    hits = []
    for seed in range(REPLICATIONS):
        population = Population.draw(8000, "1984-12-31", "2009-12-31", KOOPMAN_YEARS[:7], late_share=0.7, seed=seed)
        fit = fit_regimes(simulate(process, population, seed).history(), phases)
        true_rates, table = truth[*fit.cells.T], fit.coefficients
        common = true_rates * fit.years_at_risk[*fit.cells.T[:2]] >= 20
        row = [np.mean((np.abs(table["estimate"] - true_rates) < 1.96 * table["standard_error"])[common])]
        for clustered in (False, True):
            _, lower, upper = fit.frozen().pd_arrays(np.ones(1), "cumulative", 0.95, clustered)
            row.append(np.mean((lower[:, 0, 4:] < true_pds) & (true_pds < upper[:, 0, 4:])))
        hits.append(row)
    return np.asarray(np.mean(hits, axis=0))
