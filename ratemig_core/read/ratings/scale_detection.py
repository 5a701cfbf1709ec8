"""Choose a `Scale` for the spellings found in a rating column."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ratemig_core.data.scale import Kind, Scale, State
from ratemig_core.errors import InputError, listing, require_choice
from ratemig_core.read.ratings import spellings as spelled

PRESETS = {
    "sp": "S&P",
    "fitch": "Fitch",
    "moodys": "Moody's",
    "moodys-pd": "Moody's -PD series",
    "dbrs": "DBRS",
    "am-best": "AM Best financial strength",
    "internal": "Internal grades",
}
ScaleLike = Scale | str | Sequence[object] | None

_NOTCHES = {"moodys": spelled.MOODYS_NOTCHES, "moodys-pd": spelled.MOODYS_NOTCHES, "dbrs": spelled.DBRS_NOTCHES}
_NUMBERED = re.compile(r"([A-Z_]*)(\d+(?:\.\d+)?)([A-Z+-]??)(?:[-.:=(][^\W\d]{2}.*)?")
_LETTERED = re.compile(r"([A-Z])\1{0,2}([+-]?)")
_STRENGTH_GRADES = ("A++", "A+", "A", "A-", "B++", "B+", "B", "B-", "C++", "C+", "C", "C-", "D")
_SIGN_RANK = {"+": "0", "": "1", "-": "2"}
_INSURER_CODES = {"P": Kind.CURABLE_DEFAULT, "C": Kind.EXIT, "I": Kind.DEFAULT}


def resolve_scale(scale: ScaleLike, rows: Mapping[str, int], notches: bool = False) -> Scale:
    """The scale that the user gave or named, or the one that fits best. `rows` counts each spelling's rows."""
    if isinstance(scale, Scale):
        return scale
    if scale is not None and not isinstance(scale, str):
        return scale_from_names([str(name) for name in scale]).with_withdrawal()
    preset = scale or detect_preset(rows)
    require_choice("The scale", preset, PRESETS)
    if preset == "am-best":
        return _strength_scale(rows)
    return _internal_scale(rows) if preset == "internal" else _agency_scale(preset, rows, notches)


def with_boundary(scale: Scale, grade: str | None) -> Scale:
    """With this last investment grade, or none for "". None, or a grade that the scale lacks, changes nothing."""
    return replace(scale, last_investment_grade=grade or None) if grade in ("", *scale.grades) else scale


def scale_from_names(names: Sequence[str]) -> Scale:
    """A scale in the order given, with `usual_kinds`."""
    kinds = usual_kinds(names)
    states = tuple(State(name, kinds[name]) for name in names)
    return Scale(states, last_investment_grade=usual_last_investment_grade(names))


def usual_kinds(names: Sequence[str]) -> dict[str, Kind]:
    """For states from best to worst: a usual code, such as D or NR, is that kind of state unless a grade follows it."""
    bare = [spelled.normalise(name) for name in names]
    codes = _INSURER_CODES if _is_insurer(bare) else {}
    kinds: dict[str, Kind] = {}
    grade_follows = False
    for name, code in zip(reversed(names), reversed(bare), strict=True):
        kinds[name] = (
            Kind.GRADE if grade_follows and code == "D" else codes.get(code) or spelled.kind_of(code) or Kind.GRADE
        )
        grade_follows |= kinds[name] == Kind.GRADE
    return kinds


def usual_last_investment_grade(grades: Sequence[str]) -> str | None:
    return next((name for name in ("BBB-", "Baa3", "BBB (low)", "BBB", "Baa") if name in grades), None)


def detect_preset(rows: Mapping[str, int]) -> str:
    """The preset that maps the most rows."""
    bare: dict[str, int] = {}
    for symbol, count in rows.items():
        bare[spelled.normalise(symbol)] = bare.get(spelled.normalise(symbol), 0) + count
    grades = {code: count for code, count in bare.items() if code and spelled.kind_of(code) is None}

    def rows_like(pattern: str) -> int:
        return sum(count for code, count in grades.items() if re.fullmatch(pattern, code))

    agency = sum(count for code, count in grades.items() if spelled.notch_of(code) is not None)
    if rows_like(r"[ABC]\+\+") > rows_like(r"(AAA?|BBB?|CCC?)[+-]?"):
        return "am-best"
    if rows_like(r".+-PD") > agency:
        return "moodys-pd"
    numbered = sum(n for code, n in grades.items() if _NUMBERED.fullmatch(code) and spelled.notch_of(code) is None)
    # A scale that runs on to E has D as a middle grade, and A1 to A9 is not Moody's.
    own_letters = rows_like(r"E[+-]?|[ABC][4-9]|[C-H][1-9]") > 0.01 * agency
    plain_abc = "C" in grades and set(grades) <= {"A", "B", "C"}
    if numbered > agency or own_letters or plain_abc:
        return "internal"
    if agency == 0:
        raise InputError(
            f"The ratings ({listing(list(rows))}) are on no known scale. Check the rating column, or list the "
            "states from best to worst as the scale."
        )
    signed = rows_like(r"[ABC]+[+-]|BBB|BB|CCC")
    if rows_like(r"[ABC]A*[123]|BAA?|CAA?") > signed:
        return "moodys"
    if rows_like(r".+\((HIGH|LOW)\)") > rows_like(r".+[+-]"):
        return "dbrs"
    fitch, sp = (sum(bare.get(code, 0) for code in codes) for codes in (("RD", "DDD", "WD"), ("SD", "R", "NR")))
    return "fitch" if fitch > sp and "SD" not in bare else "sp"


