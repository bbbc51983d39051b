"""Large gravity surveys at their full resolution, by iteration."""

import runpy
from functools import partial

import numpy as np

import sphinverse as sv
from harness import PROJECT, RELEASED, Case

EXAMPLE = runpy.run_path(str(PROJECT / "examples" / "large_survey.py"))


def survey(kind, count, scale=1):
    rng, count = np.random.default_rng(0), count * scale
    truth = EXAMPLE["crust"](count, rng)
    data = EXAMPLE[kind](truth, count, rng)
    places = EXAMPLE["ground"](500, count, rng, EXAMPLE["ALTITUDE"] * (kind == "flight_lines"))

    def run():
        fit = sv.fit(sv.WaveletFrame.for_data(data), data)
        return lambda: {"wavelets": fit.count, **EXAMPLE["judged"](fit, truth, places)}

    return run


def many_wavelets(scale=1):
    rng, region = np.random.default_rng(0), sv.Cap(lon=135, lat=-25, angle=0.5)
    frame = sv.WaveletFrame(generations=range(6, 16), region=region)
    sizes = np.repeat(frame.variances, frame.counts) ** 0.5
    model = sv.WaveletModel(frame, sizes * rng.standard_normal(frame.size))
    points = region.random_points(20_000 * scale, radius=frame.radius, rng=rng)
    return lambda: model.evaluate(points, "gravity_disturbance")


CASES = [
    Case(
        "survey_sums",
        "Gravity of 65,676 wavelets at 20,000 points",
        many_wavelets,
        peer=RELEASED,
        grows=True,
    ),
    Case(
        "survey_growth",
        "50,000 gravity stations: for_data and fit",
        partial(survey, "stations", 50_000),
        grows=True,
        most_growth=15,
        slow=True,
    ),
    *(
        Case(
            f"survey_{kind}",
            f"500,000 {title}: for_data and fit",
            partial(survey, kind, 500_000),
            most_seconds=900,
            most_gb=4,
            slow=True,
        )
        for kind, title in [("stations", "stations"), ("flight_lines", "points on flight lines")]
    ),
]
