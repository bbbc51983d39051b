"""The data of a fit, as chunks that can be gone through again and again."""

import os
import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator
from typing import Any, BinaryIO, Self, TypeAlias

from ..._fields.observations import Observations
from ..._support.atomic import PathLike

Reader: TypeAlias = Callable[[PathLike], Observations]
Chunk: TypeAlias = Observations | PathLike
Data: TypeAlias = Chunk | Iterable[Chunk]
DEFAULT_READER: list[Reader] = []
"""The layer of files puts its reader here, as fitting lies below it."""


def load(chunk: Any, reader: Reader | None) -> Observations:
    if isinstance(chunk, str | os.PathLike):
        chunk = (reader or DEFAULT_READER[0])(chunk)
    if not isinstance(chunk, Observations):
        raise TypeError(
            "data must be Observations, a file name, or a list or iterator of them; "
            f"found {type(chunk).__name__}"
        )
    return chunk


class Chunks:
    """Observations in a list stay in memory. What comes from an iterator or from files is written
    to an unnamed temporary file on the first pass, and read back chunk by chunk on later ones.
    """

    def __init__(self, data: Data, reader: Reader | None, *, read_files: bool) -> None:
        single = isinstance(data, Observations | str | os.PathLike) or not isinstance(
            data, Iterable
        )
        source: Any = [data] if single else data
        self.given, self._source = data, source
        self._reader, self._read_files = reader, read_files
        self._spool: BinaryIO | None = None
        self._spooled = 0
        self.length = len(source) if isinstance(source, list | tuple) else None
        self.in_memory = isinstance(source, list | tuple) and all(
            isinstance(chunk, Observations) for chunk in source
        )

    def __iter__(self) -> Iterator[Chunk]:
        if self.in_memory:
            yield from self._source
        elif self._spool is None:
            self._spool = tempfile.TemporaryFile()  # noqa: SIM115 (closed by __exit__)
            for chunk in self._source:
                if self._read_files or not isinstance(chunk, str | os.PathLike):
                    chunk = load(chunk, self._reader)
                pickle.dump(chunk, self._spool, pickle.HIGHEST_PROTOCOL)
                self._spooled += 1
                yield chunk
        else:
            self._spool.seek(0)
            for _ in range(self._spooled):
                yield pickle.load(self._spool)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._spool is not None:
            self._spool.close()
