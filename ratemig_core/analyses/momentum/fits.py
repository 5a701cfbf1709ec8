"""The Momentum page's settings, and from them the fit, its bootstrap and its variants."""

from collections.abc import Iterator

import pandas as pd

from ratemig_core.analyses.momentum.settings import MomentumSettings
from ratemig_core.data.history import History
from ratemig_core.errors import EstimationError
from ratemig_core.models.latent.intensity import fit_in_sample
from ratemig_core.models.latent.specification import Specification
from ratemig_core.models.momentum.bootstrap import MomentumBootstrap, MomentumTest
from ratemig_core.models.momentum.cycle import CycleOffset
from ratemig_core.models.momentum.fit import MomentumFit, fit_sample
from ratemig_core.models.momentum.model import MomentumModel
from ratemig_core.models.momentum.runs import usual_first_grade
from ratemig_core.models.momentum.sample import MomentumSample
from ratemig_core.models.momentum.variants import figures_of, momentum_variants
from ratemig_core.study.cache import cached, cached_steps
from ratemig_core.study.study import Study


def fit_history(history: History, settings: MomentumSettings) -> MomentumFit:
    """The fit that the settings describe. It uses nothing but `history`, and ignores the what-if values."""
    return _fit(history, first_grade_of(history, settings), settings.net_of_cycle)


def first_grade_of(history: History, settings: MomentumSettings) -> str:
    chosen = settings.first_grade
    return chosen if chosen is not None and chosen in history.scale.grades else usual_first_grade(history.scale)


def fitted(study: Study) -> MomentumFit:
    return fit_history(study.history, study.read(MomentumSettings))


def model_of(study: Study) -> MomentumModel:
    """The fit, or the model at the what-if values if there are any."""
    fit, settings = fitted(study), study.read(MomentumSettings)
    if settings.alpha is None and settings.tau is None:
        return fit
    return _what_if(fit, fit.alpha if settings.alpha is None else settings.alpha, settings.tau)


def why_no_region(study: Study) -> str | None:
    """The reason, if α and τ have no confidence region."""
    try:
        fitted(study).wald_ellipse(study.read(MomentumSettings).level)
    except EstimationError as problem:
        return str(problem)
    return None


def bootstrap_steps(study: Study) -> Iterator[MomentumBootstrap | None]:
    """The bootstrap as it grows. It starts with None unless it is already finished."""
    settings = study.read(MomentumSettings)
    return _bootstrap(fitted(study), settings.replications, settings.seed)


def markov_steps(study: Study) -> Iterator[MomentumTest]:
    """The test for momentum, and the Markov model's intervals, as they grow."""
    settings = study.read(MomentumSettings)
    return _test(fitted(study), settings.replications, settings.seed)


def variants(study: Study) -> pd.DataFrame:
    """The paper's three variants, and the base one net of the credit cycle."""
    return _variants(study.history, first_grade_of(study.history, study.read(MomentumSettings)))


@cached
def cycle_of(history: History) -> CycleOffset:
    """The smoothed monthly cycle of the latent intensity model. It is flat if that model finds none."""
    try:
        return CycleOffset.of(fit_in_sample(history, Specification()))
    except EstimationError as error:
        raise EstimationError(f"The credit cycle could not be fitted, so it cannot be netted out. {error}") from None


@cached
def _fit(history: History, first_grade: str, net_of_cycle: bool) -> MomentumFit:
    return fit_sample(MomentumSample.of(history, first_grade, cycle_of(history) if net_of_cycle else None))


@cached
def _what_if(fit: MomentumFit, alpha: float, tau: float | None) -> MomentumModel:
    return fit.at(alpha, tau)


@cached_steps
def _bootstrap(fit: MomentumFit, replications: int, seed: int) -> Iterator[MomentumBootstrap | None]:
    yield None
    yield from fit.bootstrap_steps(replications, seed)


@cached_steps
def _test(fit: MomentumFit, replications: int, seed: int) -> Iterator[MomentumTest]:
    return fit.test_steps(replications, seed)


@cached
def _variants(history: History, first_grade: str) -> pd.DataFrame:
    table = momentum_variants(history, first_grade)
    row: dict[str, object] = {"first_grade": first_grade, "default": history.rules.default, "moves": history.move_count}
    try:
        row |= figures_of(_fit(history, first_grade, True))
    except EstimationError as error:
        row["note"] = str(error)
    return pd.concat([table, pd.DataFrame([row], pd.Index(["Net of the cycle"], name="variant"))])
