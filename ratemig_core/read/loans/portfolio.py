"""Portfolio files: a line per group of obligors, or a row per obligor."""

import re
import unicodedata
import warnings
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats, Ints
from ratemig_core.data.clock import DAYS_PER_YEAR
from ratemig_core.data.limits import MAX_SEGMENTS, require_at_most
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.errors import DataWarning, InputError, listing, require_choice
from ratemig_core.projection.inputs import ALL_SEGMENTS
from ratemig_core.projection.portfolio import MAX_MATURITY_YEARS, MAX_OBLIGORS, Portfolio
from ratemig_core.read.ratings.spellings import state_of
from ratemig_core.read.tables.numbers import MISSING, DecimalMark, is_number, parse_numbers, settled_mark
from ratemig_core.read.tables.table import Source, Table, read_table

MAX_LINES = 2_000_000
_WHO = "obligors|buyers|borrowers|issuers|customers|clients|counterparties|names|loans|accounts|firms|companies"
_AMOUNT = (
    "exposures?|ead|exposureatdefault|balance|outstanding|notional|amount|encours|exposition|montant|obligo|betrag|"
    "forderung|exposicion|importe|esposizione|importo|exposicao|blootstelling|bedrag"
)
# Headers in lower case, without accents, punctuation or anything in brackets.
_HEADERS = {
    "state": "(current|curr|credit|internal|risk)?(state|rating|grade|class|rtg)(class|grade|symbol)?|ratingklasse|"
    "klasse|bonitat|note|notation|classe|calificacion|clase|estado|etat",
    "segment": "segmento?|sector|industry|portfolio|branche|sektor|secteur|settore|setor",
    "count": f"count|n|number|(n|no|num|number)?(of)?({_WHO})|(obligor|buyer)count|anzahl|nombre|numero|aantal",
    "exposure": f"(total|current|gross|mean|average|avg)?({_AMOUNT})(amount|total|per[a-z]+|(in)?(eur|usd|gbp|chf))?",
    "lgd": "lgd(pct|percent)?|lossgivendefault|verlustquote|perteencasdedefaut|severidad",
    "maturity": "(remaining|residual|effective|yearsto|monthsto)?(maturity|term|tenor|life)(in)?"
    "(years?|yrs|months?|days)?|(rest)?laufzeit|maturite|duree|echeance|plazo|vencimiento|scadenza|durata|looptijd",
}
_PER_OBLIGOR = r"(?i)\bper\b|_per_|(?-i:Per[A-Z])|mean|average|avg"
_TIME_UNIT = re.compile(r"(?i)(?P<months>month|monat|mois|mes|maand)|(?P<days>(?<!to)day)|year|yrs")
_TOTAL = r"(?i)(grand |sub)?(totals?|totaal|totale|sum|summe|gesamt|somme)"


def read_portfolio(
    source: Source, scale: Scale, *, columns: Mapping[str, str] | None = None, encoding: str | None = None
) -> Portfolio:
    """Read a portfolio on a model's `scale`. What was assumed or set aside is issued as `DataWarning`.

    Only `state` is needed. Without `count` each row is one obligor. `exposure` is the row's total, `lgd` a fraction or
    a percentage, and `maturity` the years that remain.
    columns: `{part: header}` for headers that are not recognised. An empty header means that there is no such column.
    """
    portfolio = load_portfolio(source, scale, columns=columns, encoding=encoding)
    for note in portfolio.notes:
        warnings.warn(note, DataWarning, stacklevel=2)
    return portfolio


def load_portfolio(
    source: Source, scale: Scale, *, columns: Mapping[str, str] | None = None, encoding: str | None = None
) -> Portfolio:
    """`read_portfolio`, with the notes left in `Portfolio.notes`."""
    table = read_table(source, encoding=encoding)
    require_at_most(len(table), MAX_LINES, table.name, "rows", "Group like rows into lines with a count.")
    found, notes = _columns(table, columns or {}), list(table.notes)
    cells = pd.DataFrame({part: _texts(table, name) for part, name in found.items()}, table.frame.index)
    cells = _without_footers(cells, scale, notes)

    def place(part: str) -> Callable[[int], str]:
        return lambda at: f"Row {cells.index[at]} of {table.name}, column {found[part]!r}"

    amounts = _amounts(cells, found, place, table.decimal_hint, notes)
    state, kinds = _states(cells["state"], scale, place("state"))
    labels = cells["segment"].replace("", ALL_SEGMENTS) if "segment" in cells else [ALL_SEGMENTS] * len(cells)
    segment = pd.factorize(pd.Index(labels).str.casefold())[0]
    segments = pd.Index(labels)[np.unique(segment, return_index=True)[1]]
    require_at_most(len(segments), MAX_SEGMENTS, table.name, "segments", "Group them.")
    lines = pd.DataFrame({"segment": segment, "state": state, **amounts})
    rated = np.isin(kinds, (Kind.GRADE, Kind.CURABLE_DEFAULT))
    if gone := int(lines["count"][~rated].sum()):
        notes.append(f"Set aside {gone:,} obligors that are already in default, cancelled or not rated.")
    if "count" not in found:
        notes.append("No column gives a count, so each row is one obligor.")
    if unused := [name for name in table.columns if name not in found.values()]:
        notes.append(f"Columns that are not used: {listing(unused)}.")
    lines = _with_previous_grades(lines[rated & (lines["count"] > 0)], scale, notes)
    whole = (lines[part].to_numpy(np.int64, copy=True) for part in ("segment", "state", "count"))
    real = (lines[part].to_numpy(np.float64, copy=True) for part in ("exposure", "lgd", "maturity"))
    return Portfolio(scale, tuple(segments), *whole, *real, notes=tuple(notes))  # type: ignore[misc, arg-type]


