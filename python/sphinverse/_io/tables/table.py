"""Named columns, wherever they come from."""

import re
import unicodedata
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .dates import is_time_unit
from .units import is_unit

_BRACKETED = re.compile(r"(.*?\S)[\s_]*[(\[{]\s*([^()\[\]{}]*?)\s*[)\]}]")
_SUFFIXED = re.compile(r"(.*?[^\s_/,])(?:[\s_]in)?[\s_/,]+([^\s_/,]+)")
_SPELLED = str.maketrans({"θ": "theta", "φ": "phi", "ϕ": "phi", "λ": "lambda", "σ": "sigma"})
_MOST_NAMES_SHOWN = 24
_LONGEST_NAME = 120
_DATUMS = {
    "geocentric": re.compile(r"(?i)(?:geo|planeto|areo|seleno)centric|^gc_?(?:co)?lat|lat\w*_gc$"),
    "geodetic": re.compile(r"(?i)geodetic|^gd_?(?:co)?lat|lat\w*_gd$"),
}
HEMISPHERES = {"lon": "EW", "lat": "NS"}


def plain(name: str) -> str:
    """A name without case, spaces or punctuation, so that B_theta and Bθ are the same."""
    return re.sub(r"[\W_]", "", name.casefold().translate(_SPELLED))


def datum_in(text: str) -> str | None:
    """Whether a title or a description says "geocentric" or "geodetic", and not both."""
    found = [datum for datum, pattern in _DATUMS.items() if pattern.search(text)]
    return found[0] if len(found) == 1 else None


@dataclass(frozen=True)
class Column:
    """`title` is as written, "" if there is none; `key` is its plain name, without the unit."""

    title: str
    key: str
    unit: str | None
    size: int
    """The numbers in each cell: 3 for a vector."""
    is_dated: bool = False
    """Whether its type or unit says that it holds times."""
    datum: str | None = None
    """Of a latitude or a height: "geocentric" or "geodetic", if the table says."""
    is_downward: bool = False

    @classmethod
    def titled(cls, title: str, unit: str | None = None, size: int = 1) -> Self:
        title = title.strip()
        name = unicodedata.normalize("NFKC", title[:_LONGEST_NAME].replace("º", "°"))
        datum = datum_in(name)
        if bracketed := _BRACKETED.fullmatch(name):
            if not bracketed[2].isdigit():
                words = re.split(r"[\s,;]+", bracketed[2])
                inside = " ".join(w for w in words if not datum_in(w)) if datum else bracketed[2]
                name, unit = bracketed[1], unit or inside
        # In B_E and B_t the last letter is a component, not eötvös or tesla.
        elif (suffixed := _SUFFIXED.fullmatch(name)) and is_unit(suffixed[2], as_suffix=True):
            name, unit = suffixed[1], unit or suffixed[2]
        return cls(
            title,
            plain(name),
            None if unit in ("", "-") else unit,
            size,
            is_time_unit(unit or ""),
            datum,
        )


class Table(ABC):
    """Columns of equal length, of which only those asked for are converted."""

    def __init__(self, source: str, columns: Sequence[Column]) -> None:
        self.source = source
        self.columns = list(columns)
        self.hemispheres: dict[int, str] = {}
        """The letters that may stand for the sign, in the columns of longitude and latitude."""
        self._closers: list[Callable[[], object]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        while self._closers:
            self._closers.pop(0)()

    def on_close(self, closer: Callable[[], object]) -> None:
        """Have it called at the end of a `with` block, or else when the table is discarded."""
        self._closers.append(weakref.finalize(self, closer))

    def focus(self, roles: Mapping[str, Collection[int]]) -> None:
        """Before `load`: the columns that must be read, by role."""
        self.hemispheres = {i: pair for r, pair in HEMISPHERES.items() for i in roles.get(r, ())}

    def spans_rows(self, column: int) -> bool:
        """After `focus`: whether the column has one cell for each row."""
        return True

    @abstractmethod
    def load(self, numbers: Collection[int], texts: Collection[int]) -> dict[int, NDArray[Any]]:
        """The columns `numbers` as floats, NaN where empty, and `texts` as strings or dates.

        Arrays of integers that are asked for as `texts` stay integers.
        """

    @abstractmethod
    def holds_numbers(self, column: int) -> bool:
        """Whether the column is numeric, and not names or dates."""

    @abstractmethod
    def error(self, problem: str, row: int | None = None, column: int | None = None) -> ValueError:
        """An error that says where the problem is."""

    def sections(self) -> NDArray[Any] | None:
        """After `load`, the heading above each row, if the table has headings between its rows."""
        return None

    def holds_integers(self, column: int) -> bool:
        return False

    def place(self, row: int) -> str:
        """A row, as the user would find it."""
        return f"row {row}"

    def label(self, column: int) -> str | int:
        """The title of a column, or else its number counted from 1."""
        return self.columns[column].title or column + 1

    def listing(self) -> str:
        titles = [repr(column.title) for column in self.columns if column.title]
        if not titles:
            return f"its {len(self.columns)} columns have no names"
        more = ", ..." if len(titles) > _MOST_NAMES_SHOWN else ""
        return f"its columns are {', '.join(titles[:_MOST_NAMES_SHOWN])}{more}"

    def matching(self, name: str) -> list[int]:
        """The columns with this title or, failing that, with this name in any case."""
        exact = [index for index, column in enumerate(self.columns) if column.title == name]
        key = Column.titled(name).key
        return exact or [i for i, column in enumerate(self.columns) if key and column.key == key]

    def find(self, name: object, option: str) -> int:
        """The column that the user means by a name, or by a position counted from 0."""
        if isinstance(name, int | np.integer) and not isinstance(name, bool):
            if 0 <= name < len(self.columns):
                return int(name)
            raise self.error(f"{option} asks for column {name} of 0 to {len(self.columns) - 1}")
        if not isinstance(name, str):
            raise TypeError(f"{option} takes column names or positions, not {name!r}")
        found = self.matching(name)
        if len(found) != 1:
            problem = f"the name of {len(found)} columns" if found else "not in the table"
            raise self.error(f"{option} asks for {name!r}, which is {problem}; {self.listing()}")
        return found[0]

    def refuse(self, wrong: Any, rows: NDArray[np.intp], column: int | None, problem: str) -> None:
        """Raise an error at the first of `rows` that is `wrong`."""
        at = np.flatnonzero(wrong.any(axis=1) if wrong.ndim > 1 else wrong)
        if len(at):
            others = f" (and {len(at) - 1} more rows)" if len(at) > 1 else ""
            raise self.error(problem + others, int(rows[at[0]]), column)
