"""The tabs of the Momentum page."""

from collections.abc import Callable
from contextlib import nullcontext

import streamlit as st

from ratemig_core import text
from ratemig_core.analyses.momentum import charts
from ratemig_core.analyses.momentum import fits as momentum_fits
from ratemig_core.analyses.momentum import results as momentum
from ratemig_core.analyses.momentum.settings import MomentumSettings
from ratemig_core.charts.heatmaps import matrix_heatmap, signed_heatmap, worse
from ratemig_core.dashboard import estimates, show
from ratemig_core.dashboard.controls import Controls
from ratemig_core.dashboard.widgets import bound, folded, pick
from ratemig_core.models.momentum.bootstrap import MomentumBootstrap, MomentumTest, Refits
from ratemig_core.models.momentum.fit import MomentumFit
from ratemig_core.study.study import Study

_MAX_IN_MENU = 200
_CONDITION = "momentum.condition"


def bootstrapped(study: Study, draw: Callable[[MomentumBootstrap], object] | None = None) -> MomentumBootstrap:
    """The finished bootstrap, with progress while it runs."""
    total = study.read(MomentumSettings).replications
    steps = (step for step in momentum_fits.bootstrap_steps(study) if step is not None)
    return show.progressively(steps, "Refitting simulated panels", lambda done: len(done) / total, draw)


def tally(refits: Refits) -> str:
    """What became of the refits."""
    others = [f"{count:,} with {name}" for name, count in refits.outcomes.iloc[1:-1].items() if count]
    return f"{len(refits):,} refits: " + ", ".join([f"{refits.failed:,} failed", *others]) + "."


def one_obligor(study: Study) -> None:
    model, controls = momentum_fits.model_of(study), Controls(MomentumSettings)
    listed = momentum.watch_list(model)
    spells, chosen = study.history.arrays, controls.settings.obligor
    last_hit = spells.obligor[model.sample.likelihood.runs.hit[model.sample.run_entry]][-1]
    names = [str(name) for name in listed.index[:_MAX_IN_MENU]] or [str(study.history.actions.obligors[last_hit])]
    obligor = chosen or names[0]
    with show.card("One obligor's risk of a downgrade") as card:
        with card.header_extras, st.container(width=280):
            options = list(dict.fromkeys([obligor, *names])) if obligor not in names else names
            bound(
                st.selectbox,
                "momentum.obligor",
                "Obligor",
                obligor,
                lambda name: controls.set(obligor=name),
                help="Choose from the top of the watch list, or type any obligor's name.",
                domain=options,
                arguments={"options": options, "accept_new_options": True, "label_visibility": "collapsed"},
            )
        show.chart(charts.intensity_path(model.intensity_path(obligor), study.recessions), "One obligor's intensity")


def parameters(study: Study) -> None:
    """The confidence regions, where there are any. The bootstrap comes last, so that nothing waits for it."""
    settings, fit, model = study.read(MomentumSettings), momentum_fits.fitted(study), momentum_fits.model_of(study)
    what_if = None if isinstance(model, MomentumFit) else model
    details = {"Bootstrap": lambda: bootstrap_details(study), "Intensities": lambda: intensities(study)}
    if momentum_fits.why_no_region(study):
        likelihood(study)
        folded(details)
        return
    about = "Each dot is a refit on a simulated panel. A stronger effect that fades sooner fits about as well."
    with show.card(f"{settings.level:.0%} confidence regions for α and τ", about):
        place, progress = st.empty(), st.container()

    def draw(bootstrap: MomentumBootstrap | None) -> None:
        with place.container():
            show.chart(charts.confidence_regions(fit, settings.level, bootstrap, what_if), "Confidence regions")
            if bootstrap is not None and len(bootstrap) == settings.replications:
                show.caption(tally(bootstrap))
                with show.problems():
                    bootstrap.ellipse(settings.level)

    finished = next(momentum_fits.bootstrap_steps(study))
    with show.draft("before the bootstrap") if finished is None else nullcontext():
        draw(finished)
    likelihood(study)
    if finished is None:
        with progress:
            bootstrapped(study, draw)
    folded(details)


