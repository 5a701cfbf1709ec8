"""All that a user sets on the Loan book page. It shares the weights and three defaults with the Scenarios page."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

from ratemig_core.book.conventions import STANDARDS, Amortisation, Standard
from ratemig_core.book.loans import AMORTISATIONS
from ratemig_core.data.clock import Frequency
from ratemig_core.study.settings import Settings, level_setting, setting

MAX_POLICIES, MAX_OVERLAYS = 6, 20
# Name, amount, share in percent, segment and stage.
PlainOverlay = tuple[str, float, float, str | None, int | None]
# Name, grades, segments, cut in percent, months of notice, and whether only the undrawn amount is cut.
PlainPolicy = tuple[str, tuple[str, ...], tuple[str, ...], float, int, bool]
Grouping = Literal["stage", "reason", "rating", "segment", "borrower"]
_GROUPINGS: tuple[Grouping, ...] = ("stage", "reason", "rating", "segment", "borrower")


@dataclass(frozen=True)
class BookSettings(Settings):
    """Shares are in percent, as on screen. `yields` holds a grade's zero rates at the terms of the page's table."""

    section: ClassVar[str] = "book"

    standard: Standard = setting("ifrs9", "Standard", options=STANDARDS, style="buttons")
    """IFRS 9 provides for 12 months in stage 1, and for the lifetime in the others. CECL provides for the lifetime."""
    threshold: float = setting(3.0, "Stage 2 when the PD has risen", bounds=(1, 10), step=0.1, format="×%.1f")
    """The PD of a loan's remaining life, as a multiple of what was expected for that time when it was made."""
    lgd_multiple: float = setting(1.0, "Loss given default", bounds=(0, 3), offered=(0.5, 2), step=0.05, format="×%.2f")
    """Multiplies every loan's LGD, up to 100%."""
    stress: str | None = setting(None, "Stress scenario")
    """By default the scenario that is open on the Scenarios page."""

    cyclical_lgd: bool = setting(False, "LGD moves with the cycle")
    """On each path, LGD rises with the default rate, by the function of Frye and Jacobs."""
    exempt_investment_grade: bool = setting(False, "Exempt investment grade")
    """A loan that is still investment grade stays in stage 1, however much its PD has risen."""
    keep_stages: bool = setting(False, "Keep the tape's stages")
    """The Loans tab lists where the rules would differ."""
    stage_2_days: int = setting(30, "Stage 2 after (days past due)", bounds=(0, 360), step=5)
    """IFRS 9 presumes a significant increase in risk after 30 days."""
    stage_3_days: int = setting(90, "Stage 3 after (days past due)", bounds=(0, 360), step=5)
    """IFRS 9 presumes a default after 90 days."""
    step: Frequency = setting(
        "month", "Steps", options=("month", "quarter", "year"), format=str.capitalize, formerly="quarter"
    )
    """A step's loss is on the exposure at its start, and is discounted from its end."""
    reversion_years: float = setting(1.0, "Return to the long run (years)", bounds=(0, 10), step=0.25, formerly=0.0)
    """After the scenarios' horizon, matrices go in a straight line to the long run within this time."""
    write_off_quarters: int = setting(4, "Write off after (quarters)", bounds=(0, 12), step=1)
    """How long a default stays in stage 3 under the stress. The provision charge does not depend on it."""

    currency: str = setting("", "Currency", allowed=(lambda code: len(code) <= 12, "at most 12 characters"))
    """It stands beside every amount, if the tape names none. Nothing is converted."""
    amortisation: Amortisation = setting("bullet", "Amortisation", options=AMORTISATIONS, format=str.capitalize)
    """Of loans that give none."""
    ccf: float = setting(75.0, "Conversion factor", bounds=(0, 100), step=5.0, format="%.0f%%")
    """The share of an undrawn amount that is drawn before a default, for loans that give none."""
    haircut: float = setting(30.0, "Haircut on collateral", bounds=(0, 100), step=5.0, format="%.0f%%")
    """What is left of the collateral covers as much exposure in full. The rest has the unsecured LGD."""
    segment_lgds: Mapping[str, float] | None = setting(None, bounds=(0, 100), step=1.0, format="%.0f%%", own_data=True)
    """The unsecured LGD of this segment's loans that give none."""
    overlays: tuple[PlainOverlay, ...] = setting(
        (),
        bounds=(-1e18, 1e18),
        allowed=(lambda rows: len(rows) <= MAX_OVERLAYS, f"at most {MAX_OVERLAYS} overlays"),
        own_data=True,
    )

    grouping: Grouping = setting("stage", "By", options=_GROUPINGS, format=str.capitalize, style="buttons", fit=False)
    """How the loans are added up."""

    level: float = level_setting(0.99, (0.95, 0.99, 0.995, 0.999))
    """The level of the VaR and the CTE."""
    paths: int = setting(
        20_000,
        "Paths",
        bounds=(1000, 200_000),
        options=(20_000, 100_000),
        format="{:,}".format,
        style="buttons",
        fit=False,
    )
    """More paths make the errors smaller, and take longer."""
    correlation: float | None = setting(
        None,
        "Asset correlation",
        bounds=(0, 0.9),
        options=(0.0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5),
        unset="Basel's",
        fit=False,
    )
    """Of the Gaussian copula. A model with a cycle of its own needs none."""
    yields: Mapping[str, tuple[float, float, float]] | None = setting(None, bounds=(-19, 100), own_data=True, fit=False)

    cut_grades: tuple[str, ...] | None = setting(None, "Grades", style="several", fit=False)
    """Those who are in these grades on the reporting date."""
    cut_segments: tuple[str, ...] | None = setting(None, "Segments", style="several", fit=False)
    """None chosen is all."""
    cut: float = setting(100.0, "Cut", bounds=(0, 100), step=5.0, format="%.0f%%", fit=False)
    """The share of the limit that is withdrawn. 100% cancels it."""
    notice_months: int = setting(3, "Notice (months)", bounds=(0, 24), step=1, fit=False)
    """Until then the whole exposure is at risk, and earns."""
    undrawn_only: bool = setting(False, "Only what is undrawn", fit=False)
    """A bank can seldom call a loan, but it can cut what has not been drawn."""
    margin: float = setting(
        1.0, "Margin or premium", bounds=(0, 20), offered=(0, 5), step=0.05, format="%.2f%%", fit=False
    )
    """A year's income on the exposure, for loans that give none."""
    policies: tuple[PlainPolicy, ...] = setting(
        (),
        bounds=(0, 100),
        allowed=(lambda rows: len(rows) <= MAX_POLICIES, f"at most {MAX_POLICIES} policies"),
        fit=False,
    )
