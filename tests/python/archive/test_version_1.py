"""The samples of version 1 must load for ever. Never write them again; add others beside them.

version-1.spv is a Slepian fit, without damping, to the potential of `truth` at 60 points. The other
two are sums that hold every other type of basis and of model.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sphinverse as sv

SAMPLE = Path(__file__).with_name("version-1.spv")


def truth(points):
    """Degrees 0, 1 and 2."""
    x, y, z = points.xyz.T
    return 2 / points.radius + z / points.radius**3 + 3 * x * y / points.radius**5


def test_the_sample_gives_its_field_and_its_error_bars():
    fit = sv.load(SAMPLE)
    points = sv.Points(lon=[10, 100, -60], lat=[20, -50, 70], radius=[1, 1.5, 2])
    assert_allclose(fit.model.evaluate(points), truth(points), rtol=1e-9)
    # From the inverse of the normal matrix of the harmonics at those points.
    assert_allclose(fit.std(points), [0.0040971965856, 0.07943012904, 0.027104465224], rtol=1e-9)
    assert (fit.count, fit.data_count, fit.residuals.shape) == (9, 60, (60,))
    assert fit.curve.parameter == "count"
    region = fit.basis.region
    assert region.contains(lon=[0, 40, 0, 120], lat=[10, 0, -30, 0]).tolist() == [0, 1, 0, 0]
    assert fit.basis.eigenvalues.sum() == pytest.approx(9 * region.area / (4 * np.pi))


def test_numpy_alone_reads_it_as_documented():
    with np.load(SAMPLE, allow_pickle=False) as archive:
        header = json.loads(archive["header.json"])
        coefficients = archive[header["object"]["coefficients"]["array"]]
    assert (header["format"], header["version"]) == ("sphinverse", 1)
    assert_allclose(coefficients, sv.load(SAMPLE).coefficients)


def test_the_sample_of_models():
    harmonic, wavelet, mass, dipole = sv.load(SAMPLE.with_name("version-1-models.spv")).parts
    pole = sv.Points(lon=0, lat=90, radius=2.0)
    assert (harmonic.name, harmonic.epoch, harmonic.to_gauss()[0, 1, 0]) == ("dipole", 2025, 3)
    assert_allclose([mass.evaluate(pole), dipole.evaluate(pole)], [[4 / 1.5], [5 / 1.75**2]])
    frame = sv.WaveletFrame(2, "cube", 1.0, [1], radius=1.0)
    assert_allclose(wavelet.evaluate(pole), frame.design_matrix(pole) @ np.arange(6))


def test_the_sample_of_bases():
    basis = sv.load(SAMPLE.with_name("version-1-bases.spv"))
    harmonics, slepian, frame, masses = basis.parts
    assert [part.size for part in basis.parts] == [6, 11, 7, 1]
    assert harmonics.external_radius == 3 and frame.factors.tolist() == [1, 1, 0.5]
    built = sv.GradientSlepianBasis(sv.Cap(lon=20, lat=30, angle=70), 2, 1.0, 1.2, 1, 3.0)
    assert_allclose(slepian.eigenvalues, built.eigenvalues)
    assert masses.design_matrix(sv.Points(lon=0, lat=90, radius=2.0)) == pytest.approx(1 / 1.5)


def assert_holds(new, old):
    """A later version may add fields, but changes none."""
    if isinstance(old, dict):
        for name, field in old.items():
            assert_holds(new[name], field)
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair)
    else:
        assert new == old


@pytest.mark.parametrize("sample", sorted(SAMPLE.parent.glob("*.spv")), ids=lambda path: path.stem)
def test_todays_writer_uses_the_same_names(tmp_path, sample):
    sv.save(sv.load(sample), tmp_path / "again.spv")
    with np.load(sample) as old, np.load(tmp_path / "again.spv") as new:
        assert_holds(*(json.loads(archive["header.json"])["object"] for archive in (new, old)))


def test_the_guide_names_every_type_and_field(project):
    guide = (project / "docs" / "archive-format.md").read_text(encoding="utf-8")
    names = set()

    def collect(node):
        names.update([*node, node.get("type")] if "type" in node else [])
        return node

    for sample in SAMPLE.parent.glob("*.spv"):
        with np.load(sample) as archive:
            json.loads(archive["header.json"], object_hook=collect)
    assert {"Fit", "mixing", "PointSources"} <= names
    assert [name for name in names if f"`{name}`" not in guide] == []


def test_the_guides_recipe_gives_the_slepian_functions():
    with np.load(SAMPLE) as archive:
        stored = json.loads(archive["header.json"])["object"]["basis"]
        rotation, orders, mixing = (
            archive[stored[name]["array"]] for name in ("rotation", "orders", "mixing")
        )
        blocks = [archive[block["array"]] for block in stored["blocks"]]
    points = sv.Points(lon=[10, 100], lat=[20, -50], radius=[1, 1.5])
    turned = sv.Points.from_cartesian(points.xyz @ rotation.T)
    functions = []
    for j, entry in enumerate(orders):
        table, m = np.zeros((2, 3, 3)), abs(entry)
        table[int(entry < 0), m:, m] = blocks[m][:, np.sum(orders[:j] == entry)]
        functions.append(sv.HarmonicModel(table, 1.0).evaluate(turned))
    assert not np.allclose(rotation, np.eye(3))
    assert_allclose(np.transpose(functions) @ mixing, sv.load(SAMPLE).basis.design_matrix(points))
