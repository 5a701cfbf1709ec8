"""`fit_regimes`: sort the periods of a history into phases, and estimate a generator for each."""

from dataclasses import replace
from typing import Literal, get_args

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.special import gammaln, xlogy

from ratemig_core.arrays import Flags, Floats, Ints, ratio
from ratemig_core.cautions import Caution
from ratemig_core.checks import require_ratings
from ratemig_core.data.clock import DAYS_PER_YEAR, MONTHS, Frequency, to_date
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.data.rules import CleaningRules
from ratemig_core.economy.periods import ordinals, spans
from ratemig_core.errors import EstimationError, listing, require_choice
from ratemig_core.models.factors.inference import Estimates, Quality
from ratemig_core.models.markov.duration import fit_duration
from ratemig_core.models.markov.estimate import Estimate
from ratemig_core.models.markov.exponential import exponential
from ratemig_core.models.markov.panel import fit_panel
from ratemig_core.models.markov.snapshots import snapshot_gap, unseen_moves
from ratemig_core.models.regimes.cycle import PhaseChain
from ratemig_core.models.regimes.model import RegimeFit
from ratemig_core.models.regimes.phases import PhasesLike, as_phases
from ratemig_core.read.macro.periods import frequency_of

Estimator = Literal["duration", "panel"]
ChainSpan = Literal["record", "window"]
_FEW_ENDINGS = 3


class EmptyPhaseError(EstimationError):
    """The window holds no move in `phase`."""

    def __init__(self, message: str, phase: str = "") -> None:
        super().__init__(message)
        self.phase = phase


def fit_regimes(
    history: History | Counts,
    phases: PhasesLike,
    *,
    step: Frequency = "quarter",
    estimator: Estimator = "duration",
    chain_from: ChainSpan = "record",
    minimum_moves: int | None = None,
) -> RegimeFit:
    """Fit the mixture of Markov chains (Fei, Fuertes and Kalotychou; Abhinav, Singh and Bansal, section 3).

    history: a history or counts.
    phases: "nber", or a Series (or one-column DataFrame) by month, quarter or year. Its values are names, whole
        numbers, or 0 and 1 for expansion and contraction. Phases after the window's end are not used.
    step: how often the phase can switch in a forecast.
    estimator: "duration", or "panel" for ratings seen only at the ends of quarters or years.
    chain_from: estimate the lengths of phases from their whole "record" up to the window's end, or from the "window".
    minimum_moves: a phase with fewer moves is marked as thin. None takes it from the history's rules.

    >>> fit = rm.fit_regimes(rm.read_history("sample_data/corporate_ratings.csv.gz"), "nber")
    >>> print(*(f"{fit.phase_matrix(phase).loc['B', 'D']:.1%}" for phase in ("Expansion", "Contraction")))
    3.1% 8.0%
    """
    require_ratings(history)
    require_choice("The step", step, MONTHS)
    require_choice("The estimator", estimator, get_args(Estimator))
    require_choice("The span of the phase chain", chain_from, get_args(ChainSpan))
    if minimum_moves is None:
        minimum_moves = (history.rules if isinstance(history, History) else CleaningRules()).minimum_moves
    counts = (history.counts(finest_frequency(history)) if isinstance(history, History) else history).pooled()
    given = as_phases(phases)
    names = tuple(given.cat.categories)
    if len(names) < 2:
        raise EstimationError(f"There is only one phase, {names[0]!r}, so nothing switches. Give two or more.")
    record, inside = _by_month(given, counts)
    timeline, mixed = _by_period(inside, counts, len(names))
    _require_evidence(counts, timeline, names)

    fit_one = fit_duration if estimator == "duration" else fit_panel
    pooled = fit_one(_only(counts, timeline >= 0))
    fits: list[Estimate] = [fit_one(_only(counts, timeline == phase)) for phase in range(len(names))]
    generators = np.array([np.where(fit.observed[:, None], fit.parameters, pooled.parameters) for fit in fits])
    cells, estimates = _estimates(counts, timeline, names, fits, estimator, step)
    kinds = pooled.parameters * pooled.years_at_risk[:, None] > 0.01
    parameters = int(sum(kinds[fit.observed].sum() for fit in fits))
    fitted, constant = (
        float(_log_likelihoods(counts, by_period, estimator)[timeline >= 0].sum())
        for by_period in (generators[timeline], pooled.parameters)
    )
    exposed = counts.years_at_risk[timeline >= 0, 0] > 0
    known = np.flatnonzero(record >= 0)
    fit = RegimeFit(
        scale=counts.scale,
        observed=pooled.observed,
        counts=counts,
        timeline=timeline,
        generators=generators,
        pooled=pooled.parameters,
        chain=PhaseChain.fit(names, record if chain_from == "record" else record[-_window_months(counts) :]),
        step=step,
        last_phase=int(record[known[-1]]),
        years_since=float(len(record) - 1 - known[-1]) / 12,
        cells=cells,
        estimates=estimates,
        quality=Quality(fitted, constant, parameters, float((exposed @ kinds.astype(int)).sum())),
        added_parameters=parameters - int(kinds.sum()),
        minimum_moves=minimum_moves,
        notes=(),
    )
    return replace(fit, notes=_notes(fit, mixed) + unseen_moves(history) * (estimator == "duration"))


