"""The weighted set of scenarios: what the user put in it, and nothing else."""

import re

from ratemig_core.analyses.scenarios.choice import Choice
from ratemig_core.analyses.scenarios.settings import ScenarioSettings
from ratemig_core.economy.scenario import BASELINE

_BASELINE_WEIGHT = 60.0


def offered(choice: Choice, settings: ScenarioSettings) -> list[str]:
    """The scenarios that stay while others are tried. The current what-if is among them only once it is pinned."""
    shown = [scenario.name for scenario in (choice.current, *choice.others, BASELINE)]
    if settings.weigh_all_shown and settings.weighted is None:
        return list(dict.fromkeys(shown))
    return [*choice.kept, BASELINE.name]


def is_called_baseline(name: str) -> bool:
    return bool(re.search(r"(?i)base ?(line|case)", name))


def baseline_of(choice: Choice, settings: ScenarioSettings) -> str:
    """By default a loaded scenario that is called a baseline, or else the economy's own."""
    names = offered(choice, settings)
    named = (name for name in names if is_called_baseline(name) and not settings.weigh_all_shown)
    return settings.baseline if settings.baseline in names else next(named, BASELINE.name)


def weights_of(choice: Choice, settings: ScenarioSettings, spare: tuple[str, ...] = ()) -> dict[str, float]:
    """In percent. Until the user sets any, the baseline has 60 and the other kept scenarios share the rest.

    `spare` names further scenarios that can be weighted. They stand in while the user has kept none.
    """
    baseline, names = baseline_of(choice, settings), offered(choice, settings)
    usual = [name for name in names if name != BASELINE.name or name == baseline]
    usual = [*spare, *usual] if len(usual) == 1 and not settings.line_losses else usual
    names = [name for name in settings.weighted or () if name in (*names, *spare)] or usual
    others = [name for name in names if name != baseline]
    left = 100 - _BASELINE_WEIGHT * (baseline in names)
    placeholders = dict.fromkeys(others, round(left / max(len(others), 1), 1))
    placeholders[baseline] = _BASELINE_WEIGHT if others else 100.0
    return {name: (settings.weights or {}).get(name, placeholders[name]) for name in names}
