"""Fit the combined model: the economy, a hidden cycle and momentum, with priors and an optional reference record."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import expit, logsumexp, xlogy

from ratemig_core.arrays import Flags, Floats, Ints, ratio
from ratemig_core.cautions import Caution, gathered
from ratemig_core.checks import require_between
from ratemig_core.data.clock import ELAPSED_ORIGIN, period_edges
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.economy.periods import checked_table, ordinals, periods_from, spans
from ratemig_core.errors import EstimationError, InputError, listing
from ratemig_core.models.combined.calibration import MAX_TARGET, calibrated_baseline
from ratemig_core.models.combined.drivers import Driver, DriverLaw, DriverTransform, fit_drivers
from ratemig_core.models.combined.fit import CombinedFit
from ratemig_core.models.combined.momentum import MomentumSearch
from ratemig_core.models.combined.moves import UNSEEN_STEP_MOVES, MoveCounts
from ratemig_core.models.combined.posterior import CycleDraws, NormalModel, Readings, balanced_normals
from ratemig_core.models.combined.priors import MAX_PRIOR_WEIGHT, MIN_PRIOR_WEIGHT, REFERENCE, Priors, move_kinds
from ratemig_core.models.combined.process import Baseline, ParameterDraws, quarter_time
from ratemig_core.models.combined.record import ReferenceRecord
from ratemig_core.models.markov.chains import Chain, MatrixChain
from ratemig_core.models.markov.given import from_matrix
from ratemig_core.models.measures import default_probabilities
from ratemig_core.models.momentum.runs import checked_first_grade

DRAWS = 1000
_MAX_ROUNDS, _TOLERANCE = 200, 2e-3
_MAX_MOMENTUM_GAP_YEARS = 0.1
_LONG_YEARS = 15


def fit_combined(
    data: History | Counts | Chain | pd.DataFrame | None,
    macro: pd.DataFrame | None = None,
    reference: pd.DataFrame | pd.Series | None = None,
    momentum: bool = True,
    *,
    drivers: Sequence[str | Driver] | None = None,
    prior_weight: float = 1.0,
    by_segment: bool = True,
    free_loading: bool = False,
    first_grade: str | None = None,
) -> CombinedFit:
    """Fit the model of docs/combined.md. Macro data and the reference after the window's end have no effect.

    data: a history, counts, or one long-run matrix over a year or from `from_matrix`. With None, the reference is
        forecast as one grade, "Reference". With no ratings the fit ends with the reference, or else with `macro`.
    macro: series by month, quarter or year. With None the whole cycle is hidden.
    reference: a long record of rates for a like population, from `read_reference`. It lends its cycle, not its level.
    momentum: let a downgrade from `first_grade` or worse make the next one likelier. It needs a history.
    drivers: names of macro series, or "Credit spread". None takes the usual ones that `macro` has.
    prior_weight: from 0.1 to 100. Four halves the standard deviation of every prior.
    by_segment: give each segment its own rates, shrunk towards those of all. They share the cycle.
    free_loading: estimate how strongly the reference follows the cycle, for a smoother series such as delinquencies.

    >>> history = rm.read_history("sample_data/corporate_ratings.csv.gz")
    >>> fit = rm.fit_combined(history, rm.us_economy(), rm.sp_default_rates(), by_segment=False)
    >>> print(f"{fit.matrix(1).loc['B', 'D']:.0%}")
    3%
    """
    require_between("The weight of the priors", prior_weight, MIN_PRIOR_WEIGHT, MAX_PRIOR_WEIGHT)
    data = from_matrix(data) if isinstance(data, pd.DataFrame) else data
    if not isinstance(data, History | Counts | Chain) and (data is not None or reference is None):
        raise InputError("Give a History, Counts or a migration matrix, or else None together with a reference.")
    counts = MoveCounts.of(data, by_segment) if isinstance(data, History | Counts) else None
    record = ReferenceRecord.of(reference)
    edges = counts.edges if counts else np.array([_last_day(record, macro)])
    last = int(np.ceil(quarter_time(edges[-1]))) - 1
    window = np.arange(counts.first[0], counts.first[-1] + counts.length) if counts else np.array([last])
    wanted = macro is not None and (drivers is None or isinstance(drivers, Driver) or len(drivers) > 0)
    transform = fit_drivers(macro, edges[-1], drivers) if macro is not None and wanted else None
    law = DriverLaw.of(transform, window[-1])
    record, record_notes = record.usable(edges[-1], transform)
    if data is None and not len(record):
        raise EstimationError(" ".join(record_notes))

    scale = Scale.of(["Reference"], withdrawal=None) if data is None else data.scale
    kinds = () if data is None else move_kinds(scale)[0]
    has_momentum = bool(momentum) and isinstance(data, History) and len(scale.grades) > 1
    has_momentum = has_momentum and counts is not None and counts.gap < _MAX_MOMENTUM_GAP_YEARS
    signs = dict(zip(transform.names, [driver.sign for driver in transform.drivers], strict=True)) if transform else {}
    priors = Priors.of(signs, (*kinds, *[REFERENCE] * bool(len(record))), free_loading, has_momentum, prior_weight)
    search = None
    if has_momentum and isinstance(data, History) and counts:
        search = MomentumSearch.of(data, counts, checked_first_grade(scale, first_grade), priors.momentum)

    grid = np.arange(min([window[0], *record.first[:1]]), window[-1] + 1)
    peak = _Peak.of(counts, search, record, priors, grid, law)
    random = np.random.default_rng(0)
    cycle = peak.model.draws(peak.settings, peak.root, DRAWS, random)
    values = np.column_stack([cycle.slopes, cycle.settings])
    if peak.search:
        values = np.column_stack([values, peak.search.values + balanced_normals(random, DRAWS, 2) @ peak.search.root])
    values = np.column_stack([prior.link(column) for prior, column in zip(priors.every, values.T, strict=True)])
    draws = _parameter_draws(peak, cycle, values, len(kinds) or 1, len(window))

    notes, likelihood, count = [*record_notes, *_macro_cautions(transform, window, counts)], np.nan, np.nan
    if counts:
        baseline, observed = peak.baseline(counts, len(scale.grades), notes), counts.years.sum(axis=(0, 1)) > 0
        likelihood, count = peak.quality(counts, cycle)
    elif isinstance(data, Chain):
        generator = (data.repaired() if isinstance(data, MatrixChain) else data).parameters
        baseline, observed = Baseline.given(generator.clip(0), move_kinds(scale)[1]), data.observed
        draws = replace(draws, levels=draws.long_run_levels(law))
    else:
        rates = np.array([[0.0, 4.0 / record.length], [0.0, 0.0]])
        baseline, observed = Baseline.given(rates, move_kinds(scale)[1]), np.array([True, False])
        # The record's noise is drawn once a period, and a forecast's once a quarter.
        noises = np.sqrt(record.length * (draws.noises**2 + np.median(record.variances[-3:])))
        draws = replace(draws, noises=noises, levels=cycle.levels - noises**2 * (1 - 1 / record.length) / 2)
    notes += _evidence_cautions(data, counts, record, bool(momentum) and not has_momentum)

    explained = cycle.slopes @ law.at(grid).T
    total, periods = explained + cycle.hidden, periods_from(grid[0], len(grid), "quarter").rename("period")
    parts = {"explained": explained, "unexplained": cycle.hidden, "total": total}
    covered = peak.model.readings.averaging.sum(axis=0) > 0
    fit = CombinedFit(
        scale=scale,
        observed=observed,
        segments=data.segments if isinstance(data, History | Counts) and len(baseline.multiples) > 1 else (),
        transform=transform,
        law=law,
        edges=edges,
        window=window,
        baseline=baseline,
        draws=draws,
        priors=priors,
        values=values,
        cycle=pd.DataFrame({name: part.mean(axis=0) for name, part in parts.items()} | {"sd": total.std(0)}, periods),
        factors=pd.DataFrame(law.at(grid), periods, list(signs))[covered | (not covered.any())],
        reference=record.fitted(cycle, peak.model.readings, len(priors.loadings), random),
        log_likelihood=likelihood,
        parameter_count=count,
        notes=gathered(notes),
        targets=np.full(len(scale.grades), np.nan),
    )
    if isinstance(data, Chain) and scale.mask(Kind.DEFAULT).any():
        # A cycle makes two steps down in one year likelier, so the matrix's own rates would overshoot its PDs.
        pds = default_probabilities(data.forecast_array(np.ones(1))[0], scale).clip(0, MAX_TARGET)
        fit = replace(fit, baseline=calibrated_baseline(fit, pds, 0.0)[0])
    return fit


@dataclass(frozen=True, eq=False)
class _Peak:
    """The most likely settings and momentum, and the normal model that matches the Poisson likelihood there.

    By (period, kind): which are `read`, the `logs` of the multipliers, and the `expected` moves.
    """

    model: NormalModel
    settings: Floats
    root: Floats
    search: MomentumSearch | None
    read: Flags
    logs: Floats
    expected: Floats

    @classmethod
    def of(
        cls,
        counts: MoveCounts | None,
        search: MomentumSearch | None,
        record: ReferenceRecord,
        priors: Priors,
        grid: Ints,
        law: DriverLaw,
    ) -> "_Peak":
        """Take turns at a Newton step for the settings, for the cycle, and for momentum."""
        seen = counts.by_kind if counts else np.zeros((0, 0))
        logs = np.zeros(seen.shape)
        expected = counts.rates(logs, np.zeros(1))[2] if counts else logs
        read, length = expected > 0, counts.length if counts else 1
        period, kind = np.nonzero(read)
        sizes = [len(kind), len(record)]
        readings = Readings(
            group=np.append(kind, np.full(len(record), len(priors.loadings) - 1)),
            first=np.append(counts.first[period] if counts else period, record.first) - grid[0],
            length=np.repeat([length, record.length], sizes),
            noise_draws=np.repeat([length, 1], sizes),
            drivers=law.at(grid),
        )
        values, variances = np.log((seen[read] + 0.5) / expected[read]), 1 / (seen[read] + 0.5)
        settings = np.zeros(2 * len(priors.loadings) + 2)
        for _ in range(_MAX_ROUNDS):
            before = np.concatenate([settings, logs[read], search.values if search else []])
            model = NormalModel(
                readings, priors, np.append(values, record.logs), np.append(variances, record.variances)
            )
            settings, root = model.climbed(settings)
            logs[read] = model.mode(settings)[: len(kind)]
            if counts:
                # The rates hold the level, so only the shape is kept.
                logs -= read * (logs * seen).sum(axis=0) / np.maximum(seen.sum(axis=0), 1e-9)
                search = search and search.climbed(logs)
                expected = counts.rates(logs, search.added_years() if search else np.zeros(1))[2]
                values, variances = logs[read] + seen[read] / expected[read] - 1, 1 / expected[read]
            if (
                np.abs(np.concatenate([settings, logs[read], search.values if search else []]) - before).max()
                < _TOLERANCE
            ):
                return cls(model, settings, root, search, read, logs, expected)
        raise EstimationError("The combined model did not converge. Give the priors more weight, or widen the window.")

    def baseline(self, counts: MoveCounts, grades: int, notes: list[Caution]) -> Baseline:
        search = self.search
        rates, multiples, _ = counts.rates(self.logs, search.added_years() if search else np.zeros(1))
        try:
            rates = rates * counts.snapshot_correction()
        except EstimationError:
            advice = (
                "Nearly everyone leaves some state between two snapshots, so the moves in between cannot be inferred"
            )
            notes.append(Caution(f"{advice} and the rates are too low. Use closer snapshots, or group states.", True))
        baseline = replace(
            Baseline.given(rates + counts.unseen_steps(rates, grades), counts.kinds),
            precision=np.maximum(counts.totals.sum(axis=0), UNSEEN_STEP_MOVES),
            multiples=multiples,
            multiple_precision=counts.segment_precision(),
        )
        if search is None:
            return baseline
        (alpha, tau), (share, change) = np.exp(search.values), search.terms.excess[:2]
        excess, states = np.array([alpha * share, ratio(change, share)]), search.states()
        return replace(
            baseline, excess=excess, momentum=(alpha, tau), states=states, mean_excitation=search.mean_excitation()
        )

    def quality(self, counts: MoveCounts, cycle: CycleDraws) -> tuple[float, float]:
        """The log-likelihood of the moves and their times, and the effective number of parameters."""
        search, cells = self.search, counts.totals.sum(axis=0)
        rates, multiples, _ = counts.rates(self.logs, search.added_years() if search else np.zeros(1))
        likelihood = xlogy(counts.totals, rates * multiples).sum() + (counts.by_kind * self.logs).sum() - cells.sum()
        if search:
            hits = search.terms.table[search.terms.table[:, 0] > 0, 1]
            likelihood += np.log1p(np.exp(search.values[0]) * hits).sum()
        followed = cycle.logs[:, : self.read.sum()].var(axis=0) @ self.expected[self.read] - self.read.any(axis=0).sum()
        own = (counts.totals / counts.segment_precision()).sum()
        return float(likelihood), float(followed + np.count_nonzero(cells) + own + 2 * bool(search))


def _parameter_draws(peak: _Peak, cycle: CycleDraws, values: Floats, kinds: int, quarters: int) -> ParameterDraws:
    """Each draw's level is the one at which its own cycle expects the moves that were seen."""
    groups, (periods, _) = cycle.levels.shape[1], peak.read.shape
    loadings, noises = cycle.settings[:, :kinds], np.exp(cycle.settings[:, groups : groups + kinds])
    levels, shocks = np.zeros((DRAWS, kinds)), np.zeros((DRAWS, max(periods, 1), kinds))
    period, kind = np.nonzero(peak.read)
    shocks[:, period, kind] = cycle.noise[:, : len(kind)]
    for group in np.unique(kind):
        own = np.flatnonzero(kind == group)
        weights = peak.expected[period[own], group] / peak.expected[:, group].sum()
        moved = cycle.logs[:, own] - cycle.levels[:, [group]] - peak.logs[period[own], group]
        levels[:, group] = -logsumexp(moved, axis=1, b=weights)
    alpha, tau = values[:, -2:].T if peak.search else np.ones((2, DRAWS))
    persistence, size = expit(cycle.settings[:, -2]) ** 0.25, np.exp(cycle.settings[:, -1])
    hidden, shocks = cycle.hidden[:, -quarters:].copy(), np.repeat(shocks, quarters // max(periods, 1), axis=1)
    return ParameterDraws(cycle.slopes, loadings, noises, levels, persistence, size, alpha, tau, hidden, shocks)


def _last_day(record: ReferenceRecord, macro: pd.DataFrame | None) -> float:
    """Where a fit with no ratings ends. With no date at all, any day serves."""
    if len(record):
        return float(period_edges(record.periods[-1:])[-1])
    if macro is None:
        return ELAPSED_ORIGIN
    return float(period_edges(pd.PeriodIndex(checked_table(macro, "The macro series").index))[-1])


def _macro_cautions(transform: DriverTransform | None, window: Ints, counts: MoveCounts | None) -> list[Caution]:
    if transform is None:
        return []
    cautions, periods, known = [], periods_from(window[0], len(window), "quarter"), transform.fitted_on
    blind = ~np.isin(window, ordinals(known))
    if counts and blind.all():
        raise EstimationError(
            f"The ratings cover {spans(periods)} and the drivers end in {known[-1]}, so they share no quarter. Bring "
            "macro series for the years of the ratings, or fit without them."
        )
    if counts and blind[:-1].any():
        text = f"No driver is known in {spans(periods, blind)}, so the cycle there counts as unexplained."
        # A history may begin with decades of a few obligors, which weigh little in the fit.
        share = counts.years[np.isin(counts.first, window[blind])].sum() / counts.years.sum()
        serious = bool(blind.sum() > len(blind) / 4 + 3 and share > 1 / 4)
        cautions.append(Caution(f"{text} Bring macro series for those years.", serious))
    years = transform.factors().loc[: known[-1]].count() / 4
    if (short := years < _LONG_YEARS).any():
        text = f"{listing(years.index[short])}: scaled on only {years.min():.0f} years, which may hold no recession"
        cautions.append(Caution(f"{text}, so a stress can look more extreme than it is. Bring a longer history.", True))
    if unknown := [name for name, driver in zip(transform.names, transform.drivers, strict=True) if not driver.sign]:
        text = f"It is not known whether a high {listing(unknown)} is good or bad, so its prior is centred on zero"
        cautions.append(Caution(f"{text} and the data alone give it an effect.", len(unknown) == len(transform.names)))
    return cautions


def _evidence_cautions(
    data: object, counts: MoveCounts | None, record: ReferenceRecord, momentum_dropped: bool
) -> list[Caution]:
    cautions, years = [], len(counts.first) * counts.length / 4 if counts else 0.0
    if momentum_dropped and counts:
        cautions.append(Caution("Momentum is left out: it needs each obligor's ratings, dated to the month or better."))
    if data is not None and not counts:
        cautions.append(Caution("One matrix shows no cycle, so the priors alone say how its moves follow one."))
    if counts and not len(record) and years < _LONG_YEARS:
        text = (
            f"{years:.0f} years of ratings hold little of a cycle, so the size of a stress rests largely on the priors"
        )
        cautions.append(Caution(f"{text}, and it may be too mild. Add a reference record.", True))
    return cautions
