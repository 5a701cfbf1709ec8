"""Which column of a loan tape plays which role."""

import re
from collections.abc import Iterator, Mapping
from functools import partial

from ratemig_core.cautions import Caution
from ratemig_core.errors import listing, require_choice
from ratemig_core.read.loans.amounts import AS_OF_HEADER
from ratemig_core.read.loans.columns import HEADERS, column_question, plain
from ratemig_core.read.loans.tape_cells import AMOUNTS
from ratemig_core.read.tables.table import Table

_ID = "(id|no|nr|num|number|ref|reference|key|code)"
_NOW = "(current|curr|total|gross)?"
_MONEY = "(amount|amt|value)?(in)?(eur|usd|gbp|chf|jpy|lcy)?(s|k|m|mn|mm|thousands|millions)?"
_UNIT = "(pct|percent|bps?|pa)?"
_GRADE = "(internal|risk|credit)?(rating|grade|rtg)"
_FIRST = "(orig|original|origination|initial|inception)"
# Headers in lower case, without accents, digits, punctuation or anything in brackets. Earlier patterns win.
ROLES = {
    "loan": (
        f"(loan|facility|contract|deal|position|bond|instrument|policy){_ID}?",
        f"id|isin|cusip|(account|acct){_ID}",
    ),
    "borrower": (
        f"(borrower|obligor|customer|client|counterparty|issuer|buyer|debtor){_ID}?",
        "(borrower|obligor|customer|client|counterparty|issuer|buyer|debtor|company)?name",
    ),
    "segment": (HEADERS["segment"],),
    "rating": (
        HEADERS["state"].replace("(state|", "(").replace("|estado|etat", ""),
        f"(current|curr){_GRADE}",
        "state",
    ),
    "origination_rating": (f"{_FIRST}{_GRADE}|{_GRADE}at{_FIRST}|{_GRADE}{_FIRST}",),
    "origination_date": (f"({_FIRST}|start|issue|open|booking|disbursement|drawdown)(date|dt)|originated(on)?",),
    "balance": (
        f"{_NOW}(outstanding|drawn|principal|unpaidprincipal|loan|book)?(balance|bal){_MONEY}|upb|saldo|restschuld",
        f"{_NOW}(outstanding|drawn|principal|principaloutstanding|outstandingprincipal|carrying){_MONEY}",
        f"{HEADERS['exposure']}|nominal|par|facevalue",
    ),
    "undrawn": (f"(undrawn|unused|unfunded|unutili[sz]ed|available)(commitment|limit|balance)?{_MONEY}",),
    "limit": (f"{_NOW}(credit|facility)?(limit|commitment|committed){_MONEY}",),
    "ccf": (f"(ccf|(credit)?conversion(factor)?){_UNIT}",),
    "rate": (
        f"(eir|effective(interest)?rate){_UNIT}",
        f"((current|annual|interest|int|coupon|note|allin)?rate|coupon|interest|zinssatz|taux){_UNIT}",
    ),
    "margin": (f"(margin|spread|premium(rate)?){_UNIT}",),
    "maturity": (
        "(final|contractual)?(maturity|mat|expiry|expiration|end)(date|dt)|maturity",
        "(remaining|residual|rem)(maturity|term|tenor|life)?(in)?(years?|yrs|months?|days)?|(years|months|days)left",
        f"{HEADERS['maturity']}|(orig|original|loan)(term|tenor)(in)?(years?|yrs|months?)?",
    ),
    "amortisation": ("(amorti[sz]ation|amort|repayment)(type|profile|method|schedule)?|tilgungsart",),
    "lgd": (HEADERS["lgd"],),
    "recovery": (f"(expected)?recovery(rate)?{_UNIT}",),
    "collateral": (f"(collateral|security|property)(market)?{_MONEY}|sicherheiten",),
    "days_past_due": ("dpd|days(pastdue|inarrears|overdue|delinquent)|(arrears|pastdue|overdue|delinquency)days",),
    "stage": ("(ifrs|ecl|current|impairment)?stage",),
    "currency": ("(currency|ccy|cur|wahrung|devise)(code)?",),
    "as_of": (AS_OF_HEADER,),
}
# A header that holds one of these words and was not taken may be that role's.
_WORDS = {
    "loan": "loan(id|n)|facility",
    "borrower": "borrower|obligor|customer|client|counterpart",
    "origination_rating": "(orig|initial).*(rat|grade)",
    "origination_date": "(orig|start).*(date|dt)",
    "undrawn": "undrawn|unused|unfunded|offbalance",
    "ccf": "ccf|conversion",
    "rate": "rate$|coupon|interest",
    "maturity": "matur|tenor|term|expir",
    "amortisation": "amort|repay",
    "lgd": "lgd|lossgiven|recover",
    "collateral": "collateral|ltv",
    "days_past_due": "dpd|arrear|pastdue|overdue|delinq|default",
    "currency": "currency|ccy",
}
_INSTEAD = {"undrawn": "limit", "lgd": "recovery", "collateral": "lgd"}
# Words in a header's brackets that make it another column than its name says.
_QUALIFIERS = {
    "original": r"orig(?!\w*\W*(cur|ccy))|initial|inception",
    "previous": "prev|prior|opening",
    "undrawn": "undrawn|unused|unfunded",
}


