"""`Backtest`: the leaderboard, and the forecasts behind it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ratemig_core import text
from ratemig_core.data.scale import Scale
from ratemig_core.errors import require_choice
from ratemig_core.models.series import MatrixSeries
from ratemig_core.validation.origins import Schedule
from ratemig_core.validation.record import Record
from ratemig_core.validation.scores import log_scores, outcome_matrices
from ratemig_core.validation.significance import MIN_ORIGINS, SIGNIFICANCE, Lead, diebold_mariano, holm


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """The first of the `records` is the benchmark's. `failures` says why a model could be fitted at no origin.

    `realised` is whether macro factors were taken as they turned out. `waiting` is empty once the work is done.
    """

    schedule: Schedule
    records: Mapping[str, Record]
    failures: Mapping[str, str]
    waiting: tuple[str, ...]
    realised: bool
    notes: tuple[str, ...]
    share_done: float

    def __repr__(self) -> str:
        return f"Backtest({len(self.records)} models, {len(self.origins)} origins, {text.span(self.years)} ahead)"

    @property
    def scale(self) -> Scale:
        return self.schedule.data.scale

    @property
    def origins(self) -> pd.DatetimeIndex:
        return self.schedule.dates

    @property
    def years(self) -> float:
        return self.schedule.years

    @property
    def benchmark(self) -> str:
        return next(iter(self.records))

    @property
    def ranking(self) -> tuple[str, ...]:
        """The models from best to worst. A tie, to within rounding, goes to the one listed first."""
        return tuple(sorted(self.records, key=lambda name: -round(self.records[name].scores.mean(), 10)))

    @property
    def scores(self) -> pd.DataFrame:
        """The log score per starter, by origin and model."""
        return pd.DataFrame({name: record.scores for name, record in self.records.items()}, self.origins)

    @cached_property
    def room(self) -> float:
        """How far the benchmark's mean log score is below that of matrices drawn up with hindsight."""
        cohorts = self.schedule.cohorts
        hindsight = log_scores(outcome_matrices(cohorts, self.scale), cohorts)
        room = float((hindsight - self.records[self.benchmark].scores).mean())
        return room if room > 1e-12 else np.nan

    def lead(self, model: str, over: str | None = None) -> Lead:
        """The Diebold-Mariano test of one model against another, by default the benchmark."""
        differences = self._record(model).scores - self._record(over or self.benchmark).scores
        return diebold_mariano(differences, self.schedule.lags)

    def summary(self) -> pd.DataFrame:
        """The leaderboard, best first. docs/compare.md defines its columns."""
        return self._leaderboard.copy()

    def head_to_head(self) -> pd.DataFrame:
        """The Diebold-Mariano statistic of each row's model against each column's. Positive means that it is ahead."""
        names = self.ranking
        values = [[np.nan if one == other else self.lead(one, other).statistic for other in names] for one in names]
        return pd.DataFrame(values, pd.Index(names, name="model"), list(names))

    def forecasts(self, model: str) -> pd.DataFrame:
        """A model's matrices, stacked: `.loc[origin]` is one of them. NaN where it could not be fitted."""
        record = self._record(model)
        matrices = np.where(record.fitted[:, None, None], record.matrices, np.nan)
        index = pd.MultiIndex.from_product([self.origins, self.scale.names], names=["origin", "from"])
        return pd.DataFrame(matrices.reshape(len(index), -1), index, pd.Index(self.scale.names, name="to"))

    def series(self, model: str | None = None) -> MatrixSeries:
        """A model's forecasts, or with None what came about, dated at each horizon's end."""
        schedule, outcomes = self.schedule, outcome_matrices(self.schedule.cohorts, self.scale)
        seen = MatrixSeries(self.scale, schedule.starts, schedule.ends, outcomes, schedule.cohorts.sum(axis=2))
        if model is None:
            return seen
        record = self._record(model)
        return seen.with_matrices(np.where(record.fitted[:, None, None], record.matrices, np.nan))

    def pds(self, model: str, grade: str | None = None) -> pd.DataFrame:
        """By origin: the forecast PD, its 99% bound and the default rate that followed. None is the portfolio."""
        require_choice("The grade", grade, (*self.scale.grades, None))
        record, target = self._record(model), -1 if grade is None else self.scale.index(grade)
        forecast = self.series(model).pd_of(grade)
        columns = {
            "starters": record.law.starters[:, target],
            "forecast": forecast,
            "bound": np.where(np.isnan(forecast), np.nan, record.law.bounds(target)),
            "realised": self.series().pd_of(grade),
            "breach": record.breaches[:, target] & record.fitted,
        }
        return pd.DataFrame(columns, self.origins)

    def remarks(self) -> dict[str, str]:
        """By model: why it has no forecast at some origins, or at any."""
        partial = {
            name: f"Not fitted at {np.count_nonzero(~record.fitted)} of {len(record.reasons)} origins, where "
            f"“{self.benchmark}” stands in. At {self.origins[at[-1]]:%Y-%m-%d}: {record.reasons[at[-1]]}"
            for name, record in self.records.items()
            if len(at := np.flatnonzero(~record.fitted))
        }
        return dict(self.failures) | partial

    @property
    def verdict(self) -> str:
        """One sentence: which model wins, and whether its lead is more than noise."""
        best, rivals, count = self.ranking[0], len(self.records) - 1, len(self.origins)
        if not rivals:
            return f"“{best}” is the only model with forecasts, so there is nothing to compare it with."
        other = self.ranking[1] if best == self.benchmark else self.benchmark
        opening = f"“{best}” forecasts best, "
        if count < MIN_ORIGINS:
            return opening + f"but it takes at least {MIN_ORIGINS} origins to tell a lead from noise."
        alone = self.lead(best, other).p_value
        lead = f"its lead over {'the runner-up, ' * (best == self.benchmark)}“{other}”{',' * (best == self.benchmark)}"
        if alone >= SIGNIFICANCE:
            return opening + f"but {lead} could be noise ({text.p_value(alone)} on {count} origins)."
        adjusted = self._leaderboard["adjusted_p_value"][other if best == self.benchmark else best]
        allowing = f", allowing for the {rivals} models tried" * (rivals > 1)
        if adjusted < SIGNIFICANCE:
            return opening + f"and {lead} is more than noise ({text.p_value(adjusted)}{allowing})."
        return opening + (
            f"and {lead} is suggestive but not proven ({text.p_value(alone)} alone, "
            f"{text.p_value(adjusted)}{allowing})."
        )

    @cached_property
    def _leaderboard(self) -> pd.DataFrame:
        records, leads = [self.records[name] for name in self.ranking], [self.lead(name) for name in self.ranking]
        tested = np.array([np.nan if name == self.benchmark else 1.0 for name in self.ranking])
        gain, margin, statistic, p_values = np.array([[x.mean, x.margin, x.statistic, x.p_value] for x in leads]).T
        columns = {
            "log_score": [record.scores.mean() for record in records],
            "skill": gain / self.room,
            "skill_lower": (gain - margin * tested) / self.room,
            "skill_upper": np.minimum((gain + margin * tested) / self.room, 1.0),
            "dm_statistic": statistic * tested,
            "p_value": p_values * tested,
            "adjusted_p_value": holm(p_values * tested),
            **{name: [record.figures[name] for record in records] for name in records[0].figures},
            "origins_fitted": [record.fitted.sum() for record in records],
        }
        return pd.DataFrame(columns, pd.Index(self.ranking, name="model"))

    def _record(self, model: str) -> Record:
        require_choice("The model", model, self.records)
        return self.records[model]
