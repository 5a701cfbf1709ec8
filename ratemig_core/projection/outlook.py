"""`Outlook`: what follows from the paths alone. PDs, mobility, the grade mix, matrices and expected loss."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, freeze, ratio
from ratemig_core.checks import require_between, require_whole
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.errors import InputError
from ratemig_core.models.measures import PdKind, mobilities, pd_of_kind
from ratemig_core.projection.book import DEFAULTS, LOSS, Book, event_probabilities, event_values
from ratemig_core.projection.expected import ExpectedMigration
from ratemig_core.projection.inputs import ProjectionInputs
from ratemig_core.projection.moments import MEAN, conditional_moments
from ratemig_core.projection.portfolio import MAX_MATURITY_YEARS
from ratemig_core.released import renamed

# Mobility costs a singular value decomposition a matrix, so it is taken on one path in this many.
_MOBILITY_THINNING = 8


@dataclass(frozen=True, eq=False, repr=False)
class Outlook:
    """Expectations given each path. Where segments have their own matrices, rows mix them as the portfolio does.

    moments: (path, step, moment, quantity). at_risk: (path, step), obligors at a step's start.
    obligors: (path, step, state), obligors at its end. cumulative_pds: (path, step, grade).
    step_samples: (some paths, step, state, state).
    products and probabilities are means over paths, by book: (book, step, state, path state) and
    (book, step, state, event). So is last_matrices, the last period's: (book, path state, path state).
    """

    inputs: ProjectionInputs
    moments: Floats
    at_risk: Floats
    obligors: Floats
    cumulative_pds: Floats
    step_samples: Floats
    products: Floats
    probabilities: Floats
    last_matrices: Floats

    plan, standing, chances = renamed("inputs"), renamed("obligors"), renamed("probabilities")
    lifetime_chances = renamed("lifetime_probabilities")

    def __post_init__(self) -> None:
        freeze(self)

    @classmethod
    def of(
        cls,
        plan: ProjectionInputs,
        macro: Floats | None,
        repeats: Sequence[Floats],
        random: np.random.Generator | None = None,
        paths: int = 1,
    ) -> "Outlook":
        """On one chunk of `ProjectionInputs.matrices`. `repeats` holds each book's `repeat_ratios`."""
        return cls._of_matrices(plan, plan.matrices(macro, random, paths), repeats)

    @classmethod
    def _of_matrices(
        cls, inputs: ProjectionInputs, drawn: Iterable[tuple[Book, Floats]], repeats: Sequence[Floats]
    ) -> "Outlook":
        grades, by_path, samples, means = len(inputs.model.scale.grades), [], [], []
        for (book, matrices), shares, again in zip(drawn, _shares(inputs), repeats, strict=True):
            own = ExpectedMigration.of(matrices, book, renewed=False)
            slots = ExpectedMigration.of(matrices, book, renewed=True) if inputs.assumptions.constant_size else own
            marginal_pds = own.probabilities[:, :grades, 0] * shares[:grades, None]
            by_path.append(
                (conditional_moments(slots.probabilities, again, book), slots.at_risk, slots.obligors, marginal_pds)
            )
            samples.append(inputs.scale.states.on_scale(matrices[::_MOBILITY_THINNING]) * shares[:, None])
            means.append((own.products, own.probabilities.mean(axis=-1), matrices[:, -1].mean(axis=0)))
        moments, at_risk, obligors, pds = (
            np.ascontiguousarray(np.moveaxis(sum(parts[1:], parts[0]), -1, 0)) for parts in zip(*by_path, strict=True)
        )
        obligors = obligors @ inputs.scale.membership
        return cls(
            inputs,
            moments,
            at_risk,
            obligors,
            pds.cumsum(axis=1),
            sum(samples[1:], samples[0]),
            *(np.array(parts) for parts in zip(*means, strict=True)),
        )

    @classmethod
    def joined(cls, chunks: Sequence["Outlook"]) -> "Outlook":
        """The paths of several chunks together."""
        by_path = ("moments", "at_risk", "obligors", "cumulative_pds", "step_samples")
        averaged = ("products", "probabilities", "last_matrices")
        sizes = [len(chunk.moments) for chunk in chunks]
        means = (np.average([getattr(c, name) for c in chunks], 0, sizes) for name in averaged)
        return cls(chunks[0].inputs, *(np.concatenate([getattr(c, name) for c in chunks]) for name in by_path), *means)

    @property
    def scale(self) -> Scale:
        return self.inputs.model.scale

    def default_rate(self, band: float = 0.9) -> pd.DataFrame:
        """By period: the portfolio's defaults over its obligors at the start, per year, with its band over paths."""
        rates = ratio(self.moments[:, :, MEAN, DEFAULTS], self.at_risk, np.nan) / self.inputs.step_years
        return _banded(rates, band, self.inputs.periods)

    def mobility(self, band: float = 0.9) -> pd.DataFrame:
        """By period: the SVD index of its matrix."""
        return _banded(self._mobility, band, self.inputs.periods)

    def pd_term_structure(self, grade: str, kind: PdKind = "cumulative", band: float = 0.9) -> pd.DataFrame:
        """By period: the chance of terminal default of an obligor that opens in `grade`.

        The mean conditional PD is that of the mean cumulative curve.
        """
        if grade not in self.scale.grades or not self.inputs.model.observed[self.scale.index(grade)]:
            raise InputError(f"{grade!r} is not a grade with data, so it has no PD. Choose another.")
        cumulative = self.cumulative_pds[:, :, [self.scale.index(grade)]]
        table = _banded(pd_of_kind(cumulative, kind)[..., 0], band, self.inputs.periods)
        return table.assign(mean=pd_of_kind(cumulative.mean(axis=0), kind)[:, 0])

    def pds(self, kind: PdKind = "cumulative") -> pd.DataFrame:
        """Mean PDs by period and opening grade, NaN for a grade with no data."""
        known = self.inputs.model.observed[: len(self.scale.grades)]
        values = pd_of_kind(np.where(known, self.cumulative_pds.mean(axis=0), np.nan), kind)
        return pd.DataFrame(values, self.inputs.periods, pd.Index(self.scale.grades, name="grade"))

    def grade_mix(self, band: float = 0.9) -> pd.DataFrame:
        """Shares of the obligors that remain at each period's end. Columns are (mean, low or high; state)."""
        shown = self.scale.shown
        counts = (self.obligors @ self.scale.membership)[..., ~shown.absorbing]
        shares = ratio(counts, counts.sum(axis=-1, keepdims=True), np.nan)
        names = [name for name, gone in zip(shown.names, shown.absorbing, strict=True) if not gone]
        columns = pd.MultiIndex.from_product([["mean", "low", "high"], names], names=["statistic", "state"])
        return pd.DataFrame(np.hstack(list(_bands(shares, band))), self.inputs.periods, columns)

    def matrix(self, steps: int) -> pd.DataFrame:
        """The mean matrix over the first `steps` periods: the mean of products, equation 3.12."""
        require_whole("The number of periods", steps, 1, self.inputs.steps)
        mixed = (self.products[:, steps - 1] * _shares(self.inputs)[:, :, None]).sum(
            axis=0
        ) @ self.inputs.scale.membership
        return self.scale.shown.frame(self.scale.collapsed(self._masked(mixed)))

    def lifetime_probabilities(self, steps: int) -> Floats:
        """(book, step, opening state, event): mean chances of each event, through the cycle after the horizon."""
        probabilities = np.empty(
            (len(self.probabilities), max(steps, self.inputs.steps), *self.probabilities.shape[2:])
        )
        probabilities[:, : self.inputs.steps] = self.probabilities
        matrices = np.array([self.inputs.through_the_cycle(book) for book in self.inputs.books])
        place, within = self.products[:, -1], event_probabilities(matrices, self.inputs.scale)
        for step in range(self.inputs.steps, steps):
            probabilities[:, step], place = place @ within, place @ matrices
        return probabilities[:, :steps]

    def lifetime_pds(self, years: float) -> pd.DataFrame:
        """Mean cumulative PDs by horizon in years and opening grade, through the cycle after the forecast horizon."""
        require_between("The horizon in years", years, self.inputs.step_years, MAX_MATURITY_YEARS)
        steps, grades = int(np.ceil(years / self.inputs.step_years - 1e-9)), len(self.scale.grades)
        marginal = (self.lifetime_probabilities(steps)[..., 0] * _shares(self.inputs)[:, None]).sum(axis=0)
        values = np.where(self.inputs.model.observed, marginal.cumsum(axis=0), np.nan)[:, :grades]
        index = pd.Index(np.arange(1, steps + 1) * self.inputs.step_years, name="years")
        return pd.DataFrame(values, index, pd.Index(self.scale.grades, name="grade"))

    def expected_credit_loss(self, discount_rate: float = 0.0, lifetime: float = 5.0) -> pd.DataFrame:
        """By line of the opening portfolio: exposure, and 12-month and lifetime expected credit loss.

        It is Σ marginal PD × exposure × LGD, discounted from each period's end at the yearly `discount_rate`.
        `lifetime` is the maturity in years of lines that give none.
        """
        require_between("The discount rate", discount_rate, -0.1, 1)
        require_between("The lifetime in years", lifetime, 0.01, MAX_MATURITY_YEARS)
        inputs, portfolio = self.inputs, self.inputs.portfolio
        maturity_steps = portfolio.maturity_steps(inputs.step_years, lifetime)
        discounts = (1 + discount_rate) ** -(inputs.step_years * np.arange(1, maturity_steps.max() + 1))
        marginal = self.lifetime_probabilities(int(maturity_steps.max())) @ event_values(inputs.assumptions)[:, LOSS]
        rates = np.cumsum(marginal * discounts[:, None], axis=1)
        book = np.argmax([book.lines for book in inputs.books], axis=0)
        at_stake = portfolio.severity(inputs.assumptions.lgd) * portfolio.count
        spans = {"12-month": np.minimum(maturity_steps, round(1 / inputs.step_years)), "lifetime": maturity_steps}
        losses = {name: at_stake * rates[book, span - 1, portfolio.state] for name, span in spans.items()}
        return portfolio.frame()[["segment", "state", "count", "exposure"]].assign(**losses)

    @cached_property
    def _mobility(self) -> Floats:
        return mobilities(self._masked(self.step_samples), self.scale)

    def _masked(self, matrices: Floats) -> Floats:
        return np.where((self.inputs.model.observed | self.scale.absorbing)[:, None], matrices, np.nan)


def has_defaults(scale: Scale) -> bool:
    """Whether the scale can give a PD at all."""
    return bool(scale.mask(Kind.DEFAULT, Kind.CURABLE_DEFAULT).any())


def _shares(inputs: ProjectionInputs) -> Floats:
    """(book, state): each book's share of the obligors in a state, or of all obligors where the state has none."""
    opening = np.array([book.opening for book in inputs.books])
    held = np.where(opening.any(axis=0), opening, opening.sum(axis=1, keepdims=True))
    return np.asarray(held / held.sum(axis=0))


def _bands(values: Floats, band: float) -> Floats:
    """(3, ...): the mean over the first axis, and the limits of the central `band` of it."""
    require_between("The band", band, 0, 1)
    return np.array([values.mean(axis=0), *np.quantile(values, [(1 - band) / 2, (1 + band) / 2], axis=0)])


def _banded(values: Floats, band: float, index: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(_bands(values, band).T, index, ["mean", "low", "high"])
