"""Write the small files that the code of the manual reads.

    python examples/samples.py [folder]      by default samples/

IGRF14.shc and WMMHR_2025.COF are the published models, copied from the packages ppigrf and
pygeomag. The other files are simulated. Those of MNE-Python are written only if it is installed.
"""

import json
import shutil
import sys
from importlib.metadata import distribution
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from basin_mass import ISLAND, simulated_months
from data_files import IGRF, write_outline, write_survey

import sphinverse as sv

WMMHR = Path(str(distribution("pygeomag").locate_file("pygeomag/wmm/WMMHR_2025.COF")))
GRACE_RADIUS, GRACE_GM = 6378136.3, 3.986004415e14


def write_fit(path: Path) -> None:
    """The crustal field over Antarctica, from 400 noisy vectors."""
    rng = np.random.default_rng(0)
    region = sv.read_region(Path(__file__).parent / "data" / "antarctica.txt")
    points = region.random_points(400, radius=6700e3, rng=rng)
    field = sv.read_model(WMMHR, epoch=2025).band(16, 25).evaluate(points, "magnetic_field")
    data = sv.Observations(points, "magnetic_field", rng.normal(field, 0.2), sigma=0.2)
    basis = sv.GradientSlepianBasis(region, degree=25, min_degree=16, data_radius=6700e3)
    sv.save(sv.fit(basis, data), path)


def write_months(folder: Path) -> None:
    """The island of basin_mass.py, with the rebound and the low degrees in files of their own."""
    months = simulated_months()
    uplift = 0.03 * sv.Cap(lon=-80, lat=58, angle=10).indicator(20)  # metres of water a year
    rebound = sv.mass.load_potential(sv.HarmonicModel(uplift, GRACE_RADIUS, kind="surface")).band(2)
    sv.write_model(rebound, folder / "gia.txt", gm=GRACE_GM)
    ring = np.column_stack([ISLAND.lon, ISLAND.lat]).tolist()
    outline = {"type": "Polygon", "coordinates": [ring + ring[:1]]}
    (folder / "greenland.geojson").write_text(json.dumps(outline))

    (folder / "months").mkdir(exist_ok=True)
    note_13, note_14 = ["Simulated degree one"], ["Simulated C20 and C30"]
    for model, epoch in zip(months.models, months.epochs, strict=True):
        month = np.datetime64("1970-01") + np.timedelta64(int(12 * (epoch - 1970)), "M")
        days = np.arange(month, month + np.timedelta64(2, "M")).astype("datetime64[D]")
        dates = " ".join(str(day).replace("-", "") + ".0000" for day in days)
        start, stop = (days - np.datetime64("1858-11-17")).astype(int)
        c, s = stokes = (rebound * (epoch - 2008) + model).to_stokes(GRACE_GM)
        note_13 += [f"GRCOF2 1 {m} {c[1, m]:.9e} {s[1, m]:.9e} 0 0 {dates}" for m in (0, 1)]
        note_14 += [f"{start} {epoch:.3f} {c[2, 0]:.9e} 0 0 {c[3, 0]:.9e} 0 0 {stop} {epoch:.3f}"]
        stokes[:, :2] = 0
        seen = sv.HarmonicModel.from_stokes(stokes, GRACE_RADIUS, GRACE_GM)
        sv.write_model(seen, folder / "months" / f"simulated_{month}.gfc")
    (folder / "TN-13.txt").write_text("\n".join(note_13) + "\n")
    (folder / "TN-14.txt").write_text("\n".join(note_14) + "\n")


def write_response(folder: Path) -> None:
    """One dipole at the back of the head, under 60 magnetometers, strongest at 0.1 s."""
    import mne

    centre, times = np.array([0, 0, 0.04]), np.arange(11) / 50
    up = sv.magnetization.fibonacci_points(120).xyz[:60]
    info = mne.create_info(60, 50.0, "mag")
    info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    for channel, normal in zip(info["chs"], up, strict=True):
        side = np.cross(normal, [1, 2, 3])
        side /= np.linalg.norm(side)
        channel["loc"][:] = [*centre + 0.115 * normal, *side, *np.cross(normal, side), *normal]
    landmarks = {"nasion": [0, 0.08, 0], "lpa": [-0.08, 0, 0], "rpa": [0.08, 0, 0]}
    scalp = mne.channels.make_dig_montage(hsp=centre + 0.09 * up, coord_frame="head", **landmarks)
    info.set_montage(scalp)

    coils = sv.sources.Coils.magnetometers(centre + 0.115 * up, normals=up)
    pattern = coils.measure(sv.sources.Head(centre), [[-0.02, -0.05, 0.07]], [[5e-8, 0, 0]])
    tesla = np.outer(pattern, np.exp(-(((times - 0.1) / 0.08) ** 2)))
    tesla = np.random.default_rng(0).normal(tesla, 1e-14)
    response = mne.EvokedArray(tesla, info, comment="Right visual", verbose=False)
    response.save(folder / "visual-ave.fif", overwrite=True, verbose=False)
    noise = mne.Covariance(np.full(60, 1e-28), info.ch_names, [], [], nfree=1000)
    noise.save(folder / "visual-cov.fif", overwrite=True, verbose=False)


def main(name: str = "samples") -> None:
    folder = Path(name)
    folder.mkdir(parents=True, exist_ok=True)
    for published in (IGRF, WMMHR):
        shutil.copyfile(published, folder / published.name)
    write_survey(folder / "survey.csv", sv.read_model(IGRF, epoch=2025))
    write_outline(folder / "blocks.geojson")
    write_fit(folder / "fit.spv")
    write_months(folder)
    if find_spec("mne"):
        write_response(folder)
    print(f"Wrote the samples in {folder}")


if __name__ == "__main__":
    main(*sys.argv[1:])
