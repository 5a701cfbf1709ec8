"""The simulate-and-re-estimate study of Abhinav, Singh and Bansal, section 4."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, freeze, ratio
from ratemig_core.checks import require_seed, require_whole
from ratemig_core.data.scale import Scale
from ratemig_core.errors import InputError
from ratemig_core.jit import seeded_chunks
from ratemig_core.models.markov.exponential import exponential, generator_of
from ratemig_core.models.markov.published import published_matrix
from ratemig_core.models.regimes.model import RegimeFit
from ratemig_core.models.regimes.phases import NAMES
from ratemig_core.read.ratings.spellings import LETTER_GRADES

ESTIMATORS = ("duration", "cohort", "duration, not annualised")
# Equation 28: the quarterly chances of leaving an expansion and a contraction.
PAPER_CYCLE = np.array([[0.972, 0.028], [0.241, 0.759]])
_LIMITS = {"obligors": 1_000_000, "steps": 2000, "phase_paths": 1000, "migration_paths": 1000}
_MAX_CELLS_DRAWN = 2e9


@dataclass(frozen=True, eq=False)
class TrueMixture:
    """What is simulated: (phase, state, state) `matrices` and the (phase, phase) `cycle`, over one step."""

    scale: Scale
    phases: tuple[str, ...]
    matrices: Floats
    cycle: Floats
    steps_per_year: int = 4

    def __post_init__(self) -> None:
        freeze(self)

    @classmethod
    def of_paper(cls) -> "TrueMixture":
        """The paper's Figures 1 and 2, with NR as a ninth state."""
        matrices = [published_matrix(f"Abhinav, Singh and Bansal, {name.lower()}") for name in NAMES[2]]
        return cls(Scale.of(LETTER_GRADES).held(withdrawal_as_state=True), NAMES[2], np.array(matrices), PAPER_CYCLE)

    @classmethod
    def of_fit(cls, fit: RegimeFit) -> "TrueMixture":
        years = fit.step_years
        cycle = fit.chain.matrix(years).to_numpy()
        return cls(fit.scale, fit.phases, exponential(fit.generators * years), cycle, round(1 / years))

    @property
    def yearly(self) -> Floats:
        return np.linalg.matrix_power(self.matrices, self.steps_per_year)


@dataclass(frozen=True, eq=False)
class Recovery:
    """`estimates` is (phase path, estimator, phase, state, state): yearly matrices, as means over migration paths.

    A row is NaN where nobody was in that state and phase. `planned` is the number of phase paths when finished.
    """

    truth: TrueMixture
    estimates: Floats
    planned: int

    def __post_init__(self) -> None:
        freeze(self)

    @property
    def means(self) -> Floats:
        """(estimator, phase, state, state): the mean over the phase paths in which each phase occurs."""
        return _mean_of_known(self.estimates)

    def matrix(self, phase: str, estimator: str = "duration") -> pd.DataFrame:
        """The re-estimated yearly matrix of a phase."""
        if phase not in self.truth.phases or estimator not in ESTIMATORS:
            raise InputError(f"Choose a phase of {self.truth.phases} and an estimator of {ESTIMATORS}.")
        return self.truth.scale.frame(self.means[ESTIMATORS.index(estimator), self.truth.phases.index(phase)])

    def summary(self) -> pd.DataFrame:
        """Equation 30 by phase and estimator: the 2-norm of the yearly matrix's error. NaN if a phase never came."""
        errors = np.linalg.norm(np.nan_to_num(self.means - self.truth.yearly), 2, axis=(-2, -1))
        paths = (~np.isnan(self.estimates[:, 0])).any(axis=(-2, -1)).sum(axis=0)
        table = pd.DataFrame(np.where(paths > 0, errors, np.nan).T, list(self.truth.phases), list(ESTIMATORS))
        return table.assign(phase_paths=paths).rename_axis("phase")


def regime_recovery(
    fit: RegimeFit | None = None,
    *,
    obligors: int = 500,
    steps: int = 100,
    phase_paths: int = 20,
    migration_paths: int = 50,
    seed: int = 0,
) -> Recovery:
    """Simulate ratings from known matrices, estimate those again, and measure the error. The sizes are the paper's.

    fit: the model to simulate from. None takes the paper's matrices.
    obligors: how many start in each state that can be left.
    steps: the length of each simulated history, in the model's steps.
    phase_paths, migration_paths: paths of the economy, each from the best phase on, and of the ratings along each.
    seed: of the random numbers.

    >>> errors = rm.regime_recovery().summary()
    >>> errors["duration"].round(2).to_dict()
    {'Expansion': 0.02, 'Contraction': 0.03}
    """
    truth = TrueMixture.of_paper() if fit is None else TrueMixture.of_fit(fit)
    return deque(recovery_steps(truth, obligors, steps, phase_paths, migration_paths, seed), maxlen=1)[0]


def recovery_steps(
    truth: TrueMixture, obligors: int, steps: int, phase_paths: int, migration_paths: int, seed: int
) -> Iterator[Recovery]:
    """The study as it grows by one phase path at a time. Dropping the iterator stops the work."""
    for (name, most), size in zip(_LIMITS.items(), (obligors, steps, phase_paths, migration_paths), strict=True):
        require_whole(name, size, 1, most)
    require_seed(seed)
    if steps * phase_paths * migration_paths * len(truth.scale) ** 2 > _MAX_CELLS_DRAWN:
        raise InputError("This study would take many minutes. Use fewer steps or paths.")

    def one_path(random: np.random.Generator, _: int) -> Floats:
        return _estimated(_simulated(truth, obligors, steps, migration_paths, random), truth)

    done: list[Floats] = []
    for estimate in seeded_chunks(one_path, phase_paths, 1, seed):
        done.append(estimate)
        yield Recovery(truth, np.array(done), phase_paths)


def _simulated(truth: TrueMixture, obligors: int, steps: int, paths: int, random: np.random.Generator) -> Floats:
    """(migration path, phase, origin, destination) counts along one phase path.

    Obligors in one state are exchangeable, so a step is one multinomial draw for each state.
    """
    live = ~truth.scale.absorbing
    rows = truth.matrices[:, live] / truth.matrices[:, live].sum(axis=-1, keepdims=True)
    held, phase = np.full((paths, live.sum()), obligors), 0
    counts = np.zeros((paths, len(truth.phases), *rows.shape[1:]))
    for draw in random.random(steps):
        phase = int(np.searchsorted(np.cumsum(truth.cycle[phase])[:-1], draw))
        moved = random.multinomial(held, rows[phase])
        counts[:, phase] += moved
        held = moved.sum(axis=1)[:, live]
    square = np.zeros((paths, *truth.matrices.shape))
    square[:, :, live] = counts
    return square


def _estimated(counts: Floats, truth: TrueMixture) -> Floats:
    """(estimator, phase, state, state), as means over the migration paths."""
    starters = counts.sum(axis=-1, keepdims=True)
    per_step = generator_of(ratio(counts, starters))
    cohort = np.linalg.matrix_power(np.eye(len(truth.scale)) + per_step, truth.steps_per_year)
    estimates = np.stack([exponential(per_step * truth.steps_per_year), cohort, exponential(per_step)], axis=1)
    known = (starters > 0) | (truth.scale.absorbing[:, None] & starters.any(axis=-2, keepdims=True))
    return _mean_of_known(np.where(known[:, None], estimates, np.nan))


def _mean_of_known(stack: Floats) -> Floats:
    return ratio(np.nansum(stack, axis=0), (~np.isnan(stack)).sum(axis=0).astype(float), np.nan)
