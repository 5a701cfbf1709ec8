"""Fit the multi-state latent factor intensity model of Koopman, Lucas and Monteiro (2008)."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats
from ratemig_core.cautions import Caution
from ratemig_core.data.clock import to_date
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.errors import DataWarning, EstimationError, listing
from ratemig_core.models.latent.forecast import CycleEvidence
from ratemig_core.models.latent.intensity_fit import LatentIntensityFit
from ratemig_core.models.latent.intensity_model import MacroScale
from ratemig_core.models.latent.layout import Layout, layout_of
from ratemig_core.models.latent.likelihood import MAX_LOADING, IntensityLikelihood
from ratemig_core.models.latent.macro_factors import MacroFactors
from ratemig_core.models.latent.panel import Panel, panel_of
from ratemig_core.models.latent.specification import Dynamics, Loadings, Specification, Step, boundary_note
from ratemig_core.models.markov.snapshots import unseen_moves

MIN_YEARS, MIN_STEPS = 2, 6
MAX_FORECAST_EXCESS = 3.0
_NEGLIGIBLE_LOADING = 0.01
_BUSY_RATERS = Caution(
    "Upgrades and downgrades rise and fall together, so this cycle partly measures how busy the raters were. "
    "Check that the window has no stretch in which moves went unrecorded.",
    serious=True,
)
# Agencies' ratings have noise of about 0.1 a year, and six reviews a year give 0.7.
_BUNCHED_NOISE = 0.25
_BUNCHED = Caution(
    "Moves come in bunches, as on review dates. The noise term takes those dates as random, so a bad year comes out "
    "too bad. Take a yearly step.",
    serious=True,
)


def fit_latent_intensity(
    history: History | Counts,
    loadings: Loadings = "up-down",
    dynamics: Dynamics = "ar1",
    step: Step = "month",
    *,
    model: str | None = None,
    cycles: int = 1,
    spline: bool = False,
    persistence: float | None = None,
    factors: pd.DataFrame | None = None,
    segments: bool = False,
    winsorise: int | None = None,
    min_moves: int = 1,
    last_investment_grade: str | None = None,
    anchored: bool = False,
    require_evidence: bool = True,
    noise: bool = False,
) -> LatentIntensityFit:
    """Fit by Laplace's approximation; `sampled()` on the result runs the paper's importance sampler.

    Each of the fit's `notes` is also raised as a `DataWarning`.

    history: a history or counts.
    loadings: "none", "common" (one, with opposite signs up and down), "up-down", or "blocks" (six).
    dynamics: "ar1", with unit variance, or "random-walk", from zero with unit variance a year.
    step: "year", "quarter", "month", "day" or "event". Counts and snapshots keep their own if that is longer.
    model: "A" to "I" of the paper's Table 4. It takes the place of loadings, dynamics, cycles and spline.
    cycles: 1, or 6 for an independent cycle per block.
    spline: let intensities depend on the time since the last move.
    persistence: fix the autocorrelation after one year.
    factors: observed factors with a PeriodIndex. Their slopes are shared among blocks as the loadings are.
    segments: give each segment an effect on its upgrades and one on its downgrades.
    winsorise: count at most this many moves of one type on one day when estimating the cycle.
    min_moves: move types with fewer moves keep a constant intensity.
    last_investment_grade: the boundary for the blocks and the splines, in place of the scale's.
    anchored: start an AR(1) cycle at zero, as the paper does, rather than from its long-run law.
    require_evidence: if False, keep the cycle even where the test finds no evidence of one.
    noise: add noise that does not persist, so that bursts of moves do not pass for the cycle. Real ratings need it.

    >>> fit = rm.fit_latent_intensity(rm.read_history("sample_data/corporate_ratings.csv.gz"), step="year")
    >>> fit.factor["smoothed"].idxmin().year  # The bottom of the cycle.
    2009
    """
    specification = Specification(
        loadings=loadings,
        dynamics=dynamics,
        step=step,
        cycles=cycles,
        spline=spline,
        persistence=persistence,
        segments=segments,
        winsorise=winsorise,
        min_moves=min_moves,
        last_investment_grade=last_investment_grade,
        anchored=anchored,
        require_evidence=require_evidence,
        noise=noise,
    )
    fit = fit_specification(history, specification if model is None else specification.preset(model), factors)
    for note in fit.notes:
        warnings.warn(note, DataWarning, stacklevel=2)
    return fit


def fit_specification(
    data: History | Counts, specification: Specification, factors: pd.DataFrame | None = None
) -> LatentIntensityFit:
    """`fit_latent_intensity`, with its settings as one value and with no warnings."""
    fit = fit_in_sample(data, specification, factors)
    if (excess := _forecast_excess(fit)).max() > MAX_FORECAST_EXCESS:
        raise EstimationError(
            f"This fit's average forecast of {fit.layout.blocks[excess.argmax()].lower()} is {excess.max():,.1f} times "
            f"the data's own average: it takes bursts of moves, as on review dates, for a wild cycle. "
            f"{_burst_remedy(specification)}"
        )
    return fit


def fit_in_sample(
    data: History | Counts, specification: Specification, factors: pd.DataFrame | None = None
) -> LatentIntensityFit:
    """The fit for its likelihood and its past cycle alone: its forecasts have not been checked."""
    if specification.noise and specification.step == "event":  # Noise shows in the days with no move too.
        specification = replace(specification, step="day")
    macro_factors = None if factors is None else MacroFactors.of(factors)
    panel = panel_of(data, specification)
    notes = list[str](unseen_moves(data))
    if macro_factors is not None and panel.edges[0] + 1 < macro_factors.edges[0] < panel.edges[-1]:
        panel = panel_of(data, specification, macro_factors.edges[0])
        notes.append(f"The factors begin after the ratings, so the fit starts on {to_date(panel.edges[0])}.")
    notes += _panel_notes(panel, specification)
    macro, standardised = _macro(macro_factors, panel)
    layout = layout_of(panel, specification, len(macro.names))
    likelihood = IntensityLikelihood(layout, panel, standardised)
    notes += layout.notes

    parameters, plain = likelihood.search.maximum(likelihood.objective(latent=False))
    evidence = CycleEvidence(0.0, 0)
    if specification.loadings != "none":
        search = replace(likelihood.search, start=likelihood.with_cycle(parameters))
        best, value = search.maximum(likelihood.objective())
        evidence = CycleEvidence(2 * (value - plain), layout.parts[3].stop - layout.parts[2].start)
        if evidence.found or not specification.require_evidence:
            parameters = likelihood.oriented(best)
            notes += _boundary_notes(layout, parameters) + _direction_notes(likelihood, parameters)
        else:
            notes.append(evidence.note)
    notes += [_BUNCHED] * bool((parameters[layout.noise][:1] > _BUNCHED_NOISE).any() and panel.step != "year")
    exposed = panel.years.sum(axis=(0, 1, 2)) > 0
    return LatentIntensityFit(panel.scale, exposed, likelihood, parameters, macro, evidence, tuple(notes))


def _burst_remedy(specification: Specification) -> str:
    return f"{'Use fewer loadings' if specification.noise else 'Turn on the noise term'}, or take a longer step."


def _forecast_excess(fit: LatentIntensityFit) -> Floats:
    """By block: the moves that forecasts six months ahead expect, from every step of the window, over those seen."""
    problem, carried = fit.mode.problem, np.sqrt(fit.layout.persistence(fit.parameters))[:, None]
    variances = np.where(carried < 1, 1 - carried**2, 0.5) + carried**2 * fit.mode.variances
    loadings, cycle = problem.loadings[:, None], problem.cycle_of
    logs = loadings * (carried * fit.mode.levels)[cycle] + loadings**2 * variances[cycle] / 2
    return np.asarray((problem.base * np.exp(logs)).sum(axis=1) / problem.counts.sum(axis=1))


def _panel_notes(panel: Panel, specification: Specification) -> list[str]:
    years, notes = float(panel.step_years.sum()), []
    if years < MIN_YEARS - 0.01 or (len(panel.years) < MIN_STEPS and panel.step != "event"):
        raise EstimationError(
            f"The window is too short to show a cycle: it has {years:.1f} years in {len(panel.years):,} steps, and "
            f"needs at least {MIN_YEARS} years and {MIN_STEPS} steps. Widen it."
        )
    if panel.step != specification.step:
        notes.append(f"The data is recorded by {panel.step}, so the cycle moves once a {panel.step}.")
    if (share := 1 - panel.moves.weight.sum() / max(panel.moves.count.sum(), 1)) > 0.2:
        cause = f"Winsorising sets aside {share:.0%} of the moves, which flattens the cycle."
        notes.append(Caution(f"{cause} Raise its limit.", serious=True))
    return notes


def _macro(macro_factors: MacroFactors | None, panel: Panel) -> tuple[MacroScale, Floats]:
    if macro_factors is None:
        return MacroScale((), np.zeros(0), np.zeros(0), np.zeros((0, 0)), np.zeros(0)), np.zeros((len(panel.years), 0))
    values, weights = macro_factors.on(panel.edges), panel.step_years / panel.step_years.sum()
    mean = weights @ values
    spread = np.sqrt(weights @ (values - mean) ** 2)
    if flat := [name for name, m, s in zip(macro_factors.names, mean, spread, strict=True) if s <= 1e-9 * abs(m)]:
        raise EstimationError(f"The factor {listing(flat)} does not vary in the window. Leave it out.")
    standardised = (values - mean) / spread
    correlation = standardised.T @ (standardised * weights[:, None])
    persistence = macro_factors.persistence(panel.edges[0], panel.edges[-1])
    return MacroScale(macro_factors.names, mean, spread, correlation, persistence), standardised


def _direction_notes(likelihood: IntensityLikelihood, parameters: Floats) -> list[str]:
    layout = likelihood.layout
    responses = layout.loadings(parameters) * likelihood.counts.sum(axis=1)
    up, down = responses[layout.signs > 0].sum(), responses[layout.signs < 0].sum()
    return [] if up * down <= 0 or min(abs(up), abs(down)) < 0.2 * max(abs(up), abs(down)) else [_BUSY_RATERS]


def _boundary_notes(layout: Layout, parameters: Floats) -> list[str]:
    sizes, several, notes = np.abs(layout.loadings(parameters)), len(layout.cycle_names) > 1, []
    if sizes.max() >= MAX_LOADING - 1e-6:
        raise EstimationError(
            f"The loading of “{layout.blocks[sizes.argmax()]}” grows without limit, because those moves fall on very "
            f"few dates. {_burst_remedy(layout.specification)}"
        )
    for cycle, (name, persistence) in enumerate(zip(layout.cycle_names, layout.persistence(parameters), strict=True)):
        if several and sizes[cycle] < _NEGLIGIBLE_LOADING:
            notes.append(f"There is no evidence of a cycle in the block “{name}”: its loading is zero.")
        elif len(parameters[layout.parts[3]]) and (
            note := boundary_note(persistence, f"“{name}”" if several else "the cycle")
        ):
            notes.append(note)
    return notes
