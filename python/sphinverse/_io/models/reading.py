"""From a file of any known format to a HarmonicModel."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import gammaln

from ..._fields.harmonic_model import TIDE_SYSTEMS, HarmonicModel
from ..._support.arrays import Array, one_of, positive_number
from ..._support.atomic import PathLike
from ..._support.diagnostics import warn
from ..._support.epochs import EPOCH_TOLERANCE, Epoch, decimal_year, span_text
from ..text import FileFormatError, read_bytes
from . import bshc, cof, gsm, icgem, igrf, shc, shtools
from .contents import Contents, ModelInfo
from .epochs import span_in_name
from .source import Source, stem_of

# In the order of recognition: formats with keywords first, bare numbers last.
_READERS = {
    "icgem": icgem,
    "gsm": gsm,
    "igrf": igrf,
    "cof": cof,
    "shc": shc,
    "shtools": shtools,
    "shadr": shtools,
}
_USUAL_NORMALIZATION = {
    "magnetic": "schmidt",
    "gravity": "4pi",
    "potential": "orthonormal",
    "surface": "4pi",
}
_NORMALIZATIONS = ("schmidt", "4pi", "orthonormal", "unnormalized")
_NEEDED = {"gravity": ("kind", "radius", "gm"), "surface": ("kind",)}
_WHAT_TO_PASS = {
    "kind": "kind='magnetic' (Gauss coefficients in nT), kind='gravity' (Stokes coefficients) or "
    "kind='surface' (topography, or another function that is no potential)",
    "radius": "radius= in metres",
    "gm": "gm= in m³/s²",
}


def read_model(
    path: PathLike,
    epoch: Epoch | None = None,
    *,
    format: str | None = None,
    kind: str | None = None,
    radius: float | None = None,
    gm: float | None = None,
    external: bool | None = None,
    normalization: str | None = None,
    allow_missing: bool = False,
    unit: str | None = None,
) -> HarmonicModel:
    """Read spherical-harmonic coefficients; format and compression are recognised by content.

    Parameters
    ----------
    path : path
        An SHC, COF, IGRF, ICGEM, GRACE GSM, PDS SHADR, SHTOOLS or BSHC file, or a plain table.
    epoch : float, date or str, optional
        A decimal year, or a date such as "2020-07-01". A model that varies in time needs it.
    format : {"shc", "cof", "igrf", "icgem", "gsm", "shadr", "shtools", "bshc"}, optional
    kind : {"magnetic", "gravity", "potential", "surface"}, optional
        Gauss coefficients in nT, Stokes coefficients, coefficients of the potential itself, or
        those of a function that is no potential, such as topography.
    radius : float, optional
        Reference radius in metres. For SHC and COF it defaults to 6371.2 km.
    gm : float, optional
        In m³/s².
    external : bool, optional
        Whether the sources lie outside; by default they do not. Of a table that lists external
        terms after the internal ones, True reads the former and False the latter.
    normalization : {"schmidt", "4pi", "orthonormal", "unnormalized"}, optional
        Of the file's coefficients; by default "schmidt" if magnetic, "orthonormal" for the kind
        "potential", and otherwise "4pi".
    allow_missing : bool
        Take coefficients that the file leaves out as zero, not as a sign that it is cut short.
    unit : str, optional
        Of a surface function's values, such as "m".

    `kind`, `radius`, `gm`, `external`, `normalization` and `unit` supply what the file does not
    state. One that contradicts the file is an error.

    Returns
    -------
    HarmonicModel

    Raises
    ------
    FileFormatError
        With the line and column, if the file cannot be read.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp(), "dipole.shc")
    >>> _ = path.write_text("1 1 2 2 1\\n2020 2025\\n1 0 -29400 -29350\\n1 1 0 0\\n1 -1 0 0\\n")
    >>> float(read_model(path, epoch=2021.0).to_gauss()[0, 1, 0].round(6))
    -29390.0
    """
    file = ModelFile.open(
        path,
        format=format,
        kind=kind,
        radius=radius,
        gm=gm,
        external=external,
        normalization=normalization,
        allow_missing=allow_missing,
        unit=unit,
    )
    return file.at(epoch)


@dataclass(frozen=True)
class ModelFile:
    """A file's contents, with what the caller adds to them."""

    path: PathLike
    contents: Contents
    info: ModelInfo
    normalization: str | None

    @classmethod
    def open(
        cls,
        path: PathLike,
        *,
        format: str | None = None,
        kind: str | None = None,
        radius: float | None = None,
        gm: float | None = None,
        external: bool | None = None,
        normalization: str | None = None,
        allow_missing: bool = False,
        unit: str | None = None,
    ) -> Self:
        given = {
            "kind": None if kind is None else one_of(kind, "kind", _USUAL_NORMALIZATION),
            "radius": None if radius is None else positive_number(radius, "radius"),
            "gm": None if gm is None else positive_number(gm, "gm"),
            "external": None if external is None else bool(external),
            "unit": None if unit is None else str(unit),
        }
        if normalization is not None:
            one_of(normalization, "normalization", _NORMALIZATIONS)
        contents = _contents(path, format, allow_missing)
        if contents.external and external:
            contents = contents.external[1]()
        elif external is None:
            _warn_of_external_terms(path, contents)
        info = _completed(path, contents, {k: v for k, v in given.items() if v is not None})
        _require_agreement(path, "normalization", contents.normalization, normalization)
        return cls(path, contents, info, normalization or contents.normalization)

    @property
    def span(self) -> tuple[float, float] | None:
        """When a static model starts and ends to hold, by its file or else by its name."""
        span = _dated(self.path, self.info).epoch_range
        return span if span and span[0] < span[1] < math.inf else None

    def at(self, epoch: Epoch | None) -> HarmonicModel:
        year = None if epoch is None else decimal_year(epoch, julian=self.contents.julian_years)
        info = self.info
        _require_in_range(self.path, info, year)
        with np.errstate(all="ignore"):
            # Without an epoch the model is static, and any time within its range will do.
            table = self.contents.table((info.epoch_range or (0.0,))[0] if year is None else year)
        if year is None:
            info = _dated(self.path, info)
        elif info.time_dependent or info.epoch is None:
            info = replace(info, epoch=year)
        return self.model(table, info)

    def model(self, table: Array, info: ModelInfo, static_share: float = 1.0) -> HarmonicModel:
        """Make a model from a table in the file's scaling, with this share of the static field."""
        usual = _USUAL_NORMALIZATION[str(info.kind)]
        with np.errstate(all="ignore"):
            table = _renormalized(table, self.normalization or usual, usual)
            if info.kind == "gravity" and info.min_degree in (1, 2):
                table[0, 0, 0] = static_share  # Such files leave the attraction GM/r implied.
            return _model(self.path, table, info)


