"""Cautions for a board, which wants their facts, and not the analyst's remedies."""

import re

# Not "read", with which notes tell how a file was read.
_ORDERS = (
    "add|bring|calibrate|check|choose|convert|correct|count|draw|filter|fit|give|group|keep|lengthen|load|lower|make|"
    "move|name|pick|prefer|raise|remove|see|set|shorten|start|take|try|upload|use|widen"
)
_QUOTED = r"“[^”]*”|(?<!\w)'.*?'(?!\w)"
_OPENING = rf"(?:(?<=\.) (?=[A-Z])|[:;] (?=[a-z]))(?i:{_ORDERS}) (?!(?:aside|of|is|are|was|were|has|have)\b)"
_ORDER = rf"{_OPENING}(?:[^.:;\d]|\d{{4}}-\d\d-\d\d)+\.(?= |$)"
_FOR_THE_ANALYST = re.compile(rf"(?P<quoted>{_QUOTED})|{_ORDER}|, starting at row [\d,]+\.")


def facts_of(caution: str) -> str:
    """Without the orders that end its sentences, or the file's row to look at.

    In doubt the words stay: the first clause, whatever starts in quotes, and an order with a figure or a reason in it.
    """
    return _FOR_THE_ANALYST.sub(lambda found: found["quoted"] or ("" if found[0][0] == " " else "."), caution)
