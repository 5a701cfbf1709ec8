"""The what-if panel and the tabs of the Macro factors page."""

from functools import partial
from itertools import count

import numpy as np
import streamlit as st

from ratemig_core import text
from ratemig_core.analyses.observable import charts
from ratemig_core.analyses.observable import results as observable
from ratemig_core.analyses.observable import search as observable_search
from ratemig_core.analyses.observable import what_if as observable_what_if
from ratemig_core.analyses.observable.settings import ObservableSettings
from ratemig_core.charts.heatmaps import matrix_heatmap
from ratemig_core.dashboard import estimates, session, show
from ratemig_core.dashboard.controls import Controls
from ratemig_core.dashboard.estimates import MEASURE_FORMATS, MEASURE_NAMES
from ratemig_core.dashboard.widgets import folded
from ratemig_core.economy.transforms import Transform
from ratemig_core.models.factors.intensity import IntensityFit
from ratemig_core.models.factors.model import FactorModel
from ratemig_core.models.factors.probit import ProbitFit
from ratemig_core.models.factors.selection import ALL_GRADES, SPECIFICATIONS
from ratemig_core.models.factors.z_factor import ZFactorFit
from ratemig_core.study.study import Study

_controls = Controls(ObservableSettings)


@st.fragment
def what_if() -> None:
    """A fragment, so that its sliders redraw nothing else."""
    about = "The one-year matrix if this economy lasts all year. Sliders are in each variable's own units."
    with show.card("What if the economy were different?", about) as card, show.problems():
        model = observable.fitted(session.study()).model
        with card.header_extras, st.container(horizontal=True, width="content"):
            for name in ("Latest", "Average", "Worst"):
                help = f"Set the sliders to the {name.lower()} economy of the window."
                st.button(name, on_click=partial(_preset, name), help=help)
        left, right = st.columns([1, 3], gap="medium")
        with left:
            for span in observable_what_if.variable_ranges(session.study()):
                _controls.draw(
                    "what_if",
                    span.label,
                    offered=span.ends,
                    step=span.step,
                    default=span.value,
                    entry=span.label,
                    units=span.recipe,
                    format=f"%.{max(span.decimals, 0)}f",
                    help=f"In the sample it ran from {span.shown(span.lowest)} to {span.shown(span.highest)}.",
                )
            if model.segments:
                _controls.draw("segment", options=model.segments)
        result = observable_what_if.what_if(session.study())
        with right:
            show.chart(charts.two_matrices(result), "What-if and through-the-cycle matrices")
            show.text(result.sentence)
            show.warning(*result.warnings)
            show.download(lambda: result.point_in_time, "what-if matrix")


def sensitivity(study: Study, model: FactorModel) -> None:
    table = observable.sensitivities(study)
    with st.container(width=420):
        factor = _controls.draw("factor", options=model.factor_names, default=observable.clearest_factor(table))
    clustered = _controls.settings.clustered
    show.chart(charts.sensitivity_heatmap(model, table, factor), "Sensitivities")
    show.caption(
        "Orange is bad for credit and blue is good. Framed cells are significant at 5%, with "
        f"{'errors clustered by period' if clustered else 'plain errors'}. The other factors are held at their means."
        + " (s): the slope is shared. (n): the move is too rare to have one."
        * isinstance(model, IntensityFit)
    )
    show.download(lambda: table, "sensitivities")


def by_grade(study: Study) -> None:
    table, years = observable.pd_table(study), observable.backcast(study).data.years
    if not (table["model"] > 0).any():
        show.note("There is no default to draw PDs from.")
        return
    show.chart(charts.pds_by_grade(table, study.scale, years, study.recessions), "PD by grade")
    show.caption("The model is in colour, with its 95% band. The band is for the expected PD, not for one year's luck.")
    show.download(lambda: table, "fitted PDs")


def factors(study: Study, model: FactorModel, transform: Transform) -> None:
    show.chart(charts.factor_lines(model.factors, study.recessions), "Factors")
    left, right = st.columns(2)
    with left, show.card("Scree", "How much of the variables' movement each principal component holds."):
        show.chart(charts.scree(transform.scree, transform.components), "Scree")
        show.download(lambda: transform.scree, "scree")
    with right, show.card("Loadings", "The correlation of each variable with each component."):
        if transform.components:
            show.chart(charts.loadings(transform.loadings), "Loadings")
            show.download(lambda: transform.loadings, "loadings")
        else:
            show.note("The model uses the variables themselves. Move the Principal components slider to see loadings.")
    show.download(lambda: observable.variables_of(transform), "variables", "Download the variables")


