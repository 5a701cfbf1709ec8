import pandas as pd
import plotly.graph_objects as go
import pytest

from ratemig_core.analyses.momentum import charts
from ratemig_core.analyses.momentum import fits as momentum_fits
from ratemig_core.analyses.momentum import results as momentum
from ratemig_core.analyses.momentum.settings import MomentumSettings
from ratemig_core.models.momentum.published import paper_panel
from ratemig_core.study.cache import computed
from ratemig_core.study.files import File
from ratemig_core.study.samples import sample_study
from ratemig_core.study.study import Study
from ratemig_core.text import percent

TABS = ["One obligor", "PDs and matrices", "Estimates", "Checks"]


def quick(study, **settings):
    return study.with_settings(MomentumSettings, replications=100, **settings)


def study_of(history, dated=lambda dates: dates):
    spells = history.spells
    moves = spells[spells["outcome"] != "open"]
    rows = pd.concat(
        [
            spells.drop_duplicates("obligor")[["obligor", "start", "state"]].set_axis(
                ["obligor", "date", "rating"], axis=1
            ),
            pd.DataFrame(
                {"obligor": moves["obligor"], "date": moves["end"], "rating": moves["to"].astype(object).fillna("NR")}
            ),
        ]
    )
    return quick(Study(File("ratings.csv", rows.assign(date=dated(rows["date"])).to_csv(index=False).encode())))


def warnings_of(app):
    return " ".join(warning.value for warning in app.warning).replace("\\", "")


@pytest.mark.parametrize("tab", TABS)
def test_every_tab_draws(render, charts, tab):
    app = render("momentum", quick(sample_study()), **{"tabs-momentum": tab})
    assert not warnings_of(app)
    opened = next(each for each in app.tabs if each.label == tab)
    assert len(opened.dataframe) or charts(opened)


def test_net_of_the_cycle_the_sample_is_nearer_its_truth():
    plain, net = (momentum_fits.fitted(quick(sample_study(), net_of_cycle=on)) for on in (False, True))
    assert not plain.wald_ellipse(0.99).contains(2.0, 0.65)
    assert abs(net.alpha - 2) < abs(plain.alpha - 2) / 2


def test_what_if_and_level_refit_nothing():
    study = quick(sample_study())
    momentum.tables(study)
    before = computed.copy()
    changed = quick(study, alpha=0.0, level=0.9)
    assert momentum.headline(changed).figures[0].value == "1.00×"
    curves = momentum.term_structures(momentum_fits.model_of(changed), 6)
    pd.testing.assert_frame_equal(curves[momentum.JUST_DOWNGRADED], curves[momentum.MARKOV])
    momentum.tables(changed)
    assert not [name for name in computed - before if name.endswith(("._fit", "._bootstrap"))]


def test_exports_survive_stale_names():
    study = quick(sample_study(), first_grade="Baa9", grade="Z", obligor="nobody")
    assert momentum.headline(study) == momentum.headline(quick(sample_study()))
    assert all(len(name) <= 31 and len(table) for name, table in momentum.tables(study).items())
    assert [bool(go.Figure(chart).data) for chart in charts.report_charts(study).values()] == [True] * 4


def test_the_tabs_charts_are_valid_plotly():
    fit = momentum_fits.fitted(sample_study())
    drawn = [
        charts.likelihood_surface(fit, 0.9, fit.at(1.0, 1.0)),
        charts.intensity_path(fit.intensity_path(fit.watch_list().index[0]), ()),
        charts.null_distribution(fit.test(20), 0.9),
        charts.quantile_plot(fit.residuals().quantiles(), {"a": "#000000", "b": "#ffffff"}, "x", "y"),
    ]
    assert all(go.Figure(chart).data for chart in drawn)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: study_of(paper_panel(0, 1500, alpha=0.0)), "no confidence region"),
        (lambda: study_of(paper_panel(0, 1500), lambda dates: dates + pd.offsets.MonthEnd(0)), "snapshots about"),
        (lambda: quick(sample_study()).with_rules(end="1985-01-10"), "no run of downgrades"),
    ],
)
def test_a_message_and_no_ellipse(render, charts, make, message):
    app = render("momentum", make())
    assert message in warnings_of(app)
    assert not any("ellipse" in chart for chart in charts(app).values())


def test_the_headline_sets_a_fresh_obligor_beside_no_figure_of_another_model():
    study = quick(sample_study())
    grade, curves = momentum.grade_of(study), momentum.risk_curves(study)[1]
    stable = percent(curves[momentum.STABLE].loc[1.0, grade])
    assert momentum.headline(study).figures[2].note == f"{stable} for a stable {grade}"
