"""Which variables to use: forward-backward selection by AIC, and the table of Caja, Guibert and Planchet's models."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ratemig_core.checks import require_whole
from ratemig_core.data.counts import Counts
from ratemig_core.errors import EstimationError, require_choice
from ratemig_core.models.factors.cumulative_link import CumulativeLinkFit, fit_cumulative_link
from ratemig_core.models.factors.model import FactorModel
from ratemig_core.models.factors.sample import FactorSample

ALL_GRADES = "All grades"
SPECIFICATIONS = ("M0", "M1", "M2", "M3", "M4", "M1*", "M2*", "M3*", "M4*", "M5*")
FAMILIES = {"M1": "General conditions", "M2": "Direction of the economy", "M3": "Financial markets"}
_DIRECTION = r"gdp|gross domestic|production|INDPRO|output|investment|consumption|income|sales"
_GENERAL = r"unemploy|UNRATE|inflation|CPI"
_FINANCIAL = r"rate|yield|spread|equity|stock|volatil|vix|dow|s&p|nasdaq|^GS\d|^TB\d|^BAA|^AAA|FEDFUNDS"


@dataclass(frozen=True, eq=False)
class Selection:
    """The chosen `variables`, their `model`, and the `steps` that led there with the AIC after each."""

    variables: tuple[str, ...]
    model: FactorModel
    steps: pd.DataFrame


def select_variables(
    counts: Counts,
    factors: pd.DataFrame,
    fit: Callable[[Counts, pd.DataFrame], FactorModel] = fit_cumulative_link,
    *,
    most: int | None = None,
) -> Selection:
    """Start with no factor, and add, drop or exchange whichever lowers the AIC most, until none does.

    Every candidate is fitted to the periods in which all the factors are known. One that cannot be fitted is passed
    over. `fit` is any fitting function, and `most` limits the number of variables.

    counts, factors: as `fit` takes them.

    >>> counts = rm.read_history("sample_data/corporate_ratings.csv.gz").counts("quarter")
    >>> factors = rm.fit_transform(rm.read_macro("sample_data/us_economy.csv"), counts.periods).factors()
    >>> rm.select_variables(counts, factors, rm.fit_intensity, most=1).variables
    ('Real GDP, % change over 4 quarters',)
    """
    *_, last = selection_steps(counts, factors, fit, most)
    return last


def selection_steps(
    counts: Counts, factors: pd.DataFrame, fit: Callable[[Counts, pd.DataFrame], FactorModel], most: int | None
) -> Iterator[Selection]:
    """The selection so far, after each candidate. Dropping the iterator stops the work."""
    if most is not None:
        require_whole("The most variables to select", most, 1)
    counts, table = _common_periods(counts, factors)
    chosen: tuple[str, ...] = ()
    best, tried = fit(counts, table[[]]), {chosen}
    steps = [("No factor", best.aic)]
    while True:
        current = Selection(chosen, best, pd.DataFrame(steps, columns=["step", "aic"]))
        yield current
        others = [name for name in table.columns if name not in chosen]
        changes = {f"Drop {name}": {name} for name in chosen}
        if most is None or len(chosen) < most:
            changes |= {f"Add {name}": {name} for name in others}
        else:
            changes |= {f"Exchange {old} for {new}": {old, new} for old in chosen for new in others}
        step = None
        for change, toggled in changes.items():
            candidate = tuple(name for name in table.columns if (name in current.variables) != (name in toggled))
            if candidate in tried:
                continue
            tried.add(candidate)
            try:
                model = fit(counts, table[list(candidate)])
            except EstimationError:
                continue
            if model.aic < best.aic:
                step, chosen, best = change, candidate, model
            yield current
        if step is None:
            return
        steps.append((step, best.aic))


def compare_specifications(
    counts: Counts,
    factors: pd.DataFrame,
    families: Mapping[str, Sequence[str]] | None = None,
    *,
    by_grade: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """The paper's cumulative-link specifications on these factors, one row each (its Tables 6 and 7).

    M0 has no factor. M1, M2 and M3 have one family each, and M4 has all the factors. A star drops the parallel
    assumption, and M5* is the best of at most three factors by `select_variables`. A model that cannot be fitted has
    the reason in its `note`.

    counts, factors: as for `fit_cumulative_link`.
    families: the factors of "M1", "M2" and "M3". By default they are sorted by their names.
    by_grade: add a row for each grade of each specification, as in the paper.
    options: passed to `fit_cumulative_link`.

    >>> counts = rm.read_history("sample_data/corporate_ratings.csv.gz").counts("quarter")
    >>> factors = rm.fit_transform(rm.read_macro("sample_data/us_economy.csv"), counts.periods).factors()
    >>> rm.compare_specifications(counts, factors)["aic"].loc[["M0", "M1", "M2"]].round(-1).to_dict()
    {'M0': 157940.0, 'M1': 156450.0, 'M2': 156370.0}
    """
    *_, last = specification_steps(counts, factors, families, options)
    return last if by_grade else last[last.index.get_level_values("grade") == ALL_GRADES].droplevel("grade")


def specification_steps(
    counts: Counts,
    factors: pd.DataFrame,
    families: Mapping[str, Sequence[str]] | None,
    options: Mapping[str, Any],
) -> Iterator[pd.DataFrame]:
    """The table by grade, as it grows. Dropping the iterator stops the work."""
    counts, table = _common_periods(counts, factors)
    families = suggested_families(list(table.columns)) if families is None else families
    for family, names in families.items():
        require_choice("The family", family, FAMILIES)
        for name in names:
            require_choice("The factor", name, table.columns)
    sets = {family: tuple(families.get(family, ())) for family in FAMILIES} | {"M4": tuple(table.columns)}
    rows: list[dict[str, Any]] = []

    def fitted(data: Counts, chosen: pd.DataFrame, parallel: bool = False) -> CumulativeLinkFit:
        return fit_cumulative_link(data, chosen, **{**options, "parallel": parallel})

    def so_far() -> pd.DataFrame:
        return pd.DataFrame(rows).set_index(["model", "grade"])

    rows += _rows("M0", fitted(counts, table[[]]))
    for name, variables in [*sets.items(), *((f"{name}*", variables) for name, variables in sets.items())]:
        try:
            if not variables:
                raise EstimationError(f"No variable is in the family {FAMILIES[name[:2]]!r}.")
            rows += _rows(name, fitted(counts, table[list(variables)], "*" not in name))
        except EstimationError as error:
            rows.append({"model": name, "grade": ALL_GRADES, "variables": "; ".join(variables), "note": str(error)})
        yield so_far()
    partial = so_far()
    for selection in selection_steps(counts, table, fitted, 3):
        best = selection.model
        yield partial
    assert isinstance(best, CumulativeLinkFit)
    rows += _rows("M5*", best)
    yield so_far()


def suggested_families(names: Sequence[str]) -> dict[str, list[str]]:
    """Sort variables into the paper's three families by their names. What is not recognised is general."""
    families: dict[str, list[str]] = {family: [] for family in FAMILIES}
    for name in names:
        tests = (("M1", _GENERAL), ("M2", _DIRECTION), ("M3", _FINANCIAL))
        families[next((family for family, words in tests if re.search(words, name, re.I)), "M1")].append(name)
    return families


def _rows(name: str, fit: CumulativeLinkFit) -> list[dict[str, Any]]:
    label, note = {"model": name, "variables": "; ".join(fit.factor_names)}, {"note": ""}
    qualities = {ALL_GRADES: fit.quality, **fit.grade_qualities}
    return [label | {"grade": grade} | quality.as_dict() | note for grade, quality in qualities.items()]


def _common_periods(counts: Counts, factors: pd.DataFrame) -> tuple[Counts, pd.DataFrame]:
    """Counts emptied wherever any factor is unknown, so that all candidates' likelihoods are of the same data."""
    sample = FactorSample.aligned(counts, factors, cohorts=False)
    arrays = {name: getattr(counts, name).copy() for name in ("moves", "years_at_risk", "cohorts", "withdrawn")}
    for values in arrays.values():
        values[~sample.used] = 0.0
    return replace(counts, **arrays), pd.DataFrame(sample.values, counts.periods, list(sample.names))
