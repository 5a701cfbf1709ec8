"""Cohort counts from products of monthly matrices (Caja, Guibert and Planchet 2015, section 4.1.1)."""

import numpy as np

from ratemig_core.arrays import Floats
from ratemig_core.data.clock import MONTHS, Frequency
from ratemig_core.data.counts import Counts
from ratemig_core.economy.periods import ordinals, periods_from
from ratemig_core.errors import InputError, require_choice
from ratemig_core.models.markov.cohort import shares_of
from ratemig_core.models.markov.exponential import running_product


def aalen_johansen_counts(monthly: Counts, frequency: Frequency = "quarter") -> Counts:
    """Counts whose cohorts are each period's starters times the Aalen-Johansen product of its monthly matrices.

    So obligors that enter or are withdrawn inside a period count for the months in which they were seen. The cohort
    counts are fractions, and nobody is left out as withdrawn.

    monthly: counts by month. frequency: the length of the new periods.

    >>> history = rm.read_history("sample_data/corporate_ratings.csv.gz")
    >>> counts = rm.aalen_johansen_counts(history.counts("month"), "year")
    >>> print(f"{rm.fit_cohort(counts).matrix().loc['B', 'D']:.1%}")
    3.7%
    """
    require_choice("The period", frequency, MONTHS)
    if not isinstance(monthly, Counts) or monthly.frequency != "month":
        raise InputError('Aalen-Johansen products are made from monthly counts. Pass history.counts("month").')
    months, first = MONTHS[frequency], int(ordinals(monthly.periods)[0])
    padding = (first % months, -(first + len(monthly.periods)) % months)

    def grouped(values: Floats) -> Floats:
        padded = np.pad(values, [padding] + [(0, 0)] * (values.ndim - 1))
        return padded.reshape(-1, months, *values.shape[1:])

    cohorts, whole = grouped(monthly.cohorts), np.asarray(grouped(monthly.whole.astype(np.float64)).all(axis=1))
    products = running_product(shares_of(cohorts).swapaxes(1, 2))[:, :, -1]
    starters = (cohorts[:, 0].sum(axis=-1) + grouped(monthly.withdrawn)[:, 0])[..., None] * whole[:, None, None, None]
    return Counts(
        monthly.scale,
        frequency,
        periods_from(first // months, len(whole), frequency),
        monthly.segments,
        np.pad(monthly.edges, padding, mode="edge")[::months],
        whole,
        grouped(monthly.moves).sum(axis=1),
        grouped(monthly.years_at_risk).sum(axis=1),
        starters * products,
        np.zeros(starters.shape[:-1]),
    )
