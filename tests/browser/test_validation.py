def test_validation_page(visit):
    visitor = visit("validation")
    assert "Over 2020 to 2024" in visitor.text
    defaults = visitor.figures["Defaults"]
    visitor.slide("Tested period", "ArrowLeft")
    assert "Over 2019 to 2024" in visitor.text
    assert int(visitor.figures["Defaults"]) > int(defaults)

    visitor.choose("PDs from", "Typed")
    visitor.type("B: PD in percent", "0.1")
    assert "too low for the portfolio and B (if" in visitor.text
