"""What a tape's header says of its column's unit. A word there that is not understood is a doubt."""

import re
import unicodedata
from collections.abc import Iterator

from ratemig_core.cautions import Caution
from ratemig_core.read.loans.columns import plain

# Words that leave the unit of any column as it is: fillers, what kind of figure it is, dates and footnotes.
_NEUTRAL = (
    r"\d{1,4}[./-]\d\d?[./-]\d{1,4}|(dd|mm|yy(yy)?)([./-](dd|mm|yy(yy)?))+|(fy ?)?(19|20)\d\d|q[1-4]|^(?!10)[1-9]\d?$|"
    r"(\d\d?\W?)?((jan|feb)(r?uary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|(sept?|oct|nov|dec)([eo]m?ber)?)"
    r"(\W?\d\d(?!\d))?|"
    r"(month|quarter|year|period)\W?end|end of (month|quarter|year|period)|eo[mpqy]|"
    r"in|en|of|as|at|to|the|current|today|total|gross|net|actual|contractual|final|reporting|date|ifrs ?9?|"
    r"orig|original|origination|initial|inception"
)
# Units that are heeded outside brackets too, where a header's other words are its name.
_UNITS = r"(semi|half)\W?(annual|year)[a-z]*|(month|quarter|week|dai)ly|(month|quarter|week|hundred|trillion)s|"
_UNITS += r"per (month|quarter|week|day|mille)|x ?10+|10 ?\^ ?\d+|‰"


def whole_words(pattern: str) -> str:
    return rf"(?i)(?<![^\W_])(?:{pattern})(?![^\W_])"


def unit_doubts(header: str, known: str, read_as: str, unread: str | None = None) -> Iterator[Caution]:
    """`known` matches the words that the column's reader understands. `unread` is what it has left of the header."""
    text = unicodedata.normalize("NFKC", header if unread is None else unread).replace("_", " ")
    parts = re.split(r"[(\[](.*?)[)\]]", text)
    name, said = " ".join(parts[::2]), parts[1::2]
    said += [unit[0] for unit in re.finditer(whole_words(_UNITS), name)]
    if plain(name):  # Words in another script play no part in finding the column.
        said += [word for word in re.findall(r"[^\x00-\x7f]+", name) if not plain(word)]
    understood = whole_words(f"{_NEUTRAL}|{known}")
    if odd := [part.strip() for part in said if re.search(r"[^\W_]|‰", re.sub(understood, " ", part))]:
        doubt = f"{', '.join(map(repr, odd))} in {header!r} is not understood, so the column is read {read_as}."
        yield Caution(f"{doubt} If that is wrong, convert it; if not, take that out of the header.", serious=True)
