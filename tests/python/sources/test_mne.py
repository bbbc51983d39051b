"""Against MNE-Python, and its objects as input."""

import os
from itertools import pairwise

import numpy as np
import pytest

import sphinverse as sv
from sources.studies import misses, spiral, unit
from sphinverse.sources import Coils, Electrodes, Head, Recording, locate, track
from synthetic import assert_close

os.environ.setdefault("MNE_USE_NUMBA", "false")  # compiling takes longer than these tests
mne = pytest.importorskip("mne")
mne.set_log_level("ERROR")

CENTER = np.array([-4.2, 16.4, 51.8]) / 1e3
DIPOLES = CENTER + np.array([[0.03, 0.02, 0.04], [-0.05, 0.01, 0.045], [0.005, -0.01, 0.002]])
MOMENT = 2e-8 * np.cross(unit(DIPOLES[0] - CENTER), [0, 1, 0])


@pytest.fixture(scope="module")
def sphere():
    return mne.make_sphere_model(CENTER, 0.09)


@pytest.fixture(scope="module")
def info():
    """Magnetometers, planar and axial gradiometers in a shifted helmet, and electrodes."""
    info = mne.create_info(92, 1000.0, ["mag", "grad", "mag"] * 20 + ["eeg"] * 32)
    turn = mne.transforms.translation(*CENTER) @ mne.transforms.rotation(0.1, -0.2, 0.3)
    info["dev_head_t"] = mne.transforms.Transform("meg", "head", turn)
    for i, up in enumerate(spiral(60, 1.0)):
        side = unit(np.cross(up, [1, 2, 3]))
        info["chs"][i]["loc"][:] = [*0.115 * up, *side, *np.cross(up, side), *up]
        info["chs"][i]["coil_type"] = (3024, 3012, 6001)[i % 3]
    for channel, position in zip(info["chs"][60:], CENTER + spiral(32, 0.09), strict=True):
        channel["loc"][:] = [*position, *np.zeros(9)]
    return info


@pytest.fixture(scope="module")
def their_gains(info, sphere):
    places = mne.setup_volume_source_space(pos={"rr": DIPOLES, "nn": unit(DIPOLES)})
    return mne.make_forward_solution(info, None, places, sphere)["sol"]["data"].reshape(92, 3, 3)


def test_meg_agrees_for_the_same_coil_points(info, their_gains):
    coils = mne.forward._create_meg_coils(info["chs"][:60], "accurate", info["dev_head_t"])
    for coil, theirs in zip(coils, their_gains, strict=False):
        ours = Coils(coil["rmag"], coil["cosmag"], coil["w"], np.zeros(len(coil["w"])))
        assert_close(ours.lead_field(Head(CENTER), DIPOLES)[0], theirs, 1e-5)


def test_eeg_agrees_to_one_percent(their_gains):
    head = Head(
        CENTER, 0.09, relative_radii=[0.9, 0.92, 0.97, 1], conductivities=[0.33, 1, 0.004, 0.33]
    )
    ours = Electrodes(CENTER + spiral(32, 0.09), None).lead_field(head, DIPOLES)
    errors = np.linalg.norm(ours - their_gains[60:], axis=0) / np.linalg.norm(ours, axis=0)
    assert errors.max() < 0.01


@pytest.fixture
def evoked(info, their_gains):
    return mne.EvokedArray(np.outer(their_gains[:, 0] @ MOMENT, [1, -0.5]), info.copy(), nave=4)


@pytest.mark.parametrize("channels", ["meg", "eeg", ["meg", "eeg"]])
@pytest.mark.parametrize("applied", [True, False])
def test_bad_channels_and_projections_are_honoured(evoked, sphere, channels, applied, rng):
    for first, last in ((0, 60), (60, 92)):
        pattern = unit(evoked.data[first:last, 0] * rng.uniform(0, 2, last - first))
        evoked.data[first:last] += 30 * np.outer(pattern, abs(evoked.data[first:last]).max(axis=0))
        names = evoked.ch_names[first:last]
        data = {"nrow": 1, "ncol": len(names), "row_names": None, "col_names": names}
        evoked.add_proj(mne.Projection(data=data | {"data": pattern[None]}, desc=str(first)))
    evoked.info["bads"] = ["4", "70"]
    evoked.data[[4, 70]] = 1.0
    if applied:
        evoked.apply_proj()
    found = locate(evoked.pick(channels, exclude=()), count=1, head=sphere)
    assert misses(found.positions, DIPOLES[:1]) < 5e-4
    assert_close(found.strengths[0], np.outer(MOMENT, [1, -0.5]), 0.03)


