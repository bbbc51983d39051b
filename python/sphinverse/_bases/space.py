"""The harmonics from which a basis draws."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._core import bases
from .._fields.model import check_radii
from .._geometry.points import Points
from .._support.arrays import Array, positive_number, whole_number

_HIGHEST_DEGREE = 40_000


@dataclass(frozen=True)
class HarmonicSpace:
    """Internal degrees `min_degree` to `degree`, and external degrees 1 to `external_degree`."""

    degree: int
    radius: float
    min_degree: int
    external_degree: int
    external_radius: float

    @classmethod
    def checked(
        cls,
        degree: int,
        radius: float,
        min_degree: int,
        external_degree: int,
        external_radius: float | None,
    ) -> Self:
        min_degree = whole_number(min_degree, "min_degree")
        degree = whole_number(degree, "degree", min_degree, _HIGHEST_DEGREE)
        external_degree = whole_number(external_degree, "external_degree", 0, _HIGHEST_DEGREE)
        radius = positive_number(radius, "radius")
        outer = radius
        if external_radius is not None:
            outer = check_sphere(external_radius, "external_radius", radius)
        return cls(degree, radius, min_degree, external_degree, outer)

    @property
    def dimension(self) -> int:
        return (self.degree + 1) ** 2 - self.min_degree**2 + (self.external_degree + 1) ** 2 - 1

    @property
    def native(self) -> bases.HarmonicSpace:
        return bases.HarmonicSpace(
            self.degree, self.radius, self.min_degree, self.external_degree, self.external_radius
        )

    def of_order(self, order: int, internal: Array, external: Array) -> Array:
        """Spread values by degree over the harmonics of one order, in the core's sequence."""
        inner = internal[max(order, self.min_degree) : self.degree + 1]
        outer = external[max(order, 1) : self.external_degree + 1]
        return np.concatenate([inner, outer])

    def __str__(self) -> str:
        external = f", external to {self.external_degree}" if self.external_degree else ""
        return f"degrees {self.min_degree} to {self.degree}{external}, radius {self.radius:.10g}"


def check_sphere(value: float, name: str, reference: float) -> float:
    """A radius that must be in the same units as the reference radius."""
    radius = positive_number(value, name)
    try:
        check_radii(Points(lon=0, lat=0, radius=radius), reference)
    except ValueError:
        raise ValueError(
            f"{name} = {radius:g} does not match the reference radius {reference:g}: give both in "
            "metres, not km, as distances from the centre, not heights"
        ) from None
    return radius
