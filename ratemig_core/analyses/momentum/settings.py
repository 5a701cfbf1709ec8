"""All that a user sets on the Momentum page."""

from dataclasses import dataclass
from typing import ClassVar

from ratemig_core.study.settings import Settings, level_setting, seed_setting, setting


@dataclass(frozen=True)
class MomentumSettings(Settings):
    section: ClassVar[str] = "momentum"
    first_grade: str | None = setting(None, "First grade of momentum", style="slider")
    """Downgrades out of this grade or worse raise the risk of the next."""
    net_of_cycle: bool = setting(False, "Net of the credit cycle")
    """In a recession everyone is downgraded more, which looks like momentum. This takes that part out."""
    level: float = level_setting()
    """Of all regions and intervals."""
    replications: int = setting(1000, "Replications", bounds=(100, 5000), step=100, fit=False)
    """Simulated panels, for the bootstrap and for the test."""
    seed: int = seed_setting()
    """The same seed draws the same."""
    alpha: float | None = setting(
        None, "What if the extra risk were", bounds=(0, 10_000), step=0.1, fit=False, per_file=True
    )
    """The extra risk after a downgrade, α, in multiples of the baseline. The baseline is refitted, so that the model
    still expects the downgrades observed."""
    tau: float | None = setting(
        None, "What if it lasted (years)", bounds=(0.001, 100), step=0.05, fit=False, per_file=True
    )
    """The time in which the extra risk falls to 37%, τ. The baseline is refitted here too."""
    months: int = setting(6, "Months since the downgrade", bounds=(0, 120), offered=(1, 36), step=1, fit=False)
    """For the middle PD curve and matrix."""
    grade: str | None = setting(None, "Grade", format="Grade %s", hide_label=True, fit=False)
    """The obligor's grade now."""
    obligor: str | None = setting(None, "Obligor", fit=False, per_file=True)
