"""Each variant of each format, and what the reader asks for."""

import datetime
import gzip
import lzma

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sphinverse as sv
from model_samples import GRACE_ROWS, GRACE_YAML, ICGEM_2, SAMPLES

each_sample = pytest.mark.parametrize("sample", SAMPLES.values(), ids=SAMPLES)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "model"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return sv.read_model(path, **options)

    return read


@each_sample
def test_values_and_constants(read, tmp_path, sample):
    model = read(sample.text, **sample.options)
    table = model.to_stokes() if sample.gm else model.to_gauss()
    expected = np.zeros_like(table)
    for (l, m), value in sample.terms.items():
        expected[int(m < 0), l, abs(m)] = value
    assert_allclose(table, expected, rtol=1e-11)
    assert (model.radius, model.gm) == (sample.radius, sample.gm)
    if "radius" not in sample.options:
        assert sv.model_info(tmp_path / "model").format == sample.format


@each_sample
def test_packing_encoding_and_line_ends_change_nothing(read, sample):
    text, clean = sample.text, read(sample.text, **sample.options)
    for content in (
        gzip.compress(text.encode()),
        lzma.compress(text.encode("utf-16")),
        text.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        ("# Förste\n" + text.replace(" ", "\t")).encode("latin-1"),
        text.rstrip("\n"),
    ):
        assert_array_equal(read(content, **sample.options).coefficients, clean.coefficients)


@pytest.mark.parametrize("name", [name for name in SAMPLES if "epoch" in SAMPLES[name].options])
def test_time_terms_are_never_dropped(read, name):
    with pytest.raises(ValueError, match="varies in time; pass epoch="):
        read(SAMPLES[name].text)


@pytest.mark.parametrize(
    ("name", "span"),
    [
        ("shc quadratic spline", "2000 to 2004"),
        ("shc core and crust blocks", "2000 to 2010"),
        ("cof of one epoch", "2015 to 2020"),
        ("cof between epochs", "2010 to 2020"),
        ("igrf between epochs", "2015 to 2025"),
        ("icgem 2.0, at its end", "2000 to 2010"),
        ("grace release 6", "2008 to 2008.08"),
    ],
)
@pytest.mark.parametrize("epoch", [1999.99, 2025.01])
def test_an_epoch_outside_the_range_is_told_the_range(read, name, span, epoch):
    with pytest.raises(ValueError, match=f"pass epoch=, a decimal year from {span}"):
        read(SAMPLES[name].text, epoch=epoch)


def test_a_gap_between_intervals_is_not_filled(read):
    text = ICGEM_2.replace("20000101.0000 20040702", "20000101.0000 20030101")
    with pytest.raises(ValueError, match="no gfct row for 2004"):
        read(text, epoch=2004)


@pytest.mark.parametrize(
    "epoch",
    [
        "2016.5",
        "2016-07-02",
        "2016-07-02T02:00+02:00",
        datetime.date(2016, 7, 2),
        np.datetime64("2016-07-02"),
    ],
)
def test_dates(read, epoch):
    assert read(SAMPLES["igrf between epochs"].text, epoch=epoch).epoch == 2016.5


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1 0 -29400.5 0\n1 1 5 6\n", {}, "pass radius= in metres"),
        ("1 0 0.5 0\n1 1 0.1 0.1\n", {"radius": 1e6}, "pass kind="),
        ("1 0 0.5 0\n1 1 0.1 0.1\n", {"radius": 1e6, "kind": "gravity"}, "pass gm="),
        (SAMPLES["shadr"].text, {"epoch": "soon"}, "decimal year or a date"),
        (SAMPLES["shadr"].text, {"epoch": 20200101}, "YYYY-MM-DD"),
        (SAMPLES["grace release 5"].text, {"radius": 6e6}, "states radius .*with_radius"),
        (SAMPLES["shc static"].text, {"kind": "gravity"}, "states kind 'magnetic'"),
        (ICGEM_2.replace("gravity_field", "ocean_tides"), {}, "not of a gravity field"),
        (ICGEM_2.replace("trnd", "quad"), {}, "line 16, column 1: the key 'quad'"),
        (ICGEM_2.replace("format icgem2.0", ""), {}, "header's format .* is wrong"),
        ("1 1 1 1 1\n2020\n1 0 1\n1 1 2x\n1 -1 3\n", {}, "line 4, column 3: '2x'"),
        ("1 0 5 0\n1 1 5 6\n1 1 7 8\n", {}, "line 3: .* already given on line 2"),
        ("1 0 5 0\n1 2 5 6\n", {}, "degree 1 has no order 2"),
        (GRACE_YAML + "GRDOTA 2 0 1e-11 0.0\n", {}, "only yearly rates"),
        ("<html>404 Not Found</html>\n", {}, "not a model in a known format"),
    ],
)
def test_errors_name_the_cause_and_the_fix(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def test_gaps_are_zeros_only_on_request(read):
    text, options = "1 0 5 0\n3 0 7 0\n", {"kind": "magnetic", "radius": 6e7}
    with pytest.raises(sv.FileFormatError, match="allow_missing=True"):
        read(text, **options)
    assert_allclose(read(text, allow_missing=True, **options).to_gauss()[0, :, 0], [0, 5, 0, 7])


def test_rates_in_a_plain_table_are_not_dropped_silently(read):
    with pytest.warns(sv.SphinverseWarning, match="yearly rates"):
        read("1 0 -200 0 2 0\n1 1 20 40 0 -1\n", kind="magnetic", radius=6e6)


def test_swapped_columns_are_noticed(read):
    with pytest.warns(sv.SphinverseWarning, match="not zero at order 0"):
        read("1 0 0 -200\n1 1 40 20\n", kind="magnetic", radius=6e6)


def test_a_stated_normalization_and_side(read):
    options = {"kind": "magnetic", "radius": 6e6, "normalization": "4pi", "external": True}
    model = read("1 0 1 0\n1 1 0 0\n", **options)
    assert model.external and model.to_gauss()[0, 1, 0] == pytest.approx(np.sqrt(3))


def test_the_report(tmp_path):
    (tmp_path / "month.txt").write_text(GRACE_YAML + GRACE_ROWS)
    report = str(sv.model_info(tmp_path / "month.txt")).splitlines()
    assert {"format   gsm", "degrees  2 to 2", "radius   6378136.3 m"} <= set(report)


def test_titled_rates_are_not_dropped_silently(tmp_path):
    (tmp_path / "m.txt").write_text("n m g h gdot hdot\n1 0 -29400 0 5 0\n1 1 -1450 4650 7 25\n")
    with pytest.warns(sv.SphinverseWarning, match=r"rates \(gdot, hdot\) are left out"):
        sv.read_model(tmp_path / "m.txt", kind="magnetic", radius=6e6)


def test_an_error_in_rearranged_columns_gives_the_files_column(tmp_path):
    (tmp_path / "m.txt").write_text("h g m n\n0 -29400 0 1\noops -1450 1 1\n")
    with pytest.raises(sv.FileFormatError, match="line 3, column 1: 'oops'"):
        sv.read_model(tmp_path / "m.txt", kind="magnetic", radius=6e6)
