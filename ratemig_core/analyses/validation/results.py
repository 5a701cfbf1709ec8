"""The validation of a study: its result, its headline, its tables and its red tests."""

from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from ratemig_core import text
from ratemig_core.analyses.momentum.fits import first_grade_of
from ratemig_core.analyses.momentum.settings import MomentumSettings
from ratemig_core.analyses.validation import pds
from ratemig_core.analyses.validation.periods import periods_of
from ratemig_core.analyses.validation.settings import ValidationSettings
from ratemig_core.data.counts import Counts
from ratemig_core.errors import RateMigError
from ratemig_core.study.cache import cached
from ratemig_core.study.headline import Headline, KeyFigure
from ratemig_core.study.sheets import sheet
from ratemig_core.study.study import Study
from ratemig_core.validation.rating_system import lights
from ratemig_core.validation.rating_system.figures import calibration_figures, ranking_figures
from ratemig_core.validation.rating_system.lights import AMBER, CALIBRATION, GREEN, RED, Thresholds
from ratemig_core.validation.rating_system.momentum import momentum_ranking
from ratemig_core.validation.rating_system.result import RatingValidation
from ratemig_core.validation.rating_system.validate import cohorts_of

RATES = ("pd", "default_rate", "low_default_bound")
# What a red test other than calibration says of the rating system.
_FAULTS = {
    lights.RANKING: "the grades rank risk poorly",
    lights.FALL: "the grades rank risk less well than before",
    lights.MIX: "the mix of grades has shifted",
    lights.CONCENTRATION: "obligors crowd into few grades",
    lights.MIGRATION: "ratings jump over nearer grades",
}

_cohorts, _momentum = cached(cohorts_of), cached(momentum_ranking)
_calibration, _ranking, _report = cached(calibration_figures), cached(ranking_figures), cached(RatingValidation)


@cached
def result(study: Study) -> RatingValidation:
    """Each part is cached on what it uses, so a threshold recomputes no statistic, and a correlation no fit."""
    settings, data = study.read(ValidationSettings), study.data
    limits = Thresholds(**{one.name: getattr(settings, one.name) for one in fields(Thresholds)})
    cohorts, earlier = _cohorts(data, *periods_of(study), settings.withdrawn)
    first_grade = None if isinstance(data, Counts) else first_grade_of(data, study.read(MomentumSettings))
    assigned, momentum = pds.assigned_in(study, cohorts), _momentum(data, cohorts, first_grade)
    calibration = _calibration(cohorts, assigned, settings.correlation)
    ranking = _ranking(cohorts, earlier, momentum, settings.level)
    choices = settings.correlation, settings.level, limits
    return _report(cohorts, earlier, calibration, ranking, momentum.reason, *choices, assigned.cautions)


def red_tests(study: Study) -> list[str]:
    """One line for each red test of the whole period. Empty where no validation can be made."""
    try:
        found = result(study)
    except RateMigError:
        return []
    red = found.standing[found.standing["light"] == RED]
    return [f"{_name(row)} is red for {row.group}. {row.finding}" for row in red.itertuples()]


def _name(row: Any) -> str:
    return f"{row.test} of grade {row.grade}" if row.grade else str(row.test)


