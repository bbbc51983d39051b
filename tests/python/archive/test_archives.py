"""What is saved comes back the same."""

import os
import pickle
import sys
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import sphinverse as sv
from synthetic import EARTH, assert_close, box, observe, random_model, random_points

CAP = sv.Cap(lon=170, lat=-30, angle=40)
PATCH = box(150, -160, -50, -10)
SITES = PATCH.random_points(30, radius=6.5e6, rng=0)
BASES = {
    "harmonics": lambda: sv.HarmonicBasis(5, 2, external_degree=1, external_radius=7e6),
    "slepian of a cap": lambda: sv.SlepianBasis(CAP, 6, EARTH, count=30),
    "slepian of a polygon": lambda: sv.SlepianBasis(PATCH, 6, EARTH, data_radius=6.5e6),
    "full field": lambda: sv.GradientSlepianBasis(PATCH, 6, EARTH, 6.6e6, 2, 7e6),
    "classical": lambda: sv.GradientSlepianBasis(CAP, 6, EARTH, 6.6e6, altitude_cognizant=False),
    "wavelets": lambda: sv.WaveletFrame(2, "cube", 2.0, [0, 2, 3], EARTH, PATCH, influence=2.0),
    "filtered wavelets": lambda: sv.WaveletFrame(generations=[1, 2]).filter([0, 1, 1, 0.5, 0.2]),
    "wavelets for data": lambda: sv.WaveletFrame.for_data(SITES, slope=3, max_size=150),
    "point masses": lambda: sv.PointMasses.for_data(SITES, depth=2e6),
    "a sum": lambda: BASES["harmonics"]() + BASES["wavelets"]() + BASES["point masses"](),
}


@pytest.fixture
def again(tmp_path):
    def again(item, **options):
        sv.save(item, tmp_path / "item.spv", **options)
        loaded = sv.load(tmp_path / "item.spv")
        assert type(loaded) is type(item) and repr(loaded) == repr(item)
        # An attribute that a class gains must be restored too.
        assert loaded.__getstate__().keys() >= item.__getstate__().keys()
        return loaded

    return again


@pytest.fixture
def data(rng):
    points = PATCH.random_points(80, radius=rng.uniform(6.5e6, 6.7e6, 80), rng=rng)
    clean = observe(random_model(rng, 5), points, sigma=0.05, rng=rng)
    values = clean.values.copy()
    values[3, 1], values[7, 2] = np.nan, 9.0
    return sv.Observations(points, "magnetic_field", values, sigma=0.05)


@pytest.mark.parametrize("name", BASES)
def test_a_fit_and_its_basis(again, data, name):
    with warnings.catch_warnings(action="ignore", category=sv.SphinverseWarning):
        fit = sv.fit(BASES[name](), data)
    loaded, points = again(fit), data.points[:9]
    for field in ("coefficients", "covariance", "residuals", "weights"):
        assert_array_equal(getattr(loaded, field), getattr(fit, field))
    for field in ("damping", "degrees_of_freedom", "misfit", "noise_scale", "passes", "converged"):
        assert getattr(loaded, field) == getattr(fit, field)
    for ours, theirs in zip(loaded.curves, fit.curves, strict=True):
        np.testing.assert_equal(vars(ours), vars(theirs))
    assert repr(loaded.basis) == repr(again(fit.basis))
    assert repr((loaded.model, loaded.external_model)) == repr((fit.model, fit.external_model))
    for result in (
        lambda fit: fit.model.evaluate(points, "magnetic_field"),
        lambda fit: fit.std(points, "magnetic_field", part="total"),
        lambda fit: fit.predict(data),
        lambda fit: fit.basis.design_matrix(points),
        lambda fit: sv.fit(fit.basis, data, count=fit.count, damping=fit.damping).predict(data),
    ):
        assert_close(result(loaded), result(fit), 1e-10)
    assert_close(again(fit.model).evaluate(points), fit.model.evaluate(points), 1e-14)
    assert not loaded.residuals.flags.writeable
    assert_array_equal(pickle.loads(pickle.dumps(loaded)).covariance, fit.covariance)


def test_a_slepian_basis_still_projects(again, rng):
    basis, model = BASES["classical"](), random_model(rng, 6)
    assert_allclose(again(basis).from_harmonics(model), basis.from_harmonics(model))