def likelihood(study: Study) -> None:
    fit, model, level = momentum_fits.fitted(study), momentum_fits.model_of(study), study.read(MomentumSettings).level
    left, right = st.columns([11, 9])
    with left:
        show.chart(
            charts.likelihood_surface(fit, level, None if isinstance(model, MomentumFit) else model),
            "Likelihood surface",
        )
        show.download(lambda: momentum.surface(fit), "Likelihood surface")
    with right:
        estimates.draw(fit, "Momentum estimates", level)
        markov = text.number(fit.sample.markov_log_likelihood, 1)
        show.caption(f"Tau is in years. Without momentum the log-likelihood is {markov}.")
        if not isinstance(model, MomentumFit):
            show.caption(f"The what-if values lie {fit.log_likelihood - model.log_likelihood:,.2f} below the peak.")


def migration(study: Study) -> None:
    matrices(study)
    pds(study)


def pds(study: Study) -> None:
    fit, model, settings = momentum_fits.fitted(study), momentum_fits.model_of(study), study.read(MomentumSettings)
    if not momentum.term_structures(model, settings.months)[momentum.MARKOV].gt(0).any(axis=None):
        show.note("There is no default to draw PDs from. The matrices above show the effect on downgrades.")
        return
    bootstrap = bootstrapped(study) if isinstance(model, MomentumFit) and not fit.caveat else None
    with st.spinner("Projecting the refits"):
        table = momentum.pd_table(model, settings.months, bootstrap, settings.level)
    show.table(table.loc[list(model.scale.grades[::-1])], "PDs", percent=True, digits=3)
    limits = f" The limits are the one-year PD's, at {settings.level:.0%}, from up to 200 refits." if bootstrap else ""
    show.caption(f"A downgrade into {model.first_grade} or better starts no run, so those rows agree.{limits}")


def matrices(study: Study) -> None:
    by_label = momentum.matrices(momentum_fits.model_of(study), study.read(MomentumSettings).months)
    labels = [label for label in by_label if label != momentum.MARKOV]
    place = st.session_state.get(_CONDITION, 0)
    pick(
        "momentum.matrix",
        "Obligor",
        dict(enumerate(labels)),
        place,
        lambda chosen: st.session_state.update({_CONDITION: chosen}),
        help="Whose one-year matrix is shown.",
        style="buttons",
    )
    matrix = by_label[labels[place]]
    left, right = st.columns(2)
    with left, show.card("Migration over 1 year"):
        show.chart(matrix_heatmap(matrix), "Momentum matrix")
        show.download(lambda: matrix, "Momentum matrix")
    with right, show.card("Less the Markov matrix"):
        gap = matrix - by_label[momentum.MARKOV]
        show.chart(signed_heatmap(gap, bad=worse(study.scale.shown)), "Difference from Markov")
        show.download(lambda: gap, "Difference from Markov")


def significance(study: Study) -> None:
    settings, test = study.read(MomentumSettings), _tested(study)
    verdict = "There is momentum" if test.p_value <= 1 - settings.level + 1e-12 else "Momentum is not established"
    cycle = "beyond the credit cycle" if settings.net_of_cycle else "(a shared credit cycle counts as momentum here)"
    show.text(
        f"{verdict} {cycle}. The likelihood ratio is {text.number(test.statistic, 1)}; {settings.level:.0%} of panels "
        f"simulated without momentum stay below {test.critical_value(settings.level):.1f} "
        f"({text.p_value(test.p_value)})."
    )
    show.chart(charts.null_distribution(test, settings.level), "Likelihood ratios without momentum")
    show.caption(f"{tally(test)} The p-value cannot be below 1 in {len(test) + 1:,}.")
    show.download(lambda: test.summary().to_frame("value").rename_axis("figure"), "Test for momentum")


