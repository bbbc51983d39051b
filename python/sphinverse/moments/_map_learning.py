"""The search for a map's parts and grains, and the prior under which its moment is then read."""

from dataclasses import dataclass

import numpy as np

from .._linalg.dense import cholesky_solve
from .._support.arrays import Array
from .._support.diagnostics import progress
from ._map_grains import Grain, standing_out
from ._map_model import Kind, MapModel
from ._map_scene import Scene

# Splines along an axis: while learning, and for the moment of a sample that fills its rectangle.
_FEW_SPLINES, _MANY_SPLINES = 24, 38
_MOST_ROUNDS = 6
_MOST_GRAINS, _GRAINS_PER_ROUND = 30, 10
# The factors by which the depth may leave that of the splines: in a round, and at its end.
_DEPTH_REACH, _DEPTH_SLACK = 2.5, 1.5
# In -2 log evidence.
_CONTRADICTS_HEIGHT, _SHOWS_DISTURBANCE, _SHOWS_OUTSIDE = 16.0, 5.0, 25.0
# Drift and noise can stand in for a background, so that goes only if they do as well.
_DISTURBANCES: tuple[tuple[Kind, ...], ...] = (
    ("outside",),
    ("noise",),
    ("drift",),
    ("outside", "noise", "drift", "background"),
)
_FILLING_SHARE = 0.25
_ELSEWHERE_SHARE = 0.01


@dataclass(frozen=True)
class Learned:
    model: MapModel
    parameters: Array
    grains: list[Grain]

    @property
    def depth(self) -> float:
        """Of the layer."""
        return float(np.exp(self.parameters[-1]))

    @property
    def own_grains(self) -> list[Grain]:
        return [grain for grain in self.grains if grain.lies_in(self.model.scene.sample)]

    @property
    def _shares(self) -> tuple[Array, Array]:
        """The variance of the net moment that each part of the sample gives, and each own grain."""
        model = self.model
        units = [part.moment_variance for part in model.sample_parts(self.parameters)]
        layers = model.variances(self.parameters)[model.kinds == "sample"] * units
        return layers, np.array([grain.size**2 / 3 for grain in self.own_grains])

    @property
    def mean_depth(self) -> float:
        """Of the layer and the grains in the rectangle, by their shares of the moment."""
        layers, grains = self._shares
        depths = [self.depth, *(grain.place[2] for grain in self.own_grains)]
        return float(np.average(depths, weights=[layers.sum(), *grains]))

    @property
    def fills_rectangle(self) -> bool:
        layers, grains = self._shares
        rectangle, _, _, aligned_rectangle, _ = layers
        return bool(rectangle + aligned_rectangle > _FILLING_SHARE * (layers.sum() + grains.sum()))

    def _gain_from(self, *kinds: Kind) -> float:
        model = self.model
        with_it = model.score(self.parameters, self.grains)
        return model.score(self.parameters, self.grains, ~np.isin(model.kinds, kinds)) - with_it

    def _scaled(self, factors: Array) -> "Learned":
        variances = factors * self.model.variances(self.parameters)
        return Learned(self.model, self.model.parameters(variances, self.depth), self.grains)

    def pruned(self) -> "Learned":
        """Without the kinds of disturbance that the map does not show."""
        learned = self
        for kinds in _DISTURBANCES:
            if learned._gain_from(*kinds) < _SHOWS_DISTURBANCE:
                learned = learned._scaled(np.where(np.isin(self.model.kinds, kinds), 0.0, 1.0))
        return learned

    @property
    def scattered_outside(self) -> float:
        """The likely net moment of what lies outside besides single grains, if any shows."""
        if self._gain_from("outside") < _SHOWS_OUTSIDE:
            return 0.0
        variances = self.model.variances(self.parameters)[self.model.kinds == "outside"]
        return float(np.sqrt(3 * variances @ self.model.outside_areas))

    def refined(self) -> "Learned":
        """With the splines that the long edges of a filled rectangle need."""
        model = MapModel(self.model.scene, self.depth, _MANY_SPLINES)
        variances = self.model.variances(self.parameters)
        return Learned(model, model.parameters(variances, self.depth), self.grains)

    def widened(self) -> "Learned":
        """With the compact sources allowed once more all around the main anomaly.

        The evidence would confine them to a spot or a few points, and read the moment from the
        field above it. That is a source model, and its error bars fail where it is slightly wrong.
        """
        model, (layers, grains) = self.model, self._shares
        compact = layers[1] + grains.sum()
        added = np.array([_ELSEWHERE_SHARE * compact, 0, compact, 0, 0])
        factors = np.ones(len(model.kinds))
        factors[model.kinds == "sample"] += added / layers
        return self._scaled(factors)


def learn(scene: Scene, height: float | None) -> Learned:
    """Alternate between the sizes of the parts and the grains that stand out from them."""
    depths, depth = scene.limits[2], scene.anomaly[2]
    if height is not None and depth < _DEPTH_REACH * height:
        depth = min(depth, height)
    model = MapModel(scene, float(np.clip(depth, *depths)), _FEW_SPLINES)
    parameters = model.first_guess()
    grains: list[Grain] = []
    with progress("Learning the map", None) as advance:
        for rounds_left in reversed(range(_MOST_ROUNDS)):
            reach = np.clip(model.depth * _DEPTH_REACH ** np.array([-1, 1]), *depths)
            parameters, score = model.learn(parameters, grains, reach)
            depth = float(np.exp(parameters[-1]))
            advance(1)
            if not rounds_left:
                break
            # Once grains explain the sample, little is left to tell the depth of its layer.
            if not grains and abs(np.log(depth / model.depth)) > np.log(_DEPTH_SLACK):
                variances, model = model.variances(parameters), MapModel(scene, depth, _FEW_SPLINES)
                parameters = model.parameters(variances, depth)
                continue
            revised = _revised_grains(model, parameters, grains)
            if len(revised) == len(grains):
                break
            grains = revised
    if height is not None and abs(np.log(height / model.depth)) < np.log(_DEPTH_REACH):
        as_given, its_score = model.learn(parameters, grains, np.array([height, height]))
        if its_score < score + _CONTRADICTS_HEIGHT:
            parameters = as_given
    return Learned(model, parameters, grains).pruned()


def _revised_grains(model: MapModel, parameters: Array, grains: list[Grain]) -> list[Grain]:
    """The known grains after a Gauss-Newton step, and new ones."""
    values, known = model.without(grains)
    factor = model.factor(parameters, known)
    amplitudes = cholesky_solve(factor, values)
    most, depth = min(_GRAINS_PER_ROUND, _MOST_GRAINS - len(grains)), np.exp(parameters[-1])
    new = standing_out(model.fields, factor, values, depth, model.scene.limits, most)
    return [grain.moved(amplitudes @ grain.freedoms(model.fields)) for grain in grains] + new
