"""Lines that may belong to a header: comments, and rows of units."""

import re
from collections.abc import Sequence

from .layout import COMMENT, Layout, split_leniently
from .spelling import count_numbers
from .table import Options, has_name

_PROSE = re.compile(r"=|:$|: |^[\W_]*$|^(?:the|of|by|for|with|from|and|on|in|at|to|is)$")
_UNIT = (
    r"[fpnu\xb5\u03bcmcdhkMGT]?(?:m|g|s|l|L|t|A|K|N|J|Wh?|Ah|V|Pa|Hz|Nm|eV|mol|rad|bar|i?B|bits?|bps)"
    r"|(?i:sec|(?:milli)?seconds?|min|minutes?|h|hrs?|hours?|days?|weeks?|months?|yrs?|years?"
    r"|(?:kilo)?met(?:er|re)s?|(?:kilo)?grams?|tonnes?|tons?|lit(?:er|re)s?|watts?|bytes?|in|ft"
    r"|mi|lbs?|psi|hp|rpm|mph|deg|degrees?|db|ppm|percent|pct|count|pcs|units?|a\.u\.|dollars?"
    r"|euros?|[km]?(?:usd|eur|gbp|jpy|cny|chf|inr|cad|aud|sek|brl|krw))"
    r"|[kM]?[$\u20ac\xa3\xa5]|[%\u2030\u03a9]|\xb0[CF]?"
)
_POWER = rf"(?:{_UNIT})(?:\^?-?\d|[\xb2\xb3])?"
# Compiled at its first use: that takes milliseconds, and few files need it.
_UNITS = rf"\[.+\]|\(.+\)|(?:1/)?{_POWER}(?:(?:[/*.\xb7 ]){_POWER}){{0,4}}"


def are_names(cells: Sequence[str]) -> bool:
    """Unlike `# gen = 1` or `# front of run A`, which only happen to have enough words."""
    named = [cell for cell in cells if cell]
    is_prose = count_numbers(named) or any(map(_PROSE.search, named))
    return not is_prose and len(set(named)) == len(named) > 0


def with_commented_header(layout: Layout, line: str, options: Options) -> Layout:
    """numpy.savetxt puts its header in a comment."""
    text = re.sub(r"^\s*+(?:#[# \t]*|(?:%+|/+)[ \t]*)", "", line).replace('"', "")
    names = split_leniently(text, layout.delimiter)
    if not COMMENT.match(line) or len(names) != layout.width:
        return layout
    is_asked_for = any(has_name(column, names) for column in options.asked)
    return layout._replace(names=names) if is_asked_for or are_names(names) else layout


def are_units(cells: Sequence[str]) -> bool:
    """Other words there could be a failed run, so one of them must be a known unit."""
    return not count_numbers(cells) and any(re.fullmatch(_UNITS, cell[:40]) for cell in cells)
