"""`project`: a portfolio through a scenario, with macro and idiosyncratic risk (§3.4 and §6)."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, cast, get_args

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, freeze
from ratemig_core.checks import require_seed, require_whole
from ratemig_core.data.scale import Kind
from ratemig_core.economy.conditioning import MacroPaths
from ratemig_core.economy.scenario import BASELINE, Scenario
from ratemig_core.errors import InputError, require_choice
from ratemig_core.jit import seeded_chunks
from ratemig_core.models.model import MigrationModel
from ratemig_core.projection.book import QUANTITIES
from ratemig_core.projection.distribution import RISK_COLUMNS, risk_measures
from ratemig_core.projection.inputs import ProjectionInputs
from ratemig_core.projection.lifetimes import draw_lifetimes, has_one_event_each
from ratemig_core.projection.moments import matched_draws, repeat_ratios
from ratemig_core.projection.outlook import Outlook, has_defaults
from ratemig_core.projection.portfolio import Assumptions, Portfolio
from ratemig_core.projection.stress_model import NoFactors, StressModel

Method = Literal["exact", "moments"]
PREVIEW_PATHS = 2000
FULL_PATHS = 100_000
# By method: the usual number of paths, and the most paths × periods. Moments keep far more of each path.
_PATHS = {"exact": (FULL_PATHS, 12_000_000), "moments": (PREVIEW_PATHS, 500_000)}
MAX_POOL_STEPS = 20_000_000_000
NO_FACTORS = "No factors"


@dataclass(frozen=True, eq=False, repr=False)
class Projection:
    """A scenario's simulated outcomes. `flows` is (path, step, quantity), and holds what happens within each period.

    `outlook` has the PDs, mobility, grade mix, matrices and expected credit loss; an exact run takes them from its
    first 2,000 paths.
    `macro` is the economy's distribution under the scenario. `totals` is given only where it is not `flows` added up.
    """

    name: str
    method: Method
    outlook: Outlook
    macro: MacroPaths | None
    flows: Floats
    totals: Floats | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        freeze(self)

    def __repr__(self) -> str:
        return f"Projection({self.name!r}, {self.paths:,} paths of {self.outlook.inputs.steps} periods, {self.method})"

    @property
    def paths(self) -> int:
        return len(self.flows)

    @property
    def periods(self) -> pd.Index:
        return self.outlook.inputs.periods

    @property
    def quantities(self) -> tuple[str, ...]:
        """Those of defaults, cancellations and loss that the scale has states for."""
        scale = self.outlook.scale
        possible = (has_defaults(scale), scale.mask(Kind.EXIT).any(), has_defaults(scale))
        return tuple(name for name, there in zip(QUANTITIES, possible, strict=True) if there)

    def samples(self, quantity: str = "defaults", cumulative: bool = True) -> Floats:
        """(path, step): a quantity up to each period's end, or within each period."""
        if quantity in QUANTITIES and quantity not in self.quantities:
            raise InputError(f"The scale has no state that gives {quantity}. Mark one on the scale.")
        require_choice("The quantity", quantity, QUANTITIES)
        at = QUANTITIES.index(quantity)
        if not cumulative:
            return self.flows[:, :, at]
        return np.cumsum(self.flows[:, :, at], axis=1) if self.totals is None else self.totals[:, :, at]

    def risk(self, quantity: str = "defaults", level: float = 0.995, *, cumulative: bool = True) -> pd.DataFrame:
        """By period: mean, VaR and CTE at `level`, and the Monte Carlo standard error of each."""
        return pd.DataFrame(risk_measures(self.samples(quantity, cumulative), level), self.periods, list(RISK_COLUMNS))

    def summary(self, level: float = 0.995, horizons: Sequence[int] | None = None) -> pd.DataFrame:
        """Table 14, for flows and for totals, after these numbers of periods: by default 2, 4, 8, 12 and the last."""
        steps = len(self.periods)
        chosen = sorted({h for h in (2, 4, 8, 12) if h < steps} | {steps} if horizons is None else set(horizons))
        for horizon in chosen:
            require_whole("A horizon in periods", horizon, 1, steps)
        at, index = np.array(chosen) - 1, pd.Index(chosen, name="periods ahead")
        tables = {
            (quantity, basis): pd.DataFrame(
                risk_measures(self.samples(quantity, basis == "cumulative")[:, at], level), index, list(RISK_COLUMNS)
            )
            for quantity in self.quantities or ("defaults",)
            for basis in ("within the period", "cumulative")
        }
        return pd.concat(tables, names=["quantity", "basis"]).sort_index()


def project(
    model: StressModel | NoFactors | MigrationModel,
    portfolio: Portfolio,
    scenario: Scenario = BASELINE,
    *,
    steps: int = 12,
    paths: int | None = None,
    seed: int = 0,
    method: Method = "exact",
    assumptions: Assumptions | None = None,
    progress: Callable[[float], object] | None = None,
    threads: int | None = None,
    draw_parameters: bool | None = None,
) -> Projection:
    """Simulate `steps` periods. With one `seed`, all scenarios and both methods use the same macro random numbers.

    model: a `StressModel`, its `without_factors`, or any fit, which then runs on by quarters from its window's end.
    portfolio, scenario, assumptions: a `Portfolio`, a `Scenario` and `Assumptions`. The default is a baseline run-off.
    method: "exact" draws every move. "moments" draws each result from its moments given the path, which is
    quicker, and whose cost does not grow with the portfolio's lines.
    paths: by default 100,000 exact ones, or 2,000 by moments.
    progress: called with the share that is done. An exception that it raises stops the run.
    threads: how many to simulate on. The results do not depend on it.
    draw_parameters: give each path its own draw of the migration model's parameters. None does so if the model's own
    forecasts do.

    >>> history = rm.read_history("sample_data/corporate_ratings.csv.gz")
    >>> projection = rm.project(rm.fit_duration(history), rm.Portfolio.closing(history), steps=4, method="moments")
    >>> round(projection.summary().loc[("defaults", "cumulative", 4), "mean"])
    56
    """
    source = StressModel(model) if isinstance(model, MigrationModel) else model
    drawn = source.draws_parameters if draw_parameters is None else draw_parameters
    inputs = ProjectionInputs(source, portfolio, assumptions or Assumptions(), steps, drawn)
    for result in simulation(inputs, scenario, method, paths, seed, threads):
        if progress:
            progress(1.0 if isinstance(result, Projection) else result)
    return cast(Projection, result)


