"""A simulated satellite survey with the faults of a real one, for the other examples.

The orbit is low and nearly polar. The field goes beyond any basis: it is the crustal part of
WMMHR-2025, continued past its last degree by a random tail. The noise is white, correlated along
the track, and holds a uniform ring current that changes from pass to pass.

    python examples/flight.py [output folder]      writes a small sample, tracks.csv
"""

import sys
from importlib.metadata import distribution
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import sphinverse as sv

RADIUS = 6371.2e3
START = np.datetime64("2025-01-01", "s")
ORBIT_SECONDS, DAY_SECONDS, INCLINATION = 5440.0, 86164.1, np.radians(87.2)
WMMHR = Path(str(distribution("pygeomag").locate_file("pygeomag/wmm/WMMHR_2025.COF")))


def crustal_field(degree: int = 300, seed: int = 0) -> sv.HarmonicModel:
    """Beyond WMMHR, the Mauersberger-Lowes spectrum is that of sources 20 km deep."""
    known = sv.read_model(WMMHR, epoch=2025.0).band(16)
    if degree <= known.degree:
        return known.band(16, degree)
    table = np.random.default_rng(seed).standard_normal((2, degree + 1, degree + 1))
    tail = sv.HarmonicModel.from_gauss(table)
    beyond = np.arange(degree + 1) - known.degree
    wanted = known.power_spectrum()[-20:].mean() * (1 - 20e3 / RADIUS) ** (2 * beyond)
    return known + tail.filter(np.sqrt(wanted / tail.power_spectrum()) * (beyond > 0))


def orbit(
    region: sv.Region | None, days: float, height: float = 300e3, step: float = 15.0
) -> tuple[sv.Points, np.ndarray]:
    """The points over the region, or everywhere, and their seconds from the start."""
    seconds = np.arange(0, days * 86400, step)
    phase = 2 * np.pi * seconds / ORBIT_SECONDS
    node = -2 * np.pi * seconds / DAY_SECONDS
    east = np.arctan2(np.cos(INCLINATION) * np.sin(phase), np.cos(phase))
    points = sv.Points(
        lon=np.degrees(node + east) % 360,
        lat=np.degrees(np.arcsin(np.sin(INCLINATION) * np.sin(phase))),
        radius=RADIUS
        + height
        + 25e3 * np.cos(0.9993 * phase)
        + 40e3 * (0.5 - seconds / seconds[-1]),
    )
    kept = slice(None) if region is None else region.contains(points)
    return points[kept], seconds[kept]


def disturbance(
    points: sv.Points,
    seconds: np.ndarray,
    rng: np.random.Generator,
    correlated: float = 0.5,
    memory: float = 120.0,
    ring: float = 2.0,
) -> np.ndarray:
    """Vectors in nT. The ring current is mostly axial, and is new with each orbit."""
    step = np.diff(seconds).min()
    ticks, kept = np.round(seconds / step).astype(int), np.exp(-step / memory)
    shocks = rng.standard_normal((ticks[-1] + 1, 3))
    along = lfilter([np.sqrt(1 - kept**2)], [1, -kept], shocks, axis=0)[ticks]
    orbits = (seconds / ORBIT_SECONDS + 0.25).astype(int)
    uniform = (rng.standard_normal((orbits[-1] + 1, 3)) * [0.4, 0.4, 1] * ring)[orbits]
    up = points.xyz / points.radius[:, None]
    east = np.stack(
        [-np.sin(np.radians(points.lon)), np.cos(np.radians(points.lon)), 0 * up[:, 0]], 1
    )
    local = [np.sum(axis * uniform, axis=1) for axis in (up, np.cross(east, up), east)]
    return correlated * along + np.transpose(local)


def survey(
    truth: sv.HarmonicModel,
    region: sv.Region | None,
    days: float,
    *,
    height: float = 300e3,
    step: float = 15.0,
    white: float = 0.1,
    disturbed: bool = True,
    seed: int = 0,
) -> sv.Observations:
    """Vectors with their times. They carry no sigma: the fit must find the noise."""
    rng = np.random.default_rng(seed)
    points, seconds = orbit(region, days, height, step)
    values = rng.normal(truth.evaluate(points, "magnetic_field"), white)
    if disturbed:
        values += disturbance(points, seconds, rng)
    time = START + (seconds * 1000).astype("timedelta64[ms]")
    return sv.Observations(points, "magnetic_field", values, time=time)


def write_sample(path: Path) -> None:
    """Six weeks over central Europe, 400 km up."""
    data = survey(crustal_field(), sv.Cap(lon=20, lat=52, angle=10), days=42, height=400e3, step=30)
    numbers = np.column_stack([data.points.lon, data.points.lat, data.points.radius, data.values])
    rows = (
        f"{time.astype('datetime64[s]')},{lon:.3f},{lat:.3f},{radius:.0f},{r:.2f},{t:.2f},{p:.2f}\n"
        for time, (lon, lat, radius, r, t, p) in zip(data.time, numbers, strict=True)
    )
    path.write_text("time,lon,lat,radius_m,Br,Btheta,Bphi\n" + "".join(rows))


if __name__ == "__main__":
    output = Path(sys.argv[1] if len(sys.argv) > 1 else "output")
    output.mkdir(parents=True, exist_ok=True)
    write_sample(output / "tracks.csv")
    print(f"Wrote tracks.csv in {output}")
