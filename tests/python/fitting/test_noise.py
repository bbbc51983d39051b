"""Tracks, and the whitening of noise along them."""

import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sphinverse as sv
from sphinverse._fields.tracks import Tracks
from sphinverse._fitting.noise.series import Series
from sphinverse._fitting.noise.whitening import TrackNoise, covariance_of
from synthetic import EARTH, assert_close, random_points

START = np.datetime64("2020-01-01", "s")
NOISE = sv.Noise(
    white=[0.1, 0.2, 0.3],
    correlated=0.5,
    memory=40,
    drift=[1, 2, 0.5],
    drift_memory=90,
    offset=0.7,
    uniform=[1, 3],
    uniform_memory=500,
    polar=[1, 2, 4],
)


def line(count, lon=0.0, lat=(0, 80)):
    return sv.Points(lon=lon, lat=np.linspace(*lat, count), radius=EARTH + 400e3)


def written_out(data, seconds, labels, passes):
    """The covariance that the docstring of Noise describes, for vectors along x, y and z."""
    lags = np.abs(seconds[:, None] - seconds)
    track, same_pass = labels[:, None] == labels, passes[:, None] == passes
    growth = np.exp(np.interp(abs(data.points.lat), [20, 45, 60, 75], np.log([1, *NOISE.polar])))
    polar, slow = np.outer(growth, growth), np.exp(-lags / NOISE.drift_memory)
    total = np.diag((growth[:, None] * NOISE.white * data.sigma).ravel() ** 2)
    total += np.kron(polar * track * np.exp(-lags / NOISE.memory), np.eye(3) * NOISE.correlated**2)
    total += np.kron(polar * track * (2 * slow - slow**2), np.diag(NOISE.drift**2))
    total += np.kron(same_pass, np.eye(3) * NOISE.offset**2)
    uniform = np.diag(NOISE.uniform[[0, 0, 1]] ** 2)
    return total + np.kron(same_pass * np.exp(-lags / NOISE.uniform_memory), uniform)


@given(st.integers(0, 2**32))
def test_the_recursion_whitens_the_covariance_that_noise_describes(seed):
    rng = np.random.default_rng(seed)
    seconds = np.tile(np.cumsum(rng.integers(5, 15, 12)) + 9000 * (np.arange(12) > 5), 2)
    labels, passes = np.repeat(["a", "b"], 12), np.arange(24) // 6
    points = sv.Points(lon=np.repeat([0, 170], 12), lat=np.tile(np.arange(12) * 7, 2), radius=7e6)
    values = np.where(rng.random((24, 3)) < 0.1, np.nan, rng.standard_normal((24, 3)))
    mixed = rng.permutation(24)
    data = sv.Observations(
        points,
        "magnetic_field",
        values,
        rng.uniform(0.5, 2, (24, 3)),
        frame="xyz",
        time=START + seconds.astype("timedelta64[s]"),
        track=labels,
    )[mixed]
    records = Series.of(data, 0).records
    places, kept = records.place[records.present], records.present
    sigma = data.sigma.ravel()[places]
    expected = written_out(data, seconds[mixed], labels[mixed], passes[mixed])
    expected = expected[np.ix_(places, places)] / np.outer(sigma, sigma)
    noise, root = TrackNoise(NOISE), np.linalg.cholesky(expected)
    whitener, vector = noise.whiteners(records)(0.0), rng.standard_normal(len(kept)) * kept

    assert_close(covariance_of(noise, records[kept]), expected, 1e-13)
    assert_close(whitener.whiten(vector)[kept], np.linalg.solve(root, vector[kept]), 1e-10)
    assert_close(whitener.transposed(vector)[kept], np.linalg.solve(root.T, vector[kept]), 1e-10)
    assert_close(whitener.colour(vector)[kept], root @ vector[kept], 1e-10)
    assert_close(whitener.precision_diagonal()[kept], np.linalg.inv(expected).diagonal(), 1e-10)
    rows = rng.standard_normal((len(kept), 11)) * kept[:, None]
    pieces = [np.asfortranarray(piece) for piece in (rows[:30], rows[30:])]
    for first, piece in zip((0, 30), pieces, strict=True):
        whitener.whiten_rows(first, np.arange(len(piece)), piece)
    assert_close(np.vstack(pieces)[kept], np.linalg.solve(root, rows[kept]), 1e-10)


