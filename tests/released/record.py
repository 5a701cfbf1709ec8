"""Write this folder's studies and records. They stand for what users have, so only commit ea3902e may write them:

git worktree add ../release ea3902e && cp -r tests/released ../release/tests
cd ../release && python -m tests.released.record
"""

import gzip
import inspect
import json
import lzma
import time
from contextlib import suppress
from dataclasses import replace

import pandas as pd

import ratemig_core as rm
from ratemig_core.data.columns import Columns
from ratemig_core.data.mapping import Reading
from ratemig_core.data.rules import CleaningRules
from ratemig_core.export.study_file import study_bytes
from ratemig_core.paths import SAMPLE_FOLDER
from ratemig_core.study.files import File
from ratemig_core.study.scenario_choice import choice
from ratemig_core.study.scenario_settings import ScenarioSettings
from ratemig_core.study.scenarios import run_digest
from ratemig_core.study.study import Study
from tests.released import workbooks
from tests.released.calls import CALLS, is_ours, required, result, signature_of
from tests.released.cells import FOLDER, cells_of

MAX_ROWS = 60
MAX_SECONDS = 0.1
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


def default_study():
    """The same files with no setting changed, after the full run of the Scenarios page was asked for."""
    study = replace(small_study(), settings={}, files={}, segments=(), rules=CleaningRules())
    return study.with_settings(ScenarioSettings, exact_for=run_digest(choice(study), study.read(ScenarioSettings)))


def workbook_record(study):
    sheets = workbooks.sheets_of(study)
    headlines = workbooks.headline_figures(sheets.pop("Summary"))
    del sheets["Contents"]
    labels = {name: workbooks.label_columns(rows) for name, rows in sheets.items()}
    tables = {name: workbooks.table_cells(rows, labels[name]) for name, rows in sheets.items()}
    # Which settings count as changed depends on the defaults, and those are free to move.
    del tables["Settings"]["changed"]
    return {"headlines": headlines, "labels": labels, "tables": tables}


def thinned(cells):
    """Of a long table, evenly spaced rows."""
    if not isinstance(cells, dict):
        return cells
    if cells.get("type") == "Series":
        rows = list(cells["rows"].items())
        return cells | {"rows": dict(rows[:: 1 + len(rows) // MAX_ROWS])}
    return {name: thinned(part) for name, part in cells.items()}


def result_record(value):
    """The value itself, or its attributes, its methods, and what the quick ones return when given no argument."""
    record = {"value": cells_of(value), "attributes": {}, "methods": {}, "returns": {}}
    for name in dir(value) if is_ours(value) else ():
        with suppress(rm.InputError, rm.EstimationError):
            if name.startswith("_"):
                continue
            member = getattr(value, name)
            if not inspect.isroutine(member):
                record["attributes"][name] = cells_of(member)
                continue
            record["methods"][name] = signature_of(member)
            if not required(record["methods"][name]):
                started = time.process_time()
                returned = cells_of(member())
                if time.process_time() - started < MAX_SECONDS or name in ("matrix", "summary"):
                    record["returns"][name] = returned
    return thinned(record)


def names_record():
    callables = [name for name in rm.__all__ if not name.endswith(("Error", "Warning"))]
    return {
        "names": rm.__all__,
        "arguments": {name: signature_of(getattr(rm, name)) for name in callables},
        "results": {name: result_record(result(name)) for name in CALLS},
    }


def write(name, record):
    (FOLDER / f"{name}.json.xz").write_bytes(lzma.compress(json.dumps(record).encode()))


if __name__ == "__main__":
    for name, study in zip(workbooks.STUDIES, (small_study(), default_study()), strict=True):
        (FOLDER / f"{name}.ratemig").write_bytes(study_bytes(study))
        write(name, workbook_record(name))
    write("names", names_record())
