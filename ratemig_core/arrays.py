"""Array types, and the small operations on arrays that all layers share."""

import hashlib
from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]
Value = TypeVar("Value", bound=np.generic)

_PIECE = 2**16


def freeze(instance: Any) -> None:
    """Make a dataclass's arrays read-only, so that cached results can be shared between sessions."""
    for value in vars(instance).values():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False


def digest_of(*parts: object) -> str:
    """SHA-256 of numeric arrays, bytes and values with a stable `repr`."""
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            digest.update(f"{part.dtype}{part.shape}".encode())
            digest.update(np.ascontiguousarray(part).reshape(-1).view(np.uint8).data)
        else:
            digest.update(part if isinstance(part, bytes) else repr(part).encode())
        digest.update(b"\0")
    return digest.hexdigest()


def ratio(numerator: Floats, denominator: Floats, otherwise: float = 0.0) -> Floats:
    """Divide with broadcasting, giving `otherwise` where the denominator is not positive."""
    out = np.full(np.broadcast_shapes(np.shape(numerator), np.shape(denominator)), otherwise)
    np.divide(numerator, denominator, out=out, where=denominator > 0)
    return out


def known_rows(matrices: Floats) -> Flags:
    """(..., state): which rows of (..., state, state) hold an estimate. The others are NaN."""
    return np.asarray(~np.isnan(matrices).any(axis=-1))


def pieces(size: int, length: int = _PIECE) -> Iterator[slice]:
    """Slices small enough that numpy's temporaries stay in the processor's cache."""
    return (slice(first, first + length) for first in range(0, size, length))


def look_up(values: NDArray[Value], codes: Ints) -> NDArray[Value]:
    """`values[codes]`."""
    found = np.empty(len(codes), values.dtype)
    for piece in pieces(len(codes)):
        values.take(codes[piece], out=found[piece], mode="clip")
    return found


def tally(codes: Ints, size: int, among: Flags | None = None) -> Ints:
    """How often each of `size` codes occurs, in all rows or `among` some."""
    counts = np.zeros(size, dtype=np.int64)
    for piece in pieces(len(codes), max(size, _PIECE)):
        counts += np.bincount(codes[piece] if among is None else codes[piece][among[piece]], minlength=size)
    return counts
