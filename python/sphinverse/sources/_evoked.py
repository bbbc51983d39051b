"""From an mne.Evoked, and to an mne.Dipole."""

import sys
from typing import Any

import numpy as np

from .._support.arrays import Array
from .._support.diagnostics import optional_import
from ._digitised import cathodes, digitised_head, placed
from ._head import Head
from ._point_sources import lengths
from ._sensors import Coils, Electrodes, Sensors

# In T, T/m and V: only their ratios matter.
_USUAL_NOISE = {"mag": 2e-14, "grad": 5e-13, "eeg": 2e-7}


def is_evoked(data: object) -> bool:
    return "mne" in sys.modules and isinstance(data, sys.modules["mne"].Evoked)


def recording_arguments(evoked: Any, head: Any, covariance: Any) -> tuple[dict[str, Any], Array]:
    """The arguments of a Recording, and its channels' usual noise."""
    mne = optional_import("mne", "mne", "Reading an evoked response")
    if not is_evoked(evoked):
        raise TypeError(f"evoked must be an mne.Evoked, not {type(evoked).__name__}")
    if covariance is not None and not isinstance(covariance, mne.Covariance):
        raise TypeError(f"covariance must be an mne.Covariance, not {type(covariance).__name__}")
    info = evoked.info
    bad = [*info["bads"], *([] if covariance is None else covariance["bads"])]
    meg = mne.pick_types(info, meg=True, ref_meg=False, exclude=bad)
    eeg = mne.pick_types(info, meg=False, eeg=True, exclude=bad)
    paired = mne.io.constants.FIFF.FIFFV_COIL_EEG_BIPOLAR
    bipolar = [i for i in eeg if info["chs"][i]["coil_type"] == paired]
    single = [i for i in eeg if i not in bipolar]
    picks = [*meg, *single, *bipolar]
    if not picks:
        raise ValueError("the evoked response has no good MEG or EEG channel")
    names = [info["ch_names"][i] for i in picks]
    sensors: list[Sensors] = [_coils(mne, evoked, meg)] if len(meg) else []
    if single:
        sensors.append(Electrodes(_positions(info, single)))
    if bipolar:
        sensors.append(Electrodes(_positions(info, bipolar), cathodes=cathodes(mne, info, bipolar)))
    # Noise that was estimated after a projection says nothing about the patterns it removed.
    applied = [] if covariance is None else [p for p in covariance["projs"] if p["active"]]
    arguments = {
        "sensors": sensors,
        "values": evoked.data[picks],
        "head": digitised_head(mne, info) if head is None else _converted_head(mne, head),
        "covariance": None if covariance is None else _matrix(covariance, names) / evoked.nave,
        "covariance_samples": None if covariance is None else int(covariance["nfree"]) or None,
        "projections": _patterns([*info["projs"], *applied], names),
        "times": evoked.times,
    }
    return arguments, np.array([_USUAL_NOISE[kind] for kind in info.get_channel_types(picks)])


def _coils(mne: Any, evoked: Any, picks: Any) -> Coils:
    info = evoked.info
    if evoked.compensation_grade:
        raise ValueError(
            "compensation by reference coils is not modelled; undo it before averaging, with "
            "apply_gradient_compensation(0)"
        )
    if info["dev_head_t"] is None:
        raise ValueError("info['dev_head_t'] is missing, so the coils' positions are unknown")
    # MNE has no public way to its coils' integration points. These are those of mne.fit_dipole.
    channels = [info["chs"][i] for i in picks]
    try:
        coils = mne.forward._create_meg_coils(channels, "normal", info["dev_head_t"])
        points, normals, weights = (
            np.concatenate([coil[key] for coil in coils]) for key in ("rmag", "cosmag", "w")
        )
        middles = np.array([coil["rmag"].mean(axis=0) for coil in coils])
        origins = [channel["loc"][:3] for channel in channels]
        if (lengths(middles - mne.transforms.apply_trans(info["dev_head_t"], origins)) > 0.1).any():
            raise TypeError("the points are not at their channels")
    except (AttributeError, TypeError, KeyError, IndexError) as error:
        raise RuntimeError(
            f"MNE-Python {mne.__version__} has changed the private function that gives its coils' "
            f"points ({error}). Install mne 1.13, or build a Recording from Coils of your own"
        ) from error
    labels = np.repeat(np.arange(len(coils)), [len(coil["w"]) for coil in coils])
    return Coils(points, normals, weights * np.linalg.norm(normals, axis=1), labels)


def _positions(info: Any, picks: Any) -> Array:
    positions = np.array([info["chs"][i]["loc"][:3] for i in picks])
    unplaced = ~placed(positions)
    if unplaced.any():
        name = info["ch_names"][picks[np.argmax(unplaced)]]
        raise ValueError(f"channel {name!r} has no position; call set_montage, or mark it as bad")
    return positions


def _matrix(covariance: Any, names: list[str]) -> Array:
    index = {name: i for i, name in enumerate(covariance.ch_names)}
    if missing := [name for name in names if name not in index]:
        raise ValueError(f"the covariance lacks channel {missing[0]!r}; drop it or mark it as bad")
    rows = [index[name] for name in names]
    data = covariance.data
    return np.diag(data[rows]) if data.ndim == 1 else data[np.ix_(rows, rows)]


def _patterns(projections: list[Any], names: list[str]) -> Array:
    patterns = []
    for projection in projections:
        for vector in projection["data"]["data"]:
            by_name = dict(zip(projection["data"]["col_names"], vector, strict=True))
            patterns.append([by_name.get(name, 0.0) for name in names])
    return np.reshape(patterns, (-1, len(names)))


def _converted_head(mne: Any, head: Any) -> Head:
    if isinstance(head, Head):
        return head
    if not isinstance(head, mne.bem.ConductorModel) or not head["is_sphere"]:
        raise TypeError("head must be a Head, or the result of mne.make_sphere_model")
    if not head["layers"]:
        return Head(head["r0"])
    radii, conductivities = np.array([[layer["rad"], layer["sigma"]] for layer in head["layers"]]).T
    return Head(
        head["r0"], radii[-1], relative_radii=radii / radii[-1], conductivities=conductivities
    )


def mne_dipole(times: Array, positions: Array, moments: Array, goodness: Array) -> Any:
    mne = optional_import("mne", "mne", "Converting to an mne.Dipole")
    sizes = lengths(moments)
    directions = moments / np.where(sizes > 0, sizes, 1)[:, None]
    return mne.Dipole(times, positions.copy(), sizes, directions, 100 * goodness)
