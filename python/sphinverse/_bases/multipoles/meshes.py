"""The cube and icosahedron meshes of Chambodut et al. 2005, section 3.2.

Both are quadtrees: the cube has 6 squares, and the icosahedron 10 rhombi of two facets each. A cell
(face, i, j) holds one node, so a branch far from a region can be cut before it is ever divided.
"""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np

from ..._geometry.points import unit_vectors
from ..._support.arrays import Array, Indices, Mask

MESHES = ("cube", "icosahedron")

Within: TypeAlias = Callable[[Array, float], Mask]
"""Whether each unit vector lies within an angle, in radians, of some set."""

# No part of a cell of generation 1 is farther from its node than this, in radians.
_CELL_RADIUS = 1.5
_CHILDREN = np.array([[0, 0, 0], [0, 0, 1], [0, 1, 0], [0, 1, 1]])
_POLES = np.array([[0.0, 0.0, 1.0], [0.0, 0.0, -1.0]])


def node_count(mesh: str, generation: int) -> int:
    if generation == 0:
        return 1
    return 6 * 4 ** (generation - 1) if mesh == "cube" else 10 * 4 ** (generation - 1) + 2


def node_spacing(mesh: str, generation: int) -> float:
    """The side of a square with the mean area per node, in radians."""
    return float(np.sqrt(4 * np.pi / node_count(mesh, generation)))


def mesh_nodes(
    mesh: str, reaches: Mapping[int, float], within: Within | None = None
) -> dict[int, Array]:
    """For each generation in `reaches`, the unit vectors of the nodes within its reach of a set."""
    place, faces = (_cube_nodes, 6) if mesh == "cube" else (_icosahedron_nodes, 10)
    cells = np.zeros((faces, 3), dtype=np.intp)
    cells[:, 0] = np.arange(faces)
    found, last = {0: _POLES[:1]} if 0 in reaches else {}, max(reaches)
    for generation in range(1, last + 1):
        divisions = 2 ** (generation - 1)
        nodes = place(cells, divisions)
        nodes /= np.linalg.norm(nodes, axis=1, keepdims=True)
        if generation in reaches:
            every = nodes if mesh == "cube" else np.concatenate([nodes, _POLES])
            found[generation] = every[within(every, reaches[generation])] if within else every
        if generation < last:
            if within:
                reach = max(angle for later, angle in reaches.items() if later > generation)
                cells = cells[within(nodes, reach + _CELL_RADIUS / divisions)]
            cells = (cells[:, None] * [1, 2, 2] + _CHILDREN).reshape(-1, 3)
    return found


def _cube_nodes(cells: Indices, divisions: int) -> Array:
    """The middle of each cell."""
    face, rows = cells[:, 0], np.arange(len(cells))
    nodes = np.empty((len(cells), 3))
    nodes[rows, face % 3] = np.where(face < 3, 1.0, -1.0)
    for step in (1, 2):
        nodes[rows, (face + step) % 3] = (2 * cells[:, step] + 1) / divisions - 1
    return nodes


def _icosahedron_nodes(cells: Indices, divisions: int) -> Array:
    """One corner of each cell, which gives every vertex but the poles exactly once."""
    lon, lat = np.linspace(0, 288, 5), np.full(5, np.degrees(np.arctan(0.5)))
    upper, lower = unit_vectors(lon, lat), unit_vectors(lon + 36, -lat)
    north, south = np.repeat(_POLES[:, None], 5, axis=1)
    next_upper, next_lower = np.roll(upper, -1, axis=0), np.roll(lower, -1, axis=0)
    corner, opposite = np.concatenate([upper, lower]), np.concatenate([next_upper, next_lower])
    left, right = np.concatenate([north, next_upper]), np.concatenate([lower, south])

    face, s, t = cells[:, 0], cells[:, 1:2] / divisions, cells[:, 2:3] / divisions
    nodes = (1 - np.maximum(s, t)) * corner[face] + np.minimum(s, t) * opposite[face]
    nodes += np.maximum(s - t, 0) * left[face] + np.maximum(t - s, 0) * right[face]
    return nodes
