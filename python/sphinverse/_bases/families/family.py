"""Independent coefficients: the plainest family, on which the others build."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import singledispatch
from typing import Any, TypeAlias

import numpy as np

from ..._fields.functionals import Functionals
from ..._fields.model import Model
from ..._linalg.laws import Law
from ..._support.arrays import Array, Indices, frozen
from ..basis import Basis, Operator
from ..prior import Prior

Band: TypeAlias = tuple[int, int] | None


@dataclass(frozen=True, repr=False, eq=False)
class Spectrum:
    """How large a fit takes the field to be, scale by scale. Pass it as `prior` to use it again.

    Attributes
    ----------
    degrees : ndarray
        The harmonic degrees; for wavelets, the degree at which each generation peaks.
    variances : ndarray
        Of one coefficient of each degree or generation.
    resolution : ndarray
        The share of each that the data determine within the basis's region, from 0 to 1.
    power : ndarray or None
        For harmonic and Slepian bases, the expected mean square of the potential for each degree
        from 0, as in `HarmonicModel.power_spectrum("potential")`.
    external : Spectrum or None
        That of the external field.
    """

    degrees: Array
    variances: Array
    resolution: Array
    power: Array | None = None
    external: "Spectrum | None" = None

    def __post_init__(self) -> None:
        for array in (self.degrees, self.variances, self.resolution, self.power):
            if array is not None:
                frozen(array)

    @property
    def resolved_degree(self) -> int | None:
        """The highest degree that the data determine by half or more; None if there is none."""
        resolved = self.degrees[self.resolution >= 0.5]
        return int(resolved.max()) if len(resolved) else None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.variances if self.power is None else self.power, dtype=dtype)

    def __repr__(self) -> str:
        resolved = "none" if self.resolved_degree is None else self.resolved_degree
        span = f"degrees {self.degrees.min():.0f} to {self.degrees.max():.0f}"
        return f"Spectrum({span}, resolved to {resolved}{', external' if self.external else ''})"


class Family:
    """The first `size` coefficients are linear in independent latent variables, each of which has
    the variance of its group. Here they are those variables, times `scales`.
    """

    independent = True
    """Whether `root` is a diagonal."""

    def __init__(
        self, basis: Basis, laws: list[Law], groups: Indices, scales: Array | None = None
    ) -> None:
        self.basis, self.laws, self.groups = basis, laws, groups
        self.size = len(groups)
        self._scales = np.ones(self.size) if scales is None else scales

    def root(self, variances: Array) -> Array:
        """The lower Cholesky factor of the coefficients' prior covariance, or its diagonal."""
        return np.sqrt(variances[self.groups]) * self._scales

    def from_latent(self, latent: Array) -> Array:
        """The coefficients, for each column of latent variables."""
        return latent * self._scales[:, None]

    def to_latent(self, columns: Array) -> Array:
        """The transpose of `from_latent`."""
        return columns * self._scales[:, None]

    def spectrum(self, variances: Array, freedom: Array) -> Any:
        """The learned `Spectrum`, from each group's degrees of freedom."""
        resolution = np.minimum(freedom / np.bincount(self.groups), 1)
        typical = variances * np.mean(self._scales**2)
        return Spectrum(self.laws[0].degrees.copy(), typical, resolution)

    def errors(
        self, functionals: Functionals, mean: Array, prior: "Learned", part: str, band: Band
    ) -> tuple[Array, Array]:
        """Rows that turn an error of the coefficients into one of the functionals, and the mean
        square of the error that would remain if the coefficients were exact.
        """
        if band is not None:
            raise ValueError(f"{type(self.basis).__name__} has no degrees; leave band at None")
        return self.rows(functionals, part), np.zeros(functionals.size)

    def unmodelled(
        self, functionals: Functionals, powers: Iterator[Array], prior: "Learned"
    ) -> Array:
        """The second result of `errors`, without a band. It takes from `powers` the prior's
        variance of the functionals in each of the basis's layers of multipoles.
        """
        return np.zeros(functionals.size)

    def rows(self, functionals: Functionals, part: str = "total") -> Array:
        return Operator(self.basis).part_rows(functionals, slice(0, self.size), part)

    def model(
        self, coefficients: Array, prior: "Learned", kind: str | None, rng: np.random.Generator
    ) -> Model:
        """A random internal field that has these coefficients."""
        return self.basis._model(coefficients, kind)


@dataclass(frozen=True)
class Learned:
    """A family's variances, and its `root` for them."""

    variances: Array
    root: Array


def is_spectrum(prior: Prior) -> bool:
    """Whether a prior describes a random field, as opposed to a penalty that only damping uses."""
    if isinstance(prior, tuple):
        return all(isinstance(entry, int | float) or is_spectrum(entry) for entry in prior)
    if isinstance(prior, str):
        return prior == "kaula"
    is_array = isinstance(prior, list) or hasattr(prior, "__array__")
    return prior is None or callable(prior) or is_array


@singledispatch
def family_of(basis: Basis, prior: Prior) -> Family:
    """The priors open to a basis. By default they are the multiples of its diagonal penalty."""
    return scaled_family(Family, basis, prior, 0)


def scaled_family(kind: type[Family], basis: Basis, prior: Prior, degree: float) -> Family:
    learned = isinstance(prior, Spectrum) and prior.power is None
    penalty = basis._penalty(None if learned else prior)
    if penalty.ndim != 1 or not (penalty > 0).all():
        raise ValueError("this prior gives the field no spectrum; pass criterion='gcv' with it")
    typical = np.mean(1 / penalty, keepdims=True)
    usual = np.asarray(prior)[:1] if learned else typical
    law = Law.scaled(np.full(1, float(degree)), usual, stated=is_stated(prior))
    return kind(basis, [law], np.zeros(basis.size, np.intp), (penalty * typical) ** -0.5)


def is_stated(prior: Prior) -> bool:
    """Kaula's rule is a shape alone, but a spectrum has units."""
    return prior is not None and not isinstance(prior, str)
