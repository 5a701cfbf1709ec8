"""Pages keep what the user set, and their figures and words are true."""

import io
import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ratemig_core as rm
from ratemig_core.analyses.book import results as book
from ratemig_core.analyses.latent.settings import LatentSettings
from ratemig_core.analyses.matrices import results as matrices
from ratemig_core.analyses.matrices.settings import OWN_MATRIX, MatricesSettings
from ratemig_core.analyses.momentum import results as momentum
from ratemig_core.analyses.momentum.settings import MomentumSettings
from ratemig_core.analyses.observable import results as observable
from ratemig_core.analyses.observable import what_if
from ratemig_core.analyses.observable.settings import ObservableSettings
from ratemig_core.analyses.overview.demos import DEMOS
from ratemig_core.analyses.regimes import results as regimes
from ratemig_core.analyses.regimes.settings import RegimesSettings
from ratemig_core.analyses.scenarios import results as scenarios
from ratemig_core.analyses.scenarios import sampling
from ratemig_core.analyses.scenarios.choice import choice
from ratemig_core.analyses.scenarios.editor_tabs import lines_of
from ratemig_core.analyses.scenarios.settings import PORTFOLIO_FILE, SCENARIO_FILE, ScenarioSettings
from ratemig_core.analyses.scenarios.setup import LINE_COLUMNS
from ratemig_core.dashboard.sources.scale import edited_scale
from ratemig_core.data.scale import KIND_NAMES
from ratemig_core.export.contents import chapters, title_for
from ratemig_core.study.files import File
from ratemig_core.study.samples import sample_study
from ratemig_core.study.saving.choices import for_another_file

PINS = tuple(rm.Scenario(name, (rm.Shock("Real GDP", size),)).as_plain() for name, size in (("Up", 2), ("Down", -3)))
SUPERVISOR = File(
    "fed.csv",
    b"Scenario,Date,Unemployment rate\nTheir baseline,2025Q1,4.2\nTheir baseline,2025Q2,4.3\n"
    b"Adverse,2025Q1,5.6\nAdverse,2025Q2,6.8\n",
)


def chosen(study=None, **settings):
    return (study or sample_study()).with_settings(ScenarioSettings, **settings)


def labelled(widgets, label):
    return next(widget for widget in widgets if widget.label.replace("\\", "").startswith(label))


def weighted_loss(study):
    return scenarios.result(study).loss_table()["lifetime"]["Weighted"]


def test_the_weighted_set_stays_as_it_was_typed(render):
    app = render("book", chosen(pinned=PINS))
    labelled(app.slider, "Weight of Down").set_value(25.0).run()
    study = app.session_state["study"]
    weights, loss = book.result(study).basis.weights, book.result(study).allowance.total
    assert weights == {"Up": 20, "Down": 25, "Baseline": 60}
    third = rm.Scenario("Third", (rm.Shock("Real GDP", -1),)).as_plain()
    for changed in (
        chosen(study, shocks={"Real GDP": -4.0}),
        chosen(study, source="reverse"),
        chosen(study, pinned=(*PINS, third)),
        chosen(study.with_file(SCENARIO_FILE + "fed.csv", SUPERVISOR), source="file"),
    ):
        assert (book.result(changed).basis.weights, book.result(changed).allowance.total) == (
            weights,
            pytest.approx(loss),
        )


def test_a_supervisors_baseline_takes_the_place_of_ours_and_a_renamed_pin_counts_once():
    study = chosen(sample_study().with_file(SCENARIO_FILE + "fed.csv", SUPERVISOR), source="file")
    assert scenarios.result(study).weights == {"Adverse": 40, "Their baseline": 60}
    assert scenarios.result(chosen(study, baseline="Baseline")).weights["Baseline"] == 60
    pin = replace(choice(study).current, name="Mine").as_plain()
    assert scenarios.result(chosen(study, pinned=(pin,))).weights == {"Mine": 40, "Their baseline": 60}
    elsewhere = chosen(study, source="shocks", weighted=("Adverse", "Their baseline"))
    assert list(scenarios.result(elsewhere).weights) == ["Adverse", "Their baseline"]


def with_book(exposures, grades):
    rows = pd.DataFrame({"rating": np.resize(grades, len(exposures)), "exposure": exposures})
    return chosen(
        sample_study().with_file(PORTFOLIO_FILE, File("book.csv", rows.to_csv(index=False).encode())), steps=4
    )


