"""The picture of a map and of what was found in it."""

from dataclasses import dataclass

import numpy as np

from .._support.arrays import Array
from .._support.axes import Axes, axes_or_new, matplotlib

_MILLIMETRES = 1e3
# A few hot pixels or shallow grains must not set the colours.
_SHOWN_PERCENTILE = 99.8


@dataclass(frozen=True)
class Picture:
    """Masked pixels are NaN."""

    x: Array
    y: Array
    b_z: Array
    sample: Array

    def draw(self, values: Array, label: str, marks: dict[str, Array], ax: Axes | None) -> Axes:
        """`marks` has positions, shape (n, 2), by their names in the legend."""
        ax = axes_or_new(ax)
        values = values - np.nanmedian(values)
        limit = np.nanpercentile(np.abs(values), _SHOWN_PERCENTILE) or 1.0
        colours = matplotlib("pyplot").get_cmap("RdBu_r").with_extremes(bad="0.6")
        x, y, sample = (_MILLIMETRES * lengths for lengths in (self.x, self.y, self.sample))
        image = ax.pcolormesh(x, y, values, cmap=colours, vmin=-limit, vmax=limit, rasterized=True)
        ax.figure.colorbar(image, ax=ax, label=label, extend="both")
        ax.set(
            xlabel="x [mm]", ylabel="y [mm]", aspect="equal", xlim=ax.get_xlim(), ylim=ax.get_ylim()
        )
        ax.plot(sample[0, [0, 1, 1, 0, 0]], sample[1, [0, 0, 1, 1, 0]], "k", lw=1, label="sample")
        for marker, (name, positions) in zip("+o", marks.items(), strict=False):
            if len(positions):
                ax.plot(*_MILLIMETRES * positions.T, f"k{marker}", mfc="none", ms=9, label=name)
        ax.legend(fontsize="small")
        return ax
