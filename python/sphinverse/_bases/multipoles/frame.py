"""Frames of Poisson multipole wavelets (Chambodut et al. 2005)."""

from collections.abc import Iterable, Mapping
from typing import Self

import numpy as np

from ..._geometry.regions import Region, require_region
from ..._support.arrays import Array, positive_number
from ..prior import Prior
from . import defaults
from .generations import Generations
from .layout import Scales
from .likelihood import likeliest_variances
from .model import WaveletModel
from .priors import frame_penalty, power_law_variances
from .sites import Data

_KAULA = 4.0


class WaveletFrame(Generations):
    """Poisson multipole wavelets on nested meshes, for irregular or regional data.

    A wavelet of order n and scale a about the axis e is N Σ (a l)^n exp(-a l) (2l + 1) P_l(e·x) on
    the sphere, where its square integrates to one. Outside, it is the potential of multipoles at
    the radius `radius` · exp(-a). `for_data` chooses the arguments from the data.

    Parameters
    ----------
    order : int
        n, from 1 to 50. A higher order has a narrower spectrum and more side lobes.
    mesh : {"icosahedron", "cube"}
        Generation j has 10 · 4^(j-1) + 2 or 6 · 4^(j-1) wavelets over the sphere.
    largest_scale : float
        The scale of generation 1. Generation j peaks near the degree n / scale.
    generations : iterable of int, optional
        By default from 1, for as long as there are at most 4,000 wavelets. Generation 0 is the
        constant on the sphere, which the wavelets lack.
    radius : float
        Of the sphere, in metres.
    region : Region, optional
        Keep only the wavelets whose radius of influence reaches it.
    ratio : float
        Of each scale to the one before.
    reference_radius : float, optional
        The multipoles approach this radius as they get finer: 3485e3 for the Earth's core. By
        default `radius`.
    influence : {"variance", "decay"} or float
        The radius of influence: the root of a wavelet's spherical variance, the distance beyond
        which it stays under a tenth of its peak, or this many scales. It is never less than the
        spacing of the mesh.
    slope : float
        Sets the default prior, under which the coefficients are independent and make harmonics of
        variance l^-slope at `reference_radius`. Kaula's rule is 4.

    `fit` also takes as its `prior` a spectrum of the potential, "kaula" (eqs. 22 and 30),
    "kaula_anomaly" (eqs. 22 and 20), `SpectralWeighting` (eq. 15) and `RadialFieldNorm` (eq. 26).

    Attributes
    ----------
    generations, counts : tuple of int
        In ascending order, and the number of wavelets in each.
    directions : ndarray
        The axis of each wavelet, shape (size, 3), one generation after another.
    variances : ndarray
        Of a coefficient of each generation under the default prior, up to a common factor.
    factors : ndarray or None
        Of `filter`.

    Examples
    --------
    >>> frame = WaveletFrame(order=3, generations=range(2, 5))
    >>> frame.size, (frame.source_radii / 1e3).round()
    (846, array([1423., 3013., 4384.]))
    """

    _modest_generation: int | None = None
    """The last generation for a fit that needs a matrix, if `for_data` chose how many there are."""

    def __init__(
        self,
        order: int = 3,
        mesh: str = "icosahedron",
        largest_scale: float = 3.0,
        generations: Iterable[int] | None = None,
        radius: float = 6378.1e3,
        region: Region | None = None,
        *,
        ratio: float = 0.5,
        reference_radius: float | None = None,
        influence: str | float = "variance",
        slope: float = _KAULA,
    ) -> None:
        layout = Scales.checked(
            order, mesh, largest_scale, ratio, radius, reference_radius, influence
        )
        region = None if region is None else require_region(region)
        self._fill(layout, layout.nodes(generations, region), region)._sloped(slope)

    def _fill(self, layout: Scales, nodes: Mapping[int, Array], region: Region | None) -> Self:
        self._set(**vars(layout), region=region, factors=None, generations=tuple(nodes))
        self._set(counts=tuple(map(len, nodes.values())), directions=np.vstack([*nodes.values()]))
        return self

    def _sloped(self, slope: float) -> Self:
        slope = positive_number(slope, "slope", or_zero=True)
        self._set(variances=power_law_variances(self, slope))
        return self

    @classmethod
    def for_data(
        cls,
        data: Data,
        *,
        order: int = 3,
        mesh: str = "icosahedron",
        largest_scale: float | None = None,
        generations: Iterable[int] | None = None,
        radius: float | None = None,
        region: Region | None = None,
        reference_radius: float | None = None,
        slope: float | None = None,
        max_size: int | None = None,
    ) -> Self:
        """A frame to suit the data: whatever is left at None is chosen from them.

        The generations run from the data's extent down to their spacing, or to what their altitude
        lets them resolve. Wavelets are kept near the data, or near `region` if one is given.

        Parameters
        ----------
        data : Observations, Points, or a list of them
        order, mesh, generations, region, reference_radius
            As for the constructor.
        largest_scale : float, optional
            By default the order.
        radius : float, optional
            By default 6371.2 km for satellites of the Earth, and otherwise the level of the data.
        slope : float, optional
            By default no power law is imposed: each generation gets the variance that makes a
            sample of the data most likely.
        max_size : int, optional
            Leave out the generations that would make the frame larger than this. The default is
            no limit up to 2 million values, and 8,000 wavelets beyond. From 20,000 values, a fit
            that cannot iterate also keeps 8,000, with a warning.

        Returns
        -------
        WaveletFrame

        Raises
        ------
        ValueError
            If an argument is out of range.
        """
        plan = defaults.plan(
            data,
            order,
            mesh,
            largest_scale,
            generations,
            radius,
            region,
            reference_radius,
            max_size,
        )
        frame = object.__new__(cls)._fill(*plan)._sloped(_KAULA if slope is None else slope)
        if max_size is None and generations is None:
            frame._set(_modest_generation=defaults.modest_generation(frame, data))
        return frame._with(variances=likeliest_variances(frame, data)) if slope is None else frame

    def _model(self, coefficients: Array, kind: str | None) -> WaveletModel:
        return WaveletModel(self, coefficients, kind)

    def _penalty(self, prior: Prior) -> Array:
        return frame_penalty(self, prior)


def coarsened(frame: WaveletFrame) -> WaveletFrame:
    """For a fit that needs a matrix; the same frame, unless its size was left to `for_data`."""
    last = frame._modest_generation
    kept = sum(last is None or generation <= last for generation in frame.generations)
    if kept in (0, len(frame.generations)):
        return frame
    return frame._with(
        generations=frame.generations[:kept],
        counts=frame.counts[:kept],
        variances=frame.variances[:kept],
        directions=frame.directions[: sum(frame.counts[:kept])],
    )


def restored_frame(
    layout: Scales, nodes: Mapping[int, Array], region: Region | None, variances: Array
) -> WaveletFrame:
    return object.__new__(WaveletFrame)._fill(layout, nodes, region)._with(variances=variances)
