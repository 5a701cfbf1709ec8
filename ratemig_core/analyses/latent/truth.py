"""The cycle with which the corporate sample was simulated."""

import json
from functools import cache

import numpy as np
import pandas as pd

from ratemig_core.paths import SAMPLE_FOLDER


@cache
def true_cycle(with_economy: bool) -> pd.Series:
    """By the middle of each month. The economy drives the sample too, so a fit without macro factors finds both parts.

    `with_economy` gives their joint effect on downgrades, signed as a cycle and in its standard deviations.
    """
    cycle = pd.read_csv(SAMPLE_FOLDER / "corporate_true_cycle.csv", index_col=0, parse_dates=True)["cycle"]
    dates = pd.DatetimeIndex(cycle.index)
    if with_economy:
        truth = json.loads((SAMPLE_FOLDER / "corporate_truth.json").read_text())
        economy = pd.read_csv(SAMPLE_FOLDER / "us_economy.csv", index_col=0)
        changes = pd.concat([economy["Real GDP"].map(np.log), economy["Unemployment rate"]], axis=1).diff(4)["1985Q1":]
        slopes = [slope["downgrades"] for slope in truth["slopes_per_standard_deviation"].values()]
        macro = ((changes - changes.mean()) / changes.std()) @ np.array(slopes)
        effect = cycle * truth["cycle"]["loadings"]["downgrades"] + macro[dates.to_period("Q").astype(str)].to_numpy()
        cycle = -effect / effect.std()
    return cycle.set_axis(dates - pd.Timedelta(days=15))
