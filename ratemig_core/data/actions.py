"""`Actions`: a file's usable rows as flat arrays, mapped to states and sorted, but not yet cleaned."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, Ints, digest_of, freeze
from ratemig_core.data.columns import Columns
from ratemig_core.data.scale import Scale
from ratemig_core.data.tables import Table

Layout = Literal["actions", "spells", "snapshots"]
IMPLIED = -1


@dataclass(frozen=True, eq=False)
class Actions:
    """One entry per action, sorted by obligor, day and precedence within the day.

    `state` indexes `scale`, which always has a withdrawal. `row` is the position in the input, or `IMPLIED` for a
    withdrawal that the layout implies. `exposure` is NaN where unknown. `segment` has one entry per obligor.
    `row_lines` holds the ledger line of each input row that never became an action.
    """

    scale: Scale
    obligor: Ints
    day: Floats
    state: Ints
    exposure: Floats
    row: Ints
    obligors: pd.Index
    segment: Ints
    segments: tuple[str, ...]
    row_lines: Ints
    last_day: float
    layout: Layout = "actions"
    elapsed: bool = False
    table: Table | None = None
    columns: Columns = field(default_factory=Columns)
    unmapped: tuple[tuple[str, int], ...] = ()
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        # One dtype per array keeps each kernel to one compilation.
        for name, dtype in (("obligor", np.int32), ("state", np.int16), ("segment", np.int32), ("row", np.int64)):
            object.__setattr__(self, name, np.ascontiguousarray(getattr(self, name), dtype=dtype))
        freeze(self)

    @cached_property
    def first_day(self) -> float:
        return float(self.day.min())

    @cached_property
    def has_exposure(self) -> bool:
        return not np.isnan(self.exposure).all()

    @cached_property
    def snapshot_days(self) -> Floats:
        """The dates on which a snapshot file looks at its obligors; empty for other layouts."""
        return np.unique(self.day) if self.layout == "snapshots" else np.empty(0)

    @cached_property
    def digest(self) -> str:
        arrays = (self.obligor, self.day, self.state, self.exposure, self.row, self.segment, self.row_lines)
        source = self.table.digest if self.table else None
        return digest_of(*arrays, source, self.columns, self.scale, self.segments, self.layout, self.last_day)
