"""The top of the Scenarios page's sidebar: what is assumed about the economy, and the pinned scenarios."""

from dataclasses import replace

import numpy as np
import streamlit as st

from ratemig_core import text
from ratemig_core.analyses.scenarios import choice as choices
from ratemig_core.analyses.scenarios.choice import CUSTOM, MAX_PINNED, RESERVED_NAMES
from ratemig_core.analyses.scenarios.settings import SCENARIO_FILE, ScenarioSettings, ScenarioSource
from ratemig_core.analyses.scenarios.setup import Setup
from ratemig_core.dashboard import session, show
from ratemig_core.dashboard.controls import Controls
from ratemig_core.dashboard.widgets import pick, pick_several, upload
from ratemig_core.data.clock import per_year
from ratemig_core.economy.scenario import BASELINE, Scenario, ShockUnit
from ratemig_core.errors import InputError, RateMigError
from ratemig_core.projection.reverse import Measure
from ratemig_core.study.files import File

SOURCES: dict[ScenarioSource, str] = {
    "shocks": "Shocks",
    "typed": "A typed path",
    "file": "A scenario file",
    "replay": "A past episode",
    "reverse": "Reverse stress test",
}
_UNITS: dict[ShockUnit, str] = {"sigma": "Standard deviations", "own": "Own units"}
_MEASURES: dict[Measure, str] = {"default rate": "Default rate", "loss": "Loss"}
_MAX_SIGMAS = 6.0
_PIN_NAME = "scenarios.pin-name"
controls = Controls(ScenarioSettings)


def draw() -> None:
    help = "Shock the economy, impose a path on it, or ask which economy would lead to a given result."
    source = controls.choice("source", "Scenario from", SOURCES, help=help)
    frame = choices.frame_of(session.study())
    if source == "shocks":
        _shocks(frame)
    elif source == "file":
        _files(frame)
    elif source == "replay":
        _replay(frame)
    elif source == "reverse":
        _reverse(frame)
    else:
        show.caption("Type the path in the table on the page.")


def _shocks(frame: Setup) -> None:
    settings, presets, economy = controls.settings, choices.presets(frame), frame.economy
    current, sizes = choices.shocked(settings, frame), choices.shock_sizes(settings, frame)

    def load(name: str) -> None:
        if (preset := presets.get(name)) is not None:
            periods = preset.shocks[0].periods if preset.shocks else settings.shock_periods
            shocks = choices.sizes_of(preset, frame.fitted, settings.unit)
            controls.set(shocks=shocks, shock_periods=periods, hold_exactly=preset.hold_exactly)

    help = "A recession, or one of the one-period shocks of Caja, Guibert and Planchet. The sliders change it."
    pick(
        "scenarios.preset", "Preset", list(presets) + [CUSTOM] * (current.name == CUSTOM), current.name, load, help=help
    )
    for name, row in choices.sigmas(frame.fitted).iterrows():
        sigma, percent = float(row["sigma"]), row["unit"] == "%"
        step, limit, pattern = 0.1, _MAX_SIGMAS, "%+.2fσ"
        if settings.unit == "own":
            digits = -int(np.floor(np.log10(sigma / 5)))
            step, limit = 10.0**-digits, round(min(_MAX_SIGMAS * sigma, 90.0 if percent else np.inf), digits)
            pattern = f"%+.{max(digits, 0)}f" + "%%" * percent
        one = f"{sigma:,.{max(1 - int(np.floor(np.log10(sigma))), 0)}f}" + ("%" if percent else " pts")
        controls.slider(
            "shocks",
            f"{name} (σ = {one})",
            -limit,
            limit,
            step,
            entry=str(name),
            default=sizes[str(name)],
            format=pattern,
            help=f"The surprise in each shocked {economy.frequency}, against the forecast. At zero the variable is "
            "left free, and follows the others as it did in the past.",
        )
    if current.shocks and (free := [name for name, size in sizes.items() if size == 0]):
        implied = frame.model.macro_paths(current, frame.plan.steps).surprises.iloc[0]
        moves = ", ".join(f"{name} " + f"{implied[name]:+.1f}σ".replace("-", "−") for name in free)
        show.caption(f"At zero a series follows the shock: {moves}. Moving its slider replaces that.")
    year = per_year(economy.frequency)
    help = "The same surprise strikes in each of these periods, from the first on."
    controls.slider("shock_periods", f"Shocks last ({economy.frequency}s)", 1, 3 * year, 1, default=year, help=help)

    def change_unit(unit: ShockUnit) -> None:
        controls.set(unit=unit, shocks=choices.converted(sizes, frame.fitted, settings.unit, unit))

    help = "Own units are percent for a variable that is modelled in logarithms, and its points otherwise."
    pick("scenarios.unit", "Shocks in", _UNITS, settings.unit, change_unit, help=help)
    controls.toggle(
        "hold_exactly",
        "Hold exactly",
        help="On: a shocked variable gets just this surprise, as in the paper. Off: it is also as uncertain as ever.",
        disabled=None if current.shocks else "No variable is shocked.",
    )


