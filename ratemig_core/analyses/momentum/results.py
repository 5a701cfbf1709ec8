"""The Momentum page: how much likelier one downgrade makes the next, and what that does to PDs."""

from typing import Any

import numpy as np
import pandas as pd

from ratemig_core import text
from ratemig_core.analyses.momentum.fits import bootstrap_steps, fitted, model_of, variants, why_no_region
from ratemig_core.analyses.momentum.settings import MomentumSettings
from ratemig_core.cautions import Caution
from ratemig_core.models.measures import default_probabilities, downgrade_probabilities
from ratemig_core.models.momentum.bootstrap import MomentumBootstrap, MomentumTest
from ratemig_core.models.momentum.fit import MomentumFit
from ratemig_core.models.momentum.likelihood import MAX_ALPHA, MAX_TAU, MIN_TAU
from ratemig_core.models.momentum.model import Downgraded, MomentumModel
from ratemig_core.models.series import MatrixSeries
from ratemig_core.study.cache import cached, finished
from ratemig_core.study.headline import Headline, KeyFigure
from ratemig_core.study.sheets import sheet
from ratemig_core.study.study import Study
from ratemig_core.validation.cohort_check import rejected_pds

JUST_DOWNGRADED, STABLE, BOOK, MARKOV = "Just downgraded", "Stable", "Today's obligors", "Markov"
PLAIN_MARKOV = "Ignoring momentum"
HORIZONS = np.arange(21) / 4
PD_YEARS = (1.0, 3.0, 5.0)
_SHEET_NAMES = [f"Matrix, {whose}" for whose in ("just downgraded", "downgraded earlier", "stable", "today", "Markov")]


def conditions(months: int) -> dict[str, Any]:
    """The momentum model's conditions by label."""
    older = {f"Downgraded {text.span(months / 12)} ago": Downgraded(months)}
    return {JUST_DOWNGRADED: Downgraded(), **older, STABLE: "stable", BOOK: None}


def grade_of(study: Study) -> str:
    """The grade on show: the chosen one, or the excitable grade with the most obligors today."""
    grades, chosen = fitted(study).excitable_grades, study.read(MomentumSettings).grade
    if chosen is not None and chosen in grades:
        return chosen
    return max(grades, key=lambda grade: study.portfolio[study.scale.index(grade)])


@cached
def matrices(model: MomentumModel, months: int) -> dict[str, pd.DataFrame]:
    """One-year matrices on the displayed states, by condition and for the Markov model."""
    held = {label: model.forecast([1.0], condition).loc[1.0] for label, condition in conditions(months).items()}
    held[MARKOV] = model.markov.matrix()
    return {label: model.scale.collapse(pd.DataFrame(m), model.sample.years_at_risk) for label, m in held.items()}


@cached
def term_structures(model: MomentumModel, months: int, downgrades: bool = False) -> dict[str, pd.DataFrame]:
    """Cumulative PDs, or the chance of standing lower, by horizon and grade: for each condition and for Markov."""
    stacks = {label: model.forecast_array(HORIZONS, condition) for label, condition in conditions(months).items()}
    stacks[MARKOV] = model.markov.forecast_array(HORIZONS)
    labels = pd.Index(HORIZONS, name="years"), pd.Index(model.scale.grades, name="grade")
    risk = downgrade_probabilities if downgrades else default_probabilities
    return {label: pd.DataFrame(risk(model.masked(stack), model.scale), *labels) for label, stack in stacks.items()}


def risk_curves(study: Study) -> tuple[str, dict[str, pd.DataFrame]]:
    """ "PD" with its `term_structures`, or "Downgrade rate" with those if the grade on show cannot default."""
    model, months = model_of(study), study.read(MomentumSettings).months
    curves = term_structures(model, months)
    if (curves[MARKOV][grade_of(study)] > 0).any():
        return "PD", curves
    return "Downgrade rate", term_structures(model, months, True)


