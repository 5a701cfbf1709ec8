import hashlib
import io
import json
from dataclasses import replace
from types import SimpleNamespace

import pandas as pd
import pytest

import ratemig_core as rm
from ratemig_core import text
from ratemig_core.analyses.book import results as book
from ratemig_core.analyses.book.tapes import LOANS_FILE
from ratemig_core.analyses.registry import analysis_named, studied_by
from ratemig_core.analyses.scenarios import setup
from ratemig_core.analyses.scenarios.settings import SCENARIO_FILE, EconomySettings, ScenarioSettings
from ratemig_core.analyses.update import changes
from ratemig_core.analyses.update.new_data import Misfit, NewData, updated
from ratemig_core.cli import main
from ratemig_core.paths import SAMPLE_FOLDER
from ratemig_core.study.files import File
from ratemig_core.study.saving.study_file import open_study, study_bytes
from ratemig_core.study.study import Study

MACRO = pd.read_csv(SAMPLE_FOLDER / "us_economy.csv").iloc[:, :5]


def as_file(name, frame):
    return File(name, frame.to_csv(index=False).encode())


def tape(year, **changes):
    frame = pd.read_csv(SAMPLE_FOLDER / f"corporate_loans_{year}.csv.gz").drop(columns="Reporting date")
    return as_file(f"loans{year}.csv", frame[frame["Loan ID"].str.endswith("00")].assign(**changes))


def scenario(year, name="Adverse"):
    level = MACRO["Real GDP"].iloc[4 * (year - 2025) - 1]
    return File(
        "fed.csv", f"Scenario,Date,Real GDP\n{name},{year}Q1,{level * 0.99}\n{name},{year}Q2,{level * 0.98}\n".encode()
    )


def study_of(rows, year):
    files = {
        LOANS_FILE: tape(year).with_arguments({"as_of": f"{year}-12-31"}),
        SCENARIO_FILE + "fed.csv": scenario(year + 1),
    }
    macro = as_file("macro.csv", MACRO.iloc[: len(MACRO) - 4 * (2024 - year)])
    study = Study(
        as_file(f"{year}.csv", rows[rows["Rating date"] <= f"{year}-12-31"]), macro_files=(macro,), files=files
    )
    chosen = {"model": "Intensity", "source": "file", "weighted": ("Adverse", "Baseline"), "weights": {"Adverse": 25.0}}
    return study.with_rules(end=f"{year}-12-31").with_settings(ScenarioSettings, **chosen)


@pytest.fixture(scope="module")
def old(rows):
    return study_of(rows, 2023)


@pytest.fixture(scope="module")
def fresh(rows):
    return study_of(rows, 2024)


@pytest.fixture(scope="module")
def new(fresh):
    return NewData(fresh.ratings, fresh.macro_files, tape(2024), (scenario(2025),), "2024-12-31")


def command(folder, old, new, *more):
    (folder / "q3.ratemig").write_bytes(study_bytes(old))
    arguments = ["run", str(folder / "q3.ratemig"), "--out", str(folder / "out"), "--save", str(folder / "q4.ratemig")]
    given = {"ratings": new.ratings, "macro": new.macro[0], "loans": new.loans, "scenario": new.scenarios[0]}
    for role, file in given.items():
        (folder / file.name).write_bytes(file.content)
        arguments += [f"--{role}", str(folder / file.name)]
    return main([*arguments, "--as-of", new.as_of, *more])