def z_factor(study: Study, model: ZFactorFit) -> None:
    show.text(
        f"ρ is {text.percent(model.rho)} for one {model.frequency} (standard error {text.percent(model.rho_error)}). "
        f"The factors explain {model.r_squared:.0%} of the variance of Z."
    )
    left, right = st.columns(2)
    with left:
        show.chart(charts.z_path(model.z, study.recessions), "Z by period")
        show.download(lambda: model.z, "Z")
    with right:
        z = _controls.draw("z")
        matrix = model.scale.collapse(model.matrix_at(z, 1.0), model.sample.counts.years_at_risk.sum(axis=(0, 1)))
        show.chart(matrix_heatmap(matrix), "Matrix at Z")
        show.download(lambda: matrix, "matrix at Z")


def coefficients(model: FactorModel) -> None:
    estimates.draw(model, "coefficients")
    show.caption(
        "Slopes are per standard deviation of their factor, and limits use the plain errors. The intensity model's "
        "likelihood does not compare with the others': the Compare page scores all on the same counts."
    )
    if isinstance(model, IntensityFit):
        show.caption("Whether each move has slopes of its own, shares them, or has none.")
        show.table(model.slope_sources[model.observed], "slope sources")
    if isinstance(model, ProbitFit):
        show.caption("The score of each grade. The lowest threshold is 0, and the largest grade's volatility is 1.")
        show.table(model.grades, "probit grades", formats=dict.fromkeys(model.grades.columns, "%.4f"))


def search() -> None:
    study = _choose_candidates()
    folded({"Select variables": lambda: _selection(study), "M0 to M5": lambda: _specifications(study)})


def _selection(study: Study) -> None:
    transform, fits = observable_search.candidates(study), count()
    expected = len(transform.names) ** 2 / 2
    found = show.progressively(
        observable_search.selection(study), "Trying variables", lambda _: float(1 - np.exp(-next(fits) / expected))
    )
    columns = observable_search.columns_of(transform, found)
    show.text(f"The lowest AIC has: {'; '.join(found.variables) or 'no variable'}.")
    show.table(found.steps.rename(columns=MEASURE_NAMES), "selection", formats={"AIC": "%.1f"})
    show.caption("AIC takes obligors as independent, so it keeps too many variables. Check their clustered errors.")
    st.button(
        "Use these variables",
        on_click=lambda: _controls.set(variables=columns, selected=columns, every_series=False, components=None),
        disabled=not columns,
        help="Refit the page with them." if columns else "No variable lowers the AIC.",
    )


def _specifications(study: Study) -> None:
    show.caption(
        "Cumulative links as in Caja, Guibert and Planchet. M0 has no variable; M1 general conditions; M2 the "
        "direction of the economy; M3 financial markets; M4 all. A star drops the parallel slopes. M5* has the best "
        "three variables or fewer."
    )
    table = show.progressively(
        observable_search.specifications(study),
        "Fitting the specifications",
        lambda so_far: len(so_far.index.unique("model")) / len(SPECIFICATIONS),
    )
    grades = list(table.index.unique("grade"))
    with st.container(width=220):
        grade = _controls.draw("grade", options=grades, default=ALL_GRADES)
    shown = table[table.index.get_level_values("grade") == grade].droplevel("grade").rename(columns=MEASURE_NAMES)
    transform = observable_search.candidates(study)
    for recipe, name in zip(transform.recipes, transform.names, strict=True):
        shown["variables"] = shown["variables"].str.replace(name, recipe.column)
    columns = [label for label in MEASURE_FORMATS if label != "Observations"]
    show.table(shown[[*columns, "variables", "note"]], "specifications", formats=MEASURE_FORMATS)


def method() -> None:
    st.markdown(
        r"""
| Model | Formula | Fitted to |
| --- | --- | --- |
| Intensity | $\lambda_{ij}(x) = \exp(\alpha_{ij} + \beta_{ij} \cdot x)$ | Moves and years at risk |
| Structural probit | Score $\alpha_i + \beta_i \cdot x + \sigma_i \varepsilon$, cut at common thresholds | Cohorts |
| Cumulative link | $P(j \text{ or better} \mid i) = F(\mu_{ij} + \theta_{ij} \cdot x)$ | Cohorts, by segment |
| Z-factor | $P(j \text{ or worse} \mid Z) = \Phi\big((c_{ij} - \sqrt{\rho} Z) / \sqrt{1 - \rho}\big)$ | Cohorts |

The factors $x$ are the chosen variables, or their principal components, standardised over the window. For the
Z-factor, $Z$ is regressed on them. Bands come from the delta method. Errors clustered by period allow for shocks
that obligors share, but not for shocks that last several periods, so even they can be too small.
"""
    )


def _preset(name: str) -> None:
    _controls.set(what_if=observable_what_if.presets(session.study())[name])


def _choose_candidates() -> Study:
    _controls.draw(
        "candidates",
        options=list(session.study().macro.columns),
        default=observable_search.default_candidates(session.study()),
        arguments={"max_selections": observable_search.MAX_CANDIDATES},
    )
    return session.study()
