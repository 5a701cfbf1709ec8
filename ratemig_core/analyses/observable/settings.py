"""All that a user sets on the Macro factors page."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

from ratemig_core.data.clock import Frequency
from ratemig_core.models.factors.intensity import Slopes
from ratemig_core.models.factors.links import LINKS, Link
from ratemig_core.study.settings import A_DATE, ANY_SIZE, Settings, declarations, setting

ModelName = Literal["intensity", "probit", "cumulative-link", "z-factor"]
MODEL_LABELS: dict[ModelName, str] = {
    "intensity": "Intensity",
    "probit": "Structural probit",
    "cumulative-link": "Cumulative link",
    "z-factor": "Z-factor",
}
FORMS = {
    "level": "As it is",
    "log": "Logarithm",
    "change": "Change",
    "percent-change": "% change",
    "mean": "Trailing mean",
    "annualised": "Annualised growth to % change of the level",
    "per-period": "Growth per period to % change of the level",
}
_SHRINKAGES = {0.0: "none", 1.0: "1 move"} | {
    float(moves): f"{moves:,} moves" for moves in (3, 10, 30, 100, 300, 1000, 3000, 10_000, 100_000)
}
_MINIMA = {None: "automatic"} | {moves: str(moves) for moves in (5, 10, 20, 50, 100, 200, 500, 1000)}
_SLOPES = {"move": "Each kind of move", "grade": "Up and down, by grade", "shared": "Up and down, all grades"}
_PERIODS = {"month": "Months", "quarter": "Quarters", "year": "Years"}


@dataclass(frozen=True)
class ObservableSettings(Settings):
    """Mostly the arguments of `fit_transform` and of the fitting functions. A model ignores those of the others.

    `selected` records variables that AIC chose on the whole window, so that a backtest can choose again.
    """

    section: ClassVar[str] = "observable"
    model: ModelName = setting("intensity", "Model", options=MODEL_LABELS)
    """Intensity uses every move and its date. The others compare ratings at period ends: the probit with one score for
    all grades, the cumulative link grade by grade, and the Z-factor with one number a period."""
    variables: tuple[str, ...] | None = setting(None, "Variables", style="several")
    """The macro series that drive the ratings. Advanced shows what is done to each."""
    every_series: bool = setting(False, "Use every series")
    """Take principal components of all the series that have no gaps in the window."""
    forms: Mapping[str, str | None] | None = setting(None, options=FORMS, unset="Automatic")
    """Automatic takes the % change of a quantity, the change of a rate and the trailing mean of a growth rate."""
    span: int | None = setting(None, "Change over", bounds=(1, 36), step=1)
    """Changes and trailing means of the series are taken over this many periods."""
    lag: int = setting(0, "Lag", bounds=(0, 36), step=1)
    """Ratings follow the economy of this long before."""
    components: int | None = setting(None, "Principal components", bounds=(0, 20), step=1)
    """Replace the variables by their first few principal components. 0 keeps the variables themselves."""
    shrinkage: float = setting(0.0, "Shrinkage", bounds=(0, 1e6), options=_SHRINKAGES, style="slider")
    """Pulls each slope towards zero, as this many moves with no link to the economy would. It acts most on rare
    moves."""
    min_moves: int | None = setting(None, "Moves needed for a slope", bounds=(1, 1e5), options=_MINIMA, style="slider")
    """Rarer moves share a slope or have none. Automatic is ten for each factor, and at least twenty."""
    slopes: Slopes = setting("move", "Slopes for", options=_SLOPES)
    """Fewer slopes are steadier, and more follow more detail."""
    link: Link = setting("logit", "Link", options=LINKS, format=str.capitalize)
    """The shape of the curves."""
    parallel: bool = setting(True, "Parallel slopes")
    """One slope for all moves of a grade. Off: one for each cut."""
    segment_effects: bool = setting(True, "Segment effects")
    """Each segment gets cut points of its own."""
    level_shift: str | None = setting(None, "Level shift after", allowed=A_DATE, unset="None")
    """For a change in the rating system: later periods, and all forecasts, get cut points of their own."""
    constant_below: int = setting(5, "Hold moves constant below", bounds=(0, 1000), offered=(0, 100), step=5)
    """A move seen fewer times than this has one probability at all times."""
    frequency: Frequency | None = setting(None, "Periods", options=_PERIODS)
    """The steps in which the factors change and moves are counted."""
    products: bool = setting(False, "Counts from monthly products")
    """Multiply monthly matrices (Aalen-Johansen), so that obligors who come or go inside a period count too."""
    clustered: bool = setting(True, "Cluster errors by period", fit=False)
    """Allow for shocks that all obligors share in a period. Plain errors ignore them, and are too small."""
    what_if: Mapping[str, float] | None = setting(None, per_file=True, bounds=ANY_SIZE, fit=False)
    segment: str | None = setting(None, "Segment", unset="All segments", fit=False)
    """Whose matrices are shown."""
    factor: str | None = setting(None, "One standard deviation more in", fit=False)
    """The factor that is raised."""
    candidates: tuple[str, ...] | None = setting(None, "Candidates", style="several", fit=False)
    """The series to choose among, in the forms and with the lag of the sidebar."""
    selected: tuple[str, ...] | None = setting(None, fit=False)
    grade: str | None = setting(None, "Fit of", fit=False)
    """Each grade is fitted by itself."""
    z: float = setting(-2.0, "Z", bounds=(-6, 6), step=0.1, format="%.1f", fit=False)
    """The one-year matrix if Z stays here."""

    def lasting_key(self) -> tuple[object, ...]:
        """What the digest of a saved exact run holds of these settings, which a later release must not move.

        It begins with the first release's fields. A later one joins only where it departs from its former value.
        """
        first = [getattr(self, name) for name in _FIRST_RELEASE]
        later = [
            (name, getattr(self, name))
            for name, declared in sorted(declarations(type(self)).items())
            if name not in _FIRST_RELEASE and declared.fit and getattr(self, name) != declared.formerly
        ]
        return ("ObservableSettings", *first, True, *[None] * 6, -2.0, *later)


_FIRST_RELEASE = (
    *("model", "variables", "every_series", "forms", "span", "lag", "components", "shrinkage", "min_moves", "slopes"),
    *("link", "parallel", "segment_effects", "level_shift", "constant_below", "frequency", "products"),
)
