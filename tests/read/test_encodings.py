"""Unicode and Windows-1252 need no argument, and every reader takes any other encoding by name."""

import inspect

import pytest

import ratemig_core as rm
from ratemig_core.cli import main
from tests.data.plain import upload

HISTORY = "id,date,rating\n{0},2020-01-01,A\n{0},2021-03-01,BB\n"
UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


def obligors(content, **options):
    return list(rm.read_history(upload(content), **options).actions.obligors)


@pytest.mark.parametrize("encoding", [*UNICODE, "cp1252"])
@pytest.mark.parametrize("name", ["€", "Côte d’Ivoire", "ÅÄÖ ±"])
def test_the_usual_encodings_need_no_argument(name, encoding):
    assert obligors(HISTORY.format(name).encode(encoding)) == [name]


def test_bytes_that_no_usual_encoding_defines_still_load():
    assert obligors(HISTORY.format("a\x81b").encode("latin-1")) == ["a\x81b"]
    assert obligors(HISTORY.format("a\ud83db").encode("utf-16", "surrogatepass")) == ["a\ufffdb"]


@pytest.mark.parametrize(
    ("encoding", "message"), [("utf-8", "not in the encoding"), ("klingon", "no encoding"), ("zlib", "no encoding")]
)
def test_a_wrong_encoding_is_refused(encoding, message):
    with pytest.raises(rm.InputError, match=message):
        obligors(HISTORY.format("Łódź").encode("cp1250"), encoding=encoding)


def test_a_named_encoding_reaches_each_reader(tmp_path, capsys):
    def file(text):
        return upload(text.encode("cp1251"))

    named = {"encoding": "cp1251"}
    macro = "date,ВВП\n2020Q1,1\n2020Q2,2\n"
    assert obligors(HISTORY.format("Банк").encode("cp1251"), **named) == ["Банк"]
    assert rm.read_scale(file("symbol,state\nА,Да\nD,D\n"), **named).grades == ("Да",)
    assert list(rm.read_matrix(file("from,Да,D\nДа,0.9,0.1\n"), **named)) == ["Да", "D"]
    assert list(rm.read_macro(file(macro), **named)) == list(rm.join_macro([file(macro)], **named).frame) == ["ВВП"]
    counts = rm.read_counts(file("period,segment,from,to,n\n2020,Банк,AA,BB,5\n"), **named)
    assert counts.segments == ("Банк",)
    assert rm.read_portfolio(file("segment,state\nБанк,BB\n"), counts.scale, **named).segments == ("Банк",)

    path = tmp_path / "ratings.csv"
    path.write_text(HISTORY.format("Банк"), "cp1251")
    assert main(["matrix", str(path), "--where", "id=Банк"]) == 2
    assert main(["matrix", str(path), "--where", "id=Банк", "--encoding", "cp1251"]) == 0


def test_every_reader_takes_an_encoding():
    readers = [name for name in rm.__all__ if name.startswith("read_")]
    assert [name for name in readers if "encoding" not in inspect.signature(getattr(rm, name)).parameters] == []