def simulation(
    inputs: ProjectionInputs,
    scenario: Scenario,
    method: Method,
    paths: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    by_lifetimes: bool = False,
) -> Iterator[float | Projection]:
    """Yield the share that is done from time to time, and last the projection. Dropping the iterator stops the work.

    by_lifetimes: use `draw_lifetimes` where it applies, even if the pools are not too many to draw.
    """
    model, steps = inputs.model, inputs.steps
    require_choice("The method", method, get_args(Method))
    require_seed(seed)
    usual, most = _PATHS[method]
    paths = usual if paths is None else paths
    require_whole(f"The number of paths, for {steps} periods,", paths, 2, most // steps)
    if model.economy is None and (scenario.shocks or scenario.imposed):
        raise InputError("A model with no economy does not respond to a scenario. Give a StressModel with one.")
    macro = model.macro_paths(scenario, steps) if model.economy else None
    name = scenario.name if macro else NO_FACTORS
    pools = pool_count(inputs) if method == "exact" else 0
    too_many = pools * paths * steps > MAX_POOL_STEPS
    by_lifetimes = (by_lifetimes or too_many or inputs.books[0].amortises) and all(
        map(has_one_event_each, inputs.books)
    )
    if too_many and not by_lifetimes:
        raise InputError(
            f"{paths:,} exact paths of {pools:,} different exposures are too many to draw. Use fewer paths, or group "
            "lines of like exposure, LGD and maturity."
        )

    central = macro.economy.values(macro.centre[None]) if macro else None
    repeats = [repeat_ratios(matrices[0], book) for book, matrices in inputs.matrices(central)]

    def expect(random: np.random.Generator, size: int) -> Outlook:
        return Outlook.of(inputs, macro.sample(random, size) if macro else None, repeats, random, size)

    def draw(random: np.random.Generator, size: int) -> tuple[Floats, list[Outlook]]:
        books = list(inputs.matrices(macro.sample(random, size) if macro else None, random, size))
        flows = sum(
            draw_lifetimes(book, matrices, random, size) if by_lifetimes else book.draw(matrices, random, size)[0]
            for book, matrices in books
        )
        return np.asarray(flows), [Outlook._of_matrices(inputs, books, repeats)] if same_paths else []

    alike = len(expect(np.random.default_rng(seed), 2).moments) == 1
    outlook_paths = 1 if alike else paths if method == "moments" else min(paths, PREVIEW_PATHS)
    # Making the matrices is most of the work, so draws and expectations on the same paths share them.
    same_paths = method == "exact" and outlook_paths == paths
    outlooks = [] if same_paths else list(seeded_chunks(expect, outlook_paths, inputs.chunk, seed, threads))
    if method == "moments":
        outlook = Outlook.joined(outlooks)
        # An even grid of quantiles in random order: the idiosyncratic part then adds little noise of its own.
        levels = (np.random.default_rng([seed, paths, 1]).permutation(paths) + 0.5) / paths
        yield Projection(name, method, outlook, macro, *matched_draws(outlook.moments, levels), seed)
        return
    flows, done = np.empty((paths, steps, len(QUANTITIES))), 0
    for chunk, own in seeded_chunks(draw, paths, inputs.chunk, seed, threads):
        outlooks += own
        flows[done : done + len(chunk)] = chunk
        done += len(chunk)
        if done < paths:
            yield done / paths
    yield Projection(name, method, Outlook.joined(outlooks), macro, flows, seed=seed)


def pool_count(inputs: ProjectionInputs) -> int:
    return sum(len(book.pools[0]) for book in inputs.books)


def scaled_weights(weights: Mapping[str, float], names: Collection[str]) -> dict[str, float]:
    """The weights of some of `names`, scaled to add up to 1."""
    for name, weight in weights.items():
        require_choice("The weighted scenario", name, names)
        if not 0 <= weight < np.inf:
            raise InputError(f"The weight of {name!r} is {weight!r}; give zero or a positive number.")
    if not (total := sum(weights.values())) > 0:
        raise InputError("Every scenario has a weight of zero. Give at least one a positive weight.")
    return {name: weight / total for name, weight in weights.items()}


def weighted_results(results: Mapping[str, pd.DataFrame], weights: Mapping[str, float]) -> pd.DataFrame:
    """The weighted mean of like tables, one per scenario. Results are weighted, never macro paths.

    Weights are scaled to sum to one. Columns of text are taken from the first table.

    results: {scenario: table}. weights: {scenario: weight}.

    >>> losses = {"Baseline": pd.DataFrame({"loss": [10.0]}), "Recession": pd.DataFrame({"loss": [50.0]})}
    >>> rm.weighted_results(losses, {"Baseline": 3, "Recession": 1})["loss"].tolist()
    [20.0]
    """
    weights = scaled_weights(weights, results)
    first = results[next(iter(weights))]
    numeric = first.select_dtypes("float").columns
    table = first.copy()
    table[numeric] = sum(results[name][numeric] * weight for name, weight in weights.items())
    return table
