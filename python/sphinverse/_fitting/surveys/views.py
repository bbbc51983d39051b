"""A survey as seen from a few places: nearby values one by one, and stand-ins for the others.

A stand-in is a single value with the weight of a whole cluster. The field there is taken to be as
coarse as the stand-ins are sparse.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._core.surveys import StandIns
from ..._support.arrays import Array, Indices
from .equations import SurveyEquations

_GRAINS_IN_A_RADIUS = 4.0
_WIDENING, _MOSTLY_SHARED = 1.2, 0.6


class Look(NamedTuple):
    opening: float
    """The most that a cluster's radius may be of its distance."""
    stand_ins: int
    places: int
    """The most of each in one view."""


FIRST_LOOK, CLOSER_LOOK = Look(0.2, 1100, 256), Look(0.08, 3600, 1024)


class View(NamedTuple):
    """Single values come before clusters."""

    asked: Indices
    rows: Indices
    white: Array
    grains: Array


class _Kind:
    """Values that measure much the same thing, so that one can stand for its neighbours."""

    def __init__(self, equations: SurveyEquations, rows: Indices, sizes: Array) -> None:
        noise, self._rows, self._squares = equations.noise, rows, sizes**2
        weights = self._squares / np.maximum(noise.white[rows] + noise.extra[rows], 1)
        self._lacks_white = noise.white[rows] == 0
        self._tree = StandIns(equations.functionals.points[rows].xyz, weights)

    def seen_from(self, places: Array, look: Look) -> tuple[Indices, Array, Array]:
        """Stand-ins, their white noise and their clusters' radii; none if they are too many."""
        chosen, weights, radii = self._tree.seen_from(places, look.opening, look.stand_ins)
        white = self._squares[chosen] / weights * ~self._lacks_white[chosen]
        return self._rows[chosen], white, radii


class Viewer:
    def __init__(self, equations: SurveyEquations) -> None:
        weights, self._count = np.abs(equations.functionals.weights[:, 0]), len(equations)
        leading, sizes = weights.argmax(axis=1), np.linalg.norm(weights, axis=1)
        groups = (np.flatnonzero((leading == own) & (sizes > 0)) for own in np.unique(leading))
        self._kinds = [_Kind(equations, rows, sizes[rows]) for rows in groups if len(rows)]

    def views(self, asked: Indices, xyz: Array, *, closer: bool) -> Iterator[View]:
        """From the places `asked` among `xyz`, which are in spatial order."""
        look = CLOSER_LOOK if closer else FIRST_LOOK
        # Few enough values all stand for themselves.
        opening = look.opening * (self._count > look.stand_ins)
        return self._views(asked, xyz, look._replace(opening=opening))

    def _views(self, asked: Indices, xyz: Array, look: Look) -> Iterator[View]:
        """The places are halved until each part needs few enough stand-ins."""
        if 0 < len(asked) <= look.places:
            seen = [kind.seen_from(xyz[asked], look) for kind in self._kinds]
            rows, white, radii = map(np.concatenate, zip(*seen, strict=True))
            most = max(look.stand_ins, FIRST_LOOK.stand_ins * len(seen) ** 0.5)
            if all(len(own[0]) for own in seen) and len(rows) <= most:
                order = np.argsort(radii > 0, kind="stable")
                yield View(asked, rows[order], white[order], _GRAINS_IN_A_RADIUS * radii[order])
                return
            if self._is_compact(xyz[asked], look):
                yield from self._views(asked, xyz, look._replace(opening=look.opening * _WIDENING))
                return
        for half in np.array_split(asked, 2) if len(asked) else ():
            yield from self._views(half, xyz, look)

    def _is_compact(self, places: Array, look: Look) -> bool:
        """Whether one place needs most of the stand-ins of all, so that halving is futile."""
        looser = look._replace(stand_ins=look.stand_ins * 4)
        one, every = (
            sum(len(kind.seen_from(own, looser)[0]) or np.inf for kind in self._kinds)
            for own in (places[len(places) // 2][None], places)
        )
        return not one < _MOSTLY_SHARED * every
