"""The tabs of the Data page that look into the cleaned history."""

import numpy as np
import streamlit as st

from ratemig_core.charts.portfolio import composition_chart, obligor_path
from ratemig_core.dashboard import show
from ratemig_core.data.history import History
from ratemig_core.study import portfolio
from ratemig_core.study.study import Study

_MOST_SUGGESTIONS = 200


def ledger_line(history: History, position: int) -> None:
    line = history.ledger.iloc[position]
    with show.card(f"{line['line']}: {line['rows']:,} rows"):
        show.caption(line["reason"])
        show.table(history.ledger_rows(line["line"]), "rows of the ledger line")


def composition(study: Study) -> None:
    table = portfolio.composition(study)
    show.chart(composition_chart(table, study.scale), "Obligors by grade")
    show.download(lambda: table, "obligors by grade")
    segments = portfolio.by_segment(study)
    segments["note"] = np.where(segments["moves"] < study.rules.minimum_moves, "too thin to rely on", "")
    show.table(segments, "segments", percent=["default rate"], digits=2)


def one_obligor(history: History) -> None:
    names = history.actions.obligors
    busiest = np.argsort(-np.bincount(history.arrays.obligor), kind="stable")[:_MOST_SUGGESTIONS]
    help = "The list holds the obligors with the most spells. Type any other's name."
    name = st.selectbox("Obligor", names[busiest], accept_new_options=True, help=help, width=360)
    if name not in names:
        show.note(f"There is no obligor {name!r} in the rows that were read.")
        return
    show.chart(obligor_path(history, int(names.get_indexer([name])[0])), "One obligor's path")


def cleaned(history: History) -> None:
    show.caption("What became of each row of the file.")
    show.table(history.ledger, "ledger")
    show.caption("The cleaned history: one row for each stay in a state.")
    show.table(history.spells, "cleaned history")
    show.caption("One-year PDs under the rules as set, and with each rule changed alone.")
    show.table(portfolio.rule_effects(history), "PDs by rule", percent=True)
