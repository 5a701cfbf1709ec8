"""Which column of a counts file plays which part, and which of its rows are only totals."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats
from ratemig_core.data.clock import Frequency
from ratemig_core.data.reading import Decision
from ratemig_core.read.decisions import PERIODS, decided, decimal_decision, header_decisions, order_decision
from ratemig_core.read.ratings.columns import columns_by_header
from ratemig_core.read.ratings.spellings import is_state_code
from ratemig_core.read.tables.table import Table

_STATE = "(state|rating|grade|class)?"
_HEADERS = {
    "period": "periode?|periodo|quarter|quartal|trimestre|month|monat|mois|year|jahr|annee|date|datum",
    "period_start": "(period)?start(date)?",
    "period_end": "(period)?end(date)?",
    "segment": "segmento?|sector|sektor|secteur|settore|industry|branche",
    "from_state": f"{_STATE}(from|origin|initial|von|de|da){_STATE}",
    "to_state": f"{_STATE}(to|destination|final|nach|vers|a){_STATE}",
    "moves": "moves|transitions|migrations",
    "cohort": "cohorts?|counts?|n|obligors|number|anzahl|nombre",
    "years_at_risk": "years(atrisk)?|obligoryears",
    "from_kind": "(from)?kind",
    "from_rank": "(from)?rank",
}
TOTAL = re.compile(r"(?i)(row |grand )?(totals?|sum|summe|all)")


def count_columns(table: Table, given: Mapping[str, str] | None = None) -> dict[str, str]:
    """By header. Failing that, the states are the only two columns left, if they share their labels."""
    named = columns_by_header(table, _HEADERS, given)
    left = [name for name in table.columns if name not in named.values()]
    if "cohort" in named and not {"from_state", "to_state"} & set(named) and len(left) == 2:
        first, second = (set(table.sample.categories(name)[1]) for name in left)
        if 2 * len(first & second) >= min(len(first), len(second)):
            # Defaults and exits are destinations only.
            named["from_state"], named["to_state"] = reversed(left) if first > second else left
    return named


def count_decisions(
    table: Table,
    columns: Mapping[str, str] | None,
    frequency: Frequency | None,
    order: str | None,
    decimal: str | None,
    found: Frequency | None = None,
) -> tuple[Decision, ...]:
    named = count_columns(table, columns)
    parts = [part for part in _HEADERS if part in (*named, "period", "segment", "from_state", "to_state", "cohort")]
    length = decided("Length of a period", "frequency", frequency, found, PERIODS)
    return (
        *header_decisions(table, parts, named, columns),
        length,
        order_decision(order),
        decimal_decision(decimal, table.decimal_hint),
    )


def without_totals(table: Table, named: Mapping[str, str], counts: Floats, notes: list[str]) -> Table:
    """Less the rows of any segment, origin or destination that is the sum of the others, whatever it is called."""
    parts = [part for part in ("period", "period_end", "segment", "from_state", "to_state") if part in named]
    rows = pd.DataFrame({part: table.categories(named[part])[0] for part in parts}).assign(count=counts)
    for part in (part for part in parts if not part.startswith("period") and table.stream is None):
        texts, others = table.categories(named[part])[1], [other for other in parts if other != part]
        half = rows.groupby(others)["count"].transform("sum") / 2
        for code in rows.loc[half > 0, part].unique():
            own, is_state = rows[part] == code, part != "segment" and is_state_code(texts[code])
            # Two like segments are each half of the whole too.
            plausible = TOTAL.fullmatch(texts[code]) or (rows[part].nunique() > 2 and not is_state)
            whole = np.isclose(2 * rows["count"][own].sum(), rows["count"].sum())
            if plausible and whole and np.allclose(rows["count"][own], half[own]):
                notes.append(f"Left out {texts[code]!r} in column {named[part]!r}, which is the total of the others.")
                rows = rows[~own]
                break
    return table if len(rows) == len(counts) else replace(table, frame=table.frame.iloc[rows.index])
