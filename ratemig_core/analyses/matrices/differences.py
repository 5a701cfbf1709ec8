"""The difference between two through-the-cycle matrices: of two estimators, windows or segments."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ratemig_core.analyses.matrices.results import estimate
from ratemig_core.analyses.matrices.settings import MatricesSettings
from ratemig_core.data.clock import calendar_periods, to_date, to_day
from ratemig_core.data.counts import Counts
from ratemig_core.study.study import Study


def halves(study: Study) -> tuple[tuple[str, str], tuple[str, str]]:
    """The study's window cut at a period end near its middle."""
    data, (start, end) = study.data, study.window
    edges = data.edges if isinstance(data, Counts) else calendar_periods(to_day(start), to_day(end), "quarter")[1]
    middle = to_date(edges[len(edges) // 2] if len(edges) > 2 else (to_day(start) + to_day(end)) / 2)
    return (str(start), str(middle)), (str(middle), str(end))


def side(study: Study, by: str, choice: object) -> Study:
    """The study with one side's choice in place of its own."""
    if by == "estimator":
        return study.with_settings(MatricesSettings, method=choice)
    if isinstance(choice, tuple):
        return study.with_rules(start=choice[0], end=choice[1])
    return replace(study, segments=(str(choice),))


def matrix_of(study: Study) -> pd.DataFrame:
    """The displayed matrix, without a column of withdrawals, so that all estimators have the same states."""
    settings = replace(study.read(MatricesSettings), withdrawn="removed")
    fit = estimate(study.data, settings)
    matrix = fit.scale.collapsed(np.asarray(fit.matrix(settings.horizon)), fit.years_at_risk)
    return fit.scale.shown.frame(matrix)
