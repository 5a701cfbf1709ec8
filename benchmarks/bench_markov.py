"""Aalen-Johansen and the duration estimator against R, on 23,000 obligors. Both sides start from cleaned spells."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import ratemig_core as rm
from benchmarks.harness import Result, faster, run_r, seconds
from ratemig_core.models.markov.published import COUSIN_INTENSITIES
from ratemig_core.read.ratings.spellings import LETTER_GRADES
from ratemig_core.simulation.process import Population, RatingProcess
from ratemig_core.simulation.simulator import simulate


def run() -> Iterator[Result]:
    population = Population.draw(
        23_000, "1984-12-31", "2021-12-31", np.array([3.0, 9, 20, 24, 20, 22, 2]), late_share=0.8
    )
    history = simulate(RatingProcess(rm.Scale.of(LETTER_GRADES), COUSIN_INTENSITIES, 0.07), population).history()
    spells, start = history.arrays, history.start_day
    stays = pd.DataFrame(
        {
            "id": spells.obligor,
            "from": spells.state + 1,
            "to": np.where(spells.to >= 0, (spells.to + 1).astype(str), "cens"),
            "entry": spells.begin - start,
            "exit": spells.end - start,
        }
    )
    with tempfile.TemporaryDirectory() as folder:
        stays[stays["exit"] > stays["entry"]].to_csv(path := Path(folder) / "stays.csv", index=False)
        etm, msm, pd_of_bb, bb_to_b = run_r("markov.R", path)

    def product() -> pd.DataFrame:
        return rm.fit_aalen_johansen(history).between(history.start, history.end)

    def duration() -> pd.DataFrame:
        return rm.fit_duration(history).generator

    np.testing.assert_allclose([product().to_numpy()[4, 7], duration().to_numpy()[4, 5]], [pd_of_bb, bb_to_b], 1e-9)
    yield faster("Aalen-Johansen: times faster than etm", seconds(product, 20), etm, 100)
    yield faster("Duration: times faster than crudeinits.msm", seconds(duration, 20), msm, 50)
