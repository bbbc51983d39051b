"""What can be seen of a magnetization on a sphere, and susceptibilities from their fields."""

from ._decomposition import HardyHodge, Helmholtz, hardy_hodge, helmholtz
from ._equivalent import EquivalentSusceptibility, equivalent_susceptibility
from ._fit import fit_susceptibility
from ._forward import ShellField, forward, induced_field
from ._kernels import AbelPoissonKernels, fibonacci_points
from ._plate import PlateHardyHodge, plate_hardy_hodge
from ._result import SusceptibilityFit
from ._separation import FieldSeparation, separate_field

__all__ = [
    "AbelPoissonKernels",
    "EquivalentSusceptibility",
    "FieldSeparation",
    "HardyHodge",
    "Helmholtz",
    "PlateHardyHodge",
    "ShellField",
    "SusceptibilityFit",
    "equivalent_susceptibility",
    "fibonacci_points",
    "fit_susceptibility",
    "forward",
    "hardy_hodge",
    "helmholtz",
    "induced_field",
    "plate_hardy_hodge",
    "separate_field",
]
