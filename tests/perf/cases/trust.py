"""Real fields and real noise, with nothing given but the data: the table of docs/trust.md."""

import runpy
from functools import partial

import numpy as np

import sphinverse as sv
from harness import PROJECT, Case, data_file

FLIGHT = runpy.run_path(str(PROJECT / "examples" / "flight.py"))
RADIUS, FIELD = FLIGHT["RADIUS"], "magnetic_field"


def rms(values):
    return float(np.sqrt(np.mean(values**2)))


def judged(fit, truth, region, band):
    """B_r at the surface, in nT."""
    points = region.random_points(1500, radius=RADIUS, rng=1)
    true = truth.band(*band).evaluate(points, FIELD)[:, 0]
    error = fit.model.band(*band).evaluate(points, FIELD)[:, 0] - true
    stated = fit.uncertainty(points, FIELD, band=band)[:, 0]
    covered = float(np.mean(np.abs(error) < 1.96 * stated))
    found = {"signal": rms(true), "error": rms(error), "stated": rms(stated), "covered": covered}
    return {f"{band[0]}-{band[1]} {name}": value for name, value in found.items()}


def lithosphere():
    return sv.read_model(data_file("models", "LCS-1.shc")).band(16)


def lcs_mission(disturbed):
    region, truth = (
        sv.read_region(PROJECT / "examples" / "data" / "north_america.txt"),
        lithosphere(),
    )
    data = FLIGHT["survey"](truth, region, days=75, disturbed=disturbed)

    def run():
        fit = sv.fit(sv.GradientSlepianBasis.for_data(data, region, min_degree=16), data)
        return lambda: judged(fit, truth, region, (16, 100)) | judged(fit, truth, region, (16, 185))

    return run


def swarm_day(truth, region=None):
    """The measured residuals of Swarm A, B and C on 8 September 2014, added to a known field."""
    sets = []
    for satellite in "ABC":
        day = sv.read_observations(
            data_file("observations", f"swarm{satellite}_20140908_residuals.csv")
        )
        day = day if region is None else day[region.contains(day.points)]
        values = day.values + truth.evaluate(day.points, FIELD, frame=day.frame)
        sets.append(sv.Observations(day.points, FIELD, values, frame=day.frame, time=day.time))
    return sets


def core_field():
    truth = sv.read_model(data_file("models", "CHAOS-8.1_core.shc"), 2014.69).band(1, 13)
    data, globe = swarm_day(truth), sv.Belt(lat_min=-90, lat_max=90)

    def run():
        fit = sv.fit(sv.HarmonicBasis.for_data(data), data)
        return lambda: judged(fit, truth, globe, (1, 13))

    return run


def bangui():
    truth, cap = lithosphere().band(16, 60), sv.Cap(lon=18, lat=5, angle=30)
    data = swarm_day(truth, cap)

    def run():
        fit = sv.fit(sv.GradientSlepianBasis.for_data(data, cap, min_degree=16), data)
        return lambda: judged(fit, truth, sv.Cap(lon=18, lat=5, angle=24), (16, 60))

    return run


def held_out(fit, test, **options):
    """The interval holds the model's uncertainty and the noise of a new value."""
    error = test.values - fit.predict(test)
    stated = np.hypot(fit.uncertainty(test.points, test.quantity, **options), fit.noise_scale)
    covered = float(np.mean(np.abs(error) < 1.96 * stated))
    return {"error": rms(error), "stated": rms(stated), "covered": covered}


def rio(whole=False):
    """Every second point of the flight lines west of 42.3° W and north of 22.3° S, or them all."""
    main = sv.read_model(data_file("models", "IGRF14.shc"), 1978.3)
    box = {} if whole else {"longitude": (-180, -42.3), "latitude": (-22.3, 90)}
    options = {"columns": {"height": "height_ell_m"}, "height_above": "wgs84", "main_field": main}
    path = data_file("observations", "rio-magnetic.csv.xz")
    lines, ties = (
        sv.read_observations(path, where=box | {"line_type": kind}, **options)
        for kind in ("LINE", "TIE")
    )

    lines = lines if whole else lines[::2]

    def run():
        fit = sv.fit(sv.WaveletFrame.for_data(lines), lines)
        return lambda: held_out(fit, ties, main_field=main)

    return run


CASES = [
    Case(
        "trust_quiet",
        "LCS-1 over North America, white noise",
        partial(lcs_mission, False),
        slow=True,
    ),
    Case("trust_disturbed", "The same, disturbed", partial(lcs_mission, True), slow=True),
    Case("trust_swarm_day", "A day of Swarm residuals on a core field", core_field, slow=True),
    Case("trust_bangui", "That day over Bangui", bangui, slow=True),
    Case("trust_rio", "Rio de Janeiro, 5,199 values on flight lines", rio, slow=True),
    Case("trust_whole_rio", "All its 34,486 values", partial(rio, True), slow=True),
]
