"""The Scenarios page: projecting each scenario, and the tables of the results."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from ratemig_core.analyses.book.settings import BookSettings
from ratemig_core.analyses.book.tapes import tape_of
from ratemig_core.analyses.scenarios import checks, sampling
from ratemig_core.analyses.scenarios.choice import WEIGHTED, Choice, choice
from ratemig_core.analyses.scenarios.projections import BAND, Results, cohort_cautions
from ratemig_core.analyses.scenarios.sampling import Sampler
from ratemig_core.analyses.scenarios.settings import ScenarioSettings
from ratemig_core.analyses.scenarios.setup import Setup, economy_inputs, runs_on_tape
from ratemig_core.arrays import digest_of
from ratemig_core.cautions import Caution
from ratemig_core.economy.johansen import johansen
from ratemig_core.economy.scenario import BASELINE, Scenario
from ratemig_core.errors import EstimationError
from ratemig_core.projection.projection import NO_FACTORS, Projection, simulation
from ratemig_core.study.cache import cached_steps, finished
from ratemig_core.study.headline import Headline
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
    full = settings.exact_for == run_digest(chosen, settings)
    how = (sampling.full_run if full else sampling.preview)(chosen.setup, settings.quickest_sampler)
    wanted: dict[str, Scenario | None] = {s.name: s for s in (chosen.current, *chosen.others, BASELINE)}
    projections, currency = {}, study.read(BookSettings).currency * chosen.setup.inputs.portfolio.has_exposure
    if runs_on_tape(study):
        currency = tape_of(study).currency
    for position, (name, scenario) in enumerate((wanted | {NO_FACTORS: None}).items()):
        unnamed = scenario and replace(scenario, name="The scenario")
        for step in _projection(chosen.setup, unnamed, how, settings.seed):
            if isinstance(step, Projection):
                projections[name] = replace(step, name=name)
            else:
                yield (position + step) / (len(wanted) + 1)
    yield Results(chosen, settings, projections, how, full, currency)


def result(study: Study) -> Results:
    found = finished(result_steps(study))
    if not isinstance(found, Results):
        raise EstimationError("The projection stopped before its end. Run it again.")
    return found


def headline(study: Study) -> Headline:
    return headline_of(study, result(study))


def headline_of(study: Study, found: Results) -> Headline:
    setup = found.choice.setup
    serious = [Caution(doubt, serious=True) for doubt in (*found.cautions(), *found.choice.problems)]
    fit = setup.model.model
    own = (found.notes(study.window[1]), setup.economy.notes, fit.cautions, cohort_cautions(setup.fitted, study.data))
    return found.headline().with_cautions(
        study.cautions, study.macro_cautions, serious, checks.wrong_signs(found), *own
    )


def tables(study: Study) -> dict[str, pd.DataFrame]:
    found, inputs = result(study), economy_inputs(study)
    run, vecm, sheets = found.current, found.choice.setup.economy.vecm, {}
    how = f"{run.paths:,} paths, " + ("drawn exactly" if run.method == "exact" else "by conditional moments")
    how += ", with unknown parameters" if run.outlook.inputs.draw_parameters else ", at the estimated parameters"
    if found.has_defaults:
        about = f"Defaults within {found.span}: mean, VaR and CTE at {found.level}, with Monte Carlo errors; {how}."
        sheets = {
            "Defaults by scenario": sheet(found.risk_table("defaults", True), about),
            **(_line_losses(found) if found.settings.line_losses else {}),
            "Stressed PDs": sheet(run.outlook.pds(), f"Cumulative PDs under {run.name}.", True),
            "Mean, VaR and CTE": sheet(found.table_14(every_period=True), f"At {found.level}; {how}."),
        } | checks.tables(study, found)
    paths = {name: own.macro.quantile() for name, own in found.projections.items() if own.macro}
    test = johansen(inputs.levels, vecm.lags, vecm.deterministic, outliers=inputs.outliers)
    return sheets | {
        "Stressed matrix": sheet(run.outlook.matrix(found.step), f"Over {found.span} under {run.name}.", True),
        "Macro paths": sheet(pd.concat(paths, names=["scenario"]), "Each scenario's central path."),
        "Grade mix": sheet(pd.DataFrame(run.outlook.grade_mix(BAND)["mean"]), f"Mean shares under {run.name}.", True),
        "Johansen tests": sheet(test.summary(), "Statistics and critical values by rank."),
        "VECM coefficients": sheet(vecm.summary(), f"{vecm.kind} with {vecm.lags} lags and rank {vecm.rank}."),
    }


def _line_losses(found: Results) -> dict[str, pd.DataFrame]:
    total = sum(found.weights.values()) or 1.0
    weights = ", ".join(f"{name} {weight / total:.0%}" for name, weight in found.weights.items())
    weighted = " ".join([f"Weights: {weights}.", *found.cautions()])
    about = "Discounted." + " The weights are placeholders." * (not found.settings.weights)
    return {
        "Expected credit loss": sheet(found.loss_table(), about, ("12-month coverage", "lifetime coverage", "weight")),
        "Weighted lifetime PDs": sheet(
            found.lifetime_pds(), f"Cumulative PDs, through the cycle after the horizon. {weighted}", True
        ),
        "Weighted loss by line": sheet(found.losses()[WEIGHTED], f"Expected credit loss. {weighted}"),
    }


def warm_up(study: Study) -> None:
    chosen = choice(study)
    for by_lifetimes in (False, True):
        finished(simulation(chosen.setup.inputs, chosen.current, "exact", paths=2, by_lifetimes=by_lifetimes))


@cached_steps
def _projection(frame: Setup, scenario: Scenario | None, how: Sampler, seed: int) -> Iterator[float | Projection]:
    """A scenario of None is the model with no factors."""
    inputs = frame.inputs if scenario else replace(frame.inputs, model=frame.model.without_factors)
    return simulation(inputs, scenario or BASELINE, how.method, how.paths, seed, by_lifetimes=how.by_lifetimes)