def headline(study: Study) -> Headline:
    found = result(study)
    overall, counts = found.overall, found.standing["light"].value_counts()
    red, amber, green = (int(counts.get(light, 0)) for light in (RED, AMBER, GREEN))
    spread = f"{text.number(overall['auc_lower'], 3)} to {text.number(overall['auc_upper'], 3)}"
    expected = "no PDs to test" if np.isnan(overall["expected"]) else f"the PDs expect {overall['expected']:,.0f}"
    figures = (
        KeyFigure(
            "Red tests",
            f"{red} of {len(found.standing)}",
            f"{amber} amber, {green} green, {len(found.standing) - red - amber - green} cannot tell",
            "The tests of the whole period. Years and segments have lights of their own.",
        ),
        KeyFigure("Defaults", text.number(overall["defaults"]), expected, f"PDs: {pds.described(study)}."),
        KeyFigure(
            "Ranking (AUC)",
            "unknown" if np.isnan(found.auc) else f"{found.auc:.3f}",
            "too few defaults" if np.isnan(overall["auc_lower"]) else f"{found.level:.0%} interval {spread}",
            "How often a defaulter had a worse grade than a survivor. Chance gives 0.5, and perfect grades 1.",
        ),
        KeyFigure(
            "Shift in grades (PSI)",
            "unknown" if np.isnan(found.psi) else f"{found.psi:.3f}",
            f"against {found.earlier.span}" if found.earlier else "no earlier period",
            "The population stability index. It is 0 where the mix of grades has not changed.",
        ),
    )
    return Headline(figures, _sentence(found)).with_cautions(study.cautions, found.cautions)


def _sentence(found: RatingValidation) -> str:
    standing = found.standing
    red = standing[standing["light"] == RED]
    low = [grade or "the portfolio" for grade in red.loc[red["test"] == CALIBRATION, "grade"]]
    faults = [_FAULTS[test] for test in red["test"] if test != CALIBRATION]
    if low:
        named = low if len(low) <= 4 else [*low[:3], f"{len(low) - 3} more grades"]
        premise = "" if found.correlation else " (if defaults are independent)"
        faults.insert(0, f"the PDs were too low for {_joined(named)}{premise}")
    if faults:
        verdict = ", and ".join(faults)
    elif standing["light"].iloc[0] in (GREEN, AMBER):
        verdict = "no test is red" + (", but some amber ones need watching" if AMBER in set(standing["light"]) else "")
    else:
        why = "they expect too few defaults" if standing["light"].iloc[0] == lights.TOO_FEW else "there are none"
        verdict = f"no test is red, but the PDs are unproven: {why} to test"
    parts = int((found.tests["light"] == RED).sum()) - len(red)
    more = f" In single years or segments, {parts} test{' is' if parts == 1 else 's are'} red." if parts else ""
    return f"Over {found.cohorts.span}, {verdict}.{more}"


def _joined(items: list[str]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"


def sources(study: Study) -> str:
    found = result(study)
    withdrawn = "left out" if found.cohorts.withdrawn == "removed" else "counted as survivors"
    earlier = found.earlier.span if found.earlier else "none"
    return (
        f"Tested: {found.cohorts.span}. Earlier period: {earlier}. PDs: {pds.described(study)}. Asset correlation: "
        f"{found.correlation:g}. Withdrawn obligors are {withdrawn}."
    )


def test_table(found: RatingValidation, rows: pd.DataFrame) -> pd.DataFrame:
    """Some of the tests, each with the thresholds of its light."""
    table = rows[["group", "test", "grade", "light", "finding"]].reset_index(drop=True)
    return table.assign(thresholds=table["test"].map(found.thresholds.rules()))


def grade_table(found: RatingValidation) -> pd.DataFrame:
    return found.grades.join(_bounds(found))


@cached
def _bounds(found: RatingValidation) -> "pd.Series[float]":
    return found.low_default_bounds


def tables(study: Study) -> dict[str, pd.DataFrame]:
    found, about = result(study), sources(study)
    tests, statistics = found.tests, found.statistics
    warned = tests[(tests["by"] == "all") | tests["light"].isin([AMBER, RED])]
    return {
        "Validation tests": sheet(
            test_table(found, warned), f"The whole period's tests, then the amber and red of its parts. {about}"
        ),
        "Validation by grade": sheet(grade_table(found), f"Calibration, and low-default bounds. {about}", RATES),
        "Validation statistics": sheet(statistics, f"For the period, each year and each segment. {about}", RATES[:2]),
        "Migration z-tests": sheet(found.migration.z, "The ECB's z of each move against the nearer one beside it."),
    }
