"""How large the noise of a recording is where it matters: in the patterns that dipoles make."""

from dataclasses import dataclass

import numpy as np

from .._linalg.dense import product
from .._support.arrays import Array
from ._layout import SensorArray
from ._refinement import Trial
from ._scan import coarse_places


@dataclass(frozen=True)
class Background:
    """What a residual holds in the patterns of dipoles throughout the ball."""

    level: float
    """The mean square of one sample along one pattern."""
    patterns: float
    """How many independent patterns that is a mean of."""
    samples: float
    """How many independent samples their time courses are worth."""


class DipolePatterns:
    """Ongoing brain activity is dipolar, and slower than the noise of the sensors.

    A mean over all channels therefore understates what a dipole can gain by chance.
    """

    def __init__(self, layout: SensorArray) -> None:
        bases = np.linalg.qr(layout.gains(coarse_places(layout)).swapaxes(1, 2))[0]
        rows = bases.swapaxes(1, 2).reshape(-1, layout.size)
        self._projectors = product(rows.T, rows)

    def background(self, trial: Trial, samples: int) -> Background:
        """Effective numbers are (tr A)² / tr A² (Satterthwaite), in space and in time."""
        total, taken = self._projectors, trial.span
        across = product(total, taken) if taken.size else taken
        within = taken.T @ across
        # What the sources' own patterns took is missing from the residual.
        trace = np.trace(total) - np.trace(within)
        patterns = trace**2 / (np.sum(total**2) - 2 * np.sum(across**2) + np.sum(within**2))
        in_time = product(trial.residuals.T, product(total, trial.residuals))
        power = np.trace(in_time)
        share = np.sum((in_time / power) ** 2) - 1 / patterns if power > 0 else 0
        independent = 1 / np.clip(share, 1 / samples, 1)
        return Background(float(power / trace / samples), float(patterns), float(independent))


def samples_by_spectrum(series: Array) -> float:
    """How many independent samples the rows are worth: their length over Σ autocorrelation²."""
    length = series.shape[1]
    power = np.sum(np.abs(np.fft.fft(series, 2 * length)) ** 2, axis=0)
    return float(length / np.mean((power / power.mean()) ** 2)) if power.any() else length
