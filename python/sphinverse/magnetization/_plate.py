"""The Hardy-Hodge decomposition of a thin plate, by Riesz transforms (Gerhards 2015, sec. 1.2)."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Array, finite_array, finite_number
from .._support.immutable import Immutable
from .._support.runtime import require_memory

# Complex spectra, their products and the padded fields that are alive at once.
_BYTES_PER_PADDED_POINT = 100.0


class PlateHardyHodge(Immutable):
    """A plate's parts by where their field is seen, as `plate_hardy_hodge` returns them.

    It unpacks into them: `below, above, silent = result`.
    """

    parts: Array
    """Shape (3, ny, nx, 3), on the input's grid. They also extend beyond it."""
    scalars: Array
    """F̄₁, F̄₂ and F̄₃ of eqs. 1.13 to 1.15, shape (3, ny, nx)."""

    def __init__(self, parts: Array, scalars: Array) -> None:
        self._set(parts=parts, scalars=scalars)

    @property
    def seen_below(self) -> Array:
        """The part that makes all of the field below the plate, and none above."""
        return self.parts[0]

    @property
    def seen_above(self) -> Array:
        """The part that makes all of the field above the plate, and none below."""
        return self.parts[1]

    @property
    def toroidal(self) -> Array:
        """The horizontal part without divergence, which makes no field."""
        return self.parts[2]

    def __iter__(self) -> Iterator[Array]:
        return iter(self.parts)

    def __repr__(self) -> str:
        below, above, toroidal = np.sqrt(np.square(self.parts).sum(axis=3).mean(axis=(1, 2)))
        return (
            f"PlateHardyHodge(shape {self.scalars.shape[1:]}, RMS: seen below {below:.4g}, "
            f"seen above {above:.4g}, toroidal {toroidal:.4g})"
        )


def plate_hardy_hodge(
    magnetization: ArrayLike, spacing: ArrayLike = 1.0, *, padding: float = 4.0
) -> PlateHardyHodge:
    """Split a thin plate's magnetization into the parts seen from below, above and nowhere.

    Waves without a direction, the mean and those at the Nyquist frequency, have no Riesz transform:
    their vertical component is shared equally between the first two parts.

    Parameters
    ----------
    magnetization : array_like
        Shape (ny, nx, 3): the components along x, y and z (up), with a row for each y and a column
        for each x, both ascending.
    spacing : float or (dx, dy)
        Only their ratio matters.
    padding : float
        The plate is laid in an empty square whose side is this many times its longer one, to keep
        the Fourier transform's periodic images away. With 1, the plate is one period of a pattern.

    Returns
    -------
    PlateHardyHodge

    Raises
    ------
    ValueError
        If the magnetization has another shape, a spacing is not positive, or `padding` is below 1.

    Examples
    --------
    >>> x = np.linspace(0, 2 * np.pi, 8, endpoint=False)
    >>> fridge_magnet = np.stack([-np.sin(x), 0 * x, np.cos(x)], axis=1)[None]
    >>> np.abs(plate_hardy_hodge(fridge_magnet, padding=1).parts).max(axis=(1, 2, 3)).round(12)
    array([0., 1., 0.])
    """
    from scipy import fft

    field = finite_array(magnetization, "magnetization")
    if field.ndim != 3 or field.shape[2] != 3 or not field.size:
        raise ValueError(f"magnetization must have shape (ny, nx, 3), not {field.shape}")
    steps = finite_array(spacing, "spacing")
    if steps.shape not in ((), (2,)) or (steps <= 0).any():
        raise ValueError(f"spacing must be one positive number, or (dx, dy); not {steps}")
    if finite_number(padding, "padding") < 1:
        raise ValueError(f"padding must be at least 1, not {padding}")
    (dx, dy), (ny, nx) = np.broadcast_to(steps, 2), field.shape[:2]
    shape = (ny, nx)
    if padding > 1:
        side = padding * max(nx * dx, ny * dy)
        points = side / dx * side / dy
        require_memory(_BYTES_PER_PADDED_POINT * points, "The padded plate", "lower the padding")
        shape = (fft.next_fast_len(round(side / dy)), fft.next_fast_len(round(side / dx), True))
    kx, ky = _frequencies(shape[1], dx)[: shape[1] // 2 + 1], _frequencies(shape[0], dy)[:, None]
    length = np.hypot(kx, ky)
    length[length == 0] = np.inf
    riesz_x, riesz_y = -1j * kx / length, -1j * ky / length

    def back(spectrum: Array) -> Array:
        return fft.irfft2(spectrum, shape)[:ny, :nx].copy()

    along_x, along_y, up = (fft.rfft2(field[:, :, c], shape) for c in range(3))
    divergence = riesz_x * along_x + riesz_y * along_y
    curl = riesz_y * along_x - riesz_x * along_y
    parts, scalars = np.zeros((3, ny, nx, 3)), np.empty((3, ny, nx))
    for index, sign in enumerate((1, -1)):
        scalar = (up - sign * divergence) / 2
        for axis, factor in enumerate((sign * riesz_x, sign * riesz_y, 1)):
            parts[index, :, :, axis] = back(factor * scalar)
        scalars[index] = parts[index, :, :, 2]
    # By difference, to include a uniform horizontal field: it is silent, and has no scalar.
    parts[2, :, :, :2] = (field - parts[0] - parts[1])[:, :, :2]
    scalars[2] = back(curl)
    return PlateHardyHodge(parts, scalars)


def _frequencies(count: int, step: float) -> Array:
    """The Nyquist wave has no slope at the samples, so its frequency counts as zero."""
    frequencies: Array = np.asarray(np.fft.fftfreq(count, step), np.float64)
    if count % 2 == 0:
        frequencies[count // 2] = 0
    return frequencies
