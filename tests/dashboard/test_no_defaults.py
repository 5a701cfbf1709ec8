"""A history with no default shows downgrades, and never a PD of zero."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ratemig_core as rm
from ratemig_core.analyses.registry import PAGES
from ratemig_core.models.measures import downgrade_probabilities
from ratemig_core.paths import SAMPLE_FOLDER
from ratemig_core.study.files import File
from ratemig_core.study.samples import sample_study
from ratemig_core.study.study import Study


@cache
def study():
    rows = pd.read_csv(SAMPLE_FOLDER / "corporate_ratings.csv.gz").iloc[:6000]
    kept = rows[~rows["Rating"].isin(["D", "SD"])].to_csv(index=False)
    quick = {"compare": {"origins": 1}, "momentum": {"replications": 100}}
    return Study(File("sound.csv", kept.encode()), macro_files=sample_study().macro_files, settings=quick)


@pytest.mark.parametrize("page", PAGES)
def test_no_figure_or_chart_is_a_pd_of_zero(page, render, charts):
    app = render(page, study().with_previous(study()) if page == "update" else study())
    assert not study().rolling().has_defaults
    assert "no allowance" in app.warning[0].value if page == "book" else app.metric
    of_defaults = [tile for tile in app.metric if "PD" in tile.label or "default rate" in tile.label.lower()]
    assert {tile.value for tile in of_defaults} <= {"unknown"}
    for chart in map(json.loads, charts(app).values()):
        assert "PD" not in chart["layout"].get("yaxis", {}).get("title", {}).get("text", "")


def test_downgrades_are_the_cells_right_of_the_diagonal(corporate):
    matrix = rm.fit_duration(corporate).matrix().to_numpy()
    assert_allclose(downgrade_probabilities(matrix, corporate.scale), np.triu(matrix, 1).sum(axis=1)[:-1])
