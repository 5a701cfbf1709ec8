"""The cycle with which the corporate sample was simulated."""

from functools import cache

import pandas as pd

from ratemig_core.paths import SAMPLE_FOLDER
from ratemig_core.simulation.corporate import CYCLE, SLOPES, corporate_factors


@cache
def true_cycle(with_economy: bool) -> pd.Series:
    """By the middle of each month. The economy drives the sample too, so a fit without macro factors finds both parts.

    `with_economy` gives their joint effect on downgrades, signed as a cycle and in its standard deviations.
    """
    cycle = pd.read_csv(SAMPLE_FOLDER / "corporate_true_cycle.csv", index_col=0, parse_dates=True)["cycle"]
    dates = pd.DatetimeIndex(cycle.index)
    if with_economy:
        macro = corporate_factors().loc[dates.to_period("Q")].to_numpy() @ SLOPES[:, 0, 1]
        effect = cycle * CYCLE.loadings[0, 1] + macro
        cycle = -effect / effect.std()
    return cycle.set_axis(dates - pd.Timedelta(days=15))
