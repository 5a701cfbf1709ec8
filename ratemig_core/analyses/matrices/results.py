"""The Matrices page: through-the-cycle estimates of a study, or the chain of a matrix alone."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ratemig_core import text
from ratemig_core.analyses.matrices.horizon import Matrices
from ratemig_core.analyses.matrices.settings import MATRIX_FILE, METHODS, OWN_MATRIX, MatricesSettings
from ratemig_core.arrays import Floats
from ratemig_core.cautions import Caution, gathered
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.data.reading import ReadingRecord
from ratemig_core.errors import InputError, RateMigError
from ratemig_core.models.markov.binomial import low_default_bounds
from ratemig_core.models.markov.chains import MatrixChain
from ratemig_core.models.markov.cohort import CohortFit, fit_cohort
from ratemig_core.models.markov.estimate import Bootstrap, Estimate, Resampling
from ratemig_core.models.markov.estimators import ESTIMATORS, default_method
from ratemig_core.models.markov.given import from_matrix
from ratemig_core.models.markov.published import PUBLISHED_YEARS, published_matrix
from ratemig_core.models.measures import PD_KINDS, default_probabilities
from ratemig_core.models.series import MatrixSeries
from ratemig_core.read.matrices.matrix import SET_THE_SPAN, load_matrix
from ratemig_core.study.cache import cached, cached_steps, finished
from ratemig_core.study.files import File
from ratemig_core.study.headline import Headline
from ratemig_core.study.samples import title_of
from ratemig_core.study.sheets import sheet
from ratemig_core.study.study import Study
from ratemig_core.validation.cohort_check import rejected_pds

HORIZONS = (1 / 12, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 7.0, 10.0, 15.0, 20.0, 25.0, 30.0)


def estimate(data: History | Counts, settings: MatricesSettings) -> Estimate:
    """The chosen estimator, given only the settings that it depends on."""
    method = _method(data, settings)
    options: dict[str, Any] = {"half_life": settings.half_life or None}
    if settings.by_exposure and isinstance(data, History) and data.actions.has_exposure:
        options["weights"] = "exposure"
    if method in ("cohort", "panel") and isinstance(data, History):
        options["period"] = settings.period
    if method in ("cohort", "aalen-johansen"):
        options["repair"] = settings.repair
    if method == "cohort":
        options["withdrawn"] = settings.withdrawn
    return _estimate(data, method, options)


def given_chain(study: Study) -> tuple[MatrixChain, tuple[str, ...]]:
    """The chain of the published, pasted or uploaded matrix, and notes on how it was read."""
    settings = study.read(MatricesSettings)
    if settings.given != OWN_MATRIX:
        matrix, years = published_matrix(str(settings.given)), PUBLISHED_YEARS[str(settings.given)]
        return from_matrix(matrix, years, withdrawn=settings.withdrawn, repair=settings.repair), ()
    if (file := own_matrix(study)) is None:
        raise InputError("Upload or paste a matrix in the sidebar: a row per origin, in fractions, percent or counts.")
    matrix, read = matrix_in(file)
    notes = tuple(note for note in read.notes if settings.given_years == 1 or not note.endswith(SET_THE_SPAN))
    return from_matrix(matrix, settings.given_years, withdrawn=settings.withdrawn, repair=settings.repair), notes


def own_matrix(study: Study) -> File | None:
    pasted = study.read(MatricesSettings).pasted
    return File("The pasted text", pasted.encode()) if pasted.strip() else study.files.get(MATRIX_FILE)


def why_no_repair(study: Study) -> str | None:
    """The reason, if the choice of a generator repair changes nothing."""
    settings = study.read(MatricesSettings)
    try:
        chain = given_chain(study)[0] if settings.given else estimate(study.data, settings)
        if not isinstance(chain, MatrixChain):
            return "This estimator gives a valid generator."
        return "This matrix has a valid generator as it is." if chain.check_generator().valid else None
    except RateMigError as problem:
        return str(problem)


def result_steps(study: Study) -> Iterator[Matrices]:
    """The page's result; with bootstrap intervals, again after each batch of replications."""
    settings = study.read(MatricesSettings)
    if settings.given:
        yield Matrices(given_chain(study)[0], settings.horizon)
        return
    fit = estimate(study.data, settings)
    spreads: Iterator[Estimate | Bootstrap] = iter([fit])
    if settings.intervals != "analytic":
        spreads = _bootstrap(fit, settings.replications, settings.seed, settings.intervals)
    by_exposure = fit.source.weights == "exposure"
    portfolio = _closing_exposure(study.history) if by_exposure else study.portfolio
    for spread in spreads:
        yield Matrices(fit, settings.horizon, spread, settings.level, portfolio, by_exposure)


def result(study: Study) -> Matrices:
    return finished(result_steps(study))


def through_time(study: Study) -> tuple[MatrixSeries, dict[str, MatrixSeries]]:
    """The data's trailing matrices, and the one through-the-cycle matrix beside them."""
    settings = study.read(MatricesSettings)
    data = study.rolling(settings.rolling_years)
    fit = estimate(study.data, settings)
    states = len(data.scale)
    constant = fit.matrix(data.years).to_numpy()[:states, :states]
    return data, {"Through the cycle": data.with_matrices(constant / constant.sum(axis=1, keepdims=True))}


