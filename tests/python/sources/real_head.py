"""Dipoles in a head that is no sphere: MNE-Python's boundary elements on its average head.

`PYTHONPATH=tests/python python -m sources.real_head` prints the figures of docs/eeg-meg.md.
"""

import warnings
from pathlib import Path

import mne
import numpy as np
from scipy.spatial import ConvexHull, KDTree

from sources.studies import spiral, unit
from sphinverse.sources import Head, Recording, locate, track

FSAVERAGE = Path(mne.__file__).parent / "data" / "fsaverage"
MIDDLE = np.array([0, -0.02, 0.005])
CONDUCTIVITIES = (0.33, 0.01, 0.33)


def _reach(name, directions):
    """From MIDDLE to a surface, along each direction."""
    points = mne.read_bem_surfaces(FSAVERAGE / f"fsaverage-{name}.fif")[0]["rr"] - MIDDLE
    gaps, near = KDTree(unit(points)).query(directions, 6)
    return np.average(np.linalg.norm(points, axis=1)[near], axis=1, weights=1 / (gaps + 0.01))


def _shells(directions):
    """The radii of brain, skull and scalp."""
    brain = _reach("inner_skull-bem", directions)
    scalp = np.clip(_reach("head", directions), brain + 0.011, brain + 0.04)
    return brain, brain + 0.005, scalp


def _boundary_elements(vertices):
    z, angle = 1 - (2 * np.arange(vertices) + 1) / vertices, 2.39996 * np.arange(vertices)
    ring = np.sqrt(1 - z**2)
    directions = np.column_stack([ring * np.cos(angle), ring * np.sin(angle), z])
    triangles = ConvexHull(directions).simplices
    inward = np.linalg.det(directions[triangles]) < 0
    triangles[inward] = triangles[inward, ::-1]
    fiff = mne.io.constants.FIFF
    names = fiff.FIFFV_BEM_SURF_ID_BRAIN, fiff.FIFFV_BEM_SURF_ID_SKULL, fiff.FIFFV_BEM_SURF_ID_HEAD
    mesh = {"tris": triangles, "np": vertices, "ntri": len(triangles)}
    mesh["coord_frame"] = fiff.FIFFV_COORD_MRI
    surfaces = [
        mesh | {"id": name, "sigma": sigma, "rr": MIDDLE + radii[:, None] * directions}
        for name, sigma, radii in zip(names, CONDUCTIVITIES, _shells(directions), strict=True)
    ]
    return mne.make_bem_solution([mne.surface.complete_surface_info(s) for s in surfaces[::-1]])


def simulated(count, vertices=642):
    """An info of 64 electrodes and 120 magnetometers, dipoles' positions, and their lead field."""
    info = mne.create_info(184, 1000.0, ["eeg"] * 64 + ["mag"] * 120)
    info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    cap, helmet = spiral(64, 1.0), spiral(120, 1.0)
    electrodes = MIDDLE + cap * _shells(cap)[2][:, None]
    for channel, place in zip(info["chs"], electrodes, strict=False):
        channel["loc"][:] = [*place, *np.zeros(9)]
    for channel, up in zip(info["chs"][64:], helmet, strict=True):
        side = unit(np.cross(up, [1, 2, 3]))
        channel["loc"][:] = [*(MIDDLE + up * [0.105, 0.125, 0.12]), *side, *np.cross(up, side), *up]
    rng = np.random.default_rng(17)
    directions = rng.permutation(spiral(count, 1.0))
    radii = _shells(directions)[0] - rng.uniform(0.012, 0.04, count)
    positions = MIDDLE + directions * radii[:, None]
    places = mne.setup_volume_source_space(pos={"rr": positions, "nn": directions})
    forward = mne.make_forward_solution(info, None, places, _boundary_elements(vertices))
    rows = [forward["sol"]["row_names"].index(name) for name in info.ch_names]
    return info, positions, forward["sol"]["data"][rows].reshape(184, count, 3)


def _fitted_head(info):
    return Head.fit([channel["loc"][:3] for channel in info["chs"][:64]])


def print_electrodes(info, positions, gains):
    """Errors with the electrodes moved onto the sphere, and left in place as MNE-Python does."""
    head = _fitted_head(info)
    moments = 2e-8 * unit(np.random.default_rng(0).normal(size=positions.shape))
    volts = np.einsum("cnk,nk->cn", gains[:64], moments)
    evoked = mne.EvokedArray(volts, mne.pick_info(info, range(64)))
    evoked.set_eeg_reference(projection=True)
    shells = {"relative_radii": head.relative_radii, "sigmas": head.conductivities}
    sphere = mne.make_sphere_model(head.center, head.radius, **shells)
    moved = track(evoked, head=head).positions[:, 0]
    left = mne.fit_dipole(evoked, mne.make_ad_hoc_cov(evoked.info), sphere, min_dist=0)[0].pos
    rows = {"moved": moved - positions, "left": left - positions, "between": moved - left}
    for name, offsets in rows.items():
        errors = 1e3 * np.linalg.norm(offsets, axis=1)
        print(f"{name}: mean {errors.mean():.1f} mm, largest {errors.max():.1f} mm")


def print_counts(info, positions, gains, trials=10):
    """The counts for one and for two dipoles, in 20 samples with 3 % noise."""
    rng = np.random.default_rng(3)
    for name, rows in (("EEG", range(64)), ("MEG", range(64, 184))):
        empty = mne.EvokedArray(np.zeros((len(rows), 1)), mne.pick_info(info, rows))
        sensors = Recording.from_evoked(empty, head=_fitted_head(info)).sensors
        for count in (1, 2):
            found = []
            for _ in range(trials):
                active = gains[rows][:, rng.choice(len(positions), count, replace=False)]
                moments, courses = rng.normal(size=(count, 3)), rng.normal(size=(count, 20))
                values = np.einsum("cnk,nk,nt->ct", active, unit(moments), courses)
                values = rng.normal(values / values.std(), 0.03)
                recording = Recording(sensors, values, _fitted_head(info), sigma=0.03)
                with warnings.catch_warnings(action="ignore"):
                    found.append(locate(recording).count)
            print(f"{name}, {count}: {found}", flush=True)


if __name__ == "__main__":
    mne.set_log_level("ERROR")
    case = simulated(60)
    print_electrodes(*case)
    print_counts(*case)
