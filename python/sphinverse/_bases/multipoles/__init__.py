"""Bases of buried multipoles: Poisson wavelet frames and point masses."""

from .frame import WaveletFrame
from .model import WaveletModel
from .point_masses import PointMasses, PointMassModel
from .priors import RadialFieldNorm, SpectralWeighting
from .shell import gaussian_taper

__all__ = [
    "PointMassModel",
    "PointMasses",
    "RadialFieldNorm",
    "SpectralWeighting",
    "WaveletFrame",
    "WaveletModel",
    "gaussian_taper",
]
