"""Read numbers written as text, with one decimal mark for all of them."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from ratemig_core.arrays import Floats
from ratemig_core.errors import InputError

_DIGITS = r"[+-]?(\d*|[1-9]\d{{0,2}}({group}\d{{3}})+)({mark}\d*)?([eE][+-]?\d+)?"
_POINT = re.compile(_DIGITS.format(group=",", mark=r"\."))
_COMMA = re.compile(_DIGITS.format(group=r"\.", mark=","))


def _bare(text: str) -> str:
    return re.sub(r"[\s'’%€$£]", "", text).replace("−", "-")


def is_number(text: str) -> bool:
    """Whether `text` is a number under either decimal mark."""
    bare = _bare(text)
    return bool(re.match(r"[+-]?[.,]?\d", bare) and (_POINT.fullmatch(bare) or _COMMA.fullmatch(bare)))


def parse_numbers(texts: Sequence[str], place: Callable[[int], str]) -> Floats:
    """The value of each text, NaN for a blank. Percent signs are dropped, not applied.

    `place(i)` says where text i stands, for messages. The decimal mark is a point unless some text needs a comma.
    """
    bare = [_bare(text) for text in texts]
    for position, text in enumerate(texts):
        if text and not is_number(text):
            raise InputError(f"{place(position)}: {text!r} is not a number. Correct it or leave it blank.")
    needs_comma = next((i for i, text in enumerate(bare) if not _POINT.fullmatch(text)), None)
    needs_point = next((i for i, text in enumerate(bare) if not _COMMA.fullmatch(text)), None)
    if needs_comma is not None and needs_point is not None:
        raise InputError(
            f"{place(needs_comma)}: {texts[needs_comma]!r} has a decimal comma, but {texts[needs_point]!r} has a "
            "decimal point. Use one of them throughout."
        )
    marks = str.maketrans(",", ".", ".") if needs_comma is not None else str.maketrans("", "", ",")
    return np.array([float(text.translate(marks)) if text else np.nan for text in bare])
