import contextlib
import gzip
import io

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from byte_damage import damages
from sphinverse import FileFormatError, SphinverseWarning
from sphinverse._cli import main
from sphinverse.moments import dipole_map, read_map

TESLA = 1e-7 * np.sin(np.arange(30.0)).reshape(5, 6)
QDM = {"Bz": TESLA, "step": 4.7e-6, "h": 5e-6, "note": "text", "corners": np.ones((2, 2), "u2")}


def content(variables, **options):
    stream = io.BytesIO()
    savemat(stream, variables, **options)
    return stream.getvalue()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("maps") / "Bz.mat"

    def write_and_read(data, **options):
        path.write_bytes(data)
        return read_map(path, **options)

    return write_and_read


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("wrap", [bytes, gzip.compress])
def test_units_and_orientation(read, packed, wrap):
    scan = read(wrap(content(QDM | {"fit": {"a": [1, "b"]}}, do_compression=packed)))
    assert_array_equal(scan.b_z, 1e9 * TESLA)
    assert_allclose(np.r_[scan.x, scan.y], 4.7e-6 * np.r_[0:6, 0:5])
    assert (scan.height, scan.mask.any()) == (5e-6, False)


def test_version_7_3(read):
    h5py = pytest.importorskip("h5py")
    stream = io.BytesIO()
    with h5py.File(stream, "w", userblock_size=512) as file:
        file["Bz"], file["step"] = TESLA.T, [[2e-6]]
    scan = read(b"MATLAB 7.3".ljust(124) + b"\0\2IM" + stream.getvalue()[128:])
    assert_array_equal(scan.b_z, 1e9 * TESLA)
    assert (scan.x[1], scan.height) == (2e-6, None)


def test_missing_pixels_a_given_step_and_other_units(read):
    scan = read(content({"Bz": np.where(TESLA > 0, TESLA, np.nan).astype("f4")}), step=1e-6)
    assert_array_equal(scan.mask, TESLA <= 0)
    with pytest.warns(SphinverseWarning, match="in tesla"):
        read(content(QDM | {"Bz": 1e9 * TESLA}))
    with pytest.warns(SphinverseWarning, match="another unit"):
        read(content(QDM | {"step": 4.7}))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "no MATLAB file"),
        (b"1,2,3\n" * 40, "no MATLAB file"),
        (content(QDM)[:300], "cut short"),
        (content({"B111ferro": TESLA}), "holds 'B111ferro'.*convert"),
        (content(QDM | {"Bz": 1j * TESLA}), "real numbers"),
        (content(QDM | {"Bz": TESLA[0]}), "rows and columns"),
        (content(QDM | {"Bz": np.nan * TESLA}), "no finite value"),
        (content(QDM | {"step": -1.0}), "one positive number"),
        (content({"Bz": TESLA}), "give step="),
    ],
    ids=range(9),
)
def test_bad_files(read, data, message):
    with pytest.raises(FileFormatError, match=message):
        read(data)


@settings(max_examples=60)
@given(damages())
@pytest.mark.filterwarnings("ignore::sphinverse.SphinverseWarning")
def test_damage_never_crashes_and_never_changes_a_compressed_map(read, damage):
    with contextlib.suppress(FileFormatError, MemoryError):
        read(damage(content(QDM)))
    with contextlib.suppress(FileFormatError, MemoryError):
        assert_array_equal(read(damage(content(QDM, do_compression=True))).b_z, 1e9 * TESLA)


def test_command(tmp_path, monkeypatch, capsys, rng):
    monkeypatch.chdir(tmp_path)
    x = y = 4e-5 * np.arange(16)
    b_z = dipole_map([[3.2e-4, 2.8e-4]], [[2e-12, 0, -2e-12]], x=x, y=y, height=1e-4)
    savemat("Bz.mat", {"Bz": 1e-9 * (b_z + rng.normal(0, 0.2, b_z.shape)), "step": 4e-5})
    assert (
        main(["moment", "Bz.mat", "--box", "6", "12", "5", "11", "-o", "m.csv", "-o", "m.png"]) == 0
    )
    assert "x from 0.0002 to 0.00044 m" in capsys.readouterr().out
    names, values = (line.split(",") for line in (tmp_path / "m.csv").read_text().splitlines())
    row = dict(zip(names, map(float, values), strict=True))
    assert row["mx [A m2]"] == pytest.approx(2e-12, rel=0.05, abs=0)
    assert row["dipole_inclination [deg]"] == pytest.approx(45, abs=1)
    assert (tmp_path / "m.png").is_file()
    assert main(["moment", "Bz.mat", "--sample", "7", "15", "6", "14"]) == 1
    assert "--sample takes metres" in capsys.readouterr().err
