"""The delta method on a factor model: bands on its PDs, and the significance of each factor's effect on each move."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from ratemig_core.arrays import Floats, Ints, ratio
from ratemig_core.data.scale import Kind
from ratemig_core.models.factors.matrices import FactorMatrices

_NUDGE = 1e-6
_NEGLIGIBLE = 1e-12


def pd_bands(
    model: FactorMatrices,
    values: Floats,
    periods: Ints | None,
    length: int,
    portfolios: Floats,
    level: float,
    clustered: bool,
    segment: str | None = None,
) -> tuple[Floats, Floats, Floats]:
    """(span, target) three times: the PD over each run of `length` rows of the factor `values`, and its limits.

    `portfolios` is (span, target, state), or (target, state): the shares that each target starts with. A span with
    an unknown factor gets NaN.
    """
    defaults = model.scale.mask(Kind.DEFAULT)
    pds, gradients = _probabilities(model, values, periods, length, portfolios, defaults.astype(np.float64), segment)
    pds = pds if defaults.any() else pds * np.nan
    return pds, *limits(model, pds, gradients, level, clustered)


def held_probabilities(
    model: FactorMatrices, economies: Floats, mix: Floats, states: Floats, segment: str | None = None
) -> tuple[Floats, Floats]:
    """The share of a portfolio `mix` in some `states` after a year in each (economy, factor), and its gradient."""
    length = round(1 / model.step_years)
    probabilities, gradients = _probabilities(
        model, economies.repeat(length, axis=0), None, length, mix[None], states, segment
    )
    return probabilities[::length, 0], gradients[::length, 0]


def limits(
    model: FactorMatrices, probabilities: Floats, gradients: Floats, level: float, clustered: bool
) -> tuple[Floats, Floats]:
    """Limits that are symmetric in the log odds, so that they stay between 0 and 1."""
    errors = model.estimates.errors_of(gradients, clustered)
    reach = model.estimates.critical_value(level, clustered) * ratio(errors, probabilities * (1 - probabilities))
    return expit(logit(probabilities) - reach), expit(logit(probabilities) + reach)


def _probabilities(
    model: FactorMatrices,
    values: Floats,
    periods: Ints | None,
    length: int,
    portfolios: Floats,
    states: Floats,
    segment: str | None,
) -> tuple[Floats, Floats]:
    """(span, target) chances, and their (span, target, parameter) gradients from one pass forward and one back."""
    spans, unknown = len(values) - length + 1, np.asarray(np.isnan(values).any(axis=1))
    values = np.where(unknown[:, None], model.sample.centre, values)
    matrices, period = model.mixed(values, segment, periods=periods), np.add.outer(np.arange(length), np.arange(spans))
    left = np.empty((length, spans, *portfolios.shape[-2:]))
    right = np.empty((length, spans, len(model.scale)))
    left[0], right[-1] = portfolios, states
    for step in range(1, length):
        left[step] = left[step - 1] @ matrices[period[step - 1]]
        right[-1 - step] = (matrices[period[-step]] @ right[-step][..., None])[..., 0]
    pds = (left[-1] @ matrices[period[-1]] @ right[-1][..., None])[..., 0].clip(0, 1)

    gradients = np.zeros((*pds.shape, *model.weights.shape))
    for name, shares in model.mixture(segment):
        terms = model.terms(values, name, periods)
        by_predictor = model.gradients_of(terms @ model.weights, left * shares, right)
        gradients += terms[period].transpose(1, 2, 0)[:, None] @ by_predictor.transpose(1, 2, 0, 3)
    by_parameter = (gradients.reshape(pds.size, -1) @ model.jacobian).reshape(*pds.shape, -1)
    return np.where(unknown[period].sum(axis=0)[:, None] > 0, np.nan, pds), by_parameter


def sensitivities(model: FactorMatrices, clustered: bool) -> pd.DataFrame:
    """See `FactorModel.sensitivities`."""
    scale, sample, size = model.scale, model.sample, model.weights.shape[1]
    grades, tables = len(scale.grades), []
    nudges = np.vstack([np.zeros(size), _NUDGE * np.eye(size)])
    for half in np.diag(sample.spread) / 2:
        sides = model.terms(np.array([sample.centre + half, sample.centre - half]))
        rates = np.array([model.rates_of(terms @ model.weights + nudges)[:, :grades] for terms in sides])
        rates = (rates @ scale.membership).reshape(2, size + 1, -1)
        logs = np.log(np.where(rates > _NEGLIGIBLE, rates, np.nan))
        slopes = np.nan_to_num(logs[:, 1:] - logs[:, :1]) / _NUDGE
        gradients = np.einsum("s,st,spc->ctp", [1.0, -1.0], sides, slopes).reshape(logs.shape[-1], -1)
        effects, errors = logs[0, 0] - logs[1, 0], model.estimates.errors_of(gradients @ model.jacobian, clustered)
        errors = np.where(np.abs(effects) > _NEGLIGIBLE, errors, np.nan)
        tables.append(np.column_stack([effects, errors, model.estimates.p_values(effects, errors, clustered)]))
    index = pd.MultiIndex.from_product([sample.names, scale.grades, scale.shown.names], names=["factor", "from", "to"])
    table = pd.DataFrame(np.reshape(tables, (-1, 3)), index, ["effect", "standard_error", "p_value"])
    return table[index.get_level_values("from") != index.get_level_values("to")].dropna(subset="effect")
