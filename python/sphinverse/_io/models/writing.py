"""From a HarmonicModel to SHC, ICGEM or SHTOOLS text."""

import bz2
import gzip
import lzma
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ..._fields.harmonic_model import HarmonicModel
from ..._fields.series import ModelSeries
from ..._support.arrays import one_of, positive_number
from ..._support.atomic import PathLike, replacing
from . import icgem, shc, shtools

_FORMATS = {".shc": "shc", ".gfc": "icgem", ".sh": "shtools", ".txt": "shtools"}
# Years before a knot at which a series is probed, and the relative step that counts as a jump.
_MOMENT, _JUMP = 1e-6, 1e-7
_OPENERS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".xz": lzma.open, ".bz2": bz2.open}


def write_model(
    model: HarmonicModel | ModelSeries | Sequence[HarmonicModel],
    path: PathLike,
    *,
    format: str | None = None,
    gm: float | None = None,
) -> None:
    """Write coefficients with all their digits. A failure leaves an older file as it was.

    Parameters
    ----------
    model : HarmonicModel, ModelSeries or sequence of HarmonicModel
        A magnetic series gives an SHC file of its splines. Several magnetic models with
        increasing epochs, or months, give one that is linear in time.
    path : path
        Its extension gives the format: .shc (magnetic), .gfc (ICGEM, gravity), .sh or .txt
        (SHTOOLS text, any model). A further .gz, .xz or .bz2 compresses the file.
    format : {"shc", "icgem", "shtools"}, optional
        For other extensions.
    gm : float, optional
        GM in m³/s² by which Stokes coefficients are scaled; by default the model's own.

    Raises
    ------
    ValueError
        If the format is unknown, or cannot hold this model.

    Notes
    -----
    SHC implies the radius 6371.2 km, so a model of the Earth is referred to it first.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> dipole = HarmonicModel.from_gauss([[[0, 0], [-29350, 0]], [[0, 0], [0, 0]]], epoch=2025)
    >>> path = pathlib.Path(tempfile.mkdtemp(), "dipole.shc")
    >>> write_model(dipole, path)
    >>> path.read_text().splitlines()[2]
    '1 1 1 1 1'
    """
    splines: dict[str, Any] = {}
    if isinstance(model, ModelSeries):
        model, splines = _snapshots(model)
    models = _checked_models(model)
    name = Path(Path(path).name.lower())
    opener = _OPENERS.get(name.suffix)
    format = format or _FORMATS.get((name.with_suffix("") if opener else name).suffix)
    if format is None:
        raise ValueError(
            f"cannot tell the format from the name {path}; end it in {', '.join(_FORMATS)}, or "
            "pass format='shc', 'icgem' or 'shtools'"
        )
    lines = _lines(models, one_of(format, "format", ("shc", "icgem", "shtools")), gm, splines)
    with (
        replacing(path) as temporary,
        (opener or open)(temporary, "wt", encoding="ascii", newline="\n") as file,
    ):
        file.writelines(line + "\n" for line in lines)


def _snapshots(series: ModelSeries) -> tuple[list[HarmonicModel], dict[str, Any]]:
    """The models that SHC lists, and how it is to join them."""
    functions, breaks = series.functions, series.functions.breaks
    if functions.periods or not np.isfinite(breaks).all():
        raise ValueError(
            "SHC holds polynomials between a first and a last time, and no seasonal terms; use "
            "sphinverse.save, or write a list of series.at(epoch)"
        )
    order = functions.order if series.epochs is None else 2
    between = np.linspace(breaks[:-1], breaks[1:], max(order - 1, 1), endpoint=False)
    models = _checked_models([series.at(year) for year in (*between.T.ravel(), breaks[-1])])
    if order > 1 and series.epochs is None:
        for year in breaks[1:-1]:
            before, after = (series.at(year + step).coefficients for step in (-_MOMENT, 0))
            change = _MOMENT * series.rate(year - _MOMENT).coefficients
            if np.abs(after - before - change).max() > _JUMP * np.abs(after).max():
                raise ValueError(
                    f"the series jumps at {year:g}, which SHC splines cannot; use sphinverse.save"
                )
    return models, {"order": order, "julian_years": functions.julian_years}


def _checked_models(model: Any) -> list[HarmonicModel]:
    models = list(model) if isinstance(model, list | tuple) and model else [model]
    for item in models:
        if not isinstance(item, HarmonicModel):
            raise TypeError(
                f"write_model takes a HarmonicModel and then a path, not {type(item).__name__}; "
                "sphinverse.save stores fits and other models"
            )
    for earlier, later in pairwise(models):
        if earlier.epoch is None or later.epoch is None or later.epoch <= earlier.epoch:
            raise ValueError("a series of models needs an epoch in each, in increasing order")
        if earlier.external != later.external:
            raise ValueError("internal and external models need a file each")
    return models


def _lines(
    models: list[HarmonicModel], format: str, gm: float | None, splines: dict[str, Any]
) -> Iterator[str]:
    model = models[0]
    if model.kind == "surface" and format != "shtools":
        raise ValueError("SHC and ICGEM hold potentials; write a surface function as .sh or .txt")
    if gm is not None and (format == "shc" or model.kind in ("magnetic", "surface")):
        raise ValueError("gm= applies to gravity models only")
    if format == "shc":
        if any(item.kind == "gravity" for item in models):
            raise ValueError("SHC holds magnetic models; write a gravity model as .gfc or .sh")
        return shc.lines(models, **splines)
    if len(models) > 1:
        raise ValueError("only SHC holds a series of models; write .shc, or a file for each")
    if format == "icgem" and model.kind == "magnetic":
        raise ValueError("ICGEM holds gravity models; write a magnetic model as .shc or .sh")
    if format == "shtools" and model.kind != "gravity" and gm is None:
        return shtools.lines(model, None)
    if model.external:
        raise ValueError("Stokes coefficients are internal; use sphinverse.save for this model")
    if gm is None and model.gm is None:
        raise ValueError("Stokes coefficients need the body's GM; pass gm= in m³/s²")
    gm = positive_number(model.gm if gm is None else gm, "gm")
    return icgem.lines(model, gm) if format == "icgem" else shtools.lines(model, gm)
