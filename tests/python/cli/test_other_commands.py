import io
import json
import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import sphinverse as sv
from model_samples import SAMPLES
from synthetic import observe, random_model, random_points

TABLE = "code;lat;lon;alt;X;Y;Z\nA;10,5;20;1;4;5;6\nB;-5;30;2;7;8;99999\n"


@pytest.fixture(autouse=True)
def files(shell):
    Path("igrf.txt").write_text(SAMPLES["igrf between epochs"].text)
    Path("plain.txt").write_text(SAMPLES["plain n m C S"].text)
    Path("mars.tab").write_text(SAMPLES["shadr"].text)
    Path("table.csv").write_text(TABLE)
    Path("ring.txt").write_text("0 0\n90 0\n90 90\n0 90\n")


def test_evaluate_at_points_prints_the_closed_form(shell):
    printed = shell("evaluate igrf.txt --epoch 2020 --at 0 90 --at -90 0").out
    rows = np.loadtxt(io.StringIO(printed), delimiter=",", skiprows=1)
    assert_allclose(rows[:, 3:], [[-400, -20, -40], [-80, -200, -20]], atol=1e-9)


def test_evaluate_a_table_into_one_that_reads_back(shell):
    shell(
        "evaluate igrf.txt table.csv --epoch 2016 --units km --height-above wgs84 --frame ned "
        "--where lat=-10.. -o out.csv"
    )
    points = sv.Points.from_geodetic(lon=[20, 30], lat=[10.5, -5], height=[1e3, 2e3])
    expected = sv.read_model("igrf.txt", 2016).evaluate(points, "magnetic_field", frame="ned")
    data = sv.read_observations("out.csv")
    assert data.frame == "ned"
    assert_allclose(data.values, expected, rtol=1e-11)
    assert_allclose(data.points.xyz, points.xyz, rtol=1e-11)
    assert_allclose(data.points.geodetic_lat, [10.5, -5])


def test_evaluate_a_fit_with_its_errors(shell, rng):
    data = observe(random_model(rng, 2), random_points(rng, 30), sigma=0.1, rng=rng)
    fit = sv.fit(sv.HarmonicBasis(2), data)
    sv.save(fit, "fit.spv")
    shell("evaluate fit.spv --std --at 10 20 --height 1e5 --height-above 6.4e6 -o out.csv")
    expected = fit.std(sv.Points(lon=10, lat=20, radius=6.5e6), "magnetic_field")
    assert_allclose(sv.read_observations("out.csv").sigma, expected)
    shell("evaluate fit.spv --std --radius 6.5e6 --bounds 0 20 0 20 --spacing 10 -o g.nc -o g.png")
    found = xr.load_dataset("g.nc").magnetic_field_phi_std.sel(lon=10, lat=20)
    assert float(found) == pytest.approx(expected[0, 2])
    assert plt.imread("g.png").std() > 0.1
    shell("evaluate fit.spv --uncertainty --at 10 20 --radius 6.5e6 -o whole.csv")
    whole = fit.uncertainty(sv.Points(lon=10, lat=20, radius=6.5e6), "magnetic_field")
    assert np.loadtxt("whole.csv", delimiter=",", skiprows=1)[-3:] == pytest.approx(whole[0])
    assert "8 functions" in shell("info fit.spv").out


def test_convert(shell):
    shell("convert mars.tab mars.gfc.gz --min-degree 2")
    stokes = sv.read_model("mars.gfc.gz").to_stokes()
    assert_allclose(stokes[0, :, 0], [0, 0, -4.84e-4])
    shell("convert plain.txt m.spv --kind magnetic --reference-radius 2440e3")
    shell("convert m.spv m.sh")
    model = sv.read_model("m.sh")
    assert (model.radius, model.to_gauss()[1, 1, 1]) == (2440e3, pytest.approx(4650.75))


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("igrf.txt", "epochs   2015 to 2025"),
        ("plain.txt", "degrees  1 to 1"),
        ("ring.txt", "12.500% of the sphere"),
        ("ring.json", "12.500% of the sphere"),
        ("table.csv --missing Z=99999 --radius 7e6", "5 values of magnetic_field in ned"),
        ("table.csv --missing none --radius 7e6", "6 values"),
        ("table.csv --columns values=X --quantity potential --radius 1", "2 values of potential"),
    ],
)
def test_info_tells_files_apart(shell, line, expected):
    ring = {"type": "Polygon", "coordinates": [np.loadtxt("ring.txt").tolist()]}
    Path("ring.json").write_text(json.dumps(ring))
    assert expected in shell(f"info {line}").out


