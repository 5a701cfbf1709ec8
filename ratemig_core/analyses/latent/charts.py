"""The Credit cycle page's charts."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from ratemig_core.analyses.latent import results as latent
from ratemig_core.analyses.latent.fits import Fit
from ratemig_core.analyses.latent.results import HORIZONS
from ratemig_core.analyses.latent.settings import METHODS, LatentSettings
from ratemig_core.analyses.latent.truth import true_cycle
from ratemig_core.charts.base import Chart, Trace, axis, band, bars, category_axis, chart, line, percent_axis, shaded
from ratemig_core.charts.panels import in_panel, panel_grid, shaded_panels
from ratemig_core.charts.pds import pd_and_mobility
from ratemig_core.charts.theme import ACCENT, BAD, DATA, GOOD, MODELS, SERIES
from ratemig_core.data.recessions import Span
from ratemig_core.models.latent.intensity_fit import LatentIntensityFit
from ratemig_core.models.measures import default_probabilities
from ratemig_core.study.study import Study
from ratemig_core.text import chart_safe

_Z = 1.96
_MAX_POINTS = 1500
_FAN = ((0.01, 0.99), (0.05, 0.95), (0.25, 0.75))


def cycle_chart(study: Study, fits: Mapping[str, Fit], height: int = 330) -> Chart:
    """The first fit's cycle with its band, filtered and smoothed, under the other methods' and the sample's truth."""
    (name, lead), *others = fits.items()
    cycle, colour = _thinned(latent.cycle_of(lead, study.read(LatentSettings).block)), MODELS[name]
    dates, smoothed, walks = pd.DatetimeIndex(cycle.index), cycle["smoothed"], latent.is_random_walk(lead)
    name = name if others else "The cycle"
    overlays = {other: latent.smoothed_of(fit) for other, fit in others if fit.has_cycle}
    if study.sample == "corporate":
        latent_alone = isinstance(lead, LatentIntensityFit) and bool(lead.macro.names)
        truth = true_cycle(not latent_alone)[dates[0] - pd.Timedelta(days=45) : dates[-1] + pd.Timedelta(days=45)]
        overlays = {"True latent cycle" if latent_alone else "True cycle": truth} | overlays

    traces = [_band(cycle, "smoothed", name, colour, legendrank=1)]
    for other, path in overlays.items():
        # A random walk has a level and a scale of its own, so everything else is put on the leading cycle's.
        if walks or (other in fits and latent.is_random_walk(fits[other])):
            path = (path - path.mean()) / path.std() * smoothed.std() + smoothed.mean()
        path = _thinned(path.to_frame()).iloc[:, 0]
        traces.append(line(path.index, path, other, MODELS.get(other, DATA), width=1.4, legendrank=4))
    traces += [
        line(dates, smoothed, name, colour, width=2.6, legendrank=1),
        line(dates, cycle["filtered"], "As seen at the time", colour, "dot", 1.3, legendrank=2),
        _band(cycle, "filtered", "Its band", colour, visible="legendonly", showlegend=True, legendrank=3),
    ]
    unit = "from its start" if walks else "standard deviations"
    return chart(
        traces,
        height,
        xaxis=axis(type="date", hoverformat="%b %Y"),
        yaxis=axis(f"Cycle ({unit}; up is good)", zeroline=True, hoverformat=".2f"),
        shapes=shaded(study.recessions, dates),
    )


def all_cycles(fit: Fit, recessions: Iterable[Span]) -> Chart:
    """Each of a fit's several cycles in a panel of its own, with its band."""
    names, traces = list(fit.persistence.index), []
    for at, name in enumerate(names):
        cycle = _thinned(latent.cycle_of(fit, name))
        traces.append(_band(cycle, "smoothed", name, SERIES[at], **in_panel(at)))
        traces.append(line(cycle.index, cycle["smoothed"], name, SERIES[at], **in_panel(at)))
    grid = panel_grid(names, traces, axis(type="date"), hoverformat=".2f")
    grid["layout"] |= {"shapes": shaded_panels(recessions, latent.middles(fit), len(names)), "showlegend": False}
    return grid


