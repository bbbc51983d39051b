"""The mass of Greenland in every GRACE month."""

import numpy as np

import sphinverse as sv
from harness import Case, data_file

DEGREE = 60


def _problem():
    months = sv.mass.read_grace(data_file("grace", "csr"))
    return months, sv.read_region(data_file("regions", "greenland.bln"), buffer=0.5)


def recipe():
    months, region = _problem()
    return lambda: {"range, Gt": np.ptp(sv.mass.basin(months, region, method="slepian").mass)}


def each_in_turn():
    months, region = _problem()

    def run():
        mean = months.mean()
        basis = sv.SlepianBasis(region, DEGREE, mean.radius)
        waters = (sv.mass.water_height(month - mean) for month in months.models)
        return {
            "range, Gt": np.ptp([sv.mass.gigatonnes(basis.localize(w), region) for w in waters])
        }

    return run


def default():
    months, _ = _problem()
    region = sv.read_region(data_file("regions", "greenland.bln"))
    return lambda: {"Gt a year": sv.mass.basin(months, region).trend().rate}


CASES = [
    Case(
        "mass_slepian",
        "Greenland in 231 months, by the Slepian recipe",
        recipe,
        each_in_turn,
        "each month in turn",
        least_ratio=10,
        slow=True,
    ),
    Case("mass_default", "Greenland in 231 months, corrected for leakage", default, slow=True),
]