def test_several_data_sets_a_stream_and_more_functions_than_data(again, rng, data):
    basis = sv.HarmonicBasis(3)
    several = sv.fit(basis, [data[:30], data[30:]], prior="kaula")
    np.testing.assert_equal(again(several).residuals, several.residuals)
    scalar = observe(random_model(rng, 3), data.points, "potential", 1e3, rng)
    with pytest.raises(AttributeError, match="keeps nothing"):
        again(sv.fit(basis, iter([scalar]))).residuals  # noqa: B018
    wide = sv.fit(sv.HarmonicBasis(32), scalar[:20], damping=1e-9)
    assert_allclose(again(wide).std(data.points[:3]), wide.std(data.points[:3]))


@pytest.mark.parametrize("added", [None, "harmonics", "point masses"])
def test_a_fit_in_data_space(again, data, added):
    frame = sv.WaveletFrame(generations=range(1, 6), radius=EARTH)
    fit = sv.fit(frame if added is None else BASES[added]() + frame, data[:20], criterion="gcv")
    loaded = again(fit)
    assert loaded._root.shape[1] <= fit.data_count < fit.count
    assert_array_equal(loaded.std(data.points), fit.std(data.points))
    assert_array_equal(loaded.predict(data), fit.predict(data))


@pytest.mark.parametrize("solver", ["dense", "data space"])
@pytest.mark.parametrize("added", ["harmonics", "point masses"])
def test_a_bayesian_fit_of_a_sum(again, data, added, solver):
    basis = BASES[added]() + sv.WaveletFrame(generations=range(1, 4), radius=EARTH)
    fit = sv.fit(basis, data[10:30], noise=np.eye(60), solver=solver)
    loaded = again(fit)
    assert_allclose(loaded.uncertainty(data.points), fit.uncertainty(data.points), rtol=1e-12)
    assert (loaded.solver, loaded.report()) == (solver, fit.report())


def test_a_fit_to_many_data_in_the_dual_form(again, data, monkeypatch):
    monkeypatch.setattr(sys.modules["sphinverse._fitting.regularised"], "_MANY_DATA", 10)
    fit = sv.fit(sv.WaveletFrame(generations=range(1, 5), radius=EARTH), data, criterion="gcv")
    assert fit.solver == "data space"
    assert_array_equal(again(fit).std(data.points), fit.std(data.points))


def test_error_bars_can_be_left_out(again, data):
    fit = sv.fit(sv.HarmonicBasis(4), data)
    light = again(again(fit, covariance=False))
    assert_array_equal(light.model.coefficients, fit.model.coefficients)
    with pytest.raises(ValueError, match="covariance=False"):
        light.std(data.points)
    assert fit.std(data.points).all()


@given(
    seed=st.integers(0, 99),
    details=st.fixed_dictionaries(
        {
            "radius": st.floats(1e-3, 1e9),
            "external": st.booleans(),
            "kind": st.sampled_from(["magnetic", "gravity", None]),
            "gm": st.none() | st.floats(1, 1e20),
            "epoch": st.none() | st.floats(-1e4, 1e4),
            "name": st.text(max_size=9),
        }
    ),
)
def test_models_keep_every_bit(tmp_path_factory, seed, details):
    model = random_model(np.random.default_rng(seed), seed % 7, min_degree=0, **details)
    path = tmp_path_factory.getbasetemp() / "model.spv"
    sv.save(model, path)
    loaded = sv.load(path)
    assert_array_equal(loaded.coefficients, model.coefficients)
    assert {name: getattr(loaded, name) for name in details} == details


def test_regions(again, rng):
    holed = box(-30, 40, -20, 50, edges="geodesic", holes=[sv.Cap(lon=0, lat=9, angle=8)])
    ring = sv.Cap(lon=30, lat=0, angle=50, inner_angle=20)
    region = ((holed | ring | PATCH) - sv.Belt(lat_min=-5, lat_max=5)) & ~CAP
    loaded, points = again(region), random_points(rng, 2000)
    assert loaded.area == region.area
    assert_array_equal(loaded.contains(points), region.contains(points))


def test_a_failure_leaves_the_old_file(tmp_path, monkeypatch):
    class Own(sv.Cap):
        pass

    def full_disk(descriptor):
        raise OSError("no space left")

    path = tmp_path / "item.spv"
    path.write_text("old")
    with pytest.raises(TypeError, match="cannot save a Own"):
        sv.save(PATCH | Own(lon=0, lat=0, angle=1), path)
    with pytest.raises(TypeError, match="and then a path"):
        sv.save(str(path), CAP)
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        sv.save(CAP, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
