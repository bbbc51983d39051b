"""Data in chunks: from iterators, from files, and on the workers of a Dask cluster."""

import os
import pickle
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster

import sphinverse as sv
from synthetic import EARTH, assert_close, box, observe, random_model

REGION = box(-30, 30, 10, 50) - sv.Cap(lon=0, lat=30, angle=4)
BASIS = sv.GradientSlepianBasis(REGION, 12, EARTH, EARTH + 400e3, external_degree=1)
TRUTH = random_model(np.random.default_rng(0), 12)


def chunk(seed, size=400):
    """With outliers, so that the robust passes have work to do."""
    rng = np.random.default_rng(seed)
    points = REGION.random_points(size, radius=EARTH + rng.uniform(350e3, 450e3, size), rng=rng)
    values = observe(TRUTH, points, sigma=1e-3, rng=rng).values.copy()
    values[::40, 0] += 0.1
    return sv.Observations(points, "magnetic_field", values, sigma=1e-3)


@pytest.fixture(scope="module")
def reference():
    parts = [chunk(seed) for seed in range(5)]
    points = sv.Points.from_cartesian(np.concatenate([part.points.xyz for part in parts]))
    values = np.concatenate([part.values for part in parts])
    fit = sv.fit(BASIS, sv.Observations(points, "magnetic_field", values, sigma=1e-3))
    assert fit.weights.min() < 0.05
    return fit


def assert_same(fit, reference):
    assert (fit.count, fit.passes) == (reference.count, reference.passes)
    assert_close(fit.coefficients, reference.coefficients, 1e-8)
    assert_close(fit.covariance, reference.covariance, 1e-8)


def test_an_iterator_is_read_once_and_gives_the_whole_fit(reference):
    fit = sv.fit(BASIS, map(chunk, range(5)))
    assert_same(fit, reference)
    with pytest.raises(AttributeError, match="fit.predict"):
        fit.residuals  # noqa: B018


def test_a_list_of_tables_gives_the_whole_fit(tmp_path, reference):
    for seed in range(5):
        data = chunk(seed)
        table = np.column_stack([data.points.lon, data.points.lat, data.points.radius, data.values])
        header = "lon lat radius_m Br Btheta Bphi"
        np.savetxt(tmp_path / f"day{seed}.txt", table, header=header, comments="")
    files = sorted(tmp_path.iterdir())
    assert_same(
        sv.fit(BASIS, files, reader=lambda f: sv.read_observations(f, sigma=1e-3)), reference
    )
    assert sv.fit(BASIS, files).count == reference.count


def test_memory_does_not_grow_with_the_chunks():
    def peak(chunks):
        tracemalloc.start()
        sv.fit(BASIS, (chunk(seed, 1500) for seed in range(chunks)), count=40, damping=0)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    one_chunk = 1500 * 9 * 8
    assert peak(16) < peak(3) + 2 * one_chunk


def test_a_chunk_of_the_wrong_type_is_named():
    with pytest.raises(TypeError, match="found ndarray"):
        sv.fit(BASIS, iter([chunk(0), np.ones(3)]))


def test_bases_regions_models_and_fits_pickle(reference):
    points = chunk(9).points
    fit, region, model = pickle.loads(pickle.dumps((reference, REGION, TRUTH)))
    assert np.array_equal(fit.basis.design_matrix(points), BASIS.design_matrix(points))
    assert np.array_equal(fit.std(points), reference.std(points))
    assert region.area == REGION.area
    assert np.array_equal(model.evaluate(points), TRUTH.evaluate(points))


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as connected:
        yield connected


def test_workers_give_the_local_result(client, reference):
    assert_same(sv.fit(BASIS, map(chunk, range(5)), client=client), reference)
    assert_same(sv.fit(BASIS, [chunk(seed) for seed in range(5)], client=client), reference)


@pytest.mark.parametrize("category", [sv.SphinverseWarning, UserWarning])
def test_warnings_on_workers_reach_the_user_once(client, category):
    data = chunk(0)

    def read(path):
        warnings.warn(f"{path} is odd", category, stacklevel=1)
        return data

    with pytest.warns(category) as told:
        sv.fit(BASIS, ["a", "b"], reader=read, client=client)
    assert [str(w.message) for w in told if w.category is category] == ["a is odd", "b is odd"]


def test_a_lost_worker_changes_nothing(client, reference, tmp_path):
    files = [tmp_path / f"{seed}.pickle" for seed in range(5)]
    for seed, file in enumerate(files):
        file.write_bytes(pickle.dumps(chunk(seed)))
    readings = tmp_path / "readings"

    def read_and_die_once(path):
        """The third reading of one file falls in the first robust pass."""
        if Path(path).stem == "3":
            with readings.open("a") as log:
                print(os.getpid(), file=log)
            if len(readings.read_text().split()) == 3:
                os._exit(1)
        return pickle.loads(Path(path).read_bytes())

    assert_same(sv.fit(BASIS, files, reader=read_and_die_once, client=client), reference)
    workers = readings.read_text().split()
    assert workers[2] not in workers[3:]
