"""How ratings are spelled: the agencies' notches, the usual codes, and the marks written around a rating."""

import re
from functools import lru_cache

from ratemig_core.data.scale import Kind, Scale

LETTER_GRADES = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")
_WITH_NOTCHES = LETTER_GRADES[1:]
SP_NOTCHES = ("AAA", *(grade + sign for grade in _WITH_NOTCHES for sign in ("+", "", "-")), "CC", "C")
DBRS_NOTCHES = ("AAA", *(grade + sign for grade in _WITH_NOTCHES for sign in (" (high)", "", " (low)")), "CC", "C")
_MOODYS_LETTERS = ("Aa", "A", "Baa", "Ba", "B", "Caa")
MOODYS_NOTCHES = ("Aaa", *(grade + digit for grade in _MOODYS_LETTERS for digit in "123"), "Ca", "C")

DEFAULT_CODES = frozenset(
    {"D", "SD", "RD", "DD", "DDD", "DEF", "DFLT", "DEFAULT", "DEFAULTED", "INSOLVENT", "INSOLVENCY", "BANKRUPT"}
    | {"AUSFALL", "DÉFAUT", "DEFAUT", "IMPAGO"}
)
WITHDRAWAL_CODES = frozenset(
    {"NR", "WR", "WD", "N.R.", "NA", "N/A", "NOTRATED", "UNRATED", "WITHDRAWN", "WITHDRAWAL", "WITHDRAWALS"}
    | {"DISCONTINUED", "DISCONTINUED-REPAID", "DISCONTINUED-WITHDRAWN", "PIF", "N.M.", "NM", "RETIRÉ", "ZURÜCKGEZOGEN"}
)
_KIND_OF_CODE = (
    dict.fromkeys(DEFAULT_CODES, Kind.DEFAULT)
    | dict.fromkeys(WITHDRAWAL_CODES, Kind.WITHDRAWAL)
    | dict.fromkeys(("PROTRACTED", "PROTRACTEDDEFAULT"), Kind.CURABLE_DEFAULT)
    | dict.fromkeys(("CANCELLED", "CANCELED", "CANCELLATION"), Kind.EXIT)
)

_OUTLOOK = r"stable|positive|negative|developing|evolving|sta|pos|neg|dev|(credit ?)?watch[ a-z]*|under review[ a-z]*"
_OUTLOOK += (
    r"|rw[npe]|cw ?(neg|pos|dev)|rur ?(up|down|[+-])?|(on )?review[ a-z]*"
    r"|outlook:? [a-z]+|(stable|positive|negative|developing) (outlook|watch)"
)
_MARKS = re.compile(
    rf"^\(P\)|/?\s*\*[+-]?$|[\s/,]*[(\[]({_OUTLOOK}|sf|exp|hyb|u|p|unsolicited|prelim)[)\]]$"
    rf"|[\s/,;]+({_OUTLOOK}|u|unsolicited|prelim|outlook)$",
    re.IGNORECASE,
)
# A flag after brackets, and the short-term rating after a slash, as in BBB+/Stable/A-2.
_AFTER_BRACKETS = re.compile(
    rf"(?<=\))\s*(u|pi|sf)$|\s*/\s*(A-[123]\+?|F[123]\+?|P-[123]|NP|--)$|\s*/\s*({_OUTLOOK}|--|NM)\s*/\s*\w{{1,2}}$",
    re.I,
)
_BAND = re.compile(r"(\d+)(?:(?:-|TO|\.\.)(\d+)|\+)")
_LONGEST = 200


@lru_cache(maxsize=2**14)
def normalise(symbol: str) -> str:
    """The bare rating in capitals, without watch marks, outlooks, or provisional and unsolicited flags."""
    text = re.sub("[−–—‐‑]", "-", " ".join(symbol[:_LONGEST].split()))
    while (shorter := _MARKS.sub("", _AFTER_BRACKETS.sub("", text)).strip()) != text:
        text = shorter
    text = re.sub(r"(?<=[A-Da-c1-3+\-R])(u|pi|sf)$", "", text).upper().replace(" ", "")
    return re.sub(r"^(\d+)[.,]0+$", r"\1", text.replace("(H)", "(HIGH)").replace("(L)", "(LOW)"))


_NOTCH = {
    normalise(notch): position
    for notches in (SP_NOTCHES, DBRS_NOTCHES, MOODYS_NOTCHES)
    for position, notch in enumerate(notches)
} | {"BAA": 8, "BA": 11, "CAA": 17, "CC(HIGH)": 19, "CC(LOW)": 19, "C(HIGH)": 20, "C(LOW)": 20}
_NOTCH |= {bare.replace("(HIGH)", "H").replace("(LOW)", "L"): position for bare, position in _NOTCH.items()}


def notch_of(bare: str) -> int | None:
    """The position of a normalised agency rating, from 0 (AAA) to 20 (C)."""
    return _NOTCH.get(bare)


def letter_grade(notch: int) -> str:
    """The whole grade of a notch; CC and C join CCC."""
    return LETTER_GRADES[min((notch + 2) // 3, len(LETTER_GRADES) - 1)]


def kind_of(bare: str) -> Kind | None:
    """The kind of state that a normalised code usually stands for, if it is no grade."""
    return _KIND_OF_CODE.get(bare)


def is_state_code(label: str) -> bool:
    """Whether a label is a rating, a number or a usual code, and so neither a total nor a word of the user's own."""
    bare = normalise(label)
    return bool(kind_of(bare) or notch_of(re.split("[-/_](?=C)", bare)[0]) is not None or bare.isdecimal())


def state_of(symbol: str, scale: Scale) -> str | None:
    """The state that a spelling stands for on `scale`, or None if it has none."""
    listed = dict(scale.symbols)
    if symbol in listed:
        return listed[symbol]
    if symbol in scale.names:
        return symbol
    bare = normalise(symbol)
    for spelling, state in (*zip(scale.names, scale.names, strict=True), *scale.symbols):
        if normalise(spelling) == bare:
            return state
    for spelling, state in (*scale.symbols, *zip(scale.names, scale.names, strict=True)) if bare.isdecimal() else ():
        if (band := _BAND.fullmatch(normalise(spelling))) and int(band[1]) <= int(bare) <= int(band[2] or bare):
            return state
    notch = notch_of(bare)
    if notch is not None and scale.grades == LETTER_GRADES:
        return letter_grade(notch)
    if notch is not None and scale.grades in (SP_NOTCHES, DBRS_NOTCHES, MOODYS_NOTCHES):
        return scale.grades[notch]
    of_its_kind = [state.name for state in scale.states if state.kind == kind_of(bare)]
    return of_its_kind[0] if len(of_its_kind) == 1 else None
