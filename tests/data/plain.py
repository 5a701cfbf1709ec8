"""A second implementation of the counting rules, row by row in plain Python, and random inputs to try both on."""

import datetime as dt
import io
import itertools
from collections import Counter, defaultdict

import numpy as np
import pandas as pd

import ratemig_core as rm

GRADES = ("1", "2", "3")
SCALE = rm.Scale.of(GRADES, "I", "NR", curable_default="P", exit="C")
SYMBOLS = (*GRADES, "P", "C", "I", "NR")
MONTH_ENDS = [day.date() for day in pd.date_range("2015-12-31", periods=40, freq="ME")]


def upload(text, name="upload.csv"):
    file = io.BytesIO(text.encode() if isinstance(text, str) else text)
    file.name = name
    return file


def history_of(rows, **options):
    """A history from "obligor date rating" entries separated by commas."""
    frame = pd.DataFrame([row.split(maxsplit=2) for row in rows.split(",")], columns=["obligor", "date", "rating"])
    return rm.read_history(frame, **options)


def ledger_of(history):
    return dict(zip(history.ledger["line"], history.ledger["rows"], strict=True))


def moves_of(history):
    spells = history.spells.dropna(subset="to")
    return list(zip(spells["obligor"], spells["state"], spells["to"], spells["end"].astype(str), strict=True))


def assert_same_counts(found, expected):
    assert (found.scale.states, found.segments) == (expected.scale.states, expected.segments)
    assert (found.frequency, list(found.periods)) == (expected.frequency, list(expected.periods))
    for name in ("edges", "whole", "moves", "cohorts", "withdrawn"):
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name), name)
    np.testing.assert_allclose(found.years_at_risk, expected.years_at_risk, rtol=1e-10, atol=0)


def random_actions(seed, obligors=25):
    """Irregular actions with same-day rows, repeats, returns and late defaults."""
    random = np.random.default_rng(seed)
    rows = [("first", dt.date(2015, 12, 31), "1", "a"), ("last", dt.date(2015, 12, 31), "2", "b")]
    rows.append(("last", dt.date(2021, 3, 15), "3", "b"))
    for who in range(obligors):
        days = np.cumsum(random.choice([0, 1, 30, 91, 200, 365, 366], random.integers(1, 9)))
        for day in days[days < 1800]:
            rating = random.choice(SYMBOLS, p=[0.2, 0.2, 0.2, 0.1, 0.08, 0.12, 0.1])
            rows.append((f"x{who}", dt.date(2016, 1, 1) + dt.timedelta(int(day)), str(rating), "ab"[who % 2]))
    return pd.DataFrame(rows, columns=["obligor", "date", "rating", "segment"])


def random_snapshots(seed, obligors=25, duplicates=0.0, dates=MONTH_ENDS):
    """Snapshots with long runs of every state, and absences."""
    random = np.random.default_rng(seed)
    rows = [(who, day, "1", segment) for who, segment in (("first", "a"), ("last", "b")) for day in dates]
    for who in range(obligors):
        rating = str(random.choice(GRADES))
        for day in dates[random.integers(len(dates) // 2) :]:
            if random.random() < 0.25:
                rating = str(random.choice([*SYMBOLS, ""], p=[0.17, 0.17, 0.17, 0.12, 0.09, 0.1, 0.08, 0.1]))
            if random.random() < duplicates:
                rows.append((f"x{who}", day, str(random.choice(SYMBOLS)), "ab"[who % 2]))
            if rating:
                rows.append((f"x{who}", day, rating, "ab"[who % 2]))
    return pd.DataFrame(rows, columns=["obligor", "date", "rating", "segment"])


def timelines(frame, rules, end, snapshots=False):
    """By obligor, the (date, state) pairs that count. "NR" is unobserved unless withdrawals are a state."""
    given = defaultdict(lambda: defaultdict(list))
    for obligor, date, rating in frame[["obligor", "date", "rating"]].itertuples(index=False):
        given[obligor][date].append(rating)
    dates, lines = sorted(set(frame["date"])), {}
    for obligor, days in given.items():
        if snapshots:
            for date, following in itertools.pairwise(dates):
                if following not in days and set(days.get(date, ())) & {*GRADES, "P"}:
                    days[following] = ["NR"]
        line, grade = [], None
        for date in sorted(day for day in days if day <= end):
            rating, (since, now) = _standing(days[date], rules.same_day), line[-1] if line else (None, None)
            rated = now not in (None, "NR", "C", "I", "gone")
            if now == "I" and rules.default == "absorbing":
                break
            if rating in GRADES or (rating == "P" and rated):
                grade = rating if rating in GRADES else grade
                if (state := rating if rating in GRADES else f"P after {grade}") != now:
                    line.append((date, state))
            elif rating == "I" and now in ("NR", "C") and (date - since).days <= rules.default_within_days:
                line[-1] = (date, "I")
            elif rating == "I" and (rated or (now == "NR" and rules.withdrawal == "state")):
                line.append((date, "I"))
            elif rated and (rating == "C" or (rating == "NR" and rules.withdrawal != "ignore")):
                line.append((date, rating))
        lines[obligor] = line
    return lines


def _standing(ratings, rule):
    if rule == "worst":
        return max(reversed(ratings), key=lambda rating: -1 if rating in ("NR", "C") else SYMBOLS.index(rating))
    return "I" if rule == "default" and "I" in ratings else ratings[-1]


def count(lines, rules, opens, closes):
    """Moves, days at risk and cohort counts of the period (opens, closes]."""
    moves, days, cohorts = Counter(), Counter(), Counter()
    unobserved = ("I", "C") if rules.withdrawal == "state" else ("I", "C", "NR")
    for line in lines.values():
        for (begin, state), (end, following) in itertools.pairwise([*line, (dt.date.max, None)]):
            if state in unobserved:
                continue
            days[state] += max((min(end, closes) - max(begin, opens)).days, 0)
            if opens < end <= closes and (following != "NR" or rules.withdrawal == "state"):
                moves[state, following] += 1
            if begin <= opens < end:
                seen = [state] + [later for date, later in line if opens < date <= closes]
                cohorts[state, "I" if "I" in seen else "C" if "C" in seen else seen[-1]] += 1
    return moves, +days, cohorts