def test_the_preview_of_a_lumpy_book_is_within_its_error_of_a_long_run():
    found = scenarios.result(with_book(np.linspace(0.2e6, 3e6, 30), ["BB", "B"]))
    preview, inputs = found.at_step(found.current, "loss"), found.choice.setup.inputs
    long = rm.project(inputs.model, inputs.portfolio, found.choice.current, steps=4, paths=30_000).risk("loss").iloc[3]
    assert 0.01 * long["VaR"] < preview["VaR error"] < 0.15 * long["VaR"]
    assert abs(preview["VaR"] - long["VaR"]) < 3 * preview["VaR error"]
    assert preview["mean"] == pytest.approx(long["mean"], rel=0.04)


@pytest.mark.parametrize("constant_size", [False, True])
def test_a_book_of_distinct_exposures_has_a_full_run(constant_size):
    study = chosen(with_book(1e4 + np.arange(20_000.0), ["BBB", "B"]), constant_size=constant_size, steps=12)
    how = sampling.full_run(choice(study).setup, True)
    assert (how.by_lifetimes, how.paths) == ((False, 8300) if constant_size else (True, 100_000))


def test_a_target_below_the_baseline_is_no_stress():
    sentence = scenarios.headline(chosen(source="reverse", targets={"default rate": 1.0})).sentence
    assert "is no stress" in sentence
    assert "chance" not in sentence


def test_an_unreachable_target_leaves_the_portfolio_alone(render):
    study = chosen(with_book([5.0, 5.0], ["B"]), source="reverse", targets={"default rate": 99.9})
    app = render("scenarios", study)
    assert "No economy within" in str(
        [*(one.value for one in app.error), *(one.value for one in app.info), *(one.value for one in app.warning)]
    )
    assert "Discard this portfolio" not in [button.label for button in app.button]


def test_a_blank_exposure_is_one_each():
    table = pd.DataFrame([["All", "A", 3, None, None, None], ["All", "B", 2, 50.0, None, None]], columns=LINE_COLUMNS)
    assert [line[3] for line in lines_of(table)] == [3, 50]


def test_a_cumulative_pds_upper_limit_never_falls():
    text = "period,from,to,count\n2020,A,A,80\n2020,A,B,4\n2020,B,B,900\n2020,B,A,10\n2020,B,D,1\n"
    with pytest.warns(rm.DataWarning):
        fit = rm.fit_cohort(rm.read_counts(io.BytesIO(text.encode())))
    horizons, row = [0.5, 1, 1.5, 2, 4, 10], fit.scale.index("A")
    alone = [fit.intervals(years).upper.loc["A", "D"] for years in horizons]
    assert alone[1] == pytest.approx(1 - 0.025 ** (1 / 84))
    assert (np.diff(alone) > 0).all()
    np.testing.assert_allclose(fit.pd_limits(np.array(horizons, float))[1][:, row], alone)


def test_a_percent_change_is_shown_and_taken_as_one(render):
    study = sample_study().with_settings(ObservableSettings, variables=("Equity index",), lag=0)
    shown = observable.tables(study)["Variables"].iloc[:, 0]
    np.testing.assert_allclose(shown, (100 * study.macro["Equity index"].pct_change(4)).loc[shown.index])
    app = render("observable", study)
    labelled(app.slider, "Equity index").set_value(-39.0).run()
    (held,) = app.session_state["study"].read(ObservableSettings).what_if.values()
    assert held == pytest.approx(100 * np.log(0.61))
    assert labelled(app.slider, "Equity index").value == -39


def test_a_segments_what_if_has_its_own_grades():
    study = sample_study().with_settings(
        ObservableSettings, model="cumulative-link", segment_effects=True, segment="Utilities"
    )
    found, own = what_if.what_if(study), replace(study, segments=("Utilities",)).portfolio[:7]
    expected = own @ found.point_in_time["D"][:7] / own.sum()
    assert f"Utilities in this economy: {expected:.2%}" in found.sentence


def test_macro_factors_says_what_is_missing():
    with pytest.raises(rm.InputError, match="No variable is chosen"):
        observable.headline(sample_study().with_settings(ObservableSettings, variables=()))
    calm = sample_study().with_rules(start="2010-12-31", end="2019-12-31")
    assert any("no US recession" in caution for caution in observable.headline(calm).cautions)
    assert not any("no US recession" in caution for caution in observable.headline(sample_study()).cautions)


def test_crossed_thresholds_are_named():
    study = sample_study().with_settings(RegimesSettings, source="threshold", phase_count=3)
    cut = regimes.phasing(study)[1]
    crossed = dict(zip(cut.keys, cut.recipe.held(np.array(cut.thresholds[::-1])).tolist(), strict=True))
    assert regimes.phase_cautions(study) == ()
    assert "thresholds cross" in regimes.phase_cautions(study.with_settings(RegimesSettings, thresholds=crossed))[0]


