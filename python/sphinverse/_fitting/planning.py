"""A basis to suit the data, found by trial fits.

A trial takes the data within a cap that is small enough to be quick. The cap has the density, the
heights and the noise of the whole, so the degrees that it senses are those that the whole senses.
"""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._bases import Basis, GradientSlepianBasis, HarmonicBasis
from .._bases.advice import ADVISERS, Advice, Advisers
from .._bases.families import Spectrum, family_of
from .._bases.multipoles.sites import Sites, typical_spacing
from .._fields.observations import Observations, measurement_of
from .._geometry.points import WGS84, Points, unit_vectors
from .._geometry.regions import Cap, Region
from .._linalg.laws import Laws
from .._support.constants import GEOMAGNETIC_RADIUS, NEAR_EARTH
from .._support.diagnostics import SphinverseWarning, warn
from . import bayesian, intensity
from .bayesian.amplitudes import in_spatial_order
from .bayesian.patches import Patchwork, learn_from_patches
from .data.chunks import Chunks
from .data.runners import LocalRunner
from .data.survey import Survey, survey
from .noise.data_sets import DataSets
from .result import Fit
from .robust import SCHEMES

# A trial's Shannon number, and its most points.
_TRIAL_SHANNON, _TRIAL_POINTS = 330, 12_000
_WIDEST_TRIAL_CAP = 75.0
_MOST_TRIALS = 3
# Data sense a degree if they resolve it by this share. Left out, such degrees would fold into
# the others. A basis of a small Shannon number goes on to the second share, as that costs little.
_SENSED, _GLIMPSED, _SMALL_SHANNON = 0.2, 0.02, 500
# Global data are first tried whole, at this degree.
_GLOBAL_TRIAL = 24
# No degree is tried that the height weakens by more than e to minus this, or that has more
# harmonics than this many for each site.
_DEEPEST_FADING, _HARMONICS_PER_SITE = 11.0, 1.3
# The Shannon numbers of the largest bases that are chosen unasked: regional, and global.
_MOST_REGIONAL, _MOST_GLOBAL = 2600, 35_000
_EXTERNAL_DEGREE = 10
# In -2 log evidence.
_DECISIVE = 25.0
# A cap of one degree's radius blurs the end of a spectrum by this many harmonic degrees.
_BLUR = 30.0
_BEFORE_THE_END, _AS_NOTHING = 0.7, 1e-5
# A degree is too low if the data sense this many times as far, or gain this much for each value.
_MUCH_FURTHER, _MUCH_GAIN = 1.25, 2.0
# Functions are kept while the data could see this share of their noise in them.
_FAINTEST = 0.03
# The patterns in a trial's cap that carry most of its signal.
_STRONG_MODES = 10
_TOLERANCES = 1e-14, 1e-7
# Depths of point masses that are tried, in spacings of the sites or tracks.
_DEPTHS = np.array([0.7, 1.0, 1.4, 2.0, 2.8, 4.0, 5.6, 8.0, 11.0, 16.0])
_TREND_DEGREE = 3


def reference_radius(data: Sequence[Observations]) -> float:
    """The Earth's usual radius for data near it, and otherwise that of the lowest datum."""
    lowest = min(float(own.points.radius.min()) for own in data)
    if not NEAR_EARTH[0] < lowest < NEAR_EARTH[1]:
        return lowest
    return GEOMAGNETIC_RADIUS if _is_magnetic(data) else WGS84[0]


def _is_magnetic(data: Sequence[Observations]) -> bool:
    return any(measurement_of(own).quantity.kind == "magnetic" for own in data)


