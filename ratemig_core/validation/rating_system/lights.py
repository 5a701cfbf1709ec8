"""Traffic lights: their thresholds, and each test's light with its reason in words."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from ratemig_core import text
from ratemig_core.checks import require_between
from ratemig_core.errors import InputError, require_choice

GREEN, AMBER, RED, TOO_FEW, UNTESTED = LIGHTS = ("green", "amber", "red", "too few", "not tested")
CALIBRATION, RANKING, FALL, MIX, CONCENTRATION, MIGRATION, MOMENTUM = TESTS = (
    "Calibration",
    "AUC",
    "Fall in AUC",
    "Population stability",
    "Concentration",
    "Migration",
    "Momentum",
)
Figures = Mapping[str, float]


@dataclass(frozen=True)
class Thresholds:
    """A light turns below a p-value or an AUC, and above a PSI or a Herfindahl index. The ECB sets none of them.

    minimum_defaults: a test with fewer is never green. With 10 due, calibration finds a doubled PD 84 times in 100.
    """

    amber_p: float = 0.05
    red_p: float = 0.01
    amber_auc: float = 0.7
    red_auc: float = 0.6
    amber_psi: float = 0.1
    red_psi: float = 0.25
    amber_herfindahl: float = 0.4
    red_herfindahl: float = 0.6
    minimum_defaults: float = 10

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            require_between(f"The threshold {name}", value, *((1, 1e6) if name == "minimum_defaults" else (0, 1)))
        for name, worse in (("p", -1), ("AUC", -1), ("PSI", 1), ("Herfindahl", 1)):
            amber, red = (getattr(self, f"{light}_{name.lower()}") for light in (AMBER, RED))
            if worse * (red - amber) < 0:
                raise InputError(f"The {name} thresholds are amber {amber:g} and red {red:g}. Put red beyond amber.")

    @classmethod
    def of(cls, changes: Figures | None) -> "Thresholds":
        if not isinstance(changes, Mapping | None):
            raise InputError(f"Give the thresholds by name, such as {{'red_p': 0.001}}, not as {changes!r}.")
        for name in changes or ():
            require_choice("The threshold", name, asdict(cls()))
        return cls(**(changes or {}))

    def of_p(self, p_value: float) -> str:
        return _light(-p_value, -self.amber_p, -self.red_p)

    def rules(self) -> dict[str, str]:
        """By test, in words."""
        by_p = f"Amber below p = {self.amber_p:g}, red below {self.red_p:g}"
        least = f"{self.minimum_defaults:g}"
        return {
            CALIBRATION: f"{by_p}. Not green with under {least} defaults due",
            RANKING: f"Amber below {self.amber_auc:g}, red below {self.red_auc:g}. Needs {least} defaults",
            FALL: f"{by_p}. Needs {least} defaults in each period",
            MIX: f"Amber above {self.amber_psi:g}, red above {self.red_psi:g}, where chance cannot explain that",
            CONCENTRATION: f"Amber above {self.amber_herfindahl:g}, red above {self.red_herfindahl:g}",
            MIGRATION: f"{by_p}. Needs {least} moves",
            MOMENTUM: f"Amber below p = {self.amber_p:g}, and never red. Needs {least} defaults",
        }


class Verdict(NamedTuple):
    light: str
    finding: str
    value: float = np.nan
    p_value: float = np.nan


def calibration(row: Figures, limits: Thresholds, correlated: bool) -> Verdict:
    """Jeffreys' test, or the binomial where defaults are correlated or few: Jeffreys' can reject on no default."""
    if np.isnan(row["pd"]):
        return Verdict(UNTESTED, "There is no one-year PD to test." if row["obligors"] else "There are no obligors.")
    few = row["expected"] < limits.minimum_defaults
    p_value = row["binomial_p" if few or correlated else "jeffreys_p"]
    light = limits.of_p(p_value)
    seen = f"{row['tested_defaults']:,.0f} defaulted where the PDs expect {row['expected']:,.1f}"
    if few and light == GREEN:
        return Verdict(TOO_FEW, f"{seen}: too few to tell.", row["tested_defaults"], p_value)
    return Verdict(light, f"{seen} ({text.p_value(p_value)}).", row["tested_defaults"], p_value)


def verdicts(row: Figures, limits: Thresholds, no_momentum: str) -> Iterator[tuple[str, Verdict]]:
    """Each of the `TESTS` but calibration."""
    yield RANKING, _ranking(row, limits)
    yield FALL, _fall(row, limits)
    yield MIX, _mix(row, limits)
    yield CONCENTRATION, _concentration(row, limits)
    yield MIGRATION, _migration(row, limits)
    yield MOMENTUM, Verdict(UNTESTED, no_momentum) if no_momentum else _momentum(row, limits)


def _light(value: float, amber: float, red: float) -> str:
    return TOO_FEW if np.isnan(value) else RED if value > red else AMBER if value > amber else GREEN


def _too_few(count: float, what: str, value: float = np.nan) -> Verdict:
    return Verdict(TOO_FEW, f"Too few {what} to tell: {count:,.0f}.", value)


def _ranking(row: Figures, limits: Thresholds) -> Verdict:
    auc = row["auc"]
    if row["defaults"] < limits.minimum_defaults:
        return _too_few(row["defaults"], "defaults", auc)
    return Verdict(_light(-auc, -limits.amber_auc, -limits.red_auc), f"The AUC is {text.number(auc, 3)}.", auc)


def _fall(row: Figures, limits: Thresholds) -> Verdict:
    if np.isnan(row["earlier_defaults"]):
        return Verdict(UNTESTED, "There is no earlier period.")
    change, p_value = row["auc"] - row["earlier_auc"], row["auc_fall_p"]
    if (fewest := min(row["defaults"], row["earlier_defaults"])) < limits.minimum_defaults or np.isnan(p_value):
        return _too_few(fewest, "defaults in one of the periods", change)
    finding = f"The AUC went from {row['earlier_auc']:.3f} to {row['auc']:.3f} ({text.p_value(p_value)})."
    return Verdict(limits.of_p(p_value), finding, change, p_value)


def _mix(row: Figures, limits: Thresholds) -> Verdict:
    psi, noise = row["psi"], row["psi_noise"]
    if np.isnan(psi):
        return Verdict(UNTESTED, "There is no earlier mix of grades." if row["obligors"] else "There are no obligors.")
    if noise > max(psi, limits.amber_psi):
        return Verdict(TOO_FEW, f"The PSI is {psi:.3f}, but with so few obligors chance can give {noise:.3f}.", psi)
    return Verdict(_light(psi, limits.amber_psi, limits.red_psi), f"The PSI of the mix of grades is {psi:.3f}.", psi)


def _concentration(row: Figures, limits: Thresholds) -> Verdict:
    index = row["herfindahl"]
    if row["obligors_a_grade"] < 5:
        return _too_few(row["obligors_a_grade"], "obligors a grade", index)
    if np.isnan(index):
        return Verdict(UNTESTED, "There is only one grade.")
    light = _light(index, limits.amber_herfindahl, limits.red_herfindahl)
    return Verdict(light, f"The Herfindahl index of the grades is {index:.3f}.", index)


def _migration(row: Figures, limits: Thresholds) -> Verdict:
    if row["movers"] < limits.minimum_defaults:
        return _too_few(row["movers"], "moves between grades")
    light = limits.of_p(p_value := row["migration_p"])
    finding = f"{'No' if light == GREEN else 'A'} far move is clearly likelier than a nearer one"
    return Verdict(light, f"{finding} ({text.p_value(p_value)}).", p_value=p_value)


def _momentum(row: Figures, limits: Thresholds) -> Verdict:
    """Never red: grades that leave some information unused may still be sound."""
    auc, p_value = row["within_grade_auc"], row["momentum_p"]
    if row["momentum_defaults"] < limits.minimum_defaults or np.isnan(p_value):
        return _too_few(row["momentum_defaults"], "defaults in grades that momentum can rank", auc)
    helps = p_value < limits.amber_p
    finding = f"Momentum {'adds' if helps else 'is not shown to add'} to the grades"
    figures = f"AUC {auc:.3f} within them ({text.p_value(p_value)})"
    return Verdict(AMBER if helps else GREEN, f"{finding}: {figures}.", auc, p_value)
