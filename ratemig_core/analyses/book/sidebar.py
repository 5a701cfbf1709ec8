"""The Loan book page's sidebar: the tape, the weights and the conventions."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial

import numpy as np
import streamlit as st

from ratemig_core.analyses.book.basis import Basis, basis, for_allowance
from ratemig_core.analyses.book.settings import BookSettings
from ratemig_core.analyses.book.tapes import LOANS_FILE, tape_file, tape_in
from ratemig_core.analyses.scenarios.choice import RECESSION
from ratemig_core.analyses.scenarios.settings import ScenarioSettings
from ratemig_core.book.loans import UNKNOWN
from ratemig_core.dashboard import session, show
from ratemig_core.dashboard.controls import Controls
from ratemig_core.dashboard.sources import reading
from ratemig_core.dashboard.widgets import bound, pick, pick_several, section
from ratemig_core.errors import RateMigError
from ratemig_core.study.files import File
from ratemig_core.study.settings import declarations

controls, shared = Controls(BookSettings), Controls(ScenarioSettings)
_MAX_SEGMENT_SLIDERS = 30


def draw() -> None:
    found = None
    with suppress(RateMigError):  # The page gives the reason, and another tape may mend it.
        found = basis(for_allowance(session.study()))
    # Without a tape the page asks for one, so its place is then the first.
    first, second = st.container(), st.container()
    tape, main = (second, first) if tape_file(session.study()) else (first, second)
    if found:
        with main:
            _main(found)
    help = "A row for each loan, with at least a rating and a balance. The Loans tab shows how it was read."
    with tape:
        reading.upload("book.tape", "Upload a loan tape", store_tape, help=help)
    if LOANS_FILE in session.study().files:
        remove = partial(session.update, lambda study: study.with_file(LOANS_FILE, None))
        st.button("Remove the tape", on_click=remove, help="Undo brings it back.")
    if found:
        for title, drawer in {
            "Scenarios": _scenarios,
            "Conventions": _conventions,
            "For the tape's blanks": _blanks,
        }.items():
            with section(title):
                drawer(found)


def store_tape(file: File) -> None:
    tape_in(file, session.study().scale)
    session.update(lambda study: study.with_file(LOANS_FILE, file))


def _fix(found: Basis, members: Iterable[str], changes: Mapping[str, float]) -> None:
    """The first change fixes the set, every weight and the horizon as they stand, so that none moves by itself."""
    # A scenario that does not fit today's economy keeps its place for when it does again, until the set is changed.
    absent = (name for name in shared.settings.weighted or () if name not in found.offered and changes)
    weights = dict.fromkeys(members, 0.0) | dict(shared.settings.weights or {}) | found.weights | dict(changes)
    shared.set(weighted=(*members, *absent), weights=weights, steps=found.outlooks[found.baseline].inputs.steps)


def _main(found: Basis) -> None:
    for name, weight in found.weights.items() if len(found.weights) > 1 else ():
        store = partial(lambda name, new: _fix(found, found.weights, {name: new}), name)
        shared.draw("weights", f"Weight of {name}", entry=name, default=weight, store=store)
    if (total := sum(found.weights.values())) and abs(total - 100) > 0.5:
        show.caption(f"They count as {' and '.join(f'{own / total:.0%}' for own in found.weights.values())}.")
    controls.draw("threshold")
    if tape_file(session.study()):
        controls.draw("lgd_multiple")
    else:
        shared.draw("lgd")
    controls.draw("standard")
    if len(found.outlooks) > 1:
        controls.draw("stress", options=list(found.outlooks), default=found.stress)


def _scenarios(found: Basis) -> None:
    def choose_baseline(name: str) -> None:
        if shared.settings.weighted is not None and found.baseline in found.weights:
            others = [one for one in found.weights if one not in (found.baseline, name)]
            _fix(found, [*others, name], {name: found.weights[found.baseline]})
        shared.set(baseline=name)

    if len(found.offered) > 1:
        weighted, baseline = (declarations(ScenarioSettings)[field] for field in ("weighted", "baseline"))
        members = partial(_fix, found, changes={})
        pick_several(
            "scenarios.weighted", weighted.label, found.offered, list(found.weights), members, help=weighted.help
        )
        bases = [name for name in found.offered if name != RECESSION or name == found.baseline]
        pick("scenarios.baseline", baseline.label, bases, found.baseline, choose_baseline, help=baseline.help)
        controls.draw("reversion_years")
    controls.draw("write_off_quarters")


def _conventions(found: Basis) -> None:
    book = found.book
    controls.draw("cyclical_lgd")
    unmarked = None if book.scale.last_investment_grade else "The scale marks no investment grade."
    controls.draw("exempt_investment_grade", disabled=unmarked)
    controls.draw("keep_stages", disabled=None if (book.stage > 0).any() else "The tape gives no stages.")
    for field in ("stage_2_days", "stage_3_days"):
        controls.draw(field, disabled=None if (book.days_past_due > 0).any() else "No loan is past due.")
    controls.draw("step")


def _blanks(found: Basis) -> None:
    """Only what some loan lacks."""
    book, is_tape, declared = found.book, tape_file(session.study()) is not None, declarations(BookSettings)["currency"]
    if book.currency in ("", controls.settings.currency):
        store = lambda code: controls.set(currency=code.strip())  # noqa: E731
        bound(
            st.text_input,
            "book.currency",
            declared.label,
            book.currency,
            store,
            help=declared.help,
            arguments={"max_chars": 12},
        )
    no_lgd = np.isnan(book.lgd)
    for owner, field, blank in (
        (shared, "discount_rate", np.isnan(book.rate)),
        (shared, "lifetime", np.isnan(book.maturity)),
        (controls, "amortisation", book.amortisation == UNKNOWN),
        (controls, "ccf", np.isnan(book.ccf) & (book.undrawn > 0)),
        (controls, "haircut", no_lgd & (book.collateral > 0)),
    ):
        if blank.any():
            owner.draw(field)
    segments = [book.segments[at] for at in np.unique(book.segment[no_lgd])] if is_tape else []
    for name in segments[:_MAX_SEGMENT_SLIDERS]:
        controls.draw("segment_lgds", f"LGD of {name}", entry=name, default=shared.settings.lgd)
    st.caption("What every loan gives has no default here.")