def test_covariance_is_matched_by_name_and_scaled_by_the_trials(evoked, rng):
    variances = rng.uniform(1, 2, 92)
    covariance = mne.Covariance(variances[::-1], evoked.ch_names[::-1], ["0"], [], 100)
    recording = Recording.from_evoked(evoked, covariance=covariance)
    np.testing.assert_allclose(recording.covariance, np.diag(variances[1:]) / 4)
    np.testing.assert_allclose([*recording.head.center, recording.head.radius], [*CENTER, 0.09])
    with pytest.raises(ValueError, match="lacks channel '1'"):
        locate(evoked, covariance=mne.Covariance(np.ones(1), ["0"], [], [], 100))
    evoked.info["chs"][61]["loc"][:] = np.nan
    with pytest.raises(ValueError, match="'61' has no position"):
        locate(evoked)


def test_measured_visual_response(data_dir):
    folder = data_dir / "observations"
    evoked = mne.read_evokeds(folder / "test-ave.fif.gz", "Right visual", baseline=(None, 0))
    covariance = mne.read_cov(folder / "test-cov.fif.gz")
    meg = evoked.copy().pick("meg").crop(0.093, 0.093)
    found = locate(meg, head=Head(CENTER), covariance=covariance)
    # From mne.fit_dipole(meg, covariance, mne.make_sphere_model(CENTER, None)), in MNE 1.13.2.
    assert misses(found.positions, [[-0.019708, -0.058514, 0.067417]]) < 1.5e-4
    path = track(meg, head=Head(CENTER), covariance=covariance)
    np.testing.assert_allclose(path.positions[0], found.positions, atol=1e-5)
    # EEG and MEG together, in the sphere of the digitised head, before the stimulus.
    both = Recording.from_evoked(evoked, covariance=covariance)
    assert np.linalg.norm(both.head.center - CENTER) < 0.005
    assert locate(both.at(-0.1)).count == 0


@pytest.fixture(scope="module")
def measured(data_dir):
    folder = data_dir / "observations"
    responses = mne.read_evokeds(folder / "test-ave.fif.gz", baseline=(None, 0))
    return {each.comment: each for each in responses}, mne.read_cov(folder / "test-cov.fif.gz")


def test_measured_auditory_response_is_bilateral(measured):
    responses, covariance = measured
    meg = responses["Right Auditory"].copy().pick("meg").crop(0.07, 0.11)
    found = locate(meg, covariance=covariance)
    assert found.count in (2, 3) and found.count_probabilities.argmax() == found.count
    assert misses(found.positions, [[-0.058, 0.007, 0.058], [0.047, 0.015, 0.067]]).max() < 0.01


@pytest.mark.parametrize("channels", ["grad", "eeg", ["meg", "eeg"]])
def test_nothing_precedes_the_stimulus(measured, channels):
    responses, covariance = measured
    for response in responses.values():
        before = response.copy().pick(channels).crop(-0.05, 0)
        assert locate(before, covariance=covariance, degree=6).count == 0


@pytest.mark.parametrize("keep", [False, True])
def test_bipolar_channels_find_their_cathodes(keep):
    montage = mne.channels.make_standard_montage("biosemi64")
    info = mne.create_info(montage.ch_names, 1000.0, "eeg").set_montage(montage)
    places = np.array([channel["loc"][:3] for channel in info["chs"]])
    head = Head.fit(places)
    true = head.center + np.array([-0.02, -0.02, 0.01])
    evoked = mne.EvokedArray(Electrodes(places).measure(head, true, MOMENT)[:, None], info)
    # O1, O2 and Pz are only ever cathodes, so their positions are dropped with their channels.
    chains = ["Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2", "Fp1 F3 C3 P3 O1", "Fz Cz Pz"]
    pairs = [pair for chain in chains for pair in pairwise(chain.split())]
    banana = mne.set_bipolar_reference(evoked, *map(list, zip(*pairs, strict=True)))
    banana.pick([name for name in banana.ch_names if keep or "-" in name])
    assert misses(locate(banana, count=1).positions, [true]) < 1e-6
    banana.rename_channels({"Cz-Pz": "midline"})
    with pytest.raises(ValueError, match="cathode of the bipolar channel 'midline'"):
        locate(banana)
    banana.info["chs"][-1]["loc"][3:6] = places[info.ch_names.index("Pz")]
    assert misses(locate(banana, count=1).positions, [true]) < 1e-6


@pytest.mark.parametrize(("axis", "beyond"), [(1, 0.07), (1, 0.1), (0, 0.06), (2, 0.12)])
def test_head_points_on_one_patch_lean_on_the_landmarks(measured, axis, beyond):
    meg = measured[0]["Left Auditory"].copy().pick("meg")
    with meg.info._unlock():
        meg.info["dig"] = [d for d in meg.info["dig"] if d["kind"] < 3 or d["r"][axis] > beyond]
    with pytest.warns(sv.SphinverseWarning, match="too little of the head"):
        head = Recording.from_evoked(meg).head
    assert np.linalg.norm(head.center - CENTER) < 0.01


@pytest.mark.parametrize("changed", [None, lambda *arguments: [{"points": 0}]])
def test_a_changed_private_function_is_named(evoked, monkeypatch, changed):
    monkeypatch.setattr(mne.forward, "_create_meg_coils", changed)
    with pytest.raises(RuntimeError, match="has changed the private function"):
        Recording.from_evoked(evoked)
