# ruff: noqa: E501  # A tape's header is one line.
import io

import numpy as np
import pandas as pd
import pytest

import ratemig_core as rm
from ratemig_core.data.reading import OpenDecision
from ratemig_core.read.loans.tape import load_loans

SCALE = rm.Scale.of(["AAA", "AA", "A", "BBB", "BB", "B", "CCC"])
CLEAN = """loan,borrower,rating,origination_rating,origination_date,balance,undrawn,rate,maturity,amortisation,lgd,days_past_due
007,Acme,BBB,A,2021-03-04,1250000.5,0,0.0525,2027-03-15,bullet,0.45,0
008,Acme,BBB,BBB,2022-01-02,800000,200000,0.061,2029-06-30,annuity,0.3,45
009,Bolt,D,B,2020-05-06,40000,0,0.09,2026-01-31,linear,0.6,200
"""


def read(text, as_of="2024-12-31", **arguments):
    file = io.BytesIO(text.encode())
    file.name = "tape.csv"
    return load_loans(file, SCALE, as_of, **arguments)


def serious(book):
    return " ".join(note for note in book.notes if note.serious)


@pytest.mark.parametrize(
    "text",
    [
        """Facility No;Customer Name;Current Rating;Rating at Origination;Start Date;Outstanding Balance (EUR);Credit Limit (EUR);Interest Rate %;Maturity Date;Repayment Type;Recovery Rate;DPD
007;Acme;Baa2;A-;04.03.2021;1.250.000,50;1.250.000,50;5,25;15.03.2027;Interest only;55 %;
008;ACME;BBB+;BBB;02.01.2022;800.000,00;1.000.000,00;6,1;30.06.2029;French;70 %;45
009;Bolt;SD;B;06.05.2020;40.000,00;40.000,00;9;31.01.2026;Straight line;40 %;200
Total;;;;;2.090.000,50;;;;;;
""",
        """Loan ID,Obligor,Grade,Orig Rating,Orig Date,Balance ($000),Unfunded ($000),Coupon (bps),Mat Date,Amort Type,LGD,Days in arrears
007,Acme,BBB,A,03/04/2021,"$1,250.0005",$-,525,03/15/2027,Bullet,45,0
008,Acme,BBB,BBB,01/02/2022,$800,$200,610,06/30/2029,Level payment,30,45 days
009,Bolt,NR,B,05/06/2020,$40,,900,01/31/2026,Equal principal,60,200
""",
    ],
    ids=["European", "American"],
)  # fmt: skip
def test_a_banks_export_reads_as_the_clean_tape(text):
    book = read(text)
    pd.testing.assert_frame_equal(book.frame(), read(CLEAN).frame())
    assert (serious(book), book.currency in ("EUR", "$"), book.ids[0]) == ("", True, "007")


def test_a_workbook_with_typed_cells_reads_the_same(tmp_path):
    frame = pd.read_csv(io.StringIO(CLEAN), dtype={"loan": str}, parse_dates=["origination_date", "maturity"])
    frame.to_excel(tmp_path / "tape.xlsx", index=False, engine="xlsxwriter")
    pd.testing.assert_frame_equal(load_loans(tmp_path / "tape.xlsx", SCALE, "2024-12-31").frame(), read(CLEAN).frame())


@pytest.mark.parametrize(
    ("as_of", "due", "months"),
    [
        ("2024-12-31", "2025-02-28", 2),
        ("2024-02-29", "2024-03-31", 1),
        ("2024-01-15", "2026-01-15", 24),
        ("2024-03-31", "2024-04-15", 0.5),
        ("2024-12-31", "31/03/55", 363),
    ],
)
def test_time_is_counted_in_calendar_months(as_of, due, months):
    assert read(f"rating,balance,maturity\nA,1,{due}\n", as_of).maturity[0] * 12 == pytest.approx(months)


