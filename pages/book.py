"""From matrices to money: the allowance, the stress and the value at risk of a loan book."""

import streamlit as st

from ratemig_core.analyses.book import charts, loan_tabs, results, sidebar, tabs
from ratemig_core.analyses.scenarios.cards import offer_published
from ratemig_core.dashboard import session, show
from ratemig_core.errors import RateMigError

offer_published()
with st.sidebar:
    sidebar.draw()

study = session.study()
try:
    found = results.result(study)
except RateMigError as problem:
    show.refusal(str(problem))
    if sidebar.controls.settings.overlays:
        st.button("Remove the overlays", on_click=lambda: sidebar.controls.set(overlays=()))
    loan_tabs.tape()
    st.stop()

show.headline(results.headline_of(study, found).with_cautions([found.conventions()]))
stress, currency = found.basis.stress, found.basis.book.currency
left, right = st.columns([9, 11])
with left, show.card("Pinned policies" if found.settings.policies else "Allowance by grade"):
    if found.settings.policies:
        show.chart(charts.policies(found.pinned.loc[[stress]].droplevel(0), currency), "Pinned policies")
    else:
        show.chart(charts.by_grade(found.allowance), "Allowance by grade")
with right, show.card(f"Under “{stress}”", "The charge is the write-offs and the rise of the allowance."):
    show.chart(charts.under_stress(found), "The book under stress")
show.tabs(
    "book",
    {
        "Loans": lambda: loan_tabs.draw(found),
        "Change": lambda: tabs.change(study, found),
        "Stress": lambda: tabs.stress(found),
        "Value at risk": lambda: tabs.value_at_risk(study, found),
        "Actions": lambda: tabs.actions(found),
    },
)
