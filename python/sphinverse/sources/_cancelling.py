"""Sources that close in on each other with ever larger, opposite strengths.

Such a pair imitates a quadrupole, which fits a little of almost any residual.
"""

import numpy as np

from ._point_sources import lengths
from ._refinement import Trial
from ._uncertainty import covariances

# A true pair is this many standard deviations apart, and leaves less than this share of the cost.
_RESOLVED, _INDISPENSABLE = 5.0, 0.05


def _cancelling_pairs(trial: Trial) -> tuple[np.ndarray, ...]:
    products = trial.field_products
    own = np.add.outer(products.diagonal(), products.diagonal())
    return np.nonzero(np.triu(own > trial.layout.most_cancelling * (own + 2 * products), 1))


def cancels(trial: Trial) -> bool:
    """Whether the own fields of two sources, or of all, hold many times the power of their sum."""
    if len(trial.positions) < 2 or not np.isfinite(trial.cost):
        return False
    products = trial.field_products
    overall = np.trace(products) > trial.layout.most_cancelling * products.sum()
    return bool(overall or len(_cancelling_pairs(trial)[0]))


def collapsed(trial: Trial, fewer: Trial) -> bool:
    """Whether sources cancel without the data proving it. `fewer` is the best with one less."""
    if not cancels(trial):
        return False
    errors = covariances(trial) if trial.cost < _INDISPENSABLE * fewer.cost else None
    if errors is None:
        return True
    # A misfit of the model does not average out over the samples.
    variance = trial.cost / max(trial.layout.size - trial.basis.shape[1] - trial.positions.size, 1)
    for first, second in zip(*_cancelling_pairs(trial), strict=True):
        gap = trial.positions[first] - trial.positions[second]
        along = np.zeros(len(errors[0]))
        along[3 * first : 3 * first + 3], along[3 * second : 3 * second + 3] = gap, -gap
        if lengths(gap) ** 4 < _RESOLVED**2 * variance * (along @ errors[0] @ along):
            return True
    return False