def tape_columns(table: Table, given: Mapping[str, str], brackets: bool = True) -> dict[str, str]:
    """By role. An empty header in `given` means that the role has none. Without `brackets`, only names count."""
    for role in given:
        require_choice("The role of a column", role, ROLES)
    found = {role: table.column(name) for role, name in given.items() if name}
    question = partial(column_question, table, ROLES, found, given)
    for role, patterns in ROLES.items():
        free = [name for name in table.columns if name not in found.values() and role not in given]
        free = [name for name in free if not (brackets and role in AMOUNTS and "%" in name)]
        ranked = (
            [name for name in free if re.fullmatch(pattern, spelt(name))]
            for spelt in (
                (_qualified, plain) if brackets and role != "rate" else (plain,)
            )  # IFRS 9 wants the original rate.
            for pattern in (plain(role), *patterns)
        )
        if len(matches := next(filter(None, ranked), [])) > 1:
            raise question(role, f"{listing(matches)} of {table.name} could each be the {_named(role)}. Choose one.")
        if matches:
            found[role] = matches[0]
    if "balance" not in (*found, *given) and "limit" in found and "undrawn" not in found:
        found["balance"] = found.pop("limit")  # An insurer's exposure is the limit that it covers.
    for role in ("rating", "balance"):
        if role not in found:
            raise question(role)
    return found


def unused_columns(table: Table, found: Mapping[str, str], given: Mapping[str, str]) -> Iterator[str]:
    if unused := [name for name in table.columns if name not in found.values()]:
        yield f"Columns that are not used: {listing(unused)}."
    for role, words in _WORDS.items():
        like = [name for name in unused if re.search(words, plain(name))]
        if like and role not in (*found, *given) and _INSTEAD.get(role) not in found:
            doubt = f"{listing(like)} is not used, and may hold the {_named(role)}."
            yield Caution(f"{doubt} Choose it in the tape's reading, or choose none.", serious=True)


def doubtful_columns(table: Table, found: Mapping[str, str], given: Mapping[str, str]) -> Iterator[Caution]:
    """Where the column that was taken for the rating or the balance may hold something else."""
    current = [name for name in table.columns if name not in found.values() and plain(name).startswith("curr")]
    for role in (role for role in ("rating", "balance") if role not in given):
        taken, remedy = found[role], f"Choose the {role} in the tape's reading."
        like = [name for name in current if re.fullmatch("|".join(ROLES[role]), plain(name))]
        if _qualified(taken) != plain(taken):
            yield Caution(f"{taken!r} is read as today's {role}. {remedy}", serious=True)
        elif like and not plain(taken).startswith("curr"):
            yield Caution(f"{listing(like)} is not used, and may hold the {role}. {remedy}", serious=True)
    at_default = re.match(f"{_NOW}(ead|exposureatdefault)", plain(found["balance"]))
    if at_default and any(role in found and role not in given for role in ("undrawn", "limit")):
        doubt = f"{found['balance']!r} may already hold the part of the undrawn amount that is added to it."
        yield Caution(f"{doubt} If so, choose no column for the undrawn amount and the limit.", serious=True)


def _qualified(header: str) -> str:
    """As `plain`, but "Rating (at origination)" is "originalrating"."""
    said = (name for name, words in _QUALIFIERS.items() if re.search(rf"(?i)[(\[][^)\]]*({words})", header))
    return next(said, "") + plain(header)


def _named(role: str) -> str:
    return {"loan": "loan's id", "lgd": "LGD", "ccf": "conversion factor"}.get(role, role.replace("_", " "))
