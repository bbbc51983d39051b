import io
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from chaosmagpy import data_utils

import sphinverse as sv
from synthetic import EARTH, assert_close, box, random_model, random_points, rms


def write_table(path, points, values, names):
    columns = [points.lon, points.lat, points.radius / 1e3, values]
    np.savetxt(path, np.column_stack(columns), header=f"lon lat r_km {names}", comments="")


def test_one_command_fits_the_swarm_table(data_dir, igrf_path, tmp_path):
    table = data_dir / "observations" / "SwarmVO_IAGASummerSchool.dat"
    options = ["--missing", "99999", "--where", "time=2015", "-o", tmp_path / "core.shc"]
    command = [sys.executable, "-m", "sphinverse", "fit", table, *options]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0 and "899 values of magnetic_field" in done.stdout
    model, igrf = sv.read_model(tmp_path / "core.shc"), sv.read_model(igrf_path, 2015)
    assert 13 <= model.degree <= 20 and model.epoch == 2015
    assert np.abs((model.band(1, 13) - igrf).to_gauss()).max() < 3
    assert data_utils.load_shcfile(str(tmp_path / "core.shc"))[1].shape == (
        model.degree * (model.degree + 2),
        1,
    )


def test_a_region_gives_a_slepian_model_a_map_a_grid_and_an_archive(shell, rng):
    truth, points = random_model(rng, 8), random_points(rng, 3000)
    write_table("t.txt", points, truth.evaluate(points, "magnetic_field"), "Br Bt Bp")
    np.savetxt("outline.txt", [[150, -30], [-150, -30], [-150, 30], [150, 30]])
    printed = shell(
        "fit t.txt --region outline.txt --degree 8 --epoch 2020-07-02 "
        "-o m.shc -o m.png -o m.nc -o m.spv"
    )
    region = box(150, -150, -30, 30)
    assert f"left out {np.sum(~region.contains(points))} of 3000" in printed.err
    assert "GradientSlepianBasis" in printed.out and "chosen by the evidence" in printed.out
    inside, model = region.random_points(50, radius=EARTH, rng=rng), sv.read_model("m.shc")
    assert_close(*(m.evaluate(inside, "magnetic_field") for m in (model, truth)), 1e-4)
    assert model.epoch == 2020.5
    assert_close(sv.load("m.spv").model.coefficients, model.coefficients, 1e-14)
    expected = truth.evaluate(sv.Points(lon=185, lat=5, radius=EARTH), "magnetic_field")[0, 0]
    found = xr.load_dataset("m.nc").magnetic_field_r.sel(lon=185, lat=5)
    assert float(found) == pytest.approx(expected, abs=1e-4)
    assert plt.imread("m.png").std() > 0.1


def test_gravity_of_another_planet_with_a_model_subtracted(shell, rng):
    known, extra = (random_model(rng, 3, 3396e3, 0, kind="gravity", gm=4.28e13) for _ in range(2))
    points = random_points(rng, 100, 3500e3, 3600e3)
    write_table("t.txt", points, (known + extra).evaluate(points, "gravity_disturbance"), "values")
    sv.write_model(known, "known.gfc")
    line = "fit t.txt --quantity gravity_disturbance --subtract known.gfc --degree 3 -o m.gfc"
    assert "pass --gm" in shell(line, status=1).err
    shell(f"{line} --gm 4.28e13 --reference-radius 3396e3 --no-robust --cap 0 90 170")
    assert_close(sv.read_model("m.gfc").to_stokes(), extra.to_stokes(), 1e-8)


def test_total_field_anomalies_along_a_main_field(shell, rng, igrf_path):
    truth, points = random_model(rng, 3), random_points(rng, 200)
    main = sv.read_model(igrf_path, 2020)
    write_table(
        "t.txt", points, truth.evaluate(points, "total_field_anomaly", main_field=main), "dF"
    )
    shell(f"fit t.txt --main-field '{igrf_path}' --epoch 2020 --degree 3 -o m.sh")
    assert rms(sv.read_model("m.sh").to_gauss() - truth.to_gauss()) < 1e-8


def test_wavelets_give_a_grid_and_coefficients(shell, rng):
    truth, points = random_model(rng, 4), random_points(rng, 300, 6.7e6, 6.8e6)
    write_table("t.txt", points, truth.evaluate(points, "magnetic_field"), "Br Bt Bp")
    line = "fit t.txt --basis wavelets --generations 1 3 --degree 4 -o m.shc -o m.spv -o m.nc"
    assert "WaveletFrame(order 3" in shell(line).out
    assert_close(sv.read_model("m.shc").to_gauss(), truth.to_gauss(), 1e-2)
    assert_close(
        xr.load_dataset("m.nc").magnetic_field_r,
        sv.grid(truth, "magnetic_field").magnetic_field_r,
        2e-2,
    )
    shell("convert m.spv again.shc --degree 4")
    assert_close(sv.read_model("again.shc").to_gauss(), sv.read_model("m.shc").to_gauss(), 1e-14)


@pytest.mark.parametrize(
    ("kind", "strengths"), [("monopole", [6e12, 2e12]), ("dipole", [[0, 0, 9e19], [4e19, 0, 0]])]
)
def test_locate(shell, rng, kind, strengths):
    truth = sv.sources.PointSources([[1e6, 2e6, 3e6], [-2e6, 5e5, -1e6]], strengths)
    points = random_points(rng, 150)
    write_table("t.txt", points, truth.evaluate(points, "magnetic_field"), "Br Bt Bp")
    printed = shell(f"locate t.txt --kind {kind} --sigma 1e-4 -o found.spv").out
    table = pd.read_csv(io.StringIO(printed.partition("\n\n")[2]))
    assert_close(table[["x [m]", "y [m]", "z [m]"]], truth.positions, 1e-6)
    assert table["lon"][0] == pytest.approx(np.degrees(np.arctan(2)))
    assert (table["sigma_x [m]"] > 0).all()
    assert_close(sv.load("found.spv").strengths, truth.strengths, 1e-6)


def test_locate_finds_nothing_in_noise(shell, rng):
    write_table("t.txt", random_points(rng, 100), rng.standard_normal(100), "potential")
    assert "sources       0," in shell("locate t.txt --sigma 1 -o found.csv -o found.spv").out
    assert pd.read_csv("found.csv").empty


def test_ground_data_are_shown_at_their_height(shell, rng):
    truth, sites = random_model(rng, 4), random_points(rng, 200)
    points = sv.Points.from_geodetic(lon=sites.lon, lat=sites.lat, height=rng.normal(700, 50, 200))
    write_table("t.txt", points, truth.evaluate(points, "magnetic_field"), "Br Bt Bp")
    assert not shell("fit t.txt --degree 4 -o m.nc").err
    found = xr.load_dataset("m.nc")
    assert_close(
        found.magnetic_field_r, sv.grid(truth, "magnetic_field", height=700).magnetic_field_r, 1e-6
    )


def test_a_model_that_mimics_the_terrain_is_reported(shell, rng):
    sites, heights = box(20, 24, -30, -26).random_points(300, rng=rng), rng.uniform(0, 2e3, 300)
    points = sv.Points.from_geodetic(lon=sites.lon, lat=sites.lat, height=heights)
    write_table("t.txt", points, 0.1 * (heights - 1e3), "gravity_disturbance")
    printed = shell("fit t.txt --cap 22 -28 4 --degree 40 --damping 0 -o m.nc")
    assert "try --criterion blocks" in printed.err
    printed = shell("fit t.txt --basis wavelets --max-size 100 --criterion blocks -o m.nc")
    assert "in blocks" in printed.out and "--criterion" not in printed.err
