"""A basin's mass through time, and the map of its trend."""

from typing import Any

from .._io.regions.buffering import buffered
from .._support.axes import Axes, axes_or_new
from ..mass import Basin, MassTrend
from ._maps import field_map, outline


def mass_series(
    basin: Basin, trend: MassTrend | None = None, *, ax: Axes | None = None, **style: Any
) -> Axes:
    """Plot a basin's monthly mass with error bars of one standard deviation, and a trend.

    Parameters
    ----------
    basin : Basin
    trend : MassTrend, optional
        Its line is drawn without the seasonal terms.
    ax : Axes, optional
    **style
        Goes to `errorbar`.

    Returns
    -------
    Axes

    Raises
    ------
    TypeError
        If `basin` is not a result of `mass.basin`.
    """
    if not isinstance(basin, Basin):
        raise TypeError(f"expected the result of mass.basin, not {type(basin).__name__}")
    ax = axes_or_new(ax)
    style = {"fmt": ".", "markersize": 4, "elinewidth": 0.6} | style
    ax.errorbar(basin.times, basin.mass, basin.uncertainty, **style)
    if trend is not None:
        ends = trend.times[[0, -1]]
        line = trend.fitted.mean() + trend.rate * (ends - trend.times.mean())
        label = f"{trend.rate:.1f} ± {trend.uncertainty:.1f} Gt a year".replace("-", "−")
        ax.plot(ends, line, "k", lw=1, label=label)
        ax.legend()
    ax.set(xlabel="year", ylabel="mass [Gt]")
    ax.locator_params(axis="x", steps=[1, 2, 5, 10])
    ax.ticklabel_format(axis="x", useOffset=False)
    return ax


def mass_trend(trend: MassTrend, *, ax: Axes | None = None, **style: Any) -> Axes:
    """Map the yearly change of water in and just around a basin, with the basin's outline.

    Parameters
    ----------
    trend : MassTrend
    ax : Axes, optional
    **style
        Goes to `field_map`.

    Returns
    -------
    Axes

    Raises
    ------
    TypeError
        If `trend` is not a result of `Basin.trend`.
    """
    if not isinstance(trend, MassTrend):
        raise TypeError(f"expected the result of Basin.trend, not {type(trend).__name__}")
    # What leaks out is spread over about one wavelength of the highest degree.
    around = buffered(trend.region, min(360 / trend.water.degree, 89))
    view: dict[str, Any] = {"region": around, "mask": True, "label": "water [cm a year]"}
    style = view | {"cmap": "RdBu"} | style
    drawn = 0 if ax is None else len(ax.lines)
    ax = field_map(trend.water * 100, ax=ax, **style)
    for line in ax.lines[drawn:]:
        line.remove()
    outline(trend.region, ax=ax)
    return ax