def finest_frequency(history: History) -> Frequency:
    """Months, unless the history is snapshots further apart: a move between them cannot be placed in a month."""
    gap = snapshot_gap(history)
    return "month" if gap is None or gap < 45 else "quarter" if gap < 135 else "year"


def _month_range(counts: Counts) -> tuple[int, int]:
    """The window's first and last month, as ordinals."""
    months, periods = MONTHS[counts.frequency], ordinals(counts.periods)
    first, last = (pd.Period(to_date(day), "M").ordinal for day in (counts.edges[0] + 1, counts.edges[-1]))
    return (
        int(periods[0] * months) if counts.whole[0] else max(first, int(periods[0] * months)),
        int((periods[-1] + 1) * months - 1) if counts.whole[-1] else min(last, int((periods[-1] + 1) * months - 1)),
    )


def _window_months(counts: Counts) -> int:
    first, last = _month_range(counts)
    return last - first + 1


def _by_month(phases: pd.Series, counts: Counts) -> tuple[Ints, Ints]:
    """The phase of every month up to the window's end, and of the months in the window."""
    months = MONTHS[frequency_of(phases.index)]
    codes, begins = np.repeat(phases.cat.codes.to_numpy(), months), ordinals(phases.index)[0] * months
    first, last = _month_range(counts)
    position = np.arange(min(first, begins), last + 1) - begins
    record = np.where((position >= 0) & (position < len(codes)), codes[position.clip(0, len(codes) - 1)], -1)
    inside = record[first - last - 1 :]
    if (inside < 0).all():
        raise EstimationError(
            f"The phases cover {spans(phases.index, phases.notna().to_numpy()) or 'nothing'} and the ratings "
            f"{spans(counts.periods)}, so they share no period. Give phases for the ratings' years, or move the window."
        )
    return record, inside


def _by_period(inside: Ints, counts: Counts, phases: int) -> tuple[Ints, Flags]:
    """Each period's phase is that of most of its months, the worse one in a tie; and which periods had several."""
    period = (_month_range(counts)[0] + np.arange(len(inside))) // MONTHS[counts.frequency]
    votes = np.zeros((len(counts.periods), phases))
    np.add.at(votes, (period[inside >= 0] - period[0], inside[inside >= 0]), 1.0)
    timeline = np.where(votes.any(axis=1), phases - 1 - votes[:, ::-1].argmax(axis=1), -1)
    return timeline, (votes > 0).sum(axis=1) > 1


def _require_evidence(counts: Counts, timeline: Ints, names: tuple[str, ...]) -> None:
    remedy = "Widen the window, or take the phases from a threshold on a macro series that splits these years."
    for phase, name in enumerate(names):
        own = timeline == phase
        if counts.moves[own].any():
            continue
        cause = f"The phase {name!r} never occurs in {spans(counts.periods, timeline >= 0)}"
        if own.any():
            years = f"{counts.years_at_risk[own].sum():,.0f} obligor-years"
            cause = f"The ratings record no move in the phase {name!r} ({spans(counts.periods, own)}, {years})"
        raise EmptyPhaseError(f"{cause}, so it has no matrix. {remedy}", name)


def _only(counts: Counts, periods: Flags) -> Counts:
    """The same counts with nobody at risk outside these periods."""
    return replace(
        counts,
        moves=counts.moves * periods[:, None, None, None],
        years_at_risk=counts.years_at_risk * periods[:, None, None],
        cohorts=counts.cohorts * periods[:, None, None, None],
        withdrawn=counts.withdrawn * periods[:, None, None],
    )


