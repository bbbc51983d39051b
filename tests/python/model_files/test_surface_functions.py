"""Topography and other functions that are no potential; the tide system."""

import numpy as np
import pyshtools
import pytest
from numpy.testing import assert_allclose

import sphinverse as sv
from model_samples import SAMPLES
from synthetic import random_model

SHAPE = """ 3.396E+03, 1.0E+00, 0.0E+00, 1, 1, 1, 0.0E+00, 0.0E+00
 0, 0, {}, 0.0E+00, 0.0E+00, 0.0E+00
 1, 0,-1.7363E+03, 0.0E+00, 0.0E+00, 0.0E+00
 1, 1,-1.3400E+02,-8.2000E+02, 0.0E+00, 0.0E+00
"""
POLE = sv.Points(lon=0, lat=90, radius=[1.0, 3396e3, 1e9])


@pytest.fixture
def relief(rng):
    return sv.HarmonicModel(rng.normal(size=(2, 6, 6)), kind="surface", unit="m", name="relief")


@pytest.mark.parametrize(("mean", "unit"), [(3389.5e3, "m"), (3389.5, "km"), (-700.0, "")])
def test_shadr_with_the_constant_one_is_the_same_at_any_radius(tmp_path, mean, unit):
    (tmp_path / "shape.tab").write_text(SHAPE.format(mean))
    model = sv.read_model(tmp_path / "shape.tab")
    assert (model.kind, model.unit, model.radius) == ("surface", unit, 3396e3)
    assert_allclose(model.evaluate(POLE), mean - 1736.3 * np.sqrt(3))
    assert_allclose(model.with_radius(1.0).coefficients, model.coefficients)


def test_a_plain_table_with_a_mean_is_no_magnetic_model(tmp_path):
    (tmp_path / "t.msl").write_text("0 0 -2000 0\n1 0 600 0\n1 1 500 400\n")
    with pytest.warns(sv.SphinverseWarning, match="kind='surface'"):
        assert sv.read_model(tmp_path / "t.msl").kind == "surface"
    assert_allclose(
        sv.read_model(tmp_path / "t.msl", unit="m").evaluate(POLE), -2000 + 600 * 3**0.5
    )


def test_icgem_topography(tmp_path):
    text = SAMPLES["icgem without errors"].text.replace("gravity_field", "topography")
    (tmp_path / "t.gfc").write_text(text)
    assert_allclose(sv.read_model(tmp_path / "t.gfc").evaluate(POLE), 1 - 4.84e-4 * np.sqrt(5))


def test_the_earths_topography_matches_pyshtools(data_dir):
    path = data_dir / "models" / "srtmp300.msl"
    height = sv.read_model(path, unit="m").evaluate(sv.Points(lon=88, lat=32, radius=6371e3))
    assert_allclose(height, pyshtools.SHCoeffs.from_file(str(path)).expand(lat=32.0, lon=88.0))


def test_every_export_keeps_the_values_and_the_unit(relief, tmp_path):
    sv.write_model(relief, tmp_path / "r.sh")
    sv.save(relief, tmp_path / "r.spv")
    converted = sv.to_pyshtools(relief)
    for copy in (
        sv.read_model(tmp_path / "r.sh"),
        sv.load(tmp_path / "r.spv"),
        sv.from_pyshtools(converted),
    ):
        assert (copy.kind, copy.unit, copy.name) == ("surface", "m", "relief")
        assert_allclose(copy.coefficients, relief.coefficients)
    expected = pyshtools.SHCoeffs.from_file(str(tmp_path / "r.sh")).expand(lat=30.0, lon=60.0)
    assert converted.expand(lat=30.0, lon=60.0) == pytest.approx(expected)
    for level in ({}, {"radius": 7e6}):
        grid = sv.grid(relief, spacing=30, **level).potential
        assert grid.units == "m" and float(grid.sel(lat=30, lon=60)) == pytest.approx(expected)
    figure = sv.plot.field_map(relief, resolution=20).figure
    assert any("[m]" in ax.get_ylabel() + ax.get_xlabel() for ax in figure.axes)


def test_a_surface_function_is_never_taken_for_a_potential(relief, rng, tmp_path):
    for misuse in (
        lambda: relief.evaluate(POLE, "gravity"),
        lambda: relief.power_spectrum("magnetic_field"),
        lambda: relief + random_model(rng, 2, kind="gravity"),
        lambda: sv.write_model(relief, tmp_path / "r.shc"),
        relief.to_gauss,
    ):
        with pytest.raises(ValueError, match="surface function"):
            misuse()
    with pytest.raises(ValueError, match="in m and in km do not add"):
        relief + relief.with_details(unit="km")


@pytest.mark.parametrize("stated", ["zero_tide", "zero-tide", "Zero tide"])
def test_the_tide_system_survives_every_file(tmp_path, stated):
    text = SAMPLES["icgem without errors"].text.replace("errors no", f"tide_system {stated}")
    (tmp_path / "in.gfc").write_text(text)
    model = sv.read_model(tmp_path / "in.gfc").band(2) * 2
    for name in ("out.gfc", "out.sh"):
        sv.write_model(model, tmp_path / name)
        assert sv.read_model(tmp_path / name).tide_system == "zero_tide"
    sv.save(model, tmp_path / "out.spv")
    assert sv.load(tmp_path / "out.spv").tide_system == "zero_tide"
    with pytest.warns(sv.SphinverseWarning, match="permanent tide"):
        assert (model - model.with_details(tide_system="tide_free")).tide_system is None
