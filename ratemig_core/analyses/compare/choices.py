"""Choices that other pages make on all the data, made again from what was known at a backtest's origin."""

from dataclasses import replace

import pandas as pd

from ratemig_core.analyses.observable.search import select_columns
from ratemig_core.analyses.observable.settings import ObservableSettings
from ratemig_core.analyses.regimes.settings import RegimesSettings, indicator_columns
from ratemig_core.analyses.scenarios.settings import EconomySettings
from ratemig_core.data.counts import Counts
from ratemig_core.economy.economy import Economy, common_history, fit_economy
from ratemig_core.economy.periods import pandemic_periods
from ratemig_core.errors import EstimationError
from ratemig_core.models.regimes.phases import nber_phases
from ratemig_core.study.cache import cached


def announced(macro: pd.DataFrame | None, settings: RegimesSettings) -> RegimesSettings:
    """NBER's own dates in place of an indicator that repeats them, since only those say when they became known."""
    if settings.source != "indicator" or macro is None or not (columns := indicator_columns(macro)):
        return settings
    flags = macro[settings.indicator if settings.indicator in columns else columns[0]].dropna()
    months = nber_phases().cat.codes
    shares = months.groupby(pd.PeriodIndex(months.index).asfreq(pd.PeriodIndex(flags.index).freqstr)).mean()
    # A period that is partly in a recession may be flagged either way.
    repeats = flags.any() and ((shares.reindex(flags.index) - flags).abs() < 1).all()
    return replace(settings, source="nber") if repeats else settings


def was_selected(settings: ObservableSettings) -> bool:
    """Whether the variables are those that AIC chose on the whole window."""
    return bool(settings.selected) and settings.variables == settings.selected and not settings.every_series


@cached
def selected_again(counts: Counts, macro: pd.DataFrame, settings: ObservableSettings) -> tuple[str, ...]:
    """The series that AIC chooses on these counts, for the model on the Macro factors page."""
    if not (columns := select_columns(counts, macro, replace(settings, variables=None, selected=None))):
        raise EstimationError("No macro variable lowered the AIC by then.")
    return columns


def economy_at(settings: EconomySettings, macro: pd.DataFrame, needed: tuple[str, ...]) -> Economy:
    """The VECM of the `needed` series, with whatever the user set on the Scenarios page that applies by then."""
    others = tuple(name for name in settings.others or () if name in macro and name not in needed)
    # A rank belongs to one set of variables, and that page adds some of its own unless the user has chosen them.
    rank = settings.rank if settings.others is not None else None
    return _economy(macro[[*needed, *others]], replace(settings, others=None, rank=rank, end=None, origin=None))


@cached
def _economy(macro: pd.DataFrame, settings: EconomySettings) -> Economy:
    labels = list(common_history(macro).dropna().index.astype(str))
    start = settings.start if settings.start in labels else None
    usable = labels[labels.index(start) :] if start else labels
    outliers = pandemic_periods(macro.index) if settings.outliers is None else settings.outliers
    return fit_economy(
        macro,
        settings.lags,
        None if settings.rank is None else min(settings.rank, len(macro.columns)),
        settings.deterministic,
        forms={name: form for name, form in (settings.forms or {}).items() if form and name in macro},
        start=start,
        bridge_gaps=False,  # A study bridges its series itself.
        outliers=[label for label in outliers if label in usable],
    )
