"""The scales of a frame, and where its wavelets go."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._geometry.regions import Region
from ..._support.arrays import Array, one_of, positive_number, whole_number
from ..._support.runtime import require_memory
from ..space import check_sphere
from .influence import checked_influence, expected_count, influence_angle, near_region
from .meshes import MESHES, mesh_nodes, node_count, node_spacing

LAST_GENERATION = 24
_HIGHEST_ORDER = 50
_SCALES = (1e-8, 50.0)
_DEFAULT_SIZE = 4000
# While the mesh is built; the frame itself keeps about a third of this.
_BYTES_PER_WAVELET = 200.0


def require_frame_memory(size: float) -> None:
    require_memory(
        _BYTES_PER_WAVELET * size,
        f"A frame of {size:.3g} wavelets",
        "use fewer generations, or a smaller region",
    )


@dataclass(frozen=True)
class Scales:
    """The arguments of `WaveletFrame` that hold for every generation."""

    order: int
    mesh: str
    largest_scale: float
    ratio: float
    radius: float
    reference_radius: float
    influence: str | float

    @classmethod
    def checked(
        cls,
        order: int,
        mesh: str,
        largest_scale: float,
        ratio: float,
        radius: float,
        reference_radius: float | None,
        influence: str | float,
    ) -> Self:
        radius = positive_number(radius, "radius")
        if positive_number(ratio, "ratio") >= 1:
            raise ValueError(f"ratio must be below 1, so that the scales shrink; it is {ratio}")
        return cls(
            whole_number(order, "order", 1, _HIGHEST_ORDER),
            one_of(mesh, "mesh", MESHES),
            positive_number(largest_scale, "largest_scale"),
            float(ratio),
            radius,
            radius
            if reference_radius is None
            else check_sphere(reference_radius, "reference_radius", radius),
            checked_influence(influence),
        )

    def scale(self, generation: int) -> float:
        """Eqs. 6 and 7."""
        if generation == 0:
            return np.inf
        own = self.largest_scale * self.ratio ** (generation - 1)
        return own - float(np.log(self.reference_radius / self.radius))

    def reach(self, generation: int) -> float:
        """The radius of influence in radians. At the spacing or more, it always finds a node."""
        angle = influence_angle(self.order, self.scale(generation), self.influence)
        return max(angle, node_spacing(self.mesh, generation))

    def checked_generations(self, generations: Iterable[int]) -> list[int]:
        if not isinstance(generations, Iterable):
            raise TypeError(f"generations must be a range or a list, not {generations!r}")
        listed = sorted({whole_number(g, "a generation", 0, LAST_GENERATION) for g in generations})
        if not listed:
            raise ValueError("generations is empty; give one or more, such as range(1, 5)")
        for generation in filter(None, listed):
            if not _SCALES[0] <= (scale := self.scale(generation)) <= _SCALES[1]:
                raise ValueError(
                    f"generation {generation} has the scale {scale:.3g}, outside {_SCALES[0]:g} to "
                    f"{_SCALES[1]:g}. A scale is log(radius / the multipoles' radius), with no "
                    "unit: check largest_scale, ratio and reference_radius"
                )
        return listed

    def nodes(self, generations: Iterable[int] | None, region: Region | None) -> dict[int, Array]:
        """The axes of each generation's wavelets."""
        if region is not None and not region.area > 0:
            raise ValueError("the region is empty")
        listed = self.checked_generations(
            self._affordable(region) if generations is None else generations
        )
        require_frame_memory(sum(self.expected_count(generation, region) for generation in listed))
        reaches = {generation: self.reach(generation) for generation in listed}
        within = None if region is None else near_region(region, min(reaches.values()))
        return mesh_nodes(self.mesh, reaches, within)

    def expected_count(self, generation: int, region: Region | None) -> float:
        if region is None or generation == 0:
            return node_count(self.mesh, generation)
        return expected_count(region, node_spacing(self.mesh, generation), self.reach(generation))

    def _affordable(self, region: Region | None) -> range:
        size = 0.0
        for generation in range(2, LAST_GENERATION + 1):
            if self.scale(generation) < _SCALES[0]:
                break
            size += self.expected_count(generation, region)
            if size > _DEFAULT_SIZE:
                break
        return range(1, generation)
