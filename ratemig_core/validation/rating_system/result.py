"""`RatingValidation`: the tests of a rating system, with their traffic lights."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ratemig_core.cautions import Caution, gathered
from ratemig_core.data.scale import Kind
from ratemig_core.errors import listing
from ratemig_core.models.markov.ecb import EcbStatistics, ecb_statistics
from ratemig_core.validation.rating_system import lights
from ratemig_core.validation.rating_system.calibration import prudent_bounds
from ratemig_core.validation.rating_system.cohorts import YearlyCohorts
from ratemig_core.validation.rating_system.discrimination import cap_curve

# PDs that expect this many times the defaults seen, plus a few, are likelier in the wrong unit than prudent.
_IMPLAUSIBLE_MARGIN, _FEW_DEFAULTS = 5, 3
_WORKING_COLUMNS = ["tested_defaults", "obligors_a_grade", "psi_noise"]


@dataclass(frozen=True, eq=False, repr=False)
class RatingValidation:
    """What `validate` returns. Probabilities are fractions, and obligors count once in each cohort that they start.

    Tables by `(by, group)` have the whole period ("all"), each "year" and each "segment".
    """

    cohorts: YearlyCohorts
    earlier: YearlyCohorts | None
    calibration: pd.DataFrame
    ranking: pd.DataFrame
    no_momentum: str
    correlation: float
    level: float
    thresholds: lights.Thresholds
    notes: tuple[Caution, ...]

    def __repr__(self) -> str:
        reds = (self.standing["light"] == lights.RED).sum()
        return f"RatingValidation({self.cohorts.span}, AUC {self.auc:.3f}, {reds} red)"

    @cached_property
    def _figures(self) -> pd.DataFrame:
        overall = self.calibration[self.calibration.index.get_level_values("grade") == ""]
        return pd.concat([overall.droplevel("grade"), self.ranking], axis=1)

    @property
    def statistics(self) -> pd.DataFrame:
        """By (by, group): every statistic that covers all grades."""
        return self._figures.drop(columns=_WORKING_COLUMNS)

    @property
    def overall(self) -> "pd.Series[float]":
        """The `statistics` of the whole period."""
        return self.statistics.iloc[0]

    @property
    def auc(self) -> float:
        """The probability that a defaulter had a worse grade than a survivor, with ties as a half."""
        return float(self.overall["auc"])

    @property
    def gini(self) -> float:
        """The accuracy ratio, 2 × AUC − 1."""
        return float(self.overall["gini"])

    @property
    def brier(self) -> float:
        """The mean squared difference between an obligor's PD and its outcome, 0 or 1."""
        return float(self.overall["brier"])

    @property
    def psi(self) -> float:
        """The population stability index of the starters' grades."""
        return float(self.overall["psi"])

    @property
    def grades(self) -> pd.DataFrame:
        """By grade, for the whole period: obligors, defaults, the mean PD, both tests' p-values and the light."""
        size = len(self.cohorts.grades)
        table = self.calibration.iloc[1 : size + 1].droplevel(["by", "group"])
        table = table[["obligors", "defaults", "pd", "default_rate", "expected", "jeffreys_p", "binomial_p"]]
        return table.assign(light=self.tests["light"].to_numpy()[1 : size + 1])

    @property
    def low_default_bounds(self) -> "pd.Series[float]":
        """By grade: Pluto and Tasche's upper bound on the one-year PD, at the `level` and the `correlation`."""
        cohorts = self.cohorts
        bounds = np.full(len(cohorts.grades), np.nan)
        if cohorts.periods_a_year == 1 and cohorts.data.scale.mask(Kind.DEFAULT).any():
            counts = cohorts.obligors.sum(axis=1), cohorts.defaults.sum(axis=1)
            bounds = prudent_bounds(*counts, self.level, self.correlation)
        return pd.Series(bounds, pd.Index(cohorts.grades, name="grade"), name="low_default_bound")

    @property
    def cap(self) -> pd.DataFrame:
        """The CAP curve: the shares of `obligors` and of `defaults` in each grade or worse, worst grade first."""
        cohorts = self.cohorts
        obligors, defaults = cap_curve(cohorts.obligors.sum(axis=(0, 1)), cohorts.defaults.sum(axis=(0, 1)))
        return pd.DataFrame({"obligors": obligors, "defaults": defaults}, pd.Index(cohorts.grades[::-1], name="grade"))

    @property
    def migration(self) -> EcbStatistics:
        """The ECB's bandwidths and z-tests of the pooled cohorts."""
        cohorts, names = self.cohorts, pd.Index(self.cohorts.grades)
        counts = pd.DataFrame(cohorts.migrations.sum(axis=(0, 1)), names.rename("from"), names.rename("to"))
        return ecb_statistics(counts, cohorts.starters.sum(axis=(0, 1)))

    @cached_property
    def tests(self) -> pd.DataFrame:
        """A row for each test: by, group, test, grade, light, finding, value and p_value."""
        return pd.DataFrame(self._verdicts(), columns=["by", "group", "test", "grade", *lights.Verdict._fields])

    @property
    def standing(self) -> pd.DataFrame:
        """The `tests` of the whole period. Those of years and segments are so many that some are red by chance."""
        return self.tests[self.tests["by"] == "all"]

    def _verdicts(self) -> Iterator[tuple[Any, ...]]:
        by_grade: dict[Any, Any] = self.calibration.to_dict("index")
        overall: dict[Any, Any] = self._figures.to_dict("index")
        for key, row in overall.items():
            for grade in ("", *self.cohorts.grades):
                verdict = lights.calibration(by_grade[*key, grade], self.thresholds, self.correlation > 0)
                yield *key, lights.CALIBRATION, grade, *verdict
            for test, verdict in lights.verdicts(row, self.thresholds, self.no_momentum):
                yield *key, test, "", *verdict

    @property
    def cautions(self) -> tuple[Caution, ...]:
        """Reasons to doubt the tests, the serious first."""
        return gathered(self.notes, self._doubts())

    def _doubts(self) -> Iterator[Caution]:
        cohorts, grades, overall = self.cohorts, self.grades, self._figures.iloc[0]
        if cohorts.periods_a_year > 1:
            yield Caution(
                "These counts follow no obligor for a whole year, so one-year PDs cannot be tested, and the other "
                "tests use the counts' own shorter cohorts. Load yearly counts or the rating history.",
                serious=True,
            )
        elif len(bare := grades.index[(grades["obligors"] > 0) & grades["pd"].isna()]):
            yield Caution(f"Calibration leaves out {listing(bare)}, for want of a PD. Give each one.", serious=True)
        elif overall["pd"] * overall["obligors"] > overall["expected"] * (1 + 1e-9):
            yield Caution("In some years a grade has no PD, and calibration leaves its obligors out there.")
        if overall["expected"] > _IMPLAUSIBLE_MARGIN * (overall["tested_defaults"] + _FEW_DEFAULTS):
            yield Caution(
                f"The PDs expect {overall['expected']:,.0f} defaults, and there were {overall['tested_defaults']:,.0f}."
                " The tests look only for PDs that are too low. Check their unit, and that no defaults are missing.",
                serious=True,
            )
        if (grades["pd"].dropna().diff() < 0).any():
            yield Caution("A worse grade has a lower PD than a better one. The AUC ranks by grade, and not by PD.")
        if cohorts.data.scale.mask(Kind.CURABLE_DEFAULT).any():
            yield Caution("Only terminal defaults count. A curable one is taken as survival.")
        failed = set(self.tests.loc[self.tests["light"].isin([lights.AMBER, lights.RED]), "test"])
        if lights.FALL in failed:
            yield Caution("A downturn can lower the AUC of an unchanged rating system. Look at it year by year.")
        if self.correlation == 0 and lights.CALIBRATION in failed:
            yield Caution(
                "Defaults are taken as independent, so one bad year can fail PDs that are right over the cycle. An "
                "asset correlation allows for that."
            )
