"""Checks of the arguments that many models share. Each raises `InputError` with the remedy."""

from numbers import Integral

import numpy as np

from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.errors import InputError

MAX_REPLICATIONS = 20_000


def require_whole(name: str, value: object, least: int, most: int | None = None) -> None:
    """`value` must be a whole number in the range. True and False are none."""
    whole = int(value) if isinstance(value, Integral) and not isinstance(value, bool) else None
    if whole is None or whole < least or (most is not None and whole > most):
        wanted = f"of at least {least:,}" if most is None else f"from {least:,} to {most:,}"
        raise InputError(f"{name} is {value!r}; give a whole number {wanted}.")


def require_between(name: str, value: float, least: float, most: float) -> None:
    """`value` must be a number in the range, which includes both ends."""
    if not isinstance(value, int | float | np.number) or not least <= value <= most:
        raise InputError(f"{name} is {value!r}; give a number from {least:g} to {most:g}.")


def require_seed(seed: object) -> None:
    require_whole("The seed", seed, 0)


def require_replications(replications: object) -> None:
    require_whole("The number of replications", replications, 2, MAX_REPLICATIONS)


def require_ratings(data: object) -> None:
    if not isinstance(data, History | Counts):
        raise InputError(f"Give a History or Counts, not a {type(data).__name__}. See read_history.")


def checked_level(level: float) -> float:
    """A confidence level, as a fraction."""
    if not 0 < level < 1:
        raise InputError(f"The confidence level is {level!r}; give a fraction between 0 and 1, such as 0.95.")
    return level
