"""The rational stage: transmit, slice, approximate, link and cluster (Nicu 2012, section 5.3)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core import sources
from .._support.arrays import Array
from ._circles import Circles, Complex
from ._layout import SensorArray
from ._lines import PoleSet
from ._refinement import Trial, by_cost, inside
from ._transmission import Transmission

MULTIPLICITY = {"monopole": 1, "dipole": 3}
# Of a series of samples, so many leading principal components are sliced.
_COMPONENTS = 4
_REWEIGHTINGS = 3
_PASSES = 60
_FRUITLESS_PASSES = 8
_RESTARTS = 3
# A triple pole answers linearly only to small changes, so a pass adds this share of the residual
# and scales the answer up.
_NUDGE = 0.01
# Residuals below this share of the data are lost in the rounding of that nudge.
_PASS_ROUNDING = 1e-10
_TINY = 1e-100
_STEP_LENGTHS = (0.3, 1.0, 3.0)
_PASS_SAMPLES, _PASS_TERMS = 256, 128


@dataclass(frozen=True)
class Approximation:
    """Line k of `poles` belongs to source k. Positions are in the unit ball."""

    poles: PoleSet
    errors: Array
    positions: Array


class Slicer:
    """What the rational stage can prepare from the sensors alone."""

    def __init__(self, layout: SensorArray, degree: int, axes: Array, slices: int) -> None:
        self.layout = layout
        self.transmission = Transmission(layout, degree)
        # The square of the transmitted function has twice its degree.
        self.circles = Circles(axes, slices, 4 * degree + 4)
        self.fine_circles = Circles(axes, slices, max(_PASS_SAMPLES, self.circles.samples))


class RationalStage:
    """The stage for one set of values. Each count starts from the poles of the one before."""

    def __init__(self, slicer: Slicer, values: Array) -> None:
        self.slicer, self._values = slicer, values[:, :_COMPONENTS]
        self._floor = _PASS_ROUNDING**2 * float(np.sum(self._values**2))
        self.coefficients, self._damping = slicer.transmission(self._values)
        circles = slicer.circles
        on_circles = circles.harmonic_values(self.coefficients)
        self._series = circles.series(on_circles, 2 * slicer.transmission.degree + 1)
        self._poles: Complex = np.empty((len(self._series), 0), complex)
        self._found: list[Approximation] = []

    def approximation(self, count: int) -> Approximation:
        circles, multiplicity = self.slicer.circles, MULTIPLICITY[self.slicer.layout.kind]
        while len(self._found) < count:
            self._poles, freedom, errors = sources.add_pole(self._series, self._poles, multiplicity)
            spreads = np.minimum(freedom * errors[:, None], 1)
            shape = (*circles.shape, -1)
            poles = PoleSet(circles, self._poles.reshape(shape), spreads.reshape(shape))
            seeds = None
            if self._found:
                seeds = poles.clustered()
                poles = poles.matched(seeds)
            positions = poles.intersections(_REWEIGHTINGS, seeds)
            self._found.append(Approximation(poles, errors.reshape(circles.shape), positions))
        return self._found[count - 1]

    def positions(self, count: int) -> Array:
        layout = self.slicer.layout
        return inside(self.approximation(count).positions * layout.radius, layout.limit)

    def repeated(self, count: int) -> Array:
        """The positions after further passes. If those stall, each axis's own answer is a start."""
        layout = self.slicer.layout
        best = self._passes(Trial(layout, self._values, self.positions(count)))
        estimates = layout.radius * self.approximation(count).poles.axis_estimates()
        for start in sorted(map(best.moved, estimates), key=by_cost)[:_RESTARTS]:
            if best.cost <= self._floor:
                break
            other = self._passes(start)
            confirmed = abs(other.cost - best.cost) < 0.01 * best.cost
            best = min(best, other, key=by_cost)
            if confirmed:
                break
        return best.positions

    def _passes(self, trial: Trial) -> Trial:
        """Repeat the stage for each source alone, with the fields of the others taken away.

        One pass errs because the transmission is band-limited, and because the square of several
        sources is not rational. Here only the residual is transmitted and each function has one
        source, so both errors vanish with the residual. Anderson's mixing speeds the passes,
        and the misfit picks the length of each step.
        """
        best = trial
        visited: list[Array] = []
        moves: list[Array] = []
        fruitless = 0
        for _ in range(_PASSES):
            if not self._floor < trial.cost < np.inf or fruitless == _FRUITLESS_PASSES:
                break
            visited.append(trial.positions.ravel())
            moves.append(self._one_by_one(trial).ravel() - visited[-1])
            steps = _mixed(np.array(visited), np.array(moves)) - visited[-1], moves[-1]
            targets = [visited[-1] + length * step for step in steps for length in _STEP_LENGTHS]
            trial = min(map(trial.moved, np.reshape(targets, (len(targets), -1, 3))), key=by_cost)
            fruitless = 0 if trial.cost < 0.99 * best.cost else fruitless + 1
            best = trial if trial.cost < best.cost else best
        return best

    def _one_by_one(self, trial: Trial) -> Array:
        layout, circles = self.slicer.layout, self.slicer.fine_circles
        strengths = layout.sliced_strengths(trial.positions, trial.strengths)
        strengths = strengths / layout.radius ** (1 if layout.kind == "monopole" else 2)
        present = trial.positions / layout.radius
        own = circles.source_values(present, strengths)
        rest = circles.harmonic_values(self.slicer.transmission(trial.residuals, self._damping)[0])
        series = np.stack([circles.series(field + _NUDGE * rest, _PASS_TERMS) for field in own], 1)
        starts = circles.singularities(present)
        poles, freedom, _ = sources.move_poles(
            series.reshape(-1, _PASS_TERMS), starts.reshape(-1, 1), MULTIPLICITY[layout.kind]
        )
        sizes = np.sqrt(np.abs(series[:, :, 0])) + _TINY
        spreads = freedom.reshape(sizes.shape) * self._circle_errors[:, None] / sizes
        spreads /= np.median(spreads)
        found = PoleSet(circles, poles.reshape(starts.shape), spreads.reshape(starts.shape))
        return layout.radius * (present + (found.intersections(0) - present) / _NUDGE)

    @cached_property
    def _circle_errors(self) -> Array:
        """How far off the transmission is on each circle, up to a common factor."""
        circles = self.slicer.circles
        errors = circles.harmonic_values(self.slicer.transmission.typical_errors(self._damping))
        sizes = np.sqrt(np.mean(errors.reshape(len(errors), -1, circles.samples) ** 2, axis=(0, 2)))
        return sizes / sizes.max()


def _mixed(visited: Array, moves: Array) -> Array:
    """The next point of a fixed-point iteration, from the mix of the last that moves least."""
    memory = visited.shape[1] + 1
    visited, moves = visited[-memory:], moves[-memory:]
    shares = np.linalg.lstsq((moves[:-1] - moves[-1]).T, -moves[-1], rcond=1e-6)[0]
    targets = visited + moves
    return targets[-1] + shares @ (targets[:-1] - targets[-1])
