"""The paper's job: 100,000 paths of 12 quarters for 100,000 buyers in five sectors, and the page's preview."""

import multiprocessing
import re
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd

import ratemig_core as rm
from benchmarks.harness import HERE, Result, Unavailable, seconds, within
from ratemig_core.economy.economy import fit_economy
from ratemig_core.economy.scenario import paper_scenarios
from ratemig_core.economy.transforms import fit_transform
from ratemig_core.models.factors.cumulative_link import fit_cumulative_link
from ratemig_core.models.factors.intensity import fit_intensity
from ratemig_core.models.factors.model import FactorModel
from ratemig_core.projection.portfolio import Portfolio
from ratemig_core.projection.projection import project
from ratemig_core.projection.stress_model import StressModel
from ratemig_core.read.loans.portfolio import load_portfolio
from ratemig_core.read.macro.series import load_macro
from ratemig_core.simulation.insurer_tables import CAJA_PORTFOLIO

SAMPLES = HERE.parent / "sample_data"
PATHS, STEPS = 100_000, 12
NUMPY_PATHS = 10_000


def insurer_job() -> tuple[StressModel, Portfolio]:
    """The cumulative link with sector effects and free slopes, a VECM of seven variables, and the §6 portfolio."""
    history, macro = rm.read_history(SAMPLES / "insurer_ratings.parquet"), load_macro(SAMPLES / "insurer_economy.csv")
    counts = history.counts("quarter")
    transform = fit_transform(macro.frame, counts.periods)
    model = fit_cumulative_link(counts, transform.factors(), parallel=False, segment_effects=True)
    shares = counts.years_at_risk.sum(axis=(0, 2)) / counts.years_at_risk.sum()
    buyers = np.diff(np.rint(np.outer(np.append(0, shares.cumsum()), CAJA_PORTFOLIO)), axis=0)
    index = pd.MultiIndex.from_product([counts.segments, counts.scale.shown.names[:6]], names=["segment", "state"])
    portfolio = load_portfolio(pd.DataFrame({"count": buyers.ravel()}, index), counts.scale)
    return StressModel(model, transform, fit_economy(macro.frame, 2, 4)), portfolio


def corporate_job() -> tuple[StressModel, Portfolio]:
    """The intensity model and the closing portfolio with its exposures."""
    history = rm.read_history(SAMPLES / "corporate_ratings.csv.gz", exposure="Exposure")
    counts, macro = history.counts("quarter"), load_macro(SAMPLES / "us_economy.csv").frame
    transform = fit_transform(macro, counts.periods)
    economy = fit_economy(macro[list(transform.columns)])
    return StressModel(fit_intensity(counts, transform.factors()), transform, economy), Portfolio.closing(history)


def full_run(model: StressModel, portfolio: Portfolio) -> tuple[float, float]:
    """Seconds on the clock, and of processor time over all threads."""
    scenario = paper_scenarios(model.columns)[0]
    project(model, portfolio, scenario, paths=10)
    start, spent = time.perf_counter(), time.process_time()
    project(model, portfolio, scenario, steps=STEPS, paths=PATHS).summary()
    return time.perf_counter() - start, time.process_time() - spent


def peak_gigabytes() -> float:
    status = Path("/proc/self/status")
    if not status.exists() or not (found := re.search(r"VmHWM:\s*(\d+) kB", status.read_text())):
        raise Unavailable("Peak memory is measured on Linux only")
    return int(found[1]) * 1024 / 1e9


def numpy_draws(model: StressModel, portfolio: Portfolio) -> float:
    """numpy's multinomial alone, on the job's expected counts and the paper's eight outcomes, scaled to all paths."""
    scale, random, spent = model.scale, np.random.default_rng(0), 0.0
    fit = cast(FactorModel, model.model)
    centre = fit.factors.mean().to_numpy()
    matrices = np.array([fit.step_matrices(centre, name) for name in portfolio.segments])
    obligors = np.zeros(matrices.shape[:2])
    np.add.at(obligors, (portfolio.segment, portfolio.state), portfolio.count)
    probabilities = (matrices @ scale.membership)[:, ~scale.absorbing]
    probabilities /= probabilities.sum(axis=-1, keepdims=True)
    for _ in range(STEPS):
        counts = np.rint(obligors[:, ~scale.absorbing]).astype(np.int64)
        start = time.perf_counter()
        random.multinomial(counts, probabilities, (NUMPY_PATHS, *counts.shape))
        spent += time.perf_counter() - start
        obligors = np.einsum("si,sij->sj", obligors, matrices)
    return spent * PATHS / NUMPY_PATHS


def preview(model: StressModel, portfolio: Portfolio) -> None:
    projection = project(model, portfolio, paper_scenarios(model.columns)[0], method="moments")
    projection.outlook.default_rate()
    projection.outlook.mobility()
    projection.risk()


def run() -> Iterator[Result]:
    job = insurer_job()
    baseline = numpy_draws(*job)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        ours, processor = fresh.submit(full_run, *job).result()
        yield within("100,000 exact paths over numpy's bare multinomial draws", ours, baseline, 0.5)
        yield Result("The same in processor time", processor / baseline, f"{processor:.3g} s over all threads")
        yield Result("Its peak memory, GB", fresh.submit(peak_gigabytes).result(), "the whole process", at_most=1)
    for name, own in (("insurer sample with five sector models", job), ("corporate sample", corporate_job())):
        yield Result(f"Preview of a shock on the {name}, ms", 1000 * seconds(partial(preview, *own)), "2,000 paths")
