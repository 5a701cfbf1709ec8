"""The series that the Gaussian approximations observe: log intensities or probits, by window of time.

A window with no move has no logarithm, and leaving it out biases the loadings towards zero. So thin series are pooled
until each averages five moves a window, and half a move is added to every count.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ratemig_core.arrays import Flags, Floats, Ints, freeze, ratio
from ratemig_core.checks import require_whole
from ratemig_core.data.clock import DAYS_PER_YEAR, MONTHS
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.errors import EstimationError, InputError
from ratemig_core.models.latent.panel import finest_step
from ratemig_core.models.markov.exponential import exponential, generator_of

MIN_WINDOWS = 6
MIN_MOVES = 5
_DIRECTIONS = ((1, "Upgrades"), (-1, "Downgrades"))


@dataclass(frozen=True, eq=False)
class RollingWindows:
    """Window w is the days `(starts[w], ends[w]]`: `months` long, and `step` months after the one before.

    `moves` is (window, origin, destination) and `years` (window, origin).
    """

    scale: Scale
    months: int
    step: int
    starts: Floats
    ends: Floats
    moves: Floats
    years: Floats

    def __post_init__(self) -> None:
        freeze(self)

    @property
    def obligors(self) -> Floats:
        """(window, state): the mean number at risk."""
        return self.years / (self.months / 12)

    @property
    def rates(self) -> Floats:
        """(origin, destination): yearly intensities over all windows."""
        return ratio(self.moves.sum(axis=0), self.years.sum(axis=0)[:, None])

    def matrices(self) -> Floats:
        """(window, state, state): each window's duration estimate over its length."""
        return exponential(generator_of(ratio(self.moves, self.years[..., None])) * self.months / 12)


@dataclass(frozen=True, eq=False)
class Series:
    """`values` and their sampling variances `noise` are (window, series).

    Series share the loadings of their group. `group_of` is by series, `signs` is by group, +1 where good times raise
    its series, and `owner` gives the group that drives each move (origin, destination) or origin, or -1.
    """

    values: Floats
    noise: Floats
    group_of: Ints
    groups: tuple[str, ...]
    signs: Floats
    owner: Ints

    def __post_init__(self) -> None:
        freeze(self)


def period_months(data: History | Counts) -> int:
    """The months of which windows and their steps must be multiples."""
    finest = finest_step(data)
    return next((months for name, months in MONTHS.items() if name == finest), 1)