def _log_likelihoods(counts: Counts, generators: Floats, estimator: Estimator) -> Floats:
    """By period, under (period, state, state) generators or one for all: Poisson moves, or multinomial cohorts."""
    if estimator == "panel":
        matrices = exponential(generators * np.diff(counts.edges)[:, None, None] / DAYS_PER_YEAR)
        return np.asarray(xlogy(counts.cohorts[:, 0], matrices).sum(axis=(1, 2)))
    moves, expected = counts.moves[:, 0], counts.years_at_risk[:, 0, :, None] * generators.clip(0)
    return np.asarray((xlogy(moves, expected) - expected - gammaln(moves + 1)).sum(axis=(1, 2)))


def _scores(counts: Counts, periods: Flags, generator: Floats, directions: Floats, estimator: Estimator) -> Floats:
    """(period, direction): the slope of these periods' log-likelihoods along (direction, state, state)."""
    if estimator == "duration":
        surprise = ratio(counts.moves[periods, 0], generator) - counts.years_at_risk[periods, 0, :, None]
        return np.asarray(np.einsum("pij,dij->pd", surprise * (generator > 0), directions))
    fitted = exponential(generator * counts.period_years)
    slopes = (exponential((generator + 1e-4 * directions) * counts.period_years) - fitted) / 1e-4
    return np.asarray(np.einsum("pij,dij->pd", ratio(counts.cohorts[periods, 0], fitted), slopes))


def _estimates(
    counts: Counts, timeline: Ints, names: tuple[str, ...], fits: list[Estimate], estimator: Estimator, step: Frequency
) -> tuple[Ints, Estimates]:
    """The intensities that are not zero. A cluster is one step, or one period of the counts if that is longer."""
    months = ordinals(counts.periods) * MONTHS[counts.frequency]
    clusters = np.unique((months // MONTHS[step])[timeline >= 0])
    in_cluster = clusters[:, None] == months // MONTHS[step]
    cells, blocks, influences = [], [], []
    for phase, fit in enumerate(fits):
        directions = fit.error_directions()
        origin, destination = np.nonzero(directions.any(axis=0) & (fit.parameters > 0))
        roots = directions[:, origin, destination]
        scores = _scores(counts, timeline == phase, fit.parameters, directions, estimator)
        cells.append(np.column_stack([np.full(len(origin), phase), origin, destination]))
        blocks.append(roots.T @ roots)
        influences.append(in_cluster[:, timeline == phase] @ scores @ roots)
    every, states = np.concatenate(cells), counts.scale.names
    labels = tuple((states[origin], states[destination], names[phase]) for phase, origin, destination in every)
    values = np.array([fit.parameters for fit in fits])[*every.T]
    return every, Estimates(labels, values, block_diag(*blocks), np.hstack(influences))


def _notes(fit: RegimeFit, mixed: Flags) -> tuple[str, ...]:
    counts, notes = fit.counts, list[str]()
    for position, (name, moves) in enumerate(zip(fit.phases, fit.phase_moves, strict=True)):
        if moves < fit.minimum_moves:
            thin = f"{name} is too thin to rely on: it holds {moves:,.0f} moves, and the minimum is"
            notes.append(Caution(f"{thin} {fit.minimum_moves:,}. Widen the window, or use fewer phases.", serious=True))
        if (lacking := fit.observed & (fit.years_at_risk[position] == 0)).any():
            states = listing(np.array(fit.scale.names)[lacking].tolist())
            notes.append(f"{name} has no data for {states}. Forecasts take those rows from all phases together.")
        if (endings := int(fit.chain.switches[position].sum())) == 0:
            notes.append(Caution(f"{name} is never seen to end, so forecasts stay in it. Set how long it lasts.", True))
        elif endings < _FEW_ENDINGS:
            notes.append(f"{name} is seen to end only {'once' if endings == 1 else 'twice'}, so its length is a guess.")
    if (unknown := fit.timeline < 0).any():
        notes.append(
            f"No phase is known for {spans(counts.periods, unknown)}, so {counts.moves[unknown].sum():,.0f} of "
            f"{counts.moves.sum():,.0f} moves are left out."
        )
    if mixed.any():
        notes.append(f"A {counts.frequency} with several phases counts in its longest: {spans(counts.periods, mixed)}.")
    return tuple(notes)
