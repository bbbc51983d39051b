"""Several bases, fitted as one."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._fields.functionals import Functionals
from .._fields.model import Model
from .._fields.series_sum import Together, sum_of_fields
from .._fields.time_functions import Splines, Trend
from .._geometry.points import Points
from .._geometry.regions import Region
from .._support.arrays import Array
from .._support.runtime import require_memory
from .basis import Basis
from .in_time import BasisInTime
from .prior import Prior
from .spectral import SpectralBasis

# Beside wavelets or point masses, harmonics may have this many times the variance of Kaula's rule:
# about what the Earth's main field has beside its crustal field.
_HARMONIC_FREEDOM = 1e6


class BasisSum(Basis):
    """The functions of several bases, one after another. `a + b` makes it.

    The model of a fit is a `ModelSum` with one part for each basis. `fit` applies its `prior` to
    each part separately, or takes a tuple with one prior for each. Without a prior, harmonics
    beside wavelets or point masses are left almost undamped, so that they take the low degrees.
    If a part changes in time, the model is a `ModelSeries` of the whole sum.

    Parameters
    ----------
    *bases : Basis
        One or more. A sum among them is replaced by its parts.

    Attributes
    ----------
    parts : tuple of Basis
    radius : float
        That of the first part.
    region : Region or None
        The union of the parts' regions, if all have one.

    Raises
    ------
    TypeError
        If there is none, or an argument is not a basis.

    Examples
    --------
    >>> import sphinverse as sv
    >>> hybrid = sv.HarmonicBasis(degree=4) + sv.WaveletFrame(generations=[3, 4])
    >>> [part.size for part in hybrid.parts]
    [24, 804]
    """

    parts: tuple[Basis, ...]

    def __init__(self, *bases: Basis) -> None:
        if not bases or not all(isinstance(basis, Basis) for basis in bases):
            raise TypeError("BasisSum takes one or more bases, as separate arguments")
        parts = tuple(
            part
            for basis in bases
            for part in (basis.parts if isinstance(basis, BasisSum) else (basis,))
        )
        regions = [part.region for part in parts if part.region is not None]
        region = Region.union(dict.fromkeys(regions)) if len(regions) == len(parts) else None
        self._set(parts=parts, radius=parts[0].radius, region=region)
        if functions := [part.functions for part in parts if isinstance(part, BasisInTime)]:
            Together(functions)  # Refuses those that do not go together.
            self._set(_changes=True)

    def __mul__(self, functions: Splines | Trend) -> Basis:
        return BasisSum(*(part * functions for part in self.parts))

    @property
    def size(self) -> int:
        return sum(part.size for part in self.parts)

    def _spans(self) -> Iterator[tuple[Basis, slice]]:
        first = 0
        for part in self.parts:
            yield part, slice(first, first + part.size)
            first += part.size

    def _rows(self, functionals: Functionals, columns: slice) -> Array:
        return self._part_rows(functionals, columns, external=None)

    def _part_rows(
        self, functionals: Functionals, columns: slice, *, external: bool | None
    ) -> Array:
        rows = np.empty((functionals.size, columns.stop - columns.start), order="F")
        for part, span in self._spans():
            start, stop = max(span.start, columns.start), min(span.stop, columns.stop)
            if functionals.derivative and not part._changes:
                rows[:, start - columns.start : max(stop - columns.start, 0)] = 0
            elif start < stop:
                own = slice(start - span.start, stop - span.start)
                rows[:, start - columns.start : stop - columns.start] = (
                    part._rows(functionals, own)
                    if external is None
                    else part._part_rows(functionals, own, external=external)
                )
        return rows

    def _forward(self, functionals: Functionals, coefficients: Array) -> Array:
        values = [part._forward(functionals, coefficients[span]) for part, span in self._spans()]
        return np.sum(values, axis=0)

    def _adjoint(self, functionals: Functionals, values: Array) -> Array:
        return np.concatenate([part._adjoint(functionals, values) for part in self.parts])

    def _model(self, coefficients: Array, kind: str | None) -> Any:
        return sum_of_fields([part._model(coefficients[s], kind) for part, s in self._spans()])

    def _external_model(self, coefficients: Array, kind: str | None) -> Model | None:
        models = [part._external_model(coefficients[span], kind) for part, span in self._spans()]
        found = [model for model in models if model is not None]
        return sum_of_fields(found) if len(found) > 1 else next(iter(found), None)

    def _check(self, points: Points) -> None:
        for part in self.parts:
            part._check(points)

    def _priors(self, prior: Prior) -> tuple[Prior, ...]:
        """One for each part."""
        if isinstance(prior, tuple) and not all(isinstance(entry, int | float) for entry in prior):
            if len(prior) != len(self.parts):
                raise ValueError(
                    f"prior has {len(prior)} entries; give one prior, or one for each of the "
                    f"{len(self.parts)} bases"
                )
            return prior
        return (prior,) * len(self.parts)

    def _penalty(self, prior: Prior) -> Array:
        penalties = list(map(self._part_penalty, self.parts, self._priors(prior)))
        if all(penalty.ndim == 1 for penalty in penalties):
            return np.concatenate(penalties)
        require_memory(
            8.0 * self.size**2,
            f"A prior that couples {self.size} functions",
            "use fewer functions, or the default prior",
        )
        total = np.zeros((self.size, self.size), order="F")
        for penalty, (_, span) in zip(penalties, self._spans(), strict=True):
            total[span, span] = np.diag(penalty) if penalty.ndim == 1 else penalty
        return total

    def _part_penalty(self, part: Basis, prior: Any) -> Array:
        """Default penalties have no common unit, so in a mixed sum all follow Kaula's rule."""
        if isinstance(part, BasisInTime):
            return part._for_each_mode(self._part_penalty(part.spatial, prior))
        if not isinstance(part, SpectralBasis):
            return part._penalty(getattr(part, "_prior_in_sums", None) if prior is None else prior)
        spatial = (getattr(other, "spatial", other) for other in self.parts)
        if prior is None and not all(isinstance(other, SpectralBasis) for other in spatial):
            return part._penalty("kaula") / _HARMONIC_FREEDOM
        return part._penalty(prior._spectrum(part.radius) if hasattr(prior, "_spectrum") else prior)

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts))


Basis._sum = BasisSum
