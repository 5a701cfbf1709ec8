import io

import pandas as pd
import pytest

NAME = "=1+1 <img src=x> **bold**"


def test_from_a_banks_tape_to_each_loans_allowance_and_its_change(visit, tmp_path):
    header = "Facility;Customer;Rating;Outstanding (EUR);Maturity date\n"
    (first := tmp_path / "june.csv").write_text(f"{header}{NAME};A;B;1.500.000,50;30.06.2028\n2;C;?;7,00;30.06.2028\n")
    (second := tmp_path / "july.csv").write_text(f"{header}{NAME};A;CCC;1.500.000,50;30.06.2028\n")
    visitor = visit("book")
    sample = visitor.figures
    visitor.upload("Upload a loan tape", first)
    assert "Give the reporting date" in visitor.text
    assert visitor.figures == sample
    visitor.type("As of", "2024-12-31")
    assert "Set aside row 3 of june.csv, with a balance of 7" in visitor.text
    assert f"{NAME} is in stage 1" in visitor.text
    before = visitor.figures["Allowance (IFRS 9)"]
    loans = pd.read_parquet(io.BytesIO(visitor.download(visitor.page.get_by_role("button", name="Download Parquet"))))
    assert (loans["loan"].tolist(), f"€{loans['allowance'].sum():,.0f}") == ([NAME], before)

    visitor.click("Change")
    visitor.click("Keep this run to compare with")
    visitor.upload("Upload a loan tape", second)
    visitor.type("As of", "2024-12-31")
    steps = {step: float(amount.replace(",", "")) for step, amount in visitor.table()[1:]}
    assert f"The allowance was {before} on 2024-12-31" in visitor.text
    assert steps["ratings"] > 3 * steps["opening"] == pytest.approx(3 * loans["allowance"].sum(), abs=2)
