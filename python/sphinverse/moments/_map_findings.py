"""What is learned from a map, in the user's units, and the warnings that it calls for."""

import math
from functools import cached_property

import numpy as np

from .._support.arrays import Array, Mask
from .._support.diagnostics import warn
from .._support.runtime import require_memory
from ._map_field import NANOTESLA
from ._map_learning import learn
from ._map_posterior import Decomposition, NetMoment
from ._map_results import Dipole, DipoleFit, MapEstimate, amended
from ._map_scene import Scene

# Of the damping times height², as an estimator with a fixed background would choose it.
LOWEST_DECADE, HIGHEST_DECADE = -10, -1

# Shares of the net moment.
_NOTABLE_OUTSIDE, _NOTABLE_DIFFERENCE = 0.1, 0.25
# χ² of three components, which chance exceeds once in twenty times.
_SIGNIFICANT = 7.8
_HIGH_DIPOLARITY = 0.8
# The share of each side of the rectangle that must lie under the map.
_LEAST_SEEN = 0.25
_BYTES_PER_PIXEL, _BYTES_FOR_PARTS = 1000.0, 7e8


class Findings:
    """For a map with ascending axes, in metres and nT."""

    def __init__(
        self,
        field: Array,
        used: Mask,
        variances: Array,
        *,
        x: Array,
        y: Array,
        sample: Array,
        height: float | None,
        sensor_size: float,
    ) -> None:
        for name, lines, (low, high) in zip("xy", (x, y), sample, strict=True):
            if min(high, lines[-1]) - max(low, lines[0]) < _LEAST_SEEN * (high - low):
                raise ValueError(
                    f"the map shows too little of the sample: {name} runs from {low:g} to {high:g} "
                    f"in the sample, and from {lines[0]:g} to {lines[-1]:g} in the map; check that "
                    "all are in metres"
                )
        self._length = length = math.sqrt(np.ptp(x) / (len(x) - 1) * np.ptp(y) / (len(y) - 1))
        self._strength = float(field[used].std())
        self._moment_unit = self._strength * length**3 / NANOTESLA
        self._variances, self._used, self._given_height = variances, used, height
        size = _BYTES_PER_PIXEL * field.size + _BYTES_FOR_PARTS
        require_memory(size, f"A map of {len(y)} × {len(x)} pixels", "average neighbouring pixels")
        scene = Scene.of(
            field / self._strength,
            used,
            variances / self._strength**2,
            (x / length, y / length),
            sample / length,
            sensor_size / length,
        )
        self._learned = learn(scene, None if height is None else height / length)

    @property
    def height(self) -> float:
        found, given = self._length * self._learned.mean_depth, self._given_height
        kept = given is not None and math.isclose(self._length * self._learned.depth, given)
        return given if given and kept and math.isclose(found, given, rel_tol=0.1) else found

    def estimate(self) -> MapEstimate:
        learned, length, unit = self._learned, self._length, self._moment_unit
        net = NetMoment((learned.refined() if learned.fills_rectangle else learned).widened())
        functions = net.functions.reshape(3, -1)
        weights = functions * unit / self._strength
        norms = length**2 * np.linalg.norm(functions, axis=1)
        variance = self._variances[self._used].mean()
        damping = variance / self._strength**2 / net.grain_power * learned.mean_depth**2
        damping = np.clip(damping, 10.0**LOWEST_DECADE, 10.0**HIGHEST_DECADE) / self.height**2
        covariance = unit**2 * net.covariance
        estimate = MapEstimate(
            moment=unit * net.moment,
            noise_covariance=(weights * self._variances.ravel()) @ weights.T,
            residual_products=length**2 * net.residual_products,
            shortfalls=np.zeros(3),
            grain_power=0.0,
            damping=np.full(3, damping),
            norms=norms,
            sigma=math.sqrt(variance),
            noise_gains=norms / NANOTESLA,
            noise_norm=length * math.sqrt(self._variances.sum()),
        )
        return amended(estimate, covariance=covariance, uncertainty=np.sqrt(covariance.diagonal()))

    @cached_property
    def _parts(self) -> Decomposition:
        return Decomposition(self._learned)

    @property
    def background(self) -> Array:
        return self._strength * self._parts.background

    @property
    def dipole(self) -> DipoleFit:
        grain = self._parts.dipole
        place, moment = self._length * grain.place, self._moment_unit * grain.moment
        return DipoleFit(moment, place[:2], float(place[2]), self._parts.dipolarity)

    @property
    def strays(self) -> tuple[Dipole, ...]:
        length, unit = self._length, self._moment_unit
        return tuple(
            Dipole(unit * grain.moment, length * grain.place[:2], float(length * grain.place[2]))
            for grain in self._parts.strays
        )

    def warn_about(self, estimate: MapEstimate) -> None:
        self._warn_of_outside(_NOTABLE_OUTSIDE * estimate.magnitude)
        if self._given_height and self.height < self._given_height / 2:
            warn(
                f"the map shows sources {self.height:.3g} m below the sensor, much nearer than the "
                f"height {self._given_height:g} that was given; the former is used"
            )
        dipole = self.dipole
        difference = dipole.moment - estimate.moment
        size = float(np.linalg.norm(difference))
        squares = difference @ np.linalg.pinv(estimate.covariance) @ difference
        if size > _NOTABLE_DIFFERENCE * estimate.magnitude and squares > _SIGNIFICANT:
            advice = (
                "the field is nearly a dipole's, so check the rectangle and the background"
                if dipole.dipolarity > _HIGH_DIPOLARITY
                else "the source is no single dipole, so rely on the net moment"
            )
            warn(
                f"the dipole fit and the net moment disagree by {size:.2g} A·m², of a net moment "
                f"of {estimate.magnitude:.2g}. The dipolarity is {dipole.dipolarity:.2f}: {advice}"
            )

    def _warn_of_outside(self, notable: float) -> None:
        strongest = self.strays[0] if self.strays else None
        scattered = self._moment_unit * self._learned.scattered_outside
        if strongest and strongest.magnitude > max(notable, scattered):
            x, y = strongest.position
            found = f"the strongest has {strongest.magnitude:.2g} A·m², at x = {x:.4g}, y = {y:.4g}"
        elif scattered > notable:
            found = f"together they have about {scattered:.1g} A·m²"
        else:
            return
        warn(
            f"there are sources outside the sample's rectangle: {found}. They are left out of the "
            "moment; widen the rectangle if they belong to the sample"
        )
