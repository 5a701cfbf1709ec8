"""Every release opens the format-1 studies, whole, to the figures that they had when they were saved."""

import math
import warnings

import pytest

from tests.released.cells import differences, recorded, require_kept
from tests.released.workbooks import STUDIES, headline_figures, sheets_of, table_cells


@pytest.mark.parametrize("study", STUDIES)
def test_every_cell_of_the_workbook_is_kept(study):
    then = recorded(study)
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        sheets = sheets_of(study)
    # Corrected: it was given as 1 chance in 100, and left out chance defaults and unknown parameters.
    del then["headlines"]["PD in a bad year"]
    # Corrected: a "% change" was 100 times the change of the logarithm.
    for name, column in then["tables"]["Variables"].items():
        if "% change" in name:
            column.update({period: 100 * math.expm1(value / 100) for period, value in column.items()})
    tables = {name: table_cells(sheets[name], labels) for name, labels in then.pop("labels").items() if name in sheets}
    require_kept(then, {"headlines": headline_figures(sheets["Summary"]), "tables": tables})
    assert not [str(note.message) for note in notes if "differ" in str(note.message)]


@pytest.mark.parametrize(
    ("rows", "count"),
    [
        ([["grade", "new", "b", "a"], ["C", 0.0, 0.0, 0.0], ["B", 0.0, 4.0, 3.0], ["A", 0.0, 2.0, 1.0]], 0),
        ([["grade", "b", "a"], ["A", 1.0, 2.0], ["B", 3.0, 4.0]], 4),
        ([["grade", "a", "b"], ["B", 1.0, 2.0], ["A", 3.0, 4.0]], 4),
        ([["grade", "a", "b"], ["A", -1.0, 2.0], ["B", 3.0, ""]], 2),
        ([["grade", "a"], ["A", 1.0], ["B", 3.0]], 1),
    ],
    ids=["additions", "swapped columns", "swapped rows", "a sign and a blank", "a lost column"],
)
def test_the_comparison_allows_additions_and_nothing_else(rows, count):
    then = table_cells([["grade", "a", "b"], ["A", 1.0, 2.0], ["B", 3.0, 4.0]], ["grade"])
    assert len(list(differences(then, table_cells(rows, ["grade"])))) == count
