"""Which chunks share their noise, and where the search for it starts."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..._bases.basis import Basis
from ..._linalg.dense import dot
from ..._support.diagnostics import Advance
from ..data.runners import LocalRunner, Piece
from .description import SIZES, TERMS, Noise, expanded, white_noise
from .learning import Request
from .series import Records, Series
from .whitening import GivenNoise, NoiseModel, TrackNoise
from .windows import Windows

# A longer list, like an iterator, is taken for pieces of one data set for each kind of data.
MOST_DATA_SETS = 8


@dataclass
class DataSet:
    quantity: str
    frame: str
    has_sigma: bool
    unit: str | None
    """Of the lags along its tracks; None if it has no tracks."""
    components: int
    slots: int
    """The number of values, missing ones included."""
    count: int
    squares: float
    chunks: set[int]
    windows: Windows

    @property
    def kind(self) -> tuple[str, str, bool]:
        return self.quantity, self.frame, self.has_sigma

    def __iadd__(self, other: Self) -> Self:
        self.slots, self.count = self.slots + other.slots, self.count + other.count
        self.squares += other.squares
        self.chunks |= other.chunks
        self.windows += other.windows
        return self


@dataclass
class _Found:
    sets: dict[Any, DataSet] = field(default_factory=dict)

    def __iadd__(self, other: Self) -> Self:
        for key, found in other.sets.items():
            if key in self.sets:
                self.sets[key] += found
            else:
                self.sets[key] = found
        return self


@dataclass(frozen=True)
class _Sorting:
    apart: bool

    def __call__(self, basis: Basis, pieces: Iterable[Piece], advance: Advance) -> _Found:
        total = _Found()
        for data, chunk, first in pieces:
            series = Series.of(data, chunk, first)
            kind, records = (data.quantity, data.frame, data.sigma is not None), series.records
            sizes = series.components, len(records), data.count
            squares, windows = dot(records.values, records.values), Windows.of(series)
            found = DataSet(*kind, series.unit, *sizes, squares, {chunk}, windows)
            # Seconds and metres cannot share a memory.
            total += _Found({chunk if self.apart else (kind, series.unit == "s"): found})
            advance(len(data))
        return total


class DataSets:
    """`noises` are complete guesses; `requests` says what may be learned, by the set's number."""

    def __init__(self, runner: LocalRunner, noise: Any) -> None:
        listed = runner.chunks.length
        each = isinstance(noise, list | tuple) and not _is_matrix(noise)
        if each and len(noise) != listed:
            raise ValueError(
                f"noise has {len(noise)} entries; give one for all, or a list of data sets with "
                "one for each"
            )
        apart = each or (listed is not None and listed <= MOST_DATA_SETS)
        self.each = list(runner.run(_Sorting(apart), "Finding tracks").sets.values())
        self.of_chunk = {c: number for number, own in enumerate(self.each) for c in own.chunks}
        if not np.isfinite(sum(own.squares for own in self.each)):
            raise ValueError("the weighted data overflow; check sigma")
        self.requests: dict[int, Request] = {}
        self.noises = [
            self._start(number, noise[number] if each else noise) for number in range(len(self))
        ]

    def __len__(self) -> int:
        return len(self.each)

    def rms(self, number: int) -> float:
        """Of the values over sigma, in this data set and all of its kind."""
        alike = [own for own in self.each if own.kind == self.each[number].kind]
        return float(np.sqrt(sum(own.squares for own in alike) / sum(own.count for own in alike)))

    def level(self, number: int, noise: NoiseModel) -> float:
        """The root mean square of this noise over sigma, in that data set."""
        records = self._sampled[number]
        return float(np.sqrt(noise.variances(records).mean())) if len(records) else 1.0

    @cached_property
    def _sampled(self) -> list[Records]:
        every = (
            Records.joined([window.records for window in own.windows.all]) for own in self.each
        )
        return [records[records.present] for records in every]

    @property
    def sizes_are_stated(self) -> bool:
        """Whether the user fixed the size of any part of the noise."""
        stated = (request.stated for request in self.requests.values())
        sized = any(np.any(getattr(noise, name)) for noise in stated for name in SIZES)
        return sized or len(self.requests) < len(self)

    def _start(self, number: int, given: Any) -> NoiseModel:
        own = self.each[number]
        if _is_matrix(given):
            if len(own.chunks) > 1:
                raise ValueError("a covariance goes with one data set; give a list of both")
            return GivenNoise.checked(given, own.slots)
        stated = _description(given)
        values = expanded(stated, own.components)
        for term in TERMS:
            if np.any(values.get(term.size, 0)) and own.unit is None:
                raise ValueError(
                    f"noise has {term.size!r}, but the points form no tracks; give the "
                    "observations time= or track="
                )
        if np.any(values.get("uniform", 0)) and not own.windows.all[0].records.axes.any():
            raise ValueError(f"'uniform' is noise of magnetic data, not of {own.quantity!r}")
        self.requests[number] = Request(stated, own.components, own.has_sigma)
        level = 1.0 if own.has_sigma else self.rms(number) or 1.0
        return TrackNoise(replace(white_noise(level), **{n: getattr(stated, n) for n in values}))


def _is_matrix(noise: Any) -> bool:
    if isinstance(noise, list | tuple):
        return bool(noise) and all(isinstance(row, list | tuple) for row in noise)
    return hasattr(noise, "__array__") and np.ndim(noise) > 0


def _description(noise: Any) -> Noise:
    if noise is None or isinstance(noise, Noise):
        return noise or Noise()
    if isinstance(noise, str) and noise == "white":
        return white_noise(None)
    if isinstance(noise, int | float) and not isinstance(noise, bool):
        return white_noise(noise)
    raise TypeError(
        f"noise must be a Noise, 'white', a standard deviation or a covariance, not {noise!r:.60}"
    )
