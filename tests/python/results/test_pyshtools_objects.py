import numpy as np
import pyshtools
import pytest
from numpy.testing import assert_allclose

import sphinverse as sv
from synthetic import EARTH, assert_close, random_model, random_points


@pytest.mark.parametrize(
    ("details", "quantity", "scale"),
    [
        ({"kind": "magnetic"}, "magnetic_field", 1),
        ({"kind": "gravity", "gm": 4e14}, "gravity", 1e5),
    ],
)
def test_pyshtools_evaluates_the_same_field(rng, details, quantity, scale):
    model = random_model(rng, 7, min_degree=int(scale == 1), epoch=2020.5, name="x", **details)
    points = random_points(rng, 9)
    peer = sv.to_pyshtools(model)
    field = peer.expand(lon=points.lon, lat=points.lat, r=points.radius)
    assert_close(field * scale, model.evaluate(points, quantity), 1e-12)
    back = sv.from_pyshtools(peer)
    assert repr(back) == repr(model) and back.gm == model.gm
    assert_close(back.coefficients, model.coefficients, 1e-15)


@pytest.mark.parametrize("normalization", ["4pi", "schmidt", "ortho", "unnorm"])
@pytest.mark.parametrize(("csphase", "kind"), [(1, "real"), (-1, "real"), (-1, "complex")])
def test_every_convention_gives_the_same_potential(rng, normalization, csphase, kind):
    model, points = random_model(rng, 5), random_points(rng, 9, EARTH, EARTH)
    peer = sv.to_pyshtools(model).convert(normalization, csphase, kind=kind)
    ours = sv.from_pyshtools(peer, radius=EARTH).evaluate(points)
    assert_close(ours, np.real(peer.expand(lon=points.lon.copy(), lat=points.lat.copy())), 1e-12)


def test_tesla_and_dates_are_converted():
    table = np.array([[[0, 0], [3e-5, 0]], [[0, 0], [0, 0]]])
    magnetic = pyshtools.SHMagCoeffs.from_array(table, EARTH, units="T")
    assert_allclose(sv.from_pyshtools(magnetic).to_gauss()[0, 1, 0], 30000)
    gravity = pyshtools.SHGravCoeffs.from_array(table, 4e14, EARTH, epoch=20200702)
    assert sv.from_pyshtools(gravity).epoch == 2020.5


def test_what_pyshtools_would_misread_is_refused(rng):
    with pytest.raises(ValueError, match="external field as an internal"):
        sv.to_pyshtools(random_model(rng, 2, kind="magnetic", external=True))
    with pytest.raises(ValueError, match="pass gm="):
        sv.to_pyshtools(random_model(rng, 2, kind="gravity"))
    with pytest.raises(TypeError, match="a grid has"):
        sv.from_pyshtools(pyshtools.SHGrid.from_zeros(2))


@pytest.mark.parametrize(("epoch", "day"), [(2008.5, 20080702.0), (2009.5, 20090702.5)])
def test_a_gravity_epoch_is_given_as_pyshtools_documents_it(rng, epoch, day):
    model = random_model(rng, 2, kind="gravity", gm=4e14, epoch=epoch)
    assert sv.to_pyshtools(model).epoch == day
