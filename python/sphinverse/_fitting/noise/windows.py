"""Short stretches of track, each judged by what all the other data predict for it.

The noise that makes such held-out windows likeliest also makes the evidence stationary, so a few
thousand values tell the noise of any number. Windows that skip points see the slow noise.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import eigh

from ..._linalg.components import Samples
from ..._linalg.dense import product, semidefinite_cholesky, solve_lower
from ..._support.arrays import Array, Indices, Mask
from .series import Records, Series

MOST_VALUES = 7200
_VALUES_ALONG_TRACKS, _POINTS_ALONE = 48, 16
_SCRAMBLE = 98765.4321
_STRIDE_RATIO = 4
# Of the sample, for windows that skip points, beside those that do not.
_SKIPPING_SHARE = 0.6
# A window that the model alone can fit says nothing, and must not divide by zero.
_MOST_LEVERAGE = 1 - 1e-6


@dataclass(frozen=True)
class _Lone:
    """Points without tracks. Each draws its lot from its own digits, so that the sample is the same
    however the data are cut into chunks.
    """

    lots: Array
    series: Series

    @classmethod
    def of(cls, series: Series) -> "_Lone":
        points, first = series.functionals.points, series.records.values[:: series.components]
        digits = (
            np.frexp(first)[0] + np.sin(np.radians(points.lat)) + np.cos(np.radians(points.lon))
        )
        return cls(digits * _SCRAMBLE % 1, series)._lowest()

    def _lowest(self) -> "_Lone":
        kept = np.argsort(self.lots, kind="stable")[: MOST_VALUES // 3 // self.series.components]
        return _Lone(self.lots[kept], self.series[kept])

    def __add__(self, other: "_Lone") -> "_Lone":
        lots, series = np.append(self.lots, other.lots), Series.joined([self.series, other.series])
        return _Lone(lots, series)._lowest()


@dataclass
class Windows:
    """A random sample of windows of one length. Samples of different chunks add."""

    drawn: list[tuple[float, Series]] = field(default_factory=list)
    """Each with its lot; the lowest stay."""
    alone: _Lone | None = None

    @classmethod
    def of(cls, series: Series) -> Self:
        if not series.unit:
            return cls(alone=_Lone.of(series))
        length = _VALUES_ALONG_TRACKS // series.components
        count = len(series)
        strides = [1]
        longest = np.bincount(series.records.track[:: series.components]).max()
        while length * strides[-1] * 2 < longest and length * strides[-1] * _STRIDE_RATIO <= count:
            strides.append(strides[-1] * _STRIDE_RATIO)
        rng = np.random.default_rng([count, series.records.chunk[0], series.records.place[0]])
        lots: list[tuple[float, int, int]] = []
        for stride in strides:
            span = length * stride
            starts = np.arange(0, count, span)[:, None] + np.arange(stride)
            starts = starts[starts < (count if stride == 1 else count - span + stride)]
            share = 1.0 if stride == 1 else _SKIPPING_SHARE / (len(strides) - 1)
            drawn = rng.random(len(starts)) / share
            kept = np.argsort(drawn)[: MOST_VALUES // length]
            lots += [(drawn[i], starts[i], stride) for i in kept if drawn[i] < 1]
        windows = cls()
        for lot, start, stride in sorted(lots)[: MOST_VALUES // (length * series.components)]:
            points = np.arange(start, min(start + length * stride, count), stride)
            windows.drawn.append((lot, series[points]))
        return windows

    def __iadd__(self, other: Self) -> Self:
        self.drawn = sorted(self.drawn + other.drawn, key=lambda pair: pair[0])
        self.drawn = self.drawn[: len(_leading([pair[1] for pair in self.drawn], MOST_VALUES))]
        self.alone = (
            self.alone + other.alone if self.alone and other.alone else self.alone or other.alone
        )
        return self

    @cached_property
    def all(self) -> list[Series]:
        """Once every chunk has been added."""
        lone = self.alone.series.pieces(_POINTS_ALONE) if self.alone else []
        return [window for _, window in self.drawn] + lone

    def leading(self, values: int) -> list[Series]:
        return _leading(self.all, values)


def _leading(windows: list[Series], values: int) -> list[Series]:
    """The first windows, with about this many values in all."""
    return windows[: np.searchsorted(np.cumsum([len(own.records) for own in windows]), values) + 1]


def padded_places(sizes: list[int]) -> tuple[Indices, Mask]:
    """A row for each of several runs that follow one another, and which entries are its own."""
    steps, counts = np.arange(max(sizes)), np.array(sizes)[:, None]
    return np.cumsum(counts)[:, None] - counts + np.minimum(steps, counts - 1), steps < counts


@dataclass(frozen=True)
class HeldOutWindow:
    """The errors, over sigma, that a fit would have made on a window if it had not seen it."""

    records: Records
    errors: Array
    model: Array
    """The model's share of their covariance."""
    noise: Array

    @classmethod
    def of(cls, records: Records, residuals: Array, spread: Array, noise: Array) -> Self:
        """From a fit that has seen it: `spread` is the covariance of that fit's predictions."""
        root = semidefinite_cholesky(np.array(noise, order="F"))
        leverage, axes = eigh(solve_lower(root, solve_lower(root, spread).T), check_finite=False)
        leverage = np.clip(leverage, 0, _MOST_LEVERAGE)
        turned = product(root, axes)
        errors = product(turned, product(axes.T, solve_lower(root, residuals)) / (1 - leverage))
        return cls(records, errors, product(turned * (leverage / (1 - leverage)), turned.T), noise)

    def scaled(self, factor: float) -> Self:
        return replace(self, model=self.model * factor**2, noise=self.noise * factor**2)


def as_samples(windows: list[HeldOutWindow], weight: float) -> tuple[Samples, Records]:
    """The windows side by side, padded to one length."""
    places, present = padded_places([len(window.errors) for window in windows])
    known = np.zeros((*present.shape, present.shape[1]))
    for matrix, window in zip(known, windows, strict=True):
        matrix[: len(window.errors), : len(window.errors)] = window.model
    values = np.concatenate([window.errors for window in windows])[places] * present
    records = Records.joined([window.records for window in windows])[places]
    return Samples(values, present, known, weight=weight), replace(
        records, scale=records.scale * present
    )
