"""The tabs of the Validation page."""

import streamlit as st

from ratemig_core import text
from ratemig_core.analyses.validation import charts, results
from ratemig_core.dashboard import show
from ratemig_core.validation.rating_system.lights import AMBER, MOMENTUM, RED
from ratemig_core.validation.rating_system.momentum import MOMENTUM_COLUMNS
from ratemig_core.validation.rating_system.result import RatingValidation

_FORMATS = dict.fromkeys(("obligors", "defaults", "earlier_defaults", "momentum_defaults", "movers"), "%,d")
_FORMATS["expected"] = "%,.1f"


def tests(found: RatingValidation) -> None:
    show.table(results.test_table(found, found.standing).drop(columns="group"), "Tests of the period", blank="")
    parts = found.tests[(found.tests["by"] != "all") & found.tests["light"].isin([AMBER, RED])]
    if len(parts):
        show.text("Amber and red in single years and segments. Among so many tests, some will be so by chance.")
        show.table(results.test_table(found, parts).drop(columns="thresholds"), "Amber and red tests", blank="")
    show.download(lambda: found.tests, "All tests", "Download all tests")


def calibration(found: RatingValidation) -> None:
    show.table(results.grade_table(found), "By grade", percent=results.RATES, digits=3, floats="%.4f", formats=_FORMATS)
    show.caption(
        "A small p-value says that the PD is too low. The light follows Jeffreys' test, or the binomial one where "
        f"defaults are correlated or few. The {found.level:.0%} low-default bound pools a grade with all worse ones, "
        "so it is of use only where those have few defaults too."
    )
    if charts.has_pds(found):
        show.chart(charts.years_chart(found), "PDs and default rates by year")
        columns = "obligors", "defaults", "pd", "default_rate", "expected", "jeffreys_p", "binomial_p", "brier"
        _statistics(found, "Calibration", *columns)


def discrimination(found: RatingValidation) -> None:
    areas = (f"{name}{end}" for name in ("auc", "gini") for end in ("", "_lower", "_upper"))
    _statistics(found, "Discrimination", "defaults", *areas, "earlier_auc", "auc_fall_p", "ecb_auc_fall_p")
    show.caption("The ECB's test takes the earlier AUC as exact. The light allows for the error of both periods.")
    standing = found.standing
    show.text(standing.loc[standing["test"] == MOMENTUM, "finding"].iloc[0])
    if not found.no_momentum:
        _statistics(found, "Momentum", *MOMENTUM_COLUMNS, "auc")
        show.caption(
            "Momentum is fitted before the period, and then ranks each grade's obligors by their recent downgrades. "
            "Within a grade, the grade alone has an AUC of 0.5."
        )


def stability(found: RatingValidation) -> None:
    migration = found.migration
    show.text(
        f"Matrix-weighted bandwidth of the pooled cohorts: {text.number(migration.upper_bandwidth, 4)} for downgrades "
        f"(upper) and {text.number(migration.lower_bandwidth, 4)} for upgrades (lower). Cells that are significantly "
        f"likelier than their neighbour nearer the diagonal, at {100 * found.thresholds.amber_p:g}% each: "
        f"{(migration.p_values < found.thresholds.amber_p).to_numpy().sum()}."
    )
    left, right = st.columns(2)
    with left:
        show.chart(charts.mix_chart(found), "Mix of grades")
    with right:
        if migration.z.notna().to_numpy().any():
            show.chart(charts.migration_chart(found), "z-tests")
            show.download(lambda: migration.z, "z-tests")
    concentration = "herfindahl", "earlier_herfindahl", "ecb_concentration_p"
    _statistics(
        found, "Stability", "psi", *concentration, "movers", "upper_bandwidth", "lower_bandwidth", "migration_p"
    )


def _statistics(found: RatingValidation, name: str, *columns: str) -> None:
    table, rates = found.statistics[list(columns)].droplevel("by"), [one for one in columns if one in results.RATES]
    show.table(table.reset_index(), name, percent=rates, digits=3, floats="%.4f", formats=_FORMATS)


def method() -> None:
    st.markdown(
        r"""
A year's cohort is the $N$ obligors that hold a grade when it opens, of which $D$ default within it. Years are
pooled by adding counts. The tests follow the ECB's instructions for reporting validation results
(February 2019), where those have one. The ECB sets no thresholds.

| Test | Formula |
| --- | --- |
| Jeffreys | The $\mathrm{Beta}(D + \frac12, N - D + \frac12)$ distribution function at the PD |
| Binomial | $P(X \ge D)$ at $\Phi((\Phi^{-1}(p) - \sqrt\rho Z) / \sqrt{1 - \rho})$, with a new $Z$ each year |
| Low-default bound | The PD at which $P(X \le D)$ is 1 − level, in the grade and all worse (Pluto and Tasche) |
| Brier score | The mean of $(p - y)^2$, where $y$ is 1 for a default |
| AUC, Gini | Mann and Whitney's, with ties as a half. Its error is DeLong's. Gini is $2\,\mathrm{AUC} - 1$ |
| Fall in AUC | The difference between the periods over its standard error |
| Population stability | $\sum (a_i - b_i) \ln(a_i / b_i)$, over the grades' shares now and earlier |
| Concentration | $1 + \ln \sum a_i^2 / \ln K$, over $K$ grades |
| Migration | The least p-value of the z-tests, times their number |
| Momentum | Van Elteren's rank test of the excitation within each year and grade |
"""
    )
