"""Numbers as a reader sees them, and the one place where uploaded text is made safe to show or export."""

import html
import math
import re

import numpy as np
import pandas as pd

NO_DATA = "no data"
_SIGNS = {"USD": "$", "EUR": "€", "GBP": "£"}
_FORMULA_START = r"^(?=[=+\-@\t\r])(?![+-]?[\d.,]*$)"


def percent(fraction: float, digits: int | None = None) -> str:
    """A fraction in percent. Without `digits`, small values get more of them."""
    if math.isnan(fraction):
        return NO_DATA
    size = abs(fraction) * 100
    if digits is None:
        if 0 < size < 0.0005:
            return "<0.001%" if fraction > 0 else "0%"
        digits = 0 if size == 0 else 1 if size >= 9.995 else 2 if size >= 0.09995 else 3
    return f"{fraction * 100:z.{digits}f}%".replace("-", "−")


def number(value: float, digits: int = 0) -> str:
    return NO_DATA if math.isnan(value) else f"{value:z,.{digits}f}".replace("-", "−")


def amount(value: float, currency: str = "") -> str:
    """Three significant digits for small numbers and for millions and billions; whole numbers between."""
    size, word = next(((size, word) for size, word in ((1e9, " bn"), (1e6, " m")) if abs(value) >= size), (1, ""))
    digits = (2 if abs(value) < 10 * size else 1) if word else 0 if abs(value) >= 20 else 1 if abs(value) >= 2 else 2
    sign = _SIGNS.get(currency, currency + "\u00a0" * currency[-1:].isalpha())
    return re.sub(r"^−?", lambda minus: minus[0] + sign, number(value / size, digits)) + word


def span(years: float) -> str:
    """A length of time, such as "3 months" or "1 year"."""
    months = round(years * 12)
    count, unit = (months, "month") if months < 12 or (months < 24 and months % 12) else (round(years, 2), "year")
    return f"{count:g} {unit}{'' if count == 1 else 's'}"


def p_value(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def markdown_safe(text: object) -> str:
    """Text that Markdown shows as it is: no links, images, emphasis, formulas, icons or colours."""
    # A word joiner keeps addresses from becoming links, and :names: from becoming icons. A backslash does not.
    joined = re.sub(r"(:(?=\S)|@|(?<=www)(?=\.))", "\\1\u2060", str(text), flags=re.IGNORECASE)
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", joined)


def chart_safe(text: object) -> str:
    """Text that plotly shows as it is: no tags, links, formulas or template fields."""
    return html.escape(str(text), quote=False).replace("%{", "%\u2060{").replace("$", "&#36;")


def has_row_labels(frame: pd.DataFrame) -> bool:
    """Whether a table's index says more than the rows' numbers."""
    return any(name is not None for name in frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """A table as CSV. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    flat = frame.reset_index(allow_duplicates=True) if has_row_labels(frame) else frame.copy(deep=False)
    for position, dtype in enumerate(flat.dtypes):
        if isinstance(dtype, pd.StringDtype | pd.CategoricalDtype) or dtype == np.dtype(object):
            cells = flat.iloc[:, position].astype("str")
            flat.isetitem(position, cells.str.replace(_FORMULA_START, "'", regex=True).array)
    names = [" ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name in flat.columns]
    flat = flat.set_axis([re.sub(_FORMULA_START, "'", name) for name in names], axis=1)
    return flat.to_csv(index=False, lineterminator="\n").encode("utf-8-sig")
