"""`LatentIntensityFit`: the estimates of a latent factor intensity model, their errors, and the cycle's bands."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ratemig_core.arrays import Floats, ratio
from ratemig_core.cautions import Caution
from ratemig_core.checks import require_seed, require_whole
from ratemig_core.data.clock import to_date, to_dates
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.errors import InputError
from ratemig_core.models.latent.filtering import filtered
from ratemig_core.models.latent.forecast import factor_frame
from ratemig_core.models.latent.intensity_model import IntensityModel
from ratemig_core.models.latent.layout import GRADE_CLASSES, SPLINE_KNOTS
from ratemig_core.models.latent.likelihood import IntensityLikelihood
from ratemig_core.models.latent.noise import NOISE_NAMES
from ratemig_core.models.latent.panel import panel_of
from ratemig_core.models.latent.sampling import refined, sample
from ratemig_core.models.latent.specification import Specification
from ratemig_core.models.parameters import Parameters

_BUSINESS_DAYS = 260
_MIN_EFFECTIVE_DRAWS = 50


@dataclass(frozen=True, eq=False, repr=False)
class LatentIntensityFit(IntensityModel):
    """A fitted latent factor intensity model. Errors and bands are worked out when first asked for."""

    def __repr__(self) -> str:
        cycle = f"{self.specification.loadings} loadings" if self.has_cycle else "no cycle"
        return f"LatentIntensityFit({cycle}, {to_date(self.edges[0])} to {to_date(self.edges[-1])})"

    @property
    def specification(self) -> Specification:
        return self.layout.specification

    @cached_property
    def laplace_log_likelihood(self) -> float:
        return self.likelihood.objective(self.has_cycle)(self.parameters)[0]

    @property
    def log_likelihood(self) -> float:
        """Of the winsorised moves and their times in years: Laplace's value, or after `sampled` the sampler's."""
        return self.laplace_log_likelihood + (self.sampling.correction if self.sampling else 0.0)

    @property
    def parameter_count(self) -> int:
        """With one intercept for each move type that was seen."""
        layout = self.layout
        effects = layout.parts[3 if self.has_cycle else 1].stop - len(layout.row_origin)
        return int(effects + layout.noise.stop - layout.noise.start + np.count_nonzero(layout.split + layout.constant))

    @property
    def factor(self) -> pd.DataFrame:
        """By each step's last date: filtered, filtered_sd, smoothed and smoothed_sd. Positive means good times.

        With several cycles the columns are (block, figure). The sds include the errors of the parameters: the
        intercepts absorb the cycle's mean, and the loadings its scale.
        """
        return factor_frame(to_dates(self.edges[1:]), self.layout.cycle_names, self._moments)

    @property
    def loadings(self) -> pd.DataFrame:
        """By block: the change in log intensity per unit of the cycle, its standard error, and the block's moves.

        A block with too few moves has NaN.
        """
        layout, errors = self.layout, np.full(len(self.layout.blocks), np.nan)
        if self.has_cycle:
            errors = self.errors.standard[layout.parts[2]][np.abs(layout.ties).argmax(axis=1)]
        columns = [layout.loadings(self.parameters), errors, self.likelihood.counts.sum(axis=1)]
        table = pd.DataFrame(np.column_stack(columns), list(layout.blocks), ["loading", "standard_error", "moves"])
        return table.reindex(pd.Index(list(self.specification.blocks), name="block"))

    @property
    def paper_loadings(self) -> pd.Series:
        """By block, on the scale of the paper's tables: times 100, for a cycle with unit shocks each business day."""
        layout, persistence = self.layout, self.layout.persistence(self.parameters)[self.layout.cycle_of]
        daily = np.where(persistence < 1, 1 - persistence ** (2 / _BUSINESS_DAYS), 1 / _BUSINESS_DAYS)
        scaled = pd.Series(100 * layout.loadings(self.parameters) * np.sqrt(daily), list(layout.blocks))
        return scaled.reindex(pd.Index(list(self.specification.blocks), name="block"))

    @property
    def persistence(self) -> pd.Series:
        """By cycle: its autocorrelation after one year. NaN if there is no cycle."""
        values = self.layout.persistence(self.parameters) * (1.0 if self.has_cycle else np.nan)
        return pd.Series(values, pd.Index(self.layout.cycle_names, name="cycle"), name="persistence")

    @property
    def intercepts(self) -> pd.DataFrame:
        """Log yearly intensities with every other effect at zero. NaN where no move was seen."""
        layout = self.layout
        rates = layout.by_move(np.exp(self.parameters[: len(layout.row_origin)])) * layout.split + layout.constant
        return self.scale.frame(np.log(np.where(rates > 0, rates * layout.restored, np.nan)))

    def baselines(self, years: ArrayLike | None = None) -> pd.DataFrame:
        """By time in grade: each class's log baseline and its standard error, as columns (class, figure)."""
        if not self.specification.spline:
            raise InputError("This fit has no spline baselines. Fit it with spline=True, or as model I.")
        ages = np.linspace(0, SPLINE_KNOTS[-1], 121) if years is None else np.atleast_1d(np.asarray(years, float))
        if not (ages >= 0).all():
            raise InputError("A time in grade cannot be negative.")
        curves = self.layout.log_baselines(self.parameters, ages)
        errors = np.sqrt(self.errors.variance_of(lambda parameters: self.layout.log_baselines(parameters, ages)))
        columns = pd.MultiIndex.from_product([GRADE_CLASSES, ["log_baseline", "standard_error"]])
        values = np.stack([curves, errors], axis=-1).reshape(len(ages), -1)
        return pd.DataFrame(values, pd.Index(ages, name="years"), columns)

    @property
    def explained_share(self) -> float:
        """The share of the variance of log intensities over time that the observed effects account for.

        Those are the macro factors and the changing mix of segments and times in grade; the rest is the latent cycle.
        Blocks and steps are weighted by their expected moves.
        """
        layout, problem = self.layout, self.mode.problem
        by_row = self.likelihood.panel.years.sum(axis=(1, 2))[:, layout.row_origin] * self._row_rates(self._total_years)
        usual = (layout.row_block == np.arange(len(layout.blocks))[:, None]) @ by_row.T
        latent = problem.loadings[:, None] * self.mode.levels[layout.cycle_of]
        unseen = float((usual * problem.loadings[:, None] ** 2 * self.mode.variances[layout.cycle_of]).sum())

        def variation(logs: Floats) -> float:
            mean = (usual * logs).sum(axis=1, keepdims=True) / usual.sum(axis=1, keepdims=True)
            return float((usual * (logs - mean) ** 2).sum()) + unseen

        total = variation(latent + np.log(ratio(problem.base, usual, 1.0)))
        return max(1 - variation(latent) / total, 0.0) if total > 1e-12 else 0.0

    @property
    def estimated(self) -> Parameters:
        """Macro slopes are per standard deviation, and the noise's sizes are those of a year's mean."""
        layout, panel, names = self.layout, self.likelihood.panel, self.scale.names
        labels: list[tuple[str, ...]] = [("Loading", name) for name in layout.tie_names]
        labels += [("Persistence", name) for name in layout.cycle_names if len(self.parameters[layout.parts[3]])]
        labels = labels * self.has_cycle + [
            ("Noise", name) for name in NOISE_NAMES[: len(self.parameters[layout.noise])]
        ]
        first = len(self.parameters) - len(labels)
        labels += [
            ("Segment", f"{panel.segments[segment]}: {'upgrades' if sign > 0 else 'downgrades'}")
            for segment, sign in layout.segment_effects
        ]
        labels += [
            ("Spline", f"{name} at year {knot:g}")
            for name, knots in zip(GRADE_CLASSES, layout.knots, strict=False)
            for knot in knots[1:]
        ]
        labels += [("Macro slope", f"{name}: {tie.lower()}") for tie in layout.tie_names for name in self.macro.names]
        positions = np.r_[first : len(self.parameters), len(layout.row_origin) : layout.parts[1].stop]
        intercepts = self.intercepts.to_numpy()
        cells = np.nonzero(np.isfinite(intercepts))
        labels += [("Intercept", f"{names[i]} to {names[j]}") for i, j in zip(*cells, strict=True)]
        values, row = np.append(self.parameters[positions], intercepts[cells]), layout.row_of[cells]
        kinds, slopes = np.array([kind for kind, _ in labels]), np.ones(len(labels))
        decays = kinds == "Persistence"
        values[decays] = np.exp(-np.exp(values[decays]))
        slopes[decays] = values[decays] * np.log(values[decays])
        covariance = self.errors.covariance(np.append(positions, row), slopes)
        # The split within a row is multinomial, and independent of the row's total.
        split = (np.eye(len(row)) - (row[:, None] == row) * layout.split[cells]) / panel.moves.by_type(len(names))[
            cells
        ]
        covariance[len(positions) :, len(positions) :] += split
        return Parameters(("kind", "name"), labels, values, covariance, kinds == "Noise", decays)

    def sampled(self, draws: int = 1000, seed: int = 0, refine: bool = False) -> "LatentIntensityFit":
        """This fit with its likelihood and smoothed cycle from importance sampling; see `sampling` on the result.

        refine: also move the estimates to the maximum of the sampled likelihood.
        """
        require_whole("The number of draws", draws, 10, 100_000)
        require_seed(seed)
        fit = self
        if refine and self.has_cycle:
            best = refined(self.likelihood, self.errors, draws, seed)
            fit = replace(self, parameters=best, given_errors=replace(self.errors, centre=best))
        sampling, notes = sample(fit.mode, draws, seed), fit.notes
        if sampling.effective_size < min(_MIN_EFFECTIVE_DRAWS, draws / 2):
            worth = f"The {draws:,} importance draws are worth only {sampling.effective_size:.0f} independent ones"
            notes += (
                Caution(f"{worth}, so their results are unreliable. Draw more, or keep to the Laplace fit.", True),
            )
        return replace(fit, sampling=sampling, notes=notes)

    def applied_to(self, data: History | Counts, factors: pd.DataFrame | None = None) -> "LatentIntensityFit":
        """The same parameters on other data, such as a longer window: only the cycle is estimated again."""
        panel, fitted = panel_of(data, self.specification, self.edges[0]), self.likelihood.panel
        if panel.scale.names != self.scale.names or panel.segments != fitted.segments:
            raise InputError("The data must have the states and segments that the model was fitted on.")
        if (factors is None) == bool(self.macro.names):
            raise InputError("Give factors if, and only if, the model was fitted with them.")
        macro = np.zeros((len(panel.years), 0)) if factors is None else self.macro.standardised(factors, panel.edges)
        return replace(
            self, likelihood=IntensityLikelihood(self.layout, panel, macro), sampling=None, given_errors=self.errors
        )

    @cached_property
    def _moments(self) -> tuple[Floats, ...]:
        mode = self.mode
        if not self.has_cycle:
            return (np.zeros_like(mode.levels),) * 4

        def paths(parameters: Floats) -> Floats:
            problem = self.likelihood.problem(parameters)
            return np.array([filtered(problem)[0], problem.mode(mode.levels).levels])

        extra = self.errors.variance_of(paths)
        means, variances = filtered(mode.problem)
        smoothed, spread = (
            (self.sampling.means, self.sampling.variances) if self.sampling else (mode.levels, mode.variances)
        )
        return means, variances + extra[0], smoothed, spread + extra[1]
