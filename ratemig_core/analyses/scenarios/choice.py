"""Which scenarios a study holds: the current one, from whichever source, and those that are pinned or uploaded."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ratemig_core.analyses.scenarios.settings import SCENARIO_FILE, ScenarioSettings
from ratemig_core.analyses.scenarios.setup import Fitted, Setup, setup, stress_model
from ratemig_core.built_in.scenarios import US_SCENARIOS, us_scenario
from ratemig_core.data.clock import MONTHS, per_year
from ratemig_core.economy.conditioning import macro_paths
from ratemig_core.economy.economy import Economy
from ratemig_core.economy.scenario import (
    BASELINE,
    PAPER_SHOCKS,
    PAPER_SIGMAS,
    UNEMPLOYMENT,
    Scenario,
    Shock,
    ShockUnit,
    named_like,
    paper_scenarios,
    replay,
)
from ratemig_core.errors import InputError, RateMigError
from ratemig_core.projection.projection import NO_FACTORS
from ratemig_core.projection.reverse import Measure, ReverseStress, adverse_level, expected_measure, reverse_stress
from ratemig_core.read.macro.scenario import ScenarioFile, load_scenarios
from ratemig_core.study.cache import cached
from ratemig_core.study.files import File
from ratemig_core.study.study import Study

RECESSION, CUSTOM = "Recession", "Your shocks"
WEIGHTED = "Weighted"
RESERVED_NAMES = (BASELINE.name, NO_FACTORS, WEIGHTED)
MAX_PINNED = 6
_RECESSION_SIGMAS, _MAX_SIGMAS = 2.0, 6.0
_PUBLISHED_NOTE = (
    "The paths are those of the Federal Reserve's 2025 stress test, from 2025Q1 to 2028Q1. “Baseline” is the "
    "economy's own forecast, and not the Federal Reserve's."
)


@dataclass(frozen=True)
class Choice:
    """`others` are compared with `current`. `problems` say why a pinned or uploaded scenario is not among them.

    `kept` names those that do not change as the controls move: the pinned and the listed, `current` too if it is one.
    """

    setup: Setup
    current: Scenario
    others: tuple[Scenario, ...]
    reverse: ReverseStress | None
    notes: tuple[str, ...]
    problems: tuple[str, ...]
    kept: tuple[str, ...]


def presets(frame: Setup) -> dict[str, Scenario]:
    """A recession, the paper's shocks on such variables as the economy has, and no shock."""
    names = frame.economy.names
    output, jobs = named_like(PAPER_SHOCKS["GDP"][0], names), named_like(UNEMPLOYMENT, names)
    variable, sign = (output, -1.0) if output else (jobs, 1.0) if jobs else _worst_shock(frame)
    shock = Shock(variable, sign * _RECESSION_SIGMAS, periods=per_year(frame.economy.frequency))
    return {scenario.name: scenario for scenario in (Scenario(RECESSION, (shock,)), *paper_scenarios(names), BASELINE)}


def sigmas(fitted: Fitted) -> pd.DataFrame:
    """`Economy.summary`."""
    return _sigmas(fitted)


def shock_range(fitted: Fitted, variable: str, unit: ShockUnit) -> tuple[float, float, str]:
    """A shock's slider: its step, its limit either way, and its printf format."""
    if unit == "sigma":
        return 0.1, _MAX_SIGMAS, "%+.2f sd"
    table = sigmas(fitted)
    sigma, percent = float(table["sigma"][variable]), table["unit"][variable] == "%"
    digits = -int(np.floor(np.log10(sigma / 5)))
    limit = round(min(_MAX_SIGMAS * sigma, 90.0 if percent else np.inf), digits)
    return 10.0**-digits, limit, f"%+.{max(digits, 0)}f" + "%%" * percent


def sizes_of(scenario: Scenario, fitted: Fitted, unit: ShockUnit) -> dict[str, float]:
    """A preset's shocks as the sliders hold them: one size for every variable, in `unit`."""
    given = {shock.variable: shock.size for shock in scenario.shocks}
    return converted({name: given.get(name, 0.0) for name in fitted.economy.names}, fitted, "sigma", unit)


def converted(sizes: dict[str, float], fitted: Fitted, old: ShockUnit, new: ShockUnit) -> dict[str, float]:
    """The same shocks in the other unit, to three digits. Percentages compound."""
    if old == new:
        return sizes
    table, results = sigmas(fitted), {}
    for name, size in sizes.items():
        sigma = table["sigma"][name]
        if table["unit"][name] != "%":
            results[name] = size * sigma if new == "own" else size / sigma
        elif new == "own":
            results[name] = 100 * ((1 + sigma / 100) ** size - 1)
        else:
            results[name] = np.log1p(max(size, -99.0) / 100) / np.log1p(sigma / 100)
    return {name: float(f"{size:.3g}") for name, size in results.items()}


