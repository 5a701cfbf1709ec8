"""Management's adjustments to the modelled allowance, each under its own name."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ratemig_core.arrays import Floats, Ints
from ratemig_core.book.conventions import exposure_of
from ratemig_core.book.loans import LoanBook
from ratemig_core.checks import require_between
from ratemig_core.errors import InputError, require_choice


@dataclass(frozen=True)
class Overlay:
    """An addition to the allowance, or a release if it is negative. It is shared out by the loans' own allowances.

    amount: in the book's currency.
    share: of the modelled allowance of the loans that it covers, on top of `amount`.
    segment, stage: it covers only this segment, or this stage of 1, 2 and 3. None is all.

    >>> rm.Overlay(share=0.1, segment="Energy").amount
    0.0
    """

    amount: float = 0.0
    share: float = 0.0
    segment: str | None = None
    stage: int | None = None

    def __post_init__(self) -> None:
        require_between("An overlay's amount", self.amount, -1e18, 1e18)
        require_between("An overlay's share", self.share, -1, 100)
        require_choice("An overlay's stage", self.stage, (None, 1, 2, 3))


def allocated(overlays: Mapping[str, Overlay], terms: LoanBook, stages: Ints, modelled: Floats) -> dict[str, Floats]:
    """By name: each loan's part."""
    parts = {}
    for name, overlay in overlays.items():
        covered = (stages == overlay.stage) | (overlay.stage is None)
        if overlay.segment is not None:
            require_choice(f"The segment of the overlay {name!r}", overlay.segment, terms.segments)
            covered &= terms.segment == terms.segments.index(overlay.segment)
        key = covered * (modelled if modelled[covered].any() else exposure_of(terms))
        if overlay.amount and not key.any():
            raise InputError(
                f"The overlay {name!r} covers no exposure. Give it another segment or stage, or remove it."
            )
        parts[name] = overlay.amount * key / (key.sum() or 1.0) + overlay.share * modelled * covered
    if parts and (np.asarray(sum(parts.values(), modelled)) < -1e-9 * modelled.max()).any():
        raise InputError(
            "The overlays release more than the allowance of the loans that they cover. Make them smaller."
        )
    return parts
