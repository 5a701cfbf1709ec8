"""From draws of the parameters to paths of the cycle, of the rates and of the matrices.

Time is counted in quarters since 1970, so that a whole number is the start of the quarter with that ordinal.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from ratemig_core.arrays import Floats, Ints, freeze
from ratemig_core.data.clock import DAYS_PER_YEAR
from ratemig_core.models.combined.drivers import DriverLaw
from ratemig_core.models.momentum.levels import ExcitedStates

# No rate passes this multiple of its usual level, whatever a user's path or a weak prior gives.
_MAX_LOG_MULTIPLIER = 12.0


@dataclass(frozen=True, eq=False)
class ParameterDraws:
    """Every array opens with the axis of draws. `loadings`, `noises` and `levels` are by kind of move.

    persistence, size: the hidden cycle's autocorrelation after a quarter, and its standard deviation.
    hidden, shocks: by quarter of the window, the hidden cycle and each kind's noise.
    """

    slopes: Floats
    loadings: Floats
    noises: Floats
    levels: Floats
    persistence: Floats
    size: Floats
    alpha: Floats
    tau: Floats
    hidden: Floats
    shocks: Floats

    def __post_init__(self) -> None:
        freeze(self)

    def __len__(self) -> int:
        return len(self.size)

    def taken(self, chosen: Ints | slice) -> "ParameterDraws":
        return ParameterDraws(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @cached_property
    def at_estimates(self) -> "ParameterDraws":
        """Each parameter at its mean. The hidden cycle keeps the doubt that is left once they are known."""
        names = ("slopes", "loadings", "noises", "levels", "persistence", "size", "alpha", "tau")
        means = {name: getattr(self, name) * 0 + getattr(self, name).mean(axis=0) for name in names}
        errors = np.column_stack([getattr(self, name) - mean for name, mean in means.items()])
        explained = errors @ np.linalg.lstsq(errors, self.hidden, rcond=1e-8)[0]
        return replace(self, **means, hidden=self.hidden - explained)

    def long_run_levels(self, law: DriverLaw) -> Floats:
        """(draw, kind): the levels at which each multiplier has the mean one over the cycle."""
        variance = ((self.slopes @ law.covariance) * self.slopes).sum(axis=1) + self.size**2
        spread = self.loadings**2 * variance[:, None] + self.noises**2
        return np.asarray(-self.loadings * (self.slopes @ law.mean)[:, None] - spread / 2)

    def hidden_paths(self, quarters: Ints, first: int, known: Ints, normals: Floats) -> Floats:
        """(draw, quarter): the hidden cycle, as drawn in the `known` quarters and autoregressive away from them.

        `first` is the ordinal of the window's first quarter. With nothing known it follows its long-run law.
        `normals` is (draw, quarter + 1); its first column serves a known quarter that comes before them all.
        """
        times = np.append(min([quarters[0], *known[:1]]), quarters)
        carried = self.persistence[:, None] ** np.diff(times)
        free = normals * self.size[:, None]
        for step in range(1, len(times)):
            free[:, step] = (
                carried[:, step - 1] * free[:, step - 1] + np.sqrt(1 - carried[:, step - 1] ** 2) * free[:, step]
            )
        if len(known):
            nearest = times.clip(known[0], known[-1])
            error = self.hidden[:, nearest - first] - free[:, np.searchsorted(times, nearest)]
            free += self.persistence[:, None] ** np.abs(times - nearest) * error
        return free[:, 1:]


@dataclass(frozen=True, eq=False)
class Steps:
    """Consecutive periods, cut at the ends of quarters. By step: its `years`, its `period`, and its `quarter` as a
    place in `quarters`, which are ordinals."""

    years: Floats
    period: Ints
    quarter: Ints
    quarters: Ints

    @classmethod
    def of(cls, start: float, years: Floats) -> "Steps":
        """From the day `start`. Calendar months differ in length, so times within three days of one count as it."""
        opening = quarter_time(start)
        months = 12 * np.cumsum(years)
        ends = np.round(opening + np.where(np.abs(months - months.round()) < 0.1, months.round(), months) / 3, 9)
        ends = np.where(months < 0.5, np.round(opening + months / 3, 9), ends)
        first = int(np.floor(opening))
        cuts = np.concatenate([ends, np.arange(first + 1, np.ceil(ends[-1]))])
        order = np.argsort(cuts, kind="stable")
        quarter = np.maximum(np.ceil(cuts[order]).astype(int) - 1 - first, 0)
        period: Ints = np.cumsum(order < len(ends)) - (order < len(ends))
        lengths = np.diff(cuts[order], prepend=round(opening, 9)).clip(0) / 4
        return cls(lengths, period, quarter, first + np.arange(quarter[-1] + 1))


def quarter_time(day: float) -> float:
    """The close of a day, in quarters since 1970, to the month."""
    return round((day + 1) * 12 / DAYS_PER_YEAR) / 3


@dataclass(frozen=True, eq=False)
class Baseline:
    """The yearly rates with no cycle and no momentum, and the doubt about them. Arrays are (origin, destination).

    kinds: each move's column among the multipliers. precision: one over a rate's relative variance, its moves.
    multiples, multiple_precision: the same by segment, for its multiple of the rates.
    excess: (2, ...), the share that momentum adds to the time at risk, and its elasticity in tau, at `momentum`,
        which is alpha and tau. More momentum leaves a lower rate.
    states: with the obligors as they stand at the window's end.
    mean_excitation: (period + 1, state), in each period of the window and then over all of it.
    """

    rates: Floats
    kinds: Ints
    precision: Floats
    multiples: Floats
    multiple_precision: Floats
    excess: Floats
    momentum: tuple[float, float]
    states: ExcitedStates
    mean_excitation: Floats

    def __post_init__(self) -> None:
        freeze(self)

    @classmethod
    def given(cls, rates: Floats, kinds: Ints) -> "Baseline":
        """Rates that are taken as known, with no segments and no momentum."""
        sure, none = np.full(rates.shape, np.inf), np.empty((0, *rates.shape))
        states = ExcitedStates.of(kinds < -1, 0, (np.zeros(0, dtype=int), np.zeros(0), np.zeros(0, dtype=int)))
        return cls(rates, kinds, sure, none, none, np.zeros((2, *rates.shape)), (1.0, 1.0), states, rates[:1] * 0)

    def states_in(self, period: int | None) -> ExcitedStates:
        """With the mean excitation of a period of the window, or with -1 of all of it. None is the window's end."""
        if period is None:
            return self.states
        every, excitation = np.arange(len(self.rates)), self.mean_excitation[min(period, len(self.mean_excitation) - 1)]
        grades = self.states.origin[len(every) :].max(initial=-1) + 1
        return ExcitedStates.of(self.states.exciting, grades, (every, excitation, np.ones_like(every)))

    def drawn(self, draws: ParameterDraws, random: np.random.Generator | None) -> Floats:
        """(draw, origin, destination). With no `random`, each rate is its mean given that draw's momentum."""
        (added, elasticity), (alpha, tau) = self.excess, self.momentum
        more = draws.alpha[:, None, None] / alpha * np.exp(np.log(draws.tau / tau)[:, None, None] * elasticity)
        return self._scattered(self.rates * (1 + added) / (1 + added * more), self.precision, random)

    def of_segment(self, rates: Floats, segment: int | None, random: np.random.Generator | None) -> Floats:
        if segment is None:
            return rates
        return self._scattered(rates * self.multiples[segment], self.multiple_precision[segment], random)

    def matrices(self, rates: Floats, draws: ParameterDraws, logs: Floats, steps: Steps) -> Iterator[Floats]:
        """For each period, (path, path state, path state). `logs` are the log multipliers by (path, step, column)."""
        alpha, tau, running = draws.alpha[:, None], draws.tau[:, None], None
        for step, closing in enumerate(np.diff(steps.period, append=-1) != 0):
            # The added column serves the moves of kind -1.
            multipliers = np.exp(np.column_stack([logs[:, step].clip(max=_MAX_LOG_MULTIPLIER), np.zeros(len(logs))]))
            matrices = self.states.excited(rates * multipliers[:, self.kinds], alpha, tau, steps.years[step])
            running = matrices if running is None else running @ matrices
            if closing:
                yield running
                running = None

    def _scattered(self, rates: Floats, precision: Floats, random: np.random.Generator | None) -> Floats:
        if random is not None:
            unsure = np.isfinite(precision) & (self.rates > 0)
            rates[:, unsure] *= random.standard_gamma(precision[unsure], (len(rates), unsure.sum())) / precision[unsure]
        return rates
