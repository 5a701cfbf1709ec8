"""What a stressed figure is held against: past crises, the other models, the backtest, and the signs it should have."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from ratemig_core import text
from ratemig_core.analyses import models
from ratemig_core.analyses.compare import results as compare
from ratemig_core.analyses.scenarios.choice import choice
from ratemig_core.analyses.scenarios.projections import Results
from ratemig_core.analyses.scenarios.settings import COMBINED, EconomySettings, ScenarioSettings
from ratemig_core.analyses.scenarios.setup import Setup, setup, variables
from ratemig_core.analyses.scenarios.signs import sign_cautions
from ratemig_core.arrays import Floats
from ratemig_core.cautions import Caution
from ratemig_core.data.clock import per_year
from ratemig_core.economy.scenario import Scenario
from ratemig_core.errors import RateMigError
from ratemig_core.projection.distribution import risk_measures
from ratemig_core.projection.projection import NO_FACTORS, Projection, simulation
from ratemig_core.study.cache import cached, finished
from ratemig_core.study.headline import KeyFigure
from ratemig_core.study.sheets import sheet
from ratemig_core.study.study import Study

LABELS = CRISES, OTHERS, RANK = ("Worst year over the long run", "The other macro models", "Rank in the backtest")
_EPISODES = 3


def wrong_signs(found: Results) -> tuple[Caution, ...]:
    frame = found.choice.setup
    if frame.model.transform is None:
        return ()
    stressed, usual = (run.outlook.matrix(found.step).to_numpy() for run in (found.current, found.baseline))
    held = np.sum([book.opening for book in frame.inputs.books], axis=0)
    return sign_cautions(found.choice.current.name, frame.fitted.name, frame.model.scale, stressed, usual, held)


def episodes(found: Results, fit: object) -> pd.DataFrame:
    """The worst of a fit's reference, by their peak: its `rate`, that as a `multiple` of the reference's mean, and the
    same multiple of the long-run rate `on this portfolio`. It is empty if the fit has no reference."""
    if not found.has_defaults or (every := getattr(fit, "episodes", None)) is None or every.empty:
        return pd.DataFrame()
    worst: pd.DataFrame = every.head(_EPISODES).astype({"peak": str}).set_index("peak").sort_index()
    scaled = worst["multiple"] * _yearly_rates(found.projections[NO_FACTORS])[0]
    return worst[["rate", "multiple"]].assign(**{"on this portfolio": scaled})


def other_model_steps(study: Study, found: Results) -> Iterator[pd.DataFrame]:
    """By model that responds to the economy: the `mean` default rate under the scenario and its `VaR`, so far."""
    own, rows = found.at_step(found.current, "defaults"), {}
    obligors = found.choice.setup.inputs.portfolio.obligors
    for entry in models.MODELS:
        if entry.name == found.choice.setup.fitted.name:
            rows[entry.name] = (own["mean"] / obligors, own["VaR"] / obligors)
        elif entry.uses_macro(entry.settings_in(study)):
            with suppress(RateMigError):  # The model's own page says why it cannot be fitted.
                rows[entry.name] = _under(study.with_settings(ScenarioSettings, model=entry.name), found)
        yield pd.DataFrame(rows.values(), pd.Index(rows, name="model"), ["mean", "VaR"])


def figure_steps(study: Study, found: Results) -> Iterator[KeyFigure]:
    """A figure for each of `LABELS`, after placeholders. It is slow at first, so a page asks for it last."""
    for label, steps in zip(LABELS, (_crises, _others, _rank), strict=True):
        try:
            yield from steps(study, found)
        except RateMigError as problem:
            yield KeyFigure(label, "none", "the data cannot tell", str(problem))


def awaited(label: str) -> KeyFigure:
    return KeyFigure(label, "…", "estimating")


def tables(study: Study, found: Results) -> dict[str, pd.DataFrame]:
    name, figures = found.choice.current.name, {one.label: one for one in figure_steps(study, found)}
    checks = pd.DataFrame([(one.value, one.note, one.help) for one in figures.values()], list(figures))
    about = f"The default rate within {found.span} under {name}, and its VaR at {found.level}."
    return {
        "Checks on the stress": sheet(
            checks.set_axis(["figure", "beside it", "meaning"], axis=1).rename_axis("check"),
            f"For the {found.choice.setup.fitted.name} model under {name}.",
        ),
        "Stress by model": sheet(finished(other_model_steps(study, found)), about, True),
    }


def _crises(study: Study, found: Results) -> Iterator[KeyFigure]:
    worst, usual = _yearly_rates(found.current).max(), _yearly_rates(found.projections[NO_FACTORS])[0]
    past = pd.DataFrame()
    with suppress(RateMigError):
        past = episodes(found, next(entry for entry in models.MODELS if entry.name == COMBINED).fit_in(study))
    about = (
        f"The scenario's worst year has a default rate of {text.percent(worst)}, against {text.percent(usual)} for "
        "this portfolio in the long run. Past crises are peaks of the Combined page's reference, over its mean."
    )
    beside = ", ".join(f"{peak} ×{multiple:.1f}" for peak, multiple in past.get("multiple", {}).items())
    yield KeyFigure(
        CRISES, f"×{worst / usual:.1f}" if usual else "none", beside or "no reference of past crises", about
    )


def _others(study: Study, found: Results) -> Iterator[KeyFigure]:
    for table in other_model_steps(study, found):  # noqa: B007
        yield awaited(OTHERS)
    rates = table["mean"].drop(found.choice.setup.fitted.name).sort_values()
    if rates.empty:
        yield KeyFigure(OTHERS, "none", "no other can be fitted")
        return
    each = "; ".join(f"{name} {text.percent(rate)}" for name, rate in rates.items())
    ends = rates.iloc[[0, -1]][: len(rates)]
    about = f"The default rate within {found.span} under the same scenario. {each}."
    yield KeyFigure(OTHERS, " to ".join(map(text.percent, ends)), " to ".join(ends.index), about)


def _rank(study: Study, found: Results) -> Iterator[KeyFigure]:
    name = found.choice.setup.fitted.name
    if name not in compare.lineup_of(study):
        yield KeyFigure(RANK, "none", "not among Compare's models")
        return
    for test in compare.result_steps(study):  # noqa: B007
        yield awaited(RANK)
    if name in test.failures:
        yield KeyFigure(RANK, "none", "not fitted at any origin", test.failures[name])
        return
    skill = f"{name}, skill {text.percent(test.summary()['skill'][name], 0)}"
    about = f"{compare.design(study, test)} {test.verdict}"
    yield KeyFigure(RANK, f"{test.ranking.index(name) + 1} of {len(test.ranking)}", skill, about)


def _under(other: Study, found: Results) -> tuple[float, float]:
    """Paths that a source gives for each variable are taken anew. Any other scenario brings its variables along."""
    scenario, months = found.choice.current, 12 * found.step * found.choice.setup.inputs.step_years
    if found.settings.source in ("file", "published", "replay") and scenario.imposed:
        scenario = choice(other).current
    named = (*variables(other), *(shock.variable for shock in scenario.shocks), *(one[0] for one in scenario.imposed))
    if set(named) != set(variables(other)):
        other = other.with_settings(EconomySettings, others=tuple(dict.fromkeys(named)))
    frame = setup(other)
    steps = months / 12 / frame.inputs.step_years
    if abs(steps - round(steps)) > 1e-6 or frame.economy.origin != found.choice.setup.economy.origin:
        raise RateMigError("The two models cover different spans.")
    frame = setup(other.with_settings(ScenarioSettings, steps=round(steps)))
    return _default_rate(frame, scenario, round(steps), found.settings.level, found.settings.seed)


@cached
def _default_rate(frame: Setup, scenario: Scenario, step: int, level: float, seed: int) -> tuple[float, float]:
    run = finished(simulation(frame.inputs, scenario, "moments", seed=seed))
    assert isinstance(run, Projection)
    mean, value_at_risk = risk_measures(run.samples()[:, step - 1], level)[:2] / frame.inputs.portfolio.obligors
    return float(mean), float(value_at_risk)


def _yearly_rates(run: Projection) -> Floats:
    """The mean default rate in each run of twelve months."""
    year = per_year(run.outlook.inputs.model.frequency)
    return np.convolve(np.nan_to_num(run.outlook.default_rate()["mean"]), np.full(year, 1 / year), "valid")
