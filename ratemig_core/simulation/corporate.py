"""The recipe of the corporate sample: simulated obligors, driven by the real US economy of 1985 to 2024.

One process is drawn in two stages, so that the rows up to September 2009 stay those of the first release.
"""

import gzip
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, ratio
from ratemig_core.data.clock import DAYS_PER_YEAR, to_day
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.models.markov.published import KOOPMAN_MOVES, KOOPMAN_YEARS
from ratemig_core.paths import SAMPLE_FOLDER
from ratemig_core.read.macro.series import read_macro
from ratemig_core.read.ratings.spellings import LETTER_GRADES
from ratemig_core.simulation.blemishes import blemished, drawn_twins, spelled
from ratemig_core.simulation.process import LatentCycle, MacroEffect, Momentum, Population, RatingProcess
from ratemig_core.simulation.simulator import Simulation, simulate

# This seed draws a cycle of about unit variance that is nearly uncorrelated with the economy.
SEED = 483
# This one continues it so that default rates move roughly as S&P's did. In 2020 it stands in for state support.
LATER_SEED = 4586
START, SEAM, END = "1984-12-31", "2009-09-30", "2024-12-31"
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
_SECTOR_SHARES = np.array([share for share, _ in SECTORS.values()])
_GRADE_SHARES = np.array([3.0, 9, 20, 24, 20, 22, 2])
_NEWCOMERS, _LATER_GRADE_SHARES = 4200, np.array([1.0, 5, 17, 25, 22, 27, 3])
_DOWN, _UP = SCALE.held().direction < 0, SCALE.held().direction > 0
SLOPES = np.array([-0.2 * _DOWN + 0.12 * _UP, 0.1 * _DOWN - 0.06 * _UP])
CYCLE = LatentCycle(-0.22 * _DOWN + 0.1 * _UP, persistence=0.4)
MOMENTUM = Momentum(alpha=2.0, tau=0.65)


def corporate_factors() -> pd.DataFrame:
    """What drives the sample by quarter, each standardised over the first stage."""
    economy = read_macro(SAMPLE_FOLDER / "us_economy.csv")
    changes = {
        "Real GDP, log change over 4 quarters": economy["Real GDP"].map(np.log).diff(4),
        "Unemployment rate, change over 4 quarters": economy["Unemployment rate"].diff(4),
    }
    factors = pd.DataFrame(changes).loc["1985Q1":]
    return (factors - factors.loc[:SEAM].mean()) / factors.loc[:SEAM].std()


def corporate_process() -> RatingProcess:
    """Koopman's intensities, with the economy, a latent cycle and momentum on top."""
    # Momentum and the cycles raise the mean rate of downgrades, so the baseline is set below the paper's.
    lowered = np.where(_DOWN, np.array([0.95, 0.9, 0.9, 0.9, 0.75, 0.68, 0.4, 0.0])[:, None], 1.0)
    baseline = ratio(KOOPMAN_MOVES, KOOPMAN_YEARS[:, None]) * lowered
    return RatingProcess(
        scale=SCALE,
        intensities=np.array([np.where(_DOWN, baseline * risk, baseline) for _, risk in SECTORS.values()]),
        withdrawal_rates=np.array([0.03, 0.035, 0.04, 0.05, 0.07, 0.08, 0.09, 0.0]),
        segments=tuple(SECTORS),
        macro=MacroEffect(corporate_factors(), SLOPES),
        cycle=CYCLE,
        momentum=MOMENTUM,
    )


