"""A frame's settings, chosen from the data."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..._fields.observations import Observations
from ..._fields.quantities import QUANTITIES
from ..._geometry.points import Points
from ..._geometry.regions import Region, require_region
from ..._support.arrays import Array, whole_number
from ..._support.diagnostics import warn
from .generations import Generations
from .influence import near_directions
from .layout import LAST_GENERATION, Scales, require_frame_memory
from .meshes import mesh_nodes, node_spacing
from .sites import Data, Sites, data_sets

# The finest generation is the first with this many nodes near each site: the first figure for
# scalars, the second for vectors. Unlike a distance between neighbours, the count is not misled by
# tracks and clusters. Once every site stands alone it is π.
_NODES_PER_SITE = (1.5, 2.0)
# Or the first whose peak degree is weakened by e^-this on its way up to the data.
_DEEPEST_ATTENUATION = 4.0
# The coarsest scale is at least this many times the data's angular radius.
_COARSEST = 4.0
# Beyond the first number of values a matrix can serve no more wavelets than this. Beyond the
# second, iteration would need too much memory.
_MODEST_SIZE, _MANY_FOR_A_MATRIX, _MANY_TO_ITERATE = 8000, 20_000, 2_000_000


def plan(
    data: Data,
    order: int,
    mesh: str,
    largest_scale: float | None,
    generations: Iterable[int] | None,
    radius: float | None,
    region: Region | None,
    reference_radius: float | None,
    max_size: int | None,
) -> tuple[Scales, dict[int, Array], Region | None]:
    """The layout, the nodes and the region for `WaveletFrame.for_data`."""
    sites = Sites.of(data)
    region = None if region is None else require_region(region)
    max_size = None if max_size is None else whole_number(max_size, "max_size", 1)
    surface = sites.ground if radius is None else radius
    layout = Scales.checked(
        order,
        mesh,
        order if largest_scale is None else largest_scale,
        0.5,
        float(np.median(sites.radius)) if surface is None else surface,
        reference_radius,
        "variance",
    )
    if generations is None:
        generations = _generations(layout, sites, surface is not None, max_size)
        generations = [0, *generations] if _may_have_mean(data, generations) else generations
    listed = layout.checked_generations(generations)
    if surface is None:
        # The lowest data must not come much nearer to the finest multipoles than the others.
        level = min(layout.radius, sites.radius.min() * (1 + layout.scale(listed[-1]) / 4))
        layout = replace(layout, radius=float(level), reference_radius=reference_radius or level)
    if region is not None:
        return layout, layout.nodes(listed, region), region
    reaches = {generation: layout.reach(generation) for generation in listed}
    require_frame_memory(
        sum(_expected_count(layout.mesh, *pair, sites) for pair in reaches.items())
    )
    nodes = mesh_nodes(layout.mesh, reaches, near_directions(sites.directions))
    return layout, nodes, sites.hull(node_spacing(layout.mesh, listed[-1]))


def modest_generation(frame: Generations, data: Data) -> int | None:
    """The last generation that a matrix could serve, if there are too many values for them all."""
    values = sum(len(own) if isinstance(own, Points) else own.count for own in data_sets(data))
    if values <= _MANY_FOR_A_MATRIX:
        return None
    kept = np.searchsorted(np.cumsum(frame.counts), _MODEST_SIZE, side="right")
    return frame.generations[max(int(kept) - 1, 0)]


def _expected_count(mesh: str, generation: int, reach: float, sites: Sites) -> float:
    """Roughly how many nodes lie within reach of the sites."""
    area = len(sites.thinned(2 * reach).directions) * np.pi * reach**2
    return min(area, 4 * np.pi) / node_spacing(mesh, generation) ** 2


def _generations(layout: Scales, sites: Sites, fixed_level: bool, max_size: int | None) -> range:
    first = 1
    while layout.scale(first + 1) >= _COARSEST * sites.extent > 0 and first < LAST_GENERATION - 4:
        first += 1
    first = first if layout.reference_radius == layout.radius else 1
    limit = max_size or (_MODEST_SIZE if sites.values > _MANY_TO_ITERATE else np.inf)
    enough = min(_NODES_PER_SITE[0] * sites.values, _NODES_PER_SITE[1] * len(sites.directions))
    lowest = float(sites.radius.min())
    altitude = np.log(lowest / layout.reference_radius)
    within, size = near_directions(sites.directions), 0
    for last in range(first, LAST_GENERATION + 1):
        count, kept = (
            len(mesh_nodes(layout.mesh, {last: reach}, within)[last])
            for reach in (node_spacing(layout.mesh, last), layout.reach(last))
        )
        size += kept
        own_scale = layout.largest_scale * layout.ratio ** (last - 1)
        if last > first and fixed_level and own_scale < -2 * altitude:
            warn(
                f"the data could resolve generation {last}, which was left out because its "
                f"multipoles would come too near the lowest data, at {lowest:.7g} m; lower the "
                "radius, or leave it at None"
            )
            return range(first, last)
        if last > first and size > limit:
            if max_size is None:
                warn(
                    f"the data could resolve generation {last}, which was left out to keep the "
                    f"frame under {limit} wavelets; raise max_size, or fit smaller regions"
                )
            return range(first, last)
        if count >= enough or layout.order * altitude / own_scale > _DEEPEST_ATTENUATION:
            break
    return range(first, last + 1)


def _may_have_mean(data: Data, generations: Iterable[int]) -> bool:
    kinds = {QUANTITIES[d.quantity].kind for d in data_sets(data) if isinstance(d, Observations)}
    return 1 in generations and "magnetic" not in kinds
