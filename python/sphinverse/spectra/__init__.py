"""Local spectra, admittance and correlation, by Slepian tapers (Wieczorek and Simons 2007)."""

from ._cross import CrossSpectrum, admittance, cross_spectrum
from ._depth import SourceDepth, source_depth
from ._power import LocalSpectrum, localized

__all__ = [
    "CrossSpectrum",
    "LocalSpectrum",
    "SourceDepth",
    "admittance",
    "cross_spectrum",
    "localized",
    "source_depth",
]
