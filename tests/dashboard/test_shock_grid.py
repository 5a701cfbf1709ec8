"""What is sent ahead for a dragged shock agrees with what the page then settles on."""

import pytest

from ratemig_core.analyses.scenarios import charts, results, shock_grid
from ratemig_core.analyses.scenarios.settings import ScenarioSettings
from ratemig_core.study.cache import key_of
from ratemig_core.study.samples import sample_study


def found_with(gdp, equity=-2.0, **changes):
    shocks = {"Real GDP": gdp, "Equity index": equity}
    return results.result(sample_study().with_settings(ScenarioSettings, shocks=shocks, **changes))


@pytest.mark.parametrize(("unit", "sizes"), [("sigma", (-4.5, 0.0, 0.1)), ("own", (-1.13,))])
def test_the_figures_are_close_between_the_grids_points_and_on_both_sides_of_zero(unit, sizes):
    grid = charts.sketch_grid(found_with(-1.0, unit=unit), "Real GDP")
    for size in sizes:
        rough = grid["figures"][round((size - grid["sizes"][0]) / grid["step"])]
        for text, figure in zip(rough, found_with(size, unit=unit).headline().figures, strict=False):
            values = [float(one.strip("≈ %$m").replace(",", "")) for one in (text, figure.value)]
            assert values[0] == pytest.approx(values[1], rel=0.03)


def test_a_grid_outlasts_its_own_slider_and_no_other():
    def key(*shocks, **changes):
        return key_of(shock_grid.inputs_of(found_with(*shocks, **changes), "Real GDP"))

    assert key(-4.5) == key(0.1)
    assert key(-4.5) not in (key(-4.5, -1.0), key(-4.5, report_step=2), key(-4.5, shock_periods=1))
