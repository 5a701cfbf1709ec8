"""The charts of what changed."""

from contextlib import suppress

import numpy as np

from ratemig_core.analyses.book import results as book
from ratemig_core.analyses.book.charts import waterfall
from ratemig_core.analyses.update.changes import pd_changes
from ratemig_core.charts.base import Chart, category_axis, chart, line, percent_axis
from ratemig_core.charts.theme import ACCENT, DATA
from ratemig_core.errors import RateMigError
from ratemig_core.study.study import Study


def report_charts(study: Study, earlier: Study) -> dict[str, Chart]:
    charts, pds = {}, pd_changes(study, earlier).iloc[:, -2:]
    with suppress(RateMigError):
        charts["The allowance, step by step"] = waterfall(
            book.change(study, earlier), book.result(study).basis.book.currency
        )
    if (pds > 0).any(axis=None):
        traces = [
            line(np.arange(len(pds)), own.where(own > 0), name, colour, mode="lines+markers")
            for (_, own), name, colour in zip(pds.items(), ("Before", "Now"), (DATA, ACCENT), strict=True)
        ]
        title = f"One-year {pds.columns[-1].removesuffix(' now')}"
        charts["PDs by grade"] = chart(
            traces, 320, xaxis=category_axis(list(pds.index)), yaxis=percent_axis(title, log=True)
        )
    return charts