@cached
def pd_table(model: MomentumModel, months: int, bootstrap: MomentumBootstrap | None, level: float) -> pd.DataFrame:
    """By grade and condition: the PD at each of `PD_YEARS`, and with a bootstrap the one-year PD's limits."""
    curves = term_structures(model, months)
    parts = {
        label: pds.loc[list(PD_YEARS)].T.rename(columns=lambda y: f"PD, {text.span(y)}")
        for label, pds in curves.items()
    }
    if bootstrap is not None:
        labelled = conditions(months)
        lower, upper = bootstrap.pd_limits([1.0], list(labelled.values()), level)
        for place, label in enumerate(labelled):
            parts[label].insert(1, "lower", lower[place, 0])
            parts[label].insert(2, "upper", upper[place, 0])
    table = pd.concat(parts, names=["obligor"]).swaplevel()
    return table.reindex(pd.MultiIndex.from_product([model.scale.grades, list(parts)], names=["grade", "obligor"]))


@cached
def watch_list(model: MomentumModel) -> pd.DataFrame:
    listed = model.watch_list()
    return listed.assign(on_watch=listed["multiplier"] >= 1.25)


@cached
def surface(fit: MomentumFit) -> pd.DataFrame:
    """Wide enough for the 99% contour to close, where the likelihood is skewed."""
    table = fit.surface()
    for _ in range(0 if fit.caveat else 4):
        inside = table.to_numpy() > np.log(0.005)
        alphas, taus = table.columns.to_numpy(), table.index.to_numpy()
        if not (inside[[0, -1]].any() or inside[:, [0, -1]].any()):
            break
        across = alphas[0] / (1 + inside[:, 0].any()), min(alphas[-1] * (1 + inside[:, -1].any() / 2), MAX_ALPHA)
        down = max(taus[0] / (1 + inside[0].any()), MIN_TAU), min(taus[-1] * (1 + inside[-1].any() / 2), MAX_TAU)
        table = fit.surface(
            np.geomspace(across[0], across[1], len(alphas)).tolist(),
            np.geomspace(down[0], down[1], len(alphas)).tolist(),
        )
    return table


def through_time(study: Study) -> tuple[MatrixSeries, dict[str, MatrixSeries]]:
    """The data's trailing matrices, and each model's over the same spans."""
    data = study.rolling()
    return data, _series(model_of(study), data)


def intensity_table(fit: MomentumFit, bootstrap: MomentumBootstrap, test: MomentumTest, level: float) -> pd.DataFrame:
    """A row per move seen: its intensity per year under each model, with percentile limits."""
    origin, to = np.nonzero(fit.sample.likelihood.moves)
    columns = {"moves": fit.sample.likelihood.moves[origin, to].astype(int)}
    for name, rates, refits in (("baseline", fit.baseline, bootstrap), (MARKOV, fit.sample.markov_intensities, test)):
        interval = refits.intensity_intervals(level)
        cells = {name: rates, f"{name} lower": interval.lower.to_numpy(), f"{name} upper": interval.upper.to_numpy()}
        columns |= {label: values[origin, to] for label, values in cells.items()}
    names = pd.Index(fit.scale.names)
    return pd.DataFrame(columns, pd.MultiIndex.from_arrays([names[origin], names[to]], names=["from", "to"]))


