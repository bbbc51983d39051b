"""What an mne.Info tells of the head's sphere, and of the far ends of bipolar channels."""

import warnings
from typing import Any

import numpy as np

from .._support.arrays import Array
from .._support.diagnostics import warn
from ._head import LEAST_SPREAD, Head, spread
from ._point_sources import lengths

_FEWEST_HEAD_POINTS = 10
# An adult's sphere in MNE's head frame as x, y, z and radius, and how far heads differ from it.
_USUAL_SPHERE, _USUAL_SCATTER = np.array([0, 0.01, 0.045, 0.09]), 0.01
# How far a part of the scalp lies from the sphere.
_BULGE = 0.005
# A template that fits the known electrodes this well is the montage itself.
_SAME_PLACE = 1e-3


def placed(positions: Array) -> Any:
    """MNE marks an unknown position by zeros or by NaN."""
    return np.isfinite(positions).all(axis=-1) & positions.any(axis=-1)


def _points(mne: Any, info: Any, *kinds: str) -> Array:
    fiff = mne.io.constants.FIFF
    wanted = [fiff[f"FIFFV_POINT_{kind}"] for kind in kinds]
    on_head = [d for d in info["dig"] or () if d["coord_frame"] == fiff.FIFFV_COORD_HEAD]
    points = np.array([d["r"] for d in on_head if d["kind"] in wanted], float).reshape(-1, 3)
    return points[placed(points)]


def _eeg_channels(mne: Any, info: Any) -> list[Any]:
    return [info["chs"][i] for i in mne.pick_types(info, meg=False, eeg=True, exclude=())]


def digitised_head(mne: Any, info: Any) -> Head | None:
    """None where the sensors are the best guide to the sphere."""
    points = _points(mne, info, "EXTRA", "EEG")
    # The face, in front of the ears and below them, is far from the sphere.
    scalp = points[(points[:, 1] <= 0) | (points[:, 2] >= 0)]
    if len(scalp) >= _FEWEST_HEAD_POINTS and _surround(scalp):
        return Head.fit(scalp)
    electrodes = np.reshape([channel["loc"][:3] for channel in _eeg_channels(mne, info)], (-1, 3))
    electrodes = electrodes[placed(electrodes)]
    if not len(points) or _surround(electrodes):
        return None
    head = _usual_head_near([scalp, electrodes, *_points(mne, info, "CARDINAL", "HPI")[:, None]])
    warn(
        f"the digitised points cover too little of the head to fix its sphere, so {head} leans on "
        "the landmarks and an adult's usual shape, and may be 1 cm off; give head= if you know it"
    )
    return head


def _surround(points: Array) -> bool:
    """Seen from the usual centre, since a sphere fitted to a patch may lie anywhere."""
    return len(points) >= 4 and spread(points - _USUAL_SPHERE[:3]) >= LEAST_SPREAD


def _usual_head_near(patches: list[Array]) -> Head:
    """The most probable sphere. The points of a patch share their bulge, and count as one."""
    from scipy.optimize import least_squares

    points = np.vstack(patches)
    sizes = [len(patch) for patch in patches]
    errors = _BULGE * np.sqrt(np.repeat(sizes, sizes))

    def misses(sphere: Array) -> Array:
        heights = lengths(points - sphere[:3]) - sphere[3]
        return np.append(heights / errors, (sphere - _USUAL_SPHERE) / _USUAL_SCATTER)

    sphere = least_squares(misses, _USUAL_SPHERE).x
    return Head(sphere[:3], sphere[3])


def cathodes(mne: Any, info: Any, picks: list[int]) -> Array:
    """MNE keeps only the anode's position, so the cathode is sought by the name "anode-cathode"."""
    channels = _eeg_channels(mne, info)
    known = {}
    for channel in channels:
        name = channel["ch_name"]
        if channel["coil_type"] == mne.io.constants.FIFF.FIFFV_COIL_EEG_BIPOLAR:
            name = _ends(name)[0]
        if placed(channel["loc"][:3]):
            known[name] = channel["loc"][:3]
    # The second position of a channel is its reference. One that all share predates the pairing.
    seconds = np.array([channel["loc"][3:6] for channel in channels])
    inherited = (seconds == seconds[0]).all()
    found = []
    for channel in (info["chs"][i] for i in picks):
        name, second = _ends(channel["ch_name"])[1], channel["loc"][3:6]
        if name not in known and placed(second) and not inherited:
            found.append(second)
            continue
        place = known[name] if name in known else _by_template(mne, info, known, name)
        if place is None:
            raise ValueError(
                f"the cathode of the bipolar channel {channel['ch_name']!r} has no known position; "
                "name the channel 'anode-cathode' and keep its electrodes with drop_refs=False, "
                "put the position in its loc[3:6], or mark it as bad"
            )
        found.append(known.setdefault(name, place))
    return np.array(found)


def _ends(name: str) -> tuple[str, str]:
    """Split at the middle hyphen, since the electrodes' names may have their own."""
    parts = name.split("-")
    half = len(parts) // 2
    return (name, "") if len(parts) % 2 else ("-".join(parts[:half]), "-".join(parts[half:]))


def _by_template(mne: Any, info: Any, known: dict[str, Array], name: str) -> Array | None:
    """The digitised point where the standard montage that best fits `known` has this name."""
    guesses = []
    for kind in mne.channels.get_builtin_montages():
        with warnings.catch_warnings(action="ignore"):  # of names that MNE is retiring
            template = mne.channels.make_standard_montage(kind).get_positions()["ch_pos"]
        shared = [other for other in known if other in template]
        if name not in template or len(shared) < 6:
            continue
        design = np.array([[*template[other], 1] for other in shared])
        targets = np.array([known[other] for other in shared])
        affine, _, rank, _ = np.linalg.lstsq(design, targets, rcond=1e-4)
        if rank == 4:
            miss = lengths(design @ affine - targets).max()
            guesses.append((miss, np.append(template[name], 1) @ affine))
    if not guesses:
        return None
    miss, guess = min(guesses, key=lambda pair: pair[0])
    points = _points(mne, info, "EEG")
    distances = lengths(points - guess)
    if len(points) > 1 and 2 * distances.min() < np.sort(distances)[1]:
        return np.array(points[distances.argmin()])
    return guess if miss < _SAME_PLACE else None
