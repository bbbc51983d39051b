"""The sets of functions that `fit` can combine."""

from .basis import Basis
from .basis_sum import BasisSum
from .custom import CustomBasis
from .harmonic import HarmonicBasis
from .in_time import BasisInTime
from .slepian import GradientSlepianBasis, SlepianBasis

__all__ = [
    "Basis",
    "BasisInTime",
    "BasisSum",
    "CustomBasis",
    "GradientSlepianBasis",
    "HarmonicBasis",
    "SlepianBasis",
]
