"""The Macro factors page: a study's model with observable factors, and how well it follows the data."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ratemig_core import text
from ratemig_core.analyses.observable.fits import Observable, counts_for, fit_observable
from ratemig_core.analyses.observable.settings import MODEL_LABELS, ObservableSettings
from ratemig_core.arrays import Floats, ratio
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.data.scale import Kind
from ratemig_core.economy.transforms import Transform
from ratemig_core.errors import EstimationError
from ratemig_core.models.factors.model import FactorModel
from ratemig_core.models.factors.uncertainty import held_probabilities, limits, pd_bands
from ratemig_core.models.factors.z_factor import ZFactorFit
from ratemig_core.models.series import MatrixSeries, rolling, trailing_products
from ratemig_core.read.macro.series import MacroData
from ratemig_core.study.cache import cached
from ratemig_core.study.headline import Headline, KeyFigure
from ratemig_core.study.sheets import sheet
from ratemig_core.study.study import Study
from ratemig_core.validation.cohort_check import rejected_pds

LEVEL = 0.95


@dataclass(frozen=True, eq=False)
class Backcast:
    """The data's trailing one-year matrices, and the model's for the factors of the same `length` periods."""

    model: FactorModel
    data: MatrixSeries
    fitted: MatrixSeries
    periods: np.ndarray
    length: int

    def bands(self, grades: list[str | None], clustered: bool) -> tuple[Floats, Floats]:
        """(span, grade) twice: limits of the fitted PDs. A grade of None is the whole portfolio."""
        scale, at_risk = self.model.scale, self.data.at_risk * self.model.observed * self.model.scale.mask(Kind.GRADE)
        mixes = [at_risk * (grade is None or np.eye(len(scale))[scale.index(grade)]) for grade in grades]
        starts = np.stack([ratio(mix, mix.sum(axis=1, keepdims=True)) for mix in mixes], axis=1)
        values = self.model.sample.values[self.periods]
        _, lower, upper = pd_bands(self.model, values, self.periods, self.length, starts, LEVEL, clustered)
        return np.where(starts.any(axis=2), lower, np.nan), np.where(starts.any(axis=2), upper, np.nan)

    def explained(self) -> float:
        """The share of the variance of the data's rate of downgrades and defaults that the model follows."""
        seen, fitted = (series.summary()["downgrades"] for series in (self.data, self.fitted))
        seen = seen[fitted.notna()]
        return float(1 - ((seen - fitted) ** 2).mean() / seen.var(ddof=0)) if seen.var(ddof=0) > 0 else np.nan


def fitted(study: Study) -> Observable:
    """The transform and the model of the user's choices on this page."""
    settings = study.read(ObservableSettings).for_fit()
    return _fitted(counts_for(study.data, settings), study.macro_data, settings)


def backcast(study: Study) -> Backcast:
    return _backcast(study.data, study.macro_data, study.read(ObservableSettings).for_fit())


def closing_mix(study: Study, model: FactorModel) -> Floats:
    """The shares by grade of the portfolio at the window's end, or of the whole sample if nobody is left then."""
    graded = model.observed * model.scale.mask(Kind.GRADE)
    mix = study.portfolio * graded
    mix = mix if mix.any() else model.sample.counts.years_at_risk.sum(axis=(0, 1)) * graded
    return np.asarray(mix / mix.sum())


def feared(model: FactorModel) -> tuple[str, Floats]:
    """What the headline follows, and the states that count as it: default, or failing that the worst grade."""
    defaults, scale = model.scale.mask(Kind.DEFAULT), model.scale
    if model.sample.counts.moves[..., defaults].any():
        return "PD", defaults.astype(np.float64)
    return f"Share in {scale.grades[-1]}", np.eye(len(scale))[len(scale.grades) - 1]


