"""`CombinedFit`: the combined model with what a user reads off it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ratemig_core.arrays import Floats
from ratemig_core.cautions import Caution, gathered
from ratemig_core.checks import checked_level
from ratemig_core.data.clock import to_date
from ratemig_core.economy.periods import ordinals
from ratemig_core.errors import listing
from ratemig_core.models.combined.calibration import calibrated_baseline, calibration_cautions, checked_targets
from ratemig_core.models.combined.model import CombinedModel
from ratemig_core.models.combined.priors import Priors, moments
from ratemig_core.models.markov.estimate import percentile_limits
from ratemig_core.models.markov.exponential import generator_of
from ratemig_core.models.measures import default_probabilities
from ratemig_core.models.parameters import parameter_frame

_EPISODE_MULTIPLE = 1.5


@dataclass(frozen=True, eq=False, repr=False)
class CombinedFit(CombinedModel):
    """values: (draw, parameter), in the order of `priors.every`.

    cycle: by quarter: `explained` by the drivers, `unexplained`, their `total`, and its `sd`. Positive is good.
    factors: the scaled drivers in the quarters that ratings or the reference cover.
    reference: by period up to the window's end: its `rate`, the `fitted` one, and the one that the `economy` alone
        gives, with the `lower` and `upper` limits of a 90% band around that. It is empty if there is none.
    log_likelihood: of the moves and their times at the most likely cycle; NaN with no ratings.
    parameter_count: the effective number, which counts the cycle and the noise by how closely they follow the data.
    targets: by grade, the long-run PD that `calibrated` was to meet, or NaN.
    """

    priors: Priors
    values: Floats
    cycle: pd.DataFrame
    factors: pd.DataFrame
    reference: pd.DataFrame
    log_likelihood: float
    parameter_count: float
    notes: tuple[Caution, ...]
    targets: Floats
    uncalibrated: "CombinedFit | None" = None

    def __repr__(self) -> str:
        return f"CombinedFit({listing(self.factor_names) or 'no drivers'}; to {to_date(self.end_day)})"

    def calibrated(self, pds: Mapping[str, float] | pd.Series, floor: float = 0.0) -> "CombinedFit":
        """This fit with rates of default that give each grade of `pds` that one-year PD, averaged over the cycle.

        Other grades keep their rates, unless their long-run PD is below the `floor`. It replaces any earlier
        calibration. A grade whose downgrades alone exceed its target stays above it, with a caution.
        """
        plain = self.uncalibrated or self
        asked = checked_targets(plain, pds, floor)
        baseline, targets = calibrated_baseline(plain, asked, floor)
        fit = replace(plain, baseline=baseline, targets=targets, uncalibrated=plain)
        return replace(fit, notes=gathered(plain.notes, calibration_cautions(fit, asked, targets)))

    @property
    def long_run_pds(self) -> pd.DataFrame:
        """By grade, the one-year PD averaged over the cycle: `uncalibrated`, its `target`, and this fit's `pd`."""
        before, after = (
            default_probabilities(self.masked(fit.long_run), self.scale) for fit in (self.uncalibrated or self, self)
        )
        columns = {"uncalibrated": before, "target": self.targets, "pd": after}
        return pd.DataFrame(columns, pd.Index(self.scale.grades, name="grade"))

    def parameter_table(self, level: float = 0.95) -> pd.DataFrame:
        """Posterior means, standard deviations and central intervals."""
        names, limits = [prior.name for prior in self.priors.every], percentile_limits(self.values, level)
        return parameter_frame(names, self.values.mean(axis=0), self.values.std(axis=0), level, limits)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """`parameter_table`, after each parameter's `prior` median and its `prior_lower` and `prior_upper` limits."""
        table, reach = self.parameter_table(level), ndtri((1 + checked_level(level)) / 2) * np.array([0, -1, 1])
        priors = [prior.link(prior.mean + prior.spread * reach) for prior in self.priors.every]
        return pd.DataFrame(priors, table.index, ["prior", "prior_lower", "prior_upper"]).join(table)

    @property
    def covariance(self) -> pd.DataFrame:
        names = [prior.name for prior in self.priors.every]
        return pd.DataFrame(np.cov(self.values.T, ddof=0), names, names)

    @property
    def aic(self) -> float:
        return 2 * (self.parameter_count - self.log_likelihood)

    @property
    def generator(self) -> pd.DataFrame:
        """The yearly rates, averaged over the cycle, of an obligor with no momentum."""
        multipliers = np.append(np.exp(self._long_run_logs[1]).mean(axis=(0, 1)), 1.0)
        return self.scale.frame(self.masked(generator_of(self.baseline.rates * multipliers[self.baseline.kinds])))

    @property
    def drivers(self) -> pd.DataFrame:
        """By driver: the `name` that chooses it, its `expected_sign`, its `median` and `spread`, and its `slope`."""
        chosen, transform = self.transform.drivers if self.transform else (), self.transform
        columns = {
            "name": [driver.name for driver in chosen],
            "expected_sign": [("unknown", "high is good", "high is bad")[driver.sign] for driver in chosen],
            "median": transform.centre if transform else [],
            "spread": np.abs(transform.spread) if transform else [],
            "slope": self.draws.slopes.mean(axis=0),
        }
        return pd.DataFrame(columns, pd.Index(self.factor_names, name="driver", dtype=str))

    @property
    def contributions(self) -> pd.DataFrame:
        """By quarter and driver: its part of the cycle. They add up to `cycle["explained"]`."""
        parts = self.law.at(ordinals(self.cycle.index)) * self.draws.slopes.mean(axis=0)
        return pd.DataFrame(parts, self.cycle.index, list(self.factor_names))

    @property
    def explained_share(self) -> float:
        """How much of the cycle's long-run variance the drivers explain."""
        explained = ((self.draws.slopes @ self.law.covariance) * self.draws.slopes).sum(axis=1)
        return float((explained / (explained + self.draws.size**2)).mean())

    @property
    def episodes(self) -> pd.DataFrame:
        """The reference's runs of rates above 1.5 times its median, worst first: `first` and `last` period, the
        `peak` period, its `rate`, and that as a `multiple` of the reference's mean."""
        rates = self.reference["rate"]
        high = rates[rates > _EPISODE_MULTIPLE * rates.median()]
        runs = high.groupby(ordinals(high.index) - np.arange(len(high)))
        rows = [(run.index[0], run.index[-1], run.idxmax(), run.max(), run.max() / rates.mean()) for _, run in runs]
        table = pd.DataFrame(rows, columns=["first", "last", "peak", "rate", "multiple"])
        return table.sort_values("rate", ascending=False, ignore_index=True)

    @property
    def cautions(self) -> tuple[Caution, ...]:
        signed = (*self.priors.slopes, *self.priors.loadings)
        against = (self.values[:, : len(signed)] * moments(signed)[0] < 0).mean(axis=0)
        wrong = (
            Caution(
                f"The data turn the sign of the {prior.name[0].lower()}{prior.name[1:]}, so a stress can act the wrong "
                "way there. Give the priors more weight, add a reference, or choose other drivers.",
                serious=bool(share > 0.9),
            )
            for prior, share in zip(signed, against, strict=True)
            if share > 0.5
        )
        return gathered(self.notes, wrong)