def model_info(
    path: PathLike, *, format: str | None = None, allow_missing: bool = False
) -> ModelInfo:
    """Check a model file and describe it: format, degrees, radius and range of epochs.

    Parameters
    ----------
    path, format, allow_missing
        As for `read_model`.

    Returns
    -------
    ModelInfo

    Raises
    ------
    FileFormatError
        If the file is of no known format, or is damaged.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp(), "dipole.shc")
    >>> _ = path.write_text("1 1 2 2 1\\n2020 2025\\n1 0 -29400 -29350\\n1 1 0 0\\n1 -1 0 0\\n")
    >>> model_info(path).epoch_range
    (2020.0, 2025.0)
    """
    contents = _contents(path, format, allow_missing)
    _warn_of_guesses(path, contents.info, contents.guesses)
    _warn_of_external_terms(path, contents)
    return _dated(path, contents.info)


def recognised_format(source: Source) -> str | None:
    return next((name for name in _READERS if _READERS[name].recognises(source)), None)


def _contents(path: PathLike, format: str | None, allow_missing: bool) -> Contents:
    if format is not None:
        one_of(format, "format", (*_READERS, "bshc"))
    content = read_bytes(path)
    if format == "bshc" or (format is None and bshc.recognises(content)):
        return bshc.read(path, content)
    source = Source(path, content, allow_missing=allow_missing)
    format = format or recognised_format(source)
    if format is None:
        raise source.error(
            "this is not a model in a known format (SHC, COF, the IGRF table, ICGEM, GRACE GSM, "
            "PDS SHADR, BSHC, rows of n, m, C, S, or rows of g or h, n, m and value)"
        )
    source.require_whole_last_line()
    with np.errstate(all="ignore"):
        return _READERS[format].read(source)


def _dated(path: PathLike, info: ModelInfo) -> ModelInfo:
    """Add the month that a standard file name gives, if the file itself gives none."""
    if info.time_dependent or info.epoch_range or info.kind == "magnetic":
        return info
    span = span_in_name(stem_of(path)) or span_in_name(info.name)
    if span is None or (info.epoch is not None and not span[0] <= info.epoch <= span[1]):
        return info
    return replace(info, epoch=info.epoch or sum(span) / 2, epoch_range=span)


