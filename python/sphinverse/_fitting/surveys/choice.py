"""When a fit iterates."""

from ..._bases.random_field import is_local
from ..data.runners import LocalRunner
from .equations import require_survey

# Iteration is quicker than a matrix with a row for each of this many values, or functions.
_MANY_VALUES, _MANY_FUNCTIONS = 6000, 8000
_NEARLY_ALL = 0.9


def prefers_survey(runner: LocalRunner, data_count: int) -> bool:
    size = runner.basis.size
    if not is_local(runner.basis) or data_count <= _MANY_VALUES:
        return False
    if size >= _NEARLY_ALL * data_count:
        return True
    try:
        require_survey(size, data_count)
    except MemoryError:
        return False  # Normal equations take any number of data.
    return size > _MANY_FUNCTIONS
