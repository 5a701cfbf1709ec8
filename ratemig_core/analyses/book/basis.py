"""`Basis`: the loans of a study, and the scenarios of the Scenarios page as outlooks for them."""

from dataclasses import dataclass, replace

import numpy as np

from ratemig_core.analyses import models
from ratemig_core.analyses.book.settings import BookSettings
from ratemig_core.analyses.book.tapes import LOANS_FILE, conventions_of, tape_file, tape_of
from ratemig_core.analyses.scenarios import setup
from ratemig_core.analyses.scenarios.choice import RECESSION, choice, presets
from ratemig_core.analyses.scenarios.projections import cohort_cautions, scenario_cautions
from ratemig_core.analyses.scenarios.settings import ScenarioSettings
from ratemig_core.analyses.scenarios.weights import baseline_of, is_called_baseline, offered, weights_of
from ratemig_core.book.loans import LoanBook
from ratemig_core.book.outlooks import BookOutlook, one_each
from ratemig_core.cautions import Caution, gathered
from ratemig_core.data.scale import Kind
from ratemig_core.economy.scenario import BASELINE, Scenario
from ratemig_core.projection.inputs import ProjectionInputs
from ratemig_core.projection.portfolio import Assumptions, Portfolio
from ratemig_core.study.cache import cached
from ratemig_core.study.study import Study
from ratemig_core.study.view import View

_NO_ECONOMY = Caution(
    "With no macro data there are no scenarios, so every figure is through the cycle. Add some on the Data page.", True
)


@dataclass(frozen=True, eq=False)
class Basis:
    """`weights` are in percent. `offered` can be weighted, and `outlooks` holds those and the what-if that is open."""

    book: LoanBook
    model: str
    outlooks: dict[str, BookOutlook]
    weights: dict[str, float]
    offered: tuple[str, ...]
    baseline: str
    stress: str
    cautions: tuple[Caution, ...]
    has_placeholders: bool = False


def for_allowance(study: Study) -> Study:
    """Without what bears on no allowance, so that changing that works nothing out again."""
    settings = {name: own for name, own in study.settings.items() if name != View.section}
    return replace(
        study, previous=None, settings=settings | {BookSettings.section: vars(study.read(BookSettings).for_fit())}
    )


@cached
def basis(study: Study) -> Basis:
    shared = study.read(ScenarioSettings)
    if not study.macro_files:
        name, outlook = models.MODELS[0].name, BookOutlook.of(models.MODELS[0].fit_in(study))
        book = _loans(study, setup.portfolio(study, outlook.inputs.model.observed), outlook.inputs.step_years)
        return Basis(book, name, {name: outlook}, {name: 100.0}, (name,), name, name, (_NO_ECONOMY,))

    # Only a reverse stress depends on the loans, and a large tape takes time to make a portfolio of.
    without_tape = study.with_file(LOANS_FILE, None).with_settings(ScenarioSettings, on_sample_tape=False)
    chosen = choice(study if shared.source == "reverse" else without_tape)
    frame, names = chosen.setup, offered(chosen, shared)
    spare = () if RECESSION in names else (RECESSION,)
    scenarios = {RECESSION: presets(frame)[RECESSION]} | {s.name: s for s in (chosen.current, *chosen.others, BASELINE)}
    weights, baseline = weights_of(chosen, shared, spare), baseline_of(chosen, shared)
    assumptions = replace(shared.assumptions, constant_size=False, lgd=0.0)
    how = (frame.fitted, assumptions, frame.inputs.steps, frame.inputs.draw_parameters, shared.seed)
    outlooks = {name: _outlook(replace(scenario, name=""), *how) for name, scenario in scenarios.items()}
    book, stress = _loans(study, frame.inputs.portfolio, frame.inputs.step_years), study.read(BookSettings).stress or ""
    if stress not in scenarios:
        stress = chosen.current.name
        if is_called_baseline(stress):
            stress = _harshest(study, book, {name: outlooks[name] for name in weights if not is_called_baseline(name)})
    doubts = [
        Caution(f"“{name}”: {doubt}", serious=True)
        for name in dict.fromkeys((stress, *weights))
        for doubt in scenario_cautions(frame, scenarios[name])
    ]
    lost = [
        f"“{name}” has a weight, but is no longer among the scenarios."
        for name in shared.weighted or ()
        if name not in weights
    ]
    problems = [Caution(problem, serious=True) for problem in (*chosen.problems, *lost)]
    origin, end = frame.economy.origin, study.window[1]
    if abs((origin.end_time.date() - end).days) > 100:
        doubts.append(Caution(f"The ratings end on {end}, and the scenarios start after {origin}."))
    notes = gathered(doubts[:1], map(str, doubts), problems, cohort_cautions(frame.fitted, study.data), chosen.notes)
    untouched = len(weights) > 1 and not shared.weights
    return Basis(book, frame.fitted.name, outlooks, weights, (*spare, *names), baseline, stress, notes, untouched)


def _harshest(study: Study, book: LoanBook, outlooks: dict[str, BookOutlook]) -> str:
    """The one with the most defaults by its horizon, or with none to choose from, the usual recession."""
    conventions, defaults = conventions_of(study, book), book.scale.shown.mask(Kind.DEFAULT)
    held = np.bincount(book.state, minlength=len(book.scale)) @ book.scale.membership

    def defaults_under(name: str) -> float:
        return float(held @ outlooks[name].matrix(book, conventions, outlooks[name].inputs.steps) @ defaults)

    return max(outlooks, key=defaults_under, default=RECESSION)


def _loans(study: Study, portfolio: Portfolio, step_years: float) -> LoanBook:
    if tape_file(study):
        return tape_of(study)
    return _as_loans(portfolio, step_years, study.read(BookSettings).currency)


@cached
def _as_loans(portfolio: Portfolio, step_years: float, currency: str) -> LoanBook:
    return replace(LoanBook.of_portfolio(portfolio, step_years), currency=currency)


@cached
def _outlook(
    scenario: Scenario, fitted: setup.Fitted, assumptions: Assumptions, steps: int, draw_parameters: bool, seed: int
) -> BookOutlook:
    inputs = ProjectionInputs(fitted.model, one_each(fitted.model, (None,)), assumptions, steps, draw_parameters)
    return BookOutlook(inputs, fitted.model.macro_paths(scenario, steps), seed=seed)
