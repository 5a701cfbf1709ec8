"""A file with an open question waits for its answer, and every decision can be changed afterwards."""

from ratemig_core.study.samples import sample_study
from ratemig_core.study.saving.study_file import study_bytes


def test_a_matrix_waits_until_its_default_is_named(visit, tmp_path):
    (file := tmp_path / "loans.csv").write_text(",Current,Late,Lost,Paid\nCurrent,80,5,1,14\nLate,20,40,35,5\n")
    visitor = visit("matrices")
    visitor.choose("Start from", "My own matrix")
    visitor.upload("Matrix file", file)
    assert "Name the default" in visitor.text
    visitor.choose("Default", "Lost")
    assert "35.0%" in visitor.text
    assert "How loans.csv was read" in visitor.text


def test_a_portfolios_unit_can_be_changed(visit, tmp_path):
    (file := tmp_path / "book.csv").write_text("Rating,Loan Amount,Maturity\nBB,1000,36\nB,500,24\n")
    visitor = visit("scenarios")
    visitor.click("Portfolio")
    visitor.upload("Upload a portfolio", file)
    assert "'Maturity' was read as years" in visitor.text
    visitor.click("How book.csv was read")
    visitor.choose("Maturity in", "Months")
    assert "was read as years" not in visitor.text


def test_a_study_dropped_as_ratings_opens(visit, tmp_path):
    (file := tmp_path / "board.ratemig").write_bytes(study_bytes(sample_study().with_rules(start="2001-02-03")))
    visitor = visit("data")
    visitor.upload("Upload a rating history", file)
    assert "2001-02-03" in visitor.text


def test_a_matrix_does_not_inherit_the_last_ones_span(visit, real):
    visitor = visit("matrices")
    visitor.choose("Start from", "My own matrix")
    visitor.upload("Matrix file", real("cerepICAP.csv"))
    visitor.slide("The matrix spans", "End")
    assert "Set the years" not in visitor.text
    visitor.upload("Matrix file", real("cerepCIR.csv"))
    assert "Set the years" in visitor.text


def test_counts_a_scale_and_macro_series_under_the_users_own_headers(visit, tmp_path):
    (counts := tmp_path / "n.csv").write_text("Segment,Rating,Rating12,N\nS,BB,BB,80\nS,BB,B,6\nS,BB,Lost,4\n")
    (scale := tmp_path / "scale.csv").write_text("Stufe,kind\nBB,grade\nB,grade\nLost,default\n")
    (macro := tmp_path / "m.csv").write_text("date,land,U,G\n2020,DE,1,2\n2021,DE,3,4\n2020,FR,5,6\n2021,FR,7,8\n")
    visitor = visit("data")
    visitor.click("Macro data")
    visitor.upload("Add macro data", macro)
    visitor.choose("land", "FR")
    assert "How m.csv was read" in visitor.text
    visitor.upload("Upload a rating history", counts)
    if not visitor.page.get_by_text("Upload a scale").count():
        visitor.click("Columns, row filters and scale")
    visitor.upload("Upload a scale", scale)
    visitor.choose("State", "Stufe")
    visitor.go("Matrices")
    assert visitor.figures["PD over 1 year"] == "4.44%"
