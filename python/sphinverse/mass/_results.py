"""The mass of a basin through time, and its trend."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._fields.harmonic_model import HarmonicModel
from .._fields.time_functions import Trend
from .._geometry.regions import Region
from .._linalg.components import Part, Samples
from .._linalg.newton import newton
from .._support.arrays import Array
from .._support.epochs import Epoch, decimal_year
from ._months import SEASONS
from ._water import water_model


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MassTrend:
    """A line with seasonal terms through a basin's mass. `Basin.trend` makes it.

    Attributes
    ----------
    rate : float
        In Gt a year.
    uncertainty : float
        Its standard deviation as the lasting rate of a basin whose mass also wanders from year to
        year: the errors of the months, and the correlated residuals.
    measurement_uncertainty : float
        The part of that from the errors of the months. It is how far `rate` may be from the same
        line through the true masses of these months.
    periods, amplitudes : ndarray
        Of the seasonal terms, in years and Gt.
    times, fitted : ndarray
        The months that were used, in decimal years, and the line with its seasons there, in Gt.
    leakage_out, leakage_in : float or None
        The rates of the basin's series of these names, in Gt a year.
    water : HarmonicModel
        The rate in and near the region, in metres of water a year, as blurred as the months are.
    region : Region
    """

    rate: float
    uncertainty: float
    measurement_uncertainty: float
    periods: Array
    amplitudes: Array
    times: Array
    fitted: Array
    leakage_out: float | None
    leakage_in: float | None
    water: HarmonicModel
    region: Region

    def __repr__(self) -> str:
        return f"MassTrend({_rate(self)})"


def _rate(trend: MassTrend) -> str:
    span = f"{trend.times[0]:.2f} to {trend.times[-1]:.2f}"
    return f"{trend.rate:.1f} ± {trend.uncertainty:.1f} Gt a year, {span}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Basin:
    """The mass in a region for each month, less its mean. `basin` makes it.

    Attributes
    ----------
    times : ndarray
        The middle of each month, in decimal years.
    mass : ndarray
        In Gt.
    covariance : ndarray
        Of the errors of `mass` between months, in Gt². Leakage and rebound correlate them.
    leakage_out, leakage_in : ndarray or None
        In Gt, what a plain integral over the region loses of the basin's mass, and what it gains
        from outside. `mass` is corrected for both. None for the Slepian recipe.
    rebound : float
        The trend that the solid Earth would have added, in Gt a year.
    region : Region
        With its buffer, if there is one.
    method : str
    degree : int
    radius : float
        Of the sphere on which the water lies, in metres.
    omissions : tuple of str
        The usual corrections that were not made.
    """

    times: Array
    mass: Array
    covariance: Array
    leakage_out: Array | None
    leakage_in: Array | None
    rebound: float
    region: Region
    method: str
    degree: int
    radius: float
    omissions: tuple[str, ...]
    _functions: Array
    _water: Array

    @property
    def uncertainty(self) -> Array:
        """The standard deviation of each month's `mass`, in Gt."""
        return np.sqrt(self.covariance.diagonal())

    def trend(
        self,
        start: Epoch | None = None,
        stop: Epoch | None = None,
        *,
        periods: ArrayLike | None = None,
    ) -> MassTrend:
        """The least-squares line with seasonal terms, and its uncertainty.

        Parameters
        ----------
        start, stop : float or date, optional
            Months whose middle lies outside are left out; `stop=2022` ends with December 2021.
        periods : sequence of float, optional
            Of the seasonal terms, in years. By default (1, 0.5), or none within a single year.

        Returns
        -------
        MassTrend

        Raises
        ------
        ValueError
            If the months are too few to tell the terms apart.
        """
        first = -np.inf if start is None else decimal_year(start)
        used = (self.times >= first) & (
            self.times < (np.inf if stop is None else decimal_year(stop))
        )
        times = self.times[used]
        if not len(times):
            span = f"{self.times[0]:.2f} to {self.times[-1]:.2f}"
            raise ValueError(f"no month lies between start and stop; they run from {span}")
        if periods is None:
            periods = SEASONS if np.ptp(times) > 1 else ()
        line = Trend(epoch=times.mean(), periods=periods)
        design = line.rows(times).toarray()
        if len(times) < line.count + 2 or np.linalg.cond(design) > 1e6:
            raise ValueError(
                f"{len(times)} months do not determine the {line.count} terms of a trend and their "
                "errors; take a longer span, or fewer periods="
            )
        inverse, known = np.linalg.pinv(design), self.covariance[np.ix_(used, used)]
        terms, slope = inverse @ self.mass[used], inverse[1]
        wander = _wander(times, self.mass[used] - design @ terms, design, known)
        out, into = (
            None if x is None else slope @ x[used] for x in (self.leakage_out, self.leakage_in)
        )
        return MassTrend(
            rate=float(terms[1]),
            uncertainty=float(np.sqrt(slope @ (known + wander) @ slope)),
            measurement_uncertainty=float(np.sqrt(slope @ known @ slope)),
            periods=np.array(line.periods),
            amplitudes=np.hypot(terms[2::2], terms[3::2]),
            times=times,
            fitted=design @ terms,
            leakage_out=out,
            leakage_in=into,
            water=water_model(self._functions @ (slope @ self._water[used]), self.radius, "m/yr"),
            region=self.region,
        )

    def report(self, trend: MassTrend | None = None) -> str:
        """What was found, what its errors hold, and what was not corrected.

        Parameters
        ----------
        trend : MassTrend, optional
            By default that of all months.

        Returns
        -------
        str
        """
        trend = self.trend() if trend is None else trend
        seasons = zip(trend.amplitudes, trend.periods, strict=True)
        leakage = "neither corrected nor in the errors; compare buffers"
        if trend.leakage_out is not None:
            leakage = (
                f"{trend.leakage_out:.1f} Gt a year out and {trend.leakage_in:.1f} in, corrected"
            )
        lines = {
            "months": f"{len(self.times)}, {self.times[0]:.2f} to {self.times[-1]:.2f}",
            "region": f"{self.region.area * self.radius**2 / 1e6:,.0f} km², "
            f"at a radius of {self.radius / 1e3:.1f} km",
            "method": f"{self.method}, degree {self.degree}, {self._water.shape[1]} functions",
            "trend": _rate(trend),
            "of which": f"± {trend.measurement_uncertainty:.1f} from the errors of the months, the "
            "rest from the wandering of the mass",
            "seasons": ", ".join(f"{size:.0f} Gt at {period:g} yr" for size, period in seasons),
            "a month": f"± {np.median(self.uncertainty):.0f} Gt (median)",
            "leakage": leakage,
            "rebound": f"{self.rebound:.1f} Gt a year, taken out" if self.rebound else "",
            "beware": "; ".join(self.omissions),
        }
        return "\n".join(f"{label:9} {text}" for label, text in lines.items() if text)

    def __repr__(self) -> str:
        return f"Basin({len(self.times)} months, {self.method}, degree {self.degree})"


def _wander(times: Array, residuals: Array, design: Array, known: Array) -> Array:
    """The covariance, white and fading with the lag, that the residuals show beyond `known`."""
    size = np.sqrt(np.mean(residuals**2) + known.diagonal().mean()) or 1.0
    # Giving the fitted terms a huge variance restricts the likelihood to what they leave.
    free = np.linalg.qr(design)[0] * 1e3 * np.sqrt(len(times))
    values = residuals[None] / size
    samples = Samples(values, np.ones(values.shape, bool), (known / size**2 + free @ free.T)[None])
    ones, lags = np.ones((1, len(times), 1)), np.abs(times - times[:, None])[None]
    parts = [
        Part(np.ones_like(lags), ones, np.array([0]), lags, memory=2),
        Part(np.ones_like(values), ones, np.array([1])),
    ]
    low, high = np.log([1e-3, 1e-3, 1 / 24]), np.log([1e2, 1e2, np.ptp(times)])
    start = np.log([1, 0.3, np.ptp(times) / 4])
    best, _ = newton(lambda point: samples.score(parts, point), start, bounds=(low, high))
    fading, white = (part.covariance(best)[0] for part in parts)
    return (fading + np.diag(white)) * size**2
