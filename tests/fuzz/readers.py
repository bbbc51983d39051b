"""Feed the readers mutated files. Each must give a result or a clear error, soon and in bounds.

A file that meets a new outcome becomes a sample itself. One that shows a fault is kept.
"""

import argparse
import random
import re
import resource
import signal
import sys
import time
import traceback
import warnings
from contextlib import suppress
from pathlib import Path
from unittest import mock

import numpy as np

import samples
import sphinverse as sv
from mutation import mutated
from sphinverse._core import tables

SECONDS_FOR_A_FILE = 3
BYTES_OF_MEMORY = 2 * 2**30


class TooSlow(BaseException):
    """Not an Exception, which a reader might catch."""


def read_table(path):
    data = sv.read_observations(path, missing=[])
    assert np.isfinite(data.points.xyz).all() and not np.isinf(data.values).any()
    return data


def compare_scanner(path):
    """The lines that C++ reads must give what the careful parser in Python gives."""
    fast, scan = read_table(path), tables.scan

    def nothing_plain(*arguments):
        plain, *rest = scan(*arguments)
        return np.zeros_like(plain), *rest

    with mock.patch.object(tables, "scan", nothing_plain):
        try:
            careful = read_table(path)
        except ValueError as error:
            raise AssertionError(f"only the careful parser refuses: {error}") from None
    for name in ("values", "time", "track"):
        np.testing.assert_array_equal(getattr(fast, name), getattr(careful, name))
    np.testing.assert_array_equal(fast.points.xyz, careful.points.xyz)


def read_model(path):
    info = sv.model_info(path)
    unsaid = {"kind": info.kind or "magnetic", "radius": info.radius or 6e6}
    epoch = info.epoch_range[0] if info.epoch_range else 2010
    assert np.isfinite(sv.read_model(path, epoch, **unsaid).coefficients).all()
    sv.read_series(path, **unsaid)


def read_outline(path):
    assert 0 <= sv.read_region(path).area <= 4 * np.pi + 1e-9


TARGETS = {
    "tables": (read_table, samples.tables),
    "scanner": (compare_scanner, samples.tables),
    "models": (read_model, samples.models),
    "outlines": (read_outline, samples.outlines),
    "archives": (lambda path: repr(sv.load(path)), samples.archives),
}


def is_clear(error):
    """Whether the package raised it on purpose."""
    if isinstance(error, MemoryError):
        return "needs about" in str(error)
    last = traceback.extract_tb(error.__traceback__)[-1]
    is_ours = Path(sv.__file__).parent in Path(last.filename).parents
    return isinstance(error, ValueError) and is_ours and last.line.startswith("raise")


def outcome(read, path):
    """A short description, and whether it is a fault."""
    try:
        signal.setitimer(signal.ITIMER_PROF, SECONDS_FOR_A_FILE)
        try:
            read(path)
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
    except (Exception, TooSlow) as error:
        frames = traceback.extract_tb(error.__traceback__)
        last = next((f for f in reversed(frames) if "sphinverse" in f.filename), frames[-1])
        place = f"{type(error).__name__} at {Path(last.filename).name}:{last.lineno}"
        if is_clear(error):
            return place + re.sub(r"'.*'|\d", "", getattr(error, "problem", ""))[:30], False
        return f"{place}: {' '.join(str(error).split())[:100]}", True
    return "read", False


def fuzz(name, seconds, generator, folder):
    """The number of distinct faults."""
    read, make_samples = TARGETS[name]
    sound = make_samples()
    novel, seen, faults, count = [], set(), set(), 0
    # If the process dies, this file is the cause.
    path = folder / "current"
    end = time.process_time() + seconds
    while time.process_time() < end:
        start = generator.choice(novel if novel and generator.random() < 0.3 else sound)
        content = mutated(start, generator.choice(sound), generator)
        path.write_bytes(content)
        description, is_fault = outcome(read, path)
        count += 1
        if is_fault and (place := description.split(": ")[0]) not in faults:
            faults.add(place)
            kept = path.replace(folder / f"{name}-{len(faults)}")
            print(f"{kept}: {description}", flush=True)
        elif not is_fault and description not in seen:
            seen.add(description)
            novel.append(content)
    print(f"{name}: {count} files, {len(seen)} outcomes, {len(faults)} faults", flush=True)
    return len(faults)


def interrupt(*_):
    raise TooSlow


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", help=f"of {', '.join(TARGETS)} (default: all)")
    parser.add_argument("--seconds", type=float, default=100, help="of processor time in all")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, required=True, help="folder for the failing files")
    options = parser.parse_args()
    options.keep.mkdir(parents=True, exist_ok=True)
    with suppress(ValueError):  # macOS sets no such limit.
        resource.setrlimit(resource.RLIMIT_AS, (BYTES_OF_MEMORY, BYTES_OF_MEMORY))
    signal.signal(signal.SIGPROF, interrupt)
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", sv.SphinverseWarning)
    names, generator = options.targets or list(TARGETS), random.Random(options.seed)
    print(f"seed {options.seed}")
    share = options.seconds / len(names)
    return sum(fuzz(name, share, generator, options.keep) for name in names) > 0


if __name__ == "__main__":
    sys.exit(main())
