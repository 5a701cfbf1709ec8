"""One colour per grade and per model. All are mid-toned, to read on light and dark, and safe for the colour-blind."""

import numpy as np

from ratemig_core.data.scale import Kind, Scale

DATA = "#8a919c"
ACCENT = "#3b86dd"
GOOD, BAD = "#3b86dd", "#e2622f"
SHADE = "rgba(138,145,156,0.16)"
MODELS = {
    "Data": DATA,
    "Through the cycle": "#3b86dd",
    "Regimes": "#b59a1f",
    "Intensity": "#e69f00",
    "Structural probit": "#cc79a7",
    "Cumulative link": "#d55e00",
    "Z-factor": "#56b4e9",
    "Latent intensity": "#009e73",
    "Kalman log-intensity": "#8f6fd6",
    "Kalman probit": "#a9744f",
    "Momentum": "#e0457b",
    "Combined": "#6c5ce7",
}
# What a page calls its usual model above the tabs, where methods are not named.
PLAIN_MODELS = {
    "Macro model": MODELS["Intensity"],
    "Cycle model": MODELS["Latent intensity"],
    "Ignoring momentum": MODELS["Through the cycle"],
}
# For series that are neither grades nor models, such as scenarios, phases or segments.
SERIES = ("#3b86dd", "#e2622f", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8f6fd6", "#a9744f")

# Stops on Paul Tol's smooth rainbow, from the best grade to the worst.
_GRADE_STOPS = ("#7a5bb5", "#4e79c5", "#549eb3", "#69b190", "#beb447", "#e68a35", "#da3b2b")
_OTHER_STATES = {Kind.CURABLE_DEFAULT: "#cc79a7", Kind.EXIT: "#a9744f", Kind.DEFAULT: "#a3294b", Kind.WITHDRAWAL: DATA}


def state_colours(scale: Scale) -> dict[str, str]:
    """By state name, held or shown."""
    stops = np.array([_channels(colour) for colour in _GRADE_STOPS])
    places = np.linspace(0, len(stops) - 1, len(scale.grades))
    mixed = np.column_stack([np.interp(places, np.arange(len(stops)), channel) for channel in stops.T])
    colours = {grade: "#" + bytes(map(round, rgb)).hex() for grade, rgb in zip(scale.grades, mixed, strict=True)}
    states = scale.states + scale.shown.states
    return colours | {state.name: _OTHER_STATES[state.kind] for state in states if state.kind != Kind.GRADE}


def faded(colour: str, opacity: float = 0.18) -> str:
    red, green, blue = _channels(colour)
    return f"rgba({red},{green},{blue},{opacity})"


def _channels(colour: str) -> list[int]:
    return list(bytes.fromhex(colour.removeprefix("#")))
