"""Dress simulated letter-grade actions as an agency's extract, with the blemishes that real ones have."""

import numpy as np
import pandas as pd

_MERGED_FIRMS = 25


def blemished(actions: pd.DataFrame, end: str, random: np.random.Generator) -> pd.DataFrame:
    """The actions with affirmations, withdrawals around defaults, returns, repeats, blanks and stray ratings."""
    last_day = pd.Timestamp(end)

    def some(rows: pd.DataFrame, share: float) -> pd.DataFrame:
        return rows[random.random(len(rows)) < share]

    def shifted(rows: pd.DataFrame, least: int, most: int, **changes: str) -> pd.DataFrame:
        days = pd.to_timedelta(random.integers(least, most + 1, len(rows)), unit="D")
        return rows.assign(date=rows["date"] + days, **changes)

    by_obligor = actions.groupby("obligor")
    actions = actions.assign(since=by_obligor["date"].shift(), until=by_obligor["date"].shift(-1).fillna(last_day))
    graded, defaults = actions[~actions["rating"].isin(["D", "NR"])], actions[actions["rating"] == "D"]

    affirmations = shifted(some(pd.concat([graded, graded]), 0.4), 60, 1800)
    early_withdrawals = shifted(some(defaults, 0.08), -200, -10, rating="NR")
    early_withdrawals = early_withdrawals[early_withdrawals["date"] > early_withdrawals["since"]]
    affirmations = affirmations[
        (affirmations["date"] < affirmations["until"]) & ~affirmations["obligor"].isin(early_withdrawals["obligor"])
    ]
    returns = shifted(some(defaults, 0.06), 120, 700, rating="B")
    return pd.concat(
        [
            actions,
            affirmations,
            early_withdrawals,
            some(defaults, 0.2).assign(rating="NR"),
            shifted(some(defaults, 0.25), 5, 100, rating="NR"),
            returns,
            shifted(returns, 30, 400, rating="NR"),
            some(graded, 0.01),
            some(graded, 0.004).assign(rating="A-2"),
            some(graded, 0.001).assign(rating=""),
        ],
        ignore_index=True,
    )


def drawn_twins(actions: pd.DataFrame, random: np.random.Generator) -> dict[int, int]:
    """For a few busy obligors, the new number under which the file lists them a second time."""
    sizes = actions.groupby("obligor").size()
    originals = random.choice(sizes.index[sizes >= 6].to_numpy(), _MERGED_FIRMS, replace=False)
    return {int(original): int(sizes.index.max()) + 1 + place for place, original in enumerate(originals)}


def spelled(rows: pd.DataFrame, twins: dict[int, int], end: str, random: np.random.Generator) -> pd.DataFrame:
    """The rows up to `end` in the file's order, with those of the twins, and `text`: the rating with notch and mark."""
    copies = rows[rows["obligor"].isin(twins)]
    rows = pd.concat([rows, copies.assign(obligor=copies["obligor"].map(twins))], ignore_index=True)
    rows = rows[rows["date"] <= end].sort_values(["obligor", "date"], kind="stable")
    # One affirmation on the last day, so that the file covers its last quarter whole.
    rated = rows.drop_duplicates("obligor", keep="last").query("rating not in ['D', 'NR', 'A-2', '']")
    rows = pd.concat([rows, rated.tail(1).assign(date=pd.Timestamp(end))])
    rows = rows.sort_values(["obligor", "date"], kind="stable")

    notched = rows["rating"].isin(["AA", "A", "BBB", "BB", "B", "CCC"]).to_numpy()
    notch = random.choice(["+", "", "-"], len(rows))
    mark = random.choice(["", " *-", " *+", "u"], len(rows), p=[0.94, 0.03, 0.015, 0.015])
    return rows.assign(text=rows["rating"].to_numpy() + np.where(notched, np.char.add(notch, mark), ""))