def test_rows_that_follow_each_other_are_tracks_and_scattered_rows_are_not(rng):
    lon, lat = np.meshgrid([0.0, 5, 10], np.linspace(0, 20, 50), indexing="ij")
    data = sv.Observations(sv.Points(lon=lon, lat=lat, radius=EARTH), "potential", lon)
    tracks = Tracks.of(data)
    assert tracks.unit == "m"
    np.testing.assert_array_equal(tracks.track, np.repeat([0, 1, 2], 50))
    assert tracks.along[49] == pytest.approx(np.radians(20) * EARTH, rel=1e-4)
    assert Tracks.of(data[rng.permutation(150)]).unit is None


def test_times_order_shuffled_rows_and_gaps_end_passes(flight, rng):
    points, seconds = flight.orbit(sv.Cap(lon=0, lat=50, angle=20), days=2)
    data = sv.Observations(points, "potential", seconds, time=2020 + seconds / 31557600)
    shuffled = data[rng.permutation(len(data))]
    tracks = Tracks.of(shuffled)
    np.testing.assert_array_equal(shuffled.values[tracks.order], seconds)
    np.testing.assert_allclose(tracks.along, seconds - seconds[0], atol=1e-3)
    np.testing.assert_array_equal(np.diff(tracks.passes), np.diff(seconds) > 1000)


def test_only_tracks_that_fly_side_by_side_are_one_convoy():
    lon, seconds = np.repeat([0.0, 1.5, 120.0], 60), np.tile(np.arange(60) * 20, 3)
    points = sv.Points(lon=lon, lat=np.tile(np.linspace(-40, 40, 60), 3), radius=7e6)
    time = START + seconds.astype("timedelta64[s]")
    for labels in (np.repeat(["A", "C", "B"], 60), None):
        tracks = Tracks.of(sv.Observations(points, "potential", lon, time=time, track=labels))
        found = {
            (x, t, m)
            for x, t, m in zip(lon[tracks.order], tracks.track, tracks.member, strict=True)
        }
        (_, a, first), (_, c, second), (_, b, _) = sorted(found)
        assert a == c != b
        assert first != second


def test_time_and_track_follow_their_points():
    moments = [datetime.datetime(2020, 1, 1, hour, tzinfo=datetime.UTC) for hour in range(3)]
    data = sv.Observations(line(3), "potential", [1, 2, 3], time=moments, track="A")[1:]
    assert data.time[0] == np.datetime64("2020-01-01T01")
    assert data.track.tolist() == ["A", "A"]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"time": [2020.0, 2020.1]}, ValueError, "each of the 3 points; it has 2"),
        ({"time": ["a", "b", "c"]}, TypeError, "datetime64 or decimal years"),
        ({"time": np.arange(3).astype("timedelta64[s]")}, TypeError, "add a date"),
        ({"time": [1.6e9] * 3}, ValueError, "turn seconds or days since an epoch"),
        ({"time": [2020, np.nan, 2021]}, ValueError, r"time\[1\]"),
        ({"time": np.array(["2020", "NaT", "2021"], "datetime64[s]")}, ValueError, "NaT"),
        ({"track": [1, 2]}, ValueError, "one label for each of the 3 points"),
    ],
)
def test_bad_times_and_tracks(options, error, message):
    with pytest.raises(error, match=message):
        sv.Observations(line(3), "potential", [1, 2, 3], **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": np.ones((20, 20))}, "not positive definite"),
        ({"noise": np.triu(np.ones((20, 20)))}, "not symmetric"),
        ({"noise": np.ones(20)}, "each of the 20 values"),
        ({"noise": ["white", "white"]}, "2 entries"),
        ({"noise": sv.Noise(correlated=1)}, "form no tracks"),
        ({"noise": sv.Noise(white=[1, 2])}, "white needs 1 or 1 values"),
        ({"noise": "white", "damping": 1}, "belong to the Bayesian fit"),
        ({"criterion": "evidence", "count": 3}, "in place of count"),
        ({"solver": "svd"}, "'dense', 'data space'"),
    ],
)
def test_bad_noise(rng, options, message):
    data = sv.Observations(random_points(rng, 20), "potential", rng.standard_normal(20))
    with pytest.raises(ValueError, match=message):
        sv.fit(sv.HarmonicBasis(2), data, **options)


@pytest.mark.parametrize(
    "options", [{"white": 0}, {"offset": -1}, {"memory": 0}, {"polar": np.inf}]
)
def test_sizes_must_be_positive(options):
    with pytest.raises(ValueError, match="positive"):
        sv.Noise(**options)