def test_exports_say_where_a_matrix_is_from():
    assert "Estimator: Duration" in matrices.tables(sample_study())["PDs"].attrs["about"]
    study = sample_study().with_settings(MatricesSettings, given=OWN_MATRIX, pasted="A D\nA 99 1")
    assert "The pasted text" in matrices.tables(study)["PDs"].attrs["about"]
    assert title_for(study, list(chapters(study, ["matrices"]))) == "The pasted text (a given matrix)"


def test_a_new_file_starts_without_the_last_ones_what_ifs():
    study = chosen(pinned=PINS).with_settings(MomentumSettings, alpha=2.0, obligor="X")
    study = study.with_settings(ObservableSettings, variables=(), lag=2).with_settings(
        MatricesSettings, given=OWN_MATRIX
    )
    assert {name: dict(kept) for name, kept in for_another_file(study).settings.items() if kept} == {
        "scenarios": {"pinned": PINS},
        "observable": {"lag": 2},
    }


def test_a_demos_next_step_keeps_a_moved_slider():
    moved = DEMOS[-1].moved(chosen(DEMOS[-1].study_at(1), lgd=70.0), 1, 2).read(ScenarioSettings)
    assert (moved.lgd, moved.hold_cancellations) == (70, False)


def edited(change):
    scale = rm.Scale.of(["A", "B"], symbols={"A+": "A", "B": "B", "Watch": None, "Closed": None, "NR": "NR"})
    kinds = [KIND_NAMES[state.kind] for state in scale.states]
    states = pd.DataFrame({"order": range(4), "state": scale.names, "kind": kinds})
    change(states)
    return dict(edited_scale(states, pd.DataFrame(scale.symbols, columns=["spelling", "state"]), scale).symbols)


def test_the_scale_editor_carries_spellings():
    def change(states):
        states["order"] = states["order"].astype(float)
        states.loc[0, "state"] = "Strong"
        states.loc[4], states.loc[5] = (1.5, "Watch", "grade"), (9, "Closed", "withdrawal")

    assert edited(change) == {"A+": "Strong", "B": "B", "Watch": "Watch", "Closed": "Closed", "NR": "Closed"}


def test_the_last_investment_grade_leaves_the_notches_open(render):
    app = render("data", sample_study(), reading=True)
    menu = labelled(app.selectbox, "Last investment grade")
    menu.set_value(menu.options.index("BB")).run()
    assert app.session_state["study"].scale.last_investment_grade == "BB"
    assert not labelled(app.toggle, "Keep notches").disabled


def test_the_credit_cycle_says_that_a_calm_window_shows_no_bad_year(render):
    app = render("latent", sample_study().with_rules(start="2010-12-31", end="2019-12-31"))
    assert "no US recession" in app.warning[0].value


def test_winsorising_is_offered_only_where_it_acts(render):
    def is_disabled(method):
        app = render("latent", sample_study().with_settings(LatentSettings, method=method))
        return labelled(app.select_slider, "Winsorising").disabled

    assert (is_disabled("intensity"), is_disabled("probit")) == (False, True)


def test_the_watch_list_marks_those_that_the_headline_counts():
    study = sample_study()
    marked = momentum.tables(study)["Watch list"]["on_watch"]
    assert 0 < marked.sum() < len(marked)
    assert momentum.headline(study).figures[3].value == f"{marked.sum():,}"


def test_a_one_year_window_has_no_swings():
    study = sample_study().with_rules(start="2007-12-31", end="2008-12-31")
    swings = observable.headline(study.with_settings(ObservableSettings, variables=("Real GDP",))).figures[3]
    assert (swings.value, swings.note) == ("none", "the window is too short to have any")


@pytest.mark.parametrize(
    ("page", "drawn"),
    [
        ("observable", ["PD and mobility"]),
        ("momentum", ["PD after a downgrade", "PD and mobility"]),
        ("latent", ["The credit cycle", "PD and mobility"]),
        ("regimes", ["PD by phase and horizon", "PD and mobility"]),
        ("matrices", ["PD by horizon", "PD and mobility"]),
    ],
)
def test_no_method_is_named_above_the_tabs(render, charts, page, drawn):
    app = render(page, sample_study())
    words = [metric.label for metric in app.metric] + list(app.dataframe[0].value if page == "momentum" else ())
    for chart in (json.loads(charts(app)[name]) for name in drawn):
        words += [trace.get("name", "") for trace in chart["data"]]
        words += [str(part.get("title")) for name, part in chart["layout"].items() if "axis" in name]
    assert [word for word in words if re.search("svd|intensity|markov", word, re.IGNORECASE)] == []
