"""Wavelets and point masses with independent coefficients.

Such a basis has functions only near its data, but the field does not end there. Where the functions
thin out, the error gains what a full layer of them would have had.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..._fields.functionals import Functionals
from ..._fields.isotropic import isotropic_variance
from ..._geometry.points import unit_vectors
from ..._linalg.laws import Law
from ..._support.arrays import Array
from ..multipoles.frame import WaveletFrame
from ..multipoles.meshes import node_count
from ..multipoles.point_masses import PointMasses
from ..multipoles.priors import peak_degrees, power_law_variances
from ..multipoles.sites import Sites, coverage_spacing
from ..prior import Prior
from .family import Band, Family, Learned, Spectrum, family_of, is_stated, scaled_family

# A layer's variance ripples from node to node. Below this share of its mean, nodes are missing.
_RIPPLE = 0.3
_SAMPLED_DEGREES = 200
# Spectra are summed until the sources' depth has weakened them by about e to minus this.
_FADED = 25.0
_KAULA = 4.0


def _sampled_degrees(first: float, last: float) -> tuple[Array, Array]:
    """Degrees that stand for the whole range, and how many each stands for."""
    edges = np.unique(np.round(np.geomspace(first + 1, last + 2, _SAMPLED_DEGREES))) - 1
    return (edges[:-1] + edges[1:] - 1) / 2, np.diff(edges)


def _missing(whole: Array, power: Array) -> Array:
    return np.maximum(whole - power / _RIPPLE, 0)


def _power(rows: Array, variance: float) -> Array:
    return variance * np.einsum("ij,ij->i", rows, rows)


@family_of.register(WaveletFrame)
class FrameFamily(Family):
    """The groups are the generations."""

    basis: WaveletFrame

    def __init__(self, frame: WaveletFrame, prior: Prior) -> None:
        # Coarse generations can peak at one degree, but their scales differ.
        degrees = np.where(np.isinf(frame.scales), 0, frame.order / frame.scales)
        if prior is None:
            law = Law.smooth(degrees, frame.variances)
        elif isinstance(prior, str):
            law = Law.scaled(degrees, power_law_variances(frame, _KAULA))
        elif isinstance(prior, Spectrum) and prior.power is None:
            if len(prior.variances) != len(degrees):
                raise ValueError("this spectrum was learned for other generations of wavelets")
            law = Law.scaled(degrees, prior.variances, stated=True)
        else:
            usual = 1 / frame._penalty(prior)[np.cumsum(frame.counts) - 1]
            law = Law.scaled(degrees, usual, stated=is_stated(prior))
        super().__init__(frame, [law], np.repeat(np.arange(len(degrees)), frame.counts))

    def spectrum(self, variances: Array, freedom: Array) -> Spectrum:
        # A generation holds about as many independent patterns as harmonics in its octave.
        frame, peaks = self.basis, peak_degrees(self.basis)
        whole = np.array([node_count(frame.mesh, generation) for generation in frame.generations])
        share = frame.counts / whole if frame.region is None else frame.region.area / (4 * np.pi)
        patterns = np.clip(1.5 * peaks**2 * share, 1, frame.counts)
        return Spectrum(peaks, variances.copy(), np.clip(freedom / patterns, 0, 1))

    def errors(
        self, functionals: Functionals, mean: Array, prior: Learned, part: str, band: Band
    ) -> tuple[Array, Array]:
        if part == "external":
            return self.rows(functionals, part), np.zeros(functionals.size)
        frame = self.basis
        if band is not None:
            frame = frame.filter(np.arange(band[1] + 1) >= band[0])
        rows, spans = frame._rows(functionals, slice(0, self.size)), frame._spans()
        powers = (
            _power(rows[:, span], v) for (_, span), v in zip(spans, prior.variances, strict=True)
        )
        return rows, _missing_wavelets(frame, functionals, powers, prior.variances)

    def unmodelled(
        self, functionals: Functionals, powers: Iterator[Array], prior: Learned
    ) -> Array:
        if not self.basis._is_layered:
            return self.errors(functionals, np.empty(0), prior, "internal", None)[1]
        return _missing_wavelets(self.basis, functionals, powers, prior.variances)


def _missing_wavelets(
    frame: WaveletFrame, functionals: Functionals, powers: Iterator[Array], variances: Array
) -> Array:
    left = np.zeros(functionals.size)
    for shell, generation, variance in zip(
        frame._shells, frame.generations, variances, strict=True
    ):
        power, nodes = next(powers), node_count(frame.mesh, generation)
        if len(shell.directions) == nodes:
            continue
        last = min((2 * frame.order + _FADED) / shell.scale, shell.last_degree)
        degrees, counts = _sampled_degrees(1, last)
        sizes = np.exp(shell.log_spectrum(degrees)) / (2 * degrees + 1)
        if frame.factors is not None:
            sizes *= np.interp(degrees, np.arange(len(frame.factors)), frame.factors)
        spectrum = 4 * np.pi * nodes * variance * sizes**2 * counts
        left += _missing(isotropic_variance(functionals, degrees, spectrum, frame.radius), power)
    return left


class MassFamily(Family):
    """All masses have one variance; their depth shapes the spectrum."""

    basis: PointMasses

    def errors(
        self, functionals: Functionals, mean: Array, prior: Learned, part: str, band: Band
    ) -> tuple[Array, Array]:
        rows, left = super().errors(functionals, mean, prior, part, band)
        if part == "external":
            return rows, left
        power = _power(rows, float(np.mean(prior.root**2)))
        return rows, self.unmodelled(functionals, iter([power]), prior)

    @cached_property
    def _layer(self) -> tuple[float, float]:
        """The lowest degree that the masses' extent allows, and their number in a steradian."""
        masses = self.basis
        assert masses.region is not None
        first = 1 / Sites.of(masses.positions).extent if masses.size > 1 else 1
        spacing = coverage_spacing(masses._directions)
        return first, max(masses.size / masses.region.area, spacing**-2)

    def unmodelled(
        self, functionals: Functionals, powers: Iterator[Array], prior: Learned
    ) -> Array:
        masses, points, power = self.basis, functionals.points, next(powers)
        if masses.region is None:
            return np.zeros(functionals.size)
        below = masses.positions.radius[masses._tree.query(unit_vectors(points.lon, points.lat))[1]]
        first, density = self._layer
        last = first + _FADED / np.log(points.radius / below).min()
        degrees, counts = _sampled_degrees(first, last)
        variance = float(np.mean(prior.root**2))
        spectrum = density * variance * counts * (4 * np.pi / (2 * degrees + 1)) ** 2
        whole = isotropic_variance(functionals, degrees, spectrum, below)
        return _missing(whole / np.tile(below, functionals.components) ** 2, power)


@family_of.register
def _masses(basis: PointMasses, prior: Prior) -> Family:
    return scaled_family(MassFamily, basis, prior, round(np.pi / basis._spacing))
