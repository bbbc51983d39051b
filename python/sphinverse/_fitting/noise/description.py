"""The parameters of the noise."""

from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from ..._support.arrays import Array, frozen, real_array, require_all

POLAR_LATITUDES = (20.0, 45.0, 60.0, 75.0)


class Term(NamedTuple):
    """A correlated share of the noise, by the names of its parameters in `Noise`."""

    size: str
    memory: str | None
    by_pass: bool
    """Whether it starts afresh with each pass, or only with each track."""
    is_shared: bool = False
    """Whether tracks that accompany each other have it in common."""
    is_polar: bool = False
    is_smooth: bool = False
    """With e = exp(-lag / memory), its correlation is 2e - e² in place of e."""


TERMS = (
    Term("correlated", "memory", False, is_polar=True),
    Term("drift", "drift_memory", False, is_shared=True, is_polar=True, is_smooth=True),
    Term("offset", None, True),
    Term("uniform", "uniform_memory", True, is_shared=True),
)
SIZES = ("white", *(term.size for term in TERMS))
MEMORIES = tuple(term.memory for term in TERMS if term.memory)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Noise:
    """The noise of one data set. Given to `fit`, whatever is None is learned, and 0 rules it out.

    Sizes are standard deviations in the units of the data: one number, or one for each component.
    A memory is the lag over which a correlation fades. It is in seconds if the data have
    times, and otherwise in metres along the track. Satellites that fly side by side have `drift`
    and `uniform` in common.

    Parameters
    ----------
    white : float or array_like, optional
        Independent noise. If the data have `sigma` or `weights`, it is a factor on those.
    correlated, memory : optional
        Noise with an exponential correlation along each track.
    drift, drift_memory : optional
        Smooth noise along each track, with the correlation 2 exp(-t) - exp(-2t) at t memories.
    offset : float or array_like, optional
        A constant for each pass or flight line. A long gap in a track starts a new pass.
    uniform, uniform_memory : optional
        For magnetic data, a uniform field such as the ring current's, which is new with each pass.
        Its two sizes are those of each equatorial component, and of the axial one.
    polar : float or array_like, optional
        The factors on `white`, `correlated` and `drift` at the latitudes 45°, 60° and 75°,
        north and south. They are 1 within 20° of the equator.

    Raises
    ------
    ValueError
        If a size is negative, or a memory or a factor is not positive.

    Examples
    --------
    >>> Noise(white=0.1, correlated=0.5, memory=120)
    Noise(white=0.1, correlated=0.5, memory=120)
    """

    white: Any = None
    correlated: Any = None
    memory: Any = None
    drift: Any = None
    drift_memory: Any = None
    offset: Any = None
    uniform: Any = None
    uniform_memory: Any = None
    polar: Any = None

    def __post_init__(self) -> None:
        for name, given in self._given().items():
            values = real_array(given, name)
            if values.ndim > (name not in MEMORIES):
                raise ValueError(f"{name} has too many values: its shape is {values.shape}")
            may_vanish = name in SIZES[1:]
            usable = (values >= 0 if may_vanish else values > 0) & (values < np.inf)
            usable |= (values == np.inf) & (name in MEMORIES)
            rule = f"must be {'zero or ' * may_vanish}positive, and finite"
            require_all(usable, values, name, rule)
            object.__setattr__(self, name, frozen(values) if values.ndim else float(values))

    def _given(self) -> dict[str, Any]:
        every = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in every.items() if value is not None}

    def __repr__(self) -> str:
        shown = {name: np.ravel(value) for name, value in self._given().items()}
        idle = [
            name
            for term in TERMS
            if term.size in shown and not shown[term.size].any()
            for name in (term.size, term.memory)
        ]
        idle += ["polar"] * bool(np.all(shown.get("polar", 0) == 1))
        parts = []
        for name, values in shown.items():
            text = ", ".join(f"{value:.3g}" for value in values)
            text = f"{values[0]:.3g}" if (values == values[0]).all() else f"[{text}]"
            parts += [f"{name}={text}"] * (name not in idle)
        return f"Noise({', '.join(parts)})"


def lengths(components: int) -> dict[str, int]:
    """How many numbers each parameter has, in the order of `Noise`."""
    special = {"uniform": 2, "polar": len(POLAR_LATITUDES) - 1} | dict.fromkeys(MEMORIES, 1)
    return {field.name: special.get(field.name, components) for field in fields(Noise)}


def expanded(noise: Noise, components: int) -> dict[str, Array]:
    """The parameters that are given, each at its full length."""
    given, wanted = noise._given(), lengths(components)
    for name, values in given.items():
        if np.size(values) not in (1, wanted[name]):
            raise ValueError(f"{name} needs 1 or {wanted[name]} values; it has {np.size(values)}")
    return {name: np.full(wanted[name], values) for name, values in given.items()}


def white_noise(level: Any) -> Noise:
    """With nothing left to learn but, if it is None, the level."""
    absent = dict.fromkeys(SIZES[1:], 0.0) | dict.fromkeys(MEMORIES, np.inf)
    return Noise(white=level, polar=1.0, **absent)


def active_terms(noise: Noise) -> list[Term]:
    return [term for term in TERMS if np.any(getattr(noise, term.size))]


def scaled(noise: Noise, factor: float) -> Noise:
    return replace(noise, **{name: getattr(noise, name) * factor for name in SIZES})
