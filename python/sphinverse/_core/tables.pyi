import numpy as np
from numpy.typing import NDArray

from .._support.arrays import Array, Mask

def scan(
    text: bytes, starts: NDArray[np.int64], delimiter: str, decimal: str, columns: list[int], /
) -> tuple[Mask, Array, NDArray[np.int64]]: ...
def snapshot_weights(times: Array, order: int, step: int, epoch: float, /) -> Array: ...
def shc_rows(gauss: Array, min_degree: int, /) -> str: ...
