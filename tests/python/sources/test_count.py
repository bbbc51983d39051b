"""The number of dipoles where the noise and the head are not as assumed."""

import warnings

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

import sphinverse as sv
from sources.studies import misses, spiral, unit
from sphinverse.sources import Coils, Electrodes, Head, Recording, locate

HEAD = Head(radius=0.09)
EEG = Electrodes(spiral(64, 0.09))
MEG = Coils.magnetometers(spiral(90, 0.11), spiral(90, 1.0))
PAIR = np.array([[0.05, 0.01, 0.03], [-0.05, 0.0, 0.035]])
MOMENTS = 1e-8 * np.cross(unit(PAIR), [0, 1, 0.2])


def test_ongoing_activity_and_a_covariance_from_few_samples(rng):
    places = 0.07 * unit(rng.standard_normal((300, 3))) * rng.uniform(0.5, 1, (300, 1))

    def noise(samples):
        slow = gaussian_filter1d(rng.standard_normal((300, 3, samples)), 3, mode="wrap")
        return MEG.measure(HEAD, places, 1e-9 * slow) + 5e-15 * rng.standard_normal((90, samples))

    known = {"covariance": np.cov(noise(400)), "covariance_samples": 400}
    response = MEG.measure(HEAD, PAIR, 4 * MOMENTS[..., None] * np.hanning(30))
    for _ in range(3):
        assert locate(Recording(MEG, noise(30), HEAD, **known), degree=6).count == 0
    found = locate(Recording(MEG, response + noise(30), HEAD, **known), degree=6)
    assert found.count == 2 and misses(found.positions, PAIR).max() < 0.005
    assert found.count_probabilities[2] > 0.9
    assert found.count_probabilities.sum() == pytest.approx(1)


def test_a_wrong_sphere_adds_no_dipole(rng):
    tilted = Coils.magnetometers(MEG.points, unit(MEG.normals + np.array([0.2, 0, 0.1])))
    values = tilted.measure(Head([0.004, -0.008, 0.005], 0.1), PAIR, MOMENTS)
    sigma = 0.005 * values.std()
    recording = Recording(tilted, values + sigma * rng.standard_normal(90), HEAD, sigma=sigma)
    with warnings.catch_warnings(action="ignore", category=sv.SphinverseWarning):
        found = locate(recording, degree=6)
    assert found.misfit > 1.5 and found.count == 2


def test_four_like_dipoles_do_not_hide_each_other(rng):
    places = 0.06 * spiral(4, 1.0)
    values = EEG.measure(HEAD, places, rng.normal(0, 1e-8, (4, 3, 10)))
    found = locate(Recording(EEG, rng.normal(values, 5e-8), HEAD), degree=6)
    assert misses(found.positions, places).max() < 0.003


def test_the_count_is_unsure_only_near_the_noise(rng):
    signal, noise = EEG.measure(HEAD, PAIR[0], MOMENTS[0]), rng.standard_normal(64)
    signal /= np.linalg.norm(signal)
    fits = [
        locate(Recording(EEG, size * signal + noise, HEAD, sigma=1), max_count=2, degree=4)
        for size in (0, 4, 5, 6, 20)
    ]
    some = np.array([1 - fit.count_probabilities[0] for fit in fits])
    assert some[0] < 0.05 and some[-1] > 0.999 and (np.diff(some) >= 0).all()
    assert ((some > 0.1) & (some < 0.9)).any()
    assert all(fit.count == fit.count_probabilities.argmax() for fit in fits)


@pytest.mark.parametrize("sensors", [EEG, MEG])
def test_a_quadrupole_gives_no_huge_opposite_moments(sensors, rng):
    places = PAIR[0] + np.array([[0, 1e-5, 0], [0, -1e-5, 0]])
    values = sensors.measure(HEAD, places, [1e3 * MOMENTS[0], -1e3 * MOMENTS[0]])
    values += 0.05 * values.std() * rng.standard_normal(len(values))
    with pytest.warns(sv.SphinverseWarning, match="cancelling"):
        found = locate(Recording(sensors, values, HEAD), count=2, degree=6)
    assert np.linalg.norm(found.positions[0] - found.positions[1]) > 0.005
    assert np.abs(found.strengths).max() < 5e-8


def test_a_close_pair_that_the_data_prove_is_kept(rng):
    places = PAIR[0] + np.array([[0, 0.004, 0], [0, -0.004, 0]])
    values = EEG.measure(HEAD, places, [MOMENTS[0], -MOMENTS[0]])
    values += 1e-5 * values.std() * rng.standard_normal(64)
    assert (
        misses(locate(Recording(EEG, values, HEAD), max_count=3, degree=6).positions, places).max()
        < 2e-4
    )
