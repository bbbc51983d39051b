"""The line of titles above a plain table, which may put n, m, C and S in any columns."""

import re

from ..._support.diagnostics import warn
from .source import Source

_NAMES = (
    re.compile(r"n|l|deg|degree"),
    re.compile(r"m|ord|order"),
    re.compile(r"(c|g|cbar|cos|cosine)(nm|lm)?"),
    re.compile(r"(s|h|sbar|sin|sine)(nm|lm)?"),
)
_RATE = re.compile(r"dot|rate|sv|dt$|yr$|^d[gh](nm)?$")
_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]")
_LINES_OF_TITLE = 500


def arrange_by_titles(source: Source) -> bool:
    """Move the columns titled as n, m, C and S to the front. Whether there are such titles."""
    found = _titles(source)
    if found is None:
        return False
    row, titles, columns = found
    if rates := [title for title in titles if _RATE.search(title)]:
        warn(
            f"{source.path}: the rates ({', '.join(rates)}) are left out, as the file gives no "
            "epoch; a COF header would have them applied"
        )
    if columns != [0, 1, 2, 3]:
        body = [at for at in source.rows if at > row]
        source.require_width(body, len(titles))
        source.keep_fields(body, columns)
    return True


def has_titles(source: Source) -> bool:
    return _titles(source) is not None


def _titles(source: Source) -> tuple[int, list[str], list[int]] | None:
    """The row of the column titles, their plain names, and the columns of n, m, C and S."""
    for row, line in enumerate(source.lines[:_LINES_OF_TITLE]):
        if row in source.comments:
            line = source.comments[row].lstrip("#%!").replace(",", " ")
        words = _UNIT.sub("", line[:500]).lower().split()
        titles = [re.sub(r"[\W_]", "", word) for word in words]
        columns = [
            [i for i, title in enumerate(titles) if name.fullmatch(title)] for name in _NAMES
        ]
        if all(len(matches) == 1 for matches in columns):
            # A sentence may hold the four names too, but has not one word for each column.
            body = [at for at in source.rows[: _LINES_OF_TITLE + 2] if at > row][:2]
            if body and len(source.fields(body[-1])) == len(titles):
                return row, titles, [matches[0] for matches in columns]
    return None
