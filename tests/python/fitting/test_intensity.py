import numpy as np
import pytest

import sphinverse as sv
from synthetic import assert_close, observe, random_points, rms

BASIS = sv.HarmonicBasis(5)


@pytest.fixture(scope="module")
def core(igrf_path):
    return sv.read_model(igrf_path, epoch=2020).band(1, 5)


def lengths(model, points):
    return np.linalg.norm(model.evaluate(points, "magnetic_field"), axis=1)


def test_an_intensity_is_the_length_of_the_field(core, rng):
    points, main = random_points(rng, 10), [100.0, -2e4, 3e3]
    assert_close(core.evaluate(points, "magnetic_intensity"), lengths(core, points), 1e-15)
    expected = np.linalg.norm(core.evaluate(points, "magnetic_field") + main, axis=1)
    assert_close(core.evaluate(points, "magnetic_intensity", main_field=main), expected, 1e-15)
    with pytest.raises(ValueError, match="not linear"):
        BASIS.design_matrix(points, "magnetic_intensity")


@pytest.mark.parametrize("options", [{}, {"damping": 0}])
def test_intensities_improve_a_fit_to_a_few_vectors(core, rng, options):
    vectors = observe(core, random_points(rng, 20), sigma=5.0, rng=rng)
    scalars = observe(core, random_points(rng, 400), "magnetic_intensity", sigma=1.0, rng=rng)
    both, alone = (sv.fit(BASIS, data, **options) for data in ([vectors, scalars], vectors))
    errors = [rms((fit.model - core).to_gauss()) for fit in (both, alone)]
    assert both.converged
    assert errors[0] < 0.3 * errors[1]
    assert rms(both.residuals[1]) == pytest.approx(1, rel=0.15)
    places = random_points(rng, 200)
    error = both.model.evaluate(places, "magnetic_intensity") - lengths(core, places)
    assert rms(error / both.std(places, "magnetic_intensity")) == pytest.approx(1, abs=0.4)


def test_intensities_alone_converge_from_a_dipole_with_a_warning(core, rng):
    data = observe(core, random_points(rng, 500), "magnetic_intensity", sigma=0.1, rng=rng)
    with pytest.warns(sv.SphinverseWarning, match="Backus"):
        fit = sv.fit(BASIS, data)
    assert np.abs((fit.model - core).to_gauss()).max() < 1


def test_a_strong_anomaly_on_a_main_field_is_not_taken_as_linear(core, rng):
    points, main, anomaly = random_points(rng, 400), core.band(1, 1), core.band(2)
    data = sv.Observations(points, "magnetic_intensity", lengths(core, points), main_field=main)
    fit = sv.fit(sv.HarmonicBasis(5, 2), data)
    assert np.abs((fit.model - anomaly).to_gauss()).max() < 1e-4
