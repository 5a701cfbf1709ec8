"""A factor model's matrices at given parameters, for any path of the factors."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ratemig_core.arrays import Flags, Floats, Ints, freeze, ratio
from ratemig_core.data.clock import DAYS_PER_YEAR, DateLike, Frequency
from ratemig_core.data.scale import Scale
from ratemig_core.economy.periods import spans
from ratemig_core.errors import InputError, listing, require_choice
from ratemig_core.models.factors.inference import Estimates
from ratemig_core.models.factors.sample import FactorSample
from ratemig_core.models.markov.exponential import running_product
from ratemig_core.models.matrix_paths import PathRequest
from ratemig_core.models.model import MigrationModel


@dataclass(frozen=True, eq=False, repr=False)
class FactorMatrices(MigrationModel):
    """A period's matrix is a function of *predictors*, each of them linear in the period's *terms*.

    The terms are 1, the factors, and then any indicators of segments and of a level shift. `weights` is
    (term, predictor), and `jacobian` is its derivative, flattened, in the parameters of `estimates`.

    The `conditions` of a forecast are a path of the factors, one row for each period after the window: a DataFrame,
    or an array of (period, factor). The last row holds from then on, so a mapping of factors to values is a constant
    economy. Factors that are not named stay at their mean over the fit, and by default all of them do.
    """

    scale: Scale
    observed: Flags
    sample: FactorSample
    weights: Floats
    jacobian: sparse.csr_array
    estimates: Estimates

    def __post_init__(self) -> None:
        freeze(self)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({listing(self.factor_names)}; {spans(self.sample.counts.periods)})"

    @abstractmethod
    def matrices_of(self, predictors: Floats, fractions: Floats | None = None) -> Floats:
        """(case, predictor) to (case, state, state), over one period or over these `fractions` of one."""

    @abstractmethod
    def gradients_of(self, predictors: Floats, left: Floats, right: Floats) -> Floats:
        """(step, span, target, predictor): the derivative of left @ matrix @ right, for one period's matrix.

        `predictors` is (period, predictor), `left` (step, span, target, state) and `right` (step, span, state).
        The period of a step of a span is step + span.
        """

    @abstractmethod
    def rates_of(self, predictors: Floats) -> Floats:
        """(case, state, state): each move's own rate in the model, an intensity or one period's probability."""

    @property
    def factor_names(self) -> tuple[str, ...]:
        return self.sample.names

    @property
    def frequency(self) -> Frequency:
        return self.sample.counts.frequency

    @property
    def step_years(self) -> float:
        return self.sample.counts.period_years

    @property
    def segments(self) -> tuple[str, ...]:
        """The segments with matrices of their own. It is empty if the model treats all segments alike."""
        return ()

    @property
    def factors(self) -> pd.DataFrame:
        """The factors in the periods that the fit used."""
        return pd.DataFrame(self.sample.values[self.sample.used], self.sample.periods, list(self.factor_names))

    def step_matrices(self, factor_paths: Floats | pd.DataFrame, segment: str | None = None) -> Floats:
        """(..., factor) to (..., state, state): the matrix over one period of the counts, with no negative cell.

        With no `segment`, each row mixes the segments as the sample did. A state with no data stays put.
        """
        values = self._checked(factor_paths)
        cases = values.reshape(int(np.prod(values.shape[:-1])), values.shape[-1])
        return self.mixed(cases, segment).reshape(*values.shape[:-1], len(self.scale), len(self.scale))

    def crossed(self, factor_paths: Floats | pd.DataFrame, segment: str | None = None) -> Flags:
        """(...): where fitted curves cross, so that a negative cell had to be set to zero."""
        return np.zeros(self._checked(factor_paths).shape[:-1], dtype=bool)

    def forecast_array(self, horizons: Floats, conditions: Any = None, segment: str | None = None) -> Floats:
        path = self._path(conditions)
        steps = horizons / self.step_years
        whole = np.floor(steps + 1e-9).astype(int)
        matrices = self.mixed(path, segment)[np.minimum(np.arange(whole.max()), len(path) - 1)]
        products = running_product(np.concatenate([np.eye(len(self.scale))[None], matrices]))[whole]
        if (part := steps - whole > 1e-9).any():
            rest = self.mixed(path[np.minimum(whole[part], len(path) - 1)], segment, (steps - whole)[part])
            products[part] = products[part] @ rest
        return np.asarray(products)

    def matrix_paths(self, request: PathRequest, random: np.random.Generator | None) -> list[Floats]:
        """A period that is longer than the model's own holds its factors throughout."""
        weights, periods, size = self.weights, len(request.years), len(self.scale)
        if random and request.draw_parameters:
            directions = (self.jacobian @ self.estimates.directions.T).T
            normals = random.standard_normal((request.paths, len(directions)))
            weights = weights + (normals @ directions).reshape(-1, *weights.shape)

        def paths(values: Floats, years: Floats, segment: str | None) -> Floats:
            values = np.broadcast_to(values, (max(len(values), weights.size // self.weights.size), *values.shape[1:]))
            repeats = np.ceil(years / self.step_years - 1e-9).astype(int)
            fractions = np.tile(years / self.step_years / repeats, len(values))
            cases, whole = values.reshape(len(fractions), -1), np.allclose(fractions, 1, 0, 1e-9)
            matrices = self.mixed(cases, segment, None if whole else fractions, weights=weights)
            matrices = matrices.reshape(len(values), len(years), size, size)
            if weights.ndim == 3:  # A drawn probability can fall below zero.
                matrices = matrices.clip(0) / matrices.clip(0).sum(axis=-1, keepdims=True)
            for period in np.flatnonzero(repeats > 1):
                matrices[:, period] = np.linalg.matrix_power(matrices[:, period], repeats[period])
            return matrices

        if request.factors is not None:
            return [paths(self._checked(request.factors)[:, :periods], request.years, s) for s in request.segments]
        centre, (lengths, length_of) = self.sample.centre[None, None], np.unique(request.years, return_inverse=True)
        return [paths(centre.repeat(len(lengths), 1), lengths, s).take(length_of, axis=1) for s in request.segments]

    def between_days(self, start: float, end: float) -> Floats:
        """NaN if the span leaves the window, or touches a period in which the factors are unknown."""
        counts = self.sample.counts
        overlap = np.diff(counts.edges.clip(start, end))
        touched = np.flatnonzero(overlap > 1e-6)
        outside = start < counts.edges[0] - 1 or end > counts.edges[-1] + 1
        if outside or not len(touched) or np.isnan(self.sample.values[touched]).any():
            return np.full((len(self.scale), len(self.scale)), np.nan)
        lengths = np.where(counts.whole, np.diff(counts.edges), self.step_years * DAYS_PER_YEAR)
        fractions = np.minimum(overlap / lengths, 1.0)[touched]
        return np.asarray(running_product(self.mixed(self.sample.values[touched], None, fractions, touched))[-1])

    def between(self, start: DateLike, end: DateLike) -> pd.DataFrame:
        matrix = super().between(start, end)
        if matrix.isna().all(axis=None):
            known = spans(self.sample.counts.periods, ~np.isnan(self.sample.values.sum(axis=1)))
            raise InputError(
                f"The model knows the factors in {known} only, so it has no matrix from {start} to {end}. Choose a "
                "span among those periods, or pass a path of the factors to forecast()."
            )
        return matrix

    def terms(self, values: Floats, segment: str | None = None, periods: Ints | None = None) -> Floats:
        """(case, term) from (case, factor), in these `periods` of the counts or else after the window."""
        return np.column_stack([np.ones(len(values)), values])

    def mixture(self, segment: str | None = None) -> list[tuple[str | None, Floats]]:
        """The segments that make up a matrix, each with its share of every row."""
        if segment is not None:
            require_choice("The segment", segment, self.sample.counts.segments)
        if segment is not None or not self.segments:
            return [(segment, np.ones(len(self.scale)))]
        return list(zip(self.segments, self._segment_shares, strict=True))

    def mixed(
        self,
        values: Floats,
        segment: str | None,
        fractions: Floats | None = None,
        periods: Ints | None = None,
        weights: Floats | None = None,
    ) -> Floats:
        """(case, factor) to (case, state, state), as `terms`, `matrices_of` and `mixture` say.

        Drawn `weights`, (draw, term, predictor), each serve an equal run of the cases.
        """
        parts, used = self.mixture(segment), self.weights if weights is None else weights
        terms = (self.terms(values, name, periods).reshape(*used.shape[:-2], -1, used.shape[-2]) for name, _ in parts)
        matrices = (self.matrices_of((own @ used).reshape(-1, used.shape[-1]), fractions) for own in terms)
        if len(parts) == 1:
            return next(matrices)
        return np.asarray(sum(part * shares[:, None] for part, (_, shares) in zip(matrices, parts, strict=True)))

    @cached_property
    def _segment_shares(self) -> Floats:
        years = self.sample.counts.years_at_risk[self.sample.used].sum(axis=0)
        return ratio(years, years.sum(axis=0), 1 / len(years))

    def _checked(self, factor_paths: Floats | pd.DataFrame) -> Floats:
        named = isinstance(factor_paths, pd.DataFrame)
        try:
            values = self._named(pd.DataFrame(factor_paths)) if named else np.asarray(factor_paths, dtype=np.float64)
        except InputError:
            raise
        except (TypeError, ValueError):
            raise InputError(f"Give numbers for the factors {listing(self.factor_names)}.") from None
        if values.ndim == 0 or values.shape[-1] != len(self.factor_names):
            raise InputError(
                f"The last axis must hold the model's {len(self.factor_names)} factors, "
                f"{listing(self.factor_names)}; the shape is {values.shape}."
            )
        if not np.isfinite(values).all():
            raise InputError("The path of the factors has gaps or infinite values. Give a number for every period.")
        return values

    def _named(self, table: pd.DataFrame) -> Floats:
        values = np.tile(self.sample.centre, (len(table), 1))
        for name, column in table.items():
            require_choice("The factor", str(name), self.factor_names)
            values[:, self.factor_names.index(str(name))] = column.to_numpy(dtype=np.float64)
        return values

    def _path(self, conditions: Any) -> Floats:
        if isinstance(conditions, Mapping | pd.Series):
            conditions = pd.DataFrame([dict(conditions)])
        path = np.atleast_2d(self.sample.centre if conditions is None else self._checked(conditions))
        if path.ndim != 2 or not len(path):
            raise InputError("The conditions are one path of (period, factor). For many paths, use step_matrices.")
        return path
