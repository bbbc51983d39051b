"""BSHC, the binary format of Curtin University and SHTOOLS. It holds nothing but doubles.

They are the lowest and the highest degree, then the cosines by degree and order, then the sines.
"""

import numpy as np

from ..._support.atomic import PathLike
from ..text import FileFormatError
from .constants import kind_by_size
from .contents import Contents, ModelInfo
from .source import CUT_SHORT, stem_of
from .terms import LARGEST_DEGREE, empty_table


def recognises(content: bytes) -> bool:
    return _header(content) is not None


def read(path: PathLike, content: bytes) -> Contents:
    header = _header(content)
    if header is None:
        raise FileFormatError(path, "it does not start with two degrees, as a BSHC file does")
    layout, low, high = header
    count = (high + 1) * (high + 2) - low * (low + 1)
    if len(content) != 8 * (count + 2):
        raise FileFormatError(
            path,
            f"BSHC of degrees {low} to {high} takes {8 * (count + 2)} bytes, not {len(content)}: "
            f"{CUT_SHORT}",
        )
    values = np.frombuffer(content, layout, offset=16).reshape(2, -1)
    if not np.isfinite(values).all():
        raise FileFormatError(path, "some coefficients are NaN or infinite")
    table = empty_table(high)
    table[:, low:][:, np.tri(high + 1, dtype=bool)[low:]] = values
    kind = kind_by_size(np.abs(values).max(), table[0, 0, 0])
    return Contents(
        ModelInfo(format="bshc", name=stem_of(path), kind=kind, min_degree=low, degree=high),
        lambda epoch: table.copy(),
        defaults=frozenset({"kind"}),
        guesses=frozenset({"kind"} if kind else ()),
    )


def _header(content: bytes) -> tuple[str, int, int] | None:
    """The byte order and the two degrees."""
    for layout in ("<f8", ">f8") if len(content) >= 16 else ():
        low, high = np.frombuffer(content, layout, 2).tolist()
        is_range = low.is_integer() and high.is_integer() and 0 <= low <= high <= LARGEST_DEGREE
        if is_range and (high or len(content) == 32):
            return layout, int(low), int(high)
    return None
