"""The sidebar of the Credit cycle page."""

from ratemig_core.analyses.latent.fits import default_window
from ratemig_core.analyses.latent.settings import METHODS, LatentSettings
from ratemig_core.dashboard import scope, session
from ratemig_core.dashboard.controls import Controls
from ratemig_core.dashboard.widgets import pick, section
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.errors import InputError
from ratemig_core.models.latent.gaussian.windows import period_months
from ratemig_core.models.latent.panel import finest_step
from ratemig_core.models.latent.specification import PRESETS, STEPS, Specification
from ratemig_core.models.latent.table import description

_STEPS = {"year": "Year", "quarter": "Quarter", "month": "Month", "day": "Day", "event": "Event times"}
_LOADINGS = {"none": "None", "common": "One for all moves", "up-down": "Up and down", "blocks": "Six blocks"}
_NEEDS_DATES = "This needs the dates of moves, and the data holds only counts by period."


def draw() -> None:
    controls = Controls(LatentSettings)
    scope.controls()
    data = session.study().data
    dated = isinstance(data, History)
    controls.choice(
        "method", "Method", METHODS, help="Which one leads the page. The other two are drawn beside it for comparison."
    )
    models: dict[str | None, str] = {
        name: f"{name}: {description(name)}" for name, parts in PRESETS.items() if dated or not parts["spline"]
    }
    settings = controls.settings
    if settings.preset not in models:
        models[None] = "Your own, from the parts below"
    pick(
        "latent.preset",
        "Intensity model",
        models,
        settings.preset if settings.preset in models else None,
        lambda name: controls.set(**PRESETS.get(name or "", {})),
        help="The models A to I of Koopman, Lucas and Monteiro. Their parts can be set one by one below.",
    )
    fixed = settings.method == "intensity" and (settings.dynamics == "random-walk" or settings.loadings == "none")
    controls.choice(
        "persistence",
        "Persistence",
        {None: "Estimated"} | {value: f"{value:g}" for value in (0.05, *(n / 10 for n in range(1, 10)), 0.95, 0.99)},
        style="slider",
        help="The share of a swing in the cycle that is left after a year.",
        disabled="This model has no mean-reverting cycle." if fixed else None,
    )
    controls.choice(
        "winsorise",
        "Winsorising",
        {None: "Off"} | {most: f"{most} a day" for most in (20, 10, 5, 4, 3, 2, 1)},
        style="slider",
        help="Count at most this many moves of one type on one day, so that a mass review does not look like a crisis. "
        "It shapes the intensity model's cycle; its average rates still count every move.",
        disabled=None if dated else _NEEDS_DATES,
    )
    with section("Observed effects"):
        _observed(controls, data)
    with section("Parts of the intensity model"):
        _parts(controls, data)
    with section("Kalman approximations"):
        _approximations(controls, data)


def _observed(controls: Controls[LatentSettings], data: History | Counts) -> None:
    try:
        columns, missing = [str(name) for name in session.study().macro.columns], None
    except InputError:
        columns, missing = [], "Add macro data on the Data page first."
    help = "Each enters the intensity model as its change over a year, or its mean. The latent cycle is what is left."
    controls.several("variables", "Macro factors", columns, help=help, disabled=missing, placeholder="None")
    controls.toggle(
        "segments",
        "Segment effects",
        help="Give each segment its own level of upgrades and of downgrades.",
        disabled=None if len(data.segments) > 1 else "The data has one segment.",
    )


def _parts(controls: Controls[LatentSettings], data: History | Counts) -> None:
    loadings = controls.choice("loadings", "Loadings", _LOADINGS, help="Which moves share their response to the cycle.")
    no_cycle = "The model has no cycle." if loadings == "none" else None
    cycles = controls.choice(
        "cycles", "Cycles", {1: "One", 6: "One per block"}, help="Six are independent.", disabled=no_cycle
    )
    dynamics = {"ar1": "Mean-reverting, AR(1)", "random-walk": "Random walk"}
    controls.choice("dynamics", "Dynamics", dynamics, help="A random walk gives wider forecasts.", disabled=no_cycle)
    spline = controls.toggle(
        "spline",
        "Time in grade",
        help="Let the rate of moves follow a spline in the time since the last move.",
        disabled=None if isinstance(data, History) else _NEEDS_DATES,
    )
    steps = {step: _STEPS[step] for step in STEPS[: STEPS.index(finest_step(data)) + 1]}
    step = controls.choice(
        "step", "Step", steps, default=list(steps)[min(2, len(steps) - 1)], help="How often the cycle moves."
    )
    scale = data.scale
    controls.choice(
        "boundary",
        "Last investment grade",
        scale.grades,
        default=scale.grades[Specification().investment_grades(scale) - 1],
        help="It divides the six blocks and the two splines.",
        disabled=None if loadings == "blocks" or cycles == 6 or spline else "Only blocks and splines use it.",
    )
    help = "A move type with fewer moves keeps a constant rate."
    controls.choice("min_moves", "Minimum moves per type", (1, 5, 10, 20, 50, 100), style="slider", help=help)
    ways = {"laplace": "Laplace", "sampled": "Importance sampling"}
    ways |= {} if step in ("day", "event") else {"refined": "Sampling, estimates refined"}
    help = "Sampling 1,000 paths corrects the likelihood and the smoothed cycle. Refining takes some seconds."
    controls.choice("estimation", "Likelihood", ways, help=help, disabled=no_cycle)


def _approximations(controls: Controls[LatentSettings], data: History | Counts) -> None:
    period = period_months(data)
    lengths = [months for months in (1, 3, 6, 12, 24) if months % period == 0]
    window = controls.choice(
        "window",
        "Months per observation",
        lengths,
        style="slider",
        default=default_window(data),
        help="Each observation is estimated from a window of this length. The paper takes 12.",
    )
    strides = {None: "No overlap"} | {months: str(months) for months in reversed(lengths) if months < window}
    help = "Windows overlap if this is less than their length. The paper takes 1."
    controls.choice("stride", "Months between observations", strides, style="slider", help=help)
    controls.choice("factors", "Factors", (1, 2, 3), style="buttons", help="The Kalman tab suggests a number.")
