"""Find which column of a table holds the obligor, the date, the rating and the rest."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import astuple, fields

import pandas as pd

from ratemig_core.data.actions import Columns as Columns
from ratemig_core.data.clock import Frequency
from ratemig_core.errors import InputError, listing, require_choice
from ratemig_core.read.ratings.spellings import kind_of, normalise, notch_of
from ratemig_core.read.tables.dates import could_be_dates
from ratemig_core.read.tables.table import Table

# Patterns for headers in lower case without spaces, punctuation or accents, best first. They cover English, German,
# French, Spanish, Italian, Dutch and Portuguese, and the vendors' names.
_WHO = (
    "obligor|issuer|entity|company|firm|customer|client|counterparty|borrower|buyer|debtor"
    "|kunden?|schuldner|emittent|emittente|kreditnehmer|unternehmen|firma|firmen|debitor|kontrahent"
    "|emetteur|debiteur|emprunteur|entreprise|societe|contrepartie|acheteur|tiers"
    "|cliente|emisor|emissor|deudor|devedor|empresa|entidad|contraparte|debitore|azienda|impresa|controparte"
    "|klant|bedrijf|tegenpartij"
)
_OF = "(of|de|du|del|della|di|do|da|dela|des|d|l|van)?"
_CODE = "id|identifier|identifiant|code|codigo|codice|key|no|nr|num|number|nummer|numero|ref"
_NAME = "name|nom|nombre|nome|naam"
RATED = "rating|ratings|grade|note|notation|bonitat|bonitaet|calificacion|classificacao|notacao|valutazione|giudizio"
_DAY = "date|dt|datum|fecha|data"
PERIOD_WORDS: dict[Frequency, str] = {
    "month": "month|monat|mois|mes|mese|maand",
    "quarter": "quarter|qtr|quartal|trimestre|kwartaal",
    "year": "year|fyear|jahr|annee|ano|anno|jaar",
}
PLACES = "country|sovereign|land|pays|pais|paese"
_OBLIGOR = (
    rf"({_WHO})({_CODE})|({_CODE}){_OF}({_WHO})|gvkey|id",
    rf"({_WHO})({_NAME})?|({_NAME}){_OF}({_WHO})|obname|conm|entname|entitypname|raisonsociale|ragionesociale",
    rf"{_NAME}|lei|legalentityidentifier|siren|duns|permco|isin|cusip|ticker|permno|(account|loan)({_CODE})?"
    f"|{PLACES}",
)
_DATE = (
    rf"({RATED})s?(action)?({_DAY})|({_DAY}){_OF}({RATED})|actiondate|rad",
    "(valid|effective|date)?from(date)?|(start|begin)(date|datum)?|datestart"
    rf"|(gueltig|gultig)(ab|von)|von|beginn|({_DAY})?{_OF}(debut|inicio|inizio)|desde|dal|vanaf",
    rf"{_DAY}|(effective|snapshot|report|reporting|asof|data|event|observation|reference)(date|dt)|asof|snapshot"
    "|stichtag|peildatum|datedarrete|datedeffet|monthend|periodend|yearmonth|yyyymm",
    f"time|t|period|periode|periodo|{PERIOD_WORDS['month']}|{PERIOD_WORDS['quarter']}",
    f"years|{PERIOD_WORDS['year']}",
)
_END_DATE = (
    "(valid|effective|date)?(to|until|thru)(date)?|(rating)?(end|stop)(date)?|dateend"
    rf"|(gueltig|gultig)?bis|ende|enddatum|einddatum|({_DAY})?{_OF}(fin|fine|fim)|hasta",
)
_RATING = (
    "(current|curr|new|to)(rating|rtg|grade)(symbol)?",
    rf"(credit|internal|issuer|longterm|lt)?({RATED})(symbol|class|grade|code|klasse|note|interne?|interna|interno)?"
    rf"|r|rtg|splticrm|bonitaets(note|klasse)|bonitats(note|klasse)|cotation|classe{_OF}(rating|risque|rischio)",
    "(risk)?(class|grade|rating)|state|risikoklasse|bewertung|einstufung|beoordeling|nota",
)
_SEGMENT = ("segment|segmento", "sector|sektor|secteur|settore|setor|branche", "industry|industrytype|industrie")
_AGENCY = (r"(rating)?(agency|agentur|agence|agencia|agenzia)(name|(de|di)(notation|calificacion|rating))?|cra",)
_DEFAULT = "default|defaulted|ausfall|defaut|impago|incumplimiento|insolvency"
_DEFAULT_FLAG = (rf"(is|in|flag|top)?({_DEFAULT})s?(flag|indicator|ind|status|kennzeichen)?",)
_DEFAULT_DATE = (rf"({_DEFAULT})s?({_DAY})|({_DAY}){_OF}({_DEFAULT})",)
_SERIES = (
    "rt|rst|rtt|rating(sub)?type(term|code|name)?|ratingterm|objecttyperated|orgdebttypecode|ratingart|typedenotation"
    "|seniority|instrument(id|name|identifier)?|(issue|security|bond)id|isin|cusip"
)
TRUE = frozenset(
    {"1", "true", "t", "yes", "y", "x", "d", "default", "ja", "j", "oui", "si", "sí", "sì", "wahr", "vrai"}
)
FALSE = frozenset({"", "0", "false", "f", "no", "n", "nein", "non", "nee", "falsch", "faux", "na", "nan", "null", "."})
_SAMPLED_TEXTS = 300


def detect_columns(table: Table, given: Columns) -> Columns:
    """Fill the parts that `given` leaves as None, by header and then by content. An empty name means no column."""
    table = table.sample
    named = {part.name: getattr(given, part.name) for part in fields(given)}
    found = {part: name and table.column(name) for part, name in named.items()}
    keys = {column: header_key(column) for column in table.columns}

    def fill(
        part: str, patterns: tuple[str, ...], fits: Callable[[Table, str], bool], by_content: bool = False
    ) -> None:
        if found[part] is None:
            free = [column for column in table.columns if column not in found.values()]
            # A remark in brackets, as in "Rating (previous)", makes a column the less likely one.
            free.sort(key=lambda column: column.endswith((")", "]")))
            by_header = [column for pattern in patterns for column in free if re.fullmatch(pattern, keys[column])]
            found[part] = next((column for column in by_header if _safely(fits, table, column)), None)
            if found[part] is None and by_content:
                fitting = [column for column in free if _safely(fits, table, column)]
                found[part] = fitting[0] if len(fitting) == 1 else None

    def anything(table: Table, column: str) -> bool:
        return True

    # "Note" is a French rating and an English remark, and "Data" an Italian date, so content comes first. A named
    # column with odd content is still the one meant: the reader then says what is odd.
    fill("rating", _RATING, lambda table, column: keys[column] != "note" or holds_ratings(table, column))
    fill("rating", (), holds_ratings, by_content=True)
    fill("rating", _RATING, anything)
    fill("default_date", _DEFAULT_DATE, _holds_dates)
    fill(
        "date", _DATE, lambda table, column: keys[column] not in ("data", "from", "von") or _holds_times(table, column)
    )
    fill("date", (), lambda table, column: _holds_dates(table, column) and _is_filled(table, column), by_content=True)
    fill("date", _DATE, anything)
    fill("end_date", _END_DATE, _holds_dates)
    fill("agency", _AGENCY, anything)
    fill("default_flag", _DEFAULT_FLAG, _holds_flags)
    fill("segment", _SEGMENT, lambda table, column: len(table.categories(column)[1]) <= 100)
    # A column that numbers the rows is often called "id" too.
    fill("obligor", _OBLIGOR, lambda table, column: _is_filled(table, column) and _repeats(table, column, keys))
    fill("obligor", _OBLIGOR, _is_filled)
    fill("obligor", _OBLIGOR, anything, by_content=True)
    return Columns(**{part: name or None for part, name in found.items()})


def required_columns(table: Table, columns: Columns) -> tuple[str, str, str]:
    """The obligor, date and rating columns, or an error that asks for the missing ones."""
    if not (columns.obligor and columns.date and columns.rating):
        missing = " and the ".join(part for part in ("obligor", "date", "rating") if not getattr(columns, part))
        raise InputError(
            f"Cannot tell which column of {table.name} holds the {missing}. Choose among {listing(table.columns, 20)}."
        )
    if len({columns.obligor, columns.date, columns.rating}) < 3:
        raise InputError("The obligor, the date and the rating need three different columns.")
    return columns.obligor, columns.date, columns.rating


def rejected_columns(table: Table, given: Columns, found: Columns) -> Iterator[tuple[str, str]]:
    """Each part that would change the defaults or the spells, with a column that is named for it but not used."""
    for part, (pattern,) in (("default_flag", _DEFAULT_FLAG), ("default_date", _DEFAULT_DATE), ("end_date", _END_DATE)):
        if getattr(given, part) is None and getattr(found, part) is None:
            for name in table.columns:
                if name not in astuple(found) and re.fullmatch(pattern, header_key(name)) and header_key(name) != "to":
                    yield part, name


def flag_words(texts: "pd.Index[str]") -> "pd.Index[str]":
    """As `TRUE` and `FALSE` spell them. Access writes true as -1, so that is one where there is no 1."""
    words = texts.str.casefold().str.replace(r"^(-?[01])[.,]0+$", r"\1", regex=True)
    return words if "1" in words else words.where(words != "-1", "1")


def series_columns(table: Table, columns: Columns) -> list[str]:
    """Columns besides the agency's that tell one series of ratings from another: the type, the instrument."""
    taken = (columns.obligor, columns.agency)
    return [name for name in table.columns if name not in taken and re.fullmatch(_SERIES, header_key(name))]


