"""What a reader finds in a file, before an epoch is chosen."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from ..._fields.time_functions import TimeFunctions
from ..._support.arrays import Array
from ..._support.epochs import EPOCH_TOLERANCE, span_text
from .source import Source

ALWAYS = (-math.inf, math.inf)
InTime: TypeAlias = tuple[TimeFunctions, Iterable[Array]]
"""Functions of time, and the table that each multiplies."""


@dataclass(frozen=True, kw_only=True)
class ModelInfo:
    """What a model file holds; `str` gives a short report. None stands for "not stated".

    Attributes
    ----------
    format : str
        "shc", "cof", "igrf", "icgem", "gsm", "shadr", "shtools" or "bshc".
    name : str
    kind : {"magnetic", "gravity", "potential", "surface"} or None
    min_degree, degree : int
    radius : float or None
        Reference radius in metres.
    gm : float or None
        In m³/s².
    time_dependent : bool
        Whether `read_model` needs an epoch.
    epoch : float or None
        The decimal year of a static model, or the one that time terms refer to.
    epoch_range : (float, float) or None
        The first and last decimal year for which the model holds.
    external : bool or None
        Whether the sources lie outside.
    tide_system : str or None
    unit : str or None
        Of a surface function.
    """

    format: str
    name: str
    kind: str | None
    min_degree: int
    degree: int
    radius: float | None = None
    gm: float | None = None
    time_dependent: bool = False
    epoch: float | None = None
    epoch_range: tuple[float, float] | None = None
    external: bool | None = None
    tide_system: str | None = None
    unit: str | None = None

    def __str__(self) -> str:
        entries = {
            "format": self.format,
            "name": self.name,
            "kind": (self.kind or "not stated") + (", external" if self.external else ""),
            "unit": self.unit,
            "degrees": f"{self.min_degree} to {self.degree}",
            "radius": f"{self.radius:.12g} m" if self.radius else "not stated",
            "GM": self.gm and f"{self.gm:.12g} m^3/s^2",
            "time": "varies; an epoch is needed" if self.time_dependent else "static",
            "epoch": self.epoch and f"{self.epoch:.9g}",
            "epochs": self.epoch_range and span_text(*self.epoch_range),
            "tides": self.tide_system,
        }
        return "\n".join(f"{label:8} {text}" for label, text in entries.items() if text)


@dataclass(frozen=True)
class Contents:
    """`table(epoch)` gives the coefficients as the file scales them, shape (2, L+1, L+1)."""

    info: ModelInfo
    table: Callable[[float], Array]
    normalization: str | None = None
    """None where the format leaves it open; then it is the usual one for the kind."""
    defaults: frozenset[str] = frozenset()
    """The fields of `info` that the file does not state, so that the caller may override them."""
    guesses: frozenset[str] = frozenset()
    """Those defaults that deserve a warning."""
    julian_years: bool = False
    in_time: Callable[[], InTime] | None = None
    external: "tuple[int, Callable[[], Contents]] | None" = None
    """Where a second set of terms starts, and their contents."""


@dataclass(frozen=True)
class Piece:
    """Coefficients that hold from `start` to `end`, and the row where they begin."""

    start: float
    end: float
    table: Callable[[float], Array]
    row: int


class Timeline:
    """Pieces that follow each other in time. Where two meet, the later one holds."""

    def __init__(self, source: Source, pieces: Sequence[Piece]) -> None:
        self._source = source
        self._pieces = sorted(pieces, key=lambda piece: piece.start)
        self.breaks = [edge for piece in pieces for edge in (piece.start, piece.end)]
        self.span = (self._pieces[0].start, max(piece.end for piece in pieces))

    def table(self, epoch: float) -> Array:
        for piece in reversed(self._pieces):
            if piece.start - EPOCH_TOLERANCE <= epoch <= piece.end + EPOCH_TOLERANCE:
                return piece.table(epoch)
        spans = ", ".join(span_text(piece.start, piece.end) for piece in self._pieces)
        raise ValueError(
            f"{self._source.path} has no coefficients for {epoch:.9g}; pass epoch= within {spans}"
        )