@pytest.mark.parametrize(
    ("header", "cell", "years"),
    [
        ("Remaining term (months)", "18", 1.5),
        ("Tenor", "18M", 1.5),
        ("maturity", "2.5", 2.5),
        ("maturity", "20260630", 1.5),
        ("maturity", "46203", 1.5),
        ("Original term (years),Origination date", "5,2021-12-31", 2),
    ],
)
def test_a_maturity_may_be_a_term(header, cell, years):
    assert read(f"rating,balance,{header}\nA,1,{cell}\n").maturity[0] == pytest.approx(years)


def test_every_row_is_a_loan_or_in_the_ledger_and_the_balances_tie():
    bad = [
        "010,C,XYZ,,,10,0,0.05,2027-01-01,,0.4,0",
        "011,C,NR,,,20,0,0.05,2027-01-01,,0.4,0",
        "012,C,A,,,-30,0,0.05,2027-01-01,,0.4,0",
        "013,C,A,,,40,0,high,2027-01-01,,0.4,0",
        "014,C,A,,,50,0,0.05,2027-02-30,,0.4,0",
        "015,C,A,,,60,0,0.05,2027-01-01,,1.4,0",
        "016,C,A,,,,,0.05,2027-01-01,,0.4,0",
        CLEAN.splitlines()[3],
    ]
    book = read(CLEAN + "\n".join(bad))
    pd.testing.assert_frame_equal(book.frame(), read(CLEAN).frame())
    assert book.ledger["reason"].to_dict() == {
        5: "Not on the scale: rating is 'XYZ'",
        6: "Not rated: rating is 'NR'",
        7: "Negative amount: balance is '-30'",
        8: "Not a number: rate is 'high'",
        9: "Not a date: maturity is '2027-02-30'",
        10: "Out of range: lgd is '1.4'",
        11: "No balance",
        12: "Repeats an earlier row: loan is '009'",
    }
    tied = book.reconciliation()
    assert tied.loc["The tape"].tolist() == tied.iloc[:-1].sum().tolist() == [11, 2_090_000.5 + 150 + 40_000]
    assert "rows 5, 6, 7, 8, 9 and 3 more of tape.csv, with a balance of 40,150" in serious(book)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("loan,rating,balance\nx,A,1\nx,B,2\n", "Ids such as 'x' come again"),
        ("rating,balance,rate\nA,1,5\nA,1,6\nA,1,0.05\n", "row 4 could hold a fraction"),
        ("rating,balance,rate\nA,1,0.3\n", "was read as percent"),
        ("rating,balance,Rate (%)\nA,1,0.05\n", "was read as fraction"),
        ("rating,balance,maturity\nA,1,12\nA,1,24\n", "could hold months"),
        ("rating,balance,maturity\nA,1,2024-06-30\n", "has matured"),
        ("rating,balance,amortisation\nA,1,sculpted\n", "'sculpted' is none of"),
        ("rating,balance,Months in arrears\nA,1,2\n", "may hold the days past due"),
        ("loan,rating,balance\nx,A,10\nTotal,,25\n", "total is 25, but its rows add up to 10"),
        ("rating,balance,as_of\nA,1,2024-09-30\n", "says that it is as of 2024-09-30"),
        ("rating,Balance (m),Undrawn\nA,1,2\n", "'Undrawn' in units"),
        ("rating,balance,maturity\nA,1,18M\nA,1,5\n", "no unit in row 3, which is read as months"),
        ("rating,balance,maturity\nA,1,31/03/1955\n", "has matured"),
        ("rating,balance,spread\nA,1,25\nA,1,40\n", "makes its usual value 32.50%"),
        ("rating,Balance (EUR),Limit (USD)\nA,2,5\n", "'Limit (USD)' is in another currency"),
        ("rating,balance,Collateral (%)\nA,100,80\n", "'Collateral (%)' is not used"),
        ("rating,Balance (original)\nA,1\n", "'Balance (original)' is read as today's balance"),
        ("Rating 2023,Current rating,balance\nA,B,1\n", "'Current rating' is not used, and may hold the rating"),
        ("rating,EAD,limit\nA,80,100\n", "'EAD' may already hold"),
        ("rating,balance,Term (decades)\nA,1,2\n", "'decades' in"),
        ("rating,balance,Rate (annual basis)\nA,1,150\n", "read as basis points, which makes its usual value 1.50%"),
        ("rating,balance,undrawn\nA,,0\n", "'balance' is blank"),
        (
            "rating,balance,undrawn\nA,1 EUR,2 EUR\nA,1 EUR,2 USD\n",
            "'undrawn' is in another currency than the book's EUR: 'USD' in row 3",
        ),
        ("rating,Balance (EUR),collateral\nA,1,$2\n", "'collateral' is in another currency"),
        ("rating,balance,Limit (RON),currency\nA,1,2,EUR\n", "'Limit (RON)' is in another currency"),
        ("rating,balance,currency\nA,1 GBP,EUR\n", "'balance' is in another currency"),
        ("rating,balance,undrawn\nA,1,€2\nA,1,£2\n", "'undrawn' is in another currency"),
        (
            "rating,balance,Rate (monthly)\nA,1,1.5\n",
            "'monthly' in 'Rate (monthly)' is not understood, so the column is read as yearly",
        ),
        ("rating,balance,Margin (% p.m.)\nA,1,1.5\n", "'% p.m.' in"),
        ("rating,balance,Premium (‰)\nA,1,1.5\n", "'‰' in"),
        (
            "rating,balance,DPD (weeks)\nA,1,5\n",
            "'weeks' in 'DPD (weeks)' is not understood, so the column is read in days",
        ),
        ("rating,balance,DPD (worst in 12 months)\nA,1,5\n", "is read in days"),
        ("rating,balance,Term (quarters)\nA,1,5\n", "'quarters' in"),
        ("rating,balance,Term (half-years)\nA,1,5\n", "'half-years' in"),
        (
            "rating,Balance (cents)\nA,1\n",
            "'cents' in 'Balance (cents)' is not understood, so the column is read in units",
        ),
        ("rating,Balance (Cr)\nA,1\n", "'Cr' in"),
        ("rating,Balance (lakh crore)\nA,1\n", "'lakh' in"),
        ("rating,Balance (x100)\nA,1\n", "'x100' in"),
        ("rating,Balance 万元\nA,1\n", "'万元' in"),
    ],
)
def test_a_doubt_is_a_serious_caution(text, words):
    assert words in serious(read(text))


