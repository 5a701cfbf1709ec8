"""`LoanBook`: a row for each loan, with what its tape says of it and nothing assumed."""

import datetime as dt
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats, Ints, digest_of, freeze
from ratemig_core.cautions import Caution, gathered
from ratemig_core.data.scale import Scale
from ratemig_core.projection.portfolio import Portfolio

MAX_LOANS = 2_000_000
_MAX_STAND_INS = 20_000
AMORTISATIONS = ("bullet", "linear", "annuity")
BULLET, LINEAR, ANNUITY = range(3)
# In a column of codes, where NaN would stand in a column of numbers.
UNKNOWN = -1


def _no_rows() -> pd.DataFrame:
    return pd.DataFrame({"loan": [], "reason": [], "balance": []}, pd.Index([], dtype="int64", name="row"))


@dataclass(frozen=True, eq=False, repr=False)
class LoanBook:
    """Arrays have an entry for each of `ids`. What the tape leaves blank is NaN, or -1 among codes.

    borrower, segment: positions in `borrowers` and `segments`. state, origination_state: positions on `scale`.
    age, maturity: years since origination, and left. rate, margin, ccf, lgd: fractions.
    amortisation: 0 for bullet, 1 for linear and 2 for annuity. stage: the tape's own, from 1 to 3.
    has_ids: whether the ids are the tape's own, and not positions.
    ledger: by row of the tape, those that were set aside, with `loan`, `reason` and `balance`.
    """

    scale: Scale
    ids: pd.Index
    borrowers: pd.Index
    segments: tuple[str, ...]
    borrower: Ints
    segment: Ints
    state: Ints
    origination_state: Ints
    age: Floats
    balance: Floats
    undrawn: Floats
    ccf: Floats
    rate: Floats
    margin: Floats
    maturity: Floats
    amortisation: Ints
    lgd: Floats
    collateral: Floats
    days_past_due: Floats
    stage: Ints
    as_of: dt.date | None = None
    currency: str = ""
    has_ids: bool = False
    ledger: pd.DataFrame = field(default_factory=_no_rows)
    notes: tuple[Caution, ...] = ()

    def __post_init__(self) -> None:
        freeze(self)

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return f"LoanBook({len(self):,} loans of {len(self.borrowers):,} borrowers, {len(self.ledger):,} set aside)"

    @classmethod
    def of_portfolio(cls, portfolio: Portfolio, step_years: float) -> "LoanBook":
        """A bullet loan for each obligor, or for a few alike where they are very many.

        As in a projection, maturities are rounded up to whole steps.
        """
        count = np.ceil(portfolio.count * min(_MAX_STAND_INS / portfolio.obligors, 1)).astype(np.int64)
        line, pooled = np.arange(len(count)).repeat(count), count.sum() < portfolio.obligors
        note = f"The {portfolio.obligors:,} obligors are pooled into {len(line):,} loans, which raises the VaR."
        ids = "Obligor " + pd.Index(np.arange(1, len(line) + 1), name="loan").astype("str")
        maturity = np.where(np.isnan(portfolio.maturity), np.nan, portfolio.maturity_steps(step_years) * step_years)
        numbers, codes = np.full(len(line), np.nan), np.full(len(line), UNKNOWN)
        return cls(
            portfolio.scale,
            ids,
            ids.rename("borrower"),
            portfolio.segments,
            borrower=np.arange(len(line)),
            segment=portfolio.segment[line],
            state=portfolio.state[line],
            origination_state=codes,
            age=numbers,
            balance=portfolio.exposure[line] / count[line],
            undrawn=np.zeros(len(line)),
            ccf=numbers,
            rate=numbers,
            margin=numbers,
            maturity=maturity[line],
            amortisation=np.full(len(line), BULLET),
            lgd=portfolio.lgd[line],
            collateral=numbers,
            days_past_due=np.zeros(len(line)),
            stage=codes,
            notes=gathered(portfolio.notes, [note] * int(pooled)),
        )

    @cached_property
    def digest(self) -> str:
        names = (pd.util.hash_array(index.to_numpy()) for index in (self.ids, self.borrowers))
        return digest_of(
            self.scale, self.segments, self.as_of, self.currency, self.notes, *names, *self._arrays.values()
        )

    def take(self, rows: Ints | Flags | slice) -> "LoanBook":
        """Some of the loans, by position."""
        return replace(self, ids=self.ids[rows], **{name: array[rows] for name, array in self._arrays.items()})

    def frame(self) -> pd.DataFrame:
        """The loans as they were read, by loan. Maturities and ages are in years, and rates are fractions."""
        coded: dict[str, Any] = {
            "segment": self.segments,
            "state": self.scale.names,
            "origination_state": self.scale.names,
            "amortisation": AMORTISATIONS,
        }
        columns = {
            name.replace("state", "rating"): pd.Categorical.from_codes(array, pd.Index(coded[name]))
            if name in coded
            else array
            for name, array in self._arrays.items()
        }
        columns["borrower"] = self.borrowers.array.take(self.borrower)
        return pd.DataFrame(columns, self.ids, copy=True).assign(stage=np.where(self.stage > 0, self.stage, np.nan))

    def reconciliation(self) -> pd.DataFrame:
        """Rows and balances: those in the book, those set aside for each reason, and the tape's own."""
        aside = self.ledger.groupby(
            self.ledger["reason"].astype("str").str.partition(":")[0] if len(self.ledger) else []
        )
        lines = {"In the book": (len(self), self.balance.sum())}
        lines |= {str(reason): (len(rows), rows["balance"].sum()) for reason, rows in aside}
        lines["The tape"] = (len(self) + len(self.ledger), self.balance.sum() + self.ledger["balance"].sum())
        return pd.DataFrame(list(lines.values()), pd.Index(list(lines), name="line"), ["rows", "balance"])

    @property
    def _arrays(self) -> dict[str, Any]:
        values = {part.name: getattr(self, part.name) for part in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
