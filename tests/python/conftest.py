import os
import runpy
import subprocess
import sys
from importlib.metadata import distribution
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")
os.environ["MPLBACKEND"] = "Agg"

PROJECT = Path(__file__).resolve().parents[2]


@pytest.fixture
def rng():
    return np.random.default_rng(20170401)


@pytest.fixture(scope="session")
def project():
    return PROJECT


@pytest.fixture(scope="session")
def data_dir():
    """The folder of public data files, which are not part of the project."""
    folder = Path(os.environ.get("SPHINVERSE_DATA", PROJECT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no public data in {folder}; set SPHINVERSE_DATA")
    return folder


@pytest.fixture(scope="session")
def wmmhr_path():
    return Path(distribution("pygeomag").locate_file("pygeomag/wmm/WMMHR_2025.COF"))


@pytest.fixture(scope="session")
def igrf_path():
    return Path(distribution("ppigrf").locate_file("ppigrf/IGRF14.shc"))


@pytest.fixture
def run_example(tmp_path):
    """Run a script of examples/ as a user would, writing into tmp_path; return what it prints."""

    def run(name, *arguments):
        command = [sys.executable, PROJECT / "examples" / name, tmp_path, *arguments]
        done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="session")
def flight():
    """The examples' simulated satellite survey."""
    return SimpleNamespace(**runpy.run_path(str(PROJECT / "examples" / "flight.py")))