def shock_sizes(settings: ScenarioSettings, frame: Setup) -> dict[str, float]:
    usual = sizes_of(presets(frame)[RECESSION], frame.fitted, settings.unit)
    return {name: (settings.shocks or {}).get(name, size) for name, size in usual.items()}


def shocked(settings: ScenarioSettings, frame: Setup) -> Scenario:
    """The sliders' scenario, under a preset's name if it is one."""
    periods, sizes = settings.shock_periods or per_year(frame.economy.frequency), shock_sizes(settings, frame)
    shocks = tuple(Shock(name, size, settings.unit, periods) for name, size in sizes.items() if size != 0)
    for preset in presets(frame).values():
        timing = all((s.periods, preset.hold_exactly) == (periods, settings.hold_exactly) for s in preset.shocks)
        if timing and sizes_of(preset, frame.fitted, settings.unit) == sizes:
            return preset
    return Scenario(CUSTOM, shocks, settings.hold_exactly)


def scenario_files(study: Study) -> dict[str, File]:
    return {role: file for role, file in study.files.items() if role.startswith(SCENARIO_FILE)}


def uploaded(study: Study) -> tuple[dict[str, Scenario], tuple[str, ...], tuple[str, ...]]:
    """The uploaded scenarios by name, furthest from the baseline first; notes on them; and problems."""
    fitted, found, notes, problems = stress_model(study), dict[str, Scenario](), list[str](), list[str]()
    for file in scenario_files(study).values():
        try:
            read = scenarios_in(file, fitted)
        except RateMigError as problem:
            problems.append(str(problem))
            continue
        notes += read.notes
        for scenario in read.scenarios:
            taken = scenario.name in found or scenario.name in RESERVED_NAMES
            name = f"{scenario.name} ({file.name})" if taken else scenario.name
            found[name] = replace(scenario, name=name)
    ordered = sorted(found.items(), key=lambda item: -_distance(fitted, item[1]))
    return dict(ordered), tuple(notes), tuple(problems)


def listed(study: Study) -> tuple[dict[str, Scenario], tuple[str, ...], tuple[str, ...]]:
    """As `uploaded`, for whichever source holds several scenarios."""
    source = study.read(ScenarioSettings).source
    if source == "published":
        return {one.name: one for one in _published(stress_model(study))}, (_PUBLISHED_NOTE,), ()
    return uploaded(study) if source == "file" else ({}, (), ())


@cached
def scenarios_in(file: File, fitted: Fitted) -> ScenarioFile:
    read = file.read(load_scenarios, fitted.economy)[0]
    for scenario in read.scenarios:
        _distance(fitted, scenario)  # It refuses a path in the wrong unit.
    return read


def replay_starts(economy: Economy, variables: tuple[str, ...]) -> tuple[list[str], str]:
    """The periods in which an episode can start, and the usual one: 2008, or else the first."""
    known = economy.history[list(variables)].notna().all(axis=1)
    starts = [str(period) for period in economy.history.index[1:][known[1:] & known[:-1].to_numpy()]]
    return starts, next((start for start in starts if start.startswith("2008")), starts[0])


def replay_variables(settings: ScenarioSettings, frame: Setup) -> tuple[str, ...]:
    chosen = tuple(name for name in settings.replay_variables or () if name in frame.economy.names)
    return chosen or frame.model.columns


def usual_target(frame: Setup, measure: Measure) -> float:
    """A target about as unlikely as the paper's shocks, to two or three digits. A default rate is in percent."""
    level = _adverse_level(frame, measure, frame.report_step)
    return float(f"{level * (100 if measure == 'default rate' else 1):.3g}")


