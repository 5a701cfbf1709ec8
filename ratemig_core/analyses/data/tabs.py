"""The tabs of the Data page that look into the cleaned history."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import streamlit as st

from ratemig_core.analyses.data import results as portfolio
from ratemig_core.analyses.data.charts import composition_chart, obligor_path, rule_effects_heatmap
from ratemig_core.dashboard import show
from ratemig_core.data.clock import MONTHS
from ratemig_core.data.history import History
from ratemig_core.read.counts.layout import counts_table
from ratemig_core.study.study import Study

_MAX_SUGGESTIONS = 200
_MAX_ROWS_MADE, _MAX_ROWS_DOWNLOADED = 50_000, 5_000_000
_LARGE_FROM_ACTIONS = 500_000
_EFFECTS = "data.rule effects"
_SLOW = "This history is large, and cleaning it again under each rule takes some seconds."


def ledger_line(history: History, position: int) -> None:
    line = history.ledger.iloc[position]
    with show.card(f"{line['line']}: {line['rows']:,} rows"):
        show.caption(line["reason"])
        _first_rows(lambda most: history.ledger_rows(line["line"], most), line["rows"], "rows of the ledger line")


def rule_effects(history: History) -> None:
    if _is_large(history) and not st.toggle("Clean again under each rule", key=_EFFECTS, help=_SLOW):
        show.caption(_SLOW)
        return
    with st.spinner("Cleaning under each rule"):
        pds = portfolio.rule_effects(history)
    if pds.gt(0).any(axis=None):
        show.chart(rule_effects_heatmap(pds), "Effect of each rule")
    else:
        show.note("The window records no default under any rule, so there is no PD for one to change.")


def counts(study: Study) -> None:
    show.caption(
        "Moves, cohorts and years at risk by period, segment and state. The file names no obligor, and can be "
        "loaded in place of the history on every page that needs only counts."
    )
    frequency = st.segmented_control("By", list(MONTHS), default="quarter", required=True, format_func=str.capitalize)
    show.table(counts_table(study.counts(frequency)), "counts")


def _is_large(history: History) -> bool:
    return len(history.actions.day) > _LARGE_FROM_ACTIONS


def _first_rows(first: Callable[[int | None], pd.DataFrame], rows: int, name: str) -> None:
    """A table that may have millions of rows, of which no more are made than can be shown or downloaded."""
    if rows <= _MAX_ROWS_MADE:
        show.table(first(None), name)
        return
    st.dataframe(shown := first(1000))
    most = min(rows, _MAX_ROWS_DOWNLOADED)
    rest = "them all" if most == rows else f"the first {most:,}; Python has them all"
    show.caption(f"The first {len(shown):,} of {rows:,} rows. The download has {rest}.")
    show.download(lambda: first(most), name)


def composition(study: Study) -> None:
    table = portfolio.composition(study)
    show.chart(composition_chart(table, study.scale), "Obligors by grade")
    show.download(lambda: table, "obligors by grade")
    segments = portfolio.by_segment(study)
    segments["note"] = np.where(segments["moves"] < study.rules.minimum_moves, "too thin to rely on", "")
    show.table(segments, "segments", percent=["default rate"], digits=2)


def one_obligor(history: History) -> None:
    names = history.actions.obligors
    busiest = np.argsort(-np.bincount(history.arrays.obligor), kind="stable")[:_MAX_SUGGESTIONS]
    help = "The list holds the obligors with the most spells. Type any other's name."
    name = st.selectbox("Obligor", names[busiest], accept_new_options=True, help=help, width=360)
    if name is None or name not in names:
        show.note(f"There is no obligor {name!r} in the rows that were read.")
        return
    show.chart(obligor_path(history, int(names.get_indexer(pd.Index([name]))[0])), "One obligor's path")


def cleaned(history: History) -> None:
    show.caption("What became of each row of the file.")
    show.table(history.ledger, "ledger")
    show.caption("The cleaned history: one row for each stay in a state.")
    _first_rows(history.first_spells, int((history.arrays.end > history.start_day).sum()), "cleaned history")
    if not _is_large(history) or st.session_state.get(_EFFECTS):
        show.caption("One-year PDs under the rules as set, and with each rule changed alone.")
        show.table(portfolio.rule_effects(history), "PDs by rule", percent=True)
