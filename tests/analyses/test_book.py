import io
from dataclasses import replace

import pandas as pd
import plotly.graph_objects as go
import pytest

import ratemig_core as rm
from ratemig_core.analyses.book import charts, results, risk
from ratemig_core.analyses.book.loan_tabs import overlays_of
from ratemig_core.analyses.book.settings import BookSettings
from ratemig_core.analyses.book.tapes import LOANS_FILE, sample_tape
from ratemig_core.analyses.overview.demos import DEMOS
from ratemig_core.analyses.scenarios import results as scenarios
from ratemig_core.analyses.scenarios.settings import ScenarioSettings
from ratemig_core.study.cache import computed
from ratemig_core.study.files import File
from ratemig_core.study.samples import sample_study
from ratemig_core.study.saving.study_file import open_study, study_bytes

TAPE = File(
    "tape.csv",
    b"Loan,Borrower,Sector,Rating,Balance (EUR),Maturity,Amortisation\n"
    b"a,X,Ships,B,5000000,4,annuity\nb,X,Ships,B,1000000,0.6,bullet\nc,Y,Energy,CCC,2000000,2,linear\nd,Z,,D,90,1,\n",
)


def figures(lead):
    return {figure.label: figure.value for figure in lead.figures}


def reopened(study):
    return open_study(File("saved.ratemig", study_bytes(study))).study


@pytest.mark.parametrize("tab", ["Loans", "Change", "Stress", "Value at risk", "Actions"])
def test_every_tab_draws(render, tab):
    app = render("book", sample_study().with_settings(BookSettings, paths=1000), **{"tabs-book": tab})
    assert app.dataframe
    assert app.metric[0].value.startswith("\\$")


@pytest.mark.parametrize(
    "study",
    [
        lambda study: study,
        lambda study: sample_study("insurer"),
        lambda study: study.with_file(LOANS_FILE, TAPE).with_settings(BookSettings, lgd_multiple=1.5),
        lambda study: replace(study, sample=None).with_settings(ScenarioSettings, lgd=30.0),
    ],
    ids=["the sample as it opens", "the insurer as it opens", "a small tape", "no tape"],
)
def test_the_scenarios_pages_loss_is_the_books(study):
    study = study(sample_study())
    projected = scenarios.result(study)
    own = results.result(study).stressed.totals((4,))["default_losses"].iloc[0]
    assert projected.at_step(projected.current, "loss")["mean"] == pytest.approx(own, rel=1e-9)
    assert (
        figures(scenarios.headline(study))["Expected loss"]
        == figures(results.headline(study))["Stressed loss in 1 year"]
    )


def test_a_saved_study_finds_its_expected_credit_loss_here():
    study = replace(sample_study(), sample=None).with_settings(ScenarioSettings, line_losses=True)
    then = scenarios.result(study).loss_table().loc["Baseline", ["12-month", "lifetime"]]
    now = results.result(study.with_settings(BookSettings, step="quarter", reversion_years=0.0)).allowance.scenarios
    assert now.loc["Baseline", ["ecl_12m", "ecl_lifetime"]].tolist() == pytest.approx(then.tolist())


def test_the_three_sliders_draw_no_paths_again():
    study = sample_study()
    before, runs = results.result(study).allowance.total, computed.copy()
    for harsher in (
        study.with_settings(BookSettings, threshold=1.55),
        study.with_settings(BookSettings, lgd_multiple=1.23),
        study.with_settings(ScenarioSettings, weights={"Recession": 93.0}),
    ):
        assert results.result(harsher).allowance.total > before
    look_ups = {"fitted", "stress_model"}
    assert {name.rpartition(".")[2] for name in computed - runs} == {"_result", "basis", *look_ups}


def test_with_no_macro_data_the_book_is_valued_through_the_cycle(own, render):
    study = own.with_file(LOANS_FILE, TAPE).with_settings(BookSettings, paths=1000)
    direct = rm.allowance(results.result(study).basis.book, rm.fit_duration(own.data), rate=0.03)
    assert results.result(study).allowance.total == pytest.approx(direct.total)
    assert "no scenarios" in " ".join(caution for caution in results.headline(study).cautions if caution.serious)
    assert "Gaussian copula" in risk.value_at_risk(study).dependence
    assert render("book", study).metric[0].value.startswith("€")


def test_the_tape_and_the_run_that_it_is_compared_with_are_saved(own):
    first = own.with_file(LOANS_FILE, TAPE.with_arguments({"currency": "CHF"}))
    overlays = (("War", 1000.0, 0.0, "Ships", None),)
    study = first.with_previous(first).with_settings(BookSettings, overlays=overlays, segment_lgds={"Ships": 45.0})
    again = reopened(study)
    assert results.headline(again) == results.headline(study)
    steps = results.change(again, results.earlier_study(again)).steps
    assert steps[steps != 0].to_dict() == pytest.approx({"overlays": 1000})
    assert again.with_previous(again).previous.previous is None


def test_the_workbook_ties_to_the_tape():
    study = sample_study().with_settings(
        BookSettings, paths=1000, policies=(("Out", ("CCC",), ("Gone",), 100.0, 3, False),)
    )
    tables, tape = results.tables(study), pd.read_csv(sample_tape(study).content)
    loans = tables["Allowance by loan"]
    assert (loans.index.tolist(), loans["balance"].tolist()) == (tape["Loan ID"].tolist(), tape["Balance"].tolist())
    assert tables["Allowance by scenario"].eval("weight * allowance").sum() == pytest.approx(loans["allowance"].sum())
    assert tables["Policies"]["losses_saved"].tolist() == [0, 0]
    assert all(go.Figure(chart).data for chart in charts.report_charts(study).values())


def test_the_insurer_demo_ends_on_losses_saved_against_premium_lost():
    demo = DEMOS[-1]
    words = demo.steps[-1].narration(study := demo.study_at(len(demo.steps) - 1))
    best = results.result(study).pinned.loc["Recession"].sort_values("net_gain").iloc[-1]
    assert f"saves €{best['losses_saved'] / 1e6:.2f} m, costs €{best['income_lost']:,.0f} in premium" in words


def test_an_overlay_needs_a_name_of_its_own():
    table = pd.read_csv(io.StringIO("name,amount,share,segment,stage\nWar,5,,,2\n,,,,\n"))
    assert overlays_of(table) == (("War", 5.0, 0.0, None, 2),)
    with pytest.raises(rm.InputError, match="name of its own"):
        overlays_of(pd.concat([table, table]))