def windows_of(data: History | Counts, months: int, step: int | None) -> RollingWindows:
    """Windows counted back from the last whole period. With no `step` they do not overlap."""
    step, period = months if step is None else step, period_months(data)
    require_whole("The window in months", months, 1, 120)
    require_whole("The step in months", step, 1, months)
    if months % period or step % period:
        raise InputError(f"The data is recorded every {period} months; give a window and a step that are multiples.")
    frequency = next(name for name, length in MONTHS.items() if length == period)
    counts = data if isinstance(data, Counts) else data.counts(frequency)
    lengths = np.diff(counts.edges)
    # A period that lacks a day or two, as when the last action precedes a month's end, is as good as whole.
    whole = np.flatnonzero(counts.whole | (lengths >= 0.9 * period / 12 * DAYS_PER_YEAR))
    last = np.arange(len(whole), months // period - 1, -(step // period))[::-1] + (whole[0] if len(whole) else 0)
    if len(last) < MIN_WINDOWS:
        raise EstimationError(
            f"The window of data is too short: it holds {len(last)} spans of {months} months, {step} apart, and the "
            f"Kalman filter needs {MIN_WINDOWS}. Widen it, or take shorter or overlapping spans."
        )
    first = last - months // period

    def summed(values: Floats) -> Floats:
        view = np.lib.stride_tricks.sliding_window_view(values.sum(axis=1), months // period, axis=0)
        return np.asarray(view[first].sum(axis=-1))

    moves = summed(counts.moves) * ~np.eye(len(counts.scale), dtype=bool)
    edges = counts.edges
    return RollingWindows(counts.scale, months, step, edges[first], edges[last], moves, summed(counts.years_at_risk))


def log_intensity_series(windows: RollingWindows) -> Series:
    """Equation 26, as the log of each pool's moves over those expected through the cycle. Its variance is 1/N."""
    pools = _pools(windows)
    if not pools:
        raise _too_thin(windows)
    members = np.array([member for _, member, _ in pools])
    moves = np.einsum("wij,pij->wp", windows.moves, members) + 0.5
    expected = windows.years @ (members * windows.rates).sum(axis=2).T
    return Series(
        values=np.log(ratio(moves, expected, np.nan)),
        noise=1 / moves,
        group_of=np.arange(len(pools)),
        groups=tuple(name for name, _, _ in pools),
        signs=np.array([sign for _, _, sign in pools], dtype=np.float64),
        owner=np.where(members.any(axis=0), members.argmax(axis=0), -1),
    )


def ranked_states(scale: Scale) -> Flags:
    """The states that lie on the probit's line from best to worst."""
    return scale.mask(Kind.GRADE, Kind.CURABLE_DEFAULT, Kind.DEFAULT)


def tail_shares(windows: RollingWindows) -> Floats:
    """(window, grade, ranked state): the chance of that state or worse, for obligors that stay on the line."""
    ranked = windows.matrices()[:, : len(windows.scale.grades)][..., ranked_states(windows.scale)]
    tails = np.cumsum(ranked[..., ::-1], axis=-1)[..., ::-1]
    return ratio(tails, tails[..., :1])


def probit_series(windows: RollingWindows) -> Series:
    """Equation 37, with the delta method's factor: Φ⁻¹ of each grade's chance of passing each threshold."""
    grades, tails = windows.scale.grades, tail_shares(windows)
    sizes = windows.obligors[:, : len(grades)]
    worse = tails * sizes[..., None]
    passing = np.minimum(worse, sizes[..., None] - worse).mean(axis=0)
    # Thresholds with almost nobody between them would count the same moves twice: keep the one nearest the grade.
    between = -np.diff(worse.mean(axis=0), append=0.0)
    upward = np.arange(tails.shape[-1]) <= np.arange(len(grades))[:, None]
    beyond = np.where(upward, np.roll(between, 1, axis=1), between)
    nearest = np.abs(np.arange(tails.shape[-1]) - np.arange(len(grades))[:, None] - 0.5) < 1
    usable = (passing >= MIN_MOVES) & (nearest | (beyond >= MIN_MOVES))

    own = np.flatnonzero(usable.any(axis=1))
    groups, owner = [grades[grade] for grade in own], np.full(len(grades), -1)
    owner[own] = np.arange(len(own))
    columns = [(worse[:, grade, cut], sizes[:, grade], owner[grade]) for grade, cut in np.argwhere(usable)]
    thin = np.flatnonzero((owner < 0) & (sizes.sum(axis=0) > 0))
    padded, size = np.pad(worse, ((0, 0), (0, 0), (0, 1))), sizes[:, thin].sum(axis=1)
    pooled = [padded[:, thin, thin + below].sum(axis=1) for below in (0, 1)]
    if pooled := [hits for hits in pooled if np.minimum(hits, size - hits).mean() >= MIN_MOVES]:
        columns += [(hits, size, len(groups)) for hits in pooled]
        owner[thin] = len(groups)
        groups.append("Thin grades, pooled")
    elif len(own):
        owner[thin] = np.abs(thin[:, None] - own).argmin(axis=1)
    else:
        raise _too_thin(windows)

    hits, trials, group_of = (np.array(part).T for part in zip(*columns, strict=True))
    shares = (hits + 0.5) / (trials + 1)
    values = ndtri(shares)
    noise = shares * (1 - shares) / (trials + 1) * 2 * np.pi * np.exp(values**2)
    return Series(np.where(trials > 0, values, np.nan), noise, group_of, tuple(groups), -np.ones(len(groups)), owner)


def _pools(windows: RollingWindows) -> list[tuple[str, Flags, int]]:
    """Name, move types and direction. A thin type joins the others of its grade, then those of all grades."""
    scale, mean, pools = windows.scale, windows.moves.mean(axis=0), []
    origin, to = np.indices(mean.shape)
    for sign, word in _DIRECTIONS:
        left = (scale.direction == sign) & (mean > 0)
        candidates = [
            (f"{scale.names[i]} to {scale.names[j]}", (origin == i) & (to == j)) for i, j in np.argwhere(left)
        ]
        candidates += [(f"Other {word.lower()} from {name}", origin == i) for i, name in enumerate(scale.grades)]
        own: list[tuple[str, Flags, int]] = []
        for name, member in [*candidates, (f"Other {word.lower()}", left)]:
            if mean[member & left].sum() >= MIN_MOVES:
                own.append((name, member & left, sign))
                left = left & ~member
        if own and left.any():
            smallest = int(np.argmin([mean[member].sum() for _, member, _ in own]))
            name, member, _ = own[smallest]
            own[smallest] = (f"{name}, with the rare {word.lower()}", member | left, sign)
        pools += own
    return pools


def _too_thin(windows: RollingWindows) -> EstimationError:
    return EstimationError(
        f"Upgrades and downgrades each average under {MIN_MOVES} in a window of {windows.months} months, too few "
        "for a Gaussian approximation. Lengthen the window, or use the latent factor intensity model."
    )
