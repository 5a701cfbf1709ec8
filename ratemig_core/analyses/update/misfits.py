"""Where a new ratings file does not continue the old one: new grades, and restated history."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Ints
from ratemig_core.data.actions import Actions
from ratemig_core.data.clock import to_date, to_day
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.errors import InputError, listing
from ratemig_core.study.study import Study

_SHOWN = 5


def require_same_scale(old: Study, new: Study) -> None:
    then, now = old.whole.scale.names, new.whole.scale.names
    if then == now:
        return
    if added := [name for name in now if name not in then]:
        where = ""
        if isinstance(whole := new.whole, History):
            own = whole.actions
            where = f", in {_rows(own, np.isin(np.array(own.scale.names)[own.state], added))}"
        found = f"has the new grade {listing(added)}{where}"
    else:
        found = f"gives the states {listing(now, 12)}, and the study has {listing(then, 12)}"
    raise InputError(f"{new.ratings.name} {found}. Set the study's scale on the Data page first, or correct the file.")


def misfits(old: Study, new: Study) -> Iterator[str]:
    """A sentence for each kind, with the rows. History is compared up to the end of the old window."""
    then, now, name = old.whole, new.whole, new.ratings.name
    if isinstance(then, Counts) and isinstance(now, Counts):
        yield from _of_counts(then, now, name)
    if not (isinstance(then, History) and isinstance(now, History)):
        return
    if unknown := [spelling for spelling in now.unmapped if spelling not in then.unmapped]:
        rows, column = now.ledger_rows("Unmapped rating"), now.actions.columns.rating
        numbers = rows.index[rows[column].astype("str").str.strip().isin(unknown)] if column in rows else rows.index
        yield f"{name} has the new grade {listing(unknown)}, which is not on the scale, in {numbered_rows(numbers)}."
    end = min(to_day(old.window[1]), then.actions.last_day)
    keys = [_keys(history.actions) for history in (then, now)]
    gone, added = (
        (own.day <= end) & (own.row >= 0) & ~np.isin(mine, theirs)
        for own, mine, theirs in zip((then.actions, now.actions), keys, keys[::-1], strict=True)
    )
    found = [f"it adds or changes {_rows(now.actions, added)}"] if added.any() else []
    found += [f"it lacks or changes the old file's {_rows(then.actions, gone)}"] if gone.any() else []
    if found:
        yield f"{name} restates the history up to {to_date(end)}: {', and '.join(found)}."


def _keys(actions: Actions) -> Ints:
    names = pd.util.hash_array(actions.obligors.astype("str").to_numpy())[actions.obligor]
    parts = pd.DataFrame({"obligor": names, "day": actions.day, "state": actions.state})
    return pd.util.hash_pandas_object(parts, index=False).to_numpy().view(np.int64)


def _rows(actions: Actions, chosen: Flags) -> str:
    at = np.flatnonzero(chosen & (actions.row >= 0))
    at = at[np.argsort(actions.row[at])]
    first = at[0]
    who, state = actions.obligors[actions.obligor[first]], actions.scale.names[actions.state[first]]
    example = f"{who}, {to_date(actions.day[first])}, {state}"
    numbers = (
        actions.table.rows(actions.row[at[:_SHOWN]]).index if actions.table else pd.Index(actions.row[at[:_SHOWN]] + 1)
    )
    return f"{numbered_rows(numbers, len(at))} (the first is {example})"


def numbered_rows(numbers: pd.Index, count: int | None = None) -> str:
    count = len(numbers) if count is None else count
    more = f" and {count - _SHOWN:,} more" * (count > _SHOWN)
    return f"row{'s' * (count > 1)} {', '.join(map(str, numbers[:_SHOWN]))}{more}"


def _of_counts(then: Counts, now: Counts, name: str) -> Iterator[str]:
    if then.frequency != now.frequency:
        raise InputError(f"{name} counts by {now.frequency}, and the study by {then.frequency}. Count it as before.")
    at = now.periods.get_indexer(then.periods)
    same = (at >= 0) & np.isclose(then.moves.sum(axis=1), now.moves.sum(axis=1)[at]).all(axis=(1, 2))
    if not (same | ~then.whole).all():
        yield f"{name} restates the history: it lacks or changes {listing(then.periods[~same & then.whole])}."
