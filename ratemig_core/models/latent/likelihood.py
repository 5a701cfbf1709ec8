"""The latent factor intensity model's likelihood as a function of its parameters (equations 6 to 8 of the paper)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import xlogy

from ratemig_core.arrays import Floats, ratio
from ratemig_core.errors import EstimationError
from ratemig_core.models.latent.laplace import CycleProblem
from ratemig_core.models.latent.layout import Layout, cell_counts
from ratemig_core.models.latent.noise import NOISE_LIMITS, NoisyMode, NoisyProblem, shapes_of
from ratemig_core.models.latent.optimum import Objective, Search
from ratemig_core.models.latent.panel import Panel
from ratemig_core.models.latent.specification import DOWNGRADE_WEIGHT, MAX_PERSISTENCE, MIN_PERSISTENCE

MAX_LOADING = 5.0
DECAY_LIMITS = (float(np.log(-np.log(MAX_PERSISTENCE))), float(np.log(-np.log(MIN_PERSISTENCE))))
_MAX_EXPONENT = 50.0


@dataclass(frozen=True, eq=False)
class IntensityLikelihood:
    """`macro` is (step, factor), standardised. Values are log densities of the moves and their times in years."""

    layout: Layout
    panel: Panel
    macro: Floats

    @cached_property
    def counts(self) -> Floats:
        """(block, step): the winsorised moves."""
        layout, moves, steps = self.layout, self.panel.moves, len(self.macro)
        row = layout.row_of[moves.origin, moves.to]
        cells = (layout.row_block[row] * steps + moves.step)[row >= 0]
        return np.bincount(cells, moves.weight[row >= 0], len(layout.blocks) * steps).reshape(-1, steps).astype(float)

    def static_rates(self, parameters: Floats) -> Floats:
        """(segment, age band, row): yearly intensities with the cycles and macro factors at zero."""
        design = self.layout.design
        logs = design.reshape(-1, design.shape[-1]) @ parameters[self.layout.parts[0]]
        return np.exp(np.minimum(logs, _MAX_EXPONENT)).reshape(design.shape[:-1])

    def problem(self, parameters: Floats) -> CycleProblem:
        """What is left to integrate once the parameters are given."""
        return self._problem(parameters, self._base(parameters)[2])

    def objective(self, latent: bool = True) -> Objective:
        """The Laplace log-likelihood and its gradient; without `latent`, those of the model with no cycle.

        Each call starts from the path that the last one found, so the function is for one thread.
        """
        layout, path = self.layout, None
        static, slopes, loadings, decays = layout.parts
        design = layout.design.reshape(-1, static.stop)
        linear = np.zeros(layout.noise.stop)
        linear[static] = self._cell_counts.ravel() @ design
        linear[slopes] = (layout.ties.T @ self.counts @ self.macro).ravel()

        def evaluate(parameters: Floats) -> tuple[float, Floats]:
            nonlocal path
            rates, multipliers, base = self._base(parameters)
            value, gradient = self._constant + float(linear @ parameters), linear.copy()
            if (latent and loadings.stop > loadings.start) or layout.specification.noise:
                mode = self._problem(parameters, base).mode(path)
                by_base, by_loading = mode.data_gradient()
                path, value = mode.levels, value + mode.log_likelihood
                if isinstance(mode, NoisyMode):
                    sizes = parameters[layout.noise]
                    gradient[layout.noise] = -2 * mode.shape_gradient()[: len(sizes)] / sizes
                if latent and loadings.stop > loadings.start:
                    gradient[loadings] = by_loading @ layout.ties
                if latent and decays.stop > decays.start:
                    by_carried, by_variance = mode.prior_gradient()
                    fading = np.exp(parameters[decays])[:, None] * self._step_years
                    by_variance[:, 0] *= layout.specification.anchored
                    by_decay = 2 * np.exp(-2 * fading) * by_variance - mode.problem.carried * by_carried
                    gradient[decays] = (fading * by_decay).sum(axis=1)
            else:
                value, by_base = value - float(base.sum()), -base
            by_rate = (ratio(by_base, base) * multipliers) @ self._years
            by_cell = by_rate.reshape(len(base), -1, len(self.panel.scale))[layout.row_block, :, layout.row_origin]
            gradient[static] += (by_cell.T.ravel() * rates.ravel()) @ design
            gradient[slopes] += (layout.ties.T @ by_base @ self.macro).ravel()
            return value, gradient

        return evaluate

    @cached_property
    def search(self) -> Search:
        """Starts from the duration estimate with no cycle. Its steps undo the correlation among the plain effects."""
        layout = self.layout
        static, slopes, loadings, decays = layout.parts
        exposed = self.panel.years.sum(axis=0)[..., layout.row_origin]
        rates = self._cell_counts.sum(axis=(0, 1)) / exposed.sum(axis=(0, 1))
        start = np.zeros(layout.noise.stop)
        start[: len(rates)], start[layout.noise] = np.log(rates), 0.1

        design, information = layout.design.reshape(-1, static.stop), np.zeros((slopes.stop, slopes.stop))
        information[static, static] = design.T @ (design * (exposed * rates).reshape(-1, 1))
        expected = self._base(start)[2]
        for tie, means in zip(layout.ties, expected, strict=True):
            information[slopes, slopes] += np.kron(np.outer(tie, tie), self.macro.T @ (self.macro * means[:, None]))
        spread = np.sqrt(np.diag(information))
        if np.linalg.eigvalsh(ratio(information, np.outer(spread, spread)))[0] < 1e-9:
            raise EstimationError(
                "Some effects cannot be told apart: a macro factor repeats others, or a segment has grades that no "
                "other holds. Drop a factor, or leave out the segment effects or the spline."
            )
        scaling = np.eye(len(start)) * 0.4
        scaling[: slopes.stop, : slopes.stop] = np.linalg.inv(np.linalg.cholesky(information)).T
        lower, upper = np.full(len(start), -np.inf), np.full(len(start), np.inf)
        lower[loadings], upper[loadings] = -MAX_LOADING, MAX_LOADING
        lower[decays], upper[decays] = DECAY_LIMITS
        lower[layout.noise], upper[layout.noise] = NOISE_LIMITS
        scaling[layout.noise, layout.noise] *= 0.04
        if loadings.stop > loadings.start:
            scaling[loadings, loadings] = np.diag(1.5 / np.sqrt(self.counts.sum(axis=1) @ layout.ties**2))
        return Search(start, scaling, lower, upper)

    def with_cycle(self, parameters: Floats) -> Floats:
        """Starting values: these effects, with a moderate cycle. Zero loadings would be a stationary point."""
        start, (_, _, loadings, decays) = parameters.copy(), self.layout.parts
        start[loadings], start[decays] = 0.25 * np.sign(self.layout.signs @ self.layout.ties), 0.0
        return start

    def oriented(self, parameters: Floats) -> Floats:
        """The same model with each cycle signed so that positive means good times."""
        layout, signed = self.layout, parameters.copy()
        votes = np.where(layout.signs > 0, 1, -DOWNGRADE_WEIGHT) * self.counts.sum(axis=1)
        goodness = votes @ layout.ties * parameters[layout.parts[2]]
        signed[layout.parts[2]] *= np.where((goodness if len(layout.cycle_names) > 1 else goodness.sum()) < 0, -1, 1)
        return signed

    @cached_property
    def _step_years(self) -> Floats:
        return self.panel.step_years

    @cached_property
    def _years(self) -> Floats:
        return self.panel.years.reshape(len(self.macro), -1)

    @cached_property
    def _cell_counts(self) -> Floats:
        return cell_counts(self.panel, self.layout.row_of, self.layout.design.shape[:-1])

    @cached_property
    def _constant(self) -> float:
        """The likelihood of the destinations within each row, and of the moves with constant intensities."""
        layout, panel = self.layout, self.panel
        seen = xlogy(panel.moves.by_type(len(panel.scale)), layout.split + layout.constant).sum()
        return float(seen - panel.years.sum(axis=(0, 1, 2)) @ layout.constant.sum(axis=1))

    def _base(self, parameters: Floats) -> tuple[Floats, Floats, Floats]:
        """Static rates, macro multipliers (block, step), and expected moves (block, step) with the cycles at zero."""
        layout, rates = self.layout, self.static_rates(parameters)
        spread = np.zeros((len(layout.blocks), rates.shape[0] * rates.shape[1], len(self.panel.scale)))
        spread[layout.row_block, :, layout.row_origin] = rates.reshape(-1, rates.shape[-1]).T
        multipliers = np.ones((1, 1))
        if layout.factor_count:
            multipliers = np.exp(np.minimum(layout.slopes(parameters) @ self.macro.T, _MAX_EXPONENT))
        return rates, multipliers, multipliers * (spread.reshape(len(spread), -1) @ self._years.T)

    def _problem(self, parameters: Floats, base: Floats) -> CycleProblem:
        """Equations 2 and 3, scaled to unit variance; a random walk starts at zero and has unit variance a year."""
        layout = self.layout
        persistence = layout.persistence(parameters)[:, None]
        fading = np.log(persistence) * self._step_years
        carried, variance = np.exp(fading), np.where(persistence < 1, -np.expm1(2 * fading), self._step_years)
        carried[:, 0] = 0.0
        if layout.specification.dynamics == "ar1" and not layout.specification.anchored:
            variance[:, 0] = 1.0
        parts = (self.counts, base, layout.loadings(parameters), layout.cycle_of, carried, variance)
        if layout.specification.noise:
            return NoisyProblem(*parts, shapes_of(parameters[layout.noise], self._step_years))
        return CycleProblem(*parts)
