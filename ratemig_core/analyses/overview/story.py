"""`Story`: what a board asks about the loan book, answered in plain data for the Overview and every export."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from ratemig_core.cautions import Caution, gathered
from ratemig_core.study.headline import KeyFigure

Topic = Literal["cycle", "loss", "stress", "change", "names"]
ChartKind = Literal["lines", "columns", "bars", "steps"]
# The question, and the label of the figure that answers it.
TOPICS: dict[Topic, tuple[str, str]] = {
    "cycle": ("Where are we in the cycle?", "Credit conditions"),
    "loss": ("What do we expect to lose?", "Allowance"),
    "stress": ("What would the stress cost?", "Stressed loss in 1 year"),
    "change": ("What changed since last time?", "Change in the allowance"),
    "names": ("Which names matter?", "Largest names"),
}
UNKNOWN = "unknown"


@dataclass(frozen=True, eq=False)
class StoryChart:
    """`values` has a column for each series, in `unit`. Its index holds dates for "lines", and labels otherwise.

    "steps" is a waterfall, whose first and last rows are totals. The label `marked` stands out from the others.
    """

    kind: ChartKind
    title: str
    unit: str
    values: pd.DataFrame
    marked: str = ""

    @property
    def digits(self) -> int:
        """Decimals, as the sentences have them for the largest value."""
        largest = self.values.abs().max().max()
        return 1 if largest >= 10 else 2 if largest >= 0.1 else 3


@dataclass(frozen=True, eq=False)
class Answer:
    """`basis` says what the figure rests on. Where the data cannot tell, the sentence says why and there is no chart.

    `tables` hold the full numbers that no page's export has.
    """

    topic: Topic
    value: str
    note: str
    sentence: str
    basis: str = ""
    chart: StoryChart | None = None
    cautions: tuple[Caution, ...] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def question(self) -> str:
        return TOPICS[self.topic][0]

    @property
    def figure(self) -> KeyFigure:
        return KeyFigure(TOPICS[self.topic][1], self.value, self.note, f"{self.sentence} {self.basis}".strip())


@dataclass(frozen=True, eq=False)
class Story:
    """`subject` names the portfolio and the data. `answers` are in the order in which they are told."""

    title: str
    subject: str
    answers: tuple[Answer, ...]

    @property
    def cautions(self) -> tuple[Caution, ...]:
        return cautions_of(*self.answers)

    @property
    def caveat(self) -> str:
        return caveat_of(self.cautions)

    @property
    def other_caveats(self) -> tuple[Caution, ...]:
        """The serious cautions beside `caveat`."""
        return tuple(one for one in self.cautions[1:] if one.serious)


def cautions_of(*answers: Answer) -> tuple[Caution, ...]:
    """The serious first, and among equals those of the money before those of the cycle."""
    ranked = sorted(answers, key=lambda answer: (answer.topic != "loss", answer.topic == "cycle"))
    every = gathered(*(answer.cautions for answer in ranked))
    # The cycle's name their source in front, and the loans may have the same doubt.
    return tuple(one for one in every if one.partition(": ")[2] not in every)


def caveat_of(cautions: tuple[Caution, ...]) -> str:
    return cautions[0] if cautions else "No check has raised a doubt."
