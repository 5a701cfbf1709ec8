"""Which column of a portfolio file plays which part."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ratemig_core.cautions import Caution
from ratemig_core.data.reading import OpenDecision, ReadingRecord
from ratemig_core.errors import listing, require_choice
from ratemig_core.read.decisions import header_decisions
from ratemig_core.read.tables.numbers import is_number
from ratemig_core.read.tables.table import Table

_WHO = "obligors|buyers|borrowers|issuers|customers|clients|counterparties|names|loans|accounts|firms|companies"
_AMOUNT = (
    "exposures?|ead|exposureatdefault|balance|outstanding|notional|amount|encours|exposition|montant|obligo|betrag|"
    "forderung|exposicion|importe|esposizione|importo|exposicao|blootstelling|bedrag"
)
# Headers in lower case, without accents, punctuation or anything in brackets.
HEADERS = {
    "state": "(current|curr|credit|internal|risk)?(state|rating|grade|class|rtg)(class|grade|symbol)?|ratingklasse|"
    "klasse|bonitat|note|notation|classe|calificacion|clase|estado|etat",
    "segment": "segmento?|sector|industry|portfolio|branche|sektor|secteur|settore|setor",
    "count": f"count|n|number|(n|no|num|number)?(of)?({_WHO})|(obligor|buyer)count|anzahl|nombre|numero|aantal",
    "exposure": f"(total|current|gross|mean|average|avg)?({_AMOUNT})(amount|total|per[a-z]+|(in)?(eur|usd|gbp|chf))?",
    "lgd": "lgd(pct|percent)?|lossgivendefault|verlustquote|perteencasdedefaut|severidad",
    "maturity": "(remaining|residual|effective|yearsto|monthsto)?(maturity|term|tenor|life)(in)?"
    "(years?|yrs|months?|days)?|(rest)?laufzeit|maturite|duree|echeance|plazo|vencimiento|scadenza|durata|looptijd",
}
# Failing those, a word anywhere in a header will do.
_WORDS = {"exposure": _AMOUNT.replace("|ead|", "|^ead|"), "maturity": "maturit|tenor|laufzeit|echeance", "lgd": "lgd"}
_SAMPLED = 2000


def plain(header: str) -> str:
    return re.sub(r"[^a-z]", "", unicodedata.normalize("NFKD", re.sub(r"[(\[].*?[)\]]", "", header).casefold()))


def column_question(
    table: Table,
    parts: Iterable[str],
    found: Mapping[str, str],
    given: Mapping[str, str],
    part: str,
    message: str | None = None,
    earlier: str | None = None,
) -> OpenDecision:
    """Asks which column plays `part`. With no `message`, it says that none was found."""
    if message is None:
        columns = f"Its columns are {listing(table.columns, 12)}"
        message = f"Cannot tell which column of {table.name} holds the {part.replace('state', 'rating')}. {columns}."
        message += " Choose one."
    decisions = header_decisions(table, parts, found, given)
    asked = replace(decisions[list(parts).index(part)], value=earlier)
    return OpenDecision(message, asked, ReadingRecord(tuple(decisions), preview=table.frame.head()))


def portfolio_columns(table: Table, given: Mapping[str, str]) -> dict[str, str]:
    for part in given:
        require_choice("The part of a portfolio", part, HEADERS)
    found = {part: table.column(name) for part, name in given.items() if name}
    question = partial(column_question, table, HEADERS, found, given)
    for patterns, fits in ((HEADERS, re.fullmatch), (_WORDS, re.search)):
        for part in (part for part in patterns if part not in given and part not in found):
            matches = [
                name for name in table.columns if fits(patterns[part], plain(name)) and name not in found.values()
            ]
            matches = [name for name in matches if patterns is HEADERS or _has_digits(table, name)]
            if len(matches := [name for name in matches if plain(name) == part] or matches) > 1:
                message = f"{listing(matches)} of {table.name} could each be the {part}. Choose one."
                raise question(part, message, None if patterns is HEADERS else "")
            if matches:
                found[part] = matches[0]
    if "state" not in found:
        raise question("state")
    if "count" in found and "count" not in given and _could_be_ids(table, found):
        doubt = f"Column {found['count']!r} of {table.name} could count obligors or number the loans."
        raise question("count", f"{doubt} Choose it as the count, or choose none.", found["count"])
    return found


def unused_columns(table: Table, found: Mapping[str, str], given: Mapping[str, str]) -> Iterator[str]:
    if unused := [name for name in table.columns if name not in found.values()]:
        yield f"Columns that are not used: {listing(unused)}."
    amounts = [name for name in unused if _numbers(table, name) and not re.search(r"(?i)id$|#|n(o|r|umber)\.?$", name)]
    if amounts and "exposure" not in (*found, *given):
        doubt = (
            f"No column is named as the exposure, so each obligor counts as 1, but {listing(amounts)} holds numbers."
        )
        yield Caution(f"{doubt} Choose the exposure, or choose none.", serious=True)


def _has_digits(table: Table, name: str) -> bool:
    return bool(table.categories(name)[1][:_SAMPLED].str.contains(r"\d").any())


def _numbers(table: Table, name: str) -> bool:
    texts = [text for text in table.categories(name)[1][:_SAMPLED] if text]
    return 2 * sum(map(is_number, texts)) > len(texts)


def _could_be_ids(table: Table, found: Mapping[str, str]) -> bool:
    """Under a header such as Number: no value comes twice, and they run on, or several rows are of one line."""
    texts = table.categories(found["count"])[1]
    if plain(found["count"]) not in ("number", "numero") or len(texts) < max(len(table), 2):
        return False
    numbers = texts[texts.str.fullmatch(r"\d{1,15}")].astype("int64")
    lines = table.frame[[name for part, name in found.items() if part in ("segment", "state")]]
    return len(numbers) > 1 and bool(np.ptp(numbers) < 10 * len(numbers) or lines.duplicated().any())
