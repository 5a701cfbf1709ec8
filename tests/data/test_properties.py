"""Seeded properties of cleaning and counting, and agreement with the plain row-by-row cleaner."""

import datetime as dt
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ratemig_core as rm
from ratemig_core.data import history as history_module
from ratemig_core.data.clock import to_date
from ratemig_core.data.counting import count_cohorts, count_moves
from ratemig_core.data.ledger import LINE_NAMES
from ratemig_core.data.tallies import Tally
from tests.data import plain
from tests.data.plain import assert_same_counts, ledger_of

SEEDS = st.integers(0, 10**6)
RULES = st.builds(
    rm.CleaningRules,
    start=st.none() | st.sampled_from(plain.MONTH_ENDS[:12]) | st.dates(dt.date(2015, 6, 1), dt.date(2016, 12, 31)),
    end=st.none() | st.sampled_from(plain.MONTH_ENDS[14:]) | st.dates(dt.date(2017, 2, 1), dt.date(2019, 3, 1)),
    default=st.sampled_from(["reborn", "absorbing"]),
    withdrawal=st.sampled_from(["censor", "state", "ignore"]),
    same_day=st.sampled_from(["default", "last", "worst"]),
    default_within_days=st.sampled_from([365, 0, 100]),
)
LAYOUTS = st.sampled_from(["actions", "snapshots"])
FREQUENCIES = st.sampled_from(["month", "quarter", "year"])


def drawn(seed, layout):
    return plain.random_actions(seed) if layout == "actions" else plain.random_snapshots(seed, 12, duplicates=0.05)


def read(frame, layout, rules=None, **options):
    return rm.read_history(frame, scale=plain.SCALE, layout=layout, rules=rules, **options)


def cells(values, names):
    return Counter({tuple(names[i] for i in cell): values[tuple(cell)] for cell in np.argwhere(values)})


@given(SEEDS, LAYOUTS, RULES, st.sampled_from(["quarter", "year"]))
def test_counts_agree_with_the_plain_cleaner(seed, layout, rules, frequency):
    frame = drawn(seed, layout)
    history = read(frame, layout, rules)
    counts, lines = history.counts(frequency).pooled(), plain.timelines(frame, rules, history.end, layout != "actions")
    names = (*counts.scale.names, "NR")
    for period, whole in enumerate(counts.whole):
        moves, days, cohorts = plain.count(lines, rules, *map(to_date, counts.edges[period : period + 2]))
        assert cells(counts.moves[period, 0], names) == moves
        assert {s: round(y * 365.25, 6) for (s,), y in cells(counts.years_at_risk[period, 0], names).items()} == days
        found = np.column_stack([counts.cohorts[period, 0], counts.withdrawn[period, 0]])
        assert cells(found, names) == (cohorts if whole else Counter())


@given(SEEDS, LAYOUTS, RULES)
def test_the_ledger_adds_up_and_lists_each_row_once(seed, layout, rules):
    frame = drawn(seed, layout)
    frame.loc[5, "rating"], frame.loc[6, "obligor"] = "?", ""
    history = read(frame, layout, rules).select("a")
    rows = {line: history.ledger_rows(line).index for line in LINE_NAMES}
    assert {line: len(numbers) for line, numbers in rows.items() if len(numbers)} == ledger_of(history)
    assert sorted(number for numbers in rows.values() for number in numbers) == list(range(1, len(frame) + 1))


@given(SEEDS, RULES, st.none() | st.just(2))
def test_folded_rows_get_the_line_that_they_would_get_as_actions(seed, rules, coincident_moves):
    frame = plain.random_snapshots(seed, obligors=12, duplicates=0.05).assign(exposure=1.0)
    rules = replace(rules, coincident_moves=coincident_moves)
    folded = read(frame, "snapshots", rules)
    unfolded = read(frame.assign(exposure=np.arange(len(frame))), "snapshots", rules, exposure="exposure")
    assert len(folded.actions.day) < 0.7 * len(frame) < len(unfolded.actions.day)
    np.testing.assert_array_equal(folded.row_lines, unfolded.row_lines)
    assert_same_counts(folded.counts(), unfolded.counts())


@given(SEEDS, LAYOUTS, RULES, FREQUENCIES)
def test_counts_add_over_segments(seed, layout, rules, frequency):
    history = read(drawn(seed, layout), layout, rules)
    for segment in history.segments:
        assert_same_counts(history.select(segment).counts(frequency), history.counts(frequency).select(segment))
    together = read(history.actions.table, layout, rules, segment="")
    assert_same_counts(history.counts(frequency).pooled(), together.counts(frequency))


@settings(max_examples=15)
@given(SEEDS, LAYOUTS, RULES)
def test_row_order_matters_only_within_a_day(seed, layout, rules):
    frame = drawn(seed, layout).drop_duplicates(["obligor", "date"])
    history = read(frame, layout, rules)
    for reordered in (frame.sample(frac=1, random_state=seed), frame[::-1]):
        other = read(reordered, layout, rules)
        assert other.spells.equals(history.spells)
        assert ledger_of(other) == ledger_of(history)


@given(SEEDS, LAYOUTS, RULES, st.none() | st.just(2))
def test_nothing_after_the_end_has_any_effect(seed, layout, rules, coincident_moves):
    rules = replace(rules, end=rules.end or plain.MONTH_ENDS[20], coincident_moves=coincident_moves)
    frame = drawn(seed, layout)
    whole, cut = read(frame, layout, rules), read(frame[frame["date"] <= rules.end], layout, rules)
    assert cut.spells.equals(whole.spells)
    assert_same_counts(cut.counts("month"), whole.counts("month"))


@given(SEEDS, LAYOUTS, RULES, FREQUENCIES, st.sampled_from([None, ("b",), ("b", "a")]))
def test_sums_by_date_give_what_a_new_pass_gives(seed, layout, rules, frequency, only):
    history = replace(read(drawn(seed, layout), layout, rules), only=only)
    expected, sizes = history.counts(frequency), (history.move_count, history.obligor_count)
    window, edges = np.array([history.start_day, history.end_day]), history.cohort_edges("month")
    closing_counts = history.closing_counts
    groups = (history.spell_segment, len(history.segments))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(history_module, "TALLY_FROM_ACTIONS", 0)
        patch.setattr(Tally, "pays", True)
        quick = replace(history)
        assert_same_counts(quick.counts(frequency), expected)
        assert (quick.move_count, quick.obligor_count) == sizes
        decayed = count_moves(history.arrays, history.scale, window, *groups, decay=0.002)
        for found, wanted in zip(quick.moves_by_period(window, 0.002), decayed, strict=True):
            np.testing.assert_allclose(found, wanted, rtol=1e-9)
        cohorts = count_cohorts(history.arrays, history.scale, edges, *groups)
        np.testing.assert_array_equal(quick.cohorts_by_period(edges)[0], cohorts[0])
        np.testing.assert_array_equal(quick.closing_counts, closing_counts)
        spells, weight = quick.pooled_arrays
        moves, years = count_moves(spells, quick.scale, expected.edges, weight=weight)
        np.testing.assert_array_equal(moves, expected.pooled().moves)
        np.testing.assert_allclose(years, expected.pooled().years_at_risk, rtol=1e-9)
        assert "_cleaned" not in vars(quick)
