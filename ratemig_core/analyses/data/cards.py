"""The Data page for a file of counts, which was cleaned before it got here."""

import streamlit as st

from ratemig_core.analyses.data import tabs as data_tabs
from ratemig_core.analyses.data.results import cautions
from ratemig_core.dashboard import show
from ratemig_core.dashboard.sources import macro as macro_source
from ratemig_core.data.counts import Counts
from ratemig_core.data.scale import Kind
from ratemig_core.read.counts.layout import counts_table
from ratemig_core.study.headline import Headline, KeyFigure
from ratemig_core.study.study import Study
from ratemig_core.text import number


def draw(study: Study, counts: Counts) -> None:
    show.headline(_headline(counts).with_cautions(cautions(study)))
    with show.card("Obligors by grade"):
        data_tabs.composition(study)
    st.space("small")
    show.tabs(
        "counts", {"Counts": lambda: show.table(counts_table(counts), "counts"), "Macro data": macro_source.panel}
    )


def _headline(counts: Counts) -> Headline:
    defaults = counts.moves[..., counts.scale.mask(Kind.DEFAULT)].sum()
    figures = (
        KeyFigure(
            f"{counts.frequency.capitalize()}s",
            number(len(counts.periods)),
            f"{counts.periods[0]} to {counts.periods[-1]}",
        ),
        KeyFigure("Segments", number(len(counts.segments)), f"{len(counts.scale.grades)} grades"),
        KeyFigure("Obligor-years", number(counts.years_at_risk.sum())),
        KeyFigure("Moves", number(counts.moves.sum()), f"{number(defaults)} of them defaults"),
    )
    sentence = (
        "This file holds counts that were cleaned where they were made, so it has no ledger and no rules to change. "
        "Momentum, Aalen-Johansen matrices and single obligors need the rating history itself."
    )
    return Headline(figures, sentence)
