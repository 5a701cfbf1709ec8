"""A study's credit VaR: the yields that it is revalued on, and its tables."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ratemig_core.analyses.book.basis import basis, for_allowance
from ratemig_core.analyses.book.settings import BookSettings
from ratemig_core.analyses.book.tapes import conventions_of
from ratemig_core.analyses.scenarios.settings import ScenarioSettings
from ratemig_core.book.curves import DEFAULTS
from ratemig_core.book.revaluation import MigrationRisk, risk_steps
from ratemig_core.study.cache import cached_steps, finished
from ratemig_core.study.sheets import sheet
from ratemig_core.study.study import Study

TERMS = (1.0, 5.0, 10.0)
_RISK_FREE, _PLACEHOLDER_LGD = 0.04, 0.45
PLACEHOLDERS = (
    f"The yields are placeholders: {_RISK_FREE:.0%} and each grade's long-run expected loss at an LGD of "
    f"{_PLACEHOLDER_LGD:.0%}. Market spreads are wider, so type your own."
)
NAMES_SHOWN = 20
# Loans × paths that take about ten seconds.
_MOST_DRAWS = 2_000_000_000


def yields(study: Study) -> pd.DataFrame:
    """Fractions, by term and grade: the user's, and placeholders for grades that have none."""
    found = basis(for_allowance(study))
    grades, years = found.book.scale.grades, np.array(TERMS)[:, None]
    long_run = found.outlooks[found.baseline].long_run_curves(found.book, TERMS[-1])
    pds = long_run.cumulative(DEFAULTS, np.zeros(1, dtype=np.int64), np.arange(len(grades)), years)
    table = pd.DataFrame((1 + _RISK_FREE) * (1 - _PLACEHOLDER_LGD * pds) ** (-1 / years) - 1, TERMS, grades).round(4)
    typed = {grade: np.array(own) / 100 for grade, own in (study.read(BookSettings).yields or {}).items()}
    return table.assign(**{grade: own for grade, own in typed.items() if grade in grades})


def steps(study: Study) -> Iterator[float | MigrationRisk]:
    """Over one year, under the baseline."""
    own = study.read(BookSettings)
    return _steps(for_allowance(study), yields(study), own.correlation, own.paths)


@cached_steps
def _steps(
    study: Study, curves: pd.DataFrame, correlation: float | None, paths: int
) -> Iterator[float | MigrationRisk]:
    found, seed = basis(study), study.read(ScenarioSettings).seed
    paths = min(paths, max(_MOST_DRAWS // len(found.book), 1000))
    how = (1.0, correlation, paths, seed, None, conventions_of(study, found.book))
    return risk_steps(found.book, found.outlooks[found.baseline], curves, *how)


def value_at_risk(study: Study) -> MigrationRisk:
    result = finished(steps(study))
    assert isinstance(result, MigrationRisk)
    return result


def measures(result: MigrationRisk, level: float) -> pd.DataFrame:
    summary = result.summary(level)
    half = len(summary) // 2
    columns = {"with migration": summary.iloc[:half], "defaults only": summary.iloc[half:].to_numpy()}
    return pd.DataFrame(columns).drop("mean error").rename({"mean": "mean value"}).rename_axis("measure")


def contributions(result: MigrationRisk, level: float, by: str) -> pd.DataFrame:
    own = result.contributions(level, "borrower" if by == "borrower" else "segment")
    return own.to_frame().assign(share=own / own.sum())


def tables(study: Study) -> dict[str, pd.DataFrame]:
    result, own, found = value_at_risk(study), study.read(BookSettings), basis(for_allowance(study))
    about = f"One year under “{found.baseline}”, at {100 * own.level:g}%, on {len(result.values):,} paths."
    about += f" {result.dependence}"
    parts = {
        by: contributions(result, own.level, by).head(NAMES_SHOWN).rename_axis("name") for by in ("segment", "borrower")
    }
    return {
        "Credit VaR": sheet(measures(result, own.level), about + f" {PLACEHOLDERS}" * (own.yields is None)),
        "CTE contributions": sheet(pd.concat(parts, names=["by"]), f"The largest {NAMES_SHOWN} of each.", ["share"]),
    }
