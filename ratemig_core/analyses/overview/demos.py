"""Guided tours of the real pages. A step sets the controls, and its words take every number from the result."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ratemig_core.analyses.registry import analysis_named
from ratemig_core.study.samples import sample_study
from ratemig_core.study.study import Study


@dataclass(frozen=True)
class Step:
    """`words` may hold {value[n]} and {note[n]}, from the n-th figure of the page's headline."""

    page: str
    title: str
    words: str
    settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def narration(self, study: Study) -> str:
        figures = analysis_named(self.page).headline(study).figures
        return self.words.format(value=[figure.value for figure in figures], note=[figure.note for figure in figures])


@dataclass(frozen=True)
class Demo:
    title: str
    sample: str
    steps: tuple[Step, ...]

    def study_at(self, position: int) -> Study:
        return replace(sample_study(self.sample), settings=self.steps[position].settings)

    def moved(self, study: Study, earlier: int, position: int) -> Study:
        """With one step's settings in place of another's. What the audience has changed stays."""
        old, new = self.steps[earlier].settings, self.steps[position].settings
        kept = {
            section: {name: value for name, value in values.items() if name not in old.get(section, {})}
            for section, values in study.settings.items()
        }
        return replace(study, settings=kept | {section: kept.get(section, {}) | dict(new[section]) for section in new})


DEMOS = (
    Demo(
        "A recession hits a corporate portfolio",
        "corporate",
        (
            Step(
                "matrices",
                "An average year",
                "Over the whole history, {value[0]} of this portfolio defaults in a year. Further down, the PD through "
                "time shows how far single years stray from that.",
            ),
            Step(
                "observable",
                "The economy explains much of the swing",
                "A model of the macro series follows the peaks that the average misses. That link lets us ask what "
                "a given economy would do.",
            ),
            Step(
                "scenarios",
                "Now shock the economy",
                "A recession takes the default rate to {value[0]} ({note[0]}). Move a shock slider to make it milder "
                "or deeper.",
            ),
            Step(
                "scenarios",
                "What it costs",
                "The expected loss is {value[2]} ({note[2]}), and the distribution on the right shows how much worse "
                "it could be.",
                {"scenarios": {"quantity": "loss"}},
            ),
        ),
    ),
    Demo(
        "Why a fresh downgrade is riskier",
        "corporate",
        (
            Step(
                "matrices",
                "One PD for each grade",
                "A migration matrix treats all obligors of a grade alike, however they got there. On that view "
                "{value[1]} of the portfolio is downgraded or defaults in a year.",
            ),
            Step(
                "momentum",
                "Downgrades come in runs",
                "Just after a downgrade the risk of another is {value[0]} the usual, with a half-life of {value[1]}. "
                "The obligor's PD is {value[2]} ({note[2]}).",
            ),
            Step(
                "momentum",
                "Is it only the credit cycle?",
                "Bad years bunch downgrades too. Net of the cycle the multiple is {value[0]} ({note[0]}), and "
                "{value[3]} obligors are on the watch list.",
                {"momentum": {"net_of_cycle": True}},
            ),
        ),
    ),
    Demo(
        "A credit insurer cancels its way through a shock",
        "insurer",
        (
            Step(
                "matrices",
                "An insurer can leave",
                "Column C is cover that the insurer cancels, P a buyer that pays late, and I an insolvency. Weak "
                "buyers are cancelled far more often than they fail.",
            ),
            Step(
                "scenarios",
                "A shock, with no reaction",
                "With cancellations held at their baseline, the default rate reaches {value[0]} ({note[0]}).",
                {"scenarios": {"hold_cancellations": True}},
            ),
            Step(
                "scenarios",
                "The insurer reacts as it has before",
                "It cancels {value[2]} buyers ({note[2]}), and the default rate is {value[0]}.",
            ),
            Step(
                "scenarios",
                "And if it cancelled twice as fast",
                "Now {value[2]} buyers go, and the default rate is {value[0]}. The price is the business that is lost.",
                {"scenarios": {"cancellation_scale": 2.0}},
            ),
            Step(
                "book",
                "Does cancelling pay?",
                "With claims paid on late payers too, the better of two policies at three months' notice {note[1]} in "
                "premium: a net gain of {value[1]}.",
                {
                    "scenarios": {"curable_loss": 100.0},
                    "book": {
                        "policies": (
                            ("Cancel class 5", ("5",), (), 100.0, 3, False),
                            ("Halve classes 4 and 5", ("4", "5"), (), 50.0, 3, False),
                        )
                    },
                },
            ),
        ),
    ),
)
