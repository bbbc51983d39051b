"""Scalar fields of models, and the spectra of their products with tapers."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import Any, Self

import numpy as np

from .._fields.harmonic_model import HarmonicModel, radial_powers
from .._fields.quantities import MGAL, warn_if_other_kind
from .._io.exports.subject import Subject
from .._linalg.dense import product
from .._support.arrays import Array, Indices, blocks, one_of
from .._support.coefficients import to_flat
from .._support.diagnostics import progress
from .._support.runtime import require_memory
from ..transforms import Grid, analyze, synthesize
from ..transforms._calls import to_grid
from ._tapers import Tapers

_ENTRIES_PER_BLOCK = 2_000_000
_MOST_ENTRIES = 100_000_000


@dataclass(frozen=True)
class Field:
    """A quantity on a sphere. Of a vector, the radial component is tapered."""

    model: HarmonicModel
    quantity: str
    units: str
    factors: Array
    """From the potential to the scalar that is tapered, by degree."""
    gains: Array
    """From that scalar's power to the quantity's."""

    @classmethod
    def of(cls, source: Any, quantity: str | None, radius: float | None, usual: str) -> Self:
        """`usual` is the quantity of a gravity model if none is named."""
        model = Subject.of(source, quantity, None).model
        if not isinstance(model, HarmonicModel):
            raise TypeError(f"a spectrum needs a HarmonicModel, not {type(model).__name__}")
        if quantity is None:
            by_kind = {"magnetic": "magnetic_field", "gravity": usual}
            quantity = by_kind.get(model.kind or "", "potential")
        if radius is not None and model.kind != "surface":
            model = model.with_radius(radius)
        n, r = radial_powers(model), model.radius
        factors = {
            "potential": np.ones_like(n),
            "magnetic_field": -n / r,
            "gravity": n * MGAL / r,
            "gravity_disturbance": -n * MGAL / r,
            "gravity_anomaly": -(n + 2) * MGAL / r,
        }
        subject = Subject.of(model, one_of(quantity, "quantity", factors), None)
        if model.kind == "surface" and quantity != "potential":
            raise ValueError(f"a surface function has no {quantity!r}; leave quantity out")
        warn_if_other_kind(model.kind, subject.quantity.kind, f"The spectrum of {quantity!r}")
        gains = np.ones_like(n)
        if subject.quantity.shape:
            gains = (2 * np.arange(len(n)) + 1) / np.maximum(np.abs(n), 1)
        return cls(model, quantity, subject.units, factors[quantity], gains)

    def table(self, degree: int) -> Array:
        return self.model.filter(self.factors).band(0, degree).coefficients

    def variances(self, degree: int) -> Array:
        """The mean square of the scalar's coefficients at each degree."""
        return (self.table(degree) ** 2).sum(axis=(0, 2)) / (2 * np.arange(degree + 1) + 1)


def tapered_spectra(fields: list[Field], tapers: Tapers, degree: int) -> list[Array]:
    """The cross-power of each pair of fields (00, 01, 11), by place if there are many, and degree.

    Only degrees up to `degree` less the bandwidth are free of the unknown degrees beyond.
    """
    top, (count, size) = degree - tapers.bandwidth, tapers.shapes.shape
    windows = [Window(field.table(degree), top) for field in fields]
    # Tapers are sums of few harmonics, so the products with those serve every place.
    shared = 1 < size < tapers.places * count and size * (top + 1) ** 2 <= _MOST_ENTRIES
    stored = [np.asfortranarray(window.apply(np.eye(size))) for window in windows if shared]
    pairs = list(combinations_with_replacement(range(len(fields)), 2))
    spectra = np.empty((len(pairs), tapers.places, top + 1))
    entries = count * (max(size, 2 * top + 1) if shared else (top + 1) ** 2)
    with progress("Local spectra", tapers.places) as advance:
        for block in blocks(tapers.places, _ENTRIES_PER_BLOCK // entries):
            shapes = tapers.at(block)
            tapered = stored or [window.apply(shapes) for window in windows]
            for l in range(top + 1):
                parts = [each[:, l * l : (l + 1) ** 2] for each in tapered]
                parts = [product(shapes, part) for part in parts] if shared else parts
                for spectrum, (i, j) in zip(spectra, pairs, strict=True):
                    sums = np.einsum("tm,tm->t", parts[i], parts[j])
                    spectrum[block, l] = sums.reshape(-1, count).mean(axis=1)
            advance(block.stop - block.start)
    for spectrum, (i, j) in zip(spectra, pairs, strict=True):
        spectrum *= np.sqrt(fields[i].gains[: top + 1] * fields[j].gains[: top + 1]) / (4 * np.pi)
    return list(spectra if tapers.many else spectra[:, 0])


class Window:
    """Multiplies one field by tapers, and gives the flat coefficients up to degree `top`."""

    def __init__(self, table: Array, top: int) -> None:
        self._top, self._grid = top, Grid.for_degree(table.shape[1] - 1)
        self._table, self._values = table, synthesize(table, self._grid)

    def apply(self, shapes: Array) -> Array:
        if shapes.shape[1] == 1:
            # A constant taper needs no transform, whose rounding would fill empty degrees.
            return shapes / np.sqrt(4 * np.pi) * to_flat(self._table)
        places = _flat_places(self._top)
        advice = "use fewer tapers, or lower the degree with band"
        require_memory(16.0 * len(shapes) * len(places), "The tapered fields", advice)
        tapered = np.empty((len(shapes), len(places)))
        for row, shape in zip(tapered, shapes, strict=True):
            values = to_grid(shape, self._grid, vector=False, weighted=False)
            values *= self._values
            row[:] = analyze(values, self._grid, self._top).take(places)
        return tapered


@lru_cache(maxsize=1)
def _flat_places(degree: int) -> Indices:
    places = np.arange(2.0 * (degree + 1) ** 2).reshape(2, degree + 1, degree + 1)
    return to_flat(places).astype(np.intp)
