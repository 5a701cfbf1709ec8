"""The expanding-window backtest (Caja, Guibert and Planchet §5.2; Koopman, Lucas and Monteiro §6.4)."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from ratemig_core.arrays import known_rows
from ratemig_core.data.counts import Counts
from ratemig_core.errors import EstimationError, RateMigError
from ratemig_core.validation.forecasts import Forecast
from ratemig_core.validation.origins import COUNTS_WARNING, Origin, Schedule
from ratemig_core.validation.record import Record
from ratemig_core.validation.result import Backtest

Forecaster = Callable[[Origin], Forecast]


def expanding_steps(schedule: Schedule, forecasters: Mapping[str, Forecaster], realised: bool) -> Iterator[Backtest]:
    """The backtest so far, after every forecast. The first of the `forecasters` is the benchmark."""
    (benchmark, usual), *others = forecasters.items()
    attempts = {origin: _attempt(usual, origin) for origin in schedule.origins}
    made = {origin: forecast for origin, forecast in attempts.items() if isinstance(forecast, Forecast)}
    if not made:
        raise EstimationError(f"{benchmark} cannot be fitted at any origin. {attempts[schedule.origins[-1]]}")
    nothing = np.zeros(len(schedule.data.scale), dtype=bool)
    scored = schedule.only(np.array([known_rows(made[at].matrix) if at in made else nothing for at in attempts]))
    baseline = [made[origin] for origin in scored.origins]

    notes: list[str] = [COUNTS_WARNING] * isinstance(schedule.data, Counts)
    if left_out := round(schedule.cohorts.sum() - scored.cohorts.sum()):
        notes.append(f"Starters in a state with no earlier data are left out for every model: {left_out:,} in all.")
    records = {benchmark: Record.of(scored, baseline, baseline)}
    result = Backtest(scored, records, {}, tuple(name for name, _ in others), realised, tuple(notes), 0.0)
    for place, (name, forecaster) in enumerate(others):
        own: list[Forecast | str] = []
        for origin in scored.origins:
            yield replace(result, share_done=(place + len(own) / len(baseline)) / len(others))
            own.append(_attempt(forecaster, origin))
        if any(isinstance(forecast, Forecast) for forecast in own):
            result = replace(result, records={**result.records, name: Record.of(scored, own, baseline)})
        else:
            result = replace(result, failures={**result.failures, name: str(own[-1])})
        result = replace(result, waiting=result.waiting[1:])
    yield replace(result, share_done=1.0)


def _attempt(forecaster: Forecaster, origin: Origin) -> Forecast | str:
    try:
        return forecaster(origin)
    except RateMigError as problem:
        return str(problem)
