"""The blocks of equal order of the whitened normal matrix, from a sample of the data.

They are the matrix averaged over all turns of the data about the axis, so every orbit adds much the
same to them. The sample is weighted until it has the latitudes and the heights of all the data.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy.linalg import blas

from ..._bases.basis import Basis, Operator
from ..._bases.harmonic import HarmonicBasis
from ..._fields.observations import deviations
from ..._linalg.dense import mirror_lower
from ..._support.arrays import Array, Indices, Mask
from ..._support.diagnostics import Advance, progress
from ..data.runners import LocalRunner, Piece
from ..noise.data_sets import DataSets
from ..noise.series import Series
from ..noise.whitening import NoiseModel
from ..roots import members_by_order
from .passes import Weighing

# The sample has this many points for each degree, but no fewer than the second figure in all. Of
# very many points it takes a share that costs about as much as a few passes, up to the last figure.
_POINTS_PER_DEGREE, _FEWEST, _SHARE, _MOST = 60, 6000, 0.01, 200_000
# Correlated noise needs stretches of track. Shorter ones are tried if they miss many latitudes.
_STRETCHES, _MOST_MISSED = (256, 32, 4), 0.01
# The points before a stretch let the whitening settle, and have no weight.
_LEAD_IN = 32
# From one layer to the next, the squares of the highest degree change by a factor of e.
_LAYERS_BELOW, _LAYERS = 8, 64
_ZONES, _RAKINGS = 12, 8
# Rows in pieces of this size reuse their memory, which saves a good part of their cost.
ROW_ENTRIES = 3_500_000


def signed_orders(basis: HarmonicBasis) -> Indices:
    degrees = [*range(basis.min_degree, basis.degree + 1), *range(1, basis.external_degree + 1)]
    return np.concatenate([np.arange(-degree, degree + 1) for degree in degrees])


def _highest(basis: HarmonicBasis) -> int:
    return max(basis.degree, basis.external_degree)


def _bands(latitudes: Array, count: int) -> Indices:
    return np.minimum((latitudes / 180 + 0.5) * count, count - 1).astype(np.intp)


@dataclass(frozen=True)
class _Cells:
    """Bands of latitude, half a wavelength wide, by layers of height."""

    bands: int
    radius: float

    def of(self, series: Series) -> tuple[Indices, Indices, Array]:
        """Each point's band, its layer, and the sum of its values' 1 / sigma²."""
        points = series.functionals.points
        layers = np.log(points.radius / self.radius) * 2 * self.bands + _LAYERS_BELOW
        masses = np.sum(series.records.scale.reshape(len(series), -1) ** 2, axis=1)
        return _bands(points.lat, self.bands), layers.clip(0, _LAYERS - 1).astype(np.intp), masses


@dataclass
class _Sample:
    """Of one data set."""

    masses: Array
    """Of all its points, by band and layer."""
    parts: list[Series] = field(default_factory=list)
    weights: list[Array] = field(default_factory=list)
    """For each point, the inverse of its chance to be drawn."""

    def raked(self, cells: _Cells) -> tuple[Series, Array, float]:
        """The points, their weights, and the share of the data in bands that they miss."""
        series, weights = Series.joined(self.parts), np.concatenate(self.weights)
        bands, layers, masses = cells.of(series)
        zones = np.arange(cells.bands) * _ZONES // cells.bands
        by_zone = np.zeros((_ZONES, _LAYERS))
        np.add.at(by_zone, zones, self.masses)
        by_band = self.masses.sum(axis=1)
        margins = [(zones[bands] * _LAYERS + layers, by_zone.ravel()), (bands, by_band)]
        for labels, wanted in margins * _RAKINGS:
            found = np.bincount(labels, weights * masses, len(wanted))
            weights = weights * np.divide(wanted, found, out=0 * found, where=found > 0)[labels]
        return series, weights, float(by_band[found == 0].sum() / by_band.sum())


@dataclass
class _Samples:
    each: list[_Sample]

    def __iadd__(self, other: Self) -> Self:
        for own, more in zip(self.each, other.each, strict=True):
            own.masses = own.masses + more.masses
            own.parts += more.parts
            own.weights += more.weights
        return self


@dataclass(frozen=True)
class _Sampling:
    weighing: Weighing
    cells: _Cells
    shares: tuple[float, ...]
    lengths: tuple[int, ...]
    """For each data set, the share to be drawn, and the points in a stretch."""

    def __call__(self, basis: Basis, pieces: Iterable[Piece], advance: Advance) -> _Samples:
        samples = [_Sample(np.zeros((self.cells.bands, _LAYERS))) for _ in self.shares]
        for series in self.weighing.blocks(pieces):
            chunk, place = series.records.chunk[0], series.records.place[0]
            number, rng = self.weighing.of_chunk[chunk], np.random.default_rng([chunk, place])
            share, length, sample = self.shares[number], self.lengths[number], samples[number]
            bands, layers, masses = self.cells.of(series)
            np.add.at(sample.masses, (bands, layers), masses)
            if share >= 1:
                weights = np.ones(len(series))
            elif length == 1:
                weights = _single_points(bands, layers, masses, share, rng)
            else:
                weights = _stretches(bands, layers, length, share, rng)
            lead_in = 0 if length == 1 else min(length, _LEAD_IN)
            if len(kept := np.flatnonzero(_led_in(weights > 0, lead_in))):
                sample.parts.append(series[kept])
                sample.weights.append(weights[kept])
            advance(len(series))
        return _Samples(samples)


def _systematic(chances: Array, order: Indices, rng: np.random.Generator) -> Array:
    """Draw evenly along `order`; return 1 / chance for those drawn, and otherwise 0."""
    ticks = np.floor(np.cumsum(chances[order]) + rng.random())
    drawn, weights = order[np.diff(ticks, prepend=0) > 0], np.zeros(len(order))
    weights[drawn] = 1 / chances[drawn]
    return weights


def _single_points(
    bands: Indices, layers: Indices, masses: Array, share: float, rng: np.random.Generator
) -> Array:
    """As many from each band, since a few points near a pole matter as much as many elsewhere."""
    totals = np.bincount(bands, masses)
    each = share * len(bands) / max(int(np.count_nonzero(totals)), 1)
    chances = np.divide(each * masses, totals[bands], out=0 * masses, where=masses > 0)
    return _systematic(np.minimum(chances, 1), np.lexsort((layers, bands)), rng)


def _stretches(
    bands: Indices, layers: Indices, length: int, share: float, rng: np.random.Generator
) -> Array:
    order = np.lexsort((bands[::length], layers[::length]))
    return _systematic(np.full(len(order), share), order, rng).repeat(length)[: len(bands)]


def _led_in(drawn: Mask, steps: int) -> Mask:
    counts = np.cumsum(np.pad(drawn, (1, steps)))
    return counts[steps + 1 :] > counts[: len(drawn)]


class OrderBlocks:
    def __init__(self, runner: LocalRunner, basis: HarmonicBasis, sets: DataSets) -> None:
        self._runner, self._basis = runner, Operator(basis)
        self.orders = signed_orders(basis)
        self.members = members_by_order(self.orders)
        self._cells = _Cells(_highest(basis) + 1, basis.radius)
        counts = np.array([own.slots / own.components for own in sets.each])
        wanted = max(_POINTS_PER_DEGREE * self._cells.bands, _FEWEST)
        wanted = np.maximum(wanted / np.sqrt(len(sets)), np.minimum(_SHARE * counts, _MOST))
        self._shares = tuple(wanted / counts)
        self._are_white: list[bool] = []
        self._samples: list[tuple[Series, Array]] = []

    def of(self, weighing: Weighing) -> list[Array]:
        """For each order, with every value at its full weight."""
        if (are_white := [noise.is_white for noise in weighing.noises]) != self._are_white:
            self._are_white, self._samples = are_white, self._drawn(weighing, are_white)
        blocks = [np.zeros((len(sides[0]),) * 2, order="F") for sides in self.members]
        with progress("Blocks of equal order", sum(len(s) for s, _ in self._samples)) as advance:
            for (series, weights), noise in zip(self._samples, weighing.noises, strict=True):
                self._add(blocks, series, weights, noise, advance)
        return [mirror_lower(block) for block in blocks]

    def _drawn(self, weighing: Weighing, are_white: list[bool]) -> list[tuple[Series, Array]]:
        found: dict[int, tuple[Series, Array]] = {}
        for length in _STRETCHES:
            lengths = tuple(1 if is_white else length for is_white in are_white)
            job = _Sampling(weighing, self._cells, self._shares, lengths)
            for number, sample in enumerate(self._runner.run(job, "Sampling").each):
                if number not in found and sample.parts:
                    series, weights, missed = sample.raked(self._cells)
                    if missed < _MOST_MISSED or length == _STRETCHES[-1] or are_white[number]:
                        found[number] = series, weights
            if len(found) == len(are_white):
                break
        return [found[number] for number in range(len(are_white))]

    def _add(
        self,
        blocks: list[Array],
        series: Series,
        weights: Array,
        noise: NoiseModel,
        advance: Advance,
    ) -> None:
        whitener, size, first = noise.whiteners(series.records)(0.0), self._basis.size, 0
        step = max(ROW_ENTRIES // (size * series.components), 32)
        for part in [series] if noise.in_one_piece else series.pieces(step):
            rows = self._basis.rows(part.functionals, slice(0, size))
            places = part.in_sequence(np.arange(len(rows)))
            whitener.whiten_rows(first * series.components, places, rows)
            factors = np.tile(
                np.sqrt(weights[first : (first := first + len(part))]), part.components
            )
            for block, sides in zip(blocks, self.members, strict=True):
                for members in sides:
                    own = rows.T[members]
                    own *= factors
                    options = {"trans": True, "lower": True, "overwrite_c": True}
                    blas.dsyrk(1 / len(sides), own.T, beta=1.0, c=block, **options)
            advance(len(part))


def unevenness(runner: LocalRunner, basis: HarmonicBasis) -> float:
    """How much the data's density varies along parallels: the root mean square of its logarithm,
    in cells of one wavelength. The blocks stand for the whole matrix only if this is small.
    """
    bands = _highest(basis) // 2 + 1
    widths = np.ceil(2 * bands * np.sin(np.pi * (np.arange(bands) + 0.5) / bands)).astype(np.intp)
    masses = runner.run(_Covering(widths), "Coverage")
    usual = (np.add.reduceat(masses, np.cumsum(widths) - widths) / widths).repeat(widths)
    return float(np.sqrt(np.mean(np.log(0.01 + masses[usual > 0] / usual[usual > 0]) ** 2)))


@dataclass(frozen=True)
class _Covering:
    widths: Indices
    """The number of cells in each band."""

    def __call__(self, basis: Basis, pieces: Iterable[Piece], advance: Advance) -> Array:
        firsts, total = np.cumsum(self.widths) - self.widths, np.zeros(self.widths.sum())
        for data, *_ in pieces:
            bands = _bands(data.points.lat, len(firsts))
            steps = np.floor(data.points.lon / 360 * self.widths[bands]).astype(np.intp)
            masses = np.nansum(deviations(data).reshape(len(data), -1) ** -2.0, axis=1)
            total += np.bincount(firsts[bands] + steps % self.widths[bands], masses, len(total))
            advance(len(data))
        return total
