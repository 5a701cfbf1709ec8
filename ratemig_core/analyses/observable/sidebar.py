"""The sidebar of the Macro factors page."""

import streamlit as st

from ratemig_core.analyses.observable.fits import COMPONENTS_OF_EVERY_SERIES, columns_for, counts_for, default_frequency
from ratemig_core.analyses.observable.settings import FORMS, MODEL_LABELS, ObservableSettings
from ratemig_core.dashboard import scope, session
from ratemig_core.dashboard.controls import Controls
from ratemig_core.dashboard.widgets import section
from ratemig_core.data.clock import Frequency, per_year, to_date
from ratemig_core.data.counts import Counts
from ratemig_core.models.factors.links import LINKS
from ratemig_core.read.macro.periods import frequency_of

_SHRINKAGES = (0, 1, 3, 10, 30, 100, 300, 1000, 3000, 10_000, 100_000)
_MAX_COMPONENTS = 10


def draw() -> None:
    controls = Controls(ObservableSettings)
    controls.choice(
        "model",
        "Model",
        MODEL_LABELS,
        help="Intensity uses every move and its date. The others compare ratings at period ends: the probit with one "
        "score for all grades, the cumulative link grade by grade, and the Z-factor with one number a period.",
    )
    # The window comes first in the code, since it decides which series are suggested.
    variables, window = st.container(), st.container()
    with window:
        scope.controls()
    study, settings = session.study(), controls.settings
    macro, counts = study.macro, counts_for(study.data, settings)
    with variables:
        columns = controls.several(
            "variables",
            "Variables",
            list(macro.columns),
            default=columns_for(counts, macro, ObservableSettings()),
            help="The macro series that drive the ratings. Advanced shows what is done to each.",
            disabled="Every series is in use; see Advanced." if settings.every_series else None,
        )
    unit = frequency_of(macro.index)
    year = per_year(unit)
    help = "Changes and trailing means of the series are taken over this many periods."
    controls.slider("span", f"Change over ({unit}s)", 1, 3 * year, 1, default=year, help=help)
    controls.slider("lag", f"Lag ({unit}s)", 0, 2 * year, 1, help="Ratings follow the economy of this long before.")
    available = len(columns_for(counts, macro, controls.settings))
    controls.slider(
        "components",
        "Principal components",
        int(settings.every_series),
        min(available, _MAX_COMPONENTS),
        1,
        default=COMPONENTS_OF_EVERY_SERIES * settings.every_series,
        help="Replace the variables by their first few principal components. 0 keeps the variables themselves.",
    )
    controls.choice(
        "shrinkage",
        "Shrinkage",
        {float(moves): f"{moves:,} moves" if moves > 1 else ("none", "1 move")[moves] for moves in _SHRINKAGES},
        style="slider",
        help="Pulls each slope towards zero, as this many moves with no link to the economy would. It acts most on "
        "rare moves.",
    )
    with section("Advanced"):
        _series(controls, columns)
        _counting(controls)
        _model(controls, counts)


def _series(controls: Controls[ObservableSettings], columns: tuple[str, ...]) -> None:
    help = "Take principal components of all the series that have no gaps in the window."
    if controls.toggle("every_series", "Use every series", help=help):
        return
    forms: dict[str | None, str] = {None: "Automatic"}
    forms.update(FORMS)
    for column in columns:
        help = (
            "Automatic takes the % change of a quantity, the change of a rate and the trailing mean of a growth rate."
        )
        controls.choice("forms", f"Form of {column}", forms, entry=column, help=help)


def _counting(controls: Controls[ObservableSettings]) -> None:
    data, model = session.study().data, controls.settings.model
    fixed = "Counts keep their own periods." if isinstance(data, Counts) else None
    periods: dict[Frequency, str] = {"month": "Months", "quarter": "Quarters", "year": "Years"}
    frequency = controls.choice(
        "frequency",
        "Periods",
        {default_frequency(data): periods[default_frequency(data)]} if fixed else periods,
        default=default_frequency(data),
        help="The steps in which the factors change and moves are counted.",
        disabled=fixed,
    )
    unused = "The intensity model counts every move itself." if model == "intensity" else None
    controls.toggle(
        "products",
        "Counts from monthly products",
        help="Multiply monthly matrices (Aalen-Johansen), so that obligors who come or go inside a period count too.",
        disabled=fixed or unused or ("The periods are months already." if frequency == "month" else None),
    )
    help = "Allow for shocks that all obligors share in a period. Plain errors ignore them, and are too small."
    controls.toggle("clustered", "Cluster errors by period", help=help)


def _model(controls: Controls[ObservableSettings], counts: Counts) -> None:
    model = controls.settings.model
    if model != "z-factor":
        minima = {None: "automatic"} | {moves: str(moves) for moves in (5, 10, 20, 50, 100, 200, 500, 1000)}
        help = "Rarer moves share a slope or have none. Automatic is ten for each factor, and at least twenty."
        controls.choice("min_moves", "Moves needed for a slope", minima, style="slider", help=help)
    if model == "intensity":
        slopes = {"move": "Each kind of move", "grade": "Up and down, by grade", "shared": "Up and down, all grades"}
        controls.choice("slopes", "Slopes for", slopes, help="Fewer slopes are steadier, and more follow more detail.")
    if model != "cumulative-link":
        return
    controls.choice("link", "Link", {link: link.capitalize() for link in LINKS}, help="The shape of the curves.")
    controls.toggle("parallel", "Parallel slopes", help="One slope for all moves of a grade. Off: one for each cut.")
    controls.toggle(
        "segment_effects",
        "Segment effects",
        help="Each segment gets cut points of its own.",
        disabled="The data has one segment." if len(counts.segments) == 1 else None,
    )
    dates: dict[str | None, str] = {None: "None"}
    dates |= {
        date.isoformat(): f"{date.day} {date:%b %Y}" for date in map(to_date, counts.edges[1:][counts.whole][:-1])
    }
    help = "For a change in the rating system: later periods, and all forecasts, get cut points of their own."
    controls.choice("level_shift", "Level shift after", dates, help=help)
    help = "A move seen fewer times than this has one probability at all times."
    controls.slider("constant_below", "Hold moves constant below", 0, 100, 5, help=help)
