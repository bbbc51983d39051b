"""Tables as papers print them: lettered rows, titles, a second set of terms; and BSHC."""

import gzip
from itertools import permutations

import numpy as np
import pyshtools
import pytest
from numpy.testing import assert_allclose

import sphinverse as sv

JUPITER = {"kind": "magnetic", "radius": 71492e3}
GAUSS = np.array([[[0, 0, 0], [4e5, -7e4, 0], [9, 8, 6]], [[0, 0, 0], [0, 2e4, 0], [0, -7, 5]]])
TERMS = [
    ("gh"[side], n, m, GAUSS[side, n, m])
    for n in (1, 2)
    for m in range(n + 1)
    for side in range(1 + (m > 0))
]
ROWS = "1 0 4e5\n1 1 -7e4 2e4\n2 0 9\n2 1 8 -7\n2 2 6 5\n"
LETTERED = "".join("{} {} {} {}\n".format(*term) for term in TERMS)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "model"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return sv.read_model(path, **options)

    return read


@pytest.mark.parametrize("number", ["{3}", "{3:.0f}"])
def test_lettered_rows_in_every_order_of_columns(read, number):
    for layout in permutations(["{0}", "{1}", "{2}", number]):
        text = "".join(" ".join(layout).format(*term) + "\n" for term in TERMS)
        assert_allclose(read(text, **JUPITER).to_gauss(), GAUSS, err_msg=text)


@pytest.mark.parametrize(
    ("titles", "layout"),
    [
        ("g/h n m value\n", "{0} {1} {2} {3}"),
        ("A model of 2018\n", "{i} {3} {0} {1} {2}"),
        ("", "{i} 0.25 {3} {0} {1} {2} 0.99"),
        ("type,m,n,rate,value\n", "{0},{2},{1},-0.5,{3}"),
        ("", "{i} {3} {0}({1},{2})"),
        ("", "{0}{1}{2} = {3} nT"),
        ("", "{0}_{1}^{2};{3}"),
        ("", '{0},{1},{2},"{3:,.1f}"'),
        ("", "{0} {1} {2} {3:,.1f}"),
    ],
)
@pytest.mark.parametrize("terms", [TERMS, sorted(TERMS), TERMS[::-1]])
def test_lettered_rows_with_labels_and_other_columns(read, titles, layout, terms):
    text = titles + "".join(layout.format(*term, i=i) + "\n" for i, term in enumerate(terms, 1))
    assert_allclose(read(text, **JUPITER).to_gauss(), GAUSS)


def test_lettered_rows_are_checked(read):
    assert_allclose(read(LETTERED.upper() + "H 1 0 0.0\n", **JUPITER).to_gauss(), GAUSS)
    spaced = LETTERED.replace(" ", ";").replace("000.0", "\xa0000,0")
    assert_allclose(read(spaced, **JUPITER).to_gauss(), GAUSS)
    for old, new, message in (
        ("h 2 1", "x 2 1", "line 6, column 1: expected g or h"),
        ("h 2 1 -7.0\n", "", "degree 2, order -1 is missing"),
        ("-7.0", "oops", "line 6, column 4: 'oops'"),
        ("400000.0", "n/a", "line 1, column 4: 'n/a'"),
        ("400000.0", '"400,000"', "line 1, column 4: .* not a finite number"),
        ("g 2 0", "h 2 0", "h has no order 0"),
    ):
        with pytest.raises(sv.FileFormatError, match=message):
            read(LETTERED.replace(old, new), **JUPITER)
    with pytest.warns(sv.SphinverseWarning, match="column 4 is read"):
        read(LETTERED.replace("\n", " -1.5\n"), **JUPITER)


