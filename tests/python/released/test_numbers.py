"""What the release computed from a given count, damping, bound or criterion, it still computes."""

import json
from pathlib import Path

import numpy as np
import pytest

from released import fits
from released.workflows import WORKFLOWS

# Some cases have a field beyond their basis, of which a fit now warns.
pytestmark = [pytest.mark.ill_conditioned, pytest.mark.filterwarnings("ignore:the basis's degree")]

FITS = json.loads(Path(__file__).with_name("fits.json").read_text("utf-8"))
OTHERS = json.loads(Path(__file__).with_name("workflows.json").read_text("utf-8"))


def assert_as_recorded(found, record):
    """A tolerance is a share of the largest recorded value."""
    for name, expected in record["numbers"].items():
        share = record["tolerances"].get(name, record["tolerances"]["all"])
        allowed = share * np.abs(expected).max()
        np.testing.assert_allclose(found[name], expected, rtol=0, atol=allowed, err_msg=name)


@pytest.mark.parametrize("name", FITS)
def test_a_fit_gives_the_released_numbers(name):
    assert_as_recorded(fits.numbers(*fits.fitted(name)), FITS[name])


@pytest.mark.parametrize("name", OTHERS)
def test_a_workflow_gives_the_released_numbers(name):
    assert_as_recorded(WORKFLOWS[name][0](), OTHERS[name])
