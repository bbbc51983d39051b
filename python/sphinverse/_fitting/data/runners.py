"""Running a pass over the chunks: here, or on the workers of a Dask client."""

import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import numpy as np

from ..._bases.basis import Basis
from ..._fields.observations import Observations
from ..._support.arrays import blocks
from ..._support.diagnostics import Advance, progress
from .chunks import Chunk, Chunks, Reader, load

Total = TypeVar("Total")
Job: TypeAlias = Callable[[Basis, Iterable[Observations], Advance], Total]
"""Adds something up over data sets, and reports the points done. Its results add with +=."""

_MOST_POINTS_PER_TASK = 200_000


@dataclass
class LocalRunner:
    basis: Basis
    chunks: Chunks
    reader: Reader | None
    points: int | None = None

    def data_sets(self) -> Iterator[Observations]:
        return (load(chunk, self.reader) for chunk in self.chunks)

    def run(self, job: Job[Total], label: str) -> Total:
        with progress(label, self.points) as advance:
            return job(self.basis, self.data_sets(), advance)


class DaskRunner(LocalRunner):
    """One task per chunk. Nothing is scattered, so the scheduler can redo a lost worker's tasks."""

    def __init__(self, basis: Basis, chunks: Chunks, reader: Reader | None, client: Any) -> None:
        if not hasattr(client, "submit") or not hasattr(client, "nthreads"):
            raise TypeError(
                f"client must be a dask.distributed.Client, not {type(client).__name__}"
            )
        super().__init__(basis, chunks, reader)
        self._client = client
        self._slots = max(1, sum(client.nthreads().values()))
        self._basis = self._submit(_as_given, basis)

    def _submit(self, *call: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(*call, pure=False)

    def _tasks(self) -> Iterator[Chunk]:
        for chunk in self.chunks:
            if not isinstance(chunk, Observations):
                yield chunk
                continue
            share = -(-len(chunk) // self._slots) if self.chunks.in_memory else len(chunk)
            for part in blocks(len(chunk), min(share, _MOST_POINTS_PER_TASK)):
                if not np.isnan(chunk.values[part]).all():
                    yield chunk[part]

    def run(self, job: Job[Total], label: str) -> Total:
        total: Any = job(self.basis, [], _ignore)
        pending: deque[Any] = deque()
        with progress(label, self.points) as advance:

            def collect(leaving: int) -> None:
                """In order of submission, so that the rounding does not depend on the workers."""
                nonlocal total
                while len(pending) > leaving:
                    result, points = pending.popleft().result()
                    total += result
                    advance(points)

            for chunk in self._tasks():
                pending.append(self._submit(_run_chunk, job, self._basis, chunk, self.reader))
                collect(2 * self._slots)
            collect(0)
        return total


def _as_given(basis: Basis) -> Basis:
    return basis


def _ignore(points: float) -> None:
    """Workers show no progress of their own."""


def _run_chunk(
    job: Job[Total], basis: Basis, chunk: Chunk, reader: Reader | None
) -> tuple[Total, int]:
    data = load(chunk, reader)
    return job(basis, [data], _ignore), len(data)
