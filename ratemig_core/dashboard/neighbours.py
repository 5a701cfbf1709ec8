"""While a visitor looks at a page, work it out for one step either way of the slider that they last moved."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from uuid import uuid4

import streamlit as st

from ratemig_core.analyses.registry import ANALYSES, OVERVIEW, PAGES, analysis_named, studied_by
from ratemig_core.dashboard import session
from ratemig_core.data.history import History
from ratemig_core.errors import RateMigError
from ratemig_core.study.idle import Task, worker
from ratemig_core.study.study import Study

# Beyond these, a guess would take seconds, and push results that are in use out of the cache.
MAX_SPELLS, MAX_FILE_BYTES = 500_000, 20 << 20
_MOVE, _VISITOR = "neighbours.move", "neighbours.visitor"


@dataclass(frozen=True)
class Slider:
    """`arguments` are those of `st.slider` or `st.select_slider`. A range's `value` is a pair."""

    value: Any
    arguments: Mapping[str, Any]
    store: Callable[[Any], object]

    def stepped(self, thumb: int, direction: int) -> Any:
        """The value that an arrow key would give, or None at an end."""
        ends = list(_thumbs(self.value))
        if "options" in self.arguments:
            options = list(self.arguments["options"])
            if not 0 <= (at := options.index(ends[thumb]) + direction) < len(options):
                return None
            ends[thumb] = options[at]
        else:
            low, high, step = (self.arguments[name] for name in ("min_value", "max_value", "step"))
            ends[thumb] = round(low + step * (round((ends[thumb] - low) / step) + direction), 10)
            if not low <= ends[thumb] <= high:
                return None
        return ends[0] if len(ends) == 1 else tuple(ends) if ends[0] < ends[1] else None


@dataclass
class _Drawn:
    sliders: dict[str, Slider] = field(default_factory=dict)
    tasks: list[Task] = field(default_factory=list)


_drawn: ContextVar[_Drawn | None] = ContextVar("drawn", default=None)


@contextmanager
def prepared(page: str) -> Iterator[None]:
    """Around a page's run. Idle work pauses for it, and a run that gets to its end leaves new work."""
    token = _drawn.set(drawn := _Drawn())
    try:
        with worker.held_back():
            yield
            tasks = []
            with suppress(RateMigError):
                if not is_large(session.study()):
                    tasks = [partial(_work_out, page, study) for study in _studies(drawn.sliders)] + drawn.tasks
            worker.offer(st.session_state.setdefault(_VISITOR, uuid4()), tasks)
    finally:
        _drawn.reset(token)


def note_slider(name: str, slider: Slider) -> None:
    if drawn := _drawn.get():
        drawn.sliders[name] = slider


def lead_with(name: str) -> None:
    """Make this the page's first slider, where the code draws another before it."""
    if (drawn := _drawn.get()) and name in drawn.sliders:
        drawn.sliders = {name: drawn.sliders[name]} | drawn.sliders


def note_move(name: str, old: Any, new: Any) -> None:
    for thumb, (before, after) in enumerate(zip(_thumbs(old), _thumbs(new), strict=True)):
        if before != after:
            st.session_state[_MOVE] = name, thumb, 1 if after > before else -1


def afterwards(*tasks: Task) -> None:
    """Further idle work for the page that is running. It follows the neighbours."""
    if drawn := _drawn.get():
        drawn.tasks += tasks


def is_large(study: Study) -> bool:
    whole = study.whole
    sizes = [len(file.content) for file in study.files.values() if isinstance(file.content, bytes)]
    return (isinstance(whole, History) and len(whole.arrays.end) > MAX_SPELLS) or sum(sizes) > MAX_FILE_BYTES


def _work_out(name: str, study: Study) -> None:
    """Leave in the cache what the page would compute for this study above its tabs. A full run is never a guess."""
    from ratemig_core.analyses.scenarios.settings import ScenarioSettings

    if study.read(ScenarioSettings).exact_for:
        study = study.with_settings(ScenarioSettings, exact_for=None)
    if PAGES[name] is OVERVIEW:
        from ratemig_core.analyses.overview.results import story_of

        story_of(study)
    elif PAGES[name] in ANALYSES:
        analysis, studied = analysis_named(name), studied_by(name, study)
        analysis.headline(studied)
        analysis.beside(studied)


def _studies(sliders: Mapping[str, Slider]) -> list[Study]:
    """The direction of travel comes first. Before any move, that is to the right on the page's first slider."""
    if not sliders:
        return []
    name, thumb, direction = st.session_state.get(_MOVE, (None, 0, 1))
    if name not in sliders:
        name, thumb, direction = next(iter(sliders)), 0, 1
    values = [sliders[name].stepped(thumb, way) for way in (direction, -direction)]
    return [session.imagined(partial(sliders[name].store, value)) for value in values if value is not None]


def _thumbs(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, tuple | list) else (value,)
