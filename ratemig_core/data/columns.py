"""Find which column of a table holds the obligor, the date, the rating and the rest."""

import re
from collections.abc import Callable
from dataclasses import dataclass, fields

from ratemig_core.data.dates import DATE_ORDERS, parse_dates
from ratemig_core.data.spellings import kind_of, normalise, notch_of
from ratemig_core.data.tables import Table
from ratemig_core.errors import InputError, listing

_WHO = "obligor|issuer|entity|company|firm|customer|client|counterparty|borrower|buyer|debtor"
# Patterns for headers in lower case without spaces or punctuation, best first.
_OBLIGOR = (
    rf"({_WHO})(id|identifier|code|key|no|number)|gvkey|id",
    rf"({_WHO})(name)?|obname",
    "name|lei|isin|cusip|ticker|permno|(account|loan)(id|no|number)?|country|sovereign",
)
_DATE = (
    "rating(action)?date|actiondate|rad",
    "(valid|effective|date)?from(date)?|(start|begin)(date)?|datestart",
    "date|(effective|snapshot|report|reporting|asof|data|event|observation|reference)date|asof|snapshot",
    "time|t|period|month|quarter|year|years",
)
_END_DATE = ("(valid|effective|date)?(to|until|thru)(date)?|(rating)?(end|stop)(date)?|dateend",)
_RATING = (
    "(current|curr|new|to)(rating|rtg|grade)(symbol)?",
    "(credit|internal|issuer|longterm|lt)?(rating|grade)(symbol|class|grade)?|r|rtg|splticrm",
    "(risk)?(class|grade|rating)|state",
)
_SEGMENT = ("segment", "sector", "industry")
_AGENCY = "(rating)?agency(name)?|cra"
_RATING_TYPE = "rt|rst|rating(sub)?type(term)?|ratingterm|objecttyperated"
_SAMPLED_TEXTS = 300


@dataclass(frozen=True)
class Columns:
    """The column that plays each part. Only the first three are needed."""

    obligor: str | None = None
    date: str | None = None
    rating: str | None = None
    end_date: str | None = None
    segment: str | None = None
    exposure: str | None = None


def detect_columns(table: Table, given: Columns) -> Columns:
    """Fill the parts that `given` leaves as None, by header and then by content. An empty name means no column."""
    named = {part.name: getattr(given, part.name) for part in fields(given)}
    found = {part: name and table.column(name) for part, name in named.items()}

    def fill(
        part: str, patterns: tuple[str, ...], fits: Callable[[Table, str], bool], by_content: bool = False
    ) -> None:
        if found[part] is None:
            free = [column for column in table.columns if column not in found.values()]
            by_header = [column for pattern in patterns for column in free if re.fullmatch(pattern, _key(column))]
            found[part] = next((column for column in by_header if fits(table, column)), None)
            if found[part] is None and by_content:
                # A named column with odd content is still the one meant: the reader then says what is odd.
                fitting = by_header[:1] or [column for column in free if fits(table, column)]
                found[part] = fitting[0] if len(fitting) == 1 else None

    fill("rating", _RATING, lambda table, column: True)
    fill("rating", (), _holds_ratings, by_content=True)
    fill("date", _DATE, lambda table, column: True)
    fill("date", (), _holds_dates, by_content=True)
    fill("end_date", _END_DATE, _holds_dates)
    fill("obligor", _OBLIGOR, _is_filled)
    fill("obligor", _OBLIGOR, lambda table, column: True, by_content=True)
    fill("segment", _SEGMENT, lambda table, column: len(table.value_counts(column)) <= 100)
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


def agency_columns(table: Table) -> list[str]:
    """Columns that say which agency gave a rating."""
    return [column for column in table.columns if re.fullmatch(_AGENCY, _key(column))]


def rating_type_columns(table: Table) -> list[str]:
    """Columns that say what type of rating a row is."""
    return [column for column in table.columns if re.fullmatch(_RATING_TYPE, _key(column))]


def _key(header: str) -> str:
    return re.sub(r"[^a-z0-9]", "", header.casefold())


def _is_filled(table: Table, column: str) -> bool:
    return table.value_counts(column).get("", 0) <= 0.01 * len(table.frame)


def _holds_ratings(table: Table, column: str) -> bool:
    rows = table.value_counts(column)
    if len(rows) > 1000:
        return False
    known = sum(n for text, n in rows.items() if notch_of(normalise(text)) is not None or kind_of(normalise(text)))
    return known > 0.5 * len(table.frame)


def _holds_dates(table: Table, column: str) -> bool:
    texts = table.coded(column)[1][:_SAMPLED_TEXTS]
    if all(re.fullmatch(r"\d{0,3}", text) for text in texts):
        return not any(texts) or _key(column) in ("end", "stop")  # Small whole numbers are more often grades or ids.
    for order in DATE_ORDERS:
        try:
            parse_dates(texts, str, order, open_ends=True)
        except InputError:
            continue
        return True
    return False
