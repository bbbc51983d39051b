"""What is found in a map: the net moment, and single dipoles."""

import math
from typing import Any

import numpy as np

from .._support.arrays import Array, one_of
from .._support.axes import Axes
from .._support.immutable import Immutable
from ._map_plot import Picture
from ._results import MomentEstimate, listed

_LABELS = {
    "map": "$B_z$ [nT]",
    "background": "background and drift [nT]",
    "cleaned": "$B_z$ less the background [nT]",
}


class _Vector(Immutable):
    moment: Array

    @property
    def magnitude(self) -> float:
        """The length of the moment, in A·m²."""
        return math.hypot(*self.moment)

    @property
    def declination(self) -> float:
        """Degrees from +y towards +x, from 0 to 360."""
        return math.degrees(math.atan2(self.moment[0], self.moment[1])) % 360

    @property
    def inclination(self) -> float:
        """Degrees below the plane of the sample, that is away from the sensor."""
        return math.degrees(math.atan2(-self.moment[2], math.hypot(*self.moment[:2])))


class Dipole(_Vector):
    """A point dipole below a map, with its `magnitude`, `declination` and `inclination`.

    Attributes
    ----------
    moment : ndarray, shape (3,)
        In A·m².
    position : ndarray, shape (2,)
        x and y, in metres.
    height : float
        From the dipole up to the sensor, in metres.
    """

    position: Array
    height: float

    def __init__(self, moment: Array, position: Array, height: float) -> None:
        self._set(moment=moment, position=position, height=height)

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({self.magnitude:.4g} A·m², "
            f"declination {self.declination:.1f}°, inclination {self.inclination:.1f}°, "
            f"{self.height:.3g} m below {listed(self.position)})"
        )


class DipoleFit(Dipole):
    """The one dipole that fits the sample's field best. It has the attributes of `Dipole`.

    Attributes
    ----------
    dipolarity : float
        One less the RMS misfit over the RMS field, above the rectangle and without the background
        and the stray grains. It is 1 for a dipole without noise, and 0 if the fit explains nothing.
    """

    dipolarity: float

    def __init__(self, moment: Array, position: Array, height: float, dipolarity: float) -> None:
        super().__init__(moment, position, height)
        self._set(dipolarity=dipolarity)

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, dipolarity {self.dipolarity:.2f})"


class MapEstimate(MomentEstimate, _Vector):
    """A moment vector (x, y, z) in A·m², as `MapEstimator.estimate` returns it.

    It has the attributes of `MomentEstimate`; `uncertainty` and `covariance` also count whatever
    disturbances were learned. The angles take x for east, y for north and z for up. Their
    uncertainties are standard deviations to first order, and at most 180 degrees.

    Attributes
    ----------
    height : float
        From the sources to the sensor, in metres: as given, or as the map shows it.
    dipole : DipoleFit or None
        The best single dipole. This and the next two are found only when the background is learned.
    background : ndarray, shape (len(y), len(x)), or None
        The background with the smooth part of the lines' drift, in nT.
    strays : tuple of Dipole
        The grains that stand out beyond the rectangle, the strongest first.
    """

    height: float
    dipole: DipoleFit | None = None
    background: Array | None = None
    strays: tuple[Dipole, ...] = ()
    _picture: Picture

    @property
    def magnitude_uncertainty(self) -> float:
        """The standard deviation of `magnitude`, in A·m²."""
        return self._spread(self.declination, self.inclination)

    @property
    def declination_uncertainty(self) -> float:
        """The standard deviation of `declination`, in degrees."""
        return _angle(self._spread(self.declination + 90, 0), math.hypot(*self.moment[:2]))

    @property
    def inclination_uncertainty(self) -> float:
        """The standard deviation of `inclination`, in degrees."""
        return _angle(self._spread(self.declination, self.inclination + 90), self.magnitude)

    def _spread(self, declination: float, inclination: float) -> float:
        """The standard deviation of the moment along a direction."""
        turn, dip = np.radians([declination, inclination])
        unit = np.array([np.cos(dip) * np.sin(turn), np.cos(dip) * np.cos(turn), -np.sin(dip)])
        return math.sqrt(max(unit @ self.covariance @ unit, 0.0))

    def plot(self, show: str = "map", *, ax: Axes | None = None) -> Axes:
        """Draw the map with the rectangle, the dipole fit and the stray grains.

        Parameters
        ----------
        show : {"map", "background", "cleaned"}
            The map as measured, the background that was learned, or the map without it. Each is
            drawn about its median.
        ax : matplotlib Axes, optional
            By default a new figure is made.

        Returns
        -------
        matplotlib Axes

        Raises
        ------
        ValueError
            If the background is asked for and none was learned.
        """
        values, label = self._picture.b_z, _LABELS[one_of(show, "show", _LABELS)]
        if show != "map":
            if self.background is None:
                raise ValueError(
                    "no background was learned; leave out damping=, bound= and background="
                )
            values = self.background if show == "background" else values - self.background
        marks = {
            "dipole fit": np.array([self.dipole.position] if self.dipole else []),
            "stray grains": np.array([stray.position for stray in self.strays]),
        }
        ax = self._picture.draw(values, label, marks, ax)
        ax.set_title(self._summary.replace(", ", "\n", 1), fontsize="medium")
        return ax

    def __repr__(self) -> str:
        return f"MapEstimate({self._summary})"

    @property
    def _summary(self) -> str:
        return (
            f"{self.magnitude:.4g} ± {self.magnitude_uncertainty:.2g} A·m², "
            f"declination {self.declination:.1f} ± {self.declination_uncertainty:.1f}°, "
            f"inclination {self.inclination:.1f} ± {self.inclination_uncertainty:.1f}°"
        )


def amended(estimate: MapEstimate, **attributes: Any) -> MapEstimate:
    """A new estimate completed with attributes that its constructor does not take."""
    estimate._set(**attributes)
    return estimate


def _angle(arc: float, radius: float) -> float:
    return math.degrees(arc / radius) if arc < math.pi * radius else 180.0
