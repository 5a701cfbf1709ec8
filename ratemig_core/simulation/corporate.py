"""The recipe of the corporate sample: simulated obligors, driven by the real US economy of 1985 to 2009."""

import gzip
import json
from pathlib import Path

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, ratio
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.models.markov.published import KOOPMAN_MOVES, KOOPMAN_YEARS
from ratemig_core.read.ratings.spellings import LETTER_GRADES
from ratemig_core.simulation.blemishes import as_extract
from ratemig_core.simulation.process import LatentCycle, MacroEffect, Momentum, Population, RatingProcess
from ratemig_core.simulation.simulator import simulate

# This seed draws a cycle of about unit variance that is nearly uncorrelated with the economy.
SEED = 483
START, END = "1984-12-31", "2009-09-30"
SCALE = Scale.of(LETTER_GRADES, last_investment_grade="BBB")
# By sector: its share of obligors, and the multiple of its downgrade and default intensities.
SECTORS = {
    "Consumer": (0.24, 1.1),
    "Energy": (0.12, 1.2),
    "Financials": (0.2, 0.8),
    "Industrials": (0.26, 1.0),
    "Technology": (0.1, 1.3),
    "Utilities": (0.08, 0.6),
}
REGIONS = {"North America": 0.6, "Europe": 0.25, "Asia-Pacific": 0.15}
_MACRO_NAMES = {
    "realgdp": "Real GDP",
    "unemp": "Unemployment rate",
    "tbilrate": "Treasury bill rate",
    "cpi": "Consumer prices",
    "realinv": "Real investment",
    "realcons": "Real consumption",
    "realdpi": "Real disposable income",
}


def us_economy() -> pd.DataFrame:
    """Quarterly US series from 1959 to 2009: statsmodels' public-domain `macrodata`."""
    from statsmodels.datasets import macrodata

    data = macrodata.load_pandas().data
    quarters = pd.period_range("1959Q1", periods=len(data), freq="Q", name="Quarter")
    return pd.DataFrame(data[list(_MACRO_NAMES)].rename(columns=_MACRO_NAMES).set_axis(quarters))


def corporate_process() -> RatingProcess:
    """Koopman's intensities, with the economy, a latent cycle and momentum on top."""
    economy = us_economy()
    changes = {
        "Real GDP, log change over 4 quarters": economy["Real GDP"].map(np.log).diff(4),
        "Unemployment rate, change over 4 quarters": economy["Unemployment rate"].diff(4),
    }
    factors = pd.DataFrame(changes).loc["1985Q1":]
    down, up = SCALE.held().direction < 0, SCALE.held().direction > 0
    # Momentum and the cycles raise the mean rate of downgrades, so the baseline is set below the paper's.
    lowered = np.where(down, np.array([0.95, 0.9, 0.9, 0.9, 0.75, 0.68, 0.4, 0.0])[:, None], 1.0)
    baseline = ratio(KOOPMAN_MOVES, KOOPMAN_YEARS[:, None]) * lowered

    def effect(on_downgrades: float, on_upgrades: float) -> Floats:
        return np.asarray(down * on_downgrades + up * on_upgrades)

    return RatingProcess(
        scale=SCALE,
        intensities=np.array([np.where(down, baseline * risk, baseline) for _, risk in SECTORS.values()]),
        withdrawal_rates=np.array([0.03, 0.035, 0.04, 0.05, 0.07, 0.08, 0.09, 0.0]),
        segments=tuple(SECTORS),
        macro=MacroEffect(
            (factors - factors.mean()) / factors.std(), np.array([effect(-0.2, 0.12), effect(0.1, -0.06)])
        ),
        cycle=LatentCycle(effect(-0.22, 0.1), persistence=0.4),
        momentum=Momentum(alpha=2.0, tau=0.65),
    )


def write_corporate(folder: Path) -> None:
    """Write the ratings, the economy, the true latent cycle and the true parameters."""
    process = corporate_process()
    grade_shares = np.array([3.0, 9, 20, 24, 20, 22, 2])
    sector_shares = np.array([share for share, _ in SECTORS.values()])
    population = Population.draw(8000, START, END, grade_shares, sector_shares, late_share=0.72, seed=SEED)
    simulation = simulate(process, population, SEED)
    if simulation.cycle is None or process.macro is None or process.cycle is None:
        raise ValueError("The corporate sample needs an economy and a cycle.")

    extract = as_extract(simulation.frame(), REGIONS, END, SEED).to_csv(index=False, lineterminator="\n")
    (folder / "corporate_ratings.csv.gz").write_bytes(gzip.compress(extract.encode(), mtime=0))
    us_economy().to_csv(folder / "us_economy.csv", lineterminator="\n")
    cycle = simulation.cycle.set_axis(["cycle"], axis=1).rename_axis("date")
    cycle.round(5).to_csv(folder / "corporate_true_cycle.csv", lineterminator="\n")
    truth = {
        "note": "Simulated. No obligor is real; only the US economy that drives them is.",
        "seed": SEED,
        "states": SCALE.held().names,
        "intensities_per_year": dict(zip(SECTORS, process.intensities.round(6).tolist(), strict=True)),
        "withdrawal_rates_per_year": np.asarray(process.withdrawal_rates)[SCALE.held().mask(Kind.GRADE)].tolist(),
        "slopes_per_standard_deviation": {
            name: _by_direction(slopes)
            for name, slopes in zip(process.macro.factors, process.macro.slopes, strict=True)
        },
        "cycle": {"loadings": _by_direction(process.cycle.loadings), "persistence": process.cycle.persistence},
        "momentum": vars(process.momentum),
    }
    (folder / "corporate_truth.json").write_text(json.dumps(truth) + "\n")


def _by_direction(effects: Floats) -> dict[str, float]:
    return {"downgrades": float(effects[0, 1]), "upgrades": float(effects[1, 0])}
