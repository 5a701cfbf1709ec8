"""The Scenarios page: projecting each scenario, and the tables of the results."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, digest_of, ratio
from ratemig_core.data.scale import Kind
from ratemig_core.errors import EstimationError
from ratemig_core.measures import mobilities
from ratemig_core.scenarios.book import DEFAULTS, event_chances, event_values
from ratemig_core.scenarios.johansen import johansen
from ratemig_core.scenarios.portfolio import Assumptions
from ratemig_core.scenarios.projection import NO_FACTORS, Method, Projection, simulation
from ratemig_core.scenarios.scenario import BASELINE, Scenario
from ratemig_core.study.cache import cached, cached_steps, finished
from ratemig_core.study.headline import Headline
from ratemig_core.study.scenario_choice import WEIGHTED, Choice, choice
from ratemig_core.study.scenario_results import BAND, Results
from ratemig_core.study.scenario_settings import ScenarioSettings
from ratemig_core.study.scenario_setup import Fitted, Setup, economy_inputs
from ratemig_core.study.sheets import sheet
from ratemig_core.study.study import Study


def run_digest(chosen: Choice, settings: ScenarioSettings) -> str:
    """Stands for all that the projections depend on. The reverse stress path is a result, so its target stands in."""
    reverse = chosen.reverse
    scenarios = (chosen.current if reverse is None else (reverse.measure, reverse.target, len(reverse.surprises)),)
    contents = sorted(repr(replace(s, name="") if isinstance(s, Scenario) else s) for s in scenarios + chosen.others)
    return digest_of(chosen.setup.digest, contents, settings.seed)


def result_steps(study: Study) -> Iterator[float | Results]:
    """The share of the work that is done, and last the results: exact if the user asked for that, else the preview."""
    settings, chosen = study.read(ScenarioSettings), choice(study)
    method: Method = "exact" if settings.exact_for == run_digest(chosen, settings) else "moments"
    wanted: dict[str, Scenario | None] = {s.name: s for s in (chosen.current, *chosen.others, BASELINE)}
    projections = {}
    for position, (name, scenario) in enumerate((wanted | {NO_FACTORS: None}).items()):
        unnamed = scenario and replace(scenario, name="The scenario")
        for step in _projection(chosen.setup, unnamed, method, settings.seed):
            if isinstance(step, Projection):
                projections[name] = replace(step, name=name)
            else:
                yield (position + step) / (len(wanted) + 1)
    yield Results(chosen, settings, projections)


def result(study: Study) -> Results:
    found = finished(result_steps(study))
    if not isinstance(found, Results):
        raise EstimationError("The projection stopped before its end. Run it again.")
    return found


def headline(study: Study) -> Headline:
    found = result(study)
    lead = found.headline()
    return replace(lead, sentence=" ".join((lead.sentence, *found.cautions())))


def tables(study: Study) -> dict[str, pd.DataFrame]:
    found, inputs = result(study), economy_inputs(study)
    run, vecm, sheets = found.current, found.choice.setup.economy.vecm, {}
    how = f"{run.paths:,} paths, " + ("drawn exactly" if run.method == "exact" else "by conditional moments")
    if found.has_defaults:
        rates = ("12-month coverage", "lifetime coverage", "weight")
        about = f"Defaults within {found.span}: mean, VaR and CTE at {found.level}, with Monte Carlo errors; {how}."
        sheets = {
            "Defaults by scenario": sheet(found.risk_table("defaults", True), about),
            "Expected credit loss": sheet(
                found.loss_table(), "Discounted. Weights that you did not set are placeholders.", rates
            ),
            "Weighted lifetime PDs": sheet(
                found.lifetime_pds(), "Scenario-weighted cumulative PDs, through the cycle after the horizon.", True
            ),
            "Weighted loss by line": sheet(found.losses()[WEIGHTED], "Scenario-weighted expected credit loss."),
            "Stressed PDs": sheet(run.outlook.pds(), f"Cumulative PDs under {run.name}.", True),
            "Mean, VaR and CTE": sheet(found.table_14(every_period=True), f"At {found.level}; {how}."),
        }
    paths = {name: own.macro.quantile() for name, own in found.projections.items() if own.macro}
    test = johansen(inputs.levels, vecm.lags, vecm.deterministic, outliers=inputs.outliers)
    return sheets | {
        "Stressed matrix": sheet(run.outlook.matrix(found.step), f"Over {found.span} under {run.name}.", True),
        "Macro paths": sheet(pd.concat(paths, names=["scenario"]), "Each scenario's central path."),
        "Grade mix": sheet(pd.DataFrame(run.outlook.grade_mix(BAND)["mean"]), f"Mean shares under {run.name}.", True),
        "Johansen tests": sheet(test.summary(), "Statistics and critical values by rank."),
        "VECM coefficients": sheet(vecm.summary(), f"{vecm.kind} with {vecm.lags} lags and rank {vecm.rank}."),
    }


def past(frame: Setup) -> pd.DataFrame:
    """By period of the rating history: the default rate per year and the mobility, in the data and in the model."""
    return _past(frame.fitted, frame.plan.assumptions.count_curable)


@cached
def _past(fitted: Fitted, count_curable: bool) -> pd.DataFrame:
    model = fitted.observable.model
    counts, scale = model.sample.counts, model.scale
    cohorts = counts.cohorts.sum(axis=1)
    starters = cohorts.sum(axis=-1) * ~scale.absorbing
    seen = np.where(scale.absorbing[:, None], np.eye(len(scale)), ratio(cohorts, starters[..., None], np.nan))
    fits = np.array([model.between_days(start, end) for start, end in pairwise(counts.edges)])
    values, columns = event_values(Assumptions(count_curable=count_curable))[:, DEFAULTS], dict[str, Floats]()
    for name, matrices in (("data", seen), ("model", np.where(np.isnan(seen), np.nan, fits))):
        defaults = (np.where(starters > 0, event_chances(matrices, scale) @ values, 0.0) * starters).sum(axis=1)
        columns[f"{name} default rate"] = ratio(defaults, starters.sum(axis=1), np.nan) / model.step_years
        known = ~np.isnan(matrices[:, scale.mask(Kind.GRADE)]).all(axis=(1, 2))
        columns[f"{name} mobility"] = np.where(known, mobilities(matrices, scale), np.nan)
    return pd.DataFrame(columns, counts.periods)[counts.whole]


@cached_steps
def _projection(frame: Setup, scenario: Scenario | None, method: Method, seed: int) -> Iterator[float | Projection]:
    """A scenario of None is the model with no factors."""
    plan = frame.plan if scenario else replace(frame.plan, model=frame.model.without_factors)
    return simulation(plan, scenario or BASELINE, method, seed=seed)
