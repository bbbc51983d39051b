import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from sphinverse import SphinverseWarning
from sphinverse.moments import MapEstimator, _map_learning, dipole_map, read_map
from sphinverse.moments._map_field import NANOTESLA
from sphinverse.moments._map_sources import DipoleFields, Lattice
from sphinverse.moments._map_splines import Lines, Splines

STEP, H = 3e-5, 1.2e-4
X, Y = STEP * np.arange(56), STEP * np.arange(44)
SAMPLE = np.array([(5e-4, 1.1e-3), (4e-4, 9e-4)])
PLACE, MOMENT = [8e-4, 6.5e-4], np.array([3e-12, -4e-12, 5e-12])
CURVED = 20 * np.cos(X / 6e-4) * np.cos(Y / 5e-4 - 1)[:, None]


@pytest.fixture(autouse=True)
def few_splines(monkeypatch, request):
    """Learning costs the cube of their number; the measured maps get the usual one."""
    if "data_dir" not in request.fixturenames:
        monkeypatch.setattr(_map_learning, "_FEW_SPLINES", 16)
        monkeypatch.setattr(_map_learning, "_MANY_SPLINES", 24)


def field(places, moments, **options):
    return dipole_map(places, moments, x=X, y=Y, height=H, **options)


def relative_error(moment, truth):
    return np.linalg.norm(moment - truth) / np.linalg.norm(truth)


def assert_covered(result):
    assert (np.abs(result.moment - MOMENT) < 2 * result.uncertainty).all()
    assert (result.uncertainty < 0.1 * np.linalg.norm(MOMENT)).all()


@pytest.mark.parametrize("sensor_size", [0.0, 1.5])
def test_reduced_fields_and_layers_match_the_closed_form(sensor_size):
    x, y = np.arange(30.0), np.arange(21.0)
    splines = Splines(*(Lines.around(lines, np.array([8.0]), 3.0, 12) for lines in (y, x)))
    fields, rectangle = DipoleFields(splines, sensor_size), np.array([(9.0, 14.0), (7.0, 10.0)])
    layout = {"x": x, "y": y, "height": 2.5, "sensor_size": sensor_size}

    def exact(*place):
        maps = [dipole_map([place], [axis], **layout) for axis in np.eye(3)]
        return np.column_stack([splines.reduce(b_z) for b_z in maps]) / NANOTESLA

    expected = exact(11.3, 4.6)
    assert_allclose(fields.at(np.array([11.3, 4.6, 2.5])), expected, atol=1e-4 * expected.max())
    nodes = np.hstack([exact(a + 0.5, b + 0.5) for a in range(9, 14) for b in range(7, 10)])
    lattice = Lattice(fields, [rectangle], 3.0)
    covariance = lattice.layer(2.5).covariance(lattice.envelope(rectangle))
    assert_allclose(covariance, nodes @ nodes.T, atol=1e-4 * covariance.max())


def test_background_drift_depth_and_a_stray_grain_are_learned(rng):
    disturbance = 300 + CURVED + rng.normal(0, 3, (len(Y), 1))
    stray = field([[1.4e-3, 2.5e-4]], [[0, 2e-12, -1e-12]])
    b_z = field([PLACE], [MOMENT]) + stray + disturbance + rng.normal(0, 1, CURVED.shape)
    b_z[20, 23] += 1e5
    with pytest.warns(SphinverseWarning, match="sources outside the sample's rectangle"):
        result = MapEstimator(sample=SAMPLE, x=X, y=Y).estimate(b_z)
    assert_covered(result)
    assert (result.std < result.uncertainty).all()
    assert result.height == pytest.approx(H, rel=0.1)
    assert_allclose(result.strays[0].position, [1.4e-3, 2.5e-4], atol=STEP / 2)
    assert relative_error(result.strays[0].moment, [0, 2e-12, -1e-12]) < 0.15
    assert relative_error(result.dipole.moment, MOMENT) < 0.03
    assert result.dipole.dipolarity > 0.9
    assert np.sqrt(np.mean((result.background - disturbance) ** 2)) < 0.5 * disturbance.std()

    copy = pickle.loads(pickle.dumps(result))
    ax = copy.plot("cleaned", ax=Figure().subplots())
    assert [text.get_text() for text in ax.get_legend().get_texts()][1:] == [
        "dipole fit",
        "stray grains",
    ]
    assert "dipolarity 0.9" in repr(copy.dipole)


