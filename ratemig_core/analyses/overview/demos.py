"""Guided tours of the real pages. A step sets the controls, and its words take every number from the result."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ratemig_core.analyses.registry import analysis_named
from ratemig_core.study.samples import sample_study
from ratemig_core.study.study import Study


@dataclass(frozen=True)
class Step:
    """`words` may hold {value[label]} and {note[label]}, from the figure with that label in the page's headline."""

    page: str
    title: str
    words: str
    settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def narration(self, study: Study) -> str:
        figures = analysis_named(self.page).headline(study).figures
        return self.words.format(
            value={one.label: one.value for one in figures}, note={one.label: one.note for one in figures}
        )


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


_SEVERELY_ADVERSE = {"scenarios": {"source": "published"}}
DEMOS = (
    Demo(
        "From a rating file to an allowance and a stress",
        "corporate",
        (
            Step(
                "data",
                "Start from a rating file",
                "Cleaning finds {value[Moves]} moves in it, {value[Defaults]} of them defaults. The left chart "
                "accounts for every row.",
            ),
            Step(
                "matrices",
                "The moves give each grade a PD",
                "In an average year {value[PD over 1 year]} of the portfolio defaults. Each row of the matrix shows "
                "where a grade stands a year later.",
            ),
            Step(
                "combined",
                "The economy moves those PDs",
                "From where the cycle stands, expect {value[Default rate, next year]} to default next year. The bars "
                "show what has driven it.",
            ),
            Step(
                "book",
                "A loan tape turns PDs into an allowance",
                "Over a baseline and a recession, the loans need {value[Allowance (IFRS 9)]}, which is "
                "{note[Allowance (IFRS 9)]}. The left chart shows the grades that it is held for.",
            ),
            Step(
                "scenarios",
                "Stress the same loans",
                "Under the Fed's severely adverse scenario they lose {value[Expected loss]} in a year "
                "({note[Expected loss]}).",
                _SEVERELY_ADVERSE,
            ),
            Step(
                "book",
                "What the stress costs",
                "Giving that scenario weight lifts the allowance to {value[Allowance (IFRS 9)]}. If it came true, "
                "provisions would cost {value[Stressed charge in 9 quarters]} over nine quarters.",
                _SEVERELY_ADVERSE,
            ),
        ),
    ),
    Demo(
        "A recession hits a corporate portfolio",
        "corporate",
        (
            Step(
                "matrices",
                "An average year",
                "Over the whole history, {value[PD over 1 year]} of this portfolio defaults in a year. Further down, "
                "the PD through time shows how far single years stray from that.",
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
                "A recession takes the loans' default rate to {value[Default rate over 1 year]} "
                "({note[Default rate over 1 year]}). Move a shock slider to make it milder or deeper.",
                {"scenarios": {"quantity": "defaults"}},
            ),
            Step(
                "scenarios",
                "What it costs",
                "The expected loss is {value[Expected loss]} ({note[Expected loss]}). The left chart shows how much "
                "worse it could be: there is 1 chance in 200 of more than {value[Loss, 1 chance in 200]}.",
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
                "{value[Downgraded or in default]} of the portfolio is downgraded or defaults in a year.",
            ),
            Step(
                "momentum",
                "Downgrades come in runs",
                "Just after a downgrade the risk of another is {value[Risk after a downgrade]} the usual, with a "
                "half-life of {value[Half-life]}. The watch list names those whose PD it raises most.",
            ),
            Step(
                "momentum",
                "Is it only the credit cycle?",
                "Bad years bunch downgrades too. Net of the cycle the multiple is {value[Risk after a downgrade]} "
                "({note[Risk after a downgrade]}), and {value[On watch]} obligors are on watch.",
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
                "With cancellations held at their baseline, the default rate reaches "
                "{value[Default rate over 1 year]} ({note[Default rate over 1 year]}).",
                {"scenarios": {"hold_cancellations": True}},
            ),
            Step(
                "scenarios",
                "The insurer reacts as it has before",
                "It cancels {value[Expected cancellations]} buyers ({note[Expected cancellations]}), and the default "
                "rate is {value[Default rate over 1 year]}.",
            ),
            Step(
                "scenarios",
                "And if it cancelled twice as fast",
                "Now {value[Expected cancellations]} buyers go, and the default rate is "
                "{value[Default rate over 1 year]}. The price is the business that is lost.",
                {"scenarios": {"cancellation_scale": 2.0}},
            ),
            Step(
                "book",
                "Does cancelling pay?",
                "With claims paid on late payers too, the better of two policies at three months' notice "
                "{note[Net gain of acting]} in premium: a net gain of {value[Net gain of acting]}.",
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
