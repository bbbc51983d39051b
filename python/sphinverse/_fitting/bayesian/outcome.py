"""What each way of solving hands back."""

from collections.abc import Callable
from dataclasses import dataclass

from ..._linalg.laws import Resolution
from ..._support.arrays import Array
from ..checks import Check
from ..noise.whitening import NoiseModel
from ..noise.windows import HeldOutWindow
from ..roots import Root


@dataclass(frozen=True)
class Outcome:
    solver: str
    mean: Array
    parameters: Array
    """Of the laws of the prior."""
    freedom: Array
    """The degrees of freedom of each group."""
    resolution: Resolution
    """In any grouping that covers all the unknowns."""
    misfit: float
    """The sum of the squared whitened residuals."""
    plain_squares: float
    """The sum of the squared residuals over sigma."""
    noises: tuple[NoiseModel, ...]
    lost_weight: float
    weights: Callable[[int], Array]
    """For a chunk in memory, the robust weight of each independent value, in their own order."""
    held_out: list[HeldOutWindow]
    variances: Array
    """Of each group, as the error bars take them."""
    error_root: Callable[[], Root]
    """Makes R, with R Rᵀ the posterior covariance."""
    noise_root: Callable[[], Root]
    """The same for the share of it that is propagated noise."""
    is_exact: bool
    """Whether the data fit to rounding, so that their residuals say nothing."""
    passes: int
    converged: bool
    is_determined: bool = False
    """Whether exact data determine every unknown, so that the prior plays no part."""
    inflation: float | None = None
    """The factor by which the noise was enlarged, for what groups of tracks have in common, if
    that was looked at.
    """
    signal: float = 0.0
    """The sum of the squared whitened predictions, if the solver has it."""
    evidence: Callable[[Array], float] | None = None
    """-2 log evidence for other variances of the groups, if the solver has it."""
    checks: tuple[Check, ...] = ()
    """Of the solver's own work."""
