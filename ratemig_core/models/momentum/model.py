"""The momentum model at given parameters: its matrices, and what it says of single obligors."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats, Ints, ratio
from ratemig_core.checks import require_seed
from ratemig_core.data.clock import DAYS_PER_YEAR, to_dates
from ratemig_core.data.history import History
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.data.spells import STILL_OPEN
from ratemig_core.errors import InputError
from ratemig_core.models.markov.chains import GeneratorChain
from ratemig_core.models.markov.exponential import generator_of
from ratemig_core.models.matrix_paths import PathRequest
from ratemig_core.models.model import MigrationModel, checked_horizons
from ratemig_core.models.momentum.levels import ExcitedStates
from ratemig_core.models.momentum.likelihood import Point, Terms
from ratemig_core.models.momentum.projection import ExcitedChain, probabilities
from ratemig_core.models.momentum.runs import NO_RUN
from ratemig_core.models.momentum.sample import MomentumSample
from ratemig_core.models.momentum.simulation import ObservationWindows, Simulator

_PATH_POINTS = 400


@dataclass(frozen=True)
class Downgraded:
    """A forecast's condition: the obligor was downgraded once, `months` ago, and has not moved since.

    >>> fit = rm.fit_momentum(rm.read_history("sample_data/corporate_ratings.csv.gz"))
    >>> pds = [rm.pd_term_structure(fit, [1], conditions=rm.Downgraded(months)) for months in (0, 24)]
    >>> print(*(f"{table.loc[1, 'B']:.0%}" for table in pds))
    10% 4%
    """

    months: float = 0.0

    def __post_init__(self) -> None:
        if not (isinstance(self.months, Real) and float(self.months) >= 0):
            raise InputError(f"The months since a downgrade are {self.months!r}; give a number of zero or more.")


@dataclass(frozen=True, eq=False, repr=False)
class MomentumModel(MigrationModel):
    """A downgrade out of `first_grade` or worse has the intensity q × (1 + alpha × Σ exp(−age / tau)).

    The sum runs over the obligor's current unbroken run of such downgrades. `forecast` takes as its condition
    None or "current" (the obligors as they stand at the window's end), "stable" (no run), or `Downgraded(months)`.
    """

    scale: Scale
    observed: Flags
    sample: MomentumSample
    point: Point

    def __repr__(self) -> str:
        return f"{type(self).__name__}(alpha={self.alpha:.4g}, tau={self.tau:.4g}, first_grade={self.first_grade!r})"

    @property
    def alpha(self) -> float:
        """A fresh downgrade multiplies the intensity of the next by 1 + alpha."""
        return self.point.alpha

    @property
    def tau(self) -> float:
        """The years in which excitation falls by the factor e. NaN if alpha is zero."""
        return self.point.tau

    @property
    def half_life(self) -> float:
        """The years in which excitation halves."""
        return self.tau * math.log(2)

    @property
    def first_grade(self) -> str:
        return self.sample.first_grade

    @property
    def log_likelihood(self) -> float:
        """Of the moves and their times, in years (equation 3.6)."""
        return self.sample.markov_log_likelihood + self.point.gain

    @property
    def likelihood_ratio(self) -> float:
        """Twice the log-likelihood's excess over the Markov model's. It does not follow a chi-squared law."""
        return 2 * self.point.gain

    @property
    def baseline(self) -> Floats:
        """(origin, destination): q, per year, with a zero diagonal."""
        return self.sample.likelihood.baseline(self.point)

    @property
    def generator(self) -> pd.DataFrame:
        """The intensities per year of an obligor that is not excited."""
        return self.scale.frame(self.masked(generator_of(self.baseline)))

    @cached_property
    def markov(self) -> GeneratorChain:
        """The Markov model of the same data, which is the duration estimator."""
        return GeneratorChain(self.scale, self.observed, generator_of(self.sample.markov_intensities))

    @property
    def excitable_grades(self) -> tuple[str, ...]:
        """The grades in which an obligor can be excited: those below the first, if they have data."""
        first = self.scale.index(self.first_grade)
        return tuple(grade for place, grade in enumerate(self.scale.grades) if place > first and self.observed[place])

    def forecast_array(self, horizons: Floats, conditions: Any = None) -> Floats:
        return probabilities(self.book(self._projection, conditions) @ self._projection.outcomes(horizons))

    @cached_property
    def path_states(self) -> ExcitedStates:
        exciting = self.sample.likelihood.exciting & (self.alpha > 0)
        return ExcitedStates.of(exciting, len(self.scale.grades), self._rated_on(self.sample.history.end_day))

    def matrix_paths(self, request: PathRequest, random: np.random.Generator | None) -> list[Floats]:
        """A later start opens with the same mix of excitation as the window's end."""
        baseline, shape = self.baseline[None], np.array([[self.alpha, math.exp(self.point.log_tau)]])
        if random and request.draw_parameters:
            baseline, shape = self._drawn(random, baseline.repeat(request.paths, 0), shape.repeat(request.paths, 0))
        paths = request.alike(partial(self.path_states.excited, baseline, shape[:, :1], shape[:, 1:]))
        return [paths] * len(request.segments)

    def _drawn(self, random: np.random.Generator, baseline: Floats, shape: Floats) -> tuple[Floats, Floats]:
        """Draws about each (path, state, state) baseline and each (path, 2) alpha and tau. Those are given here."""
        moves = np.broadcast_to(self.sample.likelihood.moves, baseline.shape)
        return baseline * ratio(random.gamma(moves), moves), shape

    def between_days(self, start: float, end: float) -> Floats:
        """For the obligors as they stood on day `start`, and through the cycle as it ran if there is one."""
        history, likelihood = self.sample.history, self.sample.likelihood
        weights = self._projection.book(*self._rated_on(min(max(start, history.start_day), history.end_day)))
        inner = likelihood.edges[(likelihood.edges > start) & (likelihood.edges < end) & self.sample.has_cycle]
        days = np.concatenate([[start], inner, [end]])
        steps = np.searchsorted(likelihood.edges, days[1:]) - 1
        steps[(steps >= len(likelihood.multipliers)) | (not self.sample.has_cycle)] = -1
        years = np.diff(days) / DAYS_PER_YEAR
        return probabilities(weights @ self._projection.outcomes_through(steps, years, likelihood.multipliers))

    def book(self, projection: ExcitedChain, conditions: Any, tau: float | None = None) -> Floats:
        """The weights on `projection` of obligors in that condition. `tau`, in years, replaces the model's."""
        if isinstance(conditions, Downgraded):
            excitation = math.exp(-conditions.months / 12 / (tau or math.exp(self.point.log_tau)))
        elif conditions is None or (isinstance(conditions, str) and conditions == "current"):
            return projection.book(*self._rated_on(self.sample.history.end_day, tau))
        elif isinstance(conditions, str) and conditions == "stable":
            excitation = 0.0
        else:
            raise InputError(
                f'The momentum model\'s condition is {conditions!r}; give "current", "stable" or Downgraded(months).'
            )
        return projection.book(
            np.arange(len(self.scale)), np.full(len(self.scale), excitation), np.ones(len(self.scale), dtype=int)
        )

    def watch_list(self, years: float = 1.0) -> pd.DataFrame:
        """The obligors in a run of downgrades at the window's end, ranked by what momentum adds to their PD.

        `multiplier` is today's on their downgrade intensities. `added_pd` is `pd` less `stable_pd`, that of the same
        grade with no run. With exposures, `added_exposure_in_default` is the exposure times `added_pd`.
        """
        history, spells, runs = self.sample.history, self.sample.history.arrays, self.sample.likelihood.runs
        horizon = checked_horizons([years])
        listed = np.flatnonzero((spells.to == STILL_OPEN) & (self.sample.run_entry != NO_RUN))
        state, excitation = spells.state[listed], self.excitation(listed, history.end_day)
        defaults = np.where(self.scale.mask(Kind.DEFAULT), 1.0, 0.0 if self.scale.mask(Kind.DEFAULT).any() else np.nan)
        by_row = self._projection.outcomes(horizon)[0] @ defaults
        known = np.where(self.observed[state], 1.0, np.nan)
        pds, stable = (known * (self._projection.starting(state, excitation * on) @ by_row).clip(0, 1) for on in (1, 0))
        length, entry = np.zeros(len(listed), dtype=int), self.sample.run_entry[listed]
        while entry.any():
            length, entry = length + (entry != NO_RUN), runs.parent[entry]
        table = pd.DataFrame(
            {
                "segment": pd.Index(history.segments)[history.spell_segment[listed]],
                "grade": pd.Index(self.scale.names)[state],
                "last_downgrade": to_dates(spells.begin[listed]),
                "downgrades_in_run": length,
                "multiplier": 1 + self.alpha * excitation,
                "pd": pds,
                "stable_pd": stable,
                "markov_pd": known * (self.markov.forecast_array(horizon)[0] @ defaults)[state],
                "added_pd": pds - stable,
            },
            pd.Index(history.actions.obligors[spells.obligor[listed]], name="obligor"),
        )
        if history.actions.has_exposure:
            table["exposure"] = spells.exposure[listed]
            table["added_exposure_in_default"] = table["exposure"] * table["added_pd"]
        return table.sort_values(["added_pd", "multiplier"], ascending=False, kind="stable")

    def intensity_path(self, obligor: object) -> pd.DataFrame:
        """One obligor's yearly intensity of a downgrade or default, by date: `momentum`, `stable` and `markov`.

        A date on which it moved appears twice, before and after. `spell` numbers its stays; a cycle is left out.
        """
        history, spells = self.sample.history, self.sample.history.arrays
        named = np.flatnonzero(history.actions.obligors.astype(str) == str(obligor))
        own = np.flatnonzero(np.isin(spells.obligor, named) & (spells.end > history.start_day))
        if not len(own):
            raise InputError(f"The obligor {str(obligor)!r} has no rating in the window. Check its name, or widen it.")
        begin, end = np.maximum(spells.begin[own], history.start_day), spells.end[own]
        points = 2 + ((end - begin) / max(end[-1] - begin[0], 1.0) * _PATH_POINTS).astype(int)
        day = np.concatenate([np.linspace(*stay) for stay in zip(begin, end, points, strict=True)])
        spell = np.repeat(own, points)
        state, down = spells.state[spell], self.scale.direction < 0
        stable = (self.baseline * down).sum(axis=1)[state]
        columns = {
            "spell": spell - own[0],
            "state": pd.Index(self.scale.names)[state],
            "momentum": stable * (1 + self.alpha * self.excitation(spell, day)),
            "stable": stable,
            "markov": (self.sample.markov_intensities * down).sum(axis=1)[state],
        }
        return pd.DataFrame(columns, to_dates(day).rename("date"))

    def simulate(self, seed: int = 0) -> History:
        """A history drawn from this model over the real obligors' observation windows. Each life is one obligor."""
        require_seed(seed)
        return self.simulator().history(np.random.default_rng(seed))

    def simulator(self, markov: bool = False) -> Simulator:
        """What draws histories from this model, or from its Markov counterpart."""
        intensities, alpha = (self.sample.markov_intensities, 0.0) if markov else (self.baseline, self.alpha)
        return Simulator(self._windows, intensities, alpha, math.exp(self.point.log_tau))

    def excitation(self, spells: Ints, day: Floats | float, tau: float | None = None) -> Floats:
        """Σ exp(−age / tau) of the history's `spells` on days within them. `tau`, in years, replaces the model's."""
        terms = self._terms if tau is None else self.sample.likelihood.terms(math.log(tau))
        return self.sample.likelihood.excitation(self.sample.run_entry[spells], day, terms)

    def _rated_on(self, day: float, tau: float | None = None) -> tuple[Ints, Floats, Ints]:
        """The states and excitation of the obligors in a run on `day`, and the number of all obligors by state."""
        spells = self.sample.history.arrays
        standing = spells.rated_on(day)
        excited = np.flatnonzero(standing & (self.sample.run_entry != NO_RUN))
        sizes = np.bincount(spells.state.compress(standing), minlength=len(self.scale))
        return spells.state[excited], self.excitation(excited, day, tau), sizes

    @cached_property
    def _terms(self) -> Terms:
        return self.sample.likelihood.terms(self.point.log_tau)

    @cached_property
    def _projection(self) -> ExcitedChain:
        exciting = self.sample.likelihood.exciting
        return ExcitedChain(self.baseline, exciting, len(self.scale.grades), self.alpha, math.exp(self.point.log_tau))

    @cached_property
    def _windows(self) -> ObservationWindows:
        return ObservationWindows.of(self.sample)
