"""Measured noise on known fields. tests/perf/cases/trust.py has the cases that take longer."""

import numpy as np
import pytest

import sphinverse as sv
from synthetic import EARTH, rms


def test_a_day_over_bangui_admits_that_it_cannot_see(data_dir):
    cap, truth = sv.Cap(lon=18, lat=5, angle=30), sv.read_model(data_dir / "models" / "LCS-1.shc")
    truth, sets = truth.band(16, 60), []
    for satellite in "ABC":
        day = sv.read_observations(
            data_dir / "observations" / f"swarm{satellite}_20140908_residuals.csv"
        )
        day = day[cap.contains(day.points)]
        values = day.values + truth.evaluate(day.points, "magnetic_field", frame=day.frame)
        sets.append(
            sv.Observations(day.points, day.quantity, values, frame=day.frame, time=day.time)
        )
    fit = sv.fit(sv.GradientSlepianBasis(cap, 60, data_radius=6850e3, min_degree=16), sets)
    points = sv.Cap(lon=18, lat=5, angle=24).random_points(500, radius=EARTH, rng=1)
    errors = (fit.model - truth).evaluate(points, "magnetic_field")[:, 0]
    assert rms(errors) < 40
    assert np.mean(np.abs(errors) < 1.96 * fit.uncertainty(points, "magnetic_field")[:, 0]) > 0.8
    # A and C fly side by side, and have one noise.
    assert fit.noise[0] is fit.noise[2]
    assert [weights.shape for weights in fit.weights] == [own.values.shape for own in sets]


@pytest.mark.filterwarnings("ignore:.*held-out")
def test_point_masses_on_flight_lines_settle_and_predict_the_lines_left_out(data_dir, igrf_path):
    import pandas as pd

    table = pd.read_csv(data_dir / "observations" / "rio-magnetic.csv.xz")
    table = table[table.longitude.between(-42.3, -42.15) & table.latitude.between(-22.3, -22.2)]
    left_out = table.line_number.isin([3562, 3661, 3781])
    options = {"columns": {"height": "height_ell_m"}, "height_above": "wgs84"}
    flown, skipped = (
        sv.read_observations(rows, main_field=sv.read_model(igrf_path, 1978.3), **options)
        for rows in (table[~left_out].iloc[::2], table[left_out])
    )
    fit = sv.fit(sv.PointMasses.for_data(flown), flown)
    assert fit.converged
    assert rms(fit.predict(skipped) - skipped.values) < 0.8 * skipped.values.std()
