"""Residuals, curves and spectra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sphinverse as sv
from synthetic import EARTH, observe, random_model, rms

CAP = sv.Cap(lon=30, lat=40, angle=40)


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(1)
    points = CAP.random_points(300, radius=EARTH, rng=rng)
    return observe(random_model(rng, 8), points, sigma=0.02, rng=rng)


@pytest.fixture(scope="module")
def fit(data):
    return sv.fit(sv.GradientSlepianBasis(CAP, 8), data)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_residual_histograms_count_every_value_and_state_the_rms(fit, data):
    sizes = [f"rms {rms(column):.3g}" for column in fit.residuals.T]
    ax = sv.plot.residuals(fit, data, histtype="bar")
    assert legend(ax) == [f"{n}: {s}" for n, s in zip(("r", "theta", "phi"), sizes, strict=True)]
    assert ax.get_xlabel() == "residual [nT]"
    assert [sum(bars.datavalues) for bars in ax.containers] == [300] * 3
    assert legend(sv.plot.residuals(fit))[2] == f"component 3: {sizes[2]}"


def test_outliers_and_missing_components_do_not_spoil_the_histogram(fit, data):
    values = data.values * [np.nan, 1, 1]
    values[0, 1] = 1e6
    other = sv.Observations(data.points, "magnetic_field", values)
    ax = sv.plot.residuals(fit, other, histtype="bar")
    assert [sum(bars.datavalues) for bars in ax.containers] == [300] * 2
    assert ax.get_xlim()[1] < 1


def test_mixed_quantities_are_named_with_their_units(rng, data):
    model = random_model(rng, 3)
    sets = [observe(model, data.points, q, 1e5) for q in ("gravity_anomaly", "gradient_tensor")]
    fit = sv.fit(sv.HarmonicBasis(2), sets, robust=False)
    names = [text.split(":")[0] for text in legend(sv.plot.residuals(fit, sets))]
    assert names[:3] == ["gravity anomaly [mGal]", *(f"gradient tensor r{c} [E]" for c in "rt")]
    assert len(legend(sv.plot.residuals(fit))) == 7


def test_a_streamed_fit_needs_its_data_again(rng, data):
    chunks = iter([observe(random_model(rng, 2), data.points, "potential")])
    with pytest.raises(ValueError, match="pass the data too"):
        sv.plot.residuals(sv.fit(sv.HarmonicBasis(2), chunks))


def test_residual_map(fit, data):
    marks = sv.plot.residual_map(fit, data, component="phi", projection="lonlat").collections[0]
    assert_allclose(marks.get_array(), fit.residuals[:, 2])
    assert_allclose(marks.get_offsets().T, [data.points.lon, data.points.lat])


def test_the_evidence_of_a_default_fit_is_best_at_its_damping(fit):
    line, mark = sv.plot.curve(fit).lines
    assert mark.get_xdata() == pytest.approx(fit.damping, rel=1e-9, abs=0)
    assert mark.get_ydata() < 1 < 100 < min(line.get_ydata()[[0, -1]])
    assert (np.diff(sv.plot.curve(fit, l_curve=True).lines[0].get_ydata()) < 0).all()


def test_the_gcv_curve_marks_the_choice(data):
    fit = sv.fit(sv.GradientSlepianBasis(CAP, 8), data, criterion="gcv")
    ax = sv.plot.curve(fit)
    line, mark = ax.lines
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("count", "GCV score")
    assert_array_equal(line.get_ydata(), fit.curve.score)
    assert mark.get_xdata() == [fit.count]
    assert mark.get_ydata() == pytest.approx(line.get_ydata().min(), rel=0.01)


def test_the_l_curve_marks_the_norms_of_the_solution(data):
    fit = sv.fit(sv.HarmonicBasis(8), data, criterion="l-curve", robust=False)
    ax = sv.plot.curve(fit)
    norms = [np.linalg.norm(fit.residuals / 0.02), np.linalg.norm(fit.coefficients)]
    assert_allclose(ax.lines[1].get_xydata()[0], norms, rtol=1e-3)
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    with pytest.raises(ValueError, match="chose nothing"):
        sv.plot.curve(sv.fit(sv.HarmonicBasis(2), data, damping=0))


def test_eigenvalues_with_shannon_number_and_count(fit):
    values, shannon, kept = sv.plot.eigenvalues(fit).lines
    assert_array_equal(values.get_ydata(), fit.basis.eigenvalues)
    assert shannon.get_xdata()[0] == pytest.approx(80 * (1 - np.cos(np.radians(40))) / 2)
    assert kept.get_xdata()[0] == fit.count
    with pytest.raises(TypeError, match="no eigenvalues"):
        sv.plot.eigenvalues(sv.HarmonicBasis(2))


def test_the_spectrum_is_lowes_and_a_name_is_not_typeset(rng):
    gauss = random_model(rng, 6, min_degree=3).to_gauss()
    ax = sv.plot.power_spectrum(sv.HarmonicModel.from_gauss(gauss, name=r"$\undefined$"))
    degrees = np.arange(3, 7)
    lowes = (degrees + 1) * (gauss**2).sum(axis=(0, 2))[3:]
    assert_allclose(ax.lines[0].get_xydata().T, [degrees, lowes])
    assert ax.get_legend().get_window_extent().width > 0
