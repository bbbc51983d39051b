"""When a fit iterates, and what it takes if it cannot."""

from ..._bases.basis import Basis
from ..._bases.basis_sum import BasisSum
from ..._bases.families import is_spectrum
from ..._bases.in_time import BasisInTime
from ..._bases.multipoles import WaveletFrame
from ..._bases.multipoles.frame import coarsened
from ..._bases.prior import Prior
from ..._bases.random_field import is_local, parts_of
from ..._support.diagnostics import warn
from ..data.kernel_rows import require_data_space
from .equations import require_survey

# Iteration is quicker than a matrix with a row for each of this many values, or functions.
_MANY_VALUES, _MANY_FUNCTIONS = 6000, 8000
# A basis with this many functions for each value, such as one mass under each distinct site, is
# solved in data space.
NEARLY_ALL = 0.9
# Iteration is slow where the noise is below this share of the field. Up to so many values a matrix
# then takes its place.
LEAST_ITERATED_NOISE, _MOST_FOR_A_MATRIX = 3e-5, 20_000


def _has_room(size: int, count: int, *, for_matrix: bool) -> bool:
    try:
        require_data_space(size, count) if for_matrix else require_survey(size, count)
    except MemoryError:
        return False
    return True


def prefers_survey(basis: Basis, data_count: int) -> bool:
    if not is_local(basis) or data_count <= _MANY_VALUES:
        return False
    if basis.size >= NEARLY_ALL * data_count:
        return True
    # Normal equations take any number of data.
    return basis.size > _MANY_FUNCTIONS and _has_room(basis.size, data_count, for_matrix=False)


def affords_matrix(basis: Basis, data_count: int) -> bool:
    """For data that are nearly exact."""
    return data_count <= _MOST_FOR_A_MATRIX and _has_room(basis.size, data_count, for_matrix=True)


def has_diagonal_penalty(basis: Basis, prior: Prior) -> bool:
    """Under damping, a frame's "kaula" is the paper's full covariance."""
    priors = basis._priors(prior) if isinstance(basis, BasisSum) else (prior,)
    return is_spectrum(prior) and not any(
        isinstance(own, str) and isinstance(part, WaveletFrame)
        for (part, _), own in zip(parts_of(basis), priors, strict=True)
    )


def _coarsened(basis: Basis) -> Basis:
    if isinstance(basis, BasisInTime) and (cut := _coarsened(basis.spatial)) is not basis.spatial:
        return cut * basis.functions
    return coarsened(basis) if isinstance(basis, WaveletFrame) else basis


def affordable(basis: Basis, data_count: int, *, may_iterate: bool) -> Basis:
    """The basis; but a frame whose size `for_data` chose is cut to suit a matrix, if the fit needs
    one.
    """
    if may_iterate and is_local(basis) and _has_room(basis.size, data_count, for_matrix=False):
        return basis
    parts = [_coarsened(part) for part, _ in parts_of(basis)]
    if (size := sum(part.size for part in parts)) == basis.size:
        return basis
    reason = "for lack of memory" if may_iterate and is_local(basis) else "with these options"
    warn(
        f"the fit cannot iterate {reason}, so the finest generations of wavelets were left out to "
        f"keep {size} functions of {basis.size}; raise max_size, use the default fit of a plain "
        "frame, or fit smaller regions"
    )
    return BasisSum(*parts) if isinstance(basis, BasisSum) else parts[0]