@pytest.mark.parametrize(
    ("text", "answer", "balance"),
    [
        ("rating,balance,currency\nA,1,EUR\nA,2,USD\n", {"currency": "USD"}, 2),
        ("rating,balance\nA,€1\nA,£2\n", {"currency": "EUR"}, 1),
        ("rating,balance,maturity\nA,1,2030-01-01\n", {"as_of": "2024-12-31"}, 1),
        ("rating,balance,Reporting date\nA,1,2024-09-30\nA,2,2024-12-31\n", {"as_of": "2024-12-31"}, 2),
        ("rating,balance,Term\nA,1,360\n", {"maturity_unit": "months"}, 1),
        (
            "rating,balance,Term (years),Start date,as_of\nA,1,5,2023-01-31,2024-12-31\n",
            {"term_from": "origination"},
            1,
        ),
        ("rating,Balance USD,Balance EUR\nA,1,2\n", {"columns": {"balance": "Balance EUR"}}, 2),
        ("rating;balance\nA;1.250\n", {"decimal": ","}, 1250),
        ("rating,balance,maturity,as_of\nA,1,01/02/2030,2024-12-31\n", {"date_order": "day-first"}, 1),
    ],
)
def test_two_readings_are_asked_about(text, answer, balance):
    with pytest.raises(OpenDecision) as asked:
        read(text, None)
    assert asked.value.decision.argument.partition(".")[0] in answer
    assert read(text, **{"as_of": None} | answer).balance.sum() == balance


def test_an_insurers_limit_is_its_exposure_and_a_curable_default_is_kept(insured):
    scale = insured[0].scale
    book = load_loans(pd.DataFrame({"Buyer": ["a", "b", "c"], "Class": ["2", "P", "C"], "Limit": [5, 6, 7]}), scale)
    assert (book.balance.tolist(), np.array(scale.names)[book.state].tolist()) == ([5, 6], ["2", "P after 5"])
    assert book.ledger["reason"].tolist() == ["Not rated: Class is 'C'"]


