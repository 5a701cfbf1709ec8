"""How results appear on a page. Text given to these functions is plain, and they escape it."""

import re
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import Any, Literal, TypeVar

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from ratemig_core.charts.base import Chart, chart_json, enlarged
from ratemig_core.dashboard import session
from ratemig_core.dashboard.plot import plot
from ratemig_core.errors import RateMigError
from ratemig_core.study.headline import Headline, KeyFigure
from ratemig_core.study.view import View
from ratemig_core.text import NO_DATA, csv_bytes, has_row_labels, markdown_safe

Partial = TypeVar("Partial")

_MAX_ROWS_SHOWN = 2000
_SECONDS_BEFORE_PROGRESS, _SECONDS_A_REPORT, _SECONDS_BETWEEN_REDRAWS = 0.7, 0.25, 1.0
_MAX_FIGURES, _MAX_CAUTIONS = 4, 2
_draft_name = ContextVar("draft_name", default="")


def headline(lead: Headline) -> None:
    figures(lead)
    summary(lead)


def figures(lead: Headline) -> None:
    """The first four. The exports give any others."""
    shown = lead.figures[:_MAX_FIGURES]
    for column, figure in zip(st.columns(len(shown)), shown, strict=True):
        key_figure(column, figure)


def summary(lead: Headline) -> None:
    """The sentence and the cautions. Those that are not serious fold away beside it, and so push no chart down."""
    area = st.container(gap="xsmall")
    with area.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.container(key=_key("sentence", "")).markdown(markdown_safe(lead.sentence))
        notes([caution for caution in lead.cautions if not caution.serious])
    if serious := [caution for caution in lead.cautions if caution.serious]:
        with area.container(horizontal=True, vertical_alignment="center", wrap=False, key=_key("cautions", "")):
            _cautions(serious)


def _cautions(serious: Sequence[str]) -> None:
    """One box, and a flag that opens what it has no room for. A presentation cuts the box to two lines."""
    if session.study().read(View).presenting:
        shown, rest, more = serious[:1], serious, ""
    else:
        shown, rest, more = serious[:_MAX_CAUTIONS], serious[_MAX_CAUTIONS:], "more "
    warning(*shown)
    if rest:
        with st.popover(f":orange[**{len(rest)} {more}caution{'s' * (len(rest) > 1)}**]"):
            for caution in rest:
                warning(caution)


def notes(sentences: Sequence[str]) -> None:
    """Remarks, folded behind their count."""
    if sentences:
        with st.popover(f"{len(sentences)} note{'s' * (len(sentences) > 1)}", type="tertiary", icon=":material/info:"):
            for sentence in sentences:
                caption(sentence)


def key_figure(place: DeltaGenerator, figure: KeyFigure) -> None:
    place.metric(
        markdown_safe(figure.label),
        markdown_safe(figure.value),
        delta_description=markdown_safe(figure.note or "\u00a0"),
        help=markdown_safe(figure.help) or None,
        border=True,
        height="stretch",
    )


def card(title: str, help: str = "") -> Any:
    """A titled panel to use in `with`. Small controls go in its `header_extras`."""
    return st.card(markdown_safe(title), help=markdown_safe(help) or None)


def chart(specification: Chart, name: str, selectable: bool = False, sketch: object = None) -> dict[str, Any] | None:
    """`name` is unique on the page, and says what the chart shows to those who cannot see it.

    A `selectable` chart returns the x and y of the point that the user clicked. `sketch` is from `sketch.offer`.
    """
    shown = enlarged(specification) if session.study().read(View).presenting else specification
    return plot(chart_json(shown), shown["layout"]["height"], name, _key("chart", name), selectable, sketch)


def table(
    frame: pd.DataFrame,
    name: str,
    *,
    percent: Collection[object] | bool = (),
    digits: int = 4,
    floats: str | None = None,
    formats: Mapping[str, str] | None = None,
    blank: str = NO_DATA,
    height: int | Literal["auto"] = "auto",
) -> None:
    """A table and its download. `percent` columns hold fractions: percent on screen, and fractions in the file.

    `floats` is the printf format of all other floats, `formats` gives some by column, and `blank` stands for NaN.
    Long tables are cut on screen, but not in the file.
    """
    shown = frame.head(_MAX_ROWS_SHOWN).rename(columns=str)
    scaled = [str(column) for column in (frame.columns if percent is True else percent or ())]
    shown = shown.assign(**{column: shown[column] * 100 for column in scaled})
    patterns = dict.fromkeys(shown.select_dtypes("float").columns, floats) if floats else {}
    patterns |= dict.fromkeys(scaled, f"%.{digits}f%%") | dict(formats or {})
    columns: dict[str, Any] = {
        column: st.column_config.NumberColumn(format=pattern) for column, pattern in patterns.items()
    }
    columns |= {
        str(column): st.column_config.DateColumn(format="YYYY-MM-DD") for column in shown.select_dtypes("datetime")
    }
    if isinstance(shown.index, pd.PeriodIndex | pd.DatetimeIndex):
        shown.index = shown.index.astype("str")
    numbered = not has_row_labels(frame)
    st.dataframe(
        shown, column_config=columns, hide_index=numbered, placeholder=blank, height=height, key=_key("table", name)
    )
    if len(frame) > len(shown):
        caption(f"The first {len(shown):,} of {len(frame):,} rows. The download has them all.")
    download(lambda: frame, name)