def _key(header: str) -> str:
    plain = unicodedata.normalize("NFKD", re.sub(r"[(\[].*?[)\]]", "", header).casefold())
    return re.sub(r"[^a-z]", "", plain)


def _columns(table: Table, given: Mapping[str, str]) -> dict[str, str]:
    for part in given:
        require_choice("The part of a portfolio", part, _HEADERS)
    found = {part: table.column(name) for part, name in given.items() if name}
    for part, pattern in _HEADERS.items():
        matches = [name for name in table.columns if re.fullmatch(pattern, _key(name)) and name not in found.values()]
        exact = [name for name in matches if _key(name) == part]
        if part not in given and len(matches := exact or matches) > 1:
            raise InputError(f"{listing(matches)} of {table.name} could each be the {part}. Keep or rename one.")
        if part not in given and matches:
            found[part] = matches[0]
    if "state" not in found:
        raise InputError(
            f"Cannot tell which column of {table.name} holds the rating. Its columns are {listing(table.columns, 12)}; "
            "name them segment, state, count, exposure, lgd and maturity."
        )
    return found


def _texts(table: Table, column: str) -> pd.Index:
    codes, texts = table.coded(column)
    return pd.Index(texts, dtype="str").str.normalize("NFKC")[codes]


def _without_footers(cells: pd.DataFrame, scale: Scale, notes: list[str]) -> pd.DataFrame:
    """Drop totals, repeated headers, and remarks that fill one cell of a row."""
    labels = cells[[part for part in ("segment", "state") if part in cells]]
    texts = cells["state"].unique()
    rated = cells["state"].isin([text for text in texts if text and _state_name(text, scale)])
    header = cells["state"].isin([text for text in texts if re.fullmatch(_HEADERS["state"], _key(text))])
    totals = [own.str.fullmatch(_TOTAL) | (own.str.match(rf"{_TOTAL}\b") & ~rated) for _, own in labels.items()]
    total = pd.concat(totals, axis=1).any(axis=1)
    remark = ((cells != "").sum(axis=1) <= (cells.shape[1] > 1)) & ~rated
    # Under the header there may be a row of units, which has no digit in it.
    header.iloc[:1] |= cells.shape[1] > 2 and not re.search(r"\d", "".join(cells.iloc[0])) and len(cells) > 1
    if (dropped := total | remark | (header & ~rated)).any():
        notes.append(f"Left out rows that hold a total, units or a remark: {listing(cells.index[dropped], 4)}.")
    return cells[~dropped]


def _state_name(text: str, scale: Scale) -> str | None:
    return text if text in scale.names else state_of(text, scale.shown.with_withdrawal())


def _states(texts: pd.Series, scale: Scale, place: Callable[[int], str]) -> tuple[Ints, Ints]:
    """Each row's position on the scale and its kind. A curable default with no previous grade has position -1."""
    codes, distinct = pd.factorize(texts)
    kind_of = {state.name: state.kind for state in (*scale.states, *scale.shown.with_withdrawal().states)}
    positions, kinds = [], []
    for code, text in enumerate(distinct):
        if not text or (name := _state_name(text, scale)) is None:
            raise InputError(
                f"{place(int(np.argmax(codes == code)))}: {text!r} is not a state of the model, which has "
                f"{listing(scale.shown.names, 12)}. Correct it, or remove the row."
            )
        positions.append(scale.names.index(name) if name in scale.names else -1)
        kinds.append(kind_of[name])
    return np.array(positions, dtype=np.int64)[codes], np.array(kinds, dtype=np.int64)[codes]


