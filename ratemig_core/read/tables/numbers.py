"""Read numbers written as text, with one decimal mark for all of them."""

import re
from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats
from ratemig_core.data.reading import Decision, OpenDecision
from ratemig_core.errors import InputError, require_choice

DecimalMark = Literal[".", ","]
DECIMAL_MARKS: tuple[DecimalMark, ...] = (".", ",")
DECIMAL_DECISION = Decision(
    "Decimal mark",
    "decimal",
    None,
    {".": "Point", ",": "Comma"},
    help="Needed only if no number settles what 1,234 means.",
)
# How databases, R, SAS, Stata and spreadsheets write a missing value.
MISSING = re.compile(r"(?i)|n/?a|nan|nat|null|none|<na>|#n/a|\\n|\.|[-–—]")

_DIGITS = r"[+-]?([0-9]*|[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+)({mark}[0-9]*)?([eE][+-]?[0-9]+)?"
_POINT = re.compile(_DIGITS.format(group=",", mark=r"\."))
_COMMA = re.compile(_DIGITS.format(group=r"\.", mark=","))
_UNITS = re.compile(r"[\s'’%€$£¥]|\b(EUR|USD|GBP|CHF|JPY)\b")


def _bare(text: str) -> str:
    """Without spaces and units, and with the minus of (12) and 12- in front. A dash with a unit, $-, is zero."""
    bare = _UNITS.sub("", text).replace("−", "-")
    if bare in ("-", "–", "—") and len(text.strip()) > 1:
        return "0"
    return re.sub(r"^\((.+)\)$|^([0-9.,]+)-$", r"-\1\2", bare)


def is_number(text: str) -> bool:
    """Whether `text` is a number under either decimal mark."""
    bare = _bare(text)
    return bool(re.match(r"[+-]?[.,]?[0-9]", bare) and (_POINT.fullmatch(bare) or _COMMA.fullmatch(bare)))


def settled_mark(texts: Sequence[str]) -> DecimalMark | None:
    """The decimal mark that some of the numbers among `texts` need, if none needs the other."""
    bare = [_bare(text) for text in texts if is_number(text)]
    comma, point = (any(not pattern.fullmatch(text) for text in bare) for pattern in (_POINT, _COMMA))
    return None if comma == point else "," if comma else "."


def parse_numbers(
    texts: Sequence[str],
    place: Callable[[int], str],
    if_unsettled: DecimalMark | None = ".",
    decimal: DecimalMark | None = None,
) -> Floats:
    """The value of each text, NaN for a blank. Percent signs are dropped, not applied.

    `place(i)` says where text i stands, for messages. The decimal mark is `decimal`, or else the one that some text
    needs. Where every text fits both, as 1,234 does, it is `if_unsettled`; None asks the user.
    """
    if decimal is not None:
        require_choice("The decimal mark", decimal, DECIMAL_MARKS)
    column = pd.Series(texts, dtype="str")
    if (decimal or if_unsettled) == "." and column.str.fullmatch(r"(-?[0-9]+(\.[0-9]+)?)?").all():
        return np.asarray(column.replace("", "nan").astype("float64"))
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
    if (against := {".": needs_comma, ",": needs_point, None: None}[decimal]) is not None:
        raise InputError(f"{place(against)}: {texts[against]!r} is no number with the decimal mark {decimal!r}.")
    mark = decimal or ("," if needs_comma is not None else "." if needs_point is not None else if_unsettled)
    if mark is None and (marked := next((i for i, text in enumerate(bare) if re.search("[.,]", text)), -1)) >= 0:
        raise OpenDecision(
            f"{place(marked)}: {texts[marked]!r} could hold decimals or thousands, and nothing in the file settles "
            "it. Set the decimal mark, or save the numbers without thousands separators.",
            DECIMAL_DECISION,
        )
    marks = str.maketrans(",", ".", ".") if mark == "," else str.maketrans("", "", ",")
    return np.array([float(text.translate(marks)) if text else np.nan for text in bare])
