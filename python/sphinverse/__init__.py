"""Potential-field inverse problems on the sphere: fields, error bars and sources.

Data take one path, and each step has its folder:

    files → Observations → whitened rows of a Basis → inference → Fit → model → maps, files
    _io     _fields        _bases, _fitting/data      _fitting          _fields  plot, _io

`sources`, `magnetization`, `moments` and `transforms` are workflows beside that path. All of them
rest on `_geometry`, on the solvers of `_linalg`, and on the C++ `_core`.
"""

from . import _core, magnetization, mass, moments, plot, sources, spectra, transforms
from ._bases import (
    Basis,
    BasisInTime,
    BasisSum,
    CustomBasis,
    GradientSlepianBasis,
    HarmonicBasis,
    SlepianBasis,
)
from ._bases.families import Spectrum
from ._bases.multipoles import (
    PointMasses,
    PointMassModel,
    RadialFieldNorm,
    SpectralWeighting,
    WaveletFrame,
    WaveletModel,
    gaussian_taper,
)
from ._bases.planning import ErrorAnalysis, ExpectedError, advised_degree, truncation_bound
from ._fields import (
    Ellipsoid,
    HarmonicModel,
    MagneticElements,
    Model,
    ModelSeries,
    ModelSum,
    Observations,
    Splines,
    Trend,
    magnetic_elements,
)
from ._fitting import Check, Curve, Fit, Noise, fit
from ._geometry import (
    Belt,
    Cap,
    Points,
    Polygon,
    Region,
    gauss_legendre,
    gauss_legendre_grid,
    legendre,
)
from ._io.archives import load, save
from ._io.exports import from_pyshtools, grid, to_pyshtools
from ._io.models import FileFormatError, ModelInfo, model_info, read_model, read_series, write_model
from ._io.regions import read_region
from ._io.tables import read_observations, read_points
from ._support import SphinverseWarning, set_thread_count, simd_level, thread_count

__version__ = _core.version

__all__ = [
    "Basis",
    "BasisInTime",
    "BasisSum",
    "Belt",
    "Cap",
    "Check",
    "Curve",
    "CustomBasis",
    "Ellipsoid",
    "ErrorAnalysis",
    "ExpectedError",
    "FileFormatError",
    "Fit",
    "GradientSlepianBasis",
    "HarmonicBasis",
    "HarmonicModel",
    "MagneticElements",
    "Model",
    "ModelInfo",
    "ModelSeries",
    "ModelSum",
    "Noise",
    "Observations",
    "PointMassModel",
    "PointMasses",
    "Points",
    "Polygon",
    "RadialFieldNorm",
    "Region",
    "SlepianBasis",
    "SpectralWeighting",
    "Spectrum",
    "SphinverseWarning",
    "Splines",
    "Trend",
    "WaveletFrame",
    "WaveletModel",
    "advised_degree",
    "fit",
    "from_pyshtools",
    "gauss_legendre",
    "gauss_legendre_grid",
    "gaussian_taper",
    "grid",
    "legendre",
    "load",
    "magnetic_elements",
    "magnetization",
    "mass",
    "model_info",
    "moments",
    "plot",
    "read_model",
    "read_observations",
    "read_points",
    "read_region",
    "read_series",
    "save",
    "set_thread_count",
    "simd_level",
    "sources",
    "spectra",
    "thread_count",
    "to_pyshtools",
    "transforms",
    "truncation_bound",
    "write_model",
]
