"""Whether the momentum model's regions and test keep their promises, on panels from the general simulator."""

from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Result
from ratemig_core.data.scale import Scale
from ratemig_core.models.latent.intensity import fit_specification
from ratemig_core.models.latent.specification import Specification
from ratemig_core.models.momentum.fit import fit_sample
from ratemig_core.models.momentum.published import ALPHA, TAU, paper_panel
from ratemig_core.models.momentum.sample import MomentumSample
from ratemig_core.read.ratings.spellings import LETTER_GRADES
from ratemig_core.simulation.process import LatentCycle

PANELS, BOOTSTRAPPED, BOOTSTRAP = 1000, 500, 25
NULL_PANELS, NULL_OBLIGORS, NULL_REPLICATIONS = 200, 5000, 19


def coverage() -> Iterator[Result]:
    estimates, wald, contour = [], [], []
    for seed in range(PANELS):
        fit = fit_sample(MomentumSample.of(paper_panel(seed), "BBB"))
        wald.append(bool(fit.wald_ellipse().contains(ALPHA, TAU)))
        contour.append(bool(fit.at(ALPHA, TAU).log_likelihood - fit.log_likelihood > np.log(0.05)))
        estimates.append((fit.alpha, fit.tau))
    for name, truth, values in zip(("alpha", "tau"), (ALPHA, TAU), np.transpose(estimates), strict=True):
        detail = f"{values.mean():.4f} against {truth}; standard deviation {values.std(ddof=1):.4f}"
        yield Result(f"Mean {name} / its true value", values.mean() / truth, detail, 0.99, 1.01)
    yield covered("Wald ellipse", wald)
    yield covered("likelihood contour", contour)


def bootstrap_coverage() -> Iterator[Result]:
    """Hotelling's radius allows for the number of draws, so a few per panel are enough."""
    fits = (fit_sample(MomentumSample.of(paper_panel(seed), "BBB")) for seed in range(BOOTSTRAPPED))
    inside = [bool(fit.bootstrap(BOOTSTRAP, seed).ellipse().contains(ALPHA, TAU)) for seed, fit in enumerate(fits)]
    yield covered(f"ellipse of {BOOTSTRAP} bootstrap draws", inside)


def covered(region: str, inside: list[bool]) -> Result:
    detail = f"{len(inside):,} panels of the paper's size"
    return Result(f"Coverage of the 95% {region}, %", 100 * sum(inside) / len(inside), detail, 93, 97)


def size_under_a_cycle() -> Iterator[Result]:
    """With 19 replications, a p-value of 5% means that the data beat them all: an exact test at that level."""
    direction = Scale.of(LETTER_GRADES).held().direction
    cycle = LatentCycle(np.select([direction < 0, direction > 0], [-0.45, 0.2]), persistence=0.4)
    rejected = []
    for seed in range(NULL_PANELS):
        history = paper_panel(seed, NULL_OBLIGORS, alpha=0.0, cycle=cycle)
        fits = (
            fit_sample(MomentumSample.of(history, "BBB", c))
            for c in (fit_specification(history, Specification()), None)
        )
        rejected.append([fit.test(NULL_REPLICATIONS, seed).p_value <= 0.05 for fit in fits])
    adjusted, plain = 100 * np.mean(rejected, axis=0)
    detail = f"{NULL_PANELS} panels of {NULL_OBLIGORS:,} obligors with a cycle and no momentum"
    yield Result("Rejections at 5% net of the fitted cycle, %", adjusted, detail, 2, 8)
    yield Result("Rejections at 5% with the cycle ignored, %", plain, detail)


def run() -> Iterator[Result]:
    yield from coverage()
    yield from size_under_a_cycle()
    yield from bootstrap_coverage()
