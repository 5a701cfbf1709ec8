"""The errors and the warning that RateMig raises on purpose. Their messages are written for the user."""

from collections.abc import Collection


class RateMigError(Exception):
    """Base of every error whose message can be shown to the user as it is."""


class InputError(RateMigError, ValueError):
    """A file or an argument cannot be used. The message names the cause and the remedy."""


class EstimationError(RateMigError, RuntimeError):
    """The data cannot support the model, or the fit did not converge."""


class DataWarning(UserWarning):
    """The input was read, but something in it deserves a look."""


def require_choice(name: str, value: object, choices: Collection[object]) -> None:
    """Raise `InputError` unless `value` is one of `choices`."""
    if value not in tuple(choices):
        raise InputError(f"{name} is {value!r}; choose one of {listing(choices, most=12)}.")


def listing(items: Collection[object], most: int = 8) -> str:
    """Quote the first few items for a message."""
    shown = ", ".join(repr(str(item)) for item in list(items)[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


class StrictRunError(RateMigError):
    """A strict run wrote all its files, but a serious caution or a red test stands. The message lists them."""
