"""The Loan book page's tabs on change, stress, value at risk and management actions."""

import pandas as pd
import streamlit as st

from ratemig_core.analyses.book import charts, results, risk
from ratemig_core.analyses.book.loan_tabs import money_format
from ratemig_core.analyses.book.results import BookResults
from ratemig_core.analyses.book.settings import MAX_POLICIES, PlainPolicy
from ratemig_core.analyses.book.sidebar import controls
from ratemig_core.arrays import digest_of
from ratemig_core.book.revaluation import MigrationRisk
from ratemig_core.dashboard import show
from ratemig_core.dashboard.sources import previous
from ratemig_core.dashboard.widgets import pick_several
from ratemig_core.study.study import Study


def change(study: Study, found: BookResults) -> None:
    with show.problems():
        if (earlier := results.earlier_study(study)) is None:
            show.note("Keep this run, and then change the tape or anything else. Or upload a study that you saved.")
        else:
            moved, before = results.change(study, earlier), results.result(earlier).basis.book
            dates = f" on {before.as_of}" if before.as_of else ""
            show.text(f"The allowance was {found.money(moved.opening)}{dates}, and is {found.money(moved.closing)}.")
            show.warning(*(caution for caution in moved.cautions if caution.serious))
            show.chart(charts.waterfall(moved, found.basis.book.currency), "The change in the allowance")
            show.small_print(caution for caution in moved.cautions if not caution.serious)
            for place, (name, table) in zip(
                st.columns([1, 2]), results.change_tables(study, earlier).items(), strict=True
            ):
                with place:
                    show.table(table, name, floats=money_format(found))
    previous.controls("book")


def stress(found: BookResults) -> None:
    left, right = st.columns(2)
    with left:
        show.caption(
            f"Stages 2 and 3 under “{found.basis.stress}”. The book runs off, and the scenario is taken as certain."
        )
        show.chart(charts.stage_mix(found), "Stage mix")
    with right:
        show.caption("The PDs behind today's allowance.")
        show.chart(charts.weighted_pds(found), "Weighted lifetime PDs")
        show.download(lambda: found.allowance.pds(100), "lifetime PDs")
    show.table(found.stress_totals, "stress totals", floats=money_format(found))
    show.table(found.stressed.path, "book under stress", floats=money_format(found))


def value_at_risk(study: Study, found: BookResults) -> None:
    options = st.container(horizontal=True)
    steps = risk.steps(study)
    result = show.progressively(steps, "Revaluing the book", lambda step: step if isinstance(step, float) else 1.0)
    assert isinstance(result, MigrationRisk)
    with options:
        level, _ = controls.draw("level"), controls.draw("paths")
        controls.draw("correlation", disabled="The model has a cycle." if "own cycle" in result.dependence else None)
    summary = result.summary(level)
    show.text(
        f"There is 1 chance in {1 / (1 - level):,.0f} that in a year the book is worth {found.money(summary['VaR'])} "
        f"less than expected, or worse. Defaults alone give {found.money(summary['default-only VaR'])}."
    )
    show.warning(*[risk.PLACEHOLDERS] * (found.settings.yields is None))
    left, right = st.columns([3, 2])
    with left:
        show.chart(charts.loss_distribution(result, level), "Distribution of the loss")
    with right:
        show.table(risk.measures(result, level), "credit VaR", floats=money_format(found))
    own = (caution for caution in result.cautions if caution not in found.allowance.cautions and not caution.serious)
    show.small_print([f"{len(result.values):,} paths under “{found.basis.baseline}”. {result.dependence}", *own])
    *places, last = st.columns(3)
    for place, by in zip(places, ("borrower", "segment"), strict=True):
        with place:
            show.caption(f"Each {by}'s part of the CTE.")
            table = risk.contributions(result, level, by)
            show.table(table, f"CTE by {by}", percent=["share"], digits=1, floats=money_format(found))
    with last:
        _yields(study, found)


def _yields(study: Study, found: BookResults) -> None:
    table = (100 * risk.yields(study)).T.rename(columns="{:g}y".format).round(6)
    show.caption("Zero rates in percent at the horizon, by the term that is left.")
    number = st.column_config.NumberColumn(min_value=-19.0, max_value=100.0, required=True, format="%.2f")
    with st.form("book.yields", border=False):
        key = f"book.yields.{digest_of(table.to_numpy())[:8]}"
        edited = st.data_editor(table, column_config=dict.fromkeys(table.columns, number), disabled=["_index"], key=key)
        if st.form_submit_button("Apply the yields"):
            controls.set(yields={str(grade): tuple(map(float, own)) for grade, own in edited.fillna(table).iterrows()})
            st.rerun()


def actions(found: BookResults) -> None:
    book, pinned = found.basis.book, found.settings.policies
    with st.container(horizontal=True):
        grades = controls.draw("cut_grades", options=book.scale.grades, default=book.scale.grades[-1:])
        segments = controls.draw("cut_segments", options=book.segments, arguments={"placeholder": "All"})
        cut, notice = controls.draw("cut"), controls.draw("notice_months")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        undrawn = controls.draw("undrawn_only", disabled=None if book.undrawn.any() else "Nothing is undrawn.")
        controls.draw("margin", disabled=None if pd.isna(book.margin).any() else "The tape gives every loan's.")
        who = " in ".join(filter(None, (", ".join(grades), ", ".join(segments))))
        verb = "Cancel" if cut == 100 else f"Cut by {cut:g}%"
        name = f"{verb}{' undrawn' * undrawn}: {who}, {notice} months' notice"
        current: PlainPolicy = (name, grades, segments, cut, notice, undrawn)
        is_pinned, full = name in [policy[0] for policy in pinned], len(pinned) >= MAX_POLICIES
        help = "This policy is pinned." if is_pinned else f"Up to {MAX_POLICIES} policies stay while you try others."
        st.button(
            "Pin this policy",
            on_click=lambda: controls.set(policies=(*pinned, current)),
            disabled=is_pinned or full,
            help=help,
        )
    table = found.compared(pinned if is_pinned else (*pinned, current))
    show.caption(
        f"Over three years under “{found.basis.stress}”, against doing nothing. The table has the baseline too."
    )
    show.chart(charts.policies(table.loc[[found.basis.stress]].droplevel(0), book.currency), "Policies tried")
    show.table(table, "policies", floats=money_format(found))
    if names := [policy[0] for policy in pinned]:

        def keep(kept: tuple[str, ...]) -> None:
            controls.set(policies=tuple(policy for policy in pinned if policy[0] in kept))

        pick_several("book.policies", "Pinned policies", names, names, keep, help="Remove a policy to unpin it.")
