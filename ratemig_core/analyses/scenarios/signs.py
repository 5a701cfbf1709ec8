"""Under an adverse scenario each grade should have more downgrades and defaults, and fewer upgrades."""

import numpy as np

from ratemig_core.analyses.scenarios.choice import RECESSION
from ratemig_core.analyses.scenarios.settings import COMBINED
from ratemig_core.arrays import Floats, ratio
from ratemig_core.built_in.scenarios import US_SCENARIOS
from ratemig_core.cautions import Caution
from ratemig_core.data.scale import Kind, Scale

# A response counts once it changes a probability by this share of itself, and by a basis point.
_TOLERANCE, _MIN_CHANGE = 0.05, 1e-4
_ADVERSE = (RECESSION, US_SCENARIOS["Severely adverse"])


def sign_cautions(
    scenario: str, model: str, scale: Scale, stressed: Floats, baseline: Floats, obligors: Floats
) -> tuple[Caution, ...]:
    """The two matrices are on the scale's shown states. `obligors`, by state, tell whether a scenario is adverse."""
    now, usual, held = (
        _move_rates(stressed, scale.shown),
        _move_rates(baseline, scale.shown),
        obligors[: len(scale.grades)],
    )
    if scenario not in _ADVERSE and held @ now[:, 0] <= (1 + 2 * _TOLERANCE) * held @ usual[:, 0]:
        return ()
    wrong = (usual - now) * [1, 1, -1] > np.maximum(_TOLERANCE * usual, _MIN_CHANGE)
    responses = [
        f"{words} in {', '.join(np.array(scale.grades)[flags])}"
        for words, flags in zip(("downgrades fall", "defaults fall", "upgrades rise"), wrong.T, strict=True)
        if flags.any()
    ]
    remedy = "Choose other drivers" if model == COMBINED else "Use the Combined model"
    return (Caution(f"Wrong sign under “{scenario}”: {'; '.join(responses)}. {remedy}.", True),) * bool(responses)


def _move_rates(matrix: Floats, scale: Scale) -> Floats:
    """(grade, 3): of those who are not cancelled, the shares that end lower or in default, in default, and higher."""
    rows = np.nan_to_num(matrix)[: len(scale.grades)] * ~scale.mask(Kind.EXIT)
    rows = ratio(rows, rows.sum(axis=1, keepdims=True))
    defaults = rows @ scale.mask(Kind.DEFAULT, Kind.CURABLE_DEFAULT)
    return np.column_stack([np.triu(rows, 1).sum(axis=1), defaults, np.tril(rows, -1).sum(axis=1)])
