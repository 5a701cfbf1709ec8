import numpy as np
import pandas as pd
import pytest

from ratemig_core import text


@pytest.mark.parametrize(
    ("fraction", "shown"),
    [(0.357744, "35.8%"), (0.016142, "1.61%"), (0.000663, "0.066%"), (1e-8, "<0.001%"), (0, "0%"), (np.nan, "no data")],
)
def test_percent(fraction, shown):
    assert text.percent(fraction) == shown


def test_csv_keeps_formulas_as_text_and_numbers_as_numbers():
    frame = pd.DataFrame(
        {"=name": ["=1+1", "@x", "-2+3", "-2.5", "A-"], "value": -0.25}, pd.Index(list("+abcd"), name="id")
    )
    lines = text.csv_bytes(frame).decode("utf-8-sig").splitlines()
    assert lines[0] == "id,'=name,value"
    assert [line.split(",")[1:] for line in lines[1:]] == [
        [cell, "-0.25"] for cell in ("'=1+1", "'@x", "'-2+3", "-2.5", "A-")
    ]


def test_chart_text_has_no_tags_or_template_fields():
    assert text.chart_safe("<a href='x'>%{y}</a>") == "&lt;a href='x'&gt;%\u2060{y}&lt;/a&gt;"


def test_what_rounds_to_zero_has_no_minus():
    assert (text.percent(-1e-9, 2), text.number(-1e-9)) == ("0.00%", "0")