def worst_period(model: FactorModel, mix: Floats) -> int:
    """The position, among the periods of the fit, of the economy that the model fears most."""
    steps = model.step_matrices(model.sample.values[model.sample.used])
    return int((mix @ np.linalg.matrix_power(steps, round(1 / model.step_years)) @ feared(model)[1]).argmax())


def headline(study: Study) -> Headline:
    found, clustered = fitted(study), study.read(ObservableSettings).clustered
    model, mix = found.model, closing_mix(study, found.model)
    sample, worst, (name, states) = model.sample, worst_period(model, mix), feared(model)
    known, half = sample.values[sample.used], np.diag(sample.spread) / 2
    economies = np.vstack([known[-1], sample.centre, known[worst], sample.centre + half, sample.centre - half])
    probabilities, gradients = held_probabilities(model, economies, mix, states)
    lower, upper = limits(model, probabilities, gradients, LEVEL, clustered)
    labels = (f"{name}, economy of {sample.periods[-1]}", f"{name}, average economy")
    about = "Of the closing portfolio after one year, if that economy lasts all year."
    figures = [
        KeyFigure(label, text.percent(probability), f"95% interval {text.percent(low)} to {text.percent(high)}", about)
        for label, probability, low, high in zip(
            (*labels, f"{name}, worst economy ({sample.periods[worst]})"), probabilities, lower, upper, strict=False
        )
    ]
    explained = backcast(study).explained()
    figures.append(
        KeyFigure(
            "Swings explained",
            "none" if np.isnan(explained) else text.percent(max(explained, 0.0), 0),
            "the window is too short to have any" if np.isnan(explained) else "of the yearly downgrade rate",
            "The share of the variance of the one-year rate of downgrades and defaults that the fitted model follows, "
            "inside the sample. Part of it can come from a changing mix of grades. The model's method, under "
            f"“Advanced”: {MODEL_LABELS[study.read(ObservableSettings).model]}.",
        )
    )
    lead = Headline(tuple(figures), _sentence(found, name, probabilities[3:], gradients[3:], clustered))
    own = (study.calm_window, model.cautions, found.transform.notes, rejected_pds(model, study.data))
    return lead.with_cautions(study.cautions, study.macro_cautions, *own)


def tables(study: Study) -> dict[str, pd.DataFrame]:
    found = fitted(study)
    model, transform = found.model, found.transform
    label = MODEL_LABELS[study.read(ObservableSettings).model]
    average = model.scale.collapse(model.matrix(), model.sample.counts.years_at_risk.sum(axis=(0, 1)))
    effects = "The change in the logarithm of each move's rate as a factor rises by one standard deviation."
    variables = variables_of(transform)
    sheets = {
        "Matrix, average economy": sheet(average, "The one-year matrix with every factor at its mean.", True),
        "Fit": sheet(
            model.summary().to_frame("value").rename_axis("measure"), f"Measures of fit of the model: {label}."
        ),
        "Coefficients": sheet(
            model.estimated.in_full(), "Slopes are per standard deviation. 95% limits, plain errors."
        ),
        "Sensitivities": sheet(sensitivities(study), effects),
        "Fitted PDs": sheet(pd_table(study), "Trailing one-year PDs, with the model's 95% limits.", True),
        "Variables": sheet(variables, "The transformed macro series, before they are standardised."),
    }
    if transform.components:
        sheets["Scree"] = sheet(transform.scree, "The variance that each component holds.", ["share", "cumulative"])
        sheets["Loadings"] = sheet(transform.loadings, "The correlation of each variable with each component.")
    if isinstance(model, ZFactorFit):
        sheets["Z"] = sheet(model.z.rename_axis("period"), "Z by period; above zero is good times.")
    return sheets


def variables_of(transform: Transform) -> pd.DataFrame:
    """Over the periods of the fit, with true percentages."""
    held = transform.variables().loc[transform.fitted_on].rename_axis("period")
    return pd.DataFrame({name: recipe.shown(held[name]) for name, recipe in zip(held, transform.recipes, strict=True)})