def _completed(path: PathLike, contents: Contents, given: dict[str, Any]) -> ModelInfo:
    """The file's description, with what the caller adds to it."""
    for name in given.keys() - contents.defaults:
        _require_agreement(path, name, getattr(contents.info, name), given[name])
    if "gm" in given and contents.info.kind is None:
        given = {"kind": "gravity"} | given
    if "unit" in given and "kind" in contents.defaults:
        given = {"kind": "surface"} | given
    info = replace(contents.info, **given)
    if info.kind != "surface" and "unit" in given:
        raise ValueError(f"{path} holds a potential, whose units are fixed; drop unit=")
    if info.kind == "surface" and "radius" in contents.guesses - given.keys():
        info = replace(info, radius=None)
    needed = _NEEDED.get(str(info.kind), ("kind", "radius"))
    if missing := [name for name in needed if getattr(info, name) is None]:
        raise ValueError(
            f"{path} does not state its {' or '.join(missing)}; pass "
            + ", and ".join(_WHAT_TO_PASS[name] for name in missing)
        )
    if info.kind == "gravity" and info.external:
        raise ValueError(f"{path} holds Stokes coefficients, which are internal; drop external=")
    if info.kind == "surface" and info.external:
        raise ValueError(f"{path} holds a surface function, which has no sources; drop external=")
    _warn_of_guesses(path, info, contents.guesses.intersection(needed) - given.keys())
    return info


def _require_agreement(path: PathLike, name: str, stated: Any, given: Any) -> None:
    if stated is None or given is None or stated == given:
        return
    if isinstance(stated, float) and math.isclose(stated, given, rel_tol=1e-12):
        return
    advice = "; model.with_radius refers a model to another radius" if name == "radius" else ""
    raise ValueError(f"{path} states {name} {stated!r}, not {given!r}; drop {name}={advice}")


def _warn_of_guesses(path: PathLike, info: ModelInfo, guesses: frozenset[str]) -> None:
    if guesses:
        taken = ", ".join(f"{name}={getattr(info, name)!r}" for name in sorted(guesses))
        warn(
            f"{path} does not say what its numbers mean; judging by their size, it is read with "
            f"{taken} (SI units). Pass these to confirm or correct them"
        )


def _warn_of_external_terms(path: PathLike, contents: Contents) -> None:
    if contents.external:
        warn(
            f"{path} has a second set of terms from line {contents.external[0] + 1}, which is "
            "taken for an external field and left out. Pass external=True for it, or external=False"
        )


def _require_in_range(path: PathLike, info: ModelInfo, year: float | None) -> None:
    if info.epoch_range:
        advice = f"pass epoch=, a decimal year from {span_text(*info.epoch_range)}"
    else:
        advice = f"pass epoch=, a decimal year; its time terms refer to {info.epoch or 0:.9g}"
    if year is None:
        if info.time_dependent:
            raise ValueError(f"{path} varies in time; {advice}")
    elif info.epoch_range:
        start, end = info.epoch_range
        if not start - EPOCH_TOLERANCE <= year <= end + EPOCH_TOLERANCE:
            raise ValueError(f"{path} does not hold for {year:.12g}; {advice}")


def _renormalized(table: Array, stated: str, wanted: str) -> Array:
    if stated == wanted:
        return table
    l, m = np.ogrid[: table.shape[1], : table.shape[1]]

    def log_rms(normalization: str) -> Array | float:
        """The logarithm of the harmonics' root mean square over the sphere."""
        if normalization in ("4pi", "orthonormal"):
            return 0.0 if normalization == "4pi" else -0.5 * np.log(4 * np.pi)
        ratio = gammaln(l + m + 1) - gammaln(np.abs(l - m) + 1) - np.log(2) * (m > 0)
        return 0.5 * (ratio * (normalization == "unnormalized") - np.log(2 * l + 1))

    return np.where(table == 0, 0.0, table * np.exp(log_rms(stated) - log_rms(wanted)))


def _model(path: PathLike, table: Array, info: ModelInfo) -> HarmonicModel:
    details: dict[str, Any] = {"radius": info.radius, "epoch": info.epoch, "name": info.name}
    try:
        if info.kind == "gravity":
            tides = (info.tide_system or "").lower().replace("-", "_")
            details |= {"gm": info.gm, "tide_system": tides if tides in TIDE_SYSTEMS else None}
            return HarmonicModel.from_stokes(table, **details)
        if info.kind == "surface":
            table = table * np.sqrt(4 * np.pi)
            return HarmonicModel(table, kind="surface", unit=info.unit or "", **details)
        if info.kind == "magnetic":
            return HarmonicModel.from_gauss(table, external=bool(info.external), **details)
        return HarmonicModel(table, external=bool(info.external), **details)
    except ValueError as error:
        raise FileFormatError(path, f"its numbers overflow: {error}") from None
