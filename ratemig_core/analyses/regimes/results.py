"""The Regimes page: choosing a study's phases, and fitting its mixture of Markov chains."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from ratemig_core.analyses.regimes.mixture import LEVEL, PHASE_RATES, YEARS, Regimes
from ratemig_core.analyses.regimes.settings import Cut, RegimesSettings, Source, cut_of, has_no_calendar, phases_of
from ratemig_core.arrays import Floats
from ratemig_core.cautions import Caution
from ratemig_core.data.clock import Frequency
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.errors import EstimationError, RateMigError, require_choice
from ratemig_core.models.regimes.fitting import ChainSpan, EmptyPhaseError, Estimator, finest_frequency, fit_regimes
from ratemig_core.models.regimes.model import RegimeFit
from ratemig_core.models.regimes.recovery import Recovery, TrueMixture, recovery_steps
from ratemig_core.models.series import MatrixSeries
from ratemig_core.study.cache import cached, cached_steps
from ratemig_core.study.headline import Headline
from ratemig_core.study.ratings import counts_of
from ratemig_core.study.sheets import sheet
from ratemig_core.study.study import Study
from ratemig_core.validation.cohort_check import rejected_pds


def fit_phases(
    data: History | Counts,
    macro: pd.DataFrame | None = None,
    settings: RegimesSettings | None = None,
    *,
    hindsight: bool = False,
) -> RegimeFit:
    """The model that the settings describe, from what was known at the end of the data's window.

    Later macro values are dropped, opening thresholds come from the window, and an NBER turning point counts only
    once it was announced. With `hindsight`, as on the page, NBER dates are those known today.
    """
    settings = settings or RegimesSettings()
    source = settings.source or default_source(data, macro, settings, hindsight)
    return with_lengths(estimated(data, phases_of(data, macro, settings, source, hindsight), settings), settings)


def estimated(data: History | Counts, phases: pd.Series, settings: RegimesSettings) -> RegimeFit:
    """The fit before any length of a phase is changed."""
    estimator = settings.estimator or default_estimator(data)
    if isinstance(data, Counts):
        return _fit(data, phases, settings.step, estimator, settings.chain_from, None)
    counts = counts_of(data, finest_frequency(data))
    return _fit(counts, phases, settings.step, estimator, settings.chain_from, data.rules.minimum_moves)


def default_estimator(data: History | Counts) -> Estimator:
    return "panel" if isinstance(data, History) and finest_frequency(data) != "month" else "duration"


def default_source(
    data: History | Counts, macro: pd.DataFrame | None, settings: RegimesSettings, hindsight: bool = True
) -> Source:
    """NBER dates, unless the ratings hold too little of a recession and there is a series to cut instead."""
    if macro is not None and has_no_calendar(data):
        return "indicator"
    if macro is None or not shortfall(data, macro, settings, "nber", hindsight):
        return "nber"
    try:
        phases_of(data, macro, settings, "threshold", hindsight)
    except RateMigError:
        return "nber"
    return "threshold"


def shortfall(
    data: History | Counts,
    macro: pd.DataFrame | None,
    settings: RegimesSettings,
    source: Source,
    hindsight: bool = True,
) -> str | None:
    """A sentence, if a source's worst phase holds fewer moves than the minimum, and at most a twentieth of all."""
    phases = phases_of(data, macro, settings, source, hindsight)
    try:
        fit = estimated(data, phases, settings)
    except EmptyPhaseError as problem:
        is_worst = problem.phase == phases.cat.categories[-1]
        return "These ratings hold almost no recession: no move falls in one." if is_worst else None
    except EstimationError:
        return None
    moves = fit.phase_moves
    if moves[-1] >= fit.minimum_moves or moves[-1] > 0.05 * moves.sum():
        return None
    return f"These ratings hold almost no recession: {moves[-1]:,.0f} of {moves.sum():,.0f} moves fall in one."


@cached
def source_of(study: Study) -> Source:
    settings = study.read(RegimesSettings)
    return settings.source or default_source(study.data, study.macro_or_none, settings)


@cached
def phasing(study: Study) -> tuple[pd.Series, Cut | None]:
    """The study's phases, and the thresholds behind them if there are any."""
    arguments = (study.data, study.macro_or_none, study.read(RegimesSettings))
    if source_of(study) != "threshold":
        return phases_of(*arguments, source_of(study), hindsight=True), None
    cut = cut_of(*arguments)
    return cut.phases, cut


