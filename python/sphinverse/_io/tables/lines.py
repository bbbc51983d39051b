"""The lines of a large text, without a string for each."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .cells import is_comment

LONGEST_TEXT = 256
"""The characters that are kept of a cell of text."""

_WIDEST_GATHERED = 40
_BYTES_PER_BLOCK = 2**20
_MOST_LINES_IN_A_CELL = 20


class Lines:
    """Line i is `content[starts[i] : starts[i + 1] - 1]`, in UTF-8."""

    def __init__(self, text: str) -> None:
        self.content = text.encode(errors="replace")
        self._index()
        if b'"' in self.content:
            self._join_quoted_lines()

    def _positions(self, character: bytes, end: int) -> NDArray[np.int64]:
        codes = np.frombuffer(self.content, np.uint8, end)
        found = [
            at + np.flatnonzero(codes[at : at + _BYTES_PER_BLOCK] == ord(character))
            for at in range(0, end + 1, _BYTES_PER_BLOCK)
        ]
        return np.concatenate(found, dtype=np.int64)

    def _index(self) -> None:
        tail = self.content[-_BYTES_PER_BLOCK:]
        end = len(self.content) - len(tail) + len(tail.rstrip(b"\n"))
        self.starts = np.concatenate([[-1], self._positions(b"\n", end), [end]]) + 1

    def _join_quoted_lines(self) -> None:
        """Join a row whose quoted cell holds line breaks, leaving empty lines to keep the count."""
        quotes = np.diff(np.searchsorted(self._positions(b'"', len(self.content)), self.starts))
        joined, last = None, -1
        for first, following in pairwise(np.flatnonzero(quotes % 2).tolist()):
            # An inch or arc-second mark follows a digit; an opening quote starts its cell.
            before = self[first].rpartition('"')[0]
            opens = before[-1:] in ("", ",", ";", "\t") and not is_comment(before)
            if first > last and opens and following - first < _MOST_LINES_IN_A_CELL:
                last, joined = following, joined or bytearray(self.content)
                row = slice(self.starts[first], self.starts[last + 1] - 1)
                joined[row] = joined[row].replace(b"\n", b"") + b"\n" * (last - first)
        if joined:
            self.replace(bytes(joined))

    def replace(self, content: bytes) -> None:
        self.content = content
        self._index()

    def pieces(self, begins: NDArray[np.int64], ends: NDArray[np.int64]) -> NDArray[Any]:
        """The text between these bytes, without blanks around it."""
        width = int((ends - begins).max(initial=1))
        if width <= _WIDEST_GATHERED:
            at = begins[:, None] + np.arange(width)
            codes = np.frombuffer(self.content, np.uint8).take(at, mode="clip") * (
                at < ends[:, None]
            )
            if codes.max(initial=0) < 128:
                texts = codes.astype(np.uint32).view(f"U{width}")[:, 0]
                return np.char.strip(texts) if np.isin(codes, (9, 32)).any() else texts
        spans = zip(begins.tolist(), ends.tolist(), strict=True)
        return np.array(
            [self.content[i:j].decode().strip()[:LONGEST_TEXT] for i, j in spans], object
        )

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, index: int) -> str:
        return self.content[self.starts[index] : self.starts[index + 1] - 1].decode()
