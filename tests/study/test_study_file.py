import datetime as dt
import hashlib
import io
import json
import tracemalloc
import zipfile
from dataclasses import fields, replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from ratemig_core.analyses.matrices import results as matrices
from ratemig_core.analyses.matrices.settings import MatricesSettings
from ratemig_core.data.rules import CleaningRules
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.errors import InputError
from ratemig_core.export.provenance import study_digest
from ratemig_core.read.counts.layout import counts_table
from ratemig_core.read.ratings.columns import Columns
from ratemig_core.read.ratings.reading import Reading
from ratemig_core.study.cache import results
from ratemig_core.study.files import File
from ratemig_core.study.samples import sample_study
from ratemig_core.study.saving import choices, study_file
from ratemig_core.study.saving.study_file import open_study, study_bytes
from ratemig_core.study.saving.view_address import parameters_of
from ratemig_core.study.study import Study


def opened(content):
    return open_study(File("study.ratemig", content))


def members_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def packed(members, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def edited(content, path, value):
    """The study with one value of its manifest changed."""
    members = members_of(content)
    place = manifest = json.loads(members["study.json"])
    *parents, last = path.split(".")
    for name in parents:
        place = place[name]
    place[last] = value
    return packed(members | {"study.json": json.dumps(manifest)})


@pytest.fixture(scope="module")
def saved(own):
    return study_bytes(own)


def test_a_study_opens_to_the_same_choices_and_numbers(own):
    scale = Scale.of(["A", "BBB", "BB", "B"], symbols={"AA": "A", "CCC": "B", "AAA": None}, last_investment_grade="BBB")
    study = replace(
        own,
        reading=Reading(Columns(segment="Sector", exposure=""), (("Region", ("North America", "Europe")),), scale),
        rules=CleaningRules("1990-12-31", "2005-12-31", "absorbing", coincident_moves=3),
        segments=("Utilities",),
        macro_files=sample_study().macro_files,
        files={"matrix": File("Ünï/../m.csv", b"A,D\n0.9,0.1")},
    ).with_settings(MatricesSettings, horizon=3.0, intervals="parametric", replications=100, seed=7)
    before = matrices.tables(study)
    content = study_bytes(study)
    results.clear()
    again = opened(content)
    assert again.notes == ()
    assert (again.study.reading, again.study.rules, again.study.segments) == (
        study.reading,
        study.rules,
        study.segments,
    )
    assert again.study.files["matrix"].name == "Ünï/../m.csv"
    assert_frame_equal(again.study.macro, study.macro)
    for name, table in matrices.tables(again.study).items():
        assert_frame_equal(table, before[name], check_exact=True)
    assert (
        study_digest(again.study) == study_digest(study) != study_digest(study.with_settings(MatricesSettings, seed=8))
    )
    assert study_bytes(again.study) == content


def test_counts_are_saved_too(own):
    study = Study(File("counts.csv", counts_table(own.counts()).to_csv(index=False).encode()))
    assert opened(study_bytes(study)).study.data.digest == study.data.digest


def test_the_format_covers_every_field():
    assert set(choices.COLUMNS) == {part.name for part in fields(Columns)}
    assert {*choices.READING, "columns", "where", "scale", "count_columns"} == {part.name for part in fields(Reading)}
    assert set(choices.RULES) == {part.name for part in fields(CleaningRules)}
    assert set(choices.KINDS) == set(Kind)
    saved = {
        "ratings",
        "reading",
        "rules",
        "segments",
        "macro_files",
        "files",
        "settings",
        "sample",
        "previous",
        "frozen",
    }
    assert {part.name for part in fields(Study)} == saved


def test_it_holds_a_samples_data_its_defaults_and_no_path():
    sample = sample_study()
    members = members_of(study_bytes(sample))
    manifest, ratings = json.loads(members["study.json"]), sample.ratings.content.read_bytes()
    assert members[manifest["ratings"]["member"]] == ratings
    assert manifest["ratings"]["sha256"] == hashlib.sha256(ratings).hexdigest()
    assert manifest["settings"]["matrices"].keys() == {part.name for part in fields(MatricesSettings)}
    assert manifest["settings"]["matrices"]["seed"] == 0
    assert str(sample.ratings.content.parent).encode() not in members["study.json"]
    assert parameters_of(opened(packed(members)).study) == {"sample": "corporate"}


def test_an_older_sample_keeps_its_own_data(own):
    again = opened(study_bytes(replace(own, sample="corporate"))).study
    assert again.move_count == own.move_count < sample_study().move_count
    assert parameters_of(again) == {}


def test_a_setting_added_since_takes_its_former_value_or_its_default(saved):
    study = opened(edited(saved, "settings", {"matrices": {"horizon": 2}})).study
    assert study.read(MatricesSettings) == MatricesSettings(horizon=2.0, cohorts_as_cohorts=False)


def test_it_says_when_the_version_or_the_cleaned_data_differ(saved):
    assert "RateMig 0.0.1 saved" in opened(edited(saved, "version", "0.0.1")).notes[0]
    later = opened(edited(saved, "rules.end", "2001-12-31"))
    assert later.study.rules.end == dt.date(2001, 12, 31)
    assert "end '2001-12-31', was" in later.notes[0]


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("format", 2, "newer RateMig, in format 2"),
        ("format", "1", "damaged"),
        ("kind", "other", "not a RateMig study"),
        ("plugins", [], "'plugins', which this version"),
        ("ratings.sha256", "0", "does not match its SHA-256"),
        ("ratings.bytes", 10, "unpacks to over 10 bytes"),
        ("ratings.bytes", 2**40, "larger than the limit"),
        ("ratings", "ratings.csv", "must be a set of named values"),
        ("reading.columns.date", "When", "no column 'When'"),
        ("reading.layout", "wide", "reading.layout is 'wide'. Input should be 'actions'"),
        ("reading.scale", {"states": []}, "lacks"),
        ("rules.start", "31/12/2000", "YYYY-MM-DD"),
        ("rules.default_within_days", True, "valid integer"),
        ("segments", ["Toys"], "'Toys'"),
        ("segments", ["All", "All"], "twice"),
        ("settings.unheard", {}, "'unheard'"),
        ("settings.matrices.colour", 1, "'colour'"),
        ("settings.matrices.horizon", "5", "valid number"),
        ("settings.matrices.horizon", float("nan"), "not finite"),
        ("settings.matrices.replications", 10**9, "from 100 to 2000"),
        ("settings.matrices.method", "guess", "should be 'duration'"),
        ("settings.matrices.pasted", "\ud800", "not Unicode"),
        ("settings.regimes.months", {"Recession": "long"}, r"months\['Recession'\] is 'long'"),
        ("settings.difference.first", {"window": ["soon", "later"]}, "two dates"),
    ],
)
def test_a_fault_is_named(saved, path, value, message):
    with pytest.raises(InputError, match=message):
        opened(edited(saved, path, value))