@cached
def result(study: Study) -> Regimes:
    settings = study.read(RegimesSettings)
    require_choice("The horizon in years", settings.horizon, YEARS.astype(int).tolist())
    fit = estimated(study.data, phasing(study)[0], settings)
    closing = study.portfolio * fit.observed
    portfolio = closing if closing[: len(fit.scale.grades)].any() else fit.years_at_risk.sum(axis=0)
    return Regimes(fit, with_lengths(fit, settings), portfolio, settings.horizon, settings.clustered)


def with_lengths(fit: RegimeFit, settings: RegimesSettings) -> RegimeFit:
    lengths = {name: months / 12 for name, months in (settings.months or {}).items() if months and name in fit.phases}
    return fit.with_durations(lengths) if lengths else fit


@cached
def fitted_series(
    fit: RegimeFit, data: MatrixSeries, grade: str | None, clustered: bool
) -> tuple[MatrixSeries, tuple[Floats, Floats]]:
    """The model over the data's spans, and the limits of its PD."""
    series = data.of_model(fit)
    return series, fit.fitted_limits(series, grade, level=LEVEL, clustered=clustered)


def recovery(study: Study) -> Iterator[Recovery]:
    settings = study.read(RegimesSettings)
    truth = TrueMixture.of_fit(result(study).switching) if settings.simulate_own else TrueMixture.of_paper()
    return _recovery(
        truth, settings.obligors, settings.steps, settings.phase_paths, settings.migration_paths, settings.seed
    )


def headline(study: Study) -> Headline:
    found, macro = result(study), () if source_of(study) == "nber" else study.macro_cautions
    own = (phase_cautions(study), found.switching.cautions, rejected_pds(found.fit, study.data))
    lead = found.headline()
    if cut := phasing(study)[1]:
        lead = replace(lead, sentence=f"{cut.definition} {lead.sentence}")
    return lead.with_cautions(study.cautions, macro, *own)


def phase_cautions(study: Study) -> tuple[Caution, ...]:
    """That the worst phase cannot stand for a recession, and that the thresholds cross."""
    source, cut = source_of(study), phasing(study)[1]
    if cut:
        return _crossed(cut) + _no_recession(study, cut)
    if lacking := shortfall(study.data, study.macro_or_none, study.read(RegimesSettings), source):
        remedy = "A threshold on a macro series can tell the weaker periods from the stronger ones."
        return (Caution(f"{lacking} {remedy}", serious=True),)
    return study.calm_window if source == "nber" else ()


def _crossed(cut: Cut) -> tuple[Caution, ...]:
    if not cut.are_crossed:
        return ()
    order = ", ".join(f"{level:.4g}" for level in sorted(cut.thresholds, reverse=cut.high_is_bad))
    crossed = f"The thresholds cross, so they are taken in the order {order}, from {cut.names[0]} on."
    return (Caution(f"{crossed} Move them apart.", serious=True),)


def _no_recession(study: Study, cut: Cut) -> tuple[Caution, ...]:
    """A threshold finds a worst phase in any window, however calm."""
    if has_no_calendar(study.data):
        return ()
    if not (study.calm_window or shortfall(study.data, study.macro_or_none, study.read(RegimesSettings), "nber")):
        return ()
    held = f"The ratings hold {'no' if study.calm_window else 'almost no'} US recession"
    meaning = f"“{cut.names[0].lower()}” is only their weaker periods"
    return (Caution(f"{held}, so {meaning}. A recession may be far worse: run one on the Scenarios page.", True),)


def tables(study: Study) -> dict[str, pd.DataFrame]:
    found = result(study)
    fit = found.fit
    sheets = {
        "Phases": sheet(found.phase_table(), "The evidence on each phase, and one year in it.", PHASE_RATES),
        "Phase chain": sheet(phase_chain(found.switching), f"The chance of each phase one {fit.step} later.", True),
    }
    for phase in fit.phases:
        sheets[f"Matrix, {phase}"] = sheet(found.matrix(phase), f"Migration over one year in {phase}.", True)
    if found.has_default:
        about = "Cumulative PDs from each phase with 95% limits, with phases switching and frozen."
        sheets["PDs by phase"] = sheet(found.pd_table(), about, True)
    return sheets | {
        "Intensities by phase": sheet(fit.estimated.in_full(), "Moves and switches a year, with 95% limits."),
        "Fit": sheet(fit.summary().to_frame("value"), "The quality of the fit, and its test against one matrix."),
    }


def phase_chain(fit: RegimeFit) -> pd.DataFrame:
    return fit.chain.matrix(fit.step_years)


@cached
def _fit(
    counts: Counts, phases: pd.Series, step: Frequency, estimator: Estimator, chain_from: ChainSpan, least: int | None
) -> RegimeFit:
    return fit_regimes(counts, phases, step=step, estimator=estimator, chain_from=chain_from, minimum_moves=least)


_recovery = cached_steps(recovery_steps)
