"""Threads, forks, instruction sets and Ctrl-C, mostly in fresh processes."""

import os
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import sphinverse as sv
from synthetic import assert_close
from workload import results

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork, signals and terminals")


def run(code, stderr=subprocess.PIPE, **variables):
    environment = os.environ | variables
    folders = [str(Path(__file__).parents[1]), environment.get("PYTHONPATH", "")]
    return subprocess.run(
        [sys.executable, "-c", "import sphinverse as sv\n" + textwrap.dedent(code)],
        env=environment | {"PYTHONPATH": os.pathsep.join(folders)},
        stdout=subprocess.PIPE,
        stderr=stderr,
        text=True,
        timeout=300,
    )


@pytest.fixture(scope="module")
def expected():
    return results()


def assert_same(found, expected):
    for name, values in expected.items():
        assert_close(found[name], values, 1e-11)


def run_workload(folder, **variables):
    """Its results in a fresh process, with the instruction set and the thread count used."""
    code = f"""
        import numpy, workload
        numpy.savez({str(folder / "found.npz")!r}, **workload.results())
        print(sv.simd_level(), sv.thread_count())
    """
    done = run(code, **variables)
    assert done.returncode == 0, done.stderr
    return np.load(folder / "found.npz"), *done.stdout.split()


@pytest.mark.parametrize(("level", "threads"), [("baseline", 3), ("avx2", 2), ("avx512", 1)])
def test_every_instruction_set_and_thread_count_agree(tmp_path, expected, level, threads):
    found, used, _ = run_workload(tmp_path, SPHINVERSE_SIMD=level, OMP_NUM_THREADS=str(threads))
    if level != "baseline" and used != level:
        pytest.skip(f"this processor has no {level}")
    assert used == level
    assert_same(found, expected)


@pytest.mark.skipif("SPHINVERSE_SERIAL_BUILD" not in os.environ, reason="see make test-serial")
def test_a_build_without_openmp_agrees(tmp_path, expected):
    folder = os.environ["SPHINVERSE_SERIAL_BUILD"]
    found, _, threads = run_workload(tmp_path, PYTHONPATH=folder, OMP_NUM_THREADS="2")
    assert threads == "1"
    assert_same(found, expected)


def test_the_thread_count_follows_the_environment_and_can_be_set():
    code = "print(sv.thread_count()); sv.set_thread_count(2); print(sv.thread_count())"
    counts = run(code, OMP_NUM_THREADS="3").stdout.split()
    if counts == ["1", "1"]:
        pytest.skip("built without OpenMP")
    assert counts == ["3", "2"]
    with pytest.raises(ValueError, match="at least 1"):
        sv.set_thread_count(0)


def test_the_thread_count_governs_every_blas():
    code = """
        import threadpoolctl
        for count in (2, 1):
            sv.set_thread_count(count)
            import scipy.linalg  # Its own BLAS must not escape by loading late.
            pools = threadpoolctl.ThreadpoolController().select(user_api="blas").info()
            print(*{pool["num_threads"] for pool in pools})
    """
    done = run(code, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    assert done.returncode == 0, done.stderr
    if not done.stdout.split():
        pytest.skip("threadpoolctl cannot control this BLAS")
    assert done.stdout.splitlines() == ["2", "1"]


def test_an_unknown_instruction_set_is_named():
    assert "SPHINVERSE_SIMD must be" in run("sv.simd_level()", SPHINVERSE_SIMD="sse9").stderr


def test_python_threads_may_call_at_once(expected):
    before = sv.thread_count()
    sv.set_thread_count(2)
    try:
        with ThreadPoolExecutor(3) as pool:
            for found in pool.map(lambda _: results(), range(3)):
                assert_same(found, expected)
    finally:
        sv.set_thread_count(before)


@posix
def test_a_forked_child_and_its_parent_go_on_working():
    code = """
        import multiprocessing, numpy, workload
        before = workload.results()
        with multiprocessing.get_context("fork").Pool(1) as pool:
            child = pool.apply(workload.results)
        after = workload.results()
        print(all(numpy.allclose(x[k], before[k], rtol=1e-9) for x in (child, after) for k in x))
    """
    assert run(code, OMP_NUM_THREADS="2", OPENBLAS_NUM_THREADS="2").stdout.strip() == "True"


LONG_WORK = {
    "basis": "sv.SlepianBasis(sv.Belt(lat_min=10, lat_max=60), degree=700, count=50)",
    "evaluate": "sv.HarmonicModel(numpy.ones((2, 901, 901)), 1).evaluate(points)",
    "fit": "sv.fit(sv.HarmonicBasis(45, radius=1), data)",
}
INTERRUPTED = """
    import numpy, os, signal, threading
    radii = numpy.linspace(1, 1.5, 200_000)
    points = sv.Belt(lat_min=-90, lat_max=90).random_points(len(radii), radius=radii, rng=0)
    data = sv.Observations(points, "gradient_tensor", numpy.ones((len(points), 3, 3)))
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer({delay}, os.kill, (os.getpid(), signal.SIGINT)).start()
    try:
        {work}
        print("finished")
    except KeyboardInterrupt:
        print("interrupted", sv.SlepianBasis(sv.Cap(lon=0, lat=0, angle=9), degree=2).size)
"""


@posix
@pytest.mark.parametrize("work", LONG_WORK)
def test_ctrl_c_interrupts_long_work_silently(work):
    done = run(INTERRUPTED.format(delay=0.5, work=LONG_WORK[work]), OMP_NUM_THREADS="1")
    assert (done.stdout.strip(), done.stderr) == ("interrupted 9", "")


@posix
def test_a_terminal_gets_a_progress_bar():
    import pty
    import termios

    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    code = """
        sv._support.diagnostics._QUIET_SECONDS = 0
        sv.SlepianBasis(sv.Cap(lon=0, lat=0, angle=9), degree=20)
    """
    run(code, stderr=terminal)
    os.close(terminal)
    shown = os.read(screen, 10_000).decode()
    os.close(screen)
    assert "Slepian functions:" in shown and "%|" in shown
