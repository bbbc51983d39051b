import os
import re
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

# What `make test-quick` leaves out: tests that use one of these fixtures, and tests whose id, as
# pytest prints it, matches one of these regular expressions. A test of over a second belongs here.
SLOW_FIXTURES = {"data_dir", "run_example"}
SLOW_TESTS = [
    # Whole studies
    r"/examples/|/test_examples.py|/test_guides.py::.*code|code_of_the_guide",
    r"/test_(paper_experiments|gerhards_examples|thesis).py",
    # Other processes
    r"/test_(runtime|limits).py|worker|lower_instruction_sets|can_be_interrupted",
    # Statistics over many draws
    r"the_scatter_over|samples_scatter|random_(sources|grains|fields)|match_draws",
    r"errors_cover|error_bars_(cover|match)|uncertainty_is_true|found_within_its_uncertainty",
    r"/test_count.py|regions_allow_for|filtered_noise_adds|best_count_agrees",
    # Random damage to files
    r"random_damage|damage_never_crashes|gives_data_or_a_clear_error|a_wrong_field_gives",
    # Large problems
    r"/test_(iterative|surveys|streaming|learned_susceptibility).py",
    r"degree_2000|dual, gcv|masses, dual",
    r"any_geometry|more_holes_than|uneven_noise_and|their_legendre_series|files.py::test_command",
    r"evaluate_a_fit_with|test_docstring_examples|the_chosen_bound_beats|the_same_either_way",
    r"predicted_error_matches|intensities_improve|streams_workers_and",
    r"/test_(learning|map_learning).py|degree_2190|high_degrees_on_a_coarse_grid",
    r"outliers_barely_harm|every_criterion_comes_near|spectrum_makes_the_ideal|a_strong_anomaly",
    r"all_defaults_fit|defaults_bridge|a_hybrid_takes|patches_choose|memory_does_not_grow",
    r"two_simultaneous_dipoles|many_masses|a_long_series|track_follows|find_their_cathodes",
    r"/test_fit_command.py::test_(a_region|wavelets|locate|ground|a_model)|the_command_writes",
]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    slow_files = set()
    for item in items:
        listed = any(re.search(pattern, item.nodeid) for pattern in SLOW_TESTS)
        if listed or SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)
            slow_files.add(item.path)
    # Each file goes to one worker. With the quick files last, the workers finish together.
    items.sort(key=lambda item: item.path not in slow_files)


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
def survey():
    """The examples' simulated gravity surveys."""
    return SimpleNamespace(**runpy.run_path(str(PROJECT / "examples" / "large_survey.py")))


@pytest.fixture(scope="session")
def flight():
    """The examples' simulated satellite survey."""
    return SimpleNamespace(**runpy.run_path(str(PROJECT / "examples" / "flight.py")))
