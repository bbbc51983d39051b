"""Eigenvalues of Slepian functions, and power by degree."""

from typing import Any

import numpy as np

from .._fields.harmonic_model import HarmonicModel
from .._io.exports.subject import Subject
from .._support.axes import Axes, axes_or_new, literal, matplotlib, with_units


def eigenvalues(source: Any, *, log: bool = False, ax: Axes | None = None, **style: Any) -> Axes:
    """Plot the eigenvalues of a Slepian basis by rank, with its Shannon number.

    Parameters
    ----------
    source : SlepianBasis, GradientSlepianBasis or Fit
        For a fit, the number of functions that it kept is marked too.
    log : bool
        Make the vertical axis logarithmic.
    ax : matplotlib Axes, optional
    **style
        For matplotlib's `plot`.

    Returns
    -------
    matplotlib Axes

    Raises
    ------
    TypeError
        If the basis has no eigenvalues.
    """
    basis = getattr(source, "basis", source)
    if not hasattr(basis, "eigenvalues"):
        raise TypeError(
            f"{type(basis).__name__} has no eigenvalues; pass a Slepian basis or its fit"
        )
    ax = axes_or_new(ax)
    values = basis.eigenvalues
    (line,) = ax.plot(np.arange(1, len(values) + 1), values, **style)
    marks = {"Shannon number": (getattr(basis, "shannon", None), "--")}
    marks["functions kept"] = (None if source is basis else source.count, ":")
    for name, (rank, dashes) in marks.items():
        if rank is not None:
            ax.axvline(rank, color=line.get_color(), ls=dashes, lw=1, label=f"{name}, {rank:.0f}")
    ax.set(xlabel="rank", ylabel="eigenvalue", yscale="log" if log else "linear")
    _legend(ax)
    return ax


def power_spectrum(
    source: Any,
    quantity: str | None = None,
    *,
    radius: float | None = None,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Plot the mean square of a field against the degree. Degrees without power are left out.

    Parameters
    ----------
    source : HarmonicModel or Fit
    quantity, radius
        As for `HarmonicModel.power_spectrum`.
    ax : matplotlib Axes, optional
        Pass the same axes again to compare models.
    **style
        For matplotlib's `plot`.

    Returns
    -------
    matplotlib Axes

    Raises
    ------
    TypeError
        If the model is not one of spherical harmonics.
    ValueError
        If the model is zero.

    Examples
    --------
    >>> dipole = HarmonicModel.from_gauss([[[0, 0], [-30000, 0]], [[0, 0], [0, 0]]])
    >>> power_spectrum(dipole).get_ylabel()
    'mean square magnetic field [nT²]'
    """
    model = Subject.of(source, quantity, None).model
    if not isinstance(model, HarmonicModel):
        raise TypeError(f"a spectrum needs a HarmonicModel, not {type(model).__name__}")
    if quantity is None:
        quantity = "magnetic_field" if model.kind == "magnetic" else "potential"
    power = model.power_spectrum(quantity, radius=radius)
    if not power.any():
        raise ValueError("the model is zero, so it has no spectrum to draw")
    ax = axes_or_new(ax)
    degrees = np.flatnonzero(power)
    ax.semilogy(degrees, power[degrees], **{"label": literal(model.name), "marker": "."} | style)
    subject = Subject.of(model, quantity, None)
    label = with_units(f"mean square {subject.title}", subject.units, squared=True)
    return by_degree(ax, label)


def by_degree(ax: Axes, label: str) -> Axes:
    """Label the axes of a spectrum."""
    ax.set(xlabel="degree", ylabel=label)
    ax.xaxis.set_major_locator(
        matplotlib("ticker").MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10])
    )
    _legend(ax)
    return ax


def _legend(ax: Axes) -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend()
