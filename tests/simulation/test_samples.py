import gzip
import hashlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ratemig_core as rm
from ratemig_core.models.factors.intensity import fit_intensity
from ratemig_core.models.markov.exponential import exponential
from ratemig_core.read.macro.series import read_macro
from ratemig_core.simulation import insurer, insurer_economy, insurer_tables
from ratemig_core.simulation.insurer_tables import CAJA_BUYER_MONTHS, CAJA_MOVES
from ratemig_core.simulation.rebuild import rebuild
from ratemig_core.study.samples import sample_study

SAMPLES = Path(__file__).parents[2] / "sample_data"


@pytest.fixture(scope="module")
def counts():
    return rm.read_history(SAMPLES / "insurer_ratings.parquet").counts("quarter")


def content(path):
    """What a file holds, whatever version of a compressor packed it."""
    if path.suffix == ".parquet":
        return pd.util.hash_pandas_object(pd.read_parquet(path)).sum()
    if path.suffix == ".json":
        return json.loads(path.read_text(), parse_float=lambda text: round(float(text), 6))
    return (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()).splitlines()


def test_the_samples_are_what_the_recipes_give(tmp_path):
    rebuild(tmp_path)
    built = sorted(tmp_path.iterdir())
    assert len(built) == 9
    for path in built:
        same = content(path) == content(SAMPLES / path.name)
        assert same, f"{path.name} differs. Run python -m ratemig_core.simulation.rebuild sample_data"


def test_the_corporate_files_begin_with_those_of_the_first_release():
    header, *rows = content(SAMPLES / "corporate_ratings.csv.gz")
    ratings = [header, *(row for row in rows if row.split(b",")[1] <= b"2009-09-30")]
    economy = content(SAMPLES / "us_economy.csv")[:204]
    digests = [hashlib.sha256(b"\n".join([*lines, b""])).hexdigest()[:12] for lines in (ratings, economy)]
    assert digests == ["a8f15066848c", "25a0339c9d95"]


def test_the_corporate_economy_continues_on_the_built_in_one():
    ours, published = sample_study().macro, rm.us_economy()
    growth = 100 * ((1 + ours[["Real GDP", "Consumer prices"]].pct_change()) ** 4 - 1)
    later = published.loc["2009Q4":]
    np.testing.assert_allclose(growth.loc["2009Q4":], later[["Real GDP growth", "CPI inflation rate"]], atol=0.005)
    rates = ["Unemployment rate", "Credit spread"]
    np.testing.assert_allclose(ours.loc["2009Q4":, rates], later[rates])


def test_the_corporate_sample_defaults_about_as_often_as_sps_record():
    history = rm.read_history(SAMPLES / "corporate_ratings.csv.gz")
    assert str(history.end) == "2024-12-31"
    ratios = (rm.fit_cohort(history).matrix()["D"] / rm.sp_default_rates_by_grade().mean())[["BBB", "BB", "B", "CCC"]]
    assert ratios.between(0.5, 2).all()


def test_the_insurer_loads_with_its_own_states(counts):
    assert counts.scale.shown.names == ("1", "2", "3", "4", "5", "P", "C", "I")
    assert counts.segments == tuple(insurer_tables.SECTOR_BUYERS)
    assert counts.withdrawn.sum() == 0


def test_the_recipe_reproduces_tables_3_and_4():
    quarterly = 100 * exponential(insurer.snapshot_intensities() / 4) @ insurer.SCALE.held().membership
    # The printed tables have no exact generator, so the repair moves them a little. The unit is percentage points.
    np.testing.assert_allclose(quarterly[:, :5], insurer_tables.QUARTERLY_FROM_CLASS, atol=0.03)
    np.testing.assert_allclose(quarterly[:, 5:10], insurer_tables.QUARTERLY_FROM_PROTRACTED, atol=0.5)


def test_the_snapshots_move_at_the_papers_rates(counts):
    expected = np.einsum("si,sij->ij", counts.years_at_risk.sum(axis=0), insurer.snapshot_intensities().clip(0))
    seen, common = counts.moves.sum(axis=(0, 1)), expected > 20
    assert (np.abs(seen - expected)[common] < 4 * np.sqrt(expected[common])).all()
    leaving = seen.sum(axis=1)[2:5] / counts.years_at_risk.sum(axis=(0, 1))[2:5] / 12
    np.testing.assert_allclose(leaving, (CAJA_MOVES.sum(axis=1) / CAJA_BUYER_MONTHS)[2:5], rtol=0.05)


def test_the_economys_effects_can_be_estimated(counts):
    factors = insurer.insurer_process().macro.factors
    slopes = fit_intensity(counts, factors).coefficients.sort_index().loc["4", "5"].loc[factors.columns]
    assert (np.abs(slopes["estimate"] - insurer.SLOPES["downgrades"].to_numpy()) < 3 * slopes["standard_error"]).all()
    assert (slopes["p_value"] < 0.05).all()


def test_the_economy_has_two_recessions_and_three_common_trends():
    growth = np.log(read_macro(SAMPLES / "insurer_economy.csv")["Real GDP"]).diff(4)["2000":]
    assert {2001, 2009} <= set(growth.index[growth < 0].year) <= {2001, 2002, 2008, 2009, 2010}
    pull, short_run = insurer_economy.LOADINGS @ insurer_economy.RELATIONS, insurer_economy.SHORT_RUN
    companion = np.block([[np.eye(7) + pull + short_run, -short_run], [np.eye(7), np.zeros((7, 7))]])
    roots = np.sort(np.abs(np.linalg.eigvals(companion)))
    np.testing.assert_allclose(roots[-3:], 1)
    assert roots[-4] < 0.8