def fit_checks(study: Study) -> None:
    fit = momentum_fits.fitted(study)
    hazard, residuals = fit.hazard_by_months(study.read(MomentumSettings).level), fit.residuals()
    left, right = st.columns([11, 9])
    with left, show.card("Downgrades by months since the last", "Each model's line allows for the mix of grades."):
        show.chart(charts.hazard_by_months(hazard), "Hazard by months")
        show.download(lambda: hazard, "Hazard by months")
    with right, show.card("Time-rescaled residuals", "Under a model that is right, the points lie on the line."):
        colours = {"Momentum": charts.MOMENTUM, "Markov": charts.MARKOV}
        plot = charts.quantile_plot(residuals.quantiles(), colours, "Exponential quantile", "Residual")
        show.chart(plot, "Residuals")
        show.download(residuals.summary, "Residuals")
    momentum_p, markov_p = map(text.p_value, residuals.summary()["p_value"])
    show.caption(f"Kolmogorov-Smirnov test of the residuals: {momentum_p} with momentum, {markov_p} without.")


def bootstrap_details(study: Study) -> None:
    level, bootstrap = study.read(MomentumSettings).level, bootstrapped(study)
    show.text(tally(bootstrap))
    summary = bootstrap.summary(level)
    show.table(summary, "Bootstrap", floats="%.3f")
    show.download(lambda: bootstrap.draws, "Bootstrap draws", "Download the draws")
    points, tests = bootstrap.quantiles(), bootstrap.normality()
    left, right = st.columns(2)
    with left, show.card("Are the draws normal?", "The ellipse and the rectangle assume so."):
        colours = {"α": charts.MOMENTUM, "τ": charts.STABLE}
        show.chart(charts.quantile_plot(points, colours, "Normal quantile", "Standardised draw"), "QQ plots")
    with right, show.card("Tests of normality"):
        show.table(tests, "Normality", floats="%.3f")
        show.caption(
            "Plain Kolmogorov-Smirnov is too lenient, since the mean and variance come from the same draws; Lilliefors "
            "corrects it. Many draws expose even a slight skew: where ellipse and contour part, trust the contour."
        )


def intensities(study: Study) -> None:
    fit, level = momentum_fits.fitted(study), study.read(MomentumSettings).level
    if fit.sample.snapshot_days:
        show.table(fit.generator, "Baseline generator", percent=True, digits=3)
        show.caption("Baseline intensities per year. Snapshots have no bootstrap, so they have no intervals.")
        return
    table = momentum.intensity_table(fit, bootstrapped(study), _tested(study), level)
    show.table(table, "Intensities", percent=list(table.columns[1:]), digits=3)
    show.caption(f"Per year, with {level:.0%} limits from panels simulated under each model.")


def robustness(study: Study) -> None:
    table = momentum_fits.variants(study).rename(columns=lambda name: name.replace("_", " "))
    formats = dict.fromkeys(table.columns[3:7], "%.3f") | dict.fromkeys(table.columns[7:9], "%,.1f")
    show.table(table if table["note"].any() else table.drop(columns="note"), "Robustness", formats=formats)
    show.caption("The first three rows are the paper's variants, and leave the credit cycle in. Tau is in years.")


def method() -> None:
    st.markdown(
        r"""
A downgrade or default out of the first grade of momentum, or a worse one, has the intensity

$$\lambda_{ij}(t) = q_{ij}\, m_{ij}(t) \Big(1 + \alpha \sum_l e^{-(t - t_l)/\tau}\Big).$$

The sum runs over the obligor's current unbroken run of such downgrades; an upgrade, withdrawal or default ends it.
$m_{ij}(t)$ is the fitted credit cycle when that is netted out, and otherwise 1. The baseline $q_{ij}$ is profiled out.
Matrices solve the backward equation of grade and excitation together, so they hold no simulation noise.

The bootstrap and the test simulate every obligor over its real observation window. Regions take obligors as
independent and alike within a grade: a sector that is simply riskier also looks like momentum.

Source: Algeri, Cojutti and Fouad (2023), *Rating momentum in credit migrations*.
"""
    )


def _tested(study: Study) -> MomentumTest:
    total = study.read(MomentumSettings).replications
    return show.progressively(
        momentum_fits.markov_steps(study), "Simulating without momentum", lambda t: len(t) / total
    )
