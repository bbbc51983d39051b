"""The net magnetic moment of a thin sample, from a profile or a microscope map of its field."""

from ._map import MapEstimator
from ._map_field import dipole_map
from ._map_files import MicroscopeMap, read_map
from ._map_results import Dipole, DipoleFit, MapEstimate
from ._piecewise import Piecewise
from ._profile import ProfileEstimator
from ._profile_field import conjugate_kernel, poisson_kernel, profile_adjoint, profile_field
from ._results import MomentEstimate, TradeOff

__all__ = [
    "Dipole",
    "DipoleFit",
    "MapEstimate",
    "MapEstimator",
    "MicroscopeMap",
    "MomentEstimate",
    "Piecewise",
    "ProfileEstimator",
    "TradeOff",
    "conjugate_kernel",
    "dipole_map",
    "poisson_kernel",
    "profile_adjoint",
    "profile_field",
    "read_map",
]
