"""Maps from the files of a quantum diamond microscope."""

import numpy as np

from .._io.text import FileFormatError, excerpt
from .._support.arrays import Array, Mask, positive_number
from .._support.atomic import PathLike
from .._support.diagnostics import warn
from .._support.immutable import Immutable
from ._mat_files import read_arrays

_NANOTESLA_PER_TESLA = 1e9
# Beyond what a microscope measures, in tesla and in metres.
_STRONGEST_FIELD, _LONGEST_STEP = 0.1, 0.01


class MicroscopeMap(Immutable):
    """A map of the vertical field, as `read_map` returns it.

    Attributes
    ----------
    b_z : ndarray, shape (len(y), len(x))
        In nT.
    x, y : ndarray
        The positions of the columns and the rows in metres, from zero at the first pixel.
    height : float or None
        From the sensor to the sample's surface in metres, if the file gives it. The sources may lie
        much deeper.
    mask : ndarray of bool, shape (len(y), len(x))
        True where a pixel has no finite value.
    """

    b_z: Array
    x: Array
    y: Array
    height: float | None
    mask: Mask

    def __init__(self, b_z: Array, x: Array, y: Array, height: float | None) -> None:
        self._set(b_z=b_z, x=x, y=y, height=height, mask=~np.isfinite(b_z))

    def __repr__(self) -> str:
        return f"MicroscopeMap({len(self.y)} × {len(self.x)} pixels of {self.x[1] - self.x[0]:g} m)"


def read_map(path: PathLike, *, step: float | None = None) -> MicroscopeMap:
    """Read the map of a quantum diamond microscope from a MATLAB file, as QDMlab writes it.

    Parameters
    ----------
    path : str or path
        A .mat file, perhaps compressed, with `Bz` in tesla, and `step` and `h` in metres. MATLAB's
        version 7.3 needs h5py.
    step : float, optional
        The distance between pixels in metres, in place of the file's.

    Returns
    -------
    MicroscopeMap
        Rows and columns keep the file's order, and y grows with the row.

    Raises
    ------
    FileFormatError
        If the file is damaged, or lacks `Bz` or the step.
    """
    arrays = read_arrays(path, ("Bz", "step", "h"))
    field = arrays.get("Bz")
    if field is None:
        advice = "; convert the field along the diamond's axis to Bz first"
        raise FileFormatError(
            path,
            f"there is no array Bz of real numbers; the file holds {excerpt(', '.join(arrays), 80)}"
            + advice * any(name.startswith("B111") for name in arrays),
        )
    if field.ndim != 2 or min(field.shape) < 2:
        raise FileFormatError(path, f"Bz must have rows and columns; its shape is {field.shape}")
    finite = np.abs(field[np.isfinite(field)])
    if not finite.size:
        raise FileFormatError(path, "Bz has no finite value")

    def length(name: str) -> float | None:
        value = arrays.get(name)
        if value is None or not value.size or not value.any():
            return None
        if value.size != 1 or not 0 < value.item() < np.inf:
            raise FileFormatError(path, f"{name} must be one positive number, in metres")
        return float(value.item())

    step = length("step") if step is None else positive_number(step, "step")
    if step is None:
        raise FileFormatError(path, "the distance between pixels is missing; give step= in metres")
    if step > _LONGEST_STEP:
        warn(f"the pixels of {path} are {step:g} m apart; if that is another unit, give step=")
    if finite.max() > _STRONGEST_FIELD:
        warn(f"Bz in {path} reaches {finite.max():.3g} T; check that the file is in tesla")
    with np.errstate(over="ignore", invalid="ignore"):
        b_z = np.ascontiguousarray(_NANOTESLA_PER_TESLA * field)
        y, x = (step * np.arange(count, dtype=float) for count in field.shape)
    return MicroscopeMap(b_z, x, y, length("h"))