def loadings_chart(loadings: pd.Series, errors: pd.Series, title: str) -> Chart:
    """Horizontal bars with their 95% intervals."""
    values, positions = loadings.to_numpy(), np.arange(len(loadings))
    interval = {"type": "data", "array": _Z * errors.to_numpy(), "color": DATA, "thickness": 1.3}
    colours = [GOOD if value > 0 else BAD for value in values]
    labels = [f"{name} (too few moves)" if np.isnan(value) else name for name, value in loadings.items()]
    return chart(
        [bars(values, positions, "Loading", colours, orientation="h", error_x=interval, hovertemplate="%{x:.3f}")],
        max(200, 80 + 26 * len(values)),
        xaxis=axis(title, zeroline=True),
        yaxis=category_axis(labels, range=[len(values) - 0.5, -0.5]),
        showlegend=False,
        hovermode="closest",
        margin={"l": 8, "r": 8, "t": 8, "b": 8},
    )


def baselines_chart(baselines: pd.DataFrame) -> Chart:
    """The splines as multiples of the rate just after a move, with their 95% bands."""
    traces: list[Trace] = []
    for name, colour in zip(baselines.columns.unique(0), (GOOD, BAD), strict=True):
        curve, reach = baselines[name, "log_baseline"], _Z * baselines[name, "standard_error"]
        traces.append(band(baselines.index, np.exp(curve - reach), np.exp(curve + reach), name, colour))
        traces.append(line(baselines.index, np.exp(curve), name, colour))
    rate = axis("Rate of moves (1 = on entering the grade)", rangemode="tozero", hoverformat=".2f")
    return chart(traces, 320, xaxis=axis("Time in grade (years)", hoverformat=".1f"), yaxis=rate)


def scree_chart(components: pd.DataFrame) -> Chart:
    shown = components.head(8)
    colours = [ACCENT if above else DATA for above in shown["above_noise"]]
    return chart(
        [bars(np.arange(len(shown)), shown["share"], "Share", colours)],
        260,
        xaxis=category_axis(list(shown.index), "Principal component (grey: within noise)"),
        yaxis=percent_axis("Share of variance"),
        showlegend=False,
    )


def fan_chart(study: Study, grade: str | None = None, what_if: str | None = None, height: int = 320) -> Chart:
    """The cumulative PD over simulated paths, beside the through-the-cycle one and that of a held level."""
    fit, colour = latent.fitted(study), MODELS[METHODS[study.read(LatentSettings).method]]
    found = latent.ahead(fit)
    paths = latent.pd_of(study, found.pds, grade)
    traces = []
    for position, (low, high) in enumerate(_FAN):
        name = "50%, 90% and 98% of the cycle's paths"
        limits = np.quantile(paths, [low, high], axis=0)
        traces.append(
            band(HORIZONS, limits[0], limits[1], name, colour, 0.14, showlegend=not position) | {"name": name}
        )
    curves = {"Expected": (found.matrices, colour, "solid")}
    curves["Through the cycle"] = (latent.through_the_cycle(study.data), MODELS["Through the cycle"], "dot")
    if what_if:
        curves[f"Year to {pd.Timestamp(what_if):%b %Y}"] = (latent.held_at(fit, what_if), BAD, "dash")
    for name, (matrices, tone, dash) in curves.items():
        pds = latent.pd_of(study, default_probabilities(matrices, study.scale), grade)
        traces.append(line(HORIZONS, pds, name, tone, dash))
    title = f"Cumulative PD of {grade or 'the portfolio'}"
    return chart(traces, height, xaxis=axis("Years ahead", hoverformat=".2f"), yaxis=percent_axis(title))


def report_charts(study: Study) -> dict[str, Chart]:
    fits = latent.all_fits(study)[0]
    charts = {"The credit cycle": cycle_chart(study, fits)} if latent.fitted(study).has_cycle else {}
    past = pd_and_mobility(*latent.through_time(study, fits), None, study.recessions)
    charts["PD and mobility with a latent cycle"] = past
    if (latent.ahead(latent.fitted(study)).pds > 0).any():
        charts["PD ahead, over paths of the cycle"] = fan_chart(study)
    return charts


def _band(cycle: pd.DataFrame, kind: str, name: str, colour: str, **properties: object) -> Trace:
    reach = _Z * cycle[f"{kind}_sd"]
    return (
        band(cycle.index, cycle[kind] - reach, cycle[kind] + reach, name, colour, 0.16)
        | {"name": chart_safe(name)}
        | properties
    )


def _thinned(cycle: pd.DataFrame) -> pd.DataFrame:
    """A daily path has more points than the screen, and they slow every redraw. The last is always kept."""
    return cycle.iloc[:: -(len(cycle) // _MAX_POINTS + 1)].iloc[::-1]