def test_a_path_in_the_file_is_never_followed(saved, tmp_path, own):
    elsewhere = tmp_path / "ratings.csv"
    elsewhere.write_bytes(own.ratings.content)
    for path in ("ratings.member", "reading.scale", "reading.sheet"):
        with pytest.raises(InputError):
            opened(edited(saved, path, str(elsewhere)))
    assert opened(edited(saved, "sample", str(elsewhere))).study.sample is None
    elsewhere.write_text("something else")
    assert opened(edited(saved, "ratings.name", str(elsewhere))).study.move_count == own.move_count


def test_other_files_are_refused(saved, own):
    members = members_of(saved)
    refusals = {
        b"": "not a RateMig study",
        own.ratings.content: "not a RateMig study",
        packed({"ratings.csv": "a,b"}): "not a RateMig study",
        saved[:-100]: "cut short",
        packed(members | {"study.json": "{"}): "damaged",
        packed(members | {"study.json": "[" * 100_000}): "nested too deeply",
        packed(members | {"study.json": '{"format": 1, "format": 2}'}): "a name twice",
        packed(members, zipfile.ZIP_BZIP2): "other than deflate",
        packed(members | dict.fromkeys(map(str, range(10_001)), "")): "too many files",
    }
    for content, message in refusals.items():
        with pytest.raises(InputError, match=message):
            opened(content)


def test_a_member_that_hides_its_size_is_not_unpacked(saved):
    content = bytearray(packed(members_of(saved) | {"study.json": bytes(60_000_000)}))
    declared = content.index(b"PK\x01\x02") + 24
    content[declared : declared + 4] = (1000).to_bytes(4, "little")
    tracemalloc.start()
    with pytest.raises(InputError, match="does not unpack"):
        opened(bytes(content))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2_000_000


def test_too_much_data_is_refused_both_ways(saved, own, monkeypatch):
    monkeypatch.setattr(study_file, "MAX_DATA_BYTES", 1000)
    for attempt in (lambda: study_bytes(own), lambda: opened(saved)):
        with pytest.raises(InputError, match="larger than the limit"):
            attempt()


def test_what_could_not_be_opened_is_not_saved(own):
    with pytest.raises(InputError, match=r"matrices\.level"):
        study_bytes(own.with_settings(MatricesSettings, level=95.0))


@given(st.data())
def test_a_changed_byte_is_refused_or_harmless(saved, data):
    ends = st.integers(0, 60) | st.integers(len(saved) - 170, len(saved) - 1)
    content = bytearray(saved)
    content[data.draw(ends | st.integers(0, len(saved) - 1))] ^= data.draw(st.integers(1, 255))
    try:
        study = opened(bytes(content)).study
    except InputError:
        return
    assert study_bytes(study) == saved


@pytest.mark.parametrize("saved_before", [False, True])
@pytest.mark.parametrize("fate", ["cannot be read", "has changed"])
def test_a_data_file_that_is_gone_or_changed_is_named(own, tmp_path, fate, saved_before):
    path = tmp_path / "book.csv"
    path.write_bytes(own.ratings.content)
    study = Study(File.at(path))
    assert study.move_count == own.move_count
    if saved_before:
        study_bytes(study)
    if fate == "has changed":
        path.write_bytes(own.ratings.content.replace(b",BBB,", b",B,"))
    else:
        path.unlink()
    for attempt in (study_bytes, study_digest):
        with pytest.raises(InputError, match=rf"book\.csv {fate}"):
            attempt(study)


def test_a_data_file_that_is_gone_before_it_is_read_is_named(tmp_path):
    path = tmp_path / "book.csv"
    path.touch()
    study = Study(File.at(path))
    path.unlink()
    with pytest.raises(InputError, match=r"book\.csv cannot be read"):
        _ = study.move_count