def _amounts(
    cells: pd.DataFrame,
    found: dict[str, str],
    place: Callable[[str], Callable[[int], str]],
    hint: DecimalMark | None,
    notes: list[str],
) -> dict[str, Floats]:
    numeric = {part: cells[part] for part in ("count", "exposure", "lgd", "maturity") if part in cells}
    numeric = {part: texts.mask(texts.str.fullmatch(MISSING.pattern), "") for part, texts in numeric.items()}
    mark, values = _decimal_mark(numeric) or hint, {}

    def require(part: str, fine: Flags, wanted: str) -> None:
        if not fine.all():
            at = int(np.argmin(fine))
            raise InputError(f"{place(part)(at)} holds {cells[part].iloc[at]!r}. Give {wanted}.")

    for part in ("count", "exposure", "lgd", "maturity"):
        values[part] = np.full(len(cells), np.nan)
        if part in numeric:
            codes, texts = pd.factorize(numeric[part])
            if part == "maturity":
                require(part, np.array([not t or is_number(t) for t in texts], dtype=bool)[codes], "the years left")
            first = np.unique(codes, return_index=True)[1]
            # Only an exposure can be in the thousands, so only there is 1.250 a question.
            usual: DecimalMark = "," if texts.str.contains(",").any() else "."
            unsettled = mark or (None if part == "exposure" else "." if part == "count" else usual)
            values[part] = parse_numbers(list(texts), _through(place(part), first), unsettled)[codes]

    count = values["count"] if "count" in numeric else np.ones(len(cells))
    require("count", (count >= 0) & (count <= MAX_OBLIGORS) & (count == np.rint(count)), "a whole number of obligors")
    exposure = count if np.isnan(values["exposure"]).all() else np.where(count == 0, 0.0, values["exposure"])
    require("exposure", (exposure >= 0) & (exposure < 1e18), "an amount of zero or more, on every row or on none")
    if exposure is not count and re.search(_PER_OBLIGOR, found["exposure"]):
        exposure = exposure * count
        notes.append(f"{found['exposure']!r} was read as an amount per obligor.")

    lgd = values["lgd"]
    if "lgd" in numeric:
        signed = numeric["lgd"].str.contains("%").to_numpy()
        if re.search(r"(?i)%|pct|percent", found["lgd"]) and (signed.any() or (lgd > 1).any()):
            signed = np.ones(len(lgd), dtype=bool)
        elif (bare := ~signed & (lgd > 1)).any():
            require("lgd", signed | ~((lgd > 0) & (lgd <= 1)), "all LGDs as fractions, or all as percentages")
            signed = signed | bare
            notes.append("The LGDs were read as percentages.")
        lgd = np.where(signed, lgd / 100, lgd)
        require("lgd", ~((lgd < 0) | (lgd > 1)), "an LGD from 0 to 100%")

    unit = _TIME_UNIT.search(found.get("maturity", ""))
    per_year = 12 if unit and unit["months"] else DAYS_PER_YEAR if unit and unit["days"] else 1
    maturity = values["maturity"] / per_year
    wanted = f"the years left, above 0 and up to {MAX_MATURITY_YEARS:g}"
    require("maturity", ~((maturity <= 0) | (maturity > MAX_MATURITY_YEARS)), wanted)
    return {"count": count, "exposure": exposure, "lgd": lgd, "maturity": maturity}


def _through(place: Callable[[int], str], rows: Ints) -> Callable[[int], str]:
    return lambda at: place(int(rows[at]))


def _decimal_mark(numeric: Mapping[str, pd.Series]) -> DecimalMark | None:
    """The mark that some number needs. Counts are whole, so a count such as 25.855 settles it too."""
    mark = settled_mark([text for texts in numeric.values() for text in texts.unique()[:2000]])
    counts = numeric["count"][numeric["count"] != ""] if "count" in numeric else pd.Series([], dtype="str")
    if mark is None and not counts.str.fullmatch(r"\d+[.,]000").all():
        return "," if counts.str.contains(".", regex=False).any() else "." if counts.str.contains(",").any() else None
    return mark


def _with_previous_grades(lines: pd.DataFrame, scale: Scale, notes: list[str]) -> pd.DataFrame:
    """Share obligors in a curable default among its previous grades, as the portfolio's other obligors are shared."""
    vague, grades = lines["state"] < 0, len(scale.grades)
    if not vague.any():
        return lines
    notes.append("Obligors in a curable default with no previous grade were given grades in the portfolio's mix.")
    mix = np.bincount(lines["state"][~vague], lines["count"][~vague], len(scale))[:grades]
    edges = np.cumsum(mix if mix.any() else np.ones(grades))
    # Rounding the running total keeps the mix even where each row is one obligor.
    running = np.cumsum(np.append(0, lines["count"][vague]))
    edges = np.rint(np.append(0, edges) / edges[-1] * running[-1])
    shares = (np.minimum.outer(running[1:], edges[1:]) - np.maximum.outer(running[:-1], edges[:-1])).clip(0)
    row, grade = np.nonzero(shares)
    split, count = lines[vague].iloc[row], shares[row, grade]
    first = int(np.argmax(scale.mask(Kind.CURABLE_DEFAULT)))
    split = split.assign(state=first + grade, count=count, exposure=split["exposure"] * count / split["count"])
    return pd.concat([lines[~vague], split])
