"""How `for_data` reaches the trial fits that advise it, although fitting lies above the bases."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._fields.observations import Observations, observation_list
from .._geometry.regions import Region, require_region
from .._support.arrays import positive_number, whole_number
from .basis import Basis


@dataclass(frozen=True)
class Advice:
    """Arguments for a harmonic or a Slepian basis."""

    degree: int
    min_degree: int
    radius: float
    data_radius: float
    external_degree: int
    external_radius: float
    tolerance: float | None
    """None if no trial has told how faint a function the data can see."""


class Advisers(NamedTuple):
    harmonics: Callable[..., Advice]
    depth: Callable[[Sequence[Observations], Callable[[float], Basis]], float]


ADVISERS: list[Advisers] = []
"""The layer of fitting puts its own here."""


def advised(
    data: Any, region: Region | None, radius: float | None, **degrees: int | None
) -> Advice:
    """Complete the arguments of `for_data`: those that are None are chosen from the data."""
    return ADVISERS[0].harmonics(
        observation_list(data),
        None if region is None else require_region(region),
        radius=None if radius is None else positive_number(radius, "radius"),
        **{name: None if n is None else whole_number(n, name) for name, n in degrees.items()},
    )
