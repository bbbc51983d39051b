"""Benchmark cases, and their measurement in fresh processes.

A module in cases/ defines a list CASES. A case's `ours` does the set-up, which is not timed, and
returns the function to time; so does its `peer`. Import peers inside those functions.

    def synthesis(scale=1):
        model, points = ..., random_points(15_000 * scale)
        return lambda: model.evaluate(points)

    CASES = [Case("synthesis", "Degree 100 at 15,000 points", synthesis, grows=True,
                  peer=their_synthesis, peer_name="ducc0", least_ratio=1)]

With `peer=RELEASED`, the peer is `ours` itself, run on the last release. Every target of speed is a
ratio to something timed in the same run, so that it can be met on any machine.

If the timed function returns a dict, its items are shown beside the times: use it for the accuracy
that makes the comparison fair. It may instead return a function that gives the dict, which is then
not timed. A set-up raises Unavailable if its data or its peer is missing.
`python tests/perf/benchmark.py NAME` runs the cases whose name contains NAME.
"""

import importlib
import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import FunctionType

HERE = Path(__file__).resolve().parent
PROJECT = HERE.parents[1]
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS")
RELEASED = "the last release"


class Unavailable(Exception):
    """The case cannot run here."""


@dataclass(frozen=True)
class Case:
    name: str
    title: str
    ours: Callable
    peer: Callable | str | None = None
    peer_name: str = ""
    grows: bool = False
    """`ours` takes scale=10, for ten times the points."""
    flops: float | None = None
    """Floating-point operations in the step that dominates, counting a multiply-add as two."""
    least_ratio: float | None = None
    """Target: the peer's time over ours."""
    most_seconds: float | None = None
    """Target: our time over that of a product of two matrices of order 3,000, about a second."""
    most_gb: float | None = None
    least_speedup: float | None = None
    """Target: our time on one thread over that on two."""
    most_growth: float | None = None
    """Target: our time for ten times the points over that for these."""
    slow: bool = False
    """Ours takes over about five seconds, so the regression test leaves it out unless named."""


def data_file(*parts):
    """A file of the public data, which are not part of the project."""
    path = Path(os.environ.get("SPHINVERSE_DATA", PROJECT.parent / "shared" / "data"), *parts)
    if not path.exists():
        raise Unavailable(f"{Path(*parts)} is missing; set SPHINVERSE_DATA")
    return path


def threads():
    """The thread count of this measurement, for peers that take it as an argument."""
    return int(os.environ.get("OMP_NUM_THREADS", "1"))


def all_cases(patterns=()):
    """(module, case) for each case whose name contains one of the patterns."""
    for path in sorted((HERE / "cases").glob("*.py")):
        for case in importlib.import_module(f"cases.{path.stem}").CASES:
            if not patterns or any(pattern in case.name for pattern in patterns):
                yield path.stem, case


def measure(module, case, side="ours", *, thread_count=2, scale=1, seconds=2.0, package=None):
    """The best time of as many runs as start within `seconds`, the peak memory, and the notes.

    `package` is a folder from which to import sphinverse in place of the installed one.
    """
    environment = os.environ | dict.fromkeys(THREAD_VARIABLES, str(thread_count))
    if package is not None:
        environment["PYTHONPATH"] = str(package)
    request = json.dumps([module, case.name, side, scale, seconds])
    done = subprocess.run(
        [sys.executable, __file__, request], env=environment, capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(f"{case.name} ({side}) failed:\n{done.stderr}")
    result = json.loads(done.stdout.splitlines()[-1])
    if "unavailable" in result:
        raise Unavailable(result["unavailable"])
    return result


def _peak_gb():
    # On Linux ru_maxrss survives exec, so it would include the parent's peak.
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def _measure_here(module, name, side, scale, seconds):
    [case] = [c for c in importlib.import_module(f"cases.{module}").CASES if c.name == name]
    try:
        run = getattr(case, side)(**({"scale": scale} if scale != 1 else {}))
    except (Unavailable, ModuleNotFoundError) as reason:
        return {"unavailable": str(reason)}
    times = []
    while sum(times) < seconds and len(times) < 200:
        start = time.perf_counter()
        outcome = run()
        times.append(time.perf_counter() - start)
        notes = outcome if isinstance(outcome, dict | FunctionType) else {}
        del outcome
    return {"seconds": min(times), "gb": _peak_gb(), "notes": notes() if callable(notes) else notes}


if __name__ == "__main__":
    import harness  # The cases raise this module's Unavailable, not that of __main__.

    print(json.dumps(harness._measure_here(*json.loads(sys.argv[1])), default=float))