def test_flipped_masked_map_with_a_height_that_is_far_too_small(rng):
    b_z = field([PLACE], [MOMENT], sensor_size=STEP) + CURVED + rng.normal(0, 1, CURVED.shape)
    mask = rng.random(b_z.shape) < 0.02
    mask[:6, :9] = mask[30] = True
    b_z[mask] = np.nan
    layout = {"sample": SAMPLE, "height": 2e-5, "sensor_size": STEP}
    result = MapEstimator(x=X, y=Y[::-1], mask=mask[::-1], **layout).estimate(b_z[::-1])
    assert_covered(result)
    assert result.height == pytest.approx(H, rel=0.1)
    assert (result.background[::-1] - CURVED).std() < 0.3 * CURVED.std()


def test_clean_scattered_grains_keep_their_height_and_warn_of_the_dipole_fit(rng):
    moments = 1e-13 * (rng.normal(size=(100, 3)) + np.array([0.1, 0.2, -0.2]))
    b_z = field(rng.uniform(*SAMPLE.T, (100, 2)), moments)
    b_z += rng.normal(0, 0.01 * b_z.std(), b_z.shape)
    layout = {"sample": SAMPLE, "x": X, "y": Y, "height": H}
    with pytest.warns(SphinverseWarning, match="disagree.*no single dipole"):
        result = MapEstimator(**layout).estimate(b_z)
    assert relative_error(result.moment, moments.sum(axis=0)) < 0.05
    assert (result.height, result.strays) == (H, ())
    assert np.ptp(result.background) < 1e-6 * result.sigma
    plain = MapEstimator(**layout, background="constant").estimate(b_z)
    assert_allclose(result.uncertainty, plain.uncertainty, rtol=0.5)
    assert_allclose(result.error_bound(0), result.std * np.sqrt(b_z.size), rtol=1e-9)
    with pytest.raises(ValueError, match="no background was learned"):
        plain.plot("background")


def test_maps_without_a_source(rng):
    estimator = MapEstimator(sample=SAMPLE, x=X, y=Y)
    result = estimator.estimate(CURVED + rng.normal(0, 1, CURVED.shape))
    assert (np.abs(result.moment) < 3 * result.uncertainty).all()
    with pytest.raises(ValueError, match="not blank"):
        estimator.estimate(0 * CURVED + 7)


@pytest.mark.parametrize("sample", [SAMPLE + 1, [(-100, 200), SAMPLE[1]]])
def test_a_rectangle_in_other_units_is_refused(sample):
    with pytest.warns(SphinverseWarning, match="reaches beyond"):
        estimator = MapEstimator(sample=sample, x=X, y=Y)
    with pytest.raises(ValueError, match="too little of the sample"):
        estimator.estimate(CURVED)


@pytest.mark.parametrize("name", ["AF50G_rep1", "AF75G"])
def test_measured_maps_agree_with_the_laboratory(data_dir, name):
    folder = data_dir / "microscope" / name
    row = (folder / "InversionResults.txt").read_text().strip().splitlines()[-1].split()
    size, dip, turn = float(row[3]), *np.radians(np.array(row[4:6], float))
    truth = size * np.array([np.cos(dip) * np.sin(turn), np.cos(dip) * np.cos(turn), -np.sin(dip)])
    scan = read_map(folder / "Bz_uc0.mat")
    sample = scan.x[1] * (np.array(row[10:14], float).reshape(2, 2) - 1)
    result = MapEstimator(sample=sample, x=scan.x, y=scan.y).estimate(scan.b_z)
    assert result.moment @ truth > np.cos(np.radians(15)) * size * result.magnitude
    assert result.magnitude == pytest.approx(size, rel=0.25, abs=0)
    assert (np.abs(result.moment - truth) < 3 * result.uncertainty).all()
    assert np.linalg.norm(result.uncertainty) < 0.4 * size
    assert result.dipole.height == pytest.approx(float(row[6]) - 50e-6, rel=0.1)
