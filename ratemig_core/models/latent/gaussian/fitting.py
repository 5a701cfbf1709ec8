"""Fit Cousin and Kheliouen's (2015, §3.4 and §4.2) Gaussian approximations of the latent credit cycle."""

import warnings
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from ratemig_core.cautions import Caution
from ratemig_core.checks import require_whole
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.errors import DataWarning, EstimationError, require_choice
from ratemig_core.models.latent.forecast import CycleEvidence
from ratemig_core.models.latent.gaussian.fit import GaussianFit, GaussianIntensityFit, GaussianProbitFit
from ratemig_core.models.latent.gaussian.likelihood import GaussianLikelihood
from ratemig_core.models.latent.gaussian.windows import log_intensity_series, probit_series, windows_of
from ratemig_core.models.latent.intensity import fit_in_sample
from ratemig_core.models.latent.specification import Specification, boundary_note, require_persistence
from ratemig_core.models.markov.snapshots import unseen_moves

Link = Literal["log-intensity", "probit"]
_OVERLAP = Caution(
    "The windows overlap, so the bands and standard errors are too narrow, and the persistence is too high. Take "
    "windows with no overlap.",
    serious=True,
)


@dataclass(frozen=True)
class Approximation:
    """Everything that defines a Gaussian fit but the data. `fit_latent_gaussian` explains each part."""

    link: Link = "log-intensity"
    cycles: int = 1
    window: int = 12
    step: int | None = None
    persistence: float | None = None

    def __post_init__(self) -> None:
        require_choice("The link", self.link, get_args(Link))
        require_whole("The number of factors", self.cycles, 1, 3)
        if self.persistence is not None:
            require_persistence(self.persistence)


def fit_latent_gaussian(
    history: History | Counts,
    link: Link = "log-intensity",
    *,
    cycles: int = 1,
    window: int = 12,
    step: int | None = None,
    persistence: float | None = None,
) -> GaussianFit:
    """Fit by Kalman filter and maximum likelihood. Each of the fit's `notes` is also raised as a `DataWarning`.

    history: a history or counts.
    link: "log-intensity" models each move type's log intensity, "probit" each grade's thresholds.
    cycles: one to three independent autoregressive factors. The fit's `suggested_cycles` gives the PCA's view.
    window: the months over which each observation is estimated.
    step: the months from one window to the next; by default they do not overlap. The paper has 12 and 1.
    persistence: fix every factor's autocorrelation after one year.

    >>> fit = rm.fit_latent_gaussian(rm.read_history("sample_data/corporate_ratings.csv.gz"), "probit")
    >>> fit.factor["smoothed"].idxmin().year  # The bottom of the cycle.
    2009
    """
    fit = fit_approximation(history, Approximation(link, cycles, window, step, persistence))
    for note in fit.notes:
        warnings.warn(note, DataWarning, stacklevel=2)
    return fit


def cycle_evidence(data: History | Counts) -> CycleEvidence:
    """The intensity model's test, by quarter. A Gaussian likelihood finds a cycle in any overlapping windows."""
    return fit_in_sample(data, Specification(step="quarter")).evidence


def fit_approximation(
    data: History | Counts, wanted: Approximation, evidence: CycleEvidence | None = None
) -> GaussianFit:
    """`fit_latent_gaussian`, with its settings as one value and no warnings. Pass `cycle_evidence` if it is at hand."""
    windows, probit = windows_of(data, wanted.window, wanted.step), wanted.link == "probit"
    series = probit_series(windows) if probit else log_intensity_series(windows)
    if len(series.groups) < wanted.cycles:
        raise EstimationError(
            f"Once thin moves are pooled there are {len(series.groups)} series, too few for {wanted.cycles} factors. "
            "Use fewer factors, or a longer window."
        )
    likelihood = GaussianLikelihood(series, wanted.cycles, windows.step / 12, wanted.persistence)
    evidence = evidence or cycle_evidence(data)
    notes = list[str](unseen_moves(data))
    if evidence.found:
        parameters = likelihood.oriented(likelihood.search().maximum(likelihood.objective)[0])
        for number, persistence in enumerate(likelihood.unpack(parameters)[2] if wanted.persistence is None else ()):
            if note := boundary_note(persistence, f"factor {number + 1}" if wanted.cycles > 1 else "the cycle"):
                notes.append(note)
        if windows.step < windows.months:
            notes.append(_OVERLAP)
    else:
        flat = np.zeros((len(series.groups), wanted.cycles))
        parameters = likelihood.pack(likelihood.means, flat, np.full(wanted.cycles, 0.5))
        notes.append(evidence.note)
    exposed = windows.years.sum(axis=0) > 0
    kind = GaussianProbitFit if probit else GaussianIntensityFit
    return kind(windows.scale, exposed, windows, likelihood, parameters, evidence, tuple(notes))
