"""Write the format-1 study and its figures: `python tests/export/format1/make.py`, from the repository's root.

Once a release has gone out, neither file may be written again: they stand for the studies that users have saved.
"""

import gzip
import json
from pathlib import Path

import numpy as np
import pandas as pd

from ratemig_core.data.columns import Columns
from ratemig_core.data.mapping import Reading
from ratemig_core.data.rules import CleaningRules
from ratemig_core.export.atomic import write_atomically
from ratemig_core.export.contents import chapters
from ratemig_core.export.study_file import open_study, study_bytes
from ratemig_core.paths import SAMPLE_FOLDER
from ratemig_core.study.files import File
from ratemig_core.study.study import Study

FOLDER = Path(__file__).parent
PORTFOLIO = b"segment,state,count,exposure,lgd\nIndustrials,BBB,200,900,0.4\nConsumer,B,100,250,0.6\n"
SETTINGS = {
    "view": {"grade": "BB"},
    "matrices": {"horizon": 2.0, "intervals": "parametric", "replications": 100, "seed": 3},
    "difference": {"by": "window", "first": {"window": ("1994-12-31", "2001-12-31")}},
    "regimes": {"horizon": 3, "months": {"Contraction": 18}},
    "observable": {"model": "probit", "variables": ("Real GDP", "Unemployment rate"), "forms": {"Real GDP": None}},
    "latent": {"loadings": "up-down", "step": "quarter"},
    "momentum": {"replications": 100, "seed": 5},
    "economy": {"lags": 2, "rank": 1, "others": ()},
    "scenarios": {
        "shocks": {"Real GDP": -2.0, "Unemployment rate": 1.5},
        "pinned": (("Slump", (("Real GDP", -1.0, "sigma", 1, 4),), False, ()),),
        "weights": {"Slump": 20.0},
        "steps": 8,
        "seed": 7,
    },
    "compare": {"origins": 4, "models": ("Regimes", "Structural probit"), "seed": 9},
}


def small_study():
    """A fifth of the corporate sample's obligors, with a choice of every kind that the format can hold."""
    rows = pd.read_csv(SAMPLE_FOLDER / "corporate_ratings.csv.gz", dtype=str, keep_default_na=False)
    rows = rows[rows["Obligor"].str.endswith(("0", "5"))].drop(columns="Exposure")
    ratings = File("ratings.csv.gz", gzip.compress(rows.to_csv(index=False).encode(), mtime=0))
    reading = Reading(
        Columns("Obligor", "Rating date", "Rating", segment="Sector"),
        where=(("Region", tuple(sorted(set(rows["Region"]) - {""}))),),
        scale=Study(ratings).history.actions.scale,
    )
    return Study(
        ratings,
        reading,
        CleaningRules(start="1989-12-31", default="absorbing", default_within_days=180),
        segments=("Consumer", "Energy", "Financials", "Industrials", "Technology"),
        macro_files=(File("economy.csv", (SAMPLE_FOLDER / "us_economy.csv").read_bytes()),),
        files={"portfolio": File("portfolio.csv", PORTFOLIO)},
        settings=SETTINGS,
    )


def figures_of(chapter, most_tables=None):
    """The headline as it is shown, and the sum of the sizes in each numeric column of the tables."""
    assert not chapter.reason, chapter.reason
    sums = {
        title: {str(name): float(np.abs(cells[np.isfinite(cells)]).sum()) for name, cells in numbers.items()}
        for title, table in list(chapter.tables.items())[:most_tables]
        if not (numbers := table.select_dtypes("number")).empty
    }
    return {"headline": {figure.label: figure.value for figure in chapter.headline.figures}, "sums": sums}


if __name__ == "__main__":
    write_atomically(FOLDER / "study.ratemig", study_bytes(small_study()))
    study = open_study(File.at(FOLDER / "study.ratemig")).study
    expected = {chapter.analysis.name: figures_of(chapter, 3) for chapter in chapters(study)}
    (FOLDER / "expected.json").write_text(json.dumps(expected, indent=1, ensure_ascii=False) + "\n", "utf-8")
