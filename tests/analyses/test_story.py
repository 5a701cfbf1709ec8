"""The story says what the Loan book page says, and says so where the data cannot tell."""

from dataclasses import replace

import pytest

import ratemig_core as rm
from ratemig_core.analyses.book import results as book
from ratemig_core.analyses.latent import results as latent
from ratemig_core.analyses.overview import results
from ratemig_core.analyses.overview.cards import VIEWS
from ratemig_core.analyses.overview.results import answer, first_answer, story_of
from ratemig_core.analyses.scenarios.settings import ScenarioSettings
from ratemig_core.errors import InputError
from ratemig_core.study.files import File
from ratemig_core.study.samples import sample_study
from ratemig_core.study.saving.study_file import open_study, study_bytes
from ratemig_core.study.saving.view_address import parameters_of
from ratemig_core.study.study import Study
from ratemig_core.study.view import View

TAPE = (
    "loan,borrower,rating,balance,lgd,currency\n"
    "1,Ash,B,1000000,0.5,EUR\n2,Ash,BB,2000000,0.5,EUR\n3,Oak,CCC,400000,0.5,EUR\n4,Elm,D,9000000,0.5,EUR\n"
)


def with_tape(study, tape=TAPE):
    return study.with_file("loans", File("tape.csv", tape.encode()))


def plain(words):
    return words.replace("\u00a0", " ")


def losses(study):
    return answer("stress", study).tables["Stress beside past years"]["loss"]


def test_the_samples_amounts_are_the_loan_book_pages():
    study = sample_study()
    told, page = {one.topic: one for one in story_of(study).answers}, book.headline(study).figures
    assert [plain(told[topic].value) for topic in ("loss", "stress")] == [page[0].value, page[2].value]
    assert page[3].value in plain(told["stress"].sentence)
    assert told["loss"].chart.values.sum().item() * 1e6 == pytest.approx(book.result(study).allowance.total)
    steps, moved = told["change"].chart.values.iloc[:, 0] * 1e6, book.change(study, book.earlier_study(study))
    assert [steps["Before"], steps.iloc[:-1].sum(), steps["Now"]] == pytest.approx(
        [moved.opening, *[moved.closing] * 2]
    )
    said = " ".join(f"{one.value} {one.note} {one.sentence} {one.basis}" for one in told.values())
    assert not any("\u0370" <= letter <= "\u03ff" for letter in said)


def test_the_caveat_is_the_weights_until_they_are_set():
    study = sample_study()
    assert "placeholders" in story_of(study, {"latent": "left out"}).caveat
    weighted = study.with_settings(ScenarioSettings, weights={"Baseline": 50.0, "Recession": 50.0})
    assert not [one for one in answer("loss", weighted).cautions if "placeholders" in one]


@pytest.mark.parametrize("end", ["2009-09-30", "2024-12-31"])
def test_the_cycle_is_the_credit_cycle_pages(end):
    study = sample_study().with_rules(end=end)
    assert f"were {answer('cycle', study).value.lower()}." in latent.headline(study).sentence


def test_a_past_year_in_the_window_rests_on_its_own_moves():
    study = with_tape(replace(sample_study(), macro_files=()))
    pds = rm.fit_duration(study.history.window("2008-12-31", "2009-12-31")).matrix()["D"]
    assert losses(study)["As in 2009"] == pytest.approx(0.5 * pds[["B", "BB", "CCC"]] @ [1e6, 2e6, 4e5])
    assert "2009 and 2020 rest on that year's moves" in answer("stress", study).basis


def test_one_outside_it_rests_on_the_published_rates(own):
    study = with_tape(own.with_rules(end="2007-12-31"))
    by_hand = [0.5 * (0.1087e6 + 0.0076 * 2e6 + 0.4946 * 4e5), 0.5 * (0.0355e6 + 0.0094 * 2e6 + 0.4788 * 4e5)]
    assert list(losses(study)[["As in 2009", "As in 2020"]]) == pytest.approx(by_hand)
    told = answer("stress", study)
    assert ("S&P's published" in told.basis, told.value) == (True, "unknown")


def test_and_on_a_banks_own_grades_it_is_unknown(rows):
    graded = rows[rows["Rating"].isin(["BB", "B", "CCC", "D"]) & (rows["Rating date"] < "2008")]
    graded = graded.replace({"Rating": {"BB": "1", "B": "2", "CCC": "3"}})
    study = Study(File("own.csv", graded.to_csv(index=False).encode()))
    assert losses(study).isna().tolist() == [False, True, True]
    assert "cannot tell 2009 or 2020" in answer("stress", study).basis


def test_names_add_up_a_borrowers_performing_loans(own):
    study = with_tape(own)
    top, loans = answer("names", study).tables["Largest names"], book.result(study).allowance.loans
    assert top[["rating", "exposure"]].to_dict("index") == {
        "Oak": {"rating": "CCC", "exposure": 4e5},
        "Ash": {"rating": "B", "exposure": 3e6},
    }
    assert top["allowance"]["Ash"] == pytest.approx(loans["allowance"].iloc[:2].sum())
    assert answer("names", study).sentence.count("First is Oak, rated CCC, with €") == 1


def test_without_a_tape_there_are_shares_and_no_names(own):
    story, run = story_of(own), book.result(own).allowance
    values = {one.topic: one.value for one in story.answers}
    assert values["loss"] == f"{run.total / run.exposure.sum():.2%}"
    assert values["names"] == values["change"] == "unknown"
    assert story.caveat.startswith("No loan tape")


def test_without_defaults_no_loss_is_claimed(rows):
    study = with_tape(Study(File("r.csv", rows[~rows["Rating"].isin(["D", "SD"])].to_csv(index=False).encode())))
    story = story_of(study)
    assert [one.value for one in story.answers[1:]] == ["unknown"] * 4
    assert "no default" in story.caveat
    assert "were downgraded" in story.answers[0].sentence


def test_a_previous_study_puts_the_change_first(own):
    earlier = with_tape(own, TAPE.replace("9000000", "5000000"))
    first = story_of(with_tape(own).with_previous(earlier)).answers[0]
    assert (first.topic, plain(first.value)) == ("change", "+€2.00 m")


def test_the_first_chart_is_drawn_before_any_model_runs(render, charts, monkeypatch, own):
    def refuse(topic, study):
        raise InputError("A model was asked for.")

    monkeypatch.setattr(results, "answer", refuse)
    app = render("overview", own)
    assert first_answer(own).chart.title in charts(app)
    assert {figure.value for figure in app.metric} == {"…"}
    assert [link.proto.page for link in app.get("page_link")] == list(VIEWS)


def test_the_title_is_saved_and_never_enters_an_address():
    study = sample_study().with_settings(View, title="Board, Q4")
    assert parameters_of(study) == {}
    assert open_study(File("s.ratemig", study_bytes(study))).study.read(View).title == "Board, Q4"
