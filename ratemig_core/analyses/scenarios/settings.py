"""All that a user sets on the Scenarios page. Uploads are in the study's files, under the roles named here."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

from ratemig_core.economy.forms import Form
from ratemig_core.economy.regression import Deterministic
from ratemig_core.economy.scenario import ImposedValues, PlainScenario, ShockUnit
from ratemig_core.models.measures import PD_KINDS, PdKind
from ratemig_core.projection.portfolio import Assumptions
from ratemig_core.projection.reverse import Measure
from ratemig_core.study.settings import ANY_SIZE, Settings, level_setting, seed_setting, setting

COMBINED = "Combined"
PORTFOLIO_FILE = "portfolio"
# A scenario file's role is this, followed by the file's name.
SCENARIO_FILE = "scenario "

ScenarioSource = Literal["shocks", "published", "typed", "file", "replay", "reverse"]
Quantity = Literal["defaults", "cancellations", "loss"]
# Segment, state, count, exposure, LGD and maturity.
PortfolioLine = tuple[str, str, int, float | None, float | None, float | None]

CASES: dict[Deterministic, str] = {
    "none": "None",
    "restricted-constant": "Constant in the relations",
    "constant": "Constant",
    "restricted-trend": "Constant, and trend in the relations",
    "trend": "Constant and trend",
}
FORM_NAMES: dict[Form, str] = {
    "level": "As it is",
    "log": "Logarithm",
    "growth": "Growth rate, cumulated",
    "log-change": "Change of the logarithm",
}
SOURCES: dict[ScenarioSource, str] = {
    "shocks": "Shocks",
    "published": "The Fed's 2025 scenarios",
    "typed": "A typed path",
    "file": "A scenario file",
    "replay": "A past episode",
    "reverse": "Reverse stress test",
}
_UNITS: dict[ShockUnit, str] = {"sigma": "Standard deviations", "own": "Own units"}
_MEASURES: dict[Measure, str] = {"default rate": "Default rate", "loss": "Loss"}
_PINS = (
    lambda pinned: len(pinned) <= 20 and all(0 <= n <= 600 for pin in pinned for shock in pin[1] for n in shock[3:]),
    "at most 20 scenarios, whose shocks end within 600 periods",
)


@dataclass(frozen=True)
class EconomySettings(Settings):
    """The arguments of `fit_economy`."""

    section: ClassVar[str] = "economy"
    others: tuple[str, ...] | None = setting(None, "Other variables", style="several")
    """They can be shocked too, and reach the ratings through the variables that the migration model uses."""
    forms: Mapping[str, Form | None] | None = setting(None, options=FORM_NAMES, unset="Auto")
    """How the variable enters the VECM. The Economy tab shows what Auto chose."""
    lags: int | None = setting(None, "Lags", bounds=(1, 12), options=range(1, 9), style="slider")
    """The order of the VAR in levels. Auto takes the best Hannan-Quinn criterion."""
    rank: int | None = setting(None, "Long-run relations (rank)", bounds=(0, 20), style="slider")
    """Auto takes the trace test at 5%. With 0 the model is a VAR in differences, and with all a VAR in levels."""
    deterministic: Deterministic = setting("restricted-trend", "Deterministic terms", options=CASES)
    """The paper has a trend in the relations."""
    floor: bool = setting(True, "Floor under rates", formerly=False)
    """A projected interest rate, spread or unemployment rate stays at or above zero, or its lowest past value if that
    is negative."""
    start: str | None = None
    end: str | None = None
    outliers: tuple[str, ...] | None = setting(None, "Outliers", style="several")
    """These periods get a dummy, so that they move neither the coefficients nor σ. At first, the pandemic's."""
    origin: str | None = setting(None, "Project from")
    """The last period of history. The portfolio is projected from here, whatever its own date."""


