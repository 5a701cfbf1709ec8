"""The choices that change what the pages show, and no estimate."""

from dataclasses import dataclass
from typing import ClassVar

from ratemig_core.study.settings import Settings, setting

USUAL_TITLE, MAX_TITLE = "Credit risk review", 120


@dataclass(frozen=True)
class View(Settings):
    section: ClassVar[str] = "view"
    grade: str | None = setting(None, "PD of", unset="Whole portfolio", format="Grade %s", hide_label=True, fit=False)
    """Whose PD the chart follows."""
    presenting: bool = setting(False, "Presentation", fit=False)
    """Larger charts and text, without the advanced controls, tabs and downloads."""
    title: str = setting(
        "",
        "Title",
        allowed=(lambda title: len(title) <= MAX_TITLE, f"at most {MAX_TITLE} characters"),
        fit=False,
        own_data=True,
    )
    """Of the slides, the report and the workbook. It is saved with the study."""
