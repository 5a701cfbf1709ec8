"""Apply counting rules 1 to 6 to sorted actions, in one pass."""

from typing import Any

import numpy as np

from ratemig_core.arrays import Flags, Floats, Ints
from ratemig_core.data.actions import Actions
from ratemig_core.data.ledger import Line
from ratemig_core.data.rules import CleaningRules
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.data.spells import CONTINUED, STILL_OPEN, WITHDRAWN, Spells
from ratemig_core.jit import lean_kernel


def clean(
    actions: Actions,
    rules: CleaningRules,
    end: float,
    included: Flags,
    merged_on: Floats,
    split_on_exposure: bool = False,
) -> tuple[Spells, Ints]:
    """The spells up to day `end`, and each action's ledger line.

    `included` and `merged_on` have one entry per obligor; an obligor is dropped from its `merged_on` day.
    """
    scale = actions.scale
    size = len(actions.day)
    owner, origin, to = np.empty(size, np.int32), np.empty(size, np.int16), np.empty(size, np.int16)
    spells = (owner, origin, np.empty(size), np.empty(size), to, np.empty(size))
    lines = np.full(size, Line.SAME_DAY.value, np.int8)
    count = _clean(
        actions.obligor,
        actions.day,
        actions.state,
        actions.exposure,
        scale.kinds,
        _held_states(scale, scale.held(rules.withdrawal == "state")),
        _precedence(scale, rules),
        included,
        merged_on,
        end,
        float(rules.default_within_days),
        rules.default == "absorbing",
        rules.withdrawal == "ignore",
        split_on_exposure,
        lines,
        *spells,
    )
    kept: list[Any] = [column[:count].copy() for column in spells]
    return Spells(*kept), lines


def _held_states(scale: Scale, held: Scale) -> Ints:
    """(state on `scale`, previous grade) to the state on `held`; `WITHDRAWN` where withdrawals censor."""
    position = held.positions
    return np.array(
        [
            [position.get((name, grade), position.get((name, None), WITHDRAWN)) for grade in scale.grades]
            for name in scale.names
        ]
    )


def _precedence(scale: Scale, rules: CleaningRules) -> Ints:
    """By state: of one day's actions the highest stands, and of equals the last."""
    if rules.same_day == "worst":
        return np.where(scale.mask(Kind.WITHDRAWAL, Kind.EXIT), -1, np.arange(len(scale)))
    return (scale.mask(Kind.DEFAULT) & (rules.same_day == "default")).astype(np.int64)


@lean_kernel
def _clean(
    obligor: Ints,
    day: Floats,
    state: Ints,
    exposure: Floats,
    kinds: Ints,
    held_states: Ints,
    precedence: Ints,
    included: Flags,
    merged_on: Floats,
    window_end: float,
    default_within_days: float,
    absorbing: bool,
    ignore_withdrawals: bool,
    split_on_exposure: bool,
    lines: Ints,
    owner: Ints,
    origin: Ints,
    begin: Floats,
    end: Floats,
    to: Ints,
    amount: Floats,
) -> int:
    """Fill `lines` and the arrays after it, which are those of `Spells`, and return the number of spells."""
    size, count = len(day), 0

    # The current obligor: its open spell, its last grade, and the spell and action of its last exit (rule 5).
    current = grade = left_spell = left_action = -1
    absorbed = False
    following = 0
    while following < size:
        first = action = following
        who, today = obligor[first], day[first]
        while following < size and obligor[following] == who and day[following] == today:
            if precedence[state[following]] >= precedence[state[action]]:
                action = following
            following += 1
        if first == 0 or obligor[first - 1] != who:
            current = grade = left_spell = -1
            absorbed = False

        if not included[who] or today > window_end or today >= merged_on[who]:
            if not included[who]:
                line = Line.OTHER_SEGMENT
            elif today > window_end:
                line = Line.AFTER_WINDOW
            else:
                line = Line.MERGED_FIRM
                if current >= 0:
                    end[current], to[current] = merged_on[who], WITHDRAWN
                    current = -1
            while first < following:
                lines[first] = line.value
                first += 1
            continue

        kind = kinds[state[action]]
        target = held_states[state[action], grade if grade >= 0 else 0]
        rated = current >= 0 and left_spell < 0
        opens = False
        if absorbed:
            line = Line.AFTER_DEFAULT
        elif kind == Kind.GRADE or (kind == Kind.CURABLE_DEFAULT and rated):
            if current >= 0 and origin[current] == target:
                line = Line.REPEATED
                if split_on_exposure and exposure[action] != amount[current]:
                    end[current], to[current] = today, CONTINUED
                    opens = True
                else:
                    amount[current] = exposure[action]
            else:
                line = Line.MOVE if current >= 0 else Line.ENTRY
                if current >= 0:
                    end[current], to[current] = today, target
                opens = True
            grade = target if kind == Kind.GRADE else grade
            left_spell = -1
        elif kind == Kind.DEFAULT:
            if left_spell >= 0 and today - day[left_action] <= default_within_days:
                lines[left_action] = Line.BRIDGED.value
                current, count = left_spell, left_spell + 1  # Drops the spell of being withdrawn, if there is one.
            line = Line.DEFAULT if current >= 0 else Line.NO_GRADE_BEFORE
            if current >= 0:
                end[current], to[current] = today, target
                absorbed = absorbing
            current = left_spell = -1
        elif not rated:
            line = Line.NO_GRADE_BEFORE
        elif kind == Kind.WITHDRAWAL and ignore_withdrawals:
            line = Line.IGNORED_WITHDRAWAL
        else:
            line = Line.EXIT
            end[current], to[current] = today, target
            current, left_spell, left_action = -1, current, action
            opens = kind == Kind.WITHDRAWAL and target != WITHDRAWN
        lines[action] = line.value

        if opens:
            current = count
            owner[count], origin[count], amount[count] = who, target, exposure[action]
            begin[count], end[count], to[count] = today, window_end, STILL_OPEN
            count += 1
    return count
