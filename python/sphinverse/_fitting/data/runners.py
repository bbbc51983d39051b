"""Running a pass over the chunks: here, or on the workers of a Dask client."""

import copy
import os
import platform
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self, TypeAlias, TypeVar

import numpy as np

from ..._bases.basis import Basis
from ..._fields.observations import Observations
from ..._support.arrays import blocks
from ..._support.diagnostics import Advance, SphinverseWarning, progress, warn
from .chunks import Chunk, Chunks, Reader, load


class Piece(NamedTuple):
    data: Observations
    chunk: int
    first: int
    """The number of its first point within that chunk."""


Total = TypeVar("Total")
Job: TypeAlias = Callable[[Basis, Iterable[Piece], Advance], Total]
"""Adds something up over data sets, and reports the points done. Its results add with +=."""
Told: TypeAlias = list[tuple[type[Warning], str]]

_MOST_POINTS_PER_TASK = 200_000
# Warning filters belong to the process, so the tasks on a worker's threads share one listener.
_LISTENING: dict[int, Told] = {}
_LISTENER, _LISTENER_LOCK = ExitStack(), threading.Lock()


@dataclass
class LocalRunner:
    basis: Basis
    chunks: Chunks
    reader: Reader | None
    points: int | None = None
    splits: bool = True
    """Whether a chunk may be shared out among workers, which would cut its tracks."""
    prepare: Callable[[Observations], Observations] | None = None
    """Changes each chunk as it is read."""

    @property
    def keeps_data(self) -> bool:
        """Whether every pass sees the same data, in this process."""
        return self.chunks.in_memory

    def with_chunks(self, chunks: Chunks) -> Self:
        """For other chunks, which are already prepared."""
        runner = copy.copy(self)
        runner.chunks, runner.prepare = chunks, None
        return runner

    def pieces(self) -> Iterator[Piece]:
        for number, chunk in enumerate(self.chunks):
            yield Piece(_read(chunk, self.reader, self.prepare), number, 0)

    def data_sets(self) -> Iterator[Observations]:
        return (piece.data for piece in self.pieces())

    def data_set(self, number: int) -> Observations:
        """Of chunks in memory."""
        return _read(list(self.chunks)[number], self.reader, self.prepare)

    def run(self, job: Job[Total], label: str) -> Total:
        with progress(label, self.points) as advance:
            return job(self.basis, self.pieces(), advance)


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
        self._told: set[tuple[type[Warning], str]] = set()
        self._basis = self._submit(_as_given, basis)

    def _submit(self, *call: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(*call, pure=False)

    @property
    def keeps_data(self) -> bool:
        return False

    def _tasks(self) -> Iterator[tuple[Chunk, int, int]]:
        for number, chunk in enumerate(self.chunks):
            if not isinstance(chunk, Observations):
                yield chunk, number, 0
                continue
            ways = self._slots if self.chunks.in_memory and self.splits else 1
            for part in blocks(len(chunk), min(-(-len(chunk) // ways), _MOST_POINTS_PER_TASK)):
                if not np.isnan(chunk.values[part]).all():
                    yield chunk[part], number, part.start

    def run(self, job: Job[Total], label: str) -> Total:
        total: Any = job(self.basis, [], _ignore)
        pending: deque[Any] = deque()
        with progress(label, self.points) as advance:

            def collect(leaving: int) -> None:
                """In order of submission, so that the rounding does not depend on the workers."""
                nonlocal total
                while len(pending) > leaving:
                    result, points, told = pending.popleft().result()
                    self._repeat(told)
                    total += result
                    advance(points)

            for chunk, *place in self._tasks():
                read = partial(_read, reader=self.reader, prepare=self.prepare)
                task = job, self._basis, chunk, place, read, _process()
                pending.append(self._submit(_run_chunk, *task))
                collect(2 * self._slots)
            collect(0)
        return total

    def _repeat(self, told: Told) -> None:
        """Give each of the workers' warnings once, although every pass reads the files again."""
        for category, message in told:
            if (category, message) not in self._told:
                self._told.add((category, message))
                if category is SphinverseWarning:
                    warn(message)
                else:
                    warnings.warn(message, category, stacklevel=2)


def _read(
    chunk: Chunk, reader: Reader | None, prepare: Callable[[Observations], Observations] | None
) -> Observations:
    data = load(chunk, reader)
    return prepare(data) if prepare else data


def _as_given(basis: Basis) -> Basis:
    return basis


def _ignore(points: float) -> None:
    """Workers show no progress of their own."""


def _process() -> tuple[str, int]:
    return platform.node(), os.getpid()


@contextmanager
def _listening() -> Iterator[Told]:
    """Collects the warnings of this thread."""

    def hear(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        _LISTENING.get(threading.get_ident(), []).append((category, str(message)))

    with _LISTENER_LOCK:
        if not _LISTENING:
            _LISTENER.enter_context(warnings.catch_warnings())
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = hear
        told = _LISTENING[threading.get_ident()] = []
    try:
        yield told
    finally:
        with _LISTENER_LOCK:
            del _LISTENING[threading.get_ident()]
            if not _LISTENING:
                _LISTENER.close()


def _run_chunk(
    job: Job[Total],
    basis: Basis,
    chunk: Chunk,
    place: list[int],
    read: Callable[[Chunk], Observations],
    client: tuple[str, int],
) -> tuple[Total, int, Told]:
    # The warnings of a worker in the client's own process reach the user by themselves.
    with nullcontext(Told()) if client == _process() else _listening() as told:
        data = read(chunk)
        return job(basis, [Piece(data, *place)], _ignore), len(data), told