def header_key(header: str) -> str:
    """A header in lower case without spaces, punctuation, accents, or a remark in brackets."""
    bare = re.sub(r"(?<=\w)\s*[(\[].*[)\]]$", "", header)
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", bare.casefold()))


def holds_ratings(table: Table, column: str) -> bool:
    """Whether most of a column's filled cells are agency ratings or the usual codes."""
    if len(table.categories(column)[1]) > 1000:
        return False
    rows = {text: count for text, count in table.value_counts(column).items() if text}
    grades = sum(count for text, count in rows.items() if notch_of(normalise(text)) is not None)
    codes = sum(count for text, count in rows.items() if kind_of(normalise(text)))
    return grades > 0 and grades + codes > 0.5 * sum(rows.values())


def _safely(fits: Callable[[Table, str], bool], table: Table, column: str) -> bool:
    try:
        return fits(table, column)
    except InputError:  # A column of lists or records plays no part.
        return False


def _holds_flags(table: Table, column: str) -> bool:
    codes, texts = table.categories(column)
    return bool(flag_words(texts).isin(TRUE | FALSE)[codes].mean() > 0.5)


def _is_filled(table: Table, column: str) -> bool:
    codes, texts = table.categories(column)
    return bool(texts[0] != "" or (codes == 0).mean() <= 0.01)


