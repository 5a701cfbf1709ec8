"""The rest of the Scenarios page's sidebar: the horizon, the portfolio's management, and the two models."""

from contextlib import suppress

import pandas as pd
import streamlit as st

from ratemig_core.analyses import models
from ratemig_core.analyses.book.tapes import tape_of
from ratemig_core.analyses.scenarios import setup as scenario_setup
from ratemig_core.analyses.scenarios.choice import RECESSION, choice, frame_of, presets
from ratemig_core.analyses.scenarios.settings import COMBINED, EconomySettings
from ratemig_core.analyses.scenarios.setup import MAX_STEPS
from ratemig_core.analyses.scenarios.sidebar import controls
from ratemig_core.dashboard import scope, session
from ratemig_core.dashboard.controls import Controls
from ratemig_core.dashboard.widgets import bound, is_folded_away, section
from ratemig_core.data.clock import per_year
from ratemig_core.data.scale import Kind
from ratemig_core.economy.economy import MAX_VARIABLES
from ratemig_core.economy.forms import usual_floors
from ratemig_core.economy.scenario import BASELINE
from ratemig_core.errors import RateMigError
from ratemig_core.projection.book import LOSS, event_probabilities, event_values
from ratemig_core.study.study import Study

# Not one path of a full run goes below this quantile.
_NEVER = 1e-7
_economy = Controls(EconomySettings)


def draw() -> None:
    """The last section is drawn first, since each one's choices depend on those below it."""
    with suppress(RateMigError):
        scope.controls()
    drawers = {
        "Horizon and confidence": _horizon,
        "Portfolio management": _management,
        "Advanced: the economy": _vecm,
        "Advanced: migration": _migration,
    }
    for place, (title, drawer) in reversed([(st.container(), entry) for entry in drawers.items()]):
        with place, section(title), suppress(RateMigError):
            drawer()


def _horizon() -> None:
    frame = frame_of(session.study())
    unit, steps = frame.model.frequency, frame.inputs.steps
    controls.draw("steps", f"{{}} ({unit}s)", offered=(per_year(unit), MAX_STEPS[unit]), default=steps)
    controls.draw("report_step", f"{{}} ({unit}s)", offered=(1, steps), default=frame.report_step)
    controls.draw("level")
    controls.draw("seed", "Random seed")


def _management() -> None:
    scale = session.study().scale
    controls.draw("constant_size")
    controls.draw("lgd", disabled=None if is_folded_away() else _idle_lgd(session.study()))
    no_exit = None if scale.mask(Kind.EXIT).any() else "This scale has no cancellation state."
    controls.draw("cancellation_scale", disabled=no_exit)
    controls.draw("hold_cancellations", disabled=no_exit)
    if scale.mask(Kind.CURABLE_DEFAULT).any():
        controls.draw("count_curable")
        controls.draw("curable_loss")


def _idle_lgd(study: Study) -> str | None:
    with suppress(RateMigError):  # The page gives the reason.
        lines = tape_of(study) if scenario_setup.runs_on_tape(study) else scenario_setup.portfolio(study)
        if pd.notna(lines.lgd).all():
            return "Every loan or line gives its own."
        inputs = frame_of(study).inputs
        events = event_probabilities(inputs.model.long_run[None], inputs.scale)
        if not (events @ event_values(inputs.assumptions)[:, LOSS]).any():
            return "The history holds no default that brings a loss."
    return None


def _migration() -> None:
    names = sorted((entry.name for entry in models.MODELS), key=lambda name: name != COMBINED)
    controls.draw("model", options=names, default=scenario_setup.model_entry(session.study()).name)
    controls.draw("draw_parameters")
    study = session.study()
    single = None if getattr(scenario_setup.migration(study)[0], "segments", ()) else "The model has no segments."
    controls.draw("by_segment", default=scenario_setup.by_segment(study), disabled=single)


def _vecm() -> None:
    study = session.study()
    needed = scenario_setup.drivers(study)
    others = _economy.draw(
        "others",
        options=[name for name in study.macro.columns if name not in needed],
        default=scenario_setup.usual_others(study),
        arguments={"max_selections": max(MAX_VARIABLES - len(needed), 1)},
    )
    names, fit = (*needed, *others), None
    with suppress(RateMigError):  # The page says why. The controls stay, since they are the way to mend it.
        fit = scenario_setup.economy(session.study()).vecm
    settings = _economy.settings
    _economy.draw("lags", unset=f"Auto ({fit.lags})" if fit and settings.lags is None else "Auto")
    found = f"Auto ({fit.rank})" if fit and settings.rank is None else "Auto"
    _economy.draw("rank", options=range(len(names) + 1), unset=found)
    _economy.draw("deterministic")
    _economy.draw("floor", disabled=None if is_folded_away() else _idle_floor(session.study()))
    with suppress(RateMigError):
        _window()
    for name in names:
        _economy.draw("forms", f"Form of {name}", entry=name)


def _idle_floor(study: Study) -> str | None:
    """Why the floor changes nothing, if that is so."""
    with suppress(RateMigError):  # It stays in reach, since it may be what mends the scenario.
        chosen = choice(study)
        frame, floors = chosen.setup, pd.Series(usual_floors(chosen.setup.economy.history), dtype=float)
        if floors.empty:
            return "No variable is a rate."
        scenarios = (chosen.current, *chosen.others, presets(frame)[RECESSION], BASELINE)
        lows = (frame.model.macro_paths(one, frame.inputs.steps).quantile(_NEVER).min() for one in scenarios)
        if all((low[floors.index] > floors).all() for low in lows):
            return "No scenario here takes a rate near its floor."
    return None


def _window() -> None:
    complete = scenario_setup.complete_periods(session.study())
    labels, settings = list(complete.astype(str)), _economy.settings
    origin = settings.origin if settings.origin in labels else labels[-1]
    known = labels[: labels.index(origin or labels[-1]) + 1]

    def store(window: tuple[str, str]) -> None:
        _economy.set(start=window[0], end=None if window[1] == known[-1] else window[1])

    usual = scenario_setup.unbroken_start(complete[: len(known)])
    window = (
        settings.start if settings.start in known[:-1] else usual,
        settings.end if settings.end in known else origin,
    )
    if len(known) > 1:
        help = "The periods that the economy is fitted on. It may be longer than the rating history."
        arguments = {"options": known, "value": window}
        bound(
            st.select_slider,
            "economy.window",
            "Estimation window",
            window,
            store,
            help=help,
            domain=known,
            arguments=arguments,
        )
    _economy.draw("origin", options=labels[::-1], default=labels[-1])
    inputs = scenario_setup.economy_inputs(session.study())
    _economy.draw("outliers", options=list(inputs.levels.index.astype(str)), default=inputs.outliers)
