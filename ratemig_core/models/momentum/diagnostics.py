"""Checks of the fit, on the spells that follow a downgrade: rescaled times, and the hazard by months since."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from ratemig_core.arrays import Floats, Ints, freeze, ratio
from ratemig_core.checks import checked_level
from ratemig_core.data.clock import DAYS_PER_YEAR
from ratemig_core.models.momentum.model import MomentumModel
from ratemig_core.models.momentum.runs import NO_RUN

_MONTH_EDGES = (0, 3, 6, 9, 12, 18, 24, 36, 48, 60, math.inf)
NO_RUN_LABEL = "no run"


@dataclass(frozen=True, eq=False)
class Residuals:
    """The intensity integrated from each excited downgrade to the next, with the excited spells laid end to end.

    Under a model that is right these are independent unit exponentials. Laying the spells end to end takes care of
    those that end in an upgrade or are censored.
    """

    momentum: Floats
    markov: Floats

    def __post_init__(self) -> None:
        freeze(self)

    def quantiles(self) -> pd.DataFrame:
        """The points of a QQ plot: each model's residuals in rising order, by exponential quantile."""
        expected = -np.log1p(-(np.arange(len(self.momentum)) + 0.5) / len(self.momentum))
        columns = {"momentum": np.sort(self.momentum), "markov": np.sort(self.markov)}
        return pd.DataFrame(columns, pd.Index(expected, name="exponential"))

    def summary(self) -> pd.DataFrame:
        """By model: the mean, and the Kolmogorov-Smirnov test. Fitted parameters make its p-value too large."""
        from scipy.stats import kstest

        rows = {
            name: (len(values), values.mean(), *kstest(values, "expon")[:2])
            for name, values in (("momentum", self.momentum), ("markov", self.markov))
        }
        columns = ["residuals", "mean", "statistic", "p_value"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("model")


def rescaled_residuals(model: MomentumModel) -> Residuals:
    spells, entry = model.sample.history.arrays, model.sample.run_entry
    excited = np.flatnonzero(entry != NO_RUN)
    hit = model.sample.likelihood.runs.hit[entry[excited]]
    _, momentum, markov = _expected(model, excited, spells.begin[excited], spells.end[excited])
    return Residuals(*(np.diff(np.cumsum(amounts)[hit], prepend=0.0) for amounts in (momentum, markov)))


def hazard_by_months(model: MomentumModel, level: float) -> pd.DataFrame:
    """See `MomentumFit.hazard_by_months`."""
    history, entry, exciting = model.sample.history, model.sample.run_entry, model.sample.likelihood.exciting
    spells = history.arrays
    hit = spells.moves_after(history.start_day) & exciting[spells.state, np.maximum(spells.to, 0)]
    excited = np.flatnonzero(entry != NO_RUN)
    since, until = spells.begin[excited], spells.end[excited]
    rows = {}
    for first, last in pairwise(_MONTH_EDGES):
        opens, closes = since + first * DAYS_PER_YEAR / 12, since + last * DAYS_PER_YEAR / 12
        amounts = _expected(model, excited, np.minimum(opens, until), np.minimum(closes, until)).sum(axis=1)
        label = f"{first}–{last}" if last < math.inf else f"over {first}"
        rows[label] = (np.count_nonzero(hit[excited] & (until > opens) & (until <= closes)), *amounts)
    below_first = (spells.state > model.scale.index(model.first_grade)) & (spells.state < len(model.scale.grades))
    calm = np.flatnonzero((entry == NO_RUN) & below_first)
    rows[NO_RUN_LABEL] = (hit[calm].sum(), *_expected(model, calm, spells.begin[calm], spells.end[calm]).sum(axis=1))

    downgrades, years, momentum, markov = np.array(list(rows.values()), dtype=np.float64).T
    tail = (1 - checked_level(level)) / 2
    counts = {
        "observed": downgrades,
        "lower": np.where(downgrades > 0, gammaincinv(np.maximum(downgrades, 1), tail), 0.0),
        "upper": gammaincinv(downgrades + 1, 1 - tail),
        "momentum": momentum,
        "markov": markov,
    }
    rates = {name: ratio(count, years, np.nan) for name, count in counts.items()}
    index = pd.Index(list(rows), name="months")
    return pd.DataFrame({"downgrades": downgrades.astype(int), "years_at_risk": years} | rates, index).iloc[
        np.flatnonzero(years > 0)
    ]


def _expected(model: MomentumModel, spells: Ints, first: Floats, last: Floats) -> Floats:
    """(3, spell): years, and the exciting downgrades expected with momentum and without, on days `first` to `last`.

    With D the baseline rate, ∫ D S = S(first) G(first) − S(last) G(last), where G(t) = ∫_t D(u) exp(−(u − t) / τ) du.
    """
    likelihood, tau = model.sample.likelihood, math.exp(model.point.log_tau)
    edges, state = likelihood.edges, model.sample.history.arrays.state[spells]
    models = np.array([model.baseline, model.sample.markov_intensities]) * likelihood.exciting
    rates = np.einsum("mij,tij->mti", models, likelihood.multipliers)
    lengths = np.diff(edges) / DAYS_PER_YEAR
    remaining = np.zeros((2, len(edges), len(model.scale)))
    remaining[:, :-1] = np.cumsum((rates * lengths[:, None])[:, ::-1], axis=1)[:, ::-1]
    discounted = np.zeros((len(edges), len(model.scale)))
    for step in reversed(range(len(lengths))):
        kept = math.exp(-lengths[step] / tau)
        discounted[step] = kept * discounted[step + 1] + (1 - kept) * tau * rates[0, step]

    def ahead(day: Floats) -> Floats:
        step = np.searchsorted(edges[1:-1], day)
        years = (edges[step + 1] - day) / DAYS_PER_YEAR
        kept = np.exp(-years / tau)
        plain = remaining[:, step + 1, state] + years * rates[:, step, state]
        fading = kept * discounted[step + 1, state] + (1 - kept) * tau * rates[0, step, state]
        return np.array(
            [-day / DAYS_PER_YEAR, plain[0] + model.alpha * model.excitation(spells, day) * fading, plain[1]]
        )

    return np.asarray(ahead(np.maximum(first, edges[0])) - ahead(np.maximum(last, edges[0])))