@dataclass(frozen=True)
class Trial:
    fit: Fit
    findings: bayesian.Findings
    share: float
    """Of the data's area that the cap has."""

    def gain(self, degree: int, *, external: bool = False) -> float:
        """In -2 log evidence, from the internal or the external degrees above this one."""
        outcome, laws = self.findings.outcome, Laws(family_of(self.fit.basis, None).laws)
        assert outcome.evidence is not None
        above = np.concatenate(
            [(law.degrees > degree) & (law.external == external) for law in laws.each]
        )
        variances = laws.variances(outcome.parameters)
        # Far below the faintest variance that the data see, but not so far that rounding shows.
        spectrum = self.fit.spectrum.external if external else self.fit.spectrum
        faint = spectrum.variances[spectrum.resolution >= min(_SENSED, spectrum.resolution.max())]
        cut = np.where(above, np.minimum(variances, faint.min() * _AS_NOTHING), variances)
        scores = [outcome.evidence(cut)]
        if not external:
            # A smooth law starts to fall before an abrupt end, so those degrees are restored too.
            degrees = laws.each[0].degrees
            last = np.flatnonzero((degrees <= degree) & (degrees >= _BEFORE_THE_END * degree))
            cut[last] = np.maximum(
                cut[last], cut[last[:1]] * np.exp(laws.usual[last] - laws.usual[last[:1]])
            )
            scores.append(outcome.evidence(cut))
        return min(scores) - outcome.evidence(variances)


def _sensed_degree(spectrum: Spectrum, share: float = _SENSED) -> int:
    """A cap may reach beyond the data, so the shares count from that of the best degree."""
    sensed = spectrum.degrees[spectrum.resolution >= share * max(spectrum.resolution.max(), 0.5)]
    return int(sensed.max(initial=spectrum.degrees[0] - 1))