def test_a_tape_with_no_loan_is_refused_and_the_public_reader_warns():
    with pytest.raises(rm.InputError, match=r"No row of tape\.csv can be read as a loan\. Row 2: Not on the scale"):
        read("rating,balance\n7,100\n")
    with pytest.warns(rm.DataWarning, match="Set aside row"):
        book = rm.read_loans(pd.DataFrame({"rating": ["A", "?"], "balance": [1, 2]}), SCALE)
    assert rm.reading_of(book)["columns.balance"].value == "balance"


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("Rating (origination),Current rating,balance\nA,B,1\n", {"rating": "B", "origination_rating": "A"}),
        ("Rating (previous),Current rating,balance\nA,B,1\n", {"rating": "B"}),
        ("rating,Balance (original),Current balance\nA,100,40\n", {"balance": 40}),
        ("rating,Balance (original currency),Exposure\nA,100,40\n", {"balance": 100}),
        ("rating,Balance (undrawn),Outstanding\nA,100,40\n", {"balance": 40, "undrawn": 100}),
        ("rating,balance,Maturity (original years),Start date\nA,1,5,2021-12-31\n", {"maturity": 2}),
        ("rating,balance,Term (remaining years),Start date\nA,1,5,2021-12-31\n", {"maturity": 5}),
        ("rating,balance,EIR (at inception),Coupon\nA,1,0.06,0.05\n", {"rate": 0.06}),
    ],
)
def test_a_word_in_brackets_can_change_a_columns_role(text, wanted):
    book = read(text)
    assert (book.frame().iloc[0][list(wanted)].to_dict(), serious(book)) == (wanted, "")


@pytest.mark.parametrize(
    ("header", "balance"),
    [
        ("Balance (EUR bn)", 2e9),
        ("Balance ($B)", 2e9),
        ("BalanceMn", 2e6),
        ("BalanceEURm", 2e6),
        ("Balance (mil)", 2e6),
        ('"Balance (000,000)"', 2e6),
        ("Balance (T€)", 2e3),
        ("Balance (Tausend)", 2e3),
        ("Balance (x1000)", 2e3),
        ("Balance (dd/mm/yy)", 2),
        ("Balance 31.12.2000", 2),
        ("Balance (EoM)", 2),
        ("Exposure (MtM)", 2),
        ("Balance (mEUR)", 2e6),
        ("Balance (₹ lakhs)", 2e5),
        ("Balance (Rs. in lacs)", 2e5),
        ("Balance (crore)", 2e7),
        ("Balance (INR Cr.)", 2e7),
        ("Balance (RON '000s)", 2e3),
        ("Balance (US$ millions)", 2e6),
        ("Balance (as of 31 Dec 2024)", 2),
    ],
)
def test_a_header_gives_the_multiple_of_its_amounts(header, balance):
    book = read(f"rating,{header}\nA,2\n")
    assert (book.balance.tolist(), serious(book)) == ([balance], "")


@pytest.mark.parametrize(
    ("row", "reason"), [("2 apples,0", "Not a number"), ("100,20%", "Not a number"), (",0", "No balance")]
)
def test_a_cell_that_is_no_amount_is_not_read_as_one(row, reason):
    book = read(f"rating,balance,undrawn\nA,1,0\nA,,5\nA,{row}\n")
    assert (book.undrawn.tolist(), book.ledger["reason"][4].partition(":")[0]) == ([0, 5], reason)


@pytest.mark.parametrize(
    ("header", "cells", "margins"),
    [
        ("margin", ["25 bps", "3.5%"], [0.0025, 0.035]),
        ("margin", ["25 bps", "1.5"], [0.0025, 0.015]),
        ("margin", ["250 bps", "300"], [0.025, 0.03]),
        ("Margin (annual basis)", ["2.5"], [0.025]),
        ("Margin (basis points)", ["2.5"], [0.00025]),
    ],
)
def test_basis_points_are_those_that_a_cell_or_a_header_names(header, cells, margins):
    book = read(f"rating,balance,{header}\n" + "".join(f"A,1,{cell}\n" for cell in cells))
    assert book.margin.tolist() == pytest.approx(margins)