def write_corporate(folder: Path) -> None:
    """Write the ratings, the true latent cycle and the true parameters."""
    process, random = corporate_process(), np.random.default_rng([SEED, 2])
    first = simulate(process, Population.draw(8000, START, SEAM, _GRADE_SHARES, _SECTOR_SHARES, 0.72, SEED), SEED)
    assert first.cycle is not None
    rows = blemished(first.frame(), SEAM, random)
    twins = drawn_twins(first.frame(), random)
    rows = spelled(rows, twins, SEAM, random)
    obligors = _described(rows["obligor"].max() + 1, random)

    cycle = _carried_on(first.cycle[0])
    later = blemished(_second_stage(process, cycle, first, rows), END, random)
    later = later[later["date"] > SEAM]
    rows = pd.concat([rows, spelled(later, twins, END, random)]).sort_values(["obligor", "date"], kind="stable")
    obligors = pd.concat([obligors, _described(_NEWCOMERS, random)], ignore_index=True)

    columns = {
        "Obligor": [f"SIM{number + 1:05}" for number in rows["obligor"]],
        "Rating date": rows["date"].dt.strftime("%Y-%m-%d"),
        "Rating": rows["text"],
        "Sector": rows["segment"],
        **{name: values.to_numpy()[rows["obligor"]] for name, values in obligors.items()},
    }
    extract = pd.DataFrame(columns).to_csv(index=False, lineterminator="\n")
    (folder / "corporate_ratings.csv.gz").write_bytes(gzip.compress(extract.encode(), mtime=0))
    cycle.rename("cycle").rename_axis("date").round(5).to_csv(folder / "corporate_true_cycle.csv", lineterminator="\n")
    truth = {
        "note": "Simulated. No obligor is real; only the US economy that drives them is.",
        "seed": SEED,
        "states": SCALE.held().names,
        "intensities_per_year": dict(zip(SECTORS, process.intensities.round(6).tolist(), strict=True)),
        "withdrawal_rates_per_year": np.asarray(process.withdrawal_rates)[SCALE.held().mask(Kind.GRADE)].tolist(),
        "slopes_per_standard_deviation": dict(zip(corporate_factors(), map(_by_direction, SLOPES), strict=True)),
        "cycle": {"loadings": _by_direction(CYCLE.loadings), "persistence": CYCLE.persistence},
        "momentum": vars(MOMENTUM),
    }
    (folder / "corporate_truth.json").write_text(json.dumps(truth) + "\n")


def _carried_on(cycle: pd.Series) -> pd.Series:
    """The latent cycle by month end, continued under the same law to `END`."""
    dates, values = pd.date_range(cycle.index[0], END, freq="ME"), list(cycle)
    carried = CYCLE.persistence ** (1 / 12)
    for shock in np.random.default_rng(LATER_SEED).standard_normal(len(dates) - len(values)):
        values.append(carried * values[-1] + np.sqrt(1 - carried**2) * shock)
    return pd.Series(values, dates)


def _second_stage(process: RatingProcess, cycle: pd.Series, first: Simulation, rows: pd.DataFrame) -> pd.DataFrame:
    """The actions from `SEAM` on: of those whom `rows` leave rated, with their momentum, and of newcomers."""
    size = len(first.population.entry)
    last = rows[rows["rating"].isin([*SCALE.names, "NR"])].drop_duplicates("obligor", keep="last")
    last = last[last["rating"].isin(SCALE.grades) & (last["obligor"] < size)]
    staying, new = (
        last["obligor"].to_numpy(),
        Population.draw(_NEWCOMERS, SEAM, END, _LATER_GRADE_SHARES, _SECTOR_SHARES, 1.0, LATER_SEED),
    )
    population = Population(
        entry=np.append(np.full(len(staying), to_day(SEAM)), new.entry + 1),
        exit=np.full(len(staying) + _NEWCOMERS, to_day(END)),
        grade=np.append(pd.Index(SCALE.grades).get_indexer(pd.Index(last["rating"])), new.grade),
        segment=np.append(first.population.segment[staying], new.segment),
        excitation=np.append(_excitation(first)[staying], np.zeros(_NEWCOMERS)),
    )
    months = pd.DatetimeIndex(cycle.index).to_period("M")
    factors = corporate_factors().loc[months.asfreq("Q")].set_axis(months).assign(cycle=cycle.to_numpy())
    known = replace(process, macro=MacroEffect(factors, np.array([*SLOPES, CYCLE.loadings])), cycle=None)
    actions = simulate(known, population, LATER_SEED).frame()
    numbers = np.append(staying, rows["obligor"].max() + 1 + np.arange(_NEWCOMERS))
    return actions.assign(obligor=numbers[actions["obligor"]])


def _excitation(stage: Simulation) -> Floats:
    """By obligor: the sum of `Momentum` on `SEAM`."""
    sums, first_grade = np.zeros(len(stage.population.entry)), SCALE.grades.index(MOMENTUM.first_grade)
    for row in np.flatnonzero(np.diff(stage.obligor) == 0) + 1:
        who, age = stage.obligor[row], (to_day(SEAM) - stage.day[row]) / DAYS_PER_YEAR
        in_run = first_grade <= stage.state[row - 1] < stage.state[row] < len(SCALE.grades)
        sums[who] = sums[who] + np.exp(-age / MOMENTUM.tau) if in_run else 0.0
    return sums


def _described(obligors: int, random: np.random.Generator) -> pd.DataFrame:
    regions = random.choice(list(REGIONS), obligors, p=list(REGIONS.values()))
    return pd.DataFrame({"Region": regions, "Exposure": np.round(random.lognormal(3.0, 0.9, obligors), 1)})


def _by_direction(effects: Floats) -> dict[str, float]:
    return {"downgrades": float(effects[0, 1]), "upgrades": float(effects[1, 0])}
