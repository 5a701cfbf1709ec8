"""Scenarios, Loan book and the Overview speak of the same loans, the same stress and the same baseline."""

import io
import re
from dataclasses import replace
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest

from ratemig_core.analyses.book import results as book
from ratemig_core.analyses.book.tapes import LOANS_FILE
from ratemig_core.analyses.combined.fits import with_built_in
from ratemig_core.analyses.overview.results import answer
from ratemig_core.analyses.scenarios import results as scenarios
from ratemig_core.analyses.scenarios.projections import past
from ratemig_core.analyses.scenarios.settings import ScenarioSettings
from ratemig_core.analyses.scenarios.setup import setup
from ratemig_core.study.files import File
from ratemig_core.study.samples import sample_study
from ratemig_core.study.saving.study_file import open_study, study_bytes

SEVERE, MILD = "Fed 2025 severely adverse", "Fed 2025 baseline"


def chosen(study=None, **settings):
    return (study or sample_study()).with_settings(ScenarioSettings, **settings)


def with_loans(study, *grades):
    rows = "".join(f"{at},{grade},1000000,3\n" for at, grade in enumerate(grades))
    return study.with_file(LOANS_FILE, File("tape.csv", f"Loan,Rating,Balance (USD),Maturity\n{rows}".encode()))


@pytest.fixture
def published(own):
    return with_loans(chosen(with_built_in(own), source="published"), "BB", "B", "B")


def test_a_button_takes_the_sample_from_its_tape_to_its_closing_portfolio_and_back(render):
    app = render("scenarios", sample_study(), **{"tabs-scenarios": "Portfolio"})
    on_tape = app.metric[0].value
    assert on_tape.replace("\\", "") == answer("stress", sample_study()).value.replace("\u00a0", " ")
    for label, in_money in (("Use the closing portfolio", False), ("Use the sample's loan tape", True)):
        next(button for button in app.button if button.label == label).click().run()
        app = render("scenarios", app.session_state["study"], **{"tabs-scenarios": "Portfolio"})
        assert (app.metric[0].value == on_tape) == in_money


def test_a_sample_study_that_was_saved_on_its_closing_portfolio_stays_on_it():
    older = io.BytesIO()
    with ZipFile(io.BytesIO(study_bytes(sample_study()))) as saved, ZipFile(older, "w") as rewritten:
        for name in saved.namelist():
            rewritten.writestr(name, re.sub(rb'"on_sample_tape": true,', b"", saved.read(name)))
    assert scenarios.headline(open_study(File("old.ratemig", older.getvalue())).study).figures[0].value == "1,239"


def test_scenarios_names_the_baseline_that_the_overview_compares_with(published):
    found, lead = book.result(published), scenarios.headline(published)
    expected = found.money(found.under(MILD).totals((4,))["default_losses"].iloc[0])
    assert lead.figures[0].note == f"{MILD} {expected}"
    assert "than in its own baseline" in lead.sentence


def test_a_look_at_the_baseline_leaves_the_stress_as_it_was(published):
    assert book.result(chosen(published, uploaded=MILD)).basis.stress == SEVERE
    assert book.result(chosen(shocks={"Real GDP": 0.0})).basis.stress == "Recession"


def test_past_default_rates_are_those_of_the_loans_grades():
    study = sample_study()
    shown, counts = past(setup(with_loans(study, "B", "B", "B", "CCC")))["data default rate"], study.counts()
    cohorts = counts.cohorts.sum(axis=1)[-len(shown) :]
    b, ccc, default = map(study.scale.index, ("B", "CCC", "D"))
    rates = cohorts[:, [b, ccc], default] / cohorts[:, [b, ccc]].sum(axis=-1)
    assert shown.to_numpy() == pytest.approx(4 * rates @ [0.75, 0.25])

    whole = 4 * cohorts[:, :default, default].sum(axis=1) / cohorts[:, :default].sum(axis=(1, 2))
    assert past(setup(chosen(on_sample_tape=False)))["data default rate"].to_numpy() == pytest.approx(whole)


def test_loans_in_a_grade_that_nobody_held_are_valued_in_the_next_worse_one(own, rows):
    ratings = rows.assign(Rating=rows["Rating"].str.replace(r"^AA+", "A", regex=True))
    history = replace(own, ratings=File("ratings.csv", ratings.to_csv(index=False).encode()))
    history = replace(history, reading=replace(history.reading, scale=own.scale))
    lacking, held = with_loans(history, "AAA", "AA", "B"), with_loans(history, "A", "A", "B")
    pd.testing.assert_series_equal(*(book.result(one).allowance.loans["allowance"] for one in (lacking, held)))
    (caution,) = set(book.headline(lacking).cautions) - set(book.headline(held).cautions)
    assert caution.serious
    assert caution.startswith("2 of the loans")
    assert "AAA as A, AA as A" in caution


def test_a_change_is_explained_by_a_step_in_its_own_direction():
    told = answer("change", sample_study())
    amounts = told.chart.values.iloc[:, 0]
    sign, steps = np.sign(amounts["Now"] - amounts["Before"]), amounts.iloc[1:-1]
    assert f"step {'up' if sign > 0 else 'down'}" in told.sentence
    assert f"{(sign * steps).max():.1f}" in told.sentence.rpartition("step")[2]


def test_weights_that_do_not_add_up_say_what_they_count_as(render):
    app = render("book", chosen(weights={"Recession": 20.0}))
    assert "They count as 25% and 75%." in [caption.value.replace("\\", "") for caption in app.sidebar.caption]


@pytest.mark.parametrize(("sample", "is_idle"), [("corporate", False), ("insurer", True)])
def test_the_floor_is_disabled_where_no_rate_comes_near_it(render, sample, is_idle):
    app = render("scenarios", sample_study(sample))
    assert next(one for one in app.toggle if one.label == "Floor under rates").disabled == is_idle


@pytest.mark.parametrize(
    ("study", "is_idle"),
    [
        (sample_study(), True),
        (chosen(on_sample_tape=False, lgd=0.0), False),
        (replace(sample_study("insurer"), segments=("Agriculture",)), True),
    ],
    ids=["every loan has its own", "no line has", "nobody defaults for good"],
)
def test_the_default_lgd_is_disabled_where_it_changes_nothing(render, study, is_idle):
    app = render("scenarios", study)
    assert next(one for one in app.slider if one.label == "Loss given default").disabled == is_idle