@pytest.mark.parametrize(
    "text",
    [
        "n m gnm hnm\n" + ROWS + "1 0 -100\n1 1 10\n1 1 1\n",
        ROWS + "External\n1 0 -100 0\n1 1 10 1\n",
        "0 0 0 0\n" + ROWS + "0 0 0 0\n1 0 -100 0\n1 1 10 1\n",
        LETTERED + "g 1 0 -100\ng 1 1 10\nh 1 1 1\n",
        LETTERED + "G 1 0 -100\nG 1 1 10\nH 1 1 1\n",
        "q 1 0 -100\nq 1 1 10\ns 1 1 1\n" + LETTERED,
    ],
)
def test_external_terms_are_kept_apart(read, text):
    with pytest.warns(sv.SphinverseWarning, match="second set of terms from line"):
        assert_allclose(read(text, **JUPITER).to_gauss(), GAUSS)
    assert not read(text, external=False, **JUPITER).external
    outer = read(text, external=True, **JUPITER)
    assert outer.external
    assert_allclose(outer.to_gauss()[:, 1], [[-100, 10], [0, 1]])


def test_a_table_without_degree_one(read):
    text = "0 0 1.0 0.0\n2 0 -4.8e-4 0.0\n2 1 1e-10 1e-9\n2 2 2.4e-6 -1.4e-6\n"
    assert_allclose(read(text, radius=6378e3, gm=4e14).to_stokes()[0, :, 0], [1, 0, -4.8e-4])


@pytest.mark.parametrize(
    "head",
    [
        "2018 2\nA crustal model, reference radius 3393.5 km\n  n m g h\n",
        "# Reference radius (km): 3393.5\n2018.5\n",
        "20180101 2\nCore radius 1830 km; the reference radius is 3,393.5 km\n",
        "% ref. radius = 3.3935e6 m\n",
        "Mars, a = 3393.5 km\n2 2018 3393.5\n",
    ],
)
def test_a_stated_radius_is_used(read, head):
    assert read(head + ROWS, kind="magnetic").radius == 3393.5e3


@pytest.mark.parametrize(
    "head", ["2018 2", "1998.5", "2 2018", "1 2", "20180101", "core radius 1830 km"]
)
def test_a_year_or_a_degree_is_no_radius(read, head):
    with pytest.raises(ValueError, match="pass radius="):
        read(f"{head}\n{ROWS}", kind="magnetic")


@pytest.mark.parametrize(("stated", "radius"), [("2440 km", 2440e3), ("6371 km", 6371.2e3)])
def test_shc_of_another_planet(read, stated, radius):
    text = f"# reference radius {stated}\n1 1 1 1 1\n2012\n1 0 -190\n1 1 0\n1 -1 0\n"
    assert read(text).radius == radius


@pytest.mark.parametrize("text", [ROWS[:-8], ROWS + "3 0 1 2 3 4\n", "1 0 5 0\n2 0 1 0\n"])
def test_a_table_that_may_be_whole_is_not_called_damaged(read, text):
    with pytest.raises(sv.FileFormatError) as refusal:
        read(text, **JUPITER)
    assert "damaged" not in refusal.value.problem and "download" not in refusal.value.problem


def test_bshc_as_pyshtools_writes_it(read, rng, tmp_path):
    table = np.tril(100 * rng.normal(size=(2, 5, 5)))
    table[1, :, 0] = 0
    pyshtools.shio.write_bshc(str(tmp_path / "t.bshc"), table)
    content = (tmp_path / "t.bshc").read_bytes()
    for variant in (content, gzip.compress(content), np.frombuffer(content).byteswap().tobytes()):
        assert_allclose(sv.to_pyshtools(read(variant, unit="m")).coeffs, table)
    from_two = np.array([2, 2, *table[0, 2, :3], *table[1, 2, :3]]).tobytes()
    assert_allclose(read(from_two, **JUPITER).to_gauss()[:, 2], table[:, 2, :3])
    with pytest.raises(sv.FileFormatError, match="takes 256 bytes, not 248"):
        read(content[:-8])
    with pytest.raises(sv.FileFormatError, match="degrees 0 to 999999"):
        read(np.array([0, 999999.0, 1]).tobytes())
