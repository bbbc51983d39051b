"""Data in the order of their tracks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..._fields.functionals import Functionals, joined_functionals
from ..._fields.observations import Observations, deviations, measurement_of, standardised
from ..._fields.tracks import Tracks
from ..._support.arrays import Array, Indices, Mask, blocks
from ..._support.times import as_decimal_years
from .description import POLAR_LATITUDES


@dataclass(frozen=True)
class Records:
    """For each value, what its noise depends on. Values go by point, and then by component."""

    values: Array
    """Divided by sigma."""
    scale: Array
    """1 / sigma, or zero where the value is missing."""
    chunk: Indices
    place: Indices
    """Its number among the independent values of its chunk, in their own order."""
    component: Indices
    along: Array
    track: Indices
    passes: Indices
    member: Indices
    moment: Array
    """Orders all the data: the decimal year, or else the place among the rows."""
    latitude: Array
    polar: Array
    """The share of each of the polar factors in this value's, on a last axis."""
    axes: Array
    """The value's response to a uniform field along x, y and z, on a last axis."""

    @property
    def present(self) -> Mask:
        return self.scale > 0

    def map(self, change: Callable[[NDArray[Any]], NDArray[Any]]) -> Self:
        return type(self)(*(change(getattr(self, field.name)) for field in fields(self)))

    def __getitem__(self, index: Any) -> Self:
        return self.map(lambda column: column[index])

    def __len__(self) -> int:
        return len(self.values)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))


@dataclass(frozen=True)
class Series:
    """Functionals and records of some points, divided by sigma."""

    functionals: Functionals
    records: Records
    unit: str | None
    """Of `records.along`; None if there are no tracks."""

    @classmethod
    def of(cls, data: Observations, chunk: int, first: int = 0) -> Self:
        """`first` is the number of the data's first point within their chunk."""
        tracks, quantity = Tracks.of(data), measurement_of(data).quantity
        functionals, values, _ = standardised(data, tracks.order)
        count, width = len(data), quantity.components
        axes = np.zeros((count * width, 3))
        if quantity.kind == "magnetic" and tracks.unit:
            axes = functionals.cartesian_weights()[:, :, 1:].reshape(-1, 3)
        latitude, units = functionals.points.lat, np.eye(len(POLAR_LATITUDES))[1:]
        polar = [np.interp(np.abs(latitude), POLAR_LATITUDES, unit) for unit in units]
        rows = np.arange(first, first + count, dtype=np.float64)
        moments: Array = chunk * 1e9 + rows if data.time is None else as_decimal_years(data.time)
        records = Records(
            values=functionals.unflatten(values).ravel(),
            scale=np.nan_to_num(1 / quantity.pack(deviations(data, tracks.order))).ravel(),
            chunk=np.full(count * width, chunk),
            place=((tracks.order[:, None] + first) * width + np.arange(width)).ravel(),
            component=np.tile(np.arange(width), count),
            along=tracks.along.repeat(width),
            track=(tracks.track + first).repeat(width),
            passes=(tracks.passes + first).repeat(width),
            member=tracks.member.repeat(width),
            moment=moments[tracks.order].repeat(width),
            latitude=latitude.repeat(width),
            polar=np.transpose(polar).repeat(width, axis=0),
            axes=axes,
        )
        return cls(functionals, records, tracks.unit)

    @property
    def components(self) -> int:
        return self.functionals.components

    def __len__(self) -> int:
        return len(self.functionals.points)

    def __getitem__(self, points: slice | Indices) -> Self:
        chosen = np.arange(*points.indices(len(self))) if isinstance(points, slice) else points
        values = (chosen[:, None] * self.components + np.arange(self.components)).ravel()
        return type(self)(self.functionals[points], self.records[values], self.unit)

    def pieces(self, most_points: int) -> list[Self]:
        if len(self) <= most_points:
            return [self]
        return [self[part] for part in blocks(len(self), most_points)]

    def in_sequence(self, flat: NDArray[Any]) -> NDArray[Any]:
        """From the order of the functionals to that of the records."""
        return self.functionals.unflatten(flat).reshape(flat.shape)

    def flat(self, values: Array) -> Array:
        """From the order of the records to that of the functionals."""
        return values.reshape(-1, self.components).T.ravel()

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        records = Records.joined([part.records for part in parts])
        return cls(joined_functionals([p.functionals for p in parts]), records, parts[0].unit)
