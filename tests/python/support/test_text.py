import bz2
import gzip
import io
import lzma
import pickle
import zipfile
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sphinverse._io.text import FileFormatError, parse_number, read_text

TEXT = "# Tromsø, 69°N\n1 0 -29350.0\n1 1 -1410.3\n"


def zipped(content, names=("model.txt",), method=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as archive:
        for name in names:
            archive.writestr(name, content)
    return stream.getvalue()


PACKERS = [gzip.compress, lambda content: lzma.compress(content, preset=0), bz2.compress, zipped]
PACKERS += [partial(zipped, method=method) for method in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)]
PACKERS += [lambda content: zipped(gzip.compress(content))]


def read(folder, content):
    (folder / "input").write_bytes(content)
    return read_text(folder / "input")


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1"]
)
def test_every_encoding_and_line_ending_gives_the_same_text(tmp_path, encoding, ending):
    assert read(tmp_path, TEXT.replace("\n", ending).encode(encoding)) == TEXT


@pytest.mark.parametrize("pack", PACKERS)
def test_compression_is_recognised_by_content(tmp_path, pack):
    assert read(tmp_path, pack(TEXT.encode("utf-16"))) == TEXT


@pytest.mark.parametrize("pack", PACKERS)
def test_a_cut_archive_is_refused(tmp_path, pack):
    with pytest.raises(FileFormatError, match="cannot unpack"):
        read(tmp_path, pack(TEXT.encode())[:-9])


@given(pack=st.sampled_from(PACKERS), where=st.floats(0.1, 0.99), byte=st.integers(0, 255))
def test_a_damaged_archive_is_refused_or_intact(tmp_path_factory, pack, where, byte):
    content = bytearray(pack(TEXT.encode()))
    content[max(10, int(where * len(content)))] = byte
    try:
        assert read(tmp_path_factory.mktemp("damaged"), bytes(content)) == TEXT
    except FileFormatError as error:
        assert "input" in str(error)


def test_endless_expansion_is_stopped(tmp_path):
    with pytest.raises(FileFormatError, match="unpack to more than"):
        read(tmp_path, bz2.compress(b"0" * 2**21) * 2000)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \n", "empty"),
        (b"\x89HDF\r\n\x1a\n\0\0\0\0", "binary"),
        (TEXT.encode("utf-16")[:-1], "cut short"),
        (zipped("1", ("a", "b")), "of 2 files"),
        (gzip.compress(zipped(gzip.compress(b"1"))), "more than 2 times over"),
    ],
    ids=["empty", "mark", "binary", "odd", "zip", "nested"],
)
def test_what_is_not_text_is_named(tmp_path, content, message):
    with pytest.raises(FileFormatError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("field", "value"),
    [("1.0d0", 1), ("-.484D-03", -4.84e-4), ("0.25-101", 2.5e-102), ("\u22122.5", -2.5)],
)
def test_fortran_numbers(field, value):
    assert parse_number(field) == value


@pytest.mark.parametrize("field", ["1_000", "2016-001", "1.5-3", "", "d", "1,5"])
def test_what_only_looks_like_a_number_is_refused(field):
    with pytest.raises(ValueError, match="not a number"):
        parse_number(field)


def test_the_error_gives_its_place_and_survives_pickling():
    error = pickle.loads(pickle.dumps(FileFormatError("a.csv", "no number", 7, "lat")))
    assert str(error) == "a.csv, line 7, column 'lat': no number"
    assert (error.line, error.column) == (7, "lat")