@dataclass(frozen=True)
class ScenarioSettings(Settings):
    """`source` says which of the fields after it make the current scenario.

    shocks: sizes in `unit` by variable; a variable that is not named takes the recession preset's.
    targets: of the reverse stress test by measure, a default rate in percent.
    exact_for: the digest of the inputs for which the full run was asked. Any change goes back to the preview.
    weigh_all_shown: every scenario on the page is weighted, the current what-if too, until `weighted` is set.
    line_losses: the workbook has the expected credit loss by line, which the Loan book page now gives by loan.
    on_sample_tape: a sample is projected on its loan tape, as on the Loan book page, and not on its closing portfolio.
    model: a name in `MODELS`. None is the model of the Macro factors page.
    lines: an edited portfolio, which takes the place of the uploaded or the closing one.
    Steps are the model's periods. Weights, LGDs and the discount rate are in percent, as on screen.
    """

    section: ClassVar[str] = "scenarios"
    source: ScenarioSource = setting("shocks", "Scenario from", options=SOURCES)
    """Shock the economy, impose a path on it, or ask which economy would lead to a given result."""
    shocks: Mapping[str, float] | None = setting(None, bounds=ANY_SIZE)
    """The surprise in each shocked period, against the forecast. At zero the variable is left free, and follows the
    others as it did in the past."""
    unit: ShockUnit = setting("sigma", "Shocks in", options=_UNITS)
    """Own units are percent for a variable that is modelled in logarithms, and its points otherwise."""
    shock_periods: int | None = setting(None, "Shocks last", bounds=(1, 36), step=1)
    """The same surprise strikes in each of these periods, from the first on."""
    hold_exactly: bool = setting(False, "Hold exactly")
    """On: a shocked variable gets just this surprise, as in the paper. Off: it is also as uncertain as ever."""
    typed: ImposedValues = setting((), bounds=ANY_SIZE)
    uploaded: str | None = setting(None, "Lead with")
    """The others are drawn beside it."""
    replay_start: str | None = setting(None, "Episode starts in", style="slider")
    """The episode's first period. It runs to the projection's end or the history's, whichever comes first."""
    replay_variables: tuple[str, ...] | None = setting(None, "Variables replayed", style="several")
    """These repeat their changes in the episode, from today's values. The others follow them."""
    measure: Measure = setting("default rate", "Target", options=_MEASURES, style="buttons")
    """What is to reach a given level."""
    targets: Mapping[str, float] | None = setting(None, bounds=(0, 1e30), per_file=True, style="typed")
    pinned: tuple[PlainScenario, ...] = setting((), bounds=ANY_SIZE, allowed=_PINS)
    weights: Mapping[str, float] | None = setting(None, bounds=(0, 100), step=1.0, format="%.0f")
    """The weights are scaled to add up to 100%, and apply to results. Until one is moved they are placeholders."""
    weighted: tuple[str, ...] | None = setting(None, "Weighted scenarios", style="several")
    """Pinned, uploaded and published scenarios can be weighted. Pin a what-if to offer it here."""
    baseline: str | None = setting(None, "Baseline of the weights")
    """It opens with the largest weight. A supervisor's baseline can take the place of the economy's own."""
    weigh_all_shown: bool = setting(False, formerly=True)

    model: str | None = setting(COMBINED, "Migration model", formerly=None)
    """Each is fitted with the settings on its own page. The Combined model is the one to report, and the others
    challenge it."""
    by_segment: bool | None = setting(None, "Rates by segment")
    """On: each segment moves by its own rates. Off: all move by the same ones, which is quicker."""
    draw_parameters: bool = setting(True, "Unknown parameters", formerly=False)
    """On: each path has its own draw of the migration model's parameters. Off: the estimates are taken as exact."""
    steps: int | None = setting(None, "Horizon", bounds=(1, 120), step=1)
    """How far the economy is projected. After it, the loan book's matrices return to the long run."""
    report_step: int | None = setting(None, "Report after", bounds=(1, 120), step=1)
    """Headline figures, distributions, the stressed matrix and the reverse stress test refer to this period."""
    seed: int = seed_setting()
    """Another seed draws other random numbers, which shows how much of a figure is simulation noise."""
    exact_for: str | None = None
    line_losses: bool = setting(False, formerly=True)
    on_sample_tape: bool = setting(True, formerly=False)
    quickest_sampler: bool = setting(True, formerly=False)

    lines: tuple[PortfolioLine, ...] | None = setting(None, bounds=(0, 1e30), own_data=True)
    constant_size: bool = setting(False, "Constant size")
    """Off: the portfolio runs off. On: each leaver is replaced, and maturing lines are renewed."""
    cancellation_scale: float = setting(1.0, "Cancellations", bounds=(0, 3), step=0.05, format="×%.2f")
    """Multiplies every chance of cancellation. At 0 nobody is cancelled, which shows what cancellations absorb."""
    hold_cancellations: bool = setting(False, "Hold cancellations at baseline")
    """Cancellations no longer react to the economy: they keep the rates of the baseline's central path."""
    count_curable: bool = setting(True, "Count protracted defaults")
    """Count those newly in protracted default at a period's end among the defaults."""
    curable_loss: float = setting(0.0, "Loss on protracted default", bounds=(0, 100), step=1.0, format="%.0f%%")
    """The loss on a protracted default, as a share of the loss on a terminal one."""
    lgd: float = setting(45.0, "Loss given default", bounds=(0, 100), step=1.0, format="%.0f%%")
    """The share of the exposure that is lost in a default, for lines that give none."""
    discount_rate: float = setting(3.0, "Rate (%)", bounds=(0, 50), step=0.5, style="typed")
    """The effective interest rate of loans that give none."""
    lifetime: float = setting(5.0, "Maturity (years)", bounds=(0.25, 50), step=0.25, style="typed")
    """The life that is left to loans that give none."""

    quantity: Quantity | None = setting(
        None, "Distribution of", format=str.capitalize, hide_label=True, fit=False, formerly="defaults"
    )
    """What is counted. At first it is the loss, or the defaults where the portfolio has no exposures."""
    cumulative: bool = setting(True, "Cumulative", fit=False)
    """On: totals since the start. Off: what happens within the reported period alone."""
    level: float = level_setting(0.995, (0.9, 0.95, 0.975, 0.99, 0.995, 0.999))
    """The level of the VaR and the CTE."""
    pd_kind: PdKind = setting("cumulative", "Kind of PD", options=PD_KINDS, format=str.capitalize, fit=False)
    """Cumulative: by that time. Marginal: in that period. Conditional: in that period, if not before."""
    grade: str | None = setting(None, "Grade", fit=False)
    """The grade on the right."""
    impulse: str | None = setting(None, "Shock to", fit=False)
    """The variable that is surprised."""

    @property
    def assumptions(self) -> Assumptions:
        managed = (self.constant_size, self.cancellation_scale, self.hold_cancellations)
        return Assumptions(*managed, self.count_curable, self.curable_loss / 100, self.lgd / 100)
