"""`Trail`: a visitor's study with the way back to each earlier one, and the way forward again."""

from dataclasses import dataclass, replace

from ratemig_core.study.study import Study

MAX_STEPS, MAX_SHELVED = 100, 8


@dataclass(frozen=True, eq=False)
class Demonstration:
    """Where a guided demo stands, and the study to which its end returns."""

    number: int
    position: int
    before: Study


@dataclass(frozen=True, eq=False)
class Trail:
    """`shelf` holds the last study on each of the latest rating files, however many steps ago that was."""

    study: Study
    past: tuple[Study, ...] = ()
    future: tuple[Study, ...] = ()
    shelf: tuple[Study, ...] = ()
    demo: Demonstration | None = None

    def stepped_to(self, study: Study) -> "Trail":
        if study is self.study:
            return self
        return replace(self.amended_to(study), past=(*self.past, self.study)[-MAX_STEPS:], future=())

    def amended_to(self, study: Study) -> "Trail":
        """As part of the last step."""
        if study.ratings.digest == self.study.ratings.digest or self.demo:
            return replace(self, study=study)
        kept = (
            one for one in self.shelf if one.ratings.digest not in (study.ratings.digest, self.study.ratings.digest)
        )
        return replace(self, study=study, shelf=(self.study, *kept)[:MAX_SHELVED])

    def undone(self) -> "Trail":
        if not self.past:
            return self
        return replace(
            self.amended_to(self.past[-1]), past=self.past[:-1], future=(self.study, *self.future), demo=None
        )

    def redone(self) -> "Trail":
        if not self.future:
            return self
        return replace(self.amended_to(self.future[0]), past=(*self.past, self.study), future=self.future[1:])
