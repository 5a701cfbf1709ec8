"""The controls for the counting rules."""

import datetime as dt
from collections.abc import Callable
from typing import Any

import streamlit as st

from ratemig_core.analyses.data.results import RULE_CHOICES
from ratemig_core.dashboard import scope, session
from ratemig_core.dashboard.widgets import bound, pick, section
from ratemig_core.study.study import window_of

_MENUS = {
    "withdrawal": ("Withdrawals", "Usually a withdrawal ends observation, and a later rating opens a new spell."),
    "default": ("After a default", "Whether a later rating starts a new life or is set aside."),
    "same_day": ("Several actions on one day", "Which of them stands."),
}


def setter(rule: str) -> Callable[[Any], None]:
    return lambda value: session.update(lambda study: study.with_rules(**{rule: value}))


def controls() -> None:
    study = session.study()
    rules, (first, last) = study.rules, window_of(study.whole)
    limits = {"min_value": dt.date(1800, 1, 1), "max_value": dt.date(2200, 1, 1), "format": "YYYY-MM-DD"}
    help = "Moves after this date count. Earlier rows give the opening ratings."
    bound(st.date_input, "rules.start", "Start", rules.start or first, setter("start"), help=help, arguments=limits)
    help = "Nothing dated after this has any effect."
    bound(st.date_input, "rules.end", "End", rules.end or last, setter("end"), help=help, arguments=limits)
    scope.segment_choice()
    for rule, (label, help) in _MENUS.items():
        pick(f"rules.{rule}", label, RULE_CHOICES[rule], getattr(rules, rule), setter(rule), help=help)
    with section("Advanced"):
        bound(
            st.slider,
            "rules.default_within_days",
            "A default counts within",
            rules.default_within_days,
            setter("default_within_days"),
            help="A default this many days after a withdrawal or cancellation counts from the last grade.",
            arguments={
                "min_value": 0,
                "max_value": max(1095, rules.default_within_days),
                "step": 5,
                "format": "%d days",
            },
        )
        twins = {
            moves: f"After {moves} identical moves" if moves else "Never"
            for moves in (None, 2, 3, 4, 5, rules.coincident_moves)
        }
        help = "Of firms that make the same moves on the same days, as merged firms do, keep one."
        pick("rules.twins", "Drop merged firms", twins, rules.coincident_moves, setter("coincident_moves"), help=help)
        bound(
            st.number_input,
            "rules.minimum_moves",
            "Too thin below",
            rules.minimum_moves,
            setter("minimum_moves"),
            help="A window, segment or phase with fewer moves is marked as too thin to rely on.",
            arguments={"min_value": 0, "step": 10},
        )
