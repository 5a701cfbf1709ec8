"""Print the leaderboards of docs/evidence.md: `python -m benchmarks.compare_leaderboards [FOLDER OF REAL DATA]`."""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import ratemig_core as rm
from ratemig_core import text
from ratemig_core.analyses.compare.runs import backtest
from ratemig_core.study.samples import sample_study


def histories(real: Path | None) -> Iterator[tuple[str, rm.History, pd.DataFrame, float]]:
    """Each with its macro series and the horizon in years."""
    yield "Corporate sample", sample_study().history, sample_study().macro, 1.0
    if real is None:
        return
    macro = rm.read_macro(real / "2025-Table_1A_Historic_Domestic.csv")
    sp = rm.read_history(real / "sp_corporate.csv.gz", where={"RT": "Issuer Credit Rating"})
    moodys = rm.read_history(
        real / "moodys_corporate.parquet", where={"rating_type": "Organization"}, scale="moodys-pd"
    )
    for name, history in (("S&P", sp.window("2011-12-31", "2018-12-31")), ("Moody's", moodys)):
        yield from ((name, history, macro, years) for years in (1.0, 0.25))


def main(real: Path | None) -> None:
    warnings.simplefilter("ignore", rm.DataWarning)
    for name, history, macro, years in histories(real):
        found, known = (backtest(history, macro, years=years, realised=realised) for realised in (False, True))
        board, origins = found.summary(), found.origins
        skill_if_known = known.summary()["skill"]
        print(f"\n{name}: {history!r}; {len(origins)} origins from {origins[0].date()}, {text.span(years)} ahead\n")
        print("| Model | Log score | Skill | p | Adjusted p | MAE of defaults | Breaches | Skill, macro realised |")
        print("| --- " * 8 + "|")
        for model, row in board.iterrows():
            p_values = (
                "" if np.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}"
                for p in row[["p_value", "adjusted_p_value"]]
            )
            realised = skill_if_known.get(str(model), np.nan)
            cells = (
                f"{model}{'*' if row['origins_fitted'] < len(origins) else ''}",
                text.number(row["log_score"], 4),
                text.percent(row["skill"], 0),
                *p_values,
                text.percent(row["mae_defaults"], 2),
                f"{row['breaches']:.0f}",
                "" if realised == row["skill"] else text.percent(realised, 0),
            )
            print(f"| {' | '.join(cells)} |")
        print(
            f"\n{found.verdict}\nRealised: {known.verdict}",
            *(f"{k}: {v}" for k, v in found.remarks().items()),
            sep="\n",
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
