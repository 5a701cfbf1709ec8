"""`Portfolio`: lines of like obligors, and the `Assumptions` under which they are projected."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, Ints, digest_of, freeze, ratio
from ratemig_core.checks import require_between
from ratemig_core.data.clock import DAYS_PER_YEAR
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.errors import InputError
from ratemig_core.released import renamed

MAX_OBLIGORS = 1_000_000_000
MAX_MATURITY_YEARS = 100.0


@dataclass(frozen=True)
class Assumptions:
    """How a portfolio is managed and what counts as a default or a loss.

    constant_size: False is run-off. True renews maturing lines and replaces each leaver by an obligor of the same
    exposure, graded like its segment's opening mix.
    cancellation_scale: multiplies every chance of cancellation. Those who are kept move like the rest of their grade.
    hold_cancellations: keep the chances of cancellation on the baseline's central path, whatever the economy does.
    count_curable: whether a new curable default counts among the defaults, as in Table 14.
    curable_loss: the loss on a curable default, as a share of the loss on a terminal one.
    lgd: the loss given default of lines that have none.

    >>> history = rm.read_history("sample_data/corporate_ratings.csv.gz")
    >>> fit, portfolio = rm.fit_duration(history), rm.Portfolio.closing(history)
    >>> for lgd in 0.3, 0.6:
    ...     projection = rm.project(fit, portfolio, steps=4, method="moments", assumptions=rm.Assumptions(lgd=lgd))
    ...     print(f"{projection.summary().loc[('loss', 'cumulative', 4), 'mean']:.0f}")
    17
    33
    """

    constant_size: bool = False
    cancellation_scale: float = 1.0
    hold_cancellations: bool = False
    count_curable: bool = True
    curable_loss: float = 0.0
    lgd: float = 0.45

    def __post_init__(self) -> None:
        require_between("The multiple of cancellations", self.cancellation_scale, 0, 10)
        require_between("The loss on a curable default", self.curable_loss, 0, 1)
        require_between("The loss given default", self.lgd, 0, 1)


@dataclass(frozen=True, eq=False, repr=False)
class Portfolio:
    """One entry per line. `segment` and `state` are positions in `segments` and `scale`.

    `exposure` is the line's total, shared equally by its `count` obligors. `lgd` is a fraction and `maturity` is in
    years; NaN means that the line gives none. Without exposures every obligor has an exposure of 1.
    `notes` are the reader's cautions.
    `schedule` is (line, step): an obligor's loss on default in each step, where loans are repaid as they run off.

    >>> rm.Portfolio.closing(rm.read_history("sample_data/corporate_ratings.csv.gz"))
    Portfolio(3,748 obligors in 42 lines)
    """

    scale: Scale
    segments: tuple[str, ...]
    segment: Ints
    state: Ints
    count: Ints
    exposure: Floats
    lgd: Floats
    maturity: Floats
    notes: tuple[str, ...] = ()
    schedule: Floats | None = None

    def __post_init__(self) -> None:
        freeze(self)
        if not 0 < self.obligors <= MAX_OBLIGORS:
            raise InputError(
                f"The portfolio has {self.obligors:,} obligors in a rated state; it needs 1 to {MAX_OBLIGORS:,}."
            )

    def __repr__(self) -> str:
        return f"Portfolio({self.obligors:,} obligors in {len(self.count):,} lines)"

    @classmethod
    def closing(cls, data: History | Counts) -> "Portfolio":
        """Those who are rated at the window's end: a line per segment and state, with their last exposures."""
        shape, exposure = (len(data.segments), len(data.scale)), None
        if isinstance(data, Counts):
            # Counts do not show who joined in the last period; without cohorts, they show only its mean size.
            count = data.cohorts[-1].sum(axis=1)
            if not count.any():
                count = data.years_at_risk[-1] * DAYS_PER_YEAR / (data.edges[-1] - data.edges[-2])
        else:
            rated = data.arrays.rated_on(data.end_day)
            cell = np.ravel_multi_index((data.spell_segment[rated], data.arrays.state[rated]), shape)
            count = np.bincount(cell, minlength=shape[0] * shape[1]).reshape(shape).astype(np.float64)
            if data.actions.has_exposure:
                amounts = np.nan_to_num(data.arrays.exposure[rated])
                exposure = np.bincount(cell, amounts, count.size).reshape(shape)
        count = np.rint(count * data.scale.mask(Kind.GRADE, Kind.CURABLE_DEFAULT)).astype(np.int64)
        segment, state = np.nonzero(count)
        amounts = (count if exposure is None else exposure)[segment, state].astype(np.float64)
        blank = np.full(len(state), np.nan)
        return cls(data.scale, data.segments, segment, state, count[segment, state], amounts, blank, blank)

    @property
    def obligors(self) -> int:
        return int(self.count.sum())

    @property
    def has_exposure(self) -> bool:
        return bool((self.exposure != self.count).any())

    @cached_property
    def digest(self) -> str:
        lines = (self.segment, self.state, self.count, self.exposure, self.lgd, self.maturity)
        return digest_of(self.scale, self.segments, *lines, *([] if self.schedule is None else [self.schedule]))

    def frame(self) -> pd.DataFrame:
        """The lines, in the layout that `read_portfolio` reads."""
        labels = {"segment": np.array(self.segments)[self.segment], "state": np.array(self.scale.names)[self.state]}
        amounts = {"count": self.count, "exposure": self.exposure, "lgd": self.lgd, "maturity": self.maturity}
        return pd.DataFrame({**labels, **amounts}, copy=True)

    def severity(self, lgd: float) -> Floats:
        """By line: the loss when one of its obligors defaults."""
        return ratio(self.exposure, self.count.astype(np.float64)) * np.where(np.isnan(self.lgd), lgd, self.lgd)

    life = renamed("maturity_steps")

    def maturity_steps(self, step_years: float, otherwise: float = MAX_MATURITY_YEARS * 2) -> Ints:
        """By line: the periods until it matures, rounded up. A line with no maturity lasts `otherwise` years."""
        years = np.where(np.isnan(self.maturity), otherwise, self.maturity)
        return np.asarray(np.maximum(np.ceil(years / step_years - 1e-9), 1), dtype=np.int64)