def sensitivities(study: Study) -> pd.DataFrame:
    settings = study.read(ObservableSettings)
    fit = settings.for_fit()
    return _sensitivities(counts_for(study.data, fit), study.macro_data, fit, settings.clustered)


def clearest_factor(table: pd.DataFrame) -> str:
    """The factor with the most significant `sensitivities`."""
    return str((table["p_value"] < 0.05).groupby("factor", sort=False).sum().idxmax())


def pd_table(study: Study) -> pd.DataFrame:
    """By date and grade: the data's trailing PD, and the model's with its limits."""
    past, grades = backcast(study), list(study.scale.grades)
    lower, upper = past.bands([*grades], study.read(ObservableSettings).clustered)
    columns = {"data": past.data.pds.to_numpy(), "model": past.fitted.pds.to_numpy(), "lower": lower, "upper": upper}
    index = pd.MultiIndex.from_product([past.data.dates, grades], names=["date", "grade"])
    return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()}, index)


def _sentence(found: Observable, name: str, probabilities: Floats, gradients: Floats, clustered: bool) -> str:
    """`probabilities` are those with each factor half a standard deviation up, and then with each as far down."""
    model, transform, subject = found.model, found.transform, "PD" if name == "PD" else name[0].lower() + name[1:]
    higher, lower = np.log(np.maximum(probabilities, 1e-300)).reshape(2, -1)
    rising, falling = ratio(gradients, probabilities[:, None]).reshape(2, len(higher), -1)
    errors = model.estimates.errors_of(rising - falling, clustered)
    significant = model.estimates.p_values(higher - lower, errors, clustered) < 0.05
    if not significant.any():
        return (
            f"No chosen variable has an effect of its own on the {subject} that stands out from chance, so do not "
            "lean on the differences between these economies."
        )
    strongest = int(np.abs((higher - lower) * significant).argmax())
    size = "one standard deviation"
    if not transform.components:
        rise = transform.recipes[strongest].shown(transform.spread[strongest] * model.sample.spread[strongest])
        size = f"{rise:,.3g}, {size},"
    change = np.expm1(higher - lower)[strongest]
    return (
        f"The strongest driver is “{transform.names[strongest]}”: a rise of {size} "
        f"{'raises' if change > 0 else 'lowers'} the {subject} by {abs(change):.0%} of its value."
    )


@cached
def _fitted(counts: Counts, macro: MacroData, settings: ObservableSettings) -> Observable:
    return fit_observable(counts, macro.frame, settings)


@cached
def _sensitivities(counts: Counts, macro: MacroData, settings: ObservableSettings, clustered: bool) -> pd.DataFrame:
    return _fitted(counts, macro, settings).model.sensitivities(clustered=clustered)


_rolling = cached(rolling)


@cached
def _backcast(source: History | Counts, macro: MacroData, settings: ObservableSettings) -> Backcast:
    counts = counts_for(source, settings)
    model, data = _fitted(counts, macro, settings).model, _rolling(source, 1.0, counts.frequency)
    whole = np.flatnonzero(counts.whole)
    length = len(whole) - len(data.ends) + 1
    known = ~np.isnan(model.sample.values[whole]).any(axis=1)
    covered = np.asarray(np.lib.stride_tricks.sliding_window_view(known, length).all(axis=1))
    if not covered.any():
        raise EstimationError("The macro series cover no unbroken year of the ratings. Choose series without gaps.")
    first, last = np.flatnonzero(covered)[[0, -1]]
    kept, periods = slice(first, last + 1), whole[first : last + length]
    data = replace(data, **{name: getattr(data, name)[kept] for name in ("starts", "ends", "matrices", "at_risk")})
    matrices = trailing_products(model.mixed(np.nan_to_num(model.sample.values[periods]), None, None, periods), length)
    series = data.with_matrices(np.where(covered[kept, None, None], model.masked(matrices), np.nan))
    return Backcast(model, data, series, periods, length)