def download(make: Callable[[], pd.DataFrame], name: str, label: str = "Download CSV") -> None:
    """A button that makes the table only when it is pressed."""
    st.download_button(
        markdown_safe(label),
        lambda: csv_bytes(make()),
        file_name=f"{_key('ratemig', name)}.csv",
        mime="text/csv",
        key=_key("download", name),
        on_click="ignore",
        type="tertiary",
        icon=":material/download:",
    )


def tabs(name: str, contents: Mapping[str, Callable[[], object]]) -> None:
    """Tabs of which only the open one is computed. A problem in it stays inside it. A presentation has none."""
    if session.study().read(View).presenting:
        return
    for tab, draw in zip(
        st.tabs(list(contents), key=_key("tabs", name), on_change="rerun"), contents.values(), strict=True
    ):
        if tab.open:
            with tab, problems():
                draw()


def text(sentence: str) -> None:
    st.markdown(markdown_safe(sentence))


def caption(sentence: str) -> None:
    st.caption(markdown_safe(sentence))


def small_print(sentences: Iterable[str]) -> None:
    """Several remarks as one caption, each once and on a line of its own."""
    if lines := [markdown_safe(sentence) for sentence in dict.fromkeys(sentences)]:
        st.caption("  \n".join(lines))


def note(sentence: str) -> None:
    st.info(markdown_safe(sentence), icon=":material/info:")


def warning(*sentences: str) -> None:
    """One box, with a line for each sentence."""
    if sentences:
        st.warning("  \n".join(map(markdown_safe, sentences)), icon=":material/warning:")


def error(sentence: object) -> None:
    st.error(markdown_safe(sentence), icon=":material/error:")


def refusal(*sentences: str) -> None:
    """Why a page has no result. The data's serious cautions follow, since they are often the cause."""
    with suppress(RateMigError):
        sentences += tuple(caution for caution in session.study().cautions if caution.serious)
    warning(*sentences)


@contextmanager
def problems(say: Callable[[str], object] = warning) -> Iterator[None]:
    """Show a `RateMigError` in place of the rest of the block."""
    try:
        yield
    except RateMigError as problem:
        say(str(problem))


def progressively(
    steps: Iterator[Partial],
    label: str,
    share_done: Callable[[Partial], float],
    draw: Callable[[Partial], object] | None = None,
) -> Partial:
    """Run slow work under a progress bar, and return its last result. Moving any control stops it.

    `draw` shows partial results and then the last. Quick work shows neither them nor the bar, which would only flicker.
    """
    # The area is claimed only when it is filled, so that the last run's output stays until then.
    bar, area = st.empty(), cache(st.empty)
    started = drawn = reported = time.monotonic()
    for count, result in enumerate(steps):
        session.study()  # Streamlit ends an outdated run inside its own calls, which closes `steps`.
        now, share = time.monotonic(), share_done(result)
        if share >= 1 or now - started < _SECONDS_BEFORE_PROGRESS or now - reported < _SECONDS_A_REPORT:
            continue
        bar.progress(share, markdown_safe(label))
        reported = now
        if draw and now - drawn > _SECONDS_BETWEEN_REDRAWS:
            with area().container(), draft(f"step {count}"):
                draw(result)
            drawn = time.monotonic()
    bar.empty()
    if draw:
        with area().container():
            draw(result)
    return result


@contextmanager
def draft(name: str) -> Iterator[None]:
    """For output that is replaced later in the run. Streamlit refuses a key twice, so its keys get this name."""
    token = _draft_name.set(f" {name}")
    try:
        yield
    finally:
        _draft_name.reset(token)


def _key(kind: str, name: str) -> str:
    return re.sub(r"\W+", "-", f"{kind} {name.lower()}{_draft_name.get()}").strip("-")
