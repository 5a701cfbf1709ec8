"""All that a user sets on the Scenarios page. Uploads are in the study's files, under the roles named here."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

from ratemig_core.economy.forms import Form
from ratemig_core.economy.regression import Deterministic
from ratemig_core.economy.scenario import ImposedValues, PlainScenario, ShockUnit
from ratemig_core.models.measures import PdKind
from ratemig_core.projection.portfolio import Assumptions
from ratemig_core.projection.reverse import Measure
from ratemig_core.study.settings import Settings

PORTFOLIO_FILE = "portfolio"
# A scenario file's role is this, followed by the file's name.
SCENARIO_FILE = "scenario "

ScenarioSource = Literal["shocks", "typed", "file", "replay", "reverse"]
Quantity = Literal["defaults", "cancellations", "loss"]
# Segment, state, count, exposure, LGD and maturity.
PortfolioLine = tuple[str, str, int, float | None, float | None, float | None]


@dataclass(frozen=True)
class EconomySettings(Settings):
    """The arguments of `fit_economy`. `others` are the variables beside those that the migration model needs."""

    section: ClassVar[str] = "economy"
    others: tuple[str, ...] | None = None
    forms: Mapping[str, Form | None] | None = None
    lags: int | None = None
    rank: int | None = None
    deterministic: Deterministic = "restricted-trend"
    start: str | None = None
    end: str | None = None
    outliers: tuple[str, ...] | None = None
    origin: str | None = None


@dataclass(frozen=True)
class ScenarioSettings(Settings):
    """`source` says which of the fields after it make the current scenario.

    shocks: sizes in `unit` by variable; a variable that is not named takes the recession preset's.
    targets: of the reverse stress test by measure, a default rate in percent.
    steps, report_step: the projection's length, and the period that headline figures refer to, in the model's periods.
    exact_for: the digest of the inputs for which the full run was asked. Any change goes back to the preview.
    lines: an edited portfolio, which takes the place of the uploaded or the closing one.
    Weights, LGDs and the discount rate are in percent, as on screen.
    """

    section: ClassVar[str] = "scenarios"
    source: ScenarioSource = "shocks"
    shocks: Mapping[str, float] | None = None
    unit: ShockUnit = "sigma"
    shock_periods: int | None = None
    hold_exactly: bool = False
    typed: ImposedValues = ()
    uploaded: str | None = None
    replay_start: str | None = None
    replay_variables: tuple[str, ...] | None = None
    measure: Measure = "default rate"
    targets: Mapping[str, float] | None = None
    pinned: tuple[PlainScenario, ...] = ()
    weights: Mapping[str, float] | None = None

    steps: int | None = None
    report_step: int | None = None
    seed: int = 0
    exact_for: str | None = None

    lines: tuple[PortfolioLine, ...] | None = None
    constant_size: bool = False
    cancellation_scale: float = 1.0
    hold_cancellations: bool = False
    count_curable: bool = True
    curable_loss: float = 0.0
    lgd: float = 45.0
    discount_rate: float = 3.0
    lifetime: float = 5.0

    quantity: Quantity = "defaults"
    cumulative: bool = True
    level: float = 0.995
    pd_kind: PdKind = "cumulative"
    grade: str | None = None
    impulse: str | None = None

    @property
    def assumptions(self) -> Assumptions:
        managed = (self.constant_size, self.cancellation_scale, self.hold_cancellations)
        return Assumptions(*managed, self.count_curable, self.curable_loss / 100, self.lgd / 100)
