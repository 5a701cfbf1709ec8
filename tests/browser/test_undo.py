"""Every replacement has a way back, and a kept study outlives the server."""

from benchmarks.driver import serving

UPLOAD = "Upload a rating history"
ROWS = "id,date,rating\n1,2000-01-01,A\n1,2002-01-01,BBB\n2,2001-01-01,BB\n"


def test_undo_redo_and_a_restart(visit, tmp_path):
    (first := tmp_path / "first.csv").write_text(ROWS)
    (second := tmp_path / "second.csv").write_text(ROWS + "3,2001-01-01,B\n")
    arguments = ["--study", str(tmp_path / "kept.ratemig")]
    with serving(arguments) as server:
        visitor = visit("data", address=server.address)
        visitor.upload(UPLOAD, first)
        visitor.upload(UPLOAD, second)
        visitor.click("Undo")
        assert visitor.figures["Rows read"] == "3"
        visitor.click("Redo")
        assert visitor.figures["Rows read"] == "4"
        visitor.choose("Data", "first.csv")
        assert "Kept saved in kept.ratemig" in visitor.text
    with serving(arguments) as server:
        assert visit("data", address=server.address).figures["Rows read"] == "3"


def test_a_file_of_flags_joins_the_samples_economy(visit, tmp_path):
    (flags := tmp_path / "flags.csv").write_text("date,Slump\n2008Q1,0\n2008Q2,1\n2008Q3,1\n2008Q4,0\n")
    visitor = visit("data")
    visitor.click("Macro data")
    visitor.upload("Add macro data", flags)
    assert "How flags.csv was read" in visitor.text
    assert "How us_economy.csv was read" in visitor.text