def _files(frame: Setup) -> None:
    def received(files: list[File]) -> None:
        refusals = []
        for file in files:
            try:
                choices.scenarios_in(file, frame.fitted)
            except RateMigError as problem:
                refusals.append(str(problem))
            else:
                session.update(lambda study, file=file: study.with_file(SCENARIO_FILE + file.name, file))  # type: ignore[misc]
                controls.set(uploaded=None)
        if refusals:
            raise InputError(" ".join(refusals))

    help = (
        f"A row per {frame.economy.frequency} from {frame.economy.origin + 1}, and columns named as in the macro "
        "history. The Federal Reserve's scenario tables work as they are."
    )
    upload("scenarios.upload", "Upload scenarios", received, help=help, several=True)
    if not (files := choices.scenario_files(session.study())):
        return
    if found := choices.uploaded(session.study())[0]:
        controls.choice("uploaded", "Lead with", list(found), help="The others are drawn beside it.")

    def keep(roles: tuple[str, ...]) -> None:
        for role in set(files) - set(roles):
            session.update(lambda study, role=role: study.with_file(role, None))  # type: ignore[misc]

    names = {role: file.name for role, file in files.items()}
    pick_several("scenarios.files", "Files", names, list(files), keep, help="Remove a file to leave it out.")


def _replay(frame: Setup) -> None:
    variables = controls.several(
        "replay_variables",
        "Variables replayed",
        frame.economy.names,
        default=frame.model.columns,
        help="These repeat their changes in the episode, from today's values. The others follow them.",
        placeholder="Those of the migration model",
    )
    starts, usual = choices.replay_starts(frame.economy, variables or frame.model.columns)
    help = "The episode's first period. It runs to the projection's end or the history's, whichever comes first."
    controls.choice("replay_start", "Episode starts in", starts, style="slider", default=usual, help=help)


def _reverse(frame: Setup) -> None:
    measure = controls.choice("measure", "Target", _MEASURES, style="buttons", help="What is to reach a given level.")
    usual, rate = choices.usual_target(frame, measure), measure == "default rate"
    digits = 2 - int(np.floor(np.log10(usual)))
    controls.slider(
        "targets",
        "Default rate to reach (%)" if rate else "Loss to reach",
        10.0**-digits,
        100.0 if rate else max(10 * float(frame.plan.portfolio.exposure.sum()), usual),
        10.0 ** (1 - digits),
        entry=measure,
        default=usual,
        typed=True,
        format=f"%.{max(digits, 0)}f",
        help=f"The expected {measure} within {text.span(frame.report_step * frame.plan.step_years)}.",
    )


def pins(current: Scenario) -> None:
    """Name and pin the current scenario, and unpin others."""
    pinned = controls.settings.pinned
    names = [plain[0] for plain in pinned]

    def pin() -> None:
        name = wanted = " ".join(st.session_state[_PIN_NAME].split()) or current.name.removesuffix(" (current)")
        for number in range(2, 2 + len(names) + len(RESERVED_NAMES)):
            name = f"{wanted} {number}" if name in (*names, *RESERVED_NAMES) else name
        controls.set(pinned=(*pinned, replace(current, name=name).as_plain()))
        st.session_state[_PIN_NAME] = ""

    reason = None
    if current == BASELINE:
        reason = "The baseline is always shown."
    elif current.as_plain() in pinned:
        reason = "This scenario is pinned."
    elif len(pinned) >= MAX_PINNED:
        reason = f"Up to {MAX_PINNED} scenarios can be pinned. Remove one."
    with st.form("scenarios.pin", border=False), st.container(horizontal=True, vertical_alignment="bottom"):
        help = "A pinned scenario stays in every chart and table while you try others."
        st.text_input("Pin this scenario as", placeholder=current.name, max_chars=40, key=_PIN_NAME, help=help)
        st.form_submit_button("Pin", on_click=pin, disabled=bool(reason), help=reason)
    if names:

        def keep(kept: tuple[str, ...]) -> None:
            controls.set(pinned=tuple(plain for plain in pinned if plain[0] in kept))

        pick_several("scenarios.pinned", "Pinned", names, names, keep, help="Remove a scenario to unpin it.")