def low_default_table(study: Study) -> pd.DataFrame:
    """By grade: the starters and defaults of the window's cohorts, and upper bounds on their PD."""
    settings = study.read(MatricesSettings)
    cohort = cohorts_of(study.data)
    grades = len(cohort.scale.grades)
    starters = np.round(cohort.starters[:grades])
    defaults = np.round(np.nan_to_num(default_probabilities(cohort.parameters, cohort.scale)) * starters)
    alone = np.array([low_default_bounds([n], [d], settings.level)[0] for n, d in zip(starters, defaults, strict=True)])
    pooled = low_default_bounds(starters, defaults, settings.level)
    bounds = {"one-year bound, alone": alone, "pooled with worse grades": pooled}
    columns = {"cohort starters": starters, "cohort defaults": defaults}
    columns |= {name: 1 - (1 - bound) ** (1 / cohort.step_years) for name, bound in bounds.items()}
    return pd.DataFrame(columns, pd.Index(cohort.scale.grades, name="grade"))


def headline(study: Study) -> Headline:
    return result(study).headline().with_cautions(cautions(study))


def cautions(study: Study) -> tuple[Caution, ...]:
    settings = study.read(MatricesSettings)
    if settings.given:
        chain, notes = given_chain(study)
        return gathered(notes, chain.cautions, [source_of(study)])
    # Cohorts count every obligor and year alike, so it is the estimate without weights that they can test.
    plain = study.with_settings(MatricesSettings, half_life=0, by_exposure=False).read(MatricesSettings)
    fit, unweighted = estimate(study.data, settings), estimate(study.data, plain)
    return gathered(study.cautions, fit.cautions, rejected_pds(unweighted, study.data))


def tables(study: Study) -> dict[str, pd.DataFrame]:
    found = result(study)
    span, level = text.span(found.horizon), f"{found.level:.0%}"
    sheets = {
        "Matrix": sheet(found.matrix, f"Migration over {span}. Rows are origins.", True),
        "PDs": sheet(found.pds(), f"PDs over {span}" + (f", with {level} limits." if found.spread else "."), True),
    }
    for side, limit in zip(("lower", "upper"), found.limits or (), strict=False):
        about = f"The {side} limits of the {level} intervals."
        sheets[f"Matrix, {side} limits"] = sheet(found.chain.scale.shown.frame(limit), about, True)
    for kind in PD_KINDS:
        sheets[f"{kind.capitalize()} PDs"] = sheet(found.term_structure(kind)[0], "By horizon in years.", True)
    if isinstance(found.chain, Estimate):
        sheets["Matrix estimates"] = sheet(found.chain.estimated.in_full(found.level), f"With {level} analytic limits.")
    for table in sheets.values():
        table.attrs["about"] += f" {source_of(study)}"
    return sheets


def given_name(study: Study) -> str | None:
    """What the page's matrix is called, unless it is estimated from the ratings."""
    given = study.read(MatricesSettings).given
    return file.name if given == OWN_MATRIX and (file := own_matrix(study)) else given


def source_of(study: Study) -> str:
    """A sentence on what the page's figures come from."""
    settings = study.read(MatricesSettings)
    if name := given_name(study):
        return f"Source: a given matrix ({name}), and not the loaded ratings."
    return f"Estimated through the cycle from {title_of(study)}. Estimator: {METHODS[_method(study.data, settings)]}."


def usual_method(data: History | Counts, settings: MatricesSettings) -> str:
    as_cohorts = settings.cohorts_as_cohorts and isinstance(data, Counts) and data.is_start_to_end
    return "cohort" if as_cohorts else default_method(data)


def _method(data: History | Counts, settings: MatricesSettings) -> str:
    undated = settings.method == "aalen-johansen" and isinstance(data, Counts)  # Chosen for an earlier file.
    return settings.method if settings.method and not undated else usual_method(data, settings)


@cached
def cohorts_of(data: History | Counts) -> CohortFit:
    """Plain cohort counts, for the statistics that are defined on them."""
    return fit_cohort(data)


@cached
def matrix_in(file: File, ask: bool = False) -> tuple[pd.DataFrame, ReadingRecord]:
    return file.read(load_matrix, ask=ask)


def _closing_exposure(history: History) -> Floats:
    spells = history.exposure_arrays
    rated = spells.rated_on(history.end_day)
    return np.bincount(spells.state[rated], np.nan_to_num(spells.exposure[rated]), len(history.scale)).astype(float)


@cached
def _estimate(data: History | Counts, method: str, options: dict[str, Any]) -> Estimate:
    return ESTIMATORS[method](data, **options)


@cached_steps
def _bootstrap(fit: Estimate, replications: int, seed: int, by: Resampling) -> Iterator[Bootstrap]:
    return fit.bootstrap_steps(replications, seed, by)
