"""Wavelet frames on measured gravity, and their kernels."""

import numpy as np

import sphinverse as sv
from cases.trust import held_out
from harness import Case, data_file

GRAVITY = "gravity_disturbance"
# One setting, as GCV chooses it from the training stations.
DAMPING = 1.07e-5


def south_africa():
    """The training stations, and every tenth from the first, which are held out."""
    path = data_file("observations", "south_africa_disturbance.csv")
    lon, lat, radius, values = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    stations = sv.Observations(sv.Points(lon=lon, lat=lat, radius=radius), GRAVITY, values)
    held_out = np.arange(len(stations)) % 10 == 0
    return stations[~held_out], stations[held_out]


def held_out_error(test, predicted):
    return {"held-out RMS, mGal": round(float(np.sqrt(np.mean((test.values - predicted) ** 2))), 3)}


def one_setting():
    training, test = south_africa()
    frame = sv.WaveletFrame.for_data(training)
    return lambda: held_out_error(
        test, sv.fit(frame, training, damping=DAMPING, robust=False).predict(test)
    )


def automatic():
    training, test = south_africa()

    def run():
        fit = sv.fit(sv.WaveletFrame.for_data(training), training)
        return lambda: held_out(fit, test)

    return run


def coordinates(points):
    return points.lon, points.lat, points.radius


def equivalent_sources():
    import harmonica

    training, test = south_africa()

    def run(data=training):
        # Tuned on the held-out stations themselves, which favours the peer.
        sources = harmonica.EquivalentSourcesSph(damping=10.0, relative_depth=10e3)
        sources.fit(coordinates(data.points), data.values)
        return held_out_error(test, sources.predict(coordinates(test.points)))

    run(training[:20])  # Numba compiles outside the timing.
    return run


def masses_and_points(scale=1):
    cap = sv.Cap(lon=25, lat=-28, angle=10)
    masses = sv.PointMasses(cap.random_points(10_000, radius=6.36e6, rng=0))
    model = sv.PointMassModel(masses, np.random.default_rng(1).standard_normal(masses.size))
    return model, cap.random_points(10_000 * scale, radius=6.38e6, rng=2)


def point_masses(scale=1):
    model, points = masses_and_points(scale)
    return lambda: model.evaluate(points, GRAVITY)


def their_point_masses():
    import harmonica

    model, points = masses_and_points()
    arguments = coordinates(points), coordinates(model.positions), model.masses, "g_z"
    harmonica.point_gravity(*arguments, coordinate_system="spherical")
    return lambda: harmonica.point_gravity(*arguments, coordinate_system="spherical")


def synthesis(scale=1):
    frame = sv.WaveletFrame(generations=[6])
    model = sv.WaveletModel(frame, np.random.default_rng(0).standard_normal(frame.size))
    points = sv.Belt(lat_min=-90, lat_max=90).random_points(10_000 * scale, radius=6.4e6, rng=1)
    return lambda: model.evaluate(points, "magnetic_field")


CASES = [
    Case(
        "wavelets_south_africa",
        "12,923 gravity stations, 37,874 wavelets, one setting",
        one_setting,
        peer=equivalent_sources,
        peer_name="Harmonica",
        least_ratio=10,
        most_gb=3.45,
    ),
    Case(
        "wavelets_automatic",
        "The same stations, with every setting chosen from them and robust weights",
        automatic,
        most_gb=3.45,
        slow=True,
    ),
    Case(
        "wavelets_synthesis", "Vectors of 10,242 wavelets at 10,000 points", synthesis, grows=True
    ),
    Case(
        "point_masses",
        "Gravity of 10,000 masses at 10,000 points",
        point_masses,
        peer=their_point_masses,
        peer_name="Harmonica",
        grows=True,
    ),
]
