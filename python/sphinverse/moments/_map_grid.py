"""The pixels of a map: their positions, which of them count, and their noise."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, special

from .._support.arrays import Array, Mask, finite_array, one_of
from .._support.diagnostics import warn
from ._checks import Interval

PixelMap: TypeAlias = Callable[[Array], Array]

_BACKGROUND_TERMS = {"none": 0, "constant": 1, "plane": 3}
_FEWEST_LINES = 4
_STEP_TOLERANCE = 0.01
_DIFFERENCE_ORDER = 4
_ENOUGH_DIFFERENCES = 400
_FEWEST_DIFFERENCES = 16


def checked_lines(positions: ArrayLike, name: str) -> Array:
    lines = finite_array(positions, name)
    if lines.ndim != 1 or len(lines) < _FEWEST_LINES:
        raise ValueError(
            f"{name} must be one-dimensional, with a position for each of at least "
            f"{_FEWEST_LINES} lines of pixels; its shape is {lines.shape}"
        )
    even, step = np.linspace(lines[0], lines[-1], len(lines), retstep=True)
    if np.abs(lines - even).max() >= _STEP_TOLERANCE * abs(step):
        raise ValueError(f"{name} must be distinct and evenly spaced; mask missing lines instead")
    return lines


def checked_mask(mask: ArrayLike | None, shape: tuple[int, int]) -> Mask:
    masked = np.zeros(shape, bool) if mask is None else np.array(mask)
    if masked.shape != shape or masked.dtype != bool:
        raise ValueError(
            f"mask must be a boolean array of shape (len(y), len(x)) = {shape}, True where a pixel "
            f"is left out; found {masked.dtype} of shape {masked.shape}"
        )
    if min(np.count_nonzero(~masked.all(axis=axis)) for axis in (0, 1)) < _FEWEST_LINES:
        raise ValueError(
            f"mask leaves fewer than {_FEWEST_LINES} rows or columns; True means left out"
        )
    return masked


def warn_of_geometry(lines: Array, sample: Interval, height: float | None, name: str) -> None:
    first, last = lines.min(), lines.max()
    step = (last - first) / (len(lines) - 1)
    if sample[0] < first - 0.501 * step or sample[1] > last + 0.501 * step:
        warn(
            f"the sample reaches beyond the map: {name} runs from {sample[0]:g} to "
            f"{sample[1]:g} in the sample, and from {first:g} to {last:g} in the map. What "
            "lies outside is hardly seen; check the units, or map a wider area"
        )
    if height is not None and height < step / 2:
        warn(
            f"the height {height:g} is under half the step {step:g} in {name}, so the map "
            "misses most of the field and the errors are unreliable; check the units"
        )
    if height is not None and height > last - first:
        warn(
            f"the height {height:g} is more than the map's width {last - first:g} in "
            f"{name}, so the map misses most of the field; check that all are in metres"
        )


class Support:
    """The maps that vanish on masked pixels and are orthogonal to the background."""

    def __init__(self, used: Mask, background: str) -> None:
        self.used = np.ascontiguousarray(used)
        count = _BACKGROUND_TERMS[one_of(background, "background", _BACKGROUND_TERMS)]
        y, x = np.meshgrid(*(np.linspace(-1, 1, size) for size in used.shape), indexing="ij")
        self._background = np.array([np.ones_like(x), x, y][:count]).reshape(count, *used.shape)
        terms = (used * self._background).reshape(count, used.size)
        self._constraints = linalg.orth(terms.T).T.copy() if count else terms

    def admissible(self, pixels: Array) -> Array:
        """Without the masked pixels and the background."""
        flat = np.where(self.used, pixels, 0.0).ravel()
        for constraint in self._constraints:
            flat -= (constraint @ flat) * constraint
        return flat.reshape(pixels.shape)

    def constrained(self, inverse: PixelMap) -> PixelMap:
        """An inverse with the background taken out in its own metric."""
        if not len(self._constraints):
            return inverse
        images = np.array([inverse(term).ravel() for term in self._background])
        images = linalg.pinv(images @ self._constraints.T) @ images

        def apply(pixels: Array) -> Array:
            free = inverse(pixels)
            correction = np.dot(self._constraints @ free.ravel(), images)
            return self.admissible(free - correction.reshape(free.shape))

        return apply


def noise_level(field: Array, used: Mask, beside_sample: Mask) -> float:
    """The median size of high differences, which a field from below hardly has."""
    order = _DIFFERENCE_ORDER
    differences = np.diff(np.diff(np.where(used, field, np.nan), order, axis=0), order, axis=1)
    usable = ~np.isnan(differences)
    quiet = usable & beside_sample[order // 2 : -order // 2, order // 2 : -order // 2]
    sizes = np.abs(differences[quiet if np.count_nonzero(quiet) >= _ENOUGH_DIFFERENCES else usable])
    if len(sizes) < _FEWEST_DIFFERENCES:
        raise ValueError("too few pixels adjoin each other to estimate the noise; give sigma")
    return float(np.median(sizes) / (special.ndtri(0.75) * math.comb(2 * order, order)))
