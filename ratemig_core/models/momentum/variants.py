"""The paper's robustness check (section 4): the same fit under three sets of assumptions."""

import pandas as pd

from ratemig_core.data.history import History
from ratemig_core.data.scale import Scale
from ratemig_core.errors import EstimationError
from ratemig_core.models.momentum.cycle import Cycle
from ratemig_core.models.momentum.fit import MomentumFit, fit_sample
from ratemig_core.models.momentum.runs import best_notch, checked_first_grade
from ratemig_core.models.momentum.sample import MomentumSample, checked_history

_FIGURES = ("alpha", "alpha_error", "tau", "tau_error", "log_likelihood", "likelihood_ratio")


def momentum_variants(history: History, first_grade: str | None = "BBB", *, cycle: Cycle | None = None) -> pd.DataFrame:
    """A row each for default reborn, default absorbing, and momentum from one grade higher.

    On a notched scale the step is from the best BBB notch to the best A. A variant that cannot be fitted keeps its
    row, with the reason in `note`.

    history, first_grade, cycle: as in `fit_momentum`.

    >>> variants = rm.momentum_variants(rm.read_history("sample_data/corporate_ratings.csv.gz"))
    >>> variants["alpha"].round(1).to_dict()
    {'Base': 3.4, 'Default absorbing': 3.4, 'From a better grade': 2.7}
    """
    grade = checked_first_grade(checked_history(history).scale, first_grade)
    variants = {"Base": ("reborn", grade), "Default absorbing": ("absorbing", grade)}
    if higher := _one_higher(history.scale, grade):
        variants["From a better grade"] = ("reborn", higher)
    rows = []
    for default, first in variants.values():
        ruled = history if history.rules.default == default else history.with_rules(default=default)
        row: dict[str, object] = {"first_grade": first, "default": default, "moves": ruled.move_count}
        try:
            fit = fit_sample(MomentumSample.of(ruled, first, cycle))
        except EstimationError as error:
            rows.append(row | {"note": str(error)})
            continue
        rows.append(row | figures_of(fit))
    columns = ["first_grade", "default", "moves", *_FIGURES, "note"]
    return pd.DataFrame(rows, pd.Index(list(variants), name="variant"), columns)


def figures_of(fit: MomentumFit) -> dict[str, object]:
    """A fit's part of a row of `momentum_variants`."""
    errors = fit.summary()["standard_error"]
    figures = (fit.alpha, errors["alpha"], fit.tau, errors["tau"], fit.log_likelihood, fit.likelihood_ratio)
    return dict[str, object](zip(_FIGURES, figures, strict=True)) | {"note": fit.caveat or ""}


def _one_higher(scale: Scale, grade: str) -> str | None:
    place = scale.index(grade)
    if grade == best_notch(scale, "BBB") and (letter := best_notch(scale, "A")):
        return letter
    return scale.grades[place - 1] if place else None