def test_one_command_gives_the_figures_of_a_fresh_study(old, new, fresh, tmp_path):
    assert (
        command(tmp_path, old, new, "--previous", str(tmp_path / "q3.ratemig"), "--only", "matrices,book", "--csv") == 0
    )
    record = json.loads((tmp_path / "out" / "q4.json").read_text())
    for name in ("data", "matrices", "book"):
        figures = analysis_named(name).headline(fresh).figures
        assert [one["value"] for one in record["headlines"][name]["figures"]] == [one.value for one in figures]
    assert record["numbers"]["allowance"] == book.result(fresh).allowance.total
    digests = {one["name"]: one["sha256"] for one in record["inputs"]}
    assert digests == {name: hashlib.sha256((tmp_path / name).read_bytes()).hexdigest() for name in digests}
    assert len(digests) == 5

    sheets = pd.read_excel(tmp_path / "out" / "q4.xlsx", None, header=3, index_col=0, engine="calamine")
    assert list(sheets)[2:5] == ["Changes in the data", "Changes in PDs", "Allowance waterfall"]
    assert sheets["In brief"].index[0] == "What changed since last time?"
    steps = sheets["Allowance waterfall"]["amount"]
    assert (steps["opening"], steps.iloc[:-1].sum()) == pytest.approx(
        (book.result(old).allowance.total, steps["closing"])
    )
    assert pd.read_csv(tmp_path / "out" / "q4" / "book-allowance-by-loan.csv")["allowance"].sum() == pytest.approx(
        steps["closing"]
    )
    saved = open_study(File.at(tmp_path / "q4.ratemig")).study
    assert (saved.window, saved.previous.window) == (fresh.window, old.window)


def test_strict_has_an_exit_code_of_its_own_and_still_writes(old, new, tmp_path, capsys):
    assert (
        command(tmp_path, old, replace(new, loans=tape(2024, Amortisation="sculpted")), "--only", "book", "--strict")
        == 3
    )
    assert "'sculpted'" in capsys.readouterr().err.partition("these stand")[2]
    assert (tmp_path / "out" / "q4.xlsx").exists()
    assert rm.run_study(tmp_path / "q4.ratemig", tmp_path, only=[], strict=True)[0].exists()


def test_a_frozen_study_keeps_its_parameters_and_moves_on(old, new, fresh):
    frozen = open_study(File("q4.ratemig", study_bytes(updated(old, new, freeze=True)[0].with_previous(old)))).study
    then, now, refitted = (setup.stress_model(study) for study in (old, frozen, fresh))
    assert now.model.model.parameter_table().equals(then.model.model.parameter_table())
    assert not now.model.model.parameter_table().equals(refitted.model.model.parameter_table())
    assert now.economy.vecm.summary().equals(then.economy.vecm.summary())
    assert now.economy.history.equals(refitted.economy.history)
    assert analysis_named("matrices").headline(studied_by("matrices", frozen)) == analysis_named("matrices").headline(
        old
    )
    assert book.result(frozen).allowance.total == pytest.approx(book.result(fresh).allowance.total, rel=0.1)
    assert book.change(frozen, old).steps["model"] == pytest.approx(0, abs=0.01 * book.result(old).allowance.total)
    assert updated(frozen, NewData(as_of="2024-12-31"), freeze=True)[0].frozen.window == old.window
    assert updated(frozen, NewData(as_of="2024-12-31"))[0].frozen is None


def ratings_with(new, change):
    return replace(new, ratings=as_file("new.csv", change(pd.read_csv(io.BytesIO(new.ratings.content)))))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda new: ratings_with(new, lambda rows: rows.drop(columns="Sector")), "new.csv lacks the column 'Sector'"),
        (
            lambda new: ratings_with(new, lambda rows: rows.drop(index=1)),
            r"restates.*the old file's row 3 \(the first is SIM",
        ),
        (
            lambda new: ratings_with(new, lambda rows: rows.assign(Rating=rows["Rating"].mask(rows.index == 0, "Q7"))),
            "'Q7'.* row 2",
        ),
        (
            lambda new: replace(new, macro=[as_file("m.csv", MACRO.drop(columns="Real GDP"))]),
            "m.csv lacks the column 'Real GDP'",
        ),
        (lambda new: replace(new, loans=File("t.csv", b"Rating,Balance\nA,1\n")), "t.csv lacks the column 'Loan ID'"),
        (
            lambda new: replace(new, loans=tape(2024, Rating=lambda rows: rows["Rating"].replace("A", "Q7"))),
            "new grade in rows.*'Q7'",
        ),
        (lambda new: replace(new, scenarios=[scenario(2025, "Severe")]), "'Adverse' has a weight, and is gone"),
        (lambda new: replace(new, as_of="31/12/2024"), "YYYY-MM-DD"),
    ],
)
def test_a_file_that_no_longer_fits_is_named_and_nothing_is_written(old, new, spoil, words, tmp_path, capsys):
    assert command(tmp_path, old, spoil(new)) == 2
    assert pd.Series([capsys.readouterr().err]).str.contains(words).all()
    assert not (tmp_path / "out").exists()
    assert not (tmp_path / "q4.ratemig").exists()


