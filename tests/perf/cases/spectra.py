"""Local spectra at many places."""

import numpy as np

import sphinverse as sv
from harness import Case

ANGLE, BANDWIDTH, COUNT = 20, 17, 3


def _problem():
    table = np.tril(np.random.default_rng(0).standard_normal((2, 121, 121)))
    table[1, :, 0] = 0
    return table, sv.Belt(lat_min=-90, lat_max=90).random_points(500, rng=1)


def caps():
    table, centres = _problem()
    model = sv.HarmonicModel(table * np.sqrt(4 * np.pi), radius=1)

    def run():
        places = zip(centres.lon, centres.lat, strict=True)
        regions = [sv.Cap(lon=lon, lat=lat, angle=ANGLE) for lon, lat in places]
        local = sv.spectra.localized(model, regions, BANDWIDTH, COUNT)
        return {"mean power": local.power.mean(), "mean uncertainty": local.uncertainty.mean()}

    return run


def their_caps():
    from pyshtools.spectralanalysis import SHMultiTaperSE, SHReturnTapers

    table, centres = _problem()

    def run():
        tapers, _, orders = SHReturnTapers(np.radians(ANGLE), BANDWIDTH)
        powers = [
            SHMultiTaperSE(table, tapers, orders, lat=lat, lon=lon, k=COUNT)[0]
            for lon, lat in zip(centres.lon, centres.lat, strict=True)
        ]
        return {"mean power": np.mean(powers)}

    return run


CASES = [
    Case(
        "local_spectra",
        "Local spectra of 500 caps, degree 120, three tapers",
        caps,
        their_caps,
        "pyshtools",
        least_ratio=10,
    )
]
