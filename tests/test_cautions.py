"""A caution travels with its figure: from every source, through every page, to every outlet."""

import html
from dataclasses import replace

import pandas as pd
import pytest

from ratemig_core.analyses.matrices.settings import MatricesSettings
from ratemig_core.analyses.registry import ANALYSES, analysis_named
from ratemig_core.cautions import Caution
from ratemig_core.cli import main
from ratemig_core.models.model import MigrationModel
from ratemig_core.study.files import File
from ratemig_core.study.samples import sample_study
from ratemig_core.study.saving.study_file import study_bytes
from ratemig_core.study.view import View
from ratemig_core.text import markdown_safe
from ratemig_core.validation import cohort_check

NAMES = [page.name for page in ANALYSES]
OF_ONE_MODEL = ("regimes", "observable", "latent", "momentum", "combined")
OF_THE_FIT = (Caution("A grave doubt of the *fit*.", serious=True), Caution("A small doubt of the <fit>."))
# By the words of a caution: whether it is serious, and the pages whose figures it does not bear on.
SOURCES = {
    "Set aside as unmapped": (False, ()),
    "long stretch that records no move": (True, ()),
    "Too thin to rely on": (True, ()),
    "no series of numbers": (False, ("data", "matrices", "regimes", "latent", "momentum", "validation")),
    "A grave doubt": (True, ("compare",)),
    "A small doubt": (False, ("compare",)),
    "beyond chance": (True, ("compare", "validation")),
    "Columns that are not used": (False, set(NAMES) - {"scenarios", "book"}),
    "extrapolation": (True, set(NAMES) - {"scenarios", "book"}),
}


def descendants(kind):
    return [kind, *(found for child in kind.__subclasses__() for found in descendants(child))]


@pytest.fixture(scope="module")
def study():
    """One that has every kind of doubt. Each fit gets two more, and the cohorts reject every model."""
    sample = sample_study()
    rows = pd.read_csv(sample.ratings.content, dtype=str, keep_default_na=False)
    early = rows["Rating date"] < "2000"
    opening = rows[early].drop_duplicates("Obligor").assign(**{"Rating date": "1997-12-31"})
    ratings = pd.concat([opening, rows[~early & (rows["Rating date"] < "2010")]]).to_csv(index=False)
    macro = pd.read_csv(sample.macro_files[0].content).assign(Remark="final").to_csv(index=False)
    doubtful = replace(
        sample.with_rules(minimum_moves=1_000_000),
        ratings=File("ratings.csv", ratings.encode()),
        macro_files=(File("macro.csv", macro.encode()),),
        files={"portfolio": File("book.csv", b"state,count,colour\nBBB,200,red\nB,100,blue\n")},
        settings={
            "scenarios": {"shocks": {"Unemployment rate": 6.0}},
            "compare": {"origins": 2},
            "latent": {"loadings": "none"},
        },
        sample=None,
    )
    check = cohort_check.check_against_cohorts
    with pytest.MonkeyPatch.context() as patch:
        for name in NAMES:
            analysis_named(name)
        for kind in descendants(MigrationModel):
            patch.setattr(kind, "cautions", OF_THE_FIT)
        patch.setattr(cohort_check, "check_against_cohorts", lambda *given: check(*given).assign(rejected=True))
        yield doubtful


def cautions_of(name, study):
    return analysis_named(name).headline(study).cautions


@pytest.mark.parametrize("name", NAMES)
def test_a_headline_carries_the_cautions_of_its_sources_and_no_others(study, name):
    cautions = cautions_of(name, study)
    found = {words: one.serious for words in SOURCES for one in cautions if words in one}
    assert found == {words: serious for words, (serious, spared) in SOURCES.items() if name not in spared}


@pytest.mark.parametrize("page", [page for page in ANALYSES if page.name in OF_ONE_MODEL], ids=lambda page: page.name)
def test_a_gap_in_defaults_names_the_model_that_has_it(study, page):
    (gap,) = (one for one in cautions_of(page.name, study) if "beyond chance" in one)
    assert f"where the {page.title} model expects" in gap


@pytest.mark.parametrize("presenting", [False, True])
@pytest.mark.parametrize("name", NAMES)
def test_a_page_shows_the_serious_ones_and_folds_the_others(render, study, name, presenting):
    app = render(name, study.with_settings(View, presenting=presenting))
    folded = [line.value for popover in app.main.get("popover") for line in popover.caption]
    flagged = [box.value for popover in app.main.get("popover") for box in popover.warning]
    serious = [markdown_safe(caution) for caution in cautions_of(name, study) if caution.serious]
    assert app.warning[0].value == "  \n".join(serious[: 1 if presenting else 2])
    assert flagged == serious[0 if presenting else 2 :]
    assert all(markdown_safe(caution) in folded for caution in cautions_of(name, study) if not caution.serious)


def test_a_page_that_has_no_result_still_names_the_doubts_of_the_data(render, study):
    app = render(
        "matrices",
        study.with_rules(start="2009-06-25", end="2009-06-30").with_settings(MatricesSettings, method="cohort"),
    )
    assert not app.metric
    assert "No whole year" in app.warning[0].value
    assert "Too thin" in app.warning[0].value


def test_the_overview_shows_one_beside_its_figures_and_each_of_the_loan_books_once(render, study):
    app = render("overview", study)
    main, others = (box.value for box in app.warning)
    folded = " ".join(line.value for popover in app.main.get("popover") for line in popover.caption)
    assert "No loan tape" in main
    for caution in cautions_of("book", study):
        if "No loan tape" not in caution:
            assert (others if caution.serious else folded).count(markdown_safe(caution)) == 1


def test_the_workbook_the_report_and_the_command_state_them(study, tmp_path, capsys):
    (tmp_path / "study.ratemig").write_bytes(study_bytes(study))
    assert main(["run", str(tmp_path / "study.ratemig"), "--out", str(tmp_path)]) == 0
    printed, report = capsys.readouterr().err, html.unescape((tmp_path / "study.html").read_text("utf-8"))
    book = pd.read_excel(tmp_path / "study.xlsx", None, header=None, engine="calamine")
    summary, contents = list(book["Summary"][0]), book["Contents"]
    for page in ANALYSES:
        chapter = report.split(f'<section id="{page.name}">')[1].split("</section>")[0]
        below = summary[summary.index(f"{page.title}: {page.question}") :]
        lines = below[: [pd.isna(line) for line in below].index(True)]
        sheets = [book[name].iloc[2, 0] for name in contents.loc[contents[0] == page.title, 1]]
        assert sheets
        for caution in cautions_of(page.name, study):
            assert caution in printed
            assert caution in lines
            assert f'<p class="{"note" if caution.serious else "about"}">{caution}</p>' in chapter
            assert all((caution in line) == caution.serious for line in sheets)


def test_the_matrix_command_states_them(study, tmp_path, capsys):
    (tmp_path / "ratings.csv").write_bytes(study.ratings.content)
    assert main(["matrix", str(tmp_path / "ratings.csv")]) == 0
    printed = capsys.readouterr().err
    assert [one for one in cautions_of("matrices", study) if one not in printed and "Too thin" not in one] == []
    assert main(["matrix", str(tmp_path / "ratings.csv"), "--start", "2009-06-25", "--end", "2009-06-30"]) == 0
    assert "Too thin to rely on" in capsys.readouterr().err