class Planner:
    def __init__(self, data: Sequence[Observations], region: Region | None, advice: Advice) -> None:
        """`advice` holds the radii, the lowest degree, and the external degree to be tried."""
        self._data, self._region, self._advice = data, region, advice
        self._sites = sites = Sites.of(list(data))
        self._area = 4 * np.pi if region is None else region.area
        # Sites along tracks are closer than their number over the area says, clustered ones too.
        covered = min(self._area, _cap_area(sites.extent + typical_spacing(sites.directions)))
        count = len(sites.directions) * np.sqrt(
            max(measurement_of(own).quantity.components for own in data)
        )
        sampled = np.sqrt(_HARMONICS_PER_SITE * count * 4 * np.pi / covered + advice.min_degree**2)
        height = np.log(np.quantile(sites.radius, 0.05) / advice.radius)
        faded = advice.min_degree + _DEEPEST_FADING / max(height, 1e-9)
        self.highest = int(max(min(sampled, faded), advice.min_degree + 1))
        self.affordable = int(
            np.sqrt((_MOST_GLOBAL if region is None else _MOST_REGIONAL) * 4 * np.pi / self._area)
        )
        self._covered, self._is_global = covered, np.degrees(sites.extent) > _WIDEST_TRIAL_CAP

    def trial(self, degree: int) -> Trial:
        advice, sites = self._advice, self._sites
        harmonics = (degree + 1) ** 2 - advice.min_degree**2
        share = min(
            _TRIAL_SHANNON / harmonics,
            _TRIAL_POINTS / len(sites.directions) * self._covered / (4 * np.pi),
        )
        angle = np.degrees(2 * np.arcsin(np.sqrt(min(share, 1.0))))
        lon, lat = self._centre(angle)
        basis: HarmonicBasis | GradientSlepianBasis
        if self._is_global and (angle > _WIDEST_TRIAL_CAP or degree <= _GLOBAL_TRIAL):
            outer = min(advice.external_degree, degree)
            basis = HarmonicBasis(
                degree,
                advice.min_degree,
                advice.radius,
                outer,
                external_radius=advice.external_radius,
            )
            step = 1 + sum(map(len, self._data)) // (4 * _TRIAL_POINTS)
            data = [own[::step] for own in self._data]
            return Trial(*_quiet_fit(basis, data), 1 / step)
        centre = unit_vectors(np.array(lon), np.array(lat))
        reach = np.degrees(np.arccos(np.clip(sites.directions @ centre, -1, 1).min()))
        cap = Cap(
            lon=lon,
            lat=lat,
            angle=float(np.clip(reach + 1e-6, 180 / degree, max(angle, 180 / degree))),
        )
        inside = [cap.contains(own.points) for own in self._data]
        data = [
            own[kept]
            for own, kept in zip(self._data, inside, strict=True)
            if not np.isnan(own.values[kept]).all()
        ]
        radii = advice.radius, advice.data_radius, advice.external_degree, advice.external_radius
        basis = GradientSlepianBasis(
            cap, degree, *radii, min_degree=advice.min_degree, tolerance=_TOLERANCES[0]
        )
        return Trial(*_quiet_fit(basis, data), sum(map(np.sum, inside)) / sum(map(len, inside)))

    def _centre(self, angle: float) -> tuple[float, float]:
        """A site whose cap is well within the data, but not in the crowd that orbits leave near
        the poles.
        """
        directions = self._sites.directions
        sample = directions[:: 1 + len(directions) // 3000]
        candidates = np.vstack(
            [
                sample[:: 1 + len(sample) // 200],
                directions[np.argmax(directions @ self._sites.centre)],
            ]
        )
        counts = np.sum(candidates @ sample.T > np.cos(np.radians(angle)), axis=1)
        best = candidates[
            np.argsort(counts, kind="stable")[int((0.5 if self._is_global else 0.8) * len(counts))]
        ]
        point = Points.from_cartesian(best)
        return float(point.lon[0]), float(point.lat[0])

    def sensed(self, start: int) -> tuple[int, Trial]:
        """The highest degree that the data sense, and the last trial; the first goes to `start`."""
        degree, lowest = start, self._advice.min_degree + 1
        if self._is_global and lowest < _GLOBAL_TRIAL / 2 and degree > _GLOBAL_TRIAL:
            trial = self.trial(_GLOBAL_TRIAL)
            if (trial.fit.spectrum.resolved_degree or 0) < _GLOBAL_TRIAL:
                return self._degree(trial), trial
        for _ in range(_MOST_TRIALS):
            trial = self.trial(degree)
            wider = int(1.3 * max(_sensed_degree(trial.fit.spectrum), lowest)) + 3
            if wider > 0.7 * degree or trial.share == 1:
                break
            degree = wider
        return self._degree(trial), trial

    def better_degree(self, degree: int) -> tuple[int, bool]:
        """The degree that the data sense if they clearly hold more than this one, and whether
        leaving the rest out does harm.
        """
        if self.highest <= degree:
            return degree, False
        sensed, trial = self.sensed(min(self.highest, 3 * degree + 10))
        if sensed <= degree or (gain := trial.gain(degree)) < _DECISIVE:
            return degree, False
        return (
            sensed,
            sensed > _MUCH_FURTHER * degree + 1 or gain > _MUCH_GAIN * trial.fit.data_count,
        )

    def _degree(self, trial: Trial) -> int:
        spectrum, lowest = trial.fit.spectrum, self._advice.min_degree
        small = int(np.sqrt(_SMALL_SHANNON * 4 * np.pi / self._area + lowest**2))
        sensed, glimpsed = (_sensed_degree(spectrum, share) for share in (_SENSED, _GLIMPSED))
        resolved = spectrum.resolved_degree
        if resolved is None or glimpsed >= min(spectrum.degrees[-1], 1.3 * resolved + 2):
            return max(sensed, min(glimpsed, small), lowest + 1)
        # A field that ends abruptly needs no degree beyond its end, however precise the data.
        low, high = max(int(0.7 * resolved), lowest), max(sensed, lowest + 1)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if trial.gain(middle) > _DECISIVE / 5 else (low, middle)
        # Within a small cap, lower degrees can stand in for the last few.
        cap = trial.fit.basis.region
        return high + (0 if cap is None else int(np.ceil(_BLUR / cap.enclosing_cap.angle)))


def _cap_area(angle: float) -> float:
    return float(4 * np.pi * np.sin(min(angle, np.pi) / 2) ** 2)


def _quiet_fit(
    basis: HarmonicBasis | GradientSlepianBasis, data: Sequence[Observations]
) -> tuple[Fit, bayesian.Findings]:
    def solve(runner: LocalRunner, found: Survey) -> tuple[Fit, bayesian.Findings]:
        return bayesian.solve(runner, found, None, SCHEMES["huber"], None, "dense", hasty=True)

    with Chunks(data, None, read_files=True) as chunks, warnings.catch_warnings():
        warnings.simplefilter("ignore", SphinverseWarning)
        runner = LocalRunner(basis, chunks, None)
        return intensity.iterate(solve, runner, runner.run(survey, "Reading"))


def first_advice(
    data: Sequence[Observations], min_degree: int | None, radius: float | None, external_degree: int
) -> Advice:
    """What needs no trial: all but the degree and the tolerance."""
    radii = np.concatenate([own.points.radius for own in data])
    return Advice(
        degree=0,
        min_degree=int(_is_magnetic(data)) if min_degree is None else min_degree,
        radius=reference_radius(data) if radius is None else radius,
        data_radius=float(radii.mean()),
        external_degree=external_degree,
        external_radius=float(radii.mean()),
        tolerance=None,
    )


def advise(
    data: Sequence[Observations],
    region: Region | None,
    degree: int | None,
    min_degree: int | None,
    radius: float | None,
    external_degree: int | None,
) -> Advice:
    """Fill in what is None."""
    if region is not None:
        kept = [(own, region.contains(own.points)) for own in data]
        data = [own[inside] for own, inside in kept if not np.isnan(own.values[inside]).all()]
        if not data:
            raise ValueError("none of the data lie in the region")
    # Only vectors tell sources above from sources below.
    separable = _is_magnetic(data) and any(own.values.ndim > 1 for own in data)
    tried = _EXTERNAL_DEGREE * separable if external_degree is None else external_degree
    advice = replace(first_advice(data, min_degree, radius, tried), degree=degree or 0)
    if degree is not None and (external_degree is not None or not separable):
        return advice
    planner = Planner(data, region, advice)
    sensed, trial = planner.sensed(planner.highest)
    if degree is None and sensed > planner.affordable >= advice.min_degree:
        warn(
            f"the data sense degrees up to {sensed}, but the basis stops at "
            f"{planner.affordable} to keep it small. Pass degree=, take a smaller region, or use "
            "WaveletFrame.for_data"
        )
        sensed = planner.affordable
    if external_degree is None and advice.external_degree:
        needed = trial.gain(0, external=True) > _DECISIVE
        outer = _EXTERNAL_DEGREE
        while (
            needed
            and region is None
            and outer > 1
            and trial.gain(outer - 1, external=True) < _DECISIVE / 5
        ):
            outer -= 1
        advice = replace(advice, external_degree=outer * needed)
    tolerance = _FAINTEST * _STRONG_MODES / max(trial.findings.outcome.signal, 1e-30)
    tolerance = float(np.clip(tolerance, *_TOLERANCES))
    return replace(advice, degree=sensed if degree is None else degree, tolerance=tolerance)


def likeliest_depth(data: Sequence[Observations], under: Callable[[float], Basis]) -> float:
    """Of point masses, in spacings of their sites; `under` makes the masses at such a depth."""
    with Chunks(data, None, read_files=True) as chunks:
        runner = LocalRunner(under(1.0), chunks, None)
        sets, (functionals, records, _) = DataSets(runner, None), in_spatial_order(runner)
    # Low harmonics take any main field or regional trend, which says nothing of the masses.
    trend = HarmonicBasis(_TREND_DEGREE, 0, runner.basis.radius)
    tried: dict[int, Patchwork] = {}

    def score(index: int) -> float:
        if index not in tried:
            family, like = (
                family_of(under(_DEPTHS[index]) + trend, None),
                next(iter(tried.values()), None),
            )
            tried[index] = learn_from_patches(
                family, functionals, records, sets, None, hasty=True, like=like
            )
        return tried[index].score

    best = int(np.searchsorted(_DEPTHS, 2.0))
    # Shallower masses ripple between tracks, where no datum can show it.
    first = best if any(own.unit for own in sets.each) else 0
    for step in (-1, 1):
        while first <= best + step < len(_DEPTHS) and score(best) - 2 > score(best + step):
            best += step
    return float(_DEPTHS[best])


ADVISERS.append(Advisers(advise, likeliest_depth))