def _repeats(table: Table, column: str, keys: dict[str, str]) -> bool:
    return keys[column] != "id" or len(table.categories(column)[1]) < len(table)


def _holds_times(table: Table, column: str) -> bool:
    return could_be_dates(table.categories(column)[1][:_SAMPLED_TEXTS].tolist())


def _holds_dates(table: Table, column: str) -> bool:
    texts = table.categories(column)[1][:_SAMPLED_TEXTS].tolist()
    if all(re.fullmatch(r"\d{0,3}", text) for text in texts):
        # Small whole numbers are more often grades or ids.
        return not any(texts) or header_key(column) in ("end", "stop", "to")
    return could_be_dates(texts)


def columns_by_header(table: Table, patterns: dict[str, str], given: Mapping[str, str] | None = None) -> dict[str, str]:
    """For each part, the first free column whose header fits its pattern; a header that is the part's name wins.

    `given` settles some parts, where an empty header means none.
    """
    for part in given or ():
        require_choice("The part", part, patterns)
    named = {part: name and table.column(name) for part, name in (given or {}).items()}
    for exact in (True, False):
        for part, pattern in patterns.items():
            free = (name for name in table.columns if name not in named.values())
            fitting = [name for name in free if re.fullmatch(header_key(part) if exact else pattern, header_key(name))]
            if fitting and part not in named:
                named[part] = fitting[0]
    return {part: name for part, name in named.items() if name}
