"""Warnings, progress bars and missing optional packages."""

import importlib
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType
from typing import Any, TypeAlias

from tqdm import tqdm

_PACKAGE = str(Path(__file__).parent.parent)
_QUIET_SECONDS = 1.0

Advance: TypeAlias = Callable[[float], object]
"""Takes the amount of work done since it was last called."""
Report: TypeAlias = Callable[[float], object]
"""Takes the fraction of the work done so far."""


class SphinverseWarning(UserWarning):
    """The result was computed, but may not mean what you expect."""


def warn(message: str) -> None:
    """Warn at the user's line, however deep in the library the cause was found."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SphinverseWarning, stacklevel=level)


@contextmanager
def progress(label: str, total: float | None) -> Iterator[Advance]:
    """Yield a function that advances a bar, shown only on a terminal and only for long work."""
    on_terminal = getattr(sys.stderr, "isatty", bool)()
    if not on_terminal:
        yield lambda amount: None
        return
    layout = "{l_bar}{bar}| {elapsed}<{remaining}" if total else "{desc}: {n:.0f} [{elapsed}]"
    with tqdm(desc=label, total=total, delay=_QUIET_SECONDS, leave=False, bar_format=layout) as bar:
        yield bar.update


def by_fraction(advance: Advance, total: float) -> Callable[[float], None]:
    """Advance by `total` in all as the fraction reported reaches 1."""
    done = 0.0

    def report(fraction: float) -> None:
        nonlocal done
        advance(total * max(fraction - done, 0))
        done = max(fraction, done)

    return report


@contextmanager
def reporting(label: str) -> Iterator[Callable[[float], None]]:
    """A callback for the core, which shows the fraction done and lets Ctrl-C through."""
    with progress(label, 1.0) as advance:
        yield by_fraction(advance, 1.0)


def optional_import(module: str, package: str, purpose: str) -> Any:
    """Import an optional dependency, or say which package to install."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"{purpose} needs {package}: pip install {package}") from error
