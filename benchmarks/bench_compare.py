"""The full backtest on the corporate sample, against ten Aalen-Johansen fits with covariance in R's etm."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Result, run_r, seconds, within
from ratemig_core.analyses.compare.runs import backtest, entries
from ratemig_core.models.markov.aalen_johansen import fit_aalen_johansen
from ratemig_core.study import cache
from ratemig_core.study.samples import sample_study


def run() -> Iterator[Result]:
    study = sample_study()
    history, macro = study.history, study.macro
    spells = history.arrays
    stays = pd.DataFrame(
        {
            "id": spells.obligor,
            "entry": spells.begin - history.start_day,
            "exit": spells.end - history.start_day,
            "from": spells.state + 1,
            "to": np.where(spells.to >= 0, (spells.to + 1).astype(str), "cens"),
        }
    )
    with tempfile.TemporaryDirectory() as folder:
        stays[stays["exit"] > stays["entry"]].to_csv(path := Path(folder) / "stays.csv", index=False)
        etm, pd_of_bb = run_r("compare_etm.R", path)
    ours = fit_aalen_johansen(history).between(history.start, history.end).to_numpy()[4, 7]
    np.testing.assert_allclose(ours, pd_of_bb, 1e-9)

    def from_nothing() -> None:
        cache.results.clear()
        fitted = backtest(history, macro, years=1, origins=10).summary()["origins_fitted"]
        assert list(fitted) == [10] * len(entries())

    yield within("Backtest, every model at 10 origins: times ten etm fits", seconds(from_nothing, 2), 10 * etm, 1)
