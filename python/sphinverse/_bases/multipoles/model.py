"""A sum of wavelets."""

from functools import cached_property
from typing import Self

from numpy.typing import ArrayLike

from ..._fields.harmonic_model import HarmonicModel, model_from_flat
from ..._fields.model_sum import LinearModel
from ..._fields.quantities import KINDS
from ..._geometry.points import Points
from ..._support.arrays import Array, finite_array, finite_number, one_of, whole_number
from ..._support.runtime import require_memory
from .generations import Generations
from .layers import terms_at_a_point


class WaveletModel(LinearModel):
    """A potential given by one coefficient for each wavelet of a frame.

    Parameters
    ----------
    frame : WaveletFrame
    coefficients : array_like
    kind : {"magnetic", "gravity"}, optional

    Examples
    --------
    >>> import sphinverse as sv
    >>> frame = sv.WaveletFrame(generations=[2, 3])
    >>> model = sv.WaveletModel(frame, [1.0] * frame.size)
    >>> {generation: part.frame.size for generation, part in model.by_scale().items()}
    {2: 42, 3: 162}
    """

    frame: Generations
    coefficients: Array

    def __init__(
        self, frame: Generations, coefficients: ArrayLike, kind: str | None = None
    ) -> None:
        if not isinstance(frame, Generations):
            raise TypeError(f"frame must be a WaveletFrame, not {type(frame).__name__}")
        self._set(
            frame=frame,
            coefficients=checked_coefficients(coefficients, frame.size),
            kind=None if kind is None else one_of(kind, "kind", KINDS),
        )

    @property
    def radius(self) -> float:
        """The radius of the frame's sphere, in metres."""
        return self.frame.radius

    def by_scale(self) -> dict[int, "WaveletModel"]:
        """Split the model into its generations of wavelets.

        Returns
        -------
        dict of int to WaveletModel
            By generation, the coarsest first. The parts add up to the model.
        """
        frame, parts = self.frame, {}
        for index, (shell, span) in enumerate(frame._spans()):
            part = frame._with(
                generations=(frame.generations[index],),
                counts=(frame.counts[index],),
                directions=shell.directions,
                variances=frame.variances[[index]],
            )
            parts[frame.generations[index]] = WaveletModel(part, self.coefficients[span], self.kind)
        return parts

    def to_harmonics(self, degree: int) -> HarmonicModel:
        """Expand the model in spherical harmonics.

        Parameters
        ----------
        degree : int
            The highest degree. The coefficients up to it are exact, and finer detail is dropped.

        Returns
        -------
        HarmonicModel
        """
        flat = self.frame._expand(self.coefficients, checked_degree(degree))
        return model_from_flat(flat, self.radius, kind=self.kind)

    @cached_property
    def _band_limited(self) -> HarmonicModel:
        return self.to_harmonics(self.frame._last_degree)

    def _jets(self, points: Points, order: int) -> Array:
        if self.frame._prefers_harmonics(len(points)):
            return self._band_limited._jets(points, order)
        layers = self.frame._layers
        sums = layers.jets if self.frame._is_layered else layers.jets_pair_by_pair
        return sums(self.coefficients, points, order)

    @property
    def _terms(self) -> int:
        return terms_at_a_point(self.frame.size) if self.frame._is_layered else self.frame.size

    def _check(self, points: Points) -> None:
        self.frame._check(points)

    def __mul__(self, factor: float) -> Self:
        scaled = self.coefficients * finite_number(factor, "the factor")
        return type(self)(self.frame, scaled, self.kind)

    def __repr__(self) -> str:
        return f"WaveletModel({f'{self.kind}, ' if self.kind else ''}{self.frame!r})"


def checked_coefficients(coefficients: ArrayLike, size: int) -> Array:
    values = finite_array(coefficients, "coefficients")
    if values.shape != (size,):
        raise ValueError(
            f"coefficients needs one value for each of the {size} functions; "
            f"its shape is {values.shape}"
        )
    return values


def checked_degree(degree: int) -> int:
    degree = whole_number(degree, "degree")
    require_memory(64.0 * (degree + 1) ** 2, f"A model of degree {degree}", "lower the degree")
    return degree