def frame_of(study: Study) -> Setup:
    """The study's setup. An uploaded or published scenario sets the horizon, unless the user has."""
    if not (found := listed(study)[0]):
        return setup(study)
    fitted = stress_model(study)
    months = max(_length(fitted.economy, scenario) for scenario in found.values()) * MONTHS[fitted.economy.frequency]
    return setup(study, months // MONTHS[fitted.model.frequency])


def choice(study: Study) -> Choice:
    settings, frame, reverse = study.read(ScenarioSettings), frame_of(study), None
    found, notes, problems = listed(study)
    if settings.source == "shocks":
        current = shocked(settings, frame)
    elif settings.source == "typed":
        cells = typed_cells(settings, frame)
        current = Scenario("Typed path", imposed=cells) if cells else BASELINE
    elif settings.source in ("file", "published"):
        current = found.get(settings.uploaded or "", next(iter(found.values()), BASELINE))
    elif settings.source == "replay":
        variables = replay_variables(settings, frame)
        starts, usual = replay_starts(frame.economy, variables)
        start = settings.replay_start if settings.replay_start in starts else usual
        current = replay(frame.economy, start or usual, frame.model.macro_steps(frame.inputs.steps), variables)
    else:
        target = (settings.targets or {}).get(settings.measure) or usual_target(frame, settings.measure)
        target /= 100 if settings.measure == "default rate" else 1
        reverse = _reverse(frame, settings.measure, target, frame.report_step)
        current = reverse.scenario

    candidates = [*map(Scenario.from_plain, settings.pinned[:MAX_PINNED]), *found.values()]
    # A weighted scenario stays, whichever source is open.
    if set(settings.weighted or ()) - {BASELINE.name, *(scenario.name for scenario in candidates)}:
        candidates += [one for one in _unlisted(study) if one.name in (settings.weighted or ())]
    kept: dict[str, Scenario] = {}
    for scenario in candidates:
        twice = any(replace(scenario, name=one.name) == one for one in kept.values()) and not settings.weigh_all_shown
        if scenario.name in (*kept, *RESERVED_NAMES) or (twice and scenario.name not in (settings.weighted or ())):
            continue
        try:
            _distance(frame.fitted, scenario, frame.model.macro_steps(frame.inputs.steps))
        except InputError as problem:
            problems += (f"{scenario.name!r} is left out. {problem}",)
        else:
            kept[scenario.name] = scenario
    same = [one for one in kept.values() if replace(one, name=current.name) == current and current != BASELINE]
    if same:
        current = same[-1]
    elif current.name in kept:
        current = replace(current, name=f"{current.name} (current)")
    others = tuple(
        one for one in kept.values() if one is not current and not (settings.weigh_all_shown and one in same)
    )
    shown = tuple(name for name, one in kept.items() if one is current or one in others)
    return Choice(frame, current, others, reverse, notes, problems, shown)


def _unlisted(study: Study) -> list[Scenario]:
    found = list(uploaded(study)[0].values())
    with suppress(RateMigError):
        found += _published(stress_model(study))
    return found


def typed_cells(settings: ScenarioSettings, frame: Setup) -> tuple[tuple[str, str, float], ...]:
    """The typed values that lie in the table as it now is."""
    periods = frame.economy.periods(frame.model.macro_steps(frame.inputs.steps)).astype(str)
    return tuple(cell for cell in settings.typed if cell[0] in frame.economy.names and cell[1] in periods)


def _length(economy: Economy, scenario: Scenario) -> int:
    """The periods from the history's end to the scenario's last imposed value."""
    try:
        return max([1, *((pd.Period(label) - economy.origin).n for label in {cell[1] for cell in scenario.imposed})])
    except (ValueError, TypeError, AttributeError):
        return 1


@cached
def _published(fitted: Fitted) -> tuple[Scenario, ...]:
    return tuple(us_scenario(fitted.economy, name) for name in US_SCENARIOS)


@cached
def _sigmas(fitted: Fitted) -> pd.DataFrame:
    return fitted.economy.summary()


@cached
def _distance(fitted: Fitted, scenario: Scenario, steps: int | None = None) -> float:
    return macro_paths(fitted.economy, scenario, steps or _length(fitted.economy, scenario)).distance


@cached
def _worst_shock(frame: Setup) -> tuple[str, float]:
    """The variable and the direction of the one-period shock that raises defaults most."""
    shocks = [(name, sign) for name in frame.economy.names for sign in (-1.0, 1.0)]
    laws = [frame.model.macro_paths(Scenario("", (Shock(*shock),)), frame.inputs.steps) for shock in shocks]
    paths = frame.economy.values(np.array([law.centre for law in laws]))
    return shocks[int(np.argmax(expected_measure(frame.inputs, paths, "default rate")))]


@cached
def _adverse_level(frame: Setup, measure: Measure, steps: int) -> float:
    return adverse_level(frame.model, frame.inputs.portfolio, measure, steps, frame.inputs.assumptions, PAPER_SIGMAS)


@cached
def _reverse(frame: Setup, measure: Measure, target: float, steps: int) -> ReverseStress:
    inputs = frame.inputs
    return reverse_stress(
        frame.model,
        inputs.portfolio,
        target,
        measure,
        steps=steps,
        assumptions=inputs.assumptions,
        draw_parameters=inputs.draw_parameters,
    )
