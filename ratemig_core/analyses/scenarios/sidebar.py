"""The top of the Scenarios page's sidebar: what is assumed about the economy, and the pinned scenarios."""

from dataclasses import replace
from functools import partial

import numpy as np
import streamlit as st

from ratemig_core import text
from ratemig_core.analyses.scenarios import choice as choices
from ratemig_core.analyses.scenarios.choice import CUSTOM, MAX_PINNED, RESERVED_NAMES
from ratemig_core.analyses.scenarios.settings import SCENARIO_FILE, ScenarioSettings
from ratemig_core.analyses.scenarios.setup import Setup
from ratemig_core.dashboard import session, show
from ratemig_core.dashboard.controls import Controls
from ratemig_core.dashboard.sources import reading
from ratemig_core.dashboard.widgets import pick, pick_several, section
from ratemig_core.data.clock import per_year
from ratemig_core.data.reading import ReadingRecord, reading_of
from ratemig_core.economy.scenario import BASELINE, Scenario, ShockUnit
from ratemig_core.study.files import File

_MAX_SIGMAS = 6.0
_PIN_NAME = "scenarios.pin-name"
controls = Controls(ScenarioSettings)


def draw() -> None:
    source = controls.draw("source")
    frame = choices.frame_of(session.study())
    if source == "published":
        controls.draw("uploaded", options=list(choices.listed(session.study())[0]))
    elif source == "shocks":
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
        step, limit, pattern = 0.1, _MAX_SIGMAS, "%+.2f sd"
        if settings.unit == "own":
            digits = -int(np.floor(np.log10(sigma / 5)))
            step, limit = 10.0**-digits, round(min(_MAX_SIGMAS * sigma, 90.0 if percent else np.inf), digits)
            pattern = f"%+.{max(digits, 0)}f" + "%%" * percent
        one = f"{sigma:,.{max(1 - int(np.floor(np.log10(sigma))), 0)}f}" + ("%" if percent else " pts")
        label, size = f"{name} (1 sd = {one})", sizes[str(name)]
        controls.draw(
            "shocks", label, entry=str(name), default=size, offered=(-limit, limit), step=step, format=pattern
        )
    if current.shocks and (free := [name for name, size in sizes.items() if size == 0]):
        implied = frame.model.macro_paths(current, frame.inputs.steps).surprises.iloc[0]
        moves = ", ".join(f"{name} " + f"{implied[name]:+.1f} sd".replace("-", "−") for name in free)
        show.caption(f"At zero a series follows the shock: {moves}. Moving its slider replaces that.")
    year = per_year(economy.frequency)
    controls.draw("shock_periods", f"{{}} ({economy.frequency}s)", offered=(1, 3 * year), default=year)

    def change_unit(unit: ShockUnit) -> None:
        controls.set(unit=unit, shocks=choices.converted(sizes, frame.fitted, settings.unit, unit))

    with section("How shocks are given"):
        controls.draw("unit", store=change_unit)
        controls.draw("hold_exactly", disabled=None if current.shocks else "No variable is shocked.")


def _files(frame: Setup) -> None:
    def store(file: File) -> None:
        choices.scenarios_in(file, frame.fitted)
        session.update(lambda study: study.with_file(SCENARIO_FILE + file.name, file))
        controls.set(uploaded=None)

    def record(file: File) -> ReadingRecord:
        return reading_of(choices.scenarios_in(file, frame.fitted))

    help = (
        f"A row per {frame.economy.frequency} from {frame.economy.origin + 1}, and columns named as in the macro "
        "history. The Federal Reserve's scenario tables work as they are."
    )
    reading.upload("scenarios.upload", "Upload scenarios", store, help=help, several=True)
    if not (files := choices.scenario_files(session.study())):
        return
    if found := choices.uploaded(session.study())[0]:
        controls.draw("uploaded", options=list(found))
    for file in files.values():
        reading.section("scenario", file, partial(record, file), store)

    def keep(roles: tuple[str, ...]) -> None:
        for role in set(files) - set(roles):
            session.update(lambda study, role=role: study.with_file(role, None))  # type: ignore[misc]

    names = {role: file.name for role, file in files.items()}
    pick_several("scenarios.files", "Files", names, list(files), keep, help="Remove a file to leave it out.")


def _replay(frame: Setup) -> None:
    drivers = frame.model.columns
    hint = {"placeholder": "Those of the migration model"}
    variables = controls.draw("replay_variables", options=frame.economy.names, default=drivers, arguments=hint)
    starts, usual = choices.replay_starts(frame.economy, variables or drivers)
    controls.draw("replay_start", options=starts, default=usual)


def _reverse(frame: Setup) -> None:
    measure = controls.draw("measure")
    usual, rate = choices.usual_target(frame, measure), measure == "default rate"
    digits = 2 - int(np.floor(np.log10(usual)))
    controls.draw(
        "targets",
        "Default rate to reach (%)" if rate else "Loss to reach",
        entry=measure,
        default=usual,
        offered=(10.0**-digits, 100.0 if rate else max(10 * float(frame.inputs.portfolio.exposure.sum()), usual)),
        step=10.0 ** (1 - digits),
        format=f"%.{max(digits, 0)}f",
        help=f"The expected {measure} within {text.span(frame.report_step * frame.inputs.step_years)}.",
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
