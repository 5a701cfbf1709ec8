"""The ledger: every input row ends in exactly one of these lines."""

from enum import IntEnum

import pandas as pd

from ratemig_core.arrays import Ints


class Line(IntEnum):
    """The fate of a row, in the order in which rules apply."""

    FILTERED = 0
    INCOMPLETE = 1
    UNMAPPED = 2
    OTHER_SEGMENT = 3
    AFTER_WINDOW = 4
    BEFORE_WINDOW = 5
    MERGED_FIRM = 6
    SAME_DAY = 7
    REPEATED = 8
    IGNORED_WITHDRAWAL = 9
    BRIDGED = 10
    NO_GRADE_BEFORE = 11
    AFTER_DEFAULT = 12
    ENTRY = 13
    MOVE = 14
    DEFAULT = 15
    EXIT = 16


SET_ASIDE, MERGED, KEPT = "set aside", "merged", "kept"
_TEXT = {
    Line.FILTERED: ("Filtered out", SET_ASIDE, "The row fails a row filter."),
    Line.INCOMPLETE: ("Blank cell", SET_ASIDE, "The obligor, the date or the rating is blank."),
    Line.UNMAPPED: ("Unmapped rating", SET_ASIDE, "The rating is not on the scale."),
    Line.OTHER_SEGMENT: ("Other segment", SET_ASIDE, "The obligor is outside the chosen segments."),
    Line.AFTER_WINDOW: ("After the window", SET_ASIDE, "Rule 1: nothing dated after the end has any effect."),
    Line.BEFORE_WINDOW: ("Before the window", MERGED, "Rule 1: the row only shapes the opening state."),
    Line.MERGED_FIRM: ("Merged firm", SET_ASIDE, "From here on the firm moves in step with another."),
    Line.SAME_DAY: ("Same day", MERGED, "Rule 3: another action of that day stands."),
    Line.REPEATED: ("Repeated grade", MERGED, "Rule 2: a repeated grade is no move."),
    Line.IGNORED_WITHDRAWAL: ("Withdrawal ignored", MERGED, "Rule 4: the obligor keeps its last grade."),
    Line.BRIDGED: ("Exit before a default", MERGED, "Rule 5: the default that followed counts from the last grade."),
    Line.NO_GRADE_BEFORE: ("No grade before", SET_ASIDE, "Rule 5: a default or withdrawal of an unrated obligor."),
    Line.AFTER_DEFAULT: ("After default", SET_ASIDE, "Rule 6: default is absorbing."),
    Line.ENTRY: ("Entry", KEPT, "A first rating, or a new one after a withdrawal, an exit or a default."),
    Line.MOVE: ("Move", KEPT, "A change of state other than a terminal default or an exit."),
    Line.DEFAULT: ("Default", KEPT, "A counted default."),
    Line.EXIT: ("Withdrawal or exit", KEPT, "Rule 4: the obligor leaves its grade without a default."),
}
LINE_NAMES = tuple(_TEXT[line][0] for line in Line)


def ledger_frame(rows: Ints) -> pd.DataFrame:
    """The lines that hold any of the `rows` by line, with columns line, outcome, rows and reason."""
    ledger = pd.DataFrame([_TEXT[line] for line in Line], columns=["line", "outcome", "reason"])
    ledger.insert(2, "rows", rows)
    return ledger[ledger["rows"] > 0].reset_index(drop=True)
