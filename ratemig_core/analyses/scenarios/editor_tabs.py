"""The tables that a user types in: an imposed macro path, and the portfolio."""

import numpy as np
import pandas as pd
import streamlit as st

from ratemig_core.analyses.book.tapes import LOANS_FILE, has_own_portfolio, sample_tape, tape_file
from ratemig_core.analyses.scenarios import setup as scenario_setup
from ratemig_core.analyses.scenarios.choice import typed_cells
from ratemig_core.analyses.scenarios.settings import PORTFOLIO_FILE, PortfolioLine
from ratemig_core.analyses.scenarios.setup import Setup
from ratemig_core.analyses.scenarios.sidebar import controls
from ratemig_core.arrays import digest_of
from ratemig_core.dashboard import session, show
from ratemig_core.dashboard.sources import reading
from ratemig_core.data.scale import Kind
from ratemig_core.economy.scenario import Scenario
from ratemig_core.projection.inputs import ALL_SEGMENTS, ProjectionInputs
from ratemig_core.projection.portfolio import Assumptions, Portfolio
from ratemig_core.study.files import File
from ratemig_core.text import amount

_MAX_EDITED_LINES = 1000


def typed_path(frame: Setup) -> None:
    """A table of periods and variables. What is left blank follows from what is filled in."""
    economy, cells = frame.economy, typed_cells(controls.settings, frame)
    central = economy.forecast(frame.model.macro_steps(frame.inputs.steps))
    central = central.set_axis(central.index.astype(str))
    table = central * np.nan
    for variable, period, value in cells:
        table.loc[period, variable] = value
    last = "; ".join(f"{name} {value:,.6g}" for name, value in economy.history.iloc[-1].items())
    with st.expander("Your path", expanded=True), st.form("scenarios.path", border=False):
        show.caption(f"Type or paste values. Blank cells follow from the rest. In {economy.origin}: {last}.")
        key = f"scenarios.path.{digest_of(cells, list(table.columns), list(table.index))[:8]}"
        edited = st.data_editor(table, key=key, height=215, placeholder="")
        with st.container(horizontal=True):
            entered = edited if st.form_submit_button("Apply the path", type="primary") else None
            if st.form_submit_button("Fill with the baseline"):
                entered = edited.fillna(central.map(lambda value: float(f"{value:.6g}")))
            if st.form_submit_button("Clear"):
                entered = table * np.nan
        if entered is not None:
            with show.problems():
                scenario = Scenario.of_paths("Your path", entered)
                frame.model.macro_paths(scenario, frame.inputs.steps)
                controls.set(typed=scenario.imposed)
                st.rerun()


def reset_button() -> None:
    """Leave the user's own portfolio, or switch a sample between its loan tape and its closing portfolio."""

    def reset() -> None:
        session.update(lambda study: study.with_file(PORTFOLIO_FILE, None))
        controls.set(lines=None)

    study, key = session.study(), "scenarios.reset-portfolio"
    if has_own_portfolio(study):
        st.button("Discard this portfolio", on_click=reset, key=key)
    elif LOANS_FILE not in study.files and sample_tape(study):
        on_tape = controls.settings.on_sample_tape
        label = "Use the closing portfolio" if on_tape else "Use the sample's loan tape"
        help = "The closing portfolio can be edited here. The tape is what the Overview and Loan book show."
        st.button(label, on_click=lambda: controls.set(on_sample_tape=not on_tape), key=key, help=help)


def portfolio(frame: Setup) -> None:
    study, book = session.study(), frame.inputs.portfolio
    if controls.settings.lines is not None:
        source = "Your edited portfolio"
    elif PORTFOLIO_FILE in study.files:
        source = study.files[PORTFOLIO_FILE].name
    elif scenario_setup.runs_on_tape(study) and (tape := tape_file(study)):
        source = f"The performing loans of {tape.name}, as they are repaid"
    else:
        source = f"The portfolio at the close of {study.window[1]}"
    exposure = f"an exposure of {amount(book.exposure.sum())}" if book.has_exposure else "an exposure of 1 each"
    show.text(f"{source}: {book.obligors:,} obligors in {len(book.count):,} lines, with {exposure}.")

    show.caption("The allowance, and the weights of the scenarios, are on the Loan book page.")

    def store(file: File) -> None:
        _require_usable(scenario_setup.portfolio_in(file, study.scale, ask=True)[0], frame)
        session.update(lambda study: study.with_file(PORTFOLIO_FILE, file))
        controls.set(lines=None)

    if controls.settings.lines is None and (file := study.files.get(PORTFOLIO_FILE)):
        reading.section("portfolio", file, lambda: scenario_setup.portfolio_in(file, study.scale)[1], store)
    left, right = st.columns([7, 3])
    with right:
        help = "Columns: segment, state, count, and optionally exposure (the row's total), LGD and maturity."
        reading.upload("scenarios.portfolio", "Upload a portfolio", store, help=help)
        reset_button()
    with left:
        if len(book.count) > _MAX_EDITED_LINES or book.schedule is not None:
            show.table(book.frame(), "portfolio", percent=["lgd"], digits=1)
        else:
            _editor(book, frame)
            show.download(book.frame, "portfolio")


def _editor(book: Portfolio, frame: Setup) -> None:
    scale, number = book.scale, st.column_config.NumberColumn
    rated = [name for name, on in zip(scale.names, scale.mask(Kind.GRADE, Kind.CURABLE_DEFAULT), strict=True) if on]
    segments = list(dict.fromkeys((*book.segments, *frame.model.segments, ALL_SEGMENTS)))
    columns = {
        "segment": st.column_config.SelectboxColumn("Segment", options=segments, default=ALL_SEGMENTS, required=True),
        "state": st.column_config.SelectboxColumn("State", options=rated, required=True),
        "count": number("Obligors", min_value=0, step=1, default=1, required=True, format="localized"),
        "exposure": number("Exposure", min_value=0.0, format="localized", help="The line's total. Blank is 1 each."),
        "lgd": number("LGD (%)", min_value=0.0, max_value=100.0, help="Blank takes the sidebar's."),
        "maturity": number(
            "Maturity (years)", min_value=0.01, max_value=100.0, help="Blank: the line does not mature."
        ),
    }
    table = book.frame().assign(lgd=100 * book.lgd, exposure=book.exposure if book.has_exposure else np.nan)
    with st.form("scenarios.lines", border=False):
        key = f"scenarios.lines.{book.digest[:8]}"
        edited = st.data_editor(table, column_config=columns, num_rows="dynamic", key=key, placeholder="")
        if st.form_submit_button("Apply the changes", type="primary"):
            with show.problems():
                lines = lines_of(edited)
                _require_usable(scenario_setup.portfolio_of_lines(lines, scale), frame)
                controls.set(lines=lines)
                st.rerun()


def lines_of(table: pd.DataFrame) -> tuple[PortfolioLine, ...]:
    """The editor's complete rows as plain values."""

    def plain(value: float | None, divisor: float = 1.0) -> float | None:
        return None if value is None or pd.isna(value) else float(value) / divisor

    if table["exposure"].notna().any():
        table = table.assign(exposure=table["exposure"].fillna(table["count"]))
    return tuple(
        (str(segment), str(state), int(count), plain(exposure), plain(lgd, 100), plain(maturity))
        for segment, state, count, exposure, lgd, maturity in table.dropna(subset=["segment", "state", "count"]).values
    )


def _require_usable(book: Portfolio, frame: Setup) -> None:
    ProjectionInputs(frame.model, book, Assumptions(), 1)
