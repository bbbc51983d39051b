from itertools import pairwise

import numpy as np
import pytest
from scipy.io import loadmat

import sphinverse as sv
from sphinverse._cli import main

GM, RADIUS = 3.986004415e14, 6378136.3
FIRST_DAYS = np.arange("2011-01", "2012-04", dtype="datetime64[M]").astype("datetime64[D]")
SPANS = list(pairwise(FIRST_DAYS))


def stamp(day):
    return f"{day}".replace("-", "") + ".0000"


@pytest.fixture
def files(tmp_path, rng):
    """Fourteen months. TN-13 lacks the last, and TN-14 gives C30 from the thirteenth."""
    (tmp_path / "months").mkdir()
    one, low = ["GRACE Technical Note 13", "  key_name : GRCOF2"], ["Column  1: MJD", "Product:"]
    for i, (start, end) in enumerate(SPANS):
        dates = f"{stamp(start)} {stamp(end)}"
        rows = [f"EARTH {GM} {RADIUS}", "SHM 12 12 1.00 fully normalized inclusive permanent tide"]
        for l, m in zip(*np.tril_indices(13), strict=True):
            c, s = rng.normal(0, 1e-11, 2) * [1, m > 0]
            rows += [f"GRCOF2 {l} {m} {c:e} {s:e} 0 0 {dates} yynn"] * int(l > 1)
        (tmp_path / "months" / f"GSM-2_{i:02}").write_text("\n".join(rows) + "\n")
        one += [f"GRCOF2 1 0 {i}e-11 0 0 0 {dates}", f"GRCOF2 1 1 2e-11 -3D-11 0 0 {dates}"]
        first, last = ((day - np.datetime64("1858-11-17")).astype(int) for day in (start, end))
        c30 = "7e-11 0 0" if i >= 12 else "NaN NaN NaN"
        low.append(f"{first + 2}.0 2011.0 -{i}e-11 0 0 {c30} {last}.0 2011.1")
    (tmp_path / "tn13.txt").write_text("\n".join(one[:-2]))
    (tmp_path / "tn14.txt").write_text("\n".join(low))
    return tmp_path / "months", tmp_path / "tn13.txt", tmp_path / "tn14.txt"


def test_notes_replace_the_low_degrees_of_the_months_that_they_cover(files):
    folder, one, low = files
    with pytest.warns(sv.SphinverseWarning, match="1 of 14 months have no degree 1 from TN-13"):
        months = sv.mass.read_grace(folder, degree_one=one, low_degrees=low)
    assert len(months.models) == 13
    for i, (month, raw) in enumerate(
        zip(months.models, sv.read_series(folder).models, strict=False)
    ):
        expected = raw.to_stokes()
        expected[0, 1:3, 0], expected[:, 1, 1] = [i * 1e-11, -i * 1e-11], [2e-11, -3e-11]
        if i == 12:
            expected[0, 3, 0] = 7e-11
        np.testing.assert_allclose(month.to_stokes(), expected, rtol=1e-12)


def test_a_wrong_or_damaged_note_is_refused(files):
    folder, one, low = files
    with pytest.raises(sv.FileFormatError, match="degree_one= takes Technical Note 13"):
        sv.mass.read_grace(folder, degree_one=low)
    with pytest.raises(sv.FileFormatError, match="low_degrees= takes Technical Note 14"):
        sv.mass.read_grace(folder, low_degrees=one)
    low.write_text(low.read_text()[:-12])
    with pytest.raises(sv.FileFormatError, match=r"line 16.*ten numbers"):
        sv.mass.read_grace(folder, low_degrees=low)
    text = one.read_text()
    one.write_text(text.rpartition("\n")[0])
    with pytest.raises(sv.FileFormatError, match="lacks order 0 or order 1"):
        sv.mass.read_grace(folder, degree_one=one)
    one.write_text(text.replace(" 201", " 199"))
    with pytest.raises(ValueError, match="for any of these months"):
        sv.mass.read_grace(folder, degree_one=one)


def test_the_command_writes_the_series_a_picture_and_a_report(files, tmp_path, capsys):
    folder, _, low = files
    table, picture, love = (tmp_path / name for name in ("mass.csv", "mass.png", "love.csv"))
    love.write_text("degree,k\n" + "".join(f"{l},-0.1\n" for l in range(13)))
    command = ["mass", str(folder), "--cap", "10", "20", "30", "--love", str(love)]
    assert main([*command, "--low-degrees", str(low), "-o", str(table), "-o", str(picture)]) == 0
    months = sv.mass.read_grace(folder, low_degrees=low)
    basin = sv.mass.basin(months, sv.Cap(lon=10, lat=20, angle=30), love=np.full(13, -0.1))
    written = np.loadtxt(table, delimiter=",", skiprows=1).T
    np.testing.assert_allclose(written[:3], [basin.times, basin.mass, basin.uncertainty], rtol=1e-6)
    assert "degree 1 is missing (TN-13); rebound is not taken out" in capsys.readouterr().out
    assert picture.stat().st_size > 10_000
    for extra, advice in (["--buffer", "1"], "--method slepian"), (["-o", str(love)], "an input"):
        assert main([*command, *extra]) == 1
        assert advice in capsys.readouterr().err


def test_love_numbers_are_the_published_ones(data_dir):
    table = loadmat(data_dir / "grace" / "HanWahrLoveNumbers.mat")["k"].ravel()
    np.testing.assert_allclose(sv.mass.love_numbers(200)[2:], table[2:], atol=1e-4)


def test_greenland_agrees_with_other_analyses(data_dir):
    folder = data_dir / "grace"
    months = sv.mass.read_grace(
        folder / "csr",
        degree_one=folder / "TN-13_GEOC_CSR_RL0602.txt",
        low_degrees=folder / "TN-14_C30_C20_GSFC_SLR.txt",
    )
    region = sv.read_region(data_dir / "regions" / "greenland.bln")
    rebound = folder / "GIA_n100_mass_0km.txt"
    for buffer, published in {0: -189, 0.5: -240, 1: -275, 2: -305}.items():
        recipe = sv.mass.basin(months, region, rebound=rebound, method="slepian", buffer=buffer)
        assert recipe.trend(2002, 2017).rate == pytest.approx(published, abs=8)
    trend = sv.mass.basin(months, region, rebound=rebound).trend(2002, 2022)
    assert abs(trend.rate + 275) < min(35, 2.5 * trend.measurement_uncertainty)
    assert trend.uncertainty < 35
