"""Gauss-Newton for the magnetic intensity.

An intensity is the field's component along its own direction. With that direction taken from the
last solution, it is an ordinary linear datum.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from .._bases.basis import Operator
from .._fields.functionals import Functionals
from .._fields.harmonic_model import HarmonicModel
from .._fields.model import model_values
from .._fields.observations import Observations, measurement_of
from .._support.arrays import Array
from .._support.diagnostics import warn
from .data.leading import leading_chunks
from .data.runners import LocalRunner
from .data.survey import Survey
from .result import Fit

Findings = TypeVar("Findings")

_MOST_STEPS = 25
# Converged: the error of the linearisation is under this share of the residuals, or of the data.
_OF_RESIDUALS, _OF_DATA = 0.02, 1e-11
_JUDGED_POINTS = 20_000


@dataclass(frozen=True)
class _Linearising:
    """About a solution; before there is one, about the main field or the Earth's axial dipole."""

    basis: Operator
    coefficients: Array | None = None

    def __call__(self, data: Observations) -> Observations:
        if (measurement := measurement_of(data)).quantity.is_linear:
            return data
        background = measurement.background
        start = self._dipole if background is None else lambda given: np.zeros(given.size)
        values = start if self.coefficients is None else self._solution
        direction = measurement.linearised(values).main_direction
        assert direction is not None
        known = 0 if background is None else np.einsum("ij,ij->i", direction, background)
        return Observations(
            data.points,
            "total_field_anomaly",
            data.values - known,
            data.sigma,
            weights=data.weights,
            frame=data.frame,
            main_field=direction,
            time=data.time,
            track=data.track,
        )

    def _solution(self, functionals: Functionals) -> Array:
        assert self.coefficients is not None
        padded = np.pad(self.coefficients, (0, self.basis.size - len(self.coefficients)))
        return self.basis.forward(functionals, padded)

    def _dipole(self, functionals: Functionals) -> Array:
        gauss = np.zeros((2, 2, 2))
        gauss[0, 1, 0] = -1
        return model_values(HarmonicModel.from_gauss(gauss, self.basis.basis.radius), functionals)


def iterate(
    solve: Callable[[LocalRunner, Survey], tuple[Fit, Findings]], runner: LocalRunner, found: Survey
) -> tuple[Fit, Findings]:
    """Linear data need a single solution."""
    quantities = {name for name, *_ in found.kinds_of_data}
    if "magnetic_intensity" not in quantities:
        return solve(runner, found)
    basis, sample = Operator(runner.basis), _sample(runner)
    if quantities == {"magnetic_intensity"} and measurement_of(sample).background is None:
        warn(
            "intensities alone leave the field's sign open, and determine it poorly near the "
            "magnetic equator (the Backus effect). The fit starts from a dipole like the Earth's; "
            "add some vectors, or give the observations a main_field"
        )
    runner.prepare = _Linearising(basis)
    for _ in range(_MOST_STEPS):
        result, findings = solve(runner, found)
        linear, residuals = runner.prepare(sample), sample.values - result.predict(sample)
        error = _rms(linear.values - result.predict(linear) - residuals)
        if error <= max(_OF_RESIDUALS * _rms(residuals), _OF_DATA * _rms(sample.values)):
            return result, findings
        runner.prepare = _Linearising(basis, result.coefficients)
    warn(
        f"the fit to the intensities did not converge in {_MOST_STEPS} steps; give the "
        "observations a main_field that is near the true one"
    )
    return Fit(**result.__getstate__() | {"converged": False}), findings


def _sample(runner: LocalRunner) -> Observations:
    data = leading_chunks(runner, "magnetic_intensity")[0]
    present = np.flatnonzero(~np.isnan(data.values))
    return data[present[:: 1 + len(present) // _JUDGED_POINTS]]


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
