"""What a page leads with. It is plain text, so the page, the Overview and the report can all show it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from ratemig_core.cautions import Caution, gathered


@dataclass(frozen=True)
class KeyFigure:
    """`note` stands under the value: its interval, or what to compare it with."""

    label: str
    value: str
    note: str = ""
    help: str = ""


@dataclass(frozen=True)
class Headline:
    """Three or four figures, one sentence that a board member understands, and the cautions of all their sources."""

    figures: tuple[KeyFigure, ...]
    sentence: str
    cautions: tuple[Caution, ...] = ()

    def with_cautions(self, *sources: Iterable[str]) -> "Headline":
        return replace(self, cautions=gathered(self.cautions, *sources))


def no_default_seen(label: str) -> KeyFigure:
    """In place of a PD of zero, which the data does not show."""
    about = "A history with no default gives PDs an upper bound only. The Matrices page has it."
    return KeyFigure(label, "unknown", "no default was seen", about)
