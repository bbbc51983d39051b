"""Conversion between HarmonicModel and the coefficient classes of pyshtools."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np

from ..._fields.harmonic_model import HarmonicModel
from ..._support.diagnostics import optional_import
from ..._support.epochs import dates_of, decimal_year

_NANOTESLA = {"nt": 1.0, "t": 1e9}


def to_pyshtools(model: HarmonicModel, *, gm: float | None = None) -> Any:
    """A model as `SHMagCoeffs`, `SHGravCoeffs` or, for other kinds, `SHCoeffs`.

    Parameters
    ----------
    model : HarmonicModel
    gm : float, optional
        In m³/s², for a gravity model that has none.

    Returns
    -------
    SHMagCoeffs, SHGravCoeffs or SHCoeffs
        `SHCoeffs` has no radius. It is 4π-normalised for a surface function, and orthonormal for a
        potential of unknown kind. The epoch of `SHGravCoeffs` is a number yyyymmdd.dd.

    Raises
    ------
    ValueError
        For an external field, which pyshtools would continue as an internal one.

    Examples
    --------
    >>> dipole = HarmonicModel.from_gauss([[[0, 0], [-30000, 0]], [[0, 0], [0, 0]]])
    >>> round(float(to_pyshtools(dipole).coeffs[0, 1, 0]))
    -30000
    """
    pyshtools = optional_import("pyshtools", "pyshtools", "to_pyshtools")
    if not isinstance(model, HarmonicModel):
        raise TypeError(f"to_pyshtools takes a HarmonicModel, not {type(model).__name__}")
    if model.external and (model.kind or gm is not None):
        raise ValueError(
            "pyshtools would continue this external field as an internal one; take "
            "model.to_gauss() or model.coefficients instead"
        )
    name = model.name or None
    if model.kind == "gravity" or gm is not None:
        stokes, gm = model.to_stokes(gm), model.gm if gm is None else gm
        return pyshtools.SHGravCoeffs.from_array(
            stokes, gm, model.radius, set_degree0=False, name=name, epoch=_day(model.epoch)
        )
    if model.kind == "magnetic":
        return pyshtools.SHMagCoeffs.from_array(
            model.to_gauss(), model.radius, name=name, year=model.epoch
        )
    if model.kind == "surface":
        table = model.coefficients / np.sqrt(4 * np.pi)
        return pyshtools.SHCoeffs.from_array(table, name=name, units=model.unit or None)
    return pyshtools.SHCoeffs.from_array(
        model.coefficients.copy(), normalization="ortho", name=name
    )


def from_pyshtools(
    coefficients: Any, *, radius: float | None = None, kind: str | None = None
) -> HarmonicModel:
    """A model from `SHMagCoeffs`, `SHGravCoeffs` or `SHCoeffs`, in any normalisation and phase.

    Parameters
    ----------
    coefficients : SHMagCoeffs, SHGravCoeffs or SHCoeffs
        Their errors and the rotation rate are not kept.
    radius : float, optional
        For `SHCoeffs`: of its sphere, in metres; 1 by default.
    kind : {"surface", "magnetic", "gravity"}, optional
        For `SHCoeffs`. By default it is a surface function if it has `units` and no `radius` is
        given, and otherwise a potential of unknown kind.

    Returns
    -------
    HarmonicModel

    Raises
    ------
    TypeError, ValueError
        For another class, or if `radius` or `kind` is given for coefficients that have their own.

    Examples
    --------
    >>> dipole = HarmonicModel.from_gauss([[[0, 0], [-30000, 0]], [[0, 0], [0, 0]]])
    >>> from_pyshtools(to_pyshtools(dipole))
    HarmonicModel(magnetic, degrees 1 to 1, radius 6371200)
    """
    pyshtools = optional_import("pyshtools", "pyshtools", "from_pyshtools")
    if not isinstance(
        coefficients, pyshtools.SHMagCoeffs | pyshtools.SHGravCoeffs | pyshtools.SHCoeffs
    ):
        raise TypeError(
            "from_pyshtools takes SHMagCoeffs, SHGravCoeffs or SHCoeffs, not "
            f"{type(coefficients).__name__}; a grid has .expand()"
        )
    name = coefficients.name or ""

    def table(normalization: str) -> Any:
        real = coefficients
        if real.kind == "complex":
            # Its conversion to real coefficients holds for normalised ones only.
            real = real.convert(normalization="4pi").convert(kind="real")
        return real.to_array(normalization=normalization, csphase=1, errors=False)

    if isinstance(coefficients, pyshtools.SHCoeffs):
        if kind is None and radius is None and coefficients.units:
            kind = "surface"
        unit = (coefficients.units or "") if kind == "surface" else ""
        radius = 1.0 if radius is None else radius
        return HarmonicModel(table("ortho"), radius, kind=kind, name=name, unit=unit)
    if radius is not None or kind is not None:
        raise ValueError(
            "these coefficients have a radius and a kind; drop radius= and kind=, and use "
            "with_radius"
        )
    if isinstance(coefficients, pyshtools.SHMagCoeffs):
        gauss = table("schmidt") * _NANOTESLA[coefficients.units.lower()]
        return HarmonicModel.from_gauss(gauss, coefficients.r0, epoch=coefficients.year, name=name)
    return HarmonicModel.from_stokes(
        table("4pi"), coefficients.r0, coefficients.gm, epoch=_year(coefficients.epoch), name=name
    )


def _day(epoch: float | None) -> float | None:
    """yyyymmdd and a fraction of a day, which has room for years of four digits only."""
    if epoch is None or not 1000 <= epoch < 9999:
        return None
    moment: Any = dates_of(epoch).item()
    midnight = datetime(moment.year, moment.month, moment.day)
    return int(f"{moment:%Y%m%d}") + (moment - midnight) / timedelta(1)


def _year(epoch: Any) -> float | None:
    """pyshtools keeps the epoch of an ICGEM file as given: yyyymmdd and a fraction of a day."""
    if epoch is None or float(epoch) < 1e7:
        return None if epoch is None else float(epoch)
    day, fraction = divmod(float(epoch), 1)
    return decimal_year(datetime.strptime(f"{day:.0f}", "%Y%m%d") + timedelta(fraction))
