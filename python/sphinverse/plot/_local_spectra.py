"""Local spectra, admittance and correlation, each with a band of one standard deviation."""

from typing import Any

import numpy as np

from .._support.arrays import Array, whole_number
from .._support.axes import Axes, axes_or_new, literal, with_units
from ..spectra import CrossSpectrum, LocalSpectrum
from ._spectra import by_degree


def local_spectrum(
    spectrum: LocalSpectrum, *, cap: int | None = None, ax: Axes | None = None, **style: Any
) -> Axes:
    """Plot a local power spectrum and its uncertainty, from the bandwidth on.

    Parameters
    ----------
    spectrum : LocalSpectrum
    cap : int, optional
        Which one to draw, if the spectrum is of a list of caps.
    ax : Axes, optional
    **style
        Goes to `plot`.

    Returns
    -------
    Axes

    Raises
    ------
    ValueError
        If the spectrum is zero.
    """
    _require(spectrum, LocalSpectrum, "localized")
    if not spectrum.power.any():
        raise ValueError("the model is zero, so it has no spectrum to draw")
    style = {"label": literal(spectrum.name)} | style
    ax = _band(spectrum, spectrum.power, spectrum.uncertainty, cap, ax, style)
    ax.set_yscale("log", nonpositive="mask")
    title = "" if spectrum.quantity == "potential" else spectrum.quantity.replace("_", " ")
    return by_degree(ax, with_units(f"mean square {title}".strip(), spectrum.units, squared=True))


def admittance(
    spectrum: CrossSpectrum, *, cap: int | None = None, ax: Axes | None = None, **style: Any
) -> Axes:
    """Plot an admittance and its uncertainty, from the bandwidth on.

    Parameters
    ----------
    spectrum : CrossSpectrum
    cap, ax, **style
        As for `local_spectrum`.

    Returns
    -------
    Axes
    """
    _require(spectrum, CrossSpectrum, "admittance or cross_spectrum")
    ax = _band(spectrum, spectrum.admittance, spectrum.admittance_uncertainty, cap, ax, style)
    first, second = spectrum.units
    units = f"{first} per {second}" if first and second and first != second else ""
    return by_degree(ax, with_units("admittance", units))


def correlation(
    spectrum: CrossSpectrum, *, cap: int | None = None, ax: Axes | None = None, **style: Any
) -> Axes:
    """Plot the correlation of two fields and its uncertainty, from the bandwidth on.

    Parameters
    ----------
    spectrum : CrossSpectrum
    cap, ax, **style
        As for `local_spectrum`.

    Returns
    -------
    Axes
    """
    _require(spectrum, CrossSpectrum, "admittance or cross_spectrum")
    ax = _band(spectrum, spectrum.correlation, spectrum.correlation_uncertainty, cap, ax, style)
    ax.set_ylim(max(min(ax.dataLim.y0, 0) - 0.02, -1.02), 1.02)
    return by_degree(ax, "correlation")


def _require(spectrum: object, kind: type, maker: str) -> None:
    if not isinstance(spectrum, kind):
        raise TypeError(f"expected the result of spectra.{maker}, not {type(spectrum).__name__}")


def _band(
    spectrum: LocalSpectrum | CrossSpectrum,
    values: Array,
    errors: Array,
    cap: int | None,
    ax: Axes | None,
    style: dict[str, Any],
) -> Axes:
    values, errors = np.atleast_2d(values, errors)
    if cap is None and len(values) > 1:
        raise ValueError(f"the spectrum is of {len(values)} caps; choose one with cap=")
    shown = whole_number(cap or 0, "cap", 0, len(values) - 1), slice(spectrum.bandwidth, None)
    degrees, values, errors = spectrum.degrees[shown[1]], values[shown], errors[shown]
    ax = axes_or_new(ax)
    (line,) = ax.plot(degrees, values, **style)
    ax.fill_between(
        degrees, values - errors, values + errors, color=line.get_color(), alpha=0.25, lw=0
    )
    return ax
