"""LGD that rises with the default rate, by the function of Frye and Jacobs (2012)."""

import numpy as np
from scipy.special import ndtr, ndtri

from ratemig_core.arrays import Floats
from ratemig_core.errors import InputError

# The LGDs at which losses are averaged over paths. A loan's multiple is interpolated between the two beside its own.
LGD_BANDS = np.array([0.001, 0.01, 0.025, *np.linspace(0.05, 1, 20)])
_EDGE = 1e-12


def frye_jacobs_lgd(
    conditional_pd: Floats | float, pd: Floats | float, lgd: Floats | float, correlation: float
) -> Floats:
    """The LGD in a year whose default rate is `conditional_pd`, by Frye and Jacobs (2012).

    conditional_pd: the one-year PD in that state of the cycle.
    pd, lgd: the long-run PD and LGD. All are fractions, or arrays of them.
    correlation: the asset correlation.

    >>> round(float(frye_jacobs_lgd(0.05, 0.08, 0.4, 0.2)), 4)
    0.3197
    """
    if not 0 <= correlation < 1 or any(np.min(one) < 0 or np.max(one) > 1 for one in (conditional_pd, pd, lgd)):
        raise InputError("The PDs, the LGD and the correlation are fractions from 0 to 1, and the last is below 1.")
    now, usual = (np.clip(one, _EDGE, 1 - _EDGE) for one in (conditional_pd, pd))
    return np.asarray(ndtr(ndtri(now) - (ndtri(usual) - ndtri(usual * lgd)) / np.sqrt(1 - correlation)) / now)


def implied_correlation(pds: Floats) -> float:
    """The asset correlation at which Vasicek's law spreads as these (path, ...) one-year PDs do, at the median.

    With it, LGD's moves leave the expected loss of an average year as it is. Paths that are all alike give 0.
    """
    spread = ndtri(pds.clip(_EDGE, 1 - _EDGE)).var(axis=0)[pds.min(axis=0) > _EDGE]
    variance = float(np.median(spread)) if spread.size else 0.0
    return variance / (1 + variance)
