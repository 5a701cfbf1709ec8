"""The Matrices page's own charts."""

from collections.abc import Iterable

from ratemig_core.analyses.matrices import results as matrices
from ratemig_core.charts.base import Chart, axis, chart, line, percent_axis, shaded
from ratemig_core.charts.heatmaps import matrix_heatmap
from ratemig_core.charts.pds import pd_curves
from ratemig_core.charts.theme import BAD, DATA, GOOD, SERIES
from ratemig_core.data.recessions import Span
from ratemig_core.models.series import MatrixSeries
from ratemig_core.study.study import Study
from ratemig_core.text import span


def drift_and_indices(series: MatrixSeries, recessions: Iterable[Span]) -> Chart:
    """Upgrade and downgrade rates with their difference, beside the two mobility indices."""
    table, dates, spans = series.summary(), series.dates, tuple(recessions)
    right: Chart = {"xaxis": "x2", "yaxis": "y2"}
    return chart(
        [
            line(dates, table["upgrades"], "Upgrades", GOOD),
            line(dates, table["downgrades"], "Downgrades and defaults", BAD),
            line(dates, table["drift"], "Drift", DATA, "dot"),
            line(dates, table["mobility"], "SVD index", SERIES[2], **right),
            line(dates, table["shorrocks"], "Shorrocks index", SERIES[3], **right),
        ],
        xaxis=axis(domain=[0, 0.46], type="date"),
        yaxis=percent_axis(f"Share of obligors over {span(series.years)}", zeroline=True),
        xaxis2=axis(domain=[0.55, 1], anchor="y2", type="date"),
        yaxis2=axis("Mobility index", anchor="x2", rangemode="tozero", hoverformat=".3f"),
        shapes=shaded(spans, dates) + shaded(spans, dates, "x2", "y2"),
    )


def report_charts(study: Study) -> dict[str, Chart]:
    found = matrices.result(study)
    charts = {f"Migration over {span(found.horizon)}": matrix_heatmap(found.matrix, found.limits)}
    if not found.has_defaults:
        return charts | {"Downgrades by horizon": pd_curves(found.downgrades(), found.chain.scale, "Standing lower")}
    pds, limits = found.term_structure("cumulative")
    return charts | {"PD by horizon": pd_curves(pds, found.chain.scale, limits=limits)}
