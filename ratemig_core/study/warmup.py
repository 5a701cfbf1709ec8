"""Run every kernel once, so that no slider waits for a compilation. As a script, it fills numba's cache on disk."""

from collections.abc import Callable, Iterator
from functools import partial

from ratemig_core.analyses.registry import ANALYSES, analysis_named
from ratemig_core.study.samples import sample_study


def tasks() -> Iterator[tuple[str, Callable[[], object]]]:
    """What to do, by name. The first task is what the opening page needs."""
    study = sample_study()
    for page in ANALYSES:
        yield page.title, partial(lambda name: analysis_named(name).headline(study), page.name)
    for page in ANALYSES:
        yield f"{page.title}: further options", partial(lambda name: analysis_named(name).warm_up(study), page.name)


if __name__ == "__main__":
    for _, task in tasks():
        task()
