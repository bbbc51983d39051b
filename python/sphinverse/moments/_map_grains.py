"""Single dipoles in a reduced map: grains that stand out, and the best dipole of all."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg
from scipy.optimize import least_squares

from .._linalg.dense import product, solve_lower
from .._support.arrays import Array
from ._map_sources import SHALLOWEST, DipoleFields

# The fall of χ² that makes a grain. With six unknowns, noise seldom gains 30 anywhere on a map.
_LEAST_GAIN = 36.0
_WORTH_REFINING = 18.0
_TRIALS_PER_KNOT = 1.5
# In depths.
_PLACE_SPREAD = 0.3


@dataclass(frozen=True)
class Grain:
    place: Array
    """x, y and depth."""
    moment: Array

    def belonging(self, rectangle: Array) -> float:
        """The chance that it is the sample's: a group of grains may fit a little beside itself."""
        beyond = np.linalg.norm(self.place[:2] - np.clip(self.place[:2], *rectangle.T))
        return float(np.exp(-((beyond / (_PLACE_SPREAD * self.place[2])) ** 2) / 2))

    def lies_in(self, rectangle: Array) -> bool:
        return self.belonging(rectangle) > 0.5

    @property
    def size(self) -> float:
        return float(np.linalg.norm(self.moment))

    def field(self, fields: DipoleFields) -> Array:
        return fields.at(self.place) @ self.moment

    def freedoms(self, fields: DipoleFields) -> Array:
        """How its field changes with its moment and its place, each by a generous amount."""
        units, nudge = fields.at(self.place), 1e-4
        shifts = nudge * _PLACE_SPREAD * self.place[2] * np.eye(3)
        moves = [(fields.at(self.place + shift) - units) @ self.moment / nudge for shift in shifts]
        return np.column_stack([self.size * units, *moves])

    def moved(self, amounts: Array) -> Self:
        """By these multiples of its freedoms."""
        place = self.place + _PLACE_SPREAD * self.place[2] * np.clip(amounts[3:], -1, 1)
        place[2] = max(place[2], SHALLOWEST)
        return type(self)(place, self.moment + self.size * amounts[:3])


def best_dipole(
    fields: DipoleFields, values: Array, start: Array, limits: Array, whitening: Array | None = None
) -> tuple[Grain, float]:
    """The dipole that fits `values` best, with its place within `limits`, and its misfit.

    With a `whitening` matrix, the values are whitened already.
    """
    scale = np.linalg.norm(values) + np.finfo(float).tiny

    def solve(place: Array) -> tuple[Array, Array]:
        units = fields.at(place) if whitening is None else product(whitening, fields.at(place))
        moment = linalg.lstsq(units, values)[0]
        return moment, (values - units @ moment) / scale

    start = np.clip(start, *limits.T)
    # The search counts from one, because its first step is as long as its starting point.
    origin = start - start[2]
    found = least_squares(
        lambda steps: solve(origin + start[2] * steps)[1],
        np.ones(3),
        bounds=tuple((limits.T - origin) / start[2] + [[-1e-9], [1e-9]]),
        ftol=1e-5,
        xtol=1e-3,
        max_nfev=20,
    )
    place = origin + start[2] * found.x
    return Grain(place, solve(place)[0]), float(2 * found.cost * scale**2)


def standing_out(
    fields: DipoleFields, factor: Array, values: Array, depth: float, limits: Array, most: int
) -> list[Grain]:
    """Dipoles in `values` that the covariance with this Cholesky factor cannot account for."""
    x, y = (
        np.interp(
            np.linspace(0, len(knots) - 1, round(_TRIALS_PER_KNOT * len(knots))),
            np.arange(len(knots)),
            knots,
        )
        for knots in (fields.splines.columns.knots, fields.splines.rows.knots)
    )
    whitening = solve_lower(factor, np.eye(len(values)))
    trials = solve_lower(factor, fields.on_grid(x, y, depth).reshape(len(values), -1))
    rest = product(whitening, values)
    grains: list[Grain] = []
    while len(grains) < most:
        triples = trials.T.reshape(-1, 3, len(values))
        pulls = (triples @ rest)[:, :, None]
        gains = (pulls * (np.linalg.pinv(triples @ triples.swapaxes(1, 2)) @ pulls)).sum(
            axis=(1, 2)
        )
        if gains.max() < _WORTH_REFINING:
            break
        row, column = divmod(int(gains.argmax()), len(x))
        start = np.array([x[column], y[row], depth])
        grain, misfit = best_dipole(fields, rest, start, limits, whitening)
        if rest @ rest - misfit < _LEAST_GAIN:
            break
        grains.append(grain)
        rest = rest - product(whitening, grain.field(fields))
        # Its freedoms join the covariance, which shrinks whitened values along them.
        axes, sizes, _ = linalg.svd(product(whitening, grain.freedoms(fields)), full_matrices=False)
        shrunk = axes * (1 - 1 / np.hypot(1, sizes))
        for whitened in (rest, trials, whitening):
            whitened -= product(shrunk, product(axes.T, whitened))
    return grains
