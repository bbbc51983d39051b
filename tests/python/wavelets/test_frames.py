"""Meshes, scales, regional selection and refusals."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

import sphinverse as sv
from sphinverse._bases.multipoles.influence import influence_angle
from synthetic import EARTH, assert_close, box, observe, random_model, random_points


def test_the_counts_of_the_paper():
    assert sv.WaveletFrame(2, "cube", 2.0, range(1, 5)).size == 510
    assert sv.WaveletFrame(2, "cube", 2.0, range(1, 4)).size == 126
    assert sv.WaveletFrame(2, "cube", 2.0, range(4)).size == 127
    assert sv.WaveletFrame(3, "icosahedron", 3.0, range(2, 5)).size == 846
    assert sv.WaveletFrame().counts == (12, 42, 162, 642, 2562)


def test_the_depths_of_tables_1_to_3():
    crust = sv.WaveletFrame(2, "cube", 2.0, range(1, 7), EARTH)
    # Table 1 multiplies ratios that were already rounded to three digits.
    ratios = [0.135, 0.368, 0.607, 0.779, 0.883, 0.939]
    np.testing.assert_allclose(crust.source_radii / EARTH, ratios, atol=5.1e-4)
    table = [860, 2345, 3867, 4963, 5626, 5985]
    np.testing.assert_allclose(crust.source_radii / 1e3, table, atol=4)

    core = sv.WaveletFrame(2, "cube", 2.0, range(1, 5), EARTH, reference_radius=3485e3)
    assert (core.source_radii / 1e3).round().tolist() == [472, 1282, 2114, 2714]
    assert core.scales.round(2).tolist() == [2.6, 1.6, 1.1, 0.85]

    gravity = sv.WaveletFrame(generations=range(1, 11), region=sv.Cap(lon=0, lat=0, angle=1))
    table = [318, 1423, 3013, 4384, 5288, 5807, 6086, 6230, 6304, 6341]
    assert (gravity.source_radii / 1e3).round().tolist() == table
    assert sv.WaveletFrame(generations=[1, 3], ratio=0.25).scales.tolist() == [3, 3 / 16]


@pytest.mark.parametrize(("mesh", "dispersion"), [("cube", 0.3), ("icosahedron", 0.15)])
def test_meshes_are_even_and_only_the_icosahedron_nests(mesh, dispersion):
    coarse, fine = (sv.WaveletFrame(mesh=mesh, generations=[j]).directions for j in (4, 5))
    np.testing.assert_allclose(np.linalg.norm(fine, axis=1), 1, rtol=1e-15)
    assert_close(fine.T @ fine, np.eye(3) * len(fine) / 3, 1e-13)
    gaps = KDTree(fine).query(fine, [2])[0]
    assert gaps.std() < dispersion * gaps.mean() and gaps.min() > 0.5 * gaps.mean()
    shared = KDTree(fine).query(coarse)[0] < 1e-14
    assert shared.all() if mesh == "icosahedron" else not shared.any()


@given(
    lon=st.floats(-180, 180),
    lat=st.sampled_from([-90, -63.1, -0.3, 26.6, 45, 90]),
    angle=st.sampled_from([0.01, 3, 40, 130]),
    mesh=st.sampled_from(["cube", "icosahedron"]),
)
def test_selection_keeps_the_wavelets_whose_influence_reaches_the_region(lon, lat, angle, mesh):
    region = sv.Cap(lon=lon, lat=lat, angle=angle)
    kept = sv.WaveletFrame(mesh=mesh, generations=[6], region=region, influence=1.5).directions
    every = sv.WaveletFrame(mesh=mesh, generations=[6]).directions
    centre = sv.Points(lon=lon, lat=lat, radius=1).xyz[0]
    beyond = (np.arccos(np.clip(every @ centre, -1, 1)) - np.radians(angle)) / (1.5 * 3 / 32)
    found = KDTree(kept).query(every)[0] < 1e-14
    assert found.sum() == len(kept)
    assert found[beyond < 0.98].all() and not found[beyond > 1].any()


def test_the_two_radii_of_influence():
    l = np.arange(3000.0)
    spectrum = l**3 * np.exp(-0.02 * l)
    mean = np.sum(2 * l[1:] * spectrum[1:] * spectrum[:-1]) / np.sum((2 * l + 1) * spectrum**2)
    assert influence_angle(3, 0.02, "variance") == pytest.approx(np.sqrt(1 - mean**2), rel=1e-4)
    angles = influence_angle(3, 0.02, "decay") * np.array([0, 1, *np.linspace(1.01, 9, 50)])
    profile = np.abs(np.polynomial.legendre.legval(np.cos(angles), (2 * l + 1) * spectrum))
    assert profile[1] / profile[0] == pytest.approx(0.1, rel=1e-3)
    assert profile[2:].max() < 0.1 * profile[0]


def test_a_fine_regional_frame_needs_no_global_mesh():
    """Over the sphere, generation 20 has 2.7e12 wavelets."""
    frame = sv.WaveletFrame(generations=range(1, 21), region=box(10, 10.005, 45, 45.005))
    assert min(frame.counts) > 0 and 1000 < frame.counts[-1] < 2000
    assert 1000 < sv.WaveletFrame(region=box(10, 11, 45, 46)).size < 4400


def test_a_frame_too_large_for_memory_is_refused_at_once(rng):
    with pytest.raises(MemoryError, match="fewer generations"):
        sv.WaveletFrame(generations=range(1, 20))
    with pytest.raises(MemoryError, match="fewer generations"):
        sv.WaveletFrame(generations=[22], region=box(0, 20, 0, 20))
    large = sv.WaveletFrame(generations=[9])
    with pytest.raises(MemoryError, match="655362 wavelets"):
        large.gram_matrix()
    data = observe(random_model(rng, 2), random_points(rng, 100_000))
    with pytest.raises(MemoryError, match="655362 functions"):
        sv.fit(large, data, solver="data space")


@pytest.mark.parametrize("below", [0.0, 1.0, 1e6])
def test_a_point_at_or_below_a_multipole_is_refused(below):
    frame = sv.WaveletFrame(generations=[2, 3])
    points = sv.Points(lon=0, lat=[0, 90], radius=[7e6, frame.source_radii[-1] - below])
    calls = [
        lambda: frame.design_matrix(points),
        lambda: sv.WaveletModel(frame, np.ones(frame.size)).evaluate(points),
        lambda: sv.fit(sv.HarmonicBasis(1) + frame, sv.Observations(points, "potential", [1, 2])),
        lambda: frame.radial_gram_matrix(points.radius[1]),
    ]
    for call in calls:
        with pytest.raises(ValueError, match="above the multipoles of generation 3"):
            call()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 0}, "order must be at least 1"),
        ({"order": 2.5}, "whole number"),
        ({"mesh": "sphere"}, "mesh must be one of"),
        ({"largest_scale": -1}, "largest_scale must be positive"),
        ({"largest_scale": 3e6}, "no unit"),
        ({"generations": []}, "empty"),
        ({"generations": 5}, "a range or a list"),
        ({"generations": [-1]}, "at least 0"),
        ({"ratio": 1}, "below 1"),
        ({"reference_radius": 3485}, "metres, not km"),
        ({"reference_radius": 9e6, "generations": [5]}, "reference_radius"),
        ({"influence": "wide"}, "influence must be one of"),
        ({"region": (0, 1, 0, 1)}, "region must be"),
        ({"region": box(0, 1, 0, 1) & box(5, 6, 0, 1)}, "empty"),
        ({"slope": np.nan}, "slope must be finite"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sv.WaveletFrame(**options)


def test_bad_priors_filters_and_coefficients_are_named():
    frame = sv.WaveletFrame(generations=[1])
    with pytest.raises(ValueError, match="no prior 'smooth'"):
        frame._penalty("smooth")
    with pytest.raises(ValueError, match="exponent"):
        sv.SpectralWeighting(-1)
    with pytest.raises(ValueError, match="not all zero"):
        frame.filter([0, 0])
    with pytest.raises(ValueError, match="must exceed 2"):
        sv.gaussian_taper(10, 2)
    with pytest.raises(ValueError, match="each of the 12 functions"):
        sv.WaveletModel(frame, np.ones(11))


def test_models_pickle_split_by_scale_and_take_any_array(rng):
    frame = sv.WaveletFrame(generations=range(5), region=box(0, 30, 0, 30))
    coefficients = rng.integers(-9, 9, 2 * frame.size).astype(np.float32)[::2]
    model, points = sv.WaveletModel(frame, coefficients, "gravity"), random_points(rng, 20)
    values = model.evaluate(points, "gravity")
    assert_close(values, frame.design_matrix(points, "gravity") @ coefficients, 1e-13)
    parts = model.by_scale()
    assert list(parts) == [0, 1, 2, 3, 4]
    assert_close(sum(part.evaluate(points, "gravity") for part in parts.values()), values, 1e-13)
    assert np.argmax(parts[0].to_harmonics(20).power_spectrum()) == 0
    copy = pickle.loads(pickle.dumps(model))
    np.testing.assert_array_equal(copy.evaluate(points, "gravity"), values)
    assert "generations 0 to 4" in repr(copy) and not copy.frame.directions.flags.writeable
    assert model.evaluate(points[:0], "gravity").shape == (0, 3)
    assert frame.design_matrix(points[:0]).shape == (0, frame.size)