def headline(study: Study) -> Headline:
    settings, fit, model, grade = study.read(MomentumSettings), fitted(study), model_of(study), grade_of(study)
    summary = fit.summary(settings.level)

    def note(name: str, shown: Any) -> str:
        estimate, _, lower, upper = summary.loc[name]
        if not isinstance(model, MomentumFit):
            return f"What if; estimate {shown(estimate)}"
        return "no interval" if fit.caveat else f"{settings.level:.0%} interval {shown(lower)} to {shown(upper)}"

    risk, curves = risk_curves(study)
    pds = {label: float(curve[grade].loc[1.0]) for label, curve in curves.items()}
    listed = watch_list(model)
    figures = (
        KeyFigure(
            "Risk after a downgrade",
            _times(1 + model.alpha),
            note("multiplier", _times),
            f"The multiple of the intensity just after one downgrade out of {fit.first_grade} or worse.",
        ),
        KeyFigure(
            "Half-life",
            f"{_months(model.half_life)} months" if model.alpha else "none",
            note("half_life", _months),
            "The time in which the extra risk halves.",
        ),
        KeyFigure(
            f"{risk} of a fresh {grade}",
            text.percent(pds[JUST_DOWNGRADED]),
            f"{text.percent(pds[STABLE])} for a stable {grade}",
            f"Over one year, of an obligor just downgraded to {grade}. “PDs and matrices” has the intervals.",
        ),
        KeyFigure(
            "On watch",
            f"{listed['on_watch'].sum():,}",
            f"of {study.portfolio.sum():,.0f} obligors",
            "Obligors whose downgrade intensity is at least a quarter above their grade's at the window's end.",
        ),
    )
    no_region = Caution(why_no_region(study) or "", serious=True)
    lead = Headline(figures, _sentence(fit, model, settings.net_of_cycle))
    return lead.with_cautions(study.cautions, [no_region], fit.cautions, _rejected_pds(model, study.data))


def tables(study: Study) -> dict[str, pd.DataFrame]:
    settings, fit, model = study.read(MomentumSettings), fitted(study), model_of(study)
    listed, level = watch_list(model), f"{settings.level:.0%}"
    assumed = "" if isinstance(model, MomentumFit) else f" What if α were {model.alpha:g} and τ {model.tau:g} years."
    sheets = {
        "Momentum estimates": sheet(
            fit.summary(settings.level), fit.caveat or f"With {level} limits. Tau and the half-life are in years."
        ),
        "PDs since a downgrade": sheet(
            pd_table(model, settings.months, None, settings.level), f"Cumulative PDs by recent history.{assumed}", True
        ),
        "Watch list": sheet(
            listed,
            f"Obligors in a run of downgrades, by what momentum adds to their one-year PD.{assumed}",
            [name for name in listed.columns if name.endswith("pd")],
        ),
        "Baseline generator": sheet(model.generator, f"Intensities per year of an obligor with no run.{assumed}"),
        "Hazard by months": sheet(
            fit.hazard_by_months(settings.level), "Downgrades per year, by months since the last."
        ),
        "Momentum robustness": sheet(variants(study), "The fit under other assumptions."),
    }
    for name, (label, matrix) in zip(_SHEET_NAMES, matrices(model, settings.months).items(), strict=True):
        sheets[name] = sheet(matrix, f"One-year matrix: {label}.{assumed}", True)
    if not fit.caveat and (bootstrap := finished(bootstrap_steps(study))) is not None:
        about = f"{len(bootstrap):,} refits on simulated panels, of which {bootstrap.failed:,} failed; {level} limits."
        sheets["Momentum bootstrap"] = sheet(bootstrap.summary(settings.level), about)
    return sheets


def warm_up(study: Study) -> None:
    fitted(study).bootstrap(2)


def _sentence(fit: MomentumFit, model: MomentumModel, net: bool) -> str:
    what_if = not isinstance(model, MomentumFit)
    if model.alpha == 0:
        return f"In {'this what-if' if what_if else 'these data'}, a downgrade does not make the next likelier."
    opening = "In this what-if, an" if what_if else "Net of the credit cycle, an" if net else "An"
    sentence = (
        f"{opening} obligor just downgraded from {fit.first_grade} or worse is {1 + model.alpha:.1f} times as likely "
        f"as a stable one to be downgraded again. The extra risk halves every {_months(model.half_life)} months."
    )
    if not what_if and fit.caveat:
        return f"{sentence} These data cannot say how sure that is."
    return sentence if net or what_if else f"{sentence} Part of it may be the credit cycle."


def _times(multiplier: float) -> str:
    return f"{multiplier:.2f}×"


def _months(years: float) -> str:
    return text.number(years * 12, 1)


@cached
def _series(model: MomentumModel, data: MatrixSeries) -> dict[str, MatrixSeries]:
    constant = data.with_matrices(model.markov.matrix(data.years).to_numpy())
    return {PLAIN_MARKOV: constant, "Momentum": data.of_model(model)}


_rejected_pds = cached(rejected_pds)
