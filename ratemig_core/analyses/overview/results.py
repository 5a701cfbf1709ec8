"""A study's story, answer by answer. What the data cannot tell is an answer too."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from ratemig_core import text
from ratemig_core.analyses.overview import cycle
from ratemig_core.analyses.overview.story import TOPICS, UNKNOWN, Answer, Story, Topic
from ratemig_core.analyses.registry import PAGES
from ratemig_core.cautions import Caution, gathered
from ratemig_core.errors import RateMigError
from ratemig_core.study.cache import cached
from ratemig_core.study.samples import title_of
from ratemig_core.study.study import Study
from ratemig_core.study.view import USUAL_TITLE, View

_NO_EARLIER = "There is no earlier study to compare with. Choose one on the Next quarter page."


def story_of(study: Study, missing: Mapping[str, str] | None = None) -> Story:
    """`missing` gives, by page, why an export lacks it. Its model is then not run for the story either.

    A study that is compared with an earlier one opens with what changed.
    """
    missing, answers = missing or {}, []
    for topic in sorted(TOPICS, key=lambda topic: not (study.previous and topic == "change")):
        page = "latent" if topic == "cycle" else "update" if topic == "change" and study.previous else "book"
        if page not in missing:
            answers.append(answer(topic, study))
        elif topic == "cycle":
            answers.append(first_answer(study))
        else:
            why = Caution(f"This needs the analysis “{PAGES[page].title}”. {missing[page]}", serious=True)
            answers.append(Answer(topic, UNKNOWN, "not included", why, cautions=(why,)))
    title = " ".join(study.read(View).title.split()) or USUAL_TITLE
    return Story(title, _subject(study, "book" not in missing), tuple(answers))


def first_answer(study: Study) -> Answer:
    """The cycle from the ratings alone. It runs no slow model."""
    try:
        return cycle.observed(study)
    except RateMigError as problem:
        return _untold("cycle", study, problem)


def answer(topic: Topic, study: Study) -> Answer:
    unviewed = {name: own for name, own in study.settings.items() if name != View.section}
    return _answer(topic, replace(study, settings=unviewed))


@cached
def _answer(topic: Topic, study: Study) -> Answer:
    # Imported here, so that the first chart does not wait for the models.
    from ratemig_core.analyses.overview import money

    try:
        if topic == "change":
            return _change(study)
        return {"cycle": cycle.estimated, "loss": money.loss, "stress": money.stress, "names": money.names}[topic](
            study
        )
    except RateMigError as problem:
        return first_answer(study) if topic == "cycle" else _untold(topic, study, problem)


def _change(study: Study) -> Answer:
    from ratemig_core.analyses.book.results import earlier_study
    from ratemig_core.analyses.overview import money
    from ratemig_core.analyses.update import changes

    if (earlier := earlier_study(study)) is None:
        return Answer("change", UNKNOWN, "no earlier study", _NO_EARLIER)
    if study.previous is None:
        return money.change(study, earlier)
    compared = changes.headline(study, earlier)
    try:
        return replace(money.change(study, earlier), cautions=compared.cautions)
    except RateMigError as problem:
        sentence = f"{compared.sentence} {problem}"
        return Answer("change", UNKNOWN, "the data cannot tell", sentence, cautions=compared.cautions)


def _untold(topic: Topic, study: Study, problem: RateMigError) -> Answer:
    """That no loss can be told is the first thing to know about a study."""
    cautions = gathered([Caution(str(problem), True)] * (topic == "loss"), study.cautions)
    return Answer(topic, UNKNOWN, "the data cannot tell", str(problem), cautions=cautions)


def _subject(study: Study, with_loans: bool) -> str:
    from ratemig_core.analyses.book.tapes import tape_of

    ratings = f"Ratings: {title_of(study)}, {study.window[0]:%B %Y} to {study.window[1]:%B %Y}"
    ratings += f", in {', '.join(study.segments)}." if study.segments else "."
    with suppress(RateMigError):
        if with_loans:
            loans = tape_of(study)
            balance = text.amount(loans.balance.sum(), loans.currency)
            date = f" on {loans.as_of.day} {loans.as_of:%B %Y}" if loans.as_of else ""
            return f"{len(loans):,} loans with a balance of {balance}{date}. {ratings}"
    return ratings
