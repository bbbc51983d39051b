"""A reduced map as a sum of Gaussian parts, whose sizes and depth the evidence chooses.

The parameters are the logarithms of the parts' powers, and last that of the depth. Lengths are in
pixels.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from .._linalg.components import Kernels, Samples
from .._linalg.dense import product, semidefinite_cholesky, solve_lower
from .._linalg.newton import Local, newton
from .._support.arrays import Array, Mask
from ._map_disturbances import backgrounds, drifts
from ._map_grains import Grain
from ._map_scene import ROUGH_REACH, Scene, distances_from
from ._map_sources import DipoleFields, Lattice, Layer
from ._map_splines import Lines, Splines

Kind: TypeAlias = Literal["holes", "noise", "background", "drift", "outside", "sample"]

# Of the spot and the cluster, in the apparent depth of the main anomaly.
_CLUSTER_WIDTHS = (0.3, 0.9)
_RIM_DEPTHS = 2.0
_DEPTH_NUDGE = 1e-3
# A part that the map does not show is still as large as the map could hide: a prior that grows as
# power^(share / 2) leaves it this many degrees of freedom (Chung et al. 2013).
_HIDDEN_SHARES, _OTHER_HIDDEN_SHARE = {"background": 0.3, "drift": 0.3, "sample": 0.5}, 0.1
_FIRST_SHARES, _OTHER_FIRST_SHARE = {"background": 0.01, "sample": 0.2}, 1e-3
_TOLERANCE = 0.5
_ABSENT = 1e-100


@dataclass(frozen=True)
class SamplePart:
    """The covariances of a part's map with itself and its net moment, and the latter's variance."""

    covariance: Array
    with_moment: Array
    moment_variance: float

    def aligned(self) -> "SamplePart":
        """With one direction throughout in place of random ones."""
        fields, area = self.with_moment, self.moment_variance
        return SamplePart(product(fields, fields.T), area * fields, area**2)


class SampleParts(NamedTuple):
    """Random grains all over the rectangle, at the main anomaly and around it; and aligned ones."""

    rectangle: SamplePart
    spot: SamplePart
    cluster: SamplePart
    aligned_rectangle: SamplePart
    aligned_cluster: SamplePart


class MapModel:
    """The nodes and the splines, of which an axis has `most` at most, suit sources near `depth`."""

    def __init__(self, scene: Scene, depth: float, most: int) -> None:
        self.scene, self.depth = scene, depth
        columns, rows = (
            Lines.around(lines, np.append(scene.sample[axis], scene.anomaly[axis]), depth, most)
            for axis, lines in enumerate((scene.x, scene.y))
        )
        self.splines = Splines(rows, columns)
        self.fields = DipoleFields(self.splines, scene.sensor_size)
        self.values = self.splines.reduce(scene.field)
        self.noise = self.splines.independent(scene.variances)

        rim = scene.sample + _RIM_DEPTHS * depth * np.array([-1, 1])
        whole = np.sort(np.hstack([rim, scene.limits[:2]]))[:, [0, -1]]
        self.lattice = lattice = Lattice(self.fields, [scene.sample, rim, whole], depth)
        self._envelopes = [lattice.envelope(scene.sample)] + [
            lattice.envelope(scene.sample, scene.anomaly, width * scene.anomaly[2])
            for width in _CLUSTER_WIDTHS
        ]
        layer = lattice.layer(depth)
        self._sample, self._log_depth = self._sample_parts(layer), np.log(depth)
        inner, wider = self._sample.rectangle, [lattice.envelope(rim), lattice.envelope(whole)]
        # The detail of the sample's own field is no noise.
        near = distances_from(scene.sample, scene.x, scene.y) < 2 * depth + ROUGH_REACH
        parts: dict[Kind, list[Array]] = {
            "holes": [self.splines.independent(scene.hole_variances)],
            "noise": [np.eye(len(self.values)), self.splines.independent(scene.roughness * ~near)],
            "background": list(backgrounds(self.splines)),
            "drift": list(drifts(self.splines)),
            "outside": [layer.covariance(envelope) - inner.covariance for envelope in wider],
            "sample": [part.covariance for part in self._sample],
        }
        self.kinds = np.array([kind for kind, group in parts.items() for _ in group])
        # The last matrix is the change of the covariance with the depth.
        self._matrices = np.zeros((len(self.kinds) + 1, *self.noise.shape))
        self._traces = np.zeros(len(self.kinds))
        for index, kind in enumerate(self.kinds):
            self._store(index, parts[kind].pop(0))
        self.outside_areas = np.array([envelope.area for envelope in wider]) - inner.moment_variance

    def _store(self, index: int, covariance: Array) -> None:
        self._traces[index] = max(np.trace(covariance), 0)
        self._matrices[index] = covariance / self._traces[index] if self._traces[index] else 0

    def _sample_parts(self, layer: Layer) -> SampleParts:
        random = [
            SamplePart(layer.covariance(envelope), layer.aligned(envelope), envelope.area)
            for envelope in self._envelopes
        ]
        rectangle, spot, cluster = random
        return SampleParts(rectangle, spot, cluster, rectangle.aligned(), cluster.aligned())

    def sample_parts(self, parameters: Array) -> SampleParts:
        """At the depth of these parameters, to which the stored matrices move as well."""
        if parameters[-1] != self._log_depth:
            self._log_depth = parameters[-1]
            self._sample = self._sample_parts(self.lattice.layer(np.exp(parameters[-1])))
            for index, part in zip(
                np.flatnonzero(self.kinds == "sample"), self._sample, strict=True
            ):
                self._store(int(index), part.covariance)
        return self._sample

    def variances(self, parameters: Array) -> Array:
        """The factors on the parts' covariances, which other splines would leave as they are."""
        self.sample_parts(parameters)
        return np.exp(parameters[:-1]) / np.where(self._traces > 0, self._traces, np.inf)

    def parameters(self, variances: Array, depth: float) -> Array:
        """The inverse of `variances`."""
        self.sample_parts(np.log([depth]))
        return np.log(np.append(variances * self._traces + _ABSENT, depth))

    def covariance(self, parameters: Array, chosen: Mask | bool = True) -> Array:
        """Of the chosen parts."""
        self.sample_parts(parameters)
        return np.einsum("k,kij->ij", np.exp(parameters[:-1]) * chosen, self._matrices[:-1])

    def without(self, grains: list[Grain]) -> tuple[Array, Array]:
        """The values less the grains' fields, and the covariance of the noise and their errors."""
        values, known = self.values.copy(), self.noise.copy()
        if grains:
            values -= np.sum([grain.field(self.fields) for grain in grains], axis=0)
            freedoms = np.hstack([grain.freedoms(self.fields) for grain in grains])
            known += product(freedoms, freedoms.T)
        return values, known

    def score(self, parameters: Array, grains: list[Grain], chosen: Mask | bool = True) -> float:
        """-2 log evidence with the chosen parts alone."""
        values, known = self.without(grains)
        factor = self.factor(parameters, known, chosen)
        return float(np.sum(solve_lower(factor, values) ** 2) + 2 * np.log(factor.diagonal()).sum())

    def factor(self, parameters: Array, known: Array, chosen: Mask | bool = True) -> Array:
        return semidefinite_cholesky((known + self.covariance(parameters, chosen)).T)

    def first_guess(self) -> Array:
        """A share of the power that each part would have if it were alone."""
        matrices = self._matrices[:-1]
        squares = np.maximum(np.einsum("kij,kij->k", matrices, matrices), 1 / len(self.values))
        alone = np.einsum("kij,j->ki", matrices, self.values) @ self.values / squares
        shares = np.array([_FIRST_SHARES.get(kind, _OTHER_FIRST_SHARE) for kind in self.kinds])
        return np.log(np.append(np.maximum(shares * alone, self.noise[0, 0]), self.depth))

    def learn(self, start: Array, grains: list[Grain], depths: Array) -> tuple[Array, float]:
        """The best parameters with the depth between `depths`, and -2 log of their evidence."""
        values, known = self.without(grains)
        count, fixed = len(start), depths[0] == depths[1]
        shares = [_HIDDEN_SHARES.get(kind, _OTHER_HIDDEN_SHARE) for kind in self.kinds]
        hidden = np.append(np.where(self._traces > 0, shares, 0), 0)
        kernels = Kernels(self._matrices[None], np.eye(count), np.arange(count))
        sample, slope = np.flatnonzero(self.kinds == "sample"), self._matrices[-1]

        def score(parameters: Array) -> Local:
            self.sample_parts(parameters)
            slope[:] = 0
            if not fixed:
                deeper = self._sample_parts(
                    self.lattice.layer(np.exp(parameters[-1] + _DEPTH_NUDGE))
                )
                for index, part in zip(sample, deeper, strict=True):
                    change = part.covariance / np.trace(part.covariance) - self._matrices[index]
                    slope[:] += np.exp(parameters[index]) / _DEPTH_NUDGE * change
            # As a part of size one that `known` cancels, the slope gives the depth's gradient.
            samples = Samples(
                values[None], np.ones((1, len(values)), bool), (known - slope)[None], kernels
            )
            value, gradient, curvature = samples.score([], np.append(parameters[:-1], 0))
            value -= float(hidden @ parameters)
            return value, gradient - hidden, curvature + np.diag(hidden)

        power = self.values @ self.values + np.trace(self.noise)
        low = np.append(np.full(count - 1, np.log(1e-12 * power)), np.log(depths[0]))
        high = np.append(np.full(count - 1, np.log(1e3 * power)), np.log(depths[1]))
        # A step in the depth is kept shorter than one in a power.
        directions = np.diag(np.append(np.ones(count - 1), 0.15))[:, : count - int(fixed)]
        return newton(
            score,
            np.clip(start, low, high),
            directions=directions,
            bounds=(low, high),
            longest_step=3.0,
            tolerance=_TOLERANCE,
        )