def test_restated_history_can_be_accepted(old, new):
    late = ratings_with(new, lambda rows: pd.concat([rows, rows.iloc[[0]].assign(Obligor="Late")]))
    with pytest.raises(Misfit, match="the first is Late"):
        updated(old, late)
    (note,) = updated(old, late, accept=True)[1]
    assert note.serious


def test_a_new_grade_of_an_own_scale_is_refused():
    def ratings(last):
        return File(
            "r.csv", f"id,date,rating\na,2020-01-01,1\na,2021-01-01,2\nb,2020-01-01,2\nb,2022-01-01,{last}\n".encode()
        )

    with pytest.raises(rm.InputError, match="new grade '3', in row 5"):
        updated(Study(ratings(1)), NewData(ratings(3)), accept=True)


def test_only_what_ran_to_the_end_moves(old, fresh):
    assert updated(old, NewData(fresh.ratings))[0].window[1].year == 2024
    study, notes = updated(old.with_rules(end="2020-12-31"), NewData(fresh.ratings))
    assert (study.window[1].year, "still ends on 2020-12-31" in notes[0]) == (2020, True)
    cut = (
        replace(fresh, files={}, settings={})
        .with_rules(end="2017-12-31")
        .with_settings(EconomySettings, origin="2017Q4")
    )
    assert updated(cut, NewData(as_of="2018-12-31"))[0].read(EconomySettings).origin == "2018Q4"


def test_the_page_shows_what_changed(old, fresh, render):
    app = render("update", fresh.with_previous(old))
    assert app.metric[0].label == "Allowance"
    assert render("update", old).metric[0].label == "Obligors at the end"


def test_a_change_of_tape_alone_says_so_and_carries_the_books_cautions(old):
    study = updated(old, NewData(loans=tape(2023, Amortisation="sculpted"), as_of="2023-12-31"))[0]
    lead = changes.headline(study, old)
    assert lead.sentence.startswith("The rating history is the same.")
    assert any(one.serious and "'sculpted'" in one for one in lead.cautions)


@pytest.mark.parametrize("is_rise", [True, False])
def test_the_step_that_is_named_goes_the_way_of_the_change(old, monkeypatch, is_rise):
    sign, study = 1 if is_rise else -1, old.with_settings(ScenarioSettings, weights={"Adverse": 30.0 + is_rise})
    steps = sign * pd.Series({"new loans": 20.0, "write-offs": -32.0, "time": 15.0})
    moved = SimpleNamespace(opening=90.0, closing=90 + steps.sum(), steps=steps, cautions=())
    monkeypatch.setattr(book, "change", lambda *_: moved)
    assert f"largest step {'up' if is_rise else 'down'} is new loans" in changes.headline(study, old).sentence


def test_the_pd_is_that_of_each_studys_own_loans(old, fresh):
    def by_loan(study):
        run = book.result(study).allowance
        loans = run.loans.query("stage < 3")
        pds = run.pds(1).loc[1.0][loans["rating"].astype(str)].to_numpy()
        return text.percent((pds * loans["exposure"]).sum() / loans["exposure"].sum())

    def shown(study, earlier):
        return next(one for one in changes.headline(study, earlier).figures if one.label == "One-year PD")

    figure, bare = shown(fresh, old), old.with_file(LOANS_FILE, None)
    assert (figure.value, figure.note) == (by_loan(fresh), f"was {by_loan(old)}")
    assert "today's tape" in shown(fresh, bare).help
    assert "obligors" in shown(bare, old).help


def test_accepting_a_misfit_on_the_page_still_shows_what_else_is_to_know(old, new, render):
    late = ratings_with(new, lambda rows: pd.concat([rows, rows.iloc[[0]].assign(Obligor="Late")]))
    app = render(
        "update", replace(old, files={}).with_rules(end="2020-12-31"), **{"update.waiting": {"ratings": [late.ratings]}}
    )
    for label in ("Update the data", "Accept these changes, and update"):
        next(button for button in app.button if button.label == label).click().run()
    assert any("The window still ends on" in one.value for one in app.warning)
