"""`Caution`: a reason to doubt a figure, which travels with everything that is made from that figure."""

from collections.abc import Iterable
from typing import Self


class Caution(str):
    """A sentence for the user. One that is `serious` can change a decision: it gives its remedy, and is shown beside
    the figure. The others fold away."""

    serious: bool

    def __new__(cls, text: str, serious: bool = False) -> Self:
        caution = super().__new__(cls, text)
        caution.serious = serious
        return caution


def gathered(*groups: Iterable[str]) -> tuple[Caution, ...]:
    """The cautions of all that a result was made from: each once, the serious first. Plain text is not serious."""
    every = (item if isinstance(item, Caution) else Caution(item) for group in groups for item in group if item)
    return tuple(dict.fromkeys(sorted(every, key=lambda caution: not caution.serious)))