def test_loans_that_name_no_borrower_share_none():
    rows = "1,NULL\n2,NULL\n3,\n4,3\naB,\nAb,\n5,Acme\n6,ACME\n".replace("\n", ",A,1\n")
    book = read("loan,borrower,rating,balance\n" + rows)
    assert book.borrowers[book.borrower].tolist() == ["1", "2", "Loan 3", "3", "aB", "Ab", "Acme", "Acme"]


def test_na_is_a_segment_as_it_is_in_a_history():
    assert set(read("segment,rating,balance\nNA,A,1\nEU,A,1\nNULL,A,1\n").segments) == {"NA", "EU", "All"}


def test_a_chosen_columns_unit_is_heeded_outside_brackets():
    chosen = {"balance": "OS_AMT_LAKHS", "rate": "MONTHLY_RATE", "days_past_due": "MONTHS_IN_ARREARS"}
    book = read(f"rating,{','.join(chosen.values())}\nA,2,1.5,3\n", columns=chosen)
    assert (book.balance[0], book.days_past_due[0]) == (200_000, pytest.approx(91.3, abs=0.05))
    assert "'MONTHLY' in 'MONTHLY_RATE' is not understood" in serious(book)


def test_arrears_in_months_become_days():
    book = read("rating,balance,DPD (months)\nA,1,0\nA,1,1\nA,1,4\n")
    assert book.days_past_due.tolist() == pytest.approx([0, 30.4, 121.7], abs=0.1)
    assert "'DPD (months)' is read in months" in serious(book)


@pytest.mark.parametrize(
    ("text", "role", "value", "doubted"),
    [
        ("rating;balance;dpd\nA;1;1.095\nA;1;45\n", "days_past_due", 1095, True),
        ("rating;balance;dpd\nA;1;1,095\n", "days_past_due", 1095, True),
        ("rating;balance;dpd\nA;1,5;1.095\n", "days_past_due", 1095, False),
        ("rating;balance;dpd\nA;1;45.000\n", "days_past_due", 45, False),
        ("rating,balance,dpd\nA,1,1.095\n", "days_past_due", 1.095, True),
        ("rating;balance;Days left\nA;1;1.461\n", "maturity", 4, True),
        ("rating;balance;Years left\nA;1;1.461\n", "maturity", 1.461, False),
        ("rating;balance;Margin (bps)\nA;1;1.250\n", "margin", 0.125, True),
    ],
)
def test_a_count_of_days_or_basis_points_may_be_in_the_thousands(text, role, value, doubted):
    book = read(text)
    assert getattr(book, role)[0] == pytest.approx(value, rel=1e-3)
    assert ("could hold decimals or thousands" in serious(book)) == doubted


@pytest.mark.parametrize(
    ("text", "given", "code", "total"),
    [
        ("rating,balance,undrawn\nA,1 USD,$2\n", None, "USD", 1),
        ("rating,balance,currency\nA,1,EUR\nA,2,EUR.\nA,4,\uff25\uff35\uff32\nA,8,€\n", None, "EUR", 15),
        ("rating,balance,undrawn\nA,1 RON,1 RON\nA,2 EUR,2 EUR\n", "RON", "RON", 1),
    ],
)
def test_one_currency_has_several_spellings(text, given, code, total):
    book = read(text, currency=given)
    assert (book.currency, book.balance.sum(), "in another currency" in serious(book)) == (code, total, False)


def test_a_cell_may_give_its_own_multiple():
    assert read("rating,Balance (k)\nA,2 MIO\nA,3\nA,4 TSD\n").balance.tolist() == [2e6, 3e3, 4e3]


def test_a_row_of_units_belongs_to_the_header():
    book = read("loan,rating,balance,margin,maturity,dpd\n,,EUR '000,bps,(months),-\nx,A,2,5,18,0\n")
    assert (book.balance[0], book.margin[0], book.maturity[0]) == (2000, 0.0005, 1.5)
    assert (book.currency, serious(book)) == ("EUR", "")
