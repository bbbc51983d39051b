"""Against errors that were computed apart from this library; studies.py has the whole table."""

import re

import pytest

from magnetization.gerhards_cases import EXAMPLE_4_1, EXAMPLE_4_11


def test_without_beta_the_fit_is_wrong_by_a_silent_magnetization():
    # The error is that of the functional itself, so a few wide kernels reach it.
    fit = EXAMPLE_4_1.fit(alpha=1e-6, beta=0, centres=900, h=0.7)
    assert EXAMPLE_4_1.error(fit.coefficients) == pytest.approx(0.8685, abs=2e-4)
    assert EXAMPLE_4_1.visible_share(fit) < 1e-3
    assert fit.leakage > 0.3


def test_example_4_11_has_its_reference_error():
    fit = EXAMPLE_4_11.fit(alpha=1e-8, beta=1e-3)
    assert EXAMPLE_4_11.error(fit.coefficients) == pytest.approx(0.064, abs=5e-4)


def test_automatic_parameters_recover_example_4_1():
    # The benchmark has the same fit with the default kernels.
    fit = EXAMPLE_4_1.fit(centres=1000, h=0.8)
    assert EXAMPLE_4_1.error(fit.coefficients) < 0.005


def test_the_example_recovers_a_continent(run_example, tmp_path):
    printed = run_example("magnetization.py")
    assert float(re.search(r"continent: ([\d.]+)%", printed)[1]) < 6
    assert float(re.search(r"residuals: ([\d.]+)", printed)[1]) == pytest.approx(0.1, rel=0.05)
    assert (tmp_path / "magnetization.png").stat().st_size > 10_000


def test_the_real_example_predicts_the_crustal_field(run_example, tmp_path):
    # Higher data need fewer kernels than the example's own.
    printed = run_example("susceptibility.py", "0", "650")
    assert "every check passed" in printed
    assert float(re.search(r"new points: ([\d.]+)%", printed)[1]) < 40
    assert 88 <= int(re.search(r"interval: (\d+)%", printed)[1]) <= 99
    assert (tmp_path / "susceptibility.png").stat().st_size > 10_000