def _agency_scale(preset: str, rows: Mapping[str, int], notches: bool) -> Scale:
    grades = _NOTCHES.get(preset, spelled.SP_NOTCHES) if notches else spelled.LETTER_GRADES
    plain = Scale.of(grades)
    symbols: dict[str, str | None] = {}
    for symbol in sorted(rows):
        bare = spelled.normalise(symbol)
        if preset == "moodys-pd":
            in_series = "-PD" in bare or spelled.kind_of(bare) == Kind.WITHDRAWAL
            # Moody's appends /LD to the rating of an issuer in a limited default.
            rating = "D" if bare.endswith("/LD") else bare.removesuffix("-PD")
            symbols[symbol] = spelled.state_of(rating, plain) if in_series else None
        else:
            # S&P's R, under regulatory supervision, is a default in its own studies.
            symbols[symbol] = "D" if bare == "R" and preset in ("sp", "fitch") else spelled.state_of(symbol, plain)
    last = grades[9] if notches else "BBB"
    return Scale.of(grades, symbols=symbols, name=PRESETS[preset], last_investment_grade=last)


def _strength_scale(rows: Mapping[str, int]) -> Scale:
    """AM Best's D is a grade. Its E and F mark an impaired insurer, and S a suspended rating."""
    plain, codes = Scale.of(_STRENGTH_GRADES, "Impaired"), {"E": "Impaired", "F": "Impaired", "S": "NR"}
    symbols = {
        symbol: codes.get(spelled.normalise(symbol)) or spelled.state_of(symbol, plain) for symbol in sorted(rows)
    }
    return Scale.of(_STRENGTH_GRADES, "Impaired", symbols=symbols, name=PRESETS["am-best"], last_investment_grade="B+")


def _is_insurer(codes: Sequence[str]) -> bool:
    return any(code.isdigit() for code in codes) and ("P" in codes or "I" in codes)


def _internal_scale(rows: Mapping[str, int]) -> Scale:
    codes = sorted({spelled.normalise(symbol) for symbol in rows})
    numbered = {code: found for code in codes if (found := _NUMBERED.fullmatch(code))}
    lettered = {code: found for code in codes if (found := _LETTERED.fullmatch(code))}
    kinds = {code: kind for code in codes if (kind := spelled.kind_of(code))}
    if numbered:
        kinds |= {code: kind for code, kind in _INSURER_CODES.items() if code in codes and _is_insurer(codes)}
        rank = {
            code: ((found[1] or " ")[0], -len(found[1]), float(found[2]), _SIGN_RANK.get(found[3], found[3]))
            for code, found in numbered.items()
        }
    else:
        if "E" in codes:
            kinds.pop("D", None)
        rank = {
            code: (found[1], -len(code.rstrip("+-")), 0.0, _SIGN_RANK[found[2]])
            for code, found in lettered.items()
            if code not in kinds
        }
    if not rank:
        raise InputError(
            f"The ratings ({listing(list(rows))}) are neither numbers nor letters. List the states from best to "
            "worst as the scale."
        )
    name_of = {Kind.WITHDRAWAL: "NR"} | {kind: code for code, kind in reversed(kinds.items())}
    # A grade with a description, such as "1 - Strong", keeps its own spelling.
    names = {code: code for code in rank} | {
        spelled.normalise(s): s
        for s in sorted(rows)
        if re.search(r"\d\W+[^\W\d]{2}", s) and spelled.normalise(s) in rank
    }
    states = [State(names[code]) for code in sorted(rank, key=rank.__getitem__)]
    states += [State(name, kind) for kind, name in name_of.items()]
    state_of = names | {code: name_of[kind] for code, kind in kinds.items()}
    symbols = tuple((symbol, state_of.get(spelled.normalise(symbol))) for symbol in sorted(rows))
    return Scale(tuple(states), symbols, PRESETS["internal"])
