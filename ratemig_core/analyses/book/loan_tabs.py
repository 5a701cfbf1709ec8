"""The Loans tab: the allowance added up, each loan with the table behind it, the overlays, and the tape."""

import io
from functools import partial

import pandas as pd
import streamlit as st

from ratemig_core.analyses.book import results
from ratemig_core.analyses.book.results import BookResults
from ratemig_core.analyses.book.settings import MAX_OVERLAYS, BookSettings, PlainOverlay
from ratemig_core.analyses.book.sidebar import controls, store_tape
from ratemig_core.analyses.book.tapes import tape_file, tape_in
from ratemig_core.arrays import digest_of
from ratemig_core.dashboard import session, show
from ratemig_core.dashboard.sources import reading
from ratemig_core.errors import InputError, listing

_AMOUNTS = ("balance", "undrawn", "collateral", "exposure", "ecl_12m", "ecl_lifetime", "overlay", "allowance")
_OVERLAY_COLUMNS = ["name", "amount", "share", "segment", "stage"]


def money_format(found: BookResults) -> str:
    return "%,.0f" if found.allowance.total > 100 * len(found.basis.book) else "%,.2f"


def draw(found: BookResults) -> None:
    run, loans, formats = found.allowance, found.allowance.loans, dict.fromkeys(_AMOUNTS, money_format(found))
    left, right = st.columns([4, 3])
    with left:
        table = run.summary(by := controls.draw("grouping"))
        table = table.sort_values("allowance", ascending=False) if by == "borrower" else table
        show.table(table, "allowance", percent=["coverage"], digits=2, formats=formats | {"loans": "%,d"}, blank="–")
    with right:
        show.caption("Each scenario as if it were certain, at the stages that the weights give.")
        show.table(
            results.by_scenario(run), "allowance by scenario", percent=["weight"], digits=0, formats=formats, blank="–"
        )

    show.caption("Each loan, with its age and maturity in years.")
    shares = ["ccf", "rate", "lgd", "pd_lifetime", "pd_origination"]
    show.table(
        loans,
        "allowance by loan",
        blank="–",
        percent=shares,
        digits=2,
        formats=formats | {"maturity": "%.2f", "age": "%.2f"},
    )
    st.download_button(
        "Download Parquet",
        partial(_parquet, found),
        "ratemig-allowance-by-loan.parquet",
        on_click="ignore",
        type="tertiary",
        icon=":material/download:",
    )
    _one_loan(found, loans)
    if len(differences := run.stage_differences):
        show.caption("Loans that the rules stage otherwise than the tape.")
        show.table(differences, "stage differences", formats=formats)
    _overlays(found)
    tape(found)


def tape(found: BookResults | None = None) -> None:
    study = session.study()
    if (file := tape_file(study)) is None:
        return
    reading.section("loans", file, lambda: tape_in(file, study.scale)[1], store_tape)
    if found:
        book, formats = found.basis.book, {"balance": "%,.2f", "rows": "%,d"}
        show.caption(f"{file.name}{f' as of {book.as_of}' if book.as_of else ''}: every row is on one of these lines.")
        show.table(book.reconciliation(), "tape reconciliation", formats=formats)
        if len(book.ledger):
            show.table(book.ledger, "ledger of the tape", formats=formats)


def _parquet(found: BookResults) -> bytes:
    content = io.BytesIO()
    found.allowance.loans.reset_index().to_parquet(content, index=False)
    return content.getvalue()


@st.fragment
def _one_loan(found: BookResults, loans: pd.DataFrame) -> None:
    run = found.allowance
    performing = run.amounts * (run.stages < 3)
    usual, help = (
        str(run.book.ids[int(performing.argmax())]),
        "Its id. At first, the performing loan with the largest allowance.",
    )
    loan = (
        st.text_input("The table behind a loan", key="book.loan", placeholder=usual, help=help, width=300).strip()
        or usual
    )
    with show.problems():
        table, row = run.explain(loan), loans.loc[loan]
        show.text(
            f"{loan} is in stage {row['stage']}: {row['reason']}. The weighted losses add up to {row['ecl_12m']:,.2f} "
            f"within a year and {row['ecl_lifetime']:,.2f} in all. Its allowance is {row['allowance']:,.2f}."
        )
        formats = dict.fromkeys(("exposure", "loss", "weighted_loss"), "%,.2f") | {
            "years": "%.4f",
            "discount_factor": "%.6f",
        }
        show.table(table, "one loan", percent=["marginal_pd", "lgd", "weight"], formats=formats)


def _overlays(found: BookResults) -> None:
    config, kept = st.column_config, found.settings.overlays
    columns = {
        "name": config.TextColumn("Overlay", required=True, max_chars=60),
        "amount": config.NumberColumn("Amount", format="localized", help="Negative is a release."),
        "share": config.NumberColumn(
            "Share (%)", min_value=-100.0, max_value=1000.0, help="Of the modelled allowance."
        ),
        "segment": config.SelectboxColumn("Segment", options=found.basis.book.segments, help="Blank is all."),
        "stage": config.SelectboxColumn("Stage", options=[1, 2, 3], help="Blank is all."),
    }
    table = pd.DataFrame(list(kept), columns=_OVERLAY_COLUMNS).astype(
        {"name": "str", "amount": float, "share": float, "segment": "str"}
    )
    with st.form("book.overlays", border=False):
        key = f"book.overlays.{digest_of(kept)[:8]}"
        edited = st.data_editor(table, column_config=columns, num_rows="dynamic", key=key, placeholder="")
        if st.form_submit_button("Apply the overlays"):
            with show.problems():
                rows = overlays_of(edited)
                results.result(session.study().with_settings(BookSettings, overlays=rows))
                controls.set(overlays=rows)
                st.rerun()


def overlays_of(table: pd.DataFrame) -> tuple[PlainOverlay, ...]:
    table = table.dropna(how="all").fillna({"amount": 0.0, "share": 0.0})
    if table["name"].isna().any() or table["name"].duplicated().any() or len(table) > MAX_OVERLAYS:
        raise InputError(
            f"Give each overlay a name of its own, for up to {MAX_OVERLAYS}. These are {listing(table['name'])}."
        )
    return tuple(
        (
            str(name),
            float(amount),
            float(share),
            None if pd.isna(segment) else str(segment),
            None if pd.isna(stage) else int(stage),
        )
        for name, amount, share, segment, stage in table.to_numpy()
    )
