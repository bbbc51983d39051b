"""Where one more source would explain most of a residual, among places throughout the ball."""

import numpy as np

from .._linalg.dense import product
from .._support.arrays import Array, blocks
from ._layout import SensorArray
from ._point_sources import VALUES_PER_BLOCK, lengths
from ._refinement import Trial

_LATTICE_STEP = 0.25
_MOST_PER_LAYER = 1500
_MOST_KEPT_VALUES = 20_000_000
_COMPONENTS = 8


def _places(layout: SensorArray) -> tuple[Array, Array]:
    """A lattice, and layers under the sensors that get finer as they rise; and their spacings."""
    steps = np.arange(-1 + _LATTICE_STEP / 2, 1, _LATTICE_STEP)
    lattice = np.stack(np.meshgrid(steps, steps, steps), axis=-1).reshape(-1, 3)
    layers = [lattice[lengths(lattice) < 0.9] * layout.limit]
    spacings = [_LATTICE_STEP * layout.limit]
    radii = lengths(layout.sites)
    tops = np.minimum(radii, layout.limit)
    for depth in layout.limit * 0.25 * 0.5 ** np.arange(20):
        below = layout.sites * ((tops - np.minimum(depth, tops / 2)) / radii)[:, None]
        cells = np.floor(below / depth).astype(np.int64) @ [1, 1_000_003, 1_000_003**2]
        kept = np.unique(cells, return_index=True)[1]
        if len(kept) > _MOST_PER_LAYER:
            break
        if len(kept) > len(layers[-1]) or len(layers) == 1 or len(kept) < 30:
            layers.append(below[kept])
            spacings.append(depth)
        if len(kept) > 0.8 * len(below):
            break
    return np.concatenate(layers), np.repeat(spacings, [len(layer) for layer in layers])


def coarse_places(layout: SensorArray) -> Array:
    """Places that fill the ball about evenly."""
    places, spacings = _places(layout)
    return places[spacings == spacings[0]]


class Scanner:
    def __init__(self, layout: SensorArray) -> None:
        self._layout = layout
        self._places, self._spacings = _places(layout)
        per_place = layout.width * layout.size
        self._blocks = list(blocks(len(self._places), 3 * VALUES_PER_BLOCK // per_place))
        keeps = len(self._places) * per_place <= _MOST_KEPT_VALUES
        self._kept = [self._gains(block) for block in self._blocks] if keeps else []
        each = self._kept or map(self._gains, self._blocks)
        self._grams = np.concatenate([np.einsum("pcr,pdr->pcd", gains, gains) for gains in each])
        # With a ball that reaches above the data, a place may fall on a sensor.
        self._usable = np.isfinite(self._grams).all(axis=(1, 2))
        self._grams[~self._usable] = np.eye(layout.width)
        self._ridges = 1e-9 * self._grams * np.eye(layout.width) + 1e-290 * np.eye(layout.width)
        self._inverses = np.linalg.inv(self._grams + self._ridges)

    def _gains(self, block: slice) -> Array:
        return self._layout.gains(self._places[block])

    def peaks(self, trial: Trial, count: int) -> list[Array]:
        """The best places, apart from each other, given that the present sources may move."""
        taken, residuals = trial.span, trial.residuals[:, :_COMPONENTS]
        columns = np.hstack([residuals - product(taken, product(taken.T, residuals)), taken])
        each = self._kept or map(self._gains, self._blocks)
        parts = [product(gains.reshape(-1, self._layout.size), columns) for gains in each]
        products = np.concatenate(parts).reshape(len(self._places), self._layout.width, -1)
        products[~self._usable] = 0
        seen, shared = np.split(products, [residuals.shape[1]], axis=2)
        if len(trial.positions):
            grams = self._grams + self._ridges - shared @ shared.swapaxes(1, 2)
            strengths = np.linalg.solve(grams, seen)
        else:
            strengths = self._inverses @ seen
        scores = np.einsum("pct,pct->p", seen, strengths)
        peaks = []
        for _ in range(count):
            best = np.argmax(scores)
            peaks.append(self._places[best])
            scores[lengths(self._places - peaks[-1]) < 1.5 * self._spacings[best]] = -np.inf
        return peaks
