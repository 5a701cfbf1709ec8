"""Reasons to doubt every estimate from a set of ratings."""

from ratemig_core.cautions import Caution, gathered
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History


def data_cautions(data: History | Counts, minimum_moves: int) -> tuple[Caution, ...]:
    """A history's notes, and rule 9: whether the window and segments hold too few moves."""
    thin = Caution(
        f"Too thin to rely on: this window and these segments hold {data.move_count:,} moves, and the minimum is "
        f"{minimum_moves:,}. Widen the window, or add segments or data.",
        serious=True,
    )
    return gathered([thin] * (data.move_count < minimum_moves), data.notes if isinstance(data, History) else ())
