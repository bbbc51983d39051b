"""Maps, spectra and diagnostics of fits, drawn with matplotlib.

Each function draws on `ax=`, or on a new figure, and returns the axes.
"""

from ._fits import curve, residual_map, residuals
from ._local_spectra import admittance, correlation, local_spectrum
from ._maps import field_map, outline, scatter_map, uncertainty_map
from ._mass import mass_series, mass_trend
from ._spectra import eigenvalues, power_spectrum

__all__ = [
    "admittance",
    "correlation",
    "curve",
    "eigenvalues",
    "field_map",
    "local_spectrum",
    "mass_series",
    "mass_trend",
    "outline",
    "power_spectrum",
    "residual_map",
    "residuals",
    "scatter_map",
    "uncertainty_map",
]
