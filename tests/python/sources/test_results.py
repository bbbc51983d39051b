"""Plots and archives of located sources, bipolar channels, and the search's reach."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import sphinverse as sv
from sources.studies import misses, spiral
from sphinverse.sources import Coils, Electrodes, Head, Recording, locate, track
from synthetic import assert_close

HEAD = Head([0, 0.01, 0.04], 0.09)
EEG = Electrodes(HEAD.center + spiral(40, 0.09), None)
PLACE, MOMENT = HEAD.center + np.array([0.03, 0.02, 0.04]), np.array([1e-8, -2e-8, 0])


@pytest.fixture(scope="module")
def results():
    rng = np.random.default_rng(0)
    values = np.outer(EEG.measure(HEAD, PLACE, MOMENT), [1, 2, -1]) + rng.normal(0, 5e-8, (40, 3))
    values[5] = np.nan
    recording = Recording(EEG, values, HEAD, times=[0.01, 0.02, 0.03])
    points = sv.Points.from_cartesian(spiral(50, 1.0))
    exact = sv.sources.PointSources([0.1, 0.2, 0.3], 2.0).evaluate(points)
    parts = [sv.Observations(points, "potential", rng.normal(exact, 0.01), 0.01) for _ in range(2)]
    return {
        "series": locate(recording, degree=4),
        "sample": locate(recording.at(0.02), count=1, degree=4),
        "nothing": locate(recording.at(0.02), count=0, degree=4),
        "rational": locate(parts[0], "monopole", 1, refine=False, degree=4),
        "masses": locate(parts, "monopole", degree=4),
        "track": track(recording),
    }


def assert_same(copy, original):
    assert type(copy) is type(original) or np.isscalar(original)
    if isinstance(original, tuple):
        for pair in zip(copy, original, strict=True):
            assert_same(*pair)
    elif hasattr(original, "__getstate__") and hasattr(original, "_set"):
        for name, value in original.__getstate__().items():
            assert_same(getattr(copy, name), value)
    else:
        np.testing.assert_array_equal(copy, original)


@pytest.mark.parametrize("name", ["series", "sample", "nothing", "rational", "masses", "track"])
def test_a_saved_result_comes_back_whole_and_plots(results, name, tmp_path):
    sv.save(results[name], tmp_path / "found.spv")
    copy = sv.load(tmp_path / "found.spv")
    assert_same(copy, results[name])
    figure = copy.plot()
    assert sum(ax.get_aspect() == 1 for ax in figure.axes) == 3
    plt.close(figure)


def test_the_plot_shows_the_position_and_its_region(results):
    found = results["series"]
    figure = found.plot()
    side = next(ax for ax in figure.axes if ax.get_xlabel() == "y [mm]")
    assert_close(side.lines[1].get_xydata(), 1e3 * found.positions[:, 1:], 1e-12)
    reach = np.ptp(side.patches[0].get_xy(), axis=0) / 2
    assert_close(reach, 1e3 * np.linalg.norm(found.confidence_axes()[0], axis=0)[1:], 1e-3)
    plt.close(figure)


def test_results_convert_to_mne(results, tmp_path):
    mne = pytest.importorskip("mne")
    for name in ("series", "track"):
        results[name].to_mne().save(tmp_path / f"{name}.bdip")
        dipole = mne.read_dipole(tmp_path / f"{name}.bdip")
        assert_close(dipole.times, [0.01, 0.02, 0.03], 1e-6)
        assert np.abs(dipole.pos - PLACE).max() < 0.003 and (dipole.gof > 95).all()
        assert_close(dipole.ori * dipole.amplitude[:, None], np.outer([1, 2, -1], MOMENT), 0.1)
    assert results["sample"].to_mne(0).gof == pytest.approx([100 * results["sample"].goodness])
    for name, message in (("masses", "only the current dipoles"), ("nothing", "no source")):
        with pytest.raises(ValueError, match=message):
            results[name].to_mne()


def test_bipolar_channels_are_differences():
    chain = Electrodes(EEG.positions[:-3], cathodes=EEG.positions[3:])
    volts = EEG.measure(HEAD, PLACE, MOMENT)
    assert_close(chain.measure(HEAD, PLACE, MOMENT), volts[:-3] - volts[3:], 1e-12)
    recording = Recording(chain, volts[:-3] - volts[3:])
    assert misses(locate(recording).positions, [PLACE]) < 1e-9
    assert misses(locate(recording, count=1, refine=False).positions, [PLACE]) < 1e-6
    with pytest.raises(ValueError, match="apart from it"):
        Electrodes(EEG.positions, cathodes=EEG.positions)


@pytest.mark.parametrize(
    "sensors", [EEG, Coils.magnetometers(HEAD.center + spiral(60, 0.11), spiral(60, 1.0))]
)
def test_the_search_reaches_the_scalp_if_asked(sensors):
    place = HEAD.center + np.array([0.0, 0.051, 0.068])
    wide, narrow = (
        Head(HEAD.center, 0.09, relative_radii=[brain, 1], conductivities=[0.3, 0.3])
        for brain in (0.98, 0.87)
    )
    recording = Recording(sensors, sensors.measure(wide, place, MOMENT), narrow)
    with pytest.warns(sv.SphinverseWarning, match="boundary"):
        locate(recording, count=1, degree=6)
    assert misses(locate(recording, count=1, radius=0.09, degree=6).positions, [place]) < 1e-8


def test_a_sphere_fitted_to_a_patch_warns(rng):
    with pytest.warns(sv.SphinverseWarning, match="too little of the head"):
        Head.fit(spiral(30, 0.09, lowest=0.8) + rng.normal(0, 0.002, (30, 3)))
