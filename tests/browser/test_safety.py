"""Uploaded text stays text, nothing leaves the machine, and one visitor never sees another's data."""

import io

import pandas as pd
import pytest

UPLOAD = "Upload a rating history"
HOSTILE = "=1+1 ![a](/planted.png) <img src=/planted.png> <a href='/planted'>b</a> [c](/planted) **d** :red[e] $f$"


def hostile_file(folder):
    grades = [f"1 {HOSTILE}", "2"]
    rows = [
        (f"{HOSTILE} {n}", f"{2010 + step * (1 + n % 3)}-0{1 + n % 9}-15", "12D"[step], f"{HOSTILE} {n % 2}")
        for n in range(40)
        for step in range(3)
    ]
    frame = pd.DataFrame([*rows, ("x", "2011-01-01", HOSTILE, "y")], columns=["id", "date", "rating", "sector"])
    frame.assign(**{HOSTILE: 1, "rating type": HOSTILE + (frame.index % 2).astype(str)}).to_csv(
        folder / "[r](x).csv", index=False
    )
    pd.DataFrame({"symbol": [*"12D"], "state": [*grades, "D"]}).to_csv(folder / "scale.csv", index=False)
    return folder / "[r](x).csv"


def assert_nothing_was_rendered(visitor):
    assert visitor.page.locator("img[src*=planted], a[href*=planted], svg a").count() == 0
    assert visitor.page.locator("strong").filter(has_text="d").get_by_text("d", exact=True).count() == 0
    assert "<img src=/planted.png>" in visitor.text


def test_uploaded_text_stays_text(visit, server, tmp_path):
    visitor, requests = visit("data"), []
    visitor.page.on("request", lambda request: requests.append(request.url))
    visitor.upload(UPLOAD, hostile_file(tmp_path))
    assert "[r](x).csv" in visitor.text
    visitor.click("Columns, row filters and scale")
    visitor.upload("Upload a scale", tmp_path / "scale.csv")
    assert_nothing_was_rendered(visitor)

    visitor.click("Cleaned history")
    saved = visitor.download(visitor.page.locator(".st-key-download-cleaned-history button"))
    spells = pd.read_csv(io.BytesIO(saved))
    assert spells[["obligor", "segment"]].map(lambda cell: cell.startswith(f"'{HOSTILE}")).all(axis=None)

    visitor.go("Matrices")
    assert_nothing_was_rendered(visitor)
    assert not [url for url in requests if "planted" in url or not url.startswith((server, "blob:", "data:"))]


@pytest.mark.thorough
def test_one_visitor_never_sees_anothers_data(visit, tmp_path):
    path = tmp_path / "confidential.csv"
    path.write_text("id,date,rating\nSecret Ltd,2020-01-01,A\nSecret Ltd,2021-03-01,BB\n")
    owner = visit("data")
    owner.upload(UPLOAD, path)
    # A path in the address is not a way to name a file on the server.
    other = visit(f"data?data={path}&file={path}")
    assert "confidential" not in other.text
    assert "Corporate sample" in other.text
    other.widget("Data").get_by_role("combobox").click()
    assert not any("confidential" in option for option in other.page.get_by_role("option").all_inner_texts())
    assert owner.open("data").figures["Rows read"] == "2"
