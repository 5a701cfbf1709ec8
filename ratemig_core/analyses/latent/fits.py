"""The Credit cycle page's settings, and from them and any data each of the three fits."""

from collections.abc import Iterator

import pandas as pd

from ratemig_core.analyses.latent.settings import METHODS, LatentSettings, Method
from ratemig_core.data.clock import calendar_periods, period_edges, to_day
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.economy.transforms import Transform, fit_transform
from ratemig_core.errors import InputError, require_choice
from ratemig_core.models.latent.gaussian.fit import GaussianFit
from ratemig_core.models.latent.gaussian.fitting import Approximation, Link, cycle_evidence, fit_approximation
from ratemig_core.models.latent.gaussian.windows import MIN_MOVES, MIN_WINDOWS, period_months
from ratemig_core.models.latent.intensity import fit_specification
from ratemig_core.models.latent.intensity_fit import LatentIntensityFit
from ratemig_core.models.latent.specification import Specification
from ratemig_core.models.latent.table import growing_table
from ratemig_core.study.cache import cached, cached_steps
from ratemig_core.study.study import window_of

Fit = LatentIntensityFit | GaussianFit
DRAWS = 1000
_MOVES_PER_WINDOW = 40


def specification_of(data: History | Counts, settings: LatentSettings) -> Specification:
    """What the settings ask of the intensity model, less what the data cannot give."""
    dated = isinstance(data, History)
    return Specification(
        loadings=settings.loadings,
        dynamics=settings.dynamics,
        step=settings.step,
        cycles=settings.cycles if settings.loadings != "none" else 1,
        spline=settings.spline and dated,
        persistence=settings.persistence if settings.dynamics == "ar1" else None,
        segments=settings.segments and len(data.segments) > 1,
        winsorise=settings.winsorise if dated else None,
        min_moves=settings.min_moves,
        noise=settings.noise,
        last_investment_grade=settings.boundary if settings.boundary in data.scale.grades else None,
    )


def default_window(data: History | Counts) -> int:
    """The shortest window in months that holds enough moves, or else the longest of which enough fit in."""
    first, last = window_of(data)
    months, moves = (last - first).days / 30.5, data.move_count
    allowed = [length for length in (3, 6, 12) if length % period_months(data) == 0]
    allowed += [24] * int(moves * 12 < 3 * MIN_MOVES * months)
    allowed = [length for length in allowed if months / length > MIN_WINDOWS + 1] or allowed[:1]
    return next((length for length in allowed if moves * length >= _MOVES_PER_WINDOW * months), allowed[-1])


def fit_intensity_model(
    data: History | Counts, settings: LatentSettings, macro: pd.DataFrame | None = None
) -> LatentIntensityFit:
    """The latent factor intensity model. `macro` holds raw series, and is needed only if `variables` are chosen."""
    fit = _intensity(data, specification_of(data, settings), _chosen_factors(data, settings, macro))
    return fit if settings.estimation == "laplace" else _sampled(fit, settings.estimation == "refined")


def fit_gaussian_model(data: History | Counts, settings: LatentSettings, link: Link) -> GaussianFit:
    window = settings.window or default_window(data)
    stride = min(settings.stride or window, window)
    return _gaussian(data, Approximation(link, settings.factors, window, stride, settings.persistence))


def fit_latent(
    data: History | Counts, settings: LatentSettings, method: Method, macro: pd.DataFrame | None = None
) -> Fit:
    """Any of the three `METHODS`. Nothing after the end of `data` has any effect."""
    require_choice("The method", method, METHODS)
    if method == "intensity":
        return fit_intensity_model(data, settings, macro)
    return fit_gaussian_model(data, settings, method)


def model_table_steps(
    data: History | Counts, settings: LatentSettings, macro: pd.DataFrame | None, draws: int
) -> Iterator[pd.DataFrame]:
    """The table of models A to I as it grows, on the settings' step, effects and filters."""
    factors = _chosen_factors(data, settings, macro)
    return _table(data, specification_of(data, settings).preset("A"), factors, draws)


_intensity = cached(fit_specification)
_evidence = cached(cycle_evidence)
_table = cached_steps(growing_table)


@cached
def _sampled(fit: LatentIntensityFit, refine: bool) -> LatentIntensityFit:
    return fit.sampled(DRAWS, refine=refine)


@cached
def _gaussian(data: History | Counts, wanted: Approximation) -> GaussianFit:
    return fit_approximation(data, wanted, _evidence(data))


def _chosen_factors(
    data: History | Counts, settings: LatentSettings, macro: pd.DataFrame | None
) -> pd.DataFrame | None:
    if not settings.variables:
        return None
    if macro is None:
        raise InputError("Macro factors are chosen, but there is no macro data. Add it, or clear the choice.")
    return _factors(data, macro, settings.variables)


@cached
def _factors(data: History | Counts, macro: pd.DataFrame, variables: tuple[str, ...]) -> pd.DataFrame:
    """A quarter that is not over at the window's end takes the values of the one before."""
    transform = macro_transform(data, macro, variables)
    over, begun = _quarters(data)
    known = transform.factors().loc[lambda table: table.index <= over[-1]]
    return known.reindex(known.index.union(begun)).ffill(limit=1) if len(begun) else known


def macro_transform(data: History | Counts, macro: pd.DataFrame, variables: tuple[str, ...]) -> Transform:
    """The transform of the chosen series, fitted on the periods that are over at the window's end."""
    return fit_transform(macro, _quarters(data)[0], variables)


def _quarters(data: History | Counts) -> tuple[pd.PeriodIndex, pd.PeriodIndex]:
    """The window's quarters, or the counts' own periods: those that are over at its end, and any that is not."""
    first, last = map(to_day, window_of(data))
    periods = data.periods if isinstance(data, Counts) else calendar_periods(first, last, "quarter")[0]
    over = max(int((period_edges(periods)[1:] <= last + 1).sum()), 1)
    return periods[:over], periods[over:]
