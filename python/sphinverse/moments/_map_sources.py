"""The reduced maps of dipoles, and of layers of them.

Since r⁻³ = ∫ t^(3/2) exp(-t r²) d(ln t) / Γ(3/2), the field of a dipole is a sum of products of
Gaussians along y and x, and its depth enters their weights alone. Lengths are in pixels.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import linalg, special

from .._linalg.dense import product
from .._support.arrays import Array
from ._map_splines import Lines, Splines

SHALLOWEST = 0.5

# The trapezoidal rule in ln t is then good to 3e-5.
_LOG_STEP = 0.6
_POINT_SENSOR = 1e-3
_RANK_TOLERANCE = 1e-6
_NODES_PER_DEPTH = 3
_MOST_NODES = 500
# For each component of the moment: whether its field is odd along y, and along x.
_PARITIES = ((0, 1), (1, 0), (0, 0))


class DipoleFields:
    def __init__(self, splines: Splines, sensor_size: float) -> None:
        self.splines, self._sensor_size = splines, sensor_size
        width = max(np.ptp(splines.rows.positions), np.ptp(splines.columns.positions))
        logs = np.arange(math.log(0.003 / width**2), math.log(20 / SHALLOWEST**2), _LOG_STEP)
        self._rates = np.exp(logs)

    def weights(self, depth: float) -> Array:
        """Of each Gaussian, for each component."""
        rates = self._rates
        common = _LOG_STEP * (rates / np.pi) ** 1.5 * np.exp(-np.minimum(rates * depth**2, 100))
        return common * np.array([2 * rates * depth, 2 * rates * depth, 2 * rates * depth**2 - 1])

    def images(self, lines: Lines, nodes: Array) -> Array:
        """exp(-t u²) and u exp(-t u²) about each node: shape (2, rates, functions, nodes)."""
        lags, rates, size = (
            lines.positions - nodes[:, None],
            self._rates[:, None],
            self._sensor_size,
        )
        images = np.empty((2, len(rates), lines.functions.shape[1], len(nodes)))

        def bell(lag: Array) -> Array:
            # The limit keeps denormal numbers, which are slow, out of the products.
            return np.exp(-np.minimum(rates * lag**2, 100))

        for node, lag in enumerate(lags):
            if size < _POINT_SENSOR:
                even = bell(lag)
                odd = lag * even
            else:
                low, high, roots = lag - size / 2, lag + size / 2, np.sqrt(rates)
                even = special.erf(roots * high) - special.erf(roots * low)
                even *= math.sqrt(np.pi) / (2 * size * roots)
                odd = (bell(low) - bell(high)) / (2 * size * rates)
            images[..., node] = product(even, lines.functions), product(odd, lines.functions)
        return images

    def on_grid(self, x: Array, y: Array, depth: float) -> Array:
        """Unit dipoles at each y and x: shape (values, len(y) · len(x), 3)."""
        along_y, along_x = self.images(self.splines.rows, y), self.images(self.splines.columns, x)
        fields = np.empty((*self.splines.shape, len(y), len(x), 3))
        for component, weights in enumerate(self.weights(depth)):
            odd_y, odd_x = _PARITIES[component]
            summed = np.tensordot(weights[:, None, None] * along_y[odd_y], along_x[odd_x], (0, 0))
            fields[..., component] = summed.swapaxes(1, 2)
        return fields.reshape(-1, len(y) * len(x), 3)[1:]

    def at(self, place: Array) -> Array:
        """Unit dipoles at (x, y, depth): shape (values, 3)."""
        return self.on_grid(place[:1], place[1:2], place[2])[:, 0]


@dataclass(frozen=True)
class Envelope:
    """The area that each node stands for, times a weight, as factors along y and x."""

    y: Array
    x: Array

    @property
    def area(self) -> float:
        return float(self.y.sum() * self.x.sum())


class Layer:
    """Random dipoles on nodes in one plane."""

    def __init__(self, splines: Splines, factors: list[tuple[Array, Array]]) -> None:
        self._splines, self._factors = splines, factors

    def covariance(self, envelope: Envelope) -> Array:
        """For a magnetization that is white, with the envelope for its variance."""

        def pairs(images: Array, areas: Array) -> Array:
            terms, count, _ = images.shape
            inside = areas > 1e-12 * areas.max()
            flat = (images[..., inside] * np.sqrt(areas[inside])).reshape(terms * count, -1)
            products = product(flat, flat.T).reshape(terms, count, terms, count)
            return products.swapaxes(1, 2).reshape(terms**2, -1)

        return self._splines.kronecker_sum(
            np.concatenate([pairs(along_y, envelope.y) for along_y, _ in self._factors]),
            np.concatenate([pairs(along_x, envelope.x) for _, along_x in self._factors]),
        )

    def aligned(self, envelope: Envelope) -> Array:
        """The fields of the envelope when magnetized along each axis: shape (values, 3)."""
        fields = [((y @ envelope.y).T @ (x @ envelope.x)).ravel()[1:] for y, x in self._factors]
        return np.column_stack(fields)


class Lattice:
    """Nodes under the whole map, in cells that end at the edges of the given rectangles."""

    def __init__(self, fields: DipoleFields, rectangles: list[Array], depth: float) -> None:
        self._fields = fields
        edges = np.concatenate(rectangles, axis=1)
        (self.x, self._widths), (self.y, self._heights) = (_cells(ends, depth) for ends in edges)
        self._images = (
            fields.images(fields.splines.rows, self.y),
            fields.images(fields.splines.columns, self.x),
        )
        self._roots = [[_gram_root(part) for part in images] for images in self._images]

    def envelope(self, rectangle: Array, peak: Array | None = None, width: float = 1.0) -> Envelope:
        """One within the rectangle, or a Gaussian about `peak` that is cut off at its edges."""
        factors = []
        for axis, (nodes, sizes) in enumerate([(self.x, self._widths), (self.y, self._heights)]):
            inside = (nodes > rectangle[axis, 0]) & (nodes < rectangle[axis, 1])
            squares = 0 * nodes if peak is None else ((nodes - peak[axis]) / width) ** 2
            squares = np.clip(squares - squares[inside].min(), 0, 100)
            factors.append(inside * sizes * np.exp(-squares / 2))
        return Envelope(x=factors[0], y=factors[1])

    def layer(self, depth: float) -> Layer:
        """With the Gaussians recombined into the fewest terms."""
        factors = []
        for weights, (odd_y, odd_x) in zip(self._fields.weights(depth), _PARITIES, strict=True):
            root_y, root_x = self._roots[0][odd_y], self._roots[1][odd_x]
            left, values, right = linalg.svd(root_y * weights @ root_x.T)
            rank = np.count_nonzero(values > _RANK_TOLERANCE * values[0])
            mix_y = right[:rank] @ root_x * weights
            mix_x = (left[:, :rank] / values[:rank]).T @ root_y * weights
            along_y, along_x = self._images[0][odd_y], self._images[1][odd_x]
            factors.append((np.tensordot(mix_y, along_y, 1), np.tensordot(mix_x, along_x, 1)))
        return Layer(self._fields.splines, factors)


def _cells(edges: Array, depth: float) -> tuple[Array, Array]:
    """The middles and the sizes of cells that fill the stretches between the edges."""
    edges = np.unique(edges)
    size = max(depth / _NODES_PER_DEPTH, np.ptp(edges) / _MOST_NODES)
    parts = [np.linspace(a, b, math.ceil((b - a) / size) + 1)[1:] for a, b in pairwise(edges)]
    ends = np.concatenate([edges[:1], *parts])
    return (ends[1:] + ends[:-1]) / 2, np.diff(ends)


def _gram_root(images: Array) -> Array:
    flat = images.reshape(len(images), -1)
    return linalg.qr(flat.T, mode="raw")[1]
