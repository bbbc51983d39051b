"""Every truncation from one factorisation."""

import numpy as np

from .._core import linalg
from .._support.arrays import Array
from .equations import Equations, Penalty
from .filters import Trace


class CountPath:
    """The solutions for 1 to `size` unknowns, beyond which the equations are ill conditioned."""

    def __init__(self, matrix: Array, penalty: Penalty, damping: float) -> None:
        self._native = linalg.CountPath(matrix, penalty.values, damping)
        self.damping, self.size = damping, self._native.size

    def trace(self, equations: Equations) -> Trace:
        cut = equations.leading(self.size)
        columns = self._native.trace(cut.centre, cut.gradient, cut.squares)
        return Trace(np.arange(1.0, self.size + 1), *columns)

    def solutions(self, equations: Equations) -> Array:
        """One column for each count."""
        cut = equations.leading(self.size)
        return self._native.solutions(cut.centre, cut.gradient)
