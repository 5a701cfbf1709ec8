import json

import pandas as pd

from ratemig_core.cli import main

PAGES = {"matrices": "Matrices", "book": "Loan book"}


def loaded(visit, file):
    visitor = visit("data")
    visitor.upload("Upload a rating history", file)
    visitor.page.get_by_role("button", name="Issuer Credit Rating (").click()
    visitor.wait_for("Start the window on 2011-12-31")
    visitor.click("Start the window on 2011-12-31")
    return visitor


def figures_of(visitor):
    return {name: visitor.go(title) or visitor.figures for name, title in PAGES.items()}


def test_sp_to_2017_rolled_by_the_command_or_the_page_is_a_fresh_study_of_2018(visit, real, tmp_path):
    rows = pd.read_csv(real("sp_corporate.csv.gz"), dtype=str, keep_default_na=False)
    for year in (2017, 2018):
        rows[pd.to_datetime(rows["RAD"]).dt.year <= year].to_csv(tmp_path / f"{year}.csv", index=False)
    fresh, visitor = figures_of(loaded(visit, tmp_path / "2018.csv")), loaded(visit, tmp_path / "2017.csv")
    assert figures_of(visitor) != fresh
    visitor.page.get_by_role("button", name="Save and export").click()
    (saved := tmp_path / "2017.ratemig").write_bytes(
        visitor.download(visitor.page.get_by_role("button", name="Save the study"))
    )
    visitor.page.keyboard.press("Escape")

    assert (
        main(
            [
                "run",
                str(saved),
                "--ratings",
                str(tmp_path / "2018.csv"),
                "--out",
                str(tmp_path),
                "--only",
                "matrices,book",
            ]
        )
        == 0
    )
    headlines = json.loads((tmp_path / "2017.json").read_text())["headlines"]
    assert {name: {one["label"]: one["value"] for one in headlines[name]["figures"]} for name in PAGES} == fresh

    visitor.go("Next quarter")
    visitor.upload("New ratings", tmp_path / "2018.csv")
    with visitor.redraw():
        visitor.page.get_by_role("button", name="Update the data", exact=True).click()
    assert "Since 2017-12-" in visitor.text
    assert figures_of(visitor) == fresh
