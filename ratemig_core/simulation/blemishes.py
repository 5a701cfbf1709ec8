"""Dress simulated letter-grade actions as an agency's extract, with the blemishes that real ones have."""

import numpy as np
import pandas as pd

_MERGED_FIRMS = 25


def as_extract(actions: pd.DataFrame, regions: dict[str, float], end: str, seed: int) -> pd.DataFrame:
    """Add notches, affirmations, watch marks, withdrawals around defaults, returns, twins, blanks and stray ratings."""
    random = np.random.default_rng([seed, 2])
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
    rows = pd.concat(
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

    obligors = int(actions["obligor"].max()) + 1
    busy = by_obligor.size().index[by_obligor.size() >= 6].to_numpy()
    originals = random.choice(busy, _MERGED_FIRMS, replace=False)
    twins = rows[rows["obligor"].isin(originals)]
    twins = twins.assign(
        obligor=twins["obligor"].map(dict(zip(originals, obligors + np.arange(_MERGED_FIRMS), strict=True)))
    )
    rows = pd.concat([rows, twins], ignore_index=True).sort_values(["obligor", "date"], kind="stable")
    rows = rows[rows["date"] <= last_day]
    # One affirmation on the last day, so that the file covers its last quarter whole.
    rated = rows.drop_duplicates("obligor", keep="last").query("rating not in ['D', 'NR', 'A-2', '']")
    rows = pd.concat([rows, rated.tail(1).assign(date=last_day)]).sort_values(["obligor", "date"], kind="stable")

    notched = rows["rating"].isin(["AA", "A", "BBB", "BB", "B", "CCC"]).to_numpy()
    notch = random.choice(["+", "", "-"], len(rows))
    mark = random.choice(["", " *-", " *+", "u"], len(rows), p=[0.94, 0.03, 0.015, 0.015])
    who = rows["obligor"].to_numpy()
    return pd.DataFrame(
        {
            "Obligor": [f"SIM{number + 1:05}" for number in who],
            "Rating date": rows["date"].dt.strftime("%Y-%m-%d").to_numpy(),
            "Rating": rows["rating"].to_numpy() + np.where(notched, np.char.add(notch, mark), ""),
            "Sector": rows["segment"].to_numpy(),
            "Region": random.choice(list(regions), who.max() + 1, p=list(regions.values()))[who],
            "Exposure": np.round(random.lognormal(3.0, 0.9, who.max() + 1), 1)[who],
        }
    )
