"""Local spectra of a magnetic crust, and the admittance of gravity and topography.

Usage: python spectra.py OUTPUT_FOLDER [MAGNETIC_MODEL GRAVITY_MODEL TOPOGRAPHY]

Without files, the fields are random. With FSU_mars90.sh, EGM2008 and srtmp300.msl, the places are
the southern highlands of Mars, and Tibet.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import sphinverse as sv

rng = np.random.default_rng(0)


def random_table(sizes):
    return rng.standard_normal((2, len(sizes), len(sizes))) * sizes[:, None]


if len(sys.argv) > 2:
    crust, gravity, topography = (sv.read_model(path) for path in sys.argv[2:5])
    topography = topography.with_details(unit=topography.unit or "m")
else:
    l = np.arange(91.0)
    # Dipoles 60 km deep; and relief that is held up at short wavelengths only.
    crust = sv.HarmonicModel.from_gauss(random_table(np.sqrt(l) * (1 - 60 / 3390) ** l), 3390e3)
    relief, hidden = (random_table(size / (l + 2) ** 1.5) for size in (6000, 3000))
    topography = sv.HarmonicModel(relief, kind="surface", unit="m")
    response = 0.1e-5 * -np.expm1(-l / 100) * 6371e3 / (l + 1)
    gravity = sv.HarmonicModel(relief + hidden, 6371e3, kind="gravity").filter(response)

local = sv.spectra.localized(crust, sv.Cap(lon=180, lat=-50, angle=20), bandwidth=17)
sources = sv.spectra.source_depth(local)
print(f"source depth: {sources.depth / 1e3:.0f} ± {sources.uncertainty / 1e3:.0f} km")

# The body's mass and flattening would leak into the degrees up to the bandwidth plus two.
cross = sv.spectra.admittance(gravity.band(3), topography, sv.Cap(lon=88, lat=33, angle=20), 17)
print(
    f"admittance at degree 60: {cross.admittance[60]:.3f} ± {cross.admittance_uncertainty[60]:.3f}"
)

figure, axes = plt.subplots(1, 3, figsize=(11, 3.3), layout="constrained")
axes[0].plot(
    sources.degrees, sources.power, "k--", label=f"dipoles {sources.depth / 1e3:.0f} km deep"
)
sv.plot.local_spectrum(local, ax=axes[0], label="within 20° of 180°E, 50°S")
sv.plot.admittance(cross, ax=axes[1])
sv.plot.correlation(cross, ax=axes[2])
folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
folder.mkdir(parents=True, exist_ok=True)
figure.savefig(folder / "spectra.png", dpi=90)
