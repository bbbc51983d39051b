"""Compact blocks of values, each with the neighbours that tell most about it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._core.surveys import cluster_order
from ..._support.arrays import Array, Indices, Mask

_BLOCK, _FIRST_BLOCK = 128, 512
# Each level of the sequence has this many times the values of the one before.
_GROWTH = 4
# Neighbours of each value, in its own level and in each of the next coarser ones. Vectors and
# smooth fields with little noise need the wider set.
USUAL, WIDE = (48, 12), (192, 64, 48)
_MOST_NEIGHBOURS = 400


class Block(NamedTuple):
    members: Indices
    """The neighbours, and then the block's own values."""
    own: int
    """How many those are."""


def _tree(xyz: Array) -> Any:
    from scipy.spatial import KDTree

    return KDTree(xyz, balanced_tree=False)


def _nearest(tree: Any, xyz: Array, count: int) -> Indices:
    """For each point, a row of the tree's nearest."""
    ranks = np.arange(min(count, tree.n)) + 1
    return tree.query(xyz, ranks)[1]


def _closest(found: Indices, allowed: Mask, most: int) -> Indices:
    """The distinct entries of `_nearest` that are allowed; if too many, the best ranked."""
    ranked = found.T[allowed.T]
    distinct, places = np.unique(ranked, return_index=True)
    return distinct if len(distinct) <= most else ranked[np.sort(places)[:most]]


def _compact(rows: Indices, xyz: Array, size: int) -> list[Indices]:
    return np.split(rows[cluster_order(xyz[rows], size)], np.arange(size, len(rows), size))


def spread_over(count: int, most: int) -> Indices:
    """Up to `most` numbers below `count`, evenly spaced."""
    return np.unique((np.arange(most) + 0.5) * count // most).astype(np.intp)


def coarse_to_fine(xyz: Array, nearest: tuple[int, ...]) -> Iterator[Block]:
    """Blocks that cover the values, first thinly and then ever more densely. The neighbours of
    each are values of earlier blocks, so coarse blocks carry the long waves to the fine ones.
    """
    levels = [cluster_order(xyz, 1)]
    while len(levels[-1]) > _FIRST_BLOCK:
        levels.append(levels[-1][_GROWTH // 2 :: _GROWTH])
    done = np.zeros(len(xyz), dtype=bool)
    trees: list[tuple[Indices, Any]] = []
    for rows in reversed(levels):
        trees.insert(0, (rows, _tree(xyz[rows])))
        for own in _compact(rows[~done[rows]], xyz, _BLOCK) if done.any() else [rows]:
            around = [np.empty(0, np.intp)]
            for depth, ((among, tree), count) in enumerate(zip(trees, nearest, strict=False)):
                found = among[_nearest(tree, xyz[own[:: _GROWTH**depth]], count)]
                around.append(_closest(found, done[found], _MOST_NEIGHBOURS))
            yield Block(np.append(np.unique(np.concatenate(around)), own), len(own))
            done[own] = True


class Surroundings:
    """Neighbours on all sides."""

    def __init__(self, xyz: Array) -> None:
        self._xyz, self._tree = xyz, _tree(xyz)

    def compact(self, size: int) -> list[Indices]:
        return _compact(np.arange(len(self._xyz)), self._xyz, size)

    def around(self, own: Indices, nearest: int, most: int) -> Block:
        found = _nearest(self._tree, self._xyz[own], nearest)
        return Block(np.append(_closest(found, ~np.isin(found, own), most), own), len(own))
