"""Results as labelled cells, and the differences between a release's cells and today's."""

import datetime as dt
import json
import lzma
import math
import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parent
# Longer text is a sentence, which may be reworded.
LONGEST_LABEL = 45


def recorded(name):
    return json.loads(lzma.decompress((FOLDER / f"{name}.json.xz").read_bytes()))


def numbered(labels):
    """Labels as text, with a number after each one that repeats."""
    seen, names = Counter(), []
    for label in map(str, labels):
        seen[label] += 1
        names.append(label if seen[label] == 1 else f"{label} #{seen[label]}")
    return names


def cells_of(value):
    """Nested dictionaries, by column and then by row. None stands for a value that may change."""
    if isinstance(value, pd.DataFrame):
        columns = {name: cells_of(value.iloc[:, place]) for place, name in enumerate(numbered(value.columns))}
        return {"type": "DataFrame", "columns": columns}
    if isinstance(value, pd.Series):
        return {"type": "Series", "rows": dict(zip(numbered(value.index), map(cells_of, value), strict=True))}
    if isinstance(value, np.ndarray | pd.Index):
        flat = np.ravel(value)
        places = np.unique(np.linspace(0, flat.size - 1, min(flat.size, 100), dtype=int))
        return {"shape": str(value.shape), "items": {str(place): cells_of(flat[place]) for place in places}}
    if isinstance(value, Mapping):
        return dict(zip(numbered(value), map(cells_of, value.values()), strict=True))
    if isinstance(value, tuple | list):
        return {str(place): cells_of(item) for place, item in enumerate(value)}
    if isinstance(value, bool | np.bool_):
        return str(value)
    if isinstance(value, int | np.integer):
        return int(value)
    if isinstance(value, float | np.floating):
        return float(f"{value:.7g}") if math.isfinite(value) else str(value)
    if value is None or isinstance(value, str | dt.date | pd.Period | np.datetime64):
        return str(value) if len(str(value)) <= LONGEST_LABEL else None
    return None


def same_estimate(label, labels):
    """A label may be an estimate, as on a likelihood surface. Its last digits then depend on the processor."""
    estimates = filter(re.compile(r"-?\d+\.\d{12,}").fullmatch, [label, *labels])
    if next(estimates, None) != label:
        return None
    return next((other for other in estimates if math.isclose(float(other), float(label), rel_tol=1e-7)), None)


def differences(then, now, path=""):
    """A line for each recorded cell that is gone or has changed. What has been added since is no difference."""
    if isinstance(then, dict) and isinstance(now, dict):
        for name, value in then.items():
            if (label := name if name in now else same_estimate(name, now)) is not None:
                yield from differences(value, now[label], f"{path}/{name}")
            else:
                yield f"{path}/{name} is gone"
    elif isinstance(then, float) and isinstance(now, int | float):
        # Optimisers stop at slightly different points on different processors.
        if not math.isclose(then, now, rel_tol=1e-4, abs_tol=1e-9):
            yield f"{path} was {then} and is {now}"
    elif then is not None and then != now:
        yield f"{path} was {then!r:.80} and is {now!r:.80}"


def require_kept(then, now):
    found = list(differences(then, now))
    assert not found, "\n".join([f"{len(found)} differences from the release:", *found[:40]])