def test_info_opens_every_published_model_and_region(shell, data_dir):
    for folder, expected in (("models", "degrees"), ("regions", "area")):
        for path in (data_dir / folder).iterdir():
            if path.suffix not in (".cpg", ".dbf", ".prj", ".shx"):
                assert expected in shell(f"info '{path}'").out


READABLE = "table.csv --missing 99999 --radius 7e6"


@pytest.mark.parametrize(
    ("line", "status", "expected"),
    [
        ("", 2, "required: COMMAND"),
        ("fit table.csv --degree many", 2, "--degree: invalid int"),
        ("fit table.csv --where 2015", 2, "NAME=VALUE"),
        ("fit absent.csv", 1, "absent.csv: No such file"),
        ("fit table.csv", 1, "line 3, column 'Z': .* pass --missing 99999, or --missing none"),
        ("fit table.csv --missing 99999", 1, "pass --units km or --units m"),
        ("fit table.csv --missing 99999 --units km", 1, "pass --height-above wgs84"),
        (f"fit {READABLE} --basis slepian", 1, "need a region"),
        (f"fit {READABLE} --cap -100 0 5", 1, "none of the 2 points"),
        (f"fit {READABLE} --degree 1000000000", 1, "degree must be at most"),
        (f"fit {READABLE} -o m.gfc", 1, "cannot hold a magnetic field"),
        (f"fit {READABLE} -o m.xyz", 1, "end its name in .shc"),
        (f"fit {READABLE} -o absent/m.shc", 1, "create the folder"),
        (f"fit {READABLE} --region ring.txt -o ring.txt", 1, "is an input"),
        ("evaluate igrf.txt --at 0 0", 1, "pass --epoch, a decimal year from 2015 to 2025"),
        ("evaluate mars.tab", 1, "say where"),
        ("evaluate mars.tab --at 0 0 --height 5", 1, "--height-above"),
        ("evaluate mars.tab --at 0 0 --radius 3396", 1, "metres, not km"),
        ("evaluate mars.tab --at 0 0 --std", 1, "needs a fit"),
        ("evaluate mars.tab table.csv --radius 4e6 -o ./table.csv", 1, "is an input"),
        ("convert plain.txt m.shc", 1, "pass --reference-radius in metres"),
        ("convert igrf.txt link.txt --epoch 2020", 1, "is an input"),
        ("convert mars.tab m.shc", 1, "SHC holds magnetic"),
        (f"fit {READABLE} --basis wavelets -o m.shc", 1, "pass --degree"),
        (f"fit {READABLE} --order 5", 1, "need --basis wavelets"),
        (f"locate {READABLE} --count 3", 1, "3 dipoles"),
        (f"locate {READABLE} -o table.csv", 1, "is an input"),
        ("info .", 1, "directory"),
    ],
)
def test_bad_input_gives_one_line_and_changes_no_file(shell, line, status, expected):
    Path("link.txt").hardlink_to("igrf.txt")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    printed = shell(line, status)
    assert not printed.out and printed.err.count("\n") == 1
    assert re.search(expected, printed.err)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("command", ["fit", "evaluate", "convert", "info", "locate"])
def test_the_examples_in_the_help_are_valid_command_lines(shell, command):
    examples = shell(f"{command} --help").out.partition("examples:\n")[2].replace("\\\n", "")
    examples = examples.partition("\n\n")[0]
    assert examples
    for line in examples.splitlines():
        assert "No such file" in shell(line.replace("sphinverse", "", 1), status=1).err


def test_the_external_field_of_a_saved_fit(shell, rng):
    outer = random_model(rng, 1, external=True)
    points = random_points(rng, 30)
    values = sum(m.evaluate(points, "magnetic_field") for m in (random_model(rng, 2), outer))
    data = sv.Observations(points, "magnetic_field", values)
    sv.save(sv.fit(sv.HarmonicBasis(2, external_degree=1), data), "fit.spv")
    shell("convert fit.spv outer.shc --external --epoch 2021")
    found = sv.read_model("outer.shc")
    assert found.external and found.epoch == 2021
    assert_allclose(found.to_gauss(), outer.to_gauss(), atol=1e-6)
    shell("convert fit.spv inner.spv --degree 2")
    assert "no fit of an external field" in shell("convert inner.spv m.shc --external", 1).err


def test_a_disturbance_that_holds_the_whole_attraction_is_reported(shell):
    assert "whole attraction" in shell("evaluate mars.tab --at 0 0").err
    assert not shell("evaluate mars.tab --at 0 0 --min-degree 2").err
