"""The choices that change what the pages show, and no estimate."""

from dataclasses import dataclass
from typing import ClassVar

from ratemig_core.study.settings import Settings


@dataclass(frozen=True)
class View(Settings):
    """`grade` is the grade whose PD charts follow; None is the whole portfolio. `presenting` is the large layout."""

    section: ClassVar[str] = "view"
    grade: str | None = None
    presenting: bool = False
