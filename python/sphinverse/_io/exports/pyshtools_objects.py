"""Conversion between HarmonicModel and the coefficient classes of pyshtools."""

from datetime import datetime, timedelta
from typing import Any

from ..._fields.harmonic_model import HarmonicModel
from ..._support.diagnostics import optional_import
from ..models.epochs import decimal_year

_NANOTESLA = {"nt": 1.0, "t": 1e9}


def to_pyshtools(model: HarmonicModel, *, gm: float | None = None) -> Any:
    """A model as `SHMagCoeffs`, `SHGravCoeffs` or, if its kind is unknown, `SHCoeffs`.

    `gm` in m³/s² is needed for a gravity model that has none. `SHCoeffs` holds the orthonormal
    coefficients of the potential on the reference sphere, and no radius.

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
            stokes, gm, model.radius, set_degree0=False, name=name, epoch=model.epoch
        )
    if model.kind == "magnetic":
        return pyshtools.SHMagCoeffs.from_array(
            model.to_gauss(), model.radius, name=name, year=model.epoch
        )
    return pyshtools.SHCoeffs.from_array(
        model.coefficients.copy(), normalization="ortho", name=name
    )


def from_pyshtools(coefficients: Any, *, radius: float | None = None) -> HarmonicModel:
    """A model from `SHMagCoeffs`, `SHGravCoeffs` or `SHCoeffs`, in any normalisation and phase.

    `SHCoeffs` is taken as a potential on the sphere of `radius` metres, 1 by default; the others
    bring their own radius. Errors of coefficients and the rotation rate are not kept.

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
        return HarmonicModel(table("ortho"), 1.0 if radius is None else radius, name=name)
    if radius is not None:
        raise ValueError("these coefficients have a radius; drop radius=, and use with_radius")
    if isinstance(coefficients, pyshtools.SHMagCoeffs):
        gauss = table("schmidt") * _NANOTESLA[coefficients.units.lower()]
        return HarmonicModel.from_gauss(gauss, coefficients.r0, epoch=coefficients.year, name=name)
    return HarmonicModel.from_stokes(
        table("4pi"), coefficients.r0, coefficients.gm, epoch=_year(coefficients.epoch), name=name
    )


def _year(epoch: Any) -> float | None:
    """pyshtools keeps the epoch of an ICGEM file as given: yyyymmdd and a fraction of a day."""
    if epoch is None or float(epoch) < 1e7:
        return None if epoch is None else float(epoch)
    day, fraction = divmod(float(epoch), 1)
    return decimal_year(datetime.strptime(f"{day:.0f}", "%Y%m%d") + timedelta(fraction))
