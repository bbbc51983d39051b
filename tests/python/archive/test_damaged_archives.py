"""Damaged and foreign files give a clear error, and run no code."""

import io
import json
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sphinverse as sv
from byte_damage import damages

SAMPLE = Path(__file__).with_name("version-1.spv")
USES = ("std", "evaluate", "design_matrix")
POINT = sv.Points(lon=10, lat=20, radius=1.1)


def rewritten(path, change, sample=SAMPLE):
    """The sample after change(header, members), with sound checksums."""
    with zipfile.ZipFile(sample) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    header = json.loads(members.pop("header.json"))
    change(header, members)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in {"header.json": json.dumps(header), **members}.items():
            archive.writestr(name, content)
    return path


def places(node):
    """Each container in a tree, with each of its keys."""
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


@settings(max_examples=60)
@given(damage=damages())
def test_damaged_bytes_are_noticed_or_harmless(tmp_path_factory, damage):
    path = tmp_path_factory.getbasetemp() / "damaged.spv"
    path.write_bytes(damage(SAMPLE.read_bytes()))
    try:
        loaded = sv.load(path)
    except sv.FileFormatError as error:
        assert "\n" not in str(error)
    else:
        assert loaded.std(POINT) == sv.load(SAMPLE).std(POINT)


@settings(max_examples=100)
@given(
    sample=st.sampled_from(sorted(SAMPLE.parent.glob("*.spv"))),
    place=st.integers(0, 999),
    value=st.sampled_from([None, -1, 0, 10**9, 1e300, "x", [], {}, [[]], True])
    | st.integers(0, 30).map(lambda number: {"array": f"arrays/{number}.npy"}),
)
def test_a_wrong_field_gives_an_error_or_a_working_object(tmp_path_factory, sample, place, value):
    def change(header, members):
        found = list(places(header))
        node, key = found[place * 7919 % len(found)]
        node[key] = value

    try:
        item = sv.load(rewritten(tmp_path_factory.getbasetemp() / "edited.spv", change, sample))
    except (sv.FileFormatError, MemoryError):
        return
    assert repr(item)
    use = next(getattr(item, name) for name in USES if hasattr(item, name))
    with suppress(ValueError):
        assert np.isfinite(use(POINT)).all()


def test_a_later_version_asks_for_an_upgrade(tmp_path):
    for change in (lambda h, _: h.update(version=3), lambda h, _: h["object"].update(type="Next")):
        with pytest.raises(sv.FileFormatError, match="upgrade sphinverse"):
            sv.load(rewritten(tmp_path / "new.spv", change))


def test_pickles_and_false_shapes_are_refused(tmp_path):
    pickled, huge = io.BytesIO(), io.BytesIO()
    np.save(pickled, np.array([{}]), allow_pickle=True)
    np.lib.format.write_array_header_1_0(
        huge, {"descr": "<f8", "fortran_order": False, "shape": (10**9, 10**9)}
    )
    for content in (pickled.getvalue(), huge.getvalue()):
        path = rewritten(tmp_path / "x.spv", lambda _, m, c=content: m.update({"arrays/0.npy": c}))
        with pytest.raises(sv.FileFormatError, match="does not hold"):
            sv.load(path)


def test_other_files_and_files_cut_short(tmp_path):
    np.savez(tmp_path / "other.npz", x=[1])
    with pytest.raises(sv.FileFormatError, match="not written by save"):
        sv.load(tmp_path / "other.npz")
    (tmp_path / "cut.spv").write_bytes(SAMPLE.read_bytes()[:-30])
    with pytest.raises(sv.FileFormatError, match="cut short"):
        sv.load(tmp_path / "cut.spv")


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_an_archive_may_be_zipped_again_by_any_usual_method(tmp_path, method):
    with zipfile.ZipFile(SAMPLE) as old, zipfile.ZipFile(tmp_path / "a.spv", "w", method) as new:
        for name in old.namelist():
            new.writestr(name, old.read(name))
    assert sv.load(tmp_path / "a.spv").std(POINT) == sv.load(SAMPLE).std(POINT)
