"""Threads, vector instructions and memory."""

import os

from threadpoolctl import threadpool_limits

from .._core import runtime
from .arrays import whole_number

if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=runtime.release_threads)


def simd_level() -> str:
    """Which of the processor's vector instructions the C++ core uses.

    Returns
    -------
    str
        "baseline", "avx2" or "avx512". The environment variable SPHINVERSE_SIMD caps it.
    """
    return runtime.simd_level()


def thread_count() -> int:
    """The number of threads that the C++ core uses.

    Returns
    -------
    int
        OMP_NUM_THREADS sets it at start-up, and `set_thread_count` later.
    """
    return runtime.thread_count()


def set_thread_count(count: int) -> None:
    """Set the number of threads of the C++ core and of the BLAS under NumPy and SciPy.

    It holds for calls from every Python thread. BLAS belongs to the whole process, so your own
    matrix products follow it too.

    Parameters
    ----------
    count : int
        From 1 to 4096.

    Raises
    ------
    ValueError
        If `count` is outside that range.
    """
    count = whole_number(count, "count", 1, 4096)
    runtime.set_thread_count(count)
    threadpool_limits(count, user_api="blas")


def require_memory(size: float, task: str, advice: str) -> None:
    """Raise MemoryError with the estimate and `advice` unless `size` bytes are free for `task`."""
    runtime.require_memory(float(size), task, advice)
