"""The net moment, the background and the best single dipole, once a map's parts are known."""

import numpy as np
from scipy import ndimage

from .._linalg.dense import cholesky_solve, product
from .._support.arrays import Array
from ._map_field import dipole_kernel
from ._map_grains import Grain, best_dipole
from ._map_learning import Learned
from ._map_model import Kind
from ._map_scene import distances_from


class _Solved:
    def __init__(self, learned: Learned) -> None:
        self._learned, self._model = learned, learned.model
        self._values, known = learned.model.without(learned.grains)
        self._factor = learned.model.factor(learned.parameters, known)


class NetMoment(_Solved):
    """Its posterior mean and covariance, the weights of the pixels, and what those miss."""

    def __init__(self, learned: Learned) -> None:
        super().__init__(learned)
        model, parts = learned.model, learned.model.sample_parts(learned.parameters)
        sizes = model.variances(learned.parameters)[model.kinds == "sample"]
        with_moment = np.tensordot(sizes, [part.with_moment for part in parts], 1)
        variance = sizes @ [part.moment_variance for part in parts]
        self.moment = np.zeros(3)
        for grain in learned.own_grains:
            self.moment += grain.moment
            with_moment += grain.size**2 * model.fields.at(grain.place)
            variance += grain.size**2
        weights = cholesky_solve(self._factor, with_moment)
        self.moment += weights.T @ self._values
        self.covariance = variance * np.eye(3) - _symmetric(weights.T @ with_moment)
        for grain in learned.grains:
            chance = grain.belonging(model.scene.sample)
            self.covariance += min(chance, 1 - chance) * np.outer(grain.moment, grain.moment)
        self.functions = np.array([model.splines.expand(column) for column in weights.T])

        area = parts.rectangle.moment_variance
        self.grain_power = variance / area
        self.residual_products = area * np.eye(3) + _symmetric(
            weights.T
            @ (product(parts.rectangle.covariance, weights) - 2 * parts.rectangle.with_moment)
        )


class Decomposition(_Solved):
    """The background with the drift, the stray grains, and the dipole that fits what is left."""

    def __init__(self, learned: Learned) -> None:
        super().__init__(learned)
        model, scene = learned.model, learned.model.scene
        self._amplitudes = cholesky_solve(self._factor, self._values)
        own_field = self._mean_of("sample")
        self.strays: list[Grain] = []
        for grain in learned.grains:
            freedoms = grain.freedoms(model.fields)
            amounts = self._amplitudes @ freedoms
            if grain.lies_in(scene.sample):
                own_field += grain.field(model.fields) + freedoms @ amounts
            else:
                self.strays.append(grain.moved(amounts))
        self.strays.sort(key=lambda stray: -stray.size)
        self.dipole = self._single_dipole(own_field)

        background = model.splines.expand(self._mean_of("background") + self._mean_of("drift"))
        rest = scene.field - background - model.splines.expand(self._mean_of("outside"))
        for stray in self.strays:
            rest -= self._pixels_of(stray)
        self.background = background + np.median(rest - self._pixels_of(self.dipole))
        self.dipolarity = self._dipolarity(rest)

    def _mean_of(self, kind: Kind) -> Array:
        covariance = self._model.covariance(self._learned.parameters, self._model.kinds == kind)
        return product(covariance, self._amplitudes)

    def _pixels_of(self, grain: Grain) -> Array:
        scene, (x, y, depth) = self._model.scene, grain.place
        kernel = dipole_kernel(scene.x - x, scene.y[:, None] - y, depth, scene.sensor_size)
        return np.tensordot(grain.moment, kernel, 1)

    def _single_dipole(self, own_field: Array) -> Grain:
        scene = self._model.scene
        limits = np.vstack([scene.sample, scene.limits[2]])
        middle = np.append(scene.sample.mean(axis=1), np.ptp(scene.sample, axis=1).min() / 3)
        fits = [
            best_dipole(self._model.fields, own_field, start, limits)
            for start in (scene.anomaly, middle)
        ]
        return min(fits, key=lambda fit: fit[1])[0]

    def _dipolarity(self, cleaned: Array) -> float:
        """One less the relative misfit over the rectangle, on maps blurred to quiet their noise."""
        scene, depth = self._model.scene, self._learned.mean_depth
        distances = distances_from(scene.sample, scene.x, scene.y)
        whole, rest = (
            ndimage.gaussian_filter(pixels, depth / 4)[distances <= distances.min() + depth].std()
            for pixels in (cleaned, cleaned - self._pixels_of(self.dipole))
        )
        return float(1 - rest / whole) if rest < whole else 0.0


def _symmetric(matrix: Array) -> Array:
    return (matrix + matrix.T) / 2
