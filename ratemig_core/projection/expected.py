"""`ExpectedMigration`: where a book's obligors are expected to go on each macro path, by equation 3.12.

Paths are on the last axis here. Matrices are too small and too sparse to multiply quickly one at a time, but the same
cell of many paths fills a vector register.
"""

from dataclasses import dataclass

import numpy as np

from ratemig_core.arrays import Flags, Floats
from ratemig_core.jit import kernel
from ratemig_core.projection.book import EVENTS, Book, event_columns, event_rows


@dataclass(frozen=True, eq=False)
class ExpectedMigration:
    """probabilities: (step, opening state, event, path), of each event within each step.

    obligors: (step, path state, path), obligors at a step's end. at_risk: (step, path), obligors at its start.
    products: (step, opening state, path state), the mean over paths of the matrix up to a step's end.
    """

    probabilities: Floats
    obligors: Floats
    at_risk: Floats
    products: Floats

    @classmethod
    def of(cls, matrices: Floats, book: Book, renewed: bool) -> "ExpectedMigration":
        """From (path, step, state, state). If `renewed`, a leaver's place passes to its replacement, if it has one."""
        scale, (paths, steps, size, _) = book.scale, matrices.shape
        opening = len(book.opening)
        shapes = ((steps, opening, len(EVENTS), paths), (steps, size, paths), (steps, paths), (steps, opening, size))
        results = [np.zeros(shape) for shape in shapes]
        kinds = (event_rows(scale), event_columns(scale), scale.absorbing)
        work = np.zeros((3, size, size + len(EVENTS), paths))
        work[1, :opening, :size] = scale.states.opening[..., None]
        _follow(
            np.require(matrices, requirements=["C", "W"]), *kinds, book.entry * renewed, book.weights[0], work, *results
        )
        return cls(*results)


@kernel
def _follow(
    matrices: Floats,
    rows: Floats,
    columns: Floats,
    absorbing: Flags,
    entry: Floats,
    alive: Floats,
    work: Floats,
    probabilities: Floats,
    obligors: Floats,
    at_risk: Floats,
    products: Floats,
) -> None:
    """A step's matrix gets a further column for each event, so one product gives the new places and the chances.

    `work[1]` comes holding the opening places.
    """
    paths, steps, size, _ = matrices.shape
    moves, place, after = work[0], work[1], work[2]
    width, renewed = moves.shape[1], entry.max() > 0.0
    used = np.zeros((size, width), np.bool_)
    for step in range(steps):
        for path in range(paths):
            for j in range(size):
                for k in range(size):
                    moves[j, k, path] = matrices[path, step, j, k]
        for j in range(size):
            for k in range(width):
                if k >= size:
                    for path in range(paths):
                        moves[j, k, path] = 0.0
                    for target in range(size):
                        if rows[j, k - size] * columns[target, k - size] > 0.0:
                            for path in range(paths):
                                moves[j, k, path] += moves[j, target, path]
                for path in range(paths):
                    if moves[j, k, path] != 0.0:
                        used[j, k] = True
                        break
        for i in range(alive.shape[1]):
            if absorbing[i]:
                products[step, i, i] = 1.0
                continue
            for k in range(width):
                for path in range(paths):
                    after[0, k, path] = 0.0
            for j in range(size):
                weight = 0.0 if absorbing[j] else alive[step, i]
                for path in range(paths):
                    at_risk[step, path] += weight * place[i, j, path]
                for k in range(width):
                    if used[j, k]:
                        for path in range(paths):
                            after[0, k, path] += place[i, j, path] * moves[j, k, path]
            for j in range(size):
                if renewed and absorbing[j]:
                    for k in range(size):
                        if entry[k] > 0.0:
                            for path in range(paths):
                                after[0, k, path] += entry[k] * after[0, j, path]
                    for path in range(paths):
                        after[0, j, path] = 0.0
            for k in range(size):
                weight, total = 0.0 if absorbing[k] else alive[step, i], 0.0
                for path in range(paths):
                    place[i, k, path] = after[0, k, path]
                    obligors[step, k, path] += weight * after[0, k, path]
                for path in range(paths):
                    total += after[0, k, path]
                products[step, i, k] = total / paths
            for k in range(size, width):
                for path in range(paths):
                    probabilities[step, i, k - size, path] = after[0, k, path]
