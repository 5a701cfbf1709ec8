"""The allowance of a million loans, and the revaluation of 10,000 borrowers."""

import multiprocessing
import resource
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd

import ratemig_core as rm
from benchmarks.harness import HERE, Result, faster, seconds, within
from ratemig_core.arrays import Floats
from ratemig_core.book.loans import ANNUITY, LINEAR, LoanBook
from ratemig_core.book.outlooks import BookOutlook
from ratemig_core.models.combined.fit import CombinedFit
from ratemig_core.projection.projection import Projection

LOANS, BORROWERS, PATHS = 1_000_000, 10_000, 100_000
WEIGHTS = {"Base": 0.6, "Up": 0.1, "Down": 0.3}
_NUMPY_CHUNK = 5000


def fitted() -> tuple[CombinedFit, dict[str, Projection]]:
    history = rm.read_history(HERE.parent / "sample_data" / "corporate_ratings.csv.gz")
    macro = rm.read_macro(HERE.parent / "sample_data" / "us_economy.csv")[["Real GDP", "Unemployment rate"]]
    fit = rm.fit_combined(history, macro)
    model, portfolio = (
        rm.StressModel(fit, economy=rm.fit_economy(macro), by_segment=False),
        rm.Portfolio.closing(history),
    )
    shocks = {"Base": (), "Up": (rm.Shock("Real GDP", 1.0),), "Down": (rm.Shock("Real GDP", -2.0, periods=4),)}
    return fit, {
        name: rm.project(model, portfolio, rm.Scenario(name, own), method="moments") for name, own in shocks.items()
    }


def loans(count: int, scale: rm.Scale) -> LoanBook:
    random = np.random.default_rng(0)
    tape = {
        "rating": pd.Categorical.from_codes(random.integers(7, size=count), pd.Index(scale.grades)),
        "origination_rating": pd.Categorical.from_codes(random.integers(7, size=count), pd.Index(scale.grades)),
        "balance": random.integers(1000, 10**6, count),
        "rate": random.uniform(0.01, 0.1, count).round(4),
        "lgd": random.uniform(0.1, 0.9, count).round(2),
        "maturity": random.integers(1, 361, count),
        "amortisation": pd.Categorical.from_codes(
            random.integers(3, size=count), pd.Index(["bullet", "linear", "annuity"])
        ),
    }
    return rm.read_loans(pd.DataFrame(tape), scale, maturity_unit="months")


def plain_numpy(book: LoanBook, marginal_pds: list[Floats]) -> Floats:
    """Lifetime losses from (state, month) marginal PDs, on loans × months in chunks that fit the processor's cache."""
    months, lifetime = np.arange(360), np.zeros(len(book))
    for first in range(0, len(book), _NUMPY_CHUNK):
        at = slice(first, first + _NUMPY_CHUNK)
        growth, life, kind = 1 + book.rate[at, None], book.maturity[at, None], book.amortisation[at, None]
        left = (life - months / 12).clip(0)
        annuity = (1 - growth**-left) / (1 - growth**-life)
        owed = np.where(kind == ANNUITY, annuity, np.where(kind == LINEAR, left / life, 1.0)) * (left > 1e-9)
        at_stake = owed * growth ** (-(months + 1) / 12)
        for weight, pds in zip(WEIGHTS.values(), marginal_pds, strict=True):
            lifetime[at] += weight * (at_stake * pds[book.state[at]]).sum(axis=1) * book.balance[at] * book.lgd[at]
    return lifetime


def allowance_job() -> list[Result]:
    fit, runs = fitted()
    small, large = loans(LOANS // 10, fit.scale), loans(LOANS, fit.scale)

    def ours(book: LoanBook) -> pd.DataFrame:
        # A copy of a projection has not had its paths averaged yet, so that is timed too.
        return rm.allowance(book, {name: replace(run) for name, run in runs.items()}, WEIGHTS).loans

    took, tenth, peak = seconds(lambda: ours(large), 3), seconds(lambda: ours(small), 3), _peak_gigabytes()
    result = rm.allowance(large, runs, WEIGHTS)
    pds = [BookOutlook.of(run).opening_curves(large, result.conventions).marginal[0, :, 0] for run in runs.values()]
    np.testing.assert_allclose(plain_numpy(small, pds), ours(small)["ecl_lifetime"], rtol=1e-8)
    return [
        faster(
            "Allowance of a million loans: times as fast as numpy",
            took,
            seconds(lambda: plain_numpy(large, pds), 1),
            10,
        ),
        within("Ten times the loans: times as long", took, tenth, 12),
        Result("Its peak memory in GB, reading included", peak, "", at_most=2),
    ]


def revaluation_job() -> list[Result]:
    fit = fitted()[0]
    book, random, buffer = loans(BORROWERS, fit.scale), np.random.default_rng(0), np.empty(100 * BORROWERS)
    yields = {grade: 0.04 + 0.01 * at for at, grade in enumerate(fit.scale.grades)}
    normals = seconds(lambda: random.standard_normal(out=buffer)) * PATHS / 100
    results = []
    for name, model in (("copula", rm.from_matrix(fit.matrix())), ("combined model's cycle", fit)):
        took = seconds(lambda: rm.migration_var(book, model, yields, paths=PATHS).contributions(), 1)  # noqa: B023
        results.append(within(f"Revaluation by the {name}: times numpy's normals", took, normals, 1))
    return [*results, Result("Its peak memory in GB", _peak_gigabytes(), "", at_most=1)]


def _peak_gigabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def run() -> Iterator[Result]:
    job: Callable[[], list[Result]]
    for job in (allowance_job, revaluation_job):  # Each in a process of its own, for its memory.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), warnings.simplefilter, ("ignore",)) as pool:
            yield from pool.submit(job).result()
