"""The recipe of the insurer sample: monthly snapshots of simulated buyers, driven by a simulated economy."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats
from ratemig_core.data.clock import anniversaries, to_dates, to_day
from ratemig_core.data.scale import Kind
from ratemig_core.models.markov.exponential import generator_of
from ratemig_core.models.markov.generators import repaired_generator
from ratemig_core.simulation import insurer_economy as economy
from ratemig_core.simulation.insurer_tables import (
    CAJA_BUYER_MONTHS,
    QUARTERLY_FROM_CLASS,
    QUARTERLY_FROM_PROTRACTED,
    SCALE,
    SECTOR_BUYERS,
)
from ratemig_core.simulation.process import MacroEffect, Population, RatingProcess
from ratemig_core.simulation.simulator import Simulation, simulate

# This seed draws an economy in which GDP falls over a year in both recessions of the ratings' span, and only then.
SEED = 52
BUYERS = 60_000
START, END = "1999-12-31", "2014-12-31"
# By series: the effect of one standard deviation of its log change over 4 quarters on the log of each intensity.
SLOPES = pd.DataFrame(
    [[0.08, -0.14, -0.12, -0.25, -0.08], [-0.05, 0.08, 0.08, 0.15, 0.06], [0.04, -0.06, 0.0, 0.0, -0.04]],
    ["Real GDP", "Unemployment rate", "Equity index"],
    ["upgrades", "downgrades", "protracted defaults", "insolvencies", "cancellations"],
)
# The share of a state that may leave in a month. Some rows of Table 4 imply 100%, which no finite intensity gives.
_MAX_LEAVING = 0.95


def snapshot_intensities() -> Floats:
    """(sector, state, state) on `SCALE.held()`: the yearly rates of change between snapshots behind Tables 3 and 4.

    The paper's matrices are exponentials of monthly changes over exposure, so their logarithms give those rates back.
    """
    held, classes = SCALE.held(), np.arange(len(SCALE.grades))
    quarterly = np.tile(np.eye(len(held)), (len(SECTOR_BUYERS), 1, 1))
    for first_row, table in ((0, QUARTERLY_FROM_CLASS), (len(classes), QUARTERLY_FROM_PROTRACTED)):
        # The P column goes to the one copy of P that the row's class leads to.
        rows = table @ held.membership.T
        rows[:, :, held.mask(Kind.CURABLE_DEFAULT)] *= np.eye(len(classes))
        quarterly[:, first_row + classes] = rows / rows.sum(axis=2, keepdims=True)
    logs = repaired_generator(quarterly, 0.25)
    return generator_of(logs * held.possible_moves)


def insurer_process() -> RatingProcess:
    """Intensities whose monthly snapshots change at the paper's rates, on average over the ratings' span."""
    held = SCALE.held()
    changes = economy.insurer_economy(SEED)[SLOPES.index].map(np.log).diff(4).loc[pd.Period(START, "Q") + 1 :]
    factors = ((changes - changes.mean()) / changes.std()).add_suffix(", log change over 4 quarters")
    from_class = held.mask(Kind.GRADE)[:, None]
    kinds = [
        held.direction > 0,
        (held.direction < 0) & held.mask(Kind.GRADE),
        *(from_class & held.mask(kind) for kind in (Kind.CURABLE_DEFAULT, Kind.DEFAULT, Kind.EXIT)),
    ]
    slopes = np.tensordot(SLOPES.to_numpy(), np.array(kinds, dtype=np.float64), axes=1)
    mean_effect = np.exp(np.tensordot(factors.to_numpy(), slopes, axes=1)).mean(axis=0)
    # Most protracted defaults cure within weeks, so snapshots miss many: the true rates are above the rates seen.
    monthly = snapshot_intensities() / 12
    monthly *= _MAX_LEAVING / np.maximum(-monthly.min(axis=2, keepdims=True), _MAX_LEAVING)
    true = repaired_generator(np.eye(len(held)) + monthly, 1 / 12)
    intensities = (true * held.possible_moves / mean_effect).round(7)
    return RatingProcess(SCALE, intensities, segments=tuple(SECTOR_BUYERS), macro=MacroEffect(factors, slopes))


def insurer_snapshots(process: RatingProcess, buyers: int = BUYERS, seed: int = SEED) -> pd.DataFrame:
    """Each buyer's state at every month's end, from its entry to its cancellation or insolvency."""
    month_ends = anniversaries(to_day(START), to_day(END), "month")
    sectors = np.array(list(SECTOR_BUYERS.values()), dtype=np.float64)
    # New buyers about replace the cancelled ones. They enter on a snapshot date, so each is first seen in a class.
    population = Population.draw(buyers, START, END, CAJA_BUYER_MONTHS[:-1], sectors, late_share=0.72, seed=seed)
    entry = np.sort(month_ends[np.searchsorted(month_ends, population.entry)])
    return _snapshots(simulate(process, replace(population, entry=entry), seed), month_ends)


def _snapshots(simulation: Simulation, days: Floats) -> pd.DataFrame:
    buyer, state = simulation.obligor, simulation.state
    first = np.searchsorted(days, simulation.day)
    is_last = np.append(np.diff(buyer) != 0, True)
    until = np.where(is_last, np.where(SCALE.absorbing[state], first + 1, len(days)), np.roll(first, -1))
    action = np.repeat(np.arange(len(first)), until - first)
    snapshot = until[action] - (np.cumsum(until - first)[action] - np.arange(len(action)))
    return pd.DataFrame(
        {
            "Buyer": (buyer[action] + 100_001).astype(np.int32),
            "Date": to_dates(days).as_unit("ms")[snapshot],
            "Rating": pd.Categorical.from_codes(state[action], pd.Index(SCALE.names[:-1])),
            "Sector": pd.Categorical.from_codes(
                simulation.population.segment[buyer[action]], pd.Index(simulation.process.segments)
            ),
        }
    )


def write_insurer(folder: Path) -> None:
    """Write the snapshots, the economy and the true parameters."""
    process = insurer_process()
    snapshots = insurer_snapshots(process)
    snapshots.to_parquet(folder / "insurer_ratings.parquet", index=False, compression="zstd", row_group_size=250_000)
    economy.insurer_economy(SEED).to_csv(folder / "insurer_economy.csv", lineterminator="\n")
    truth = {
        "note": "Simulated. No buyer is real, and neither is the economy.",
        "seed": SEED,
        "states": SCALE.held().names,
        "intensities_per_year": dict(zip(SECTOR_BUYERS, process.intensities.tolist(), strict=True)),
        "slopes_per_standard_deviation": SLOPES.rename(lambda name: f"{name}, log change over 4 quarters").to_dict(
            "index"
        ),
        "economy": {
            "series": economy.SERIES.to_dict("index"),
            "in_logs": [name for name in economy.SERIES.index if name != economy.RATE],
            "lags": 2,
            "rank": len(economy.RELATIONS),
            "deterministic": "restricted-trend",
            "relations": economy.RELATIONS.tolist(),
            "loadings": economy.LOADINGS.tolist(),
            "short_run": economy.SHORT_RUN.tolist(),
            "common_shock_in_recessions": economy.RECESSION_SHOCK,
        },
    }
    (folder / "insurer_truth.json").write_text(json.dumps(truth) + "\n")
