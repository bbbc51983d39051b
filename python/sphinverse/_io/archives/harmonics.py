"""Harmonic models, series of models, and harmonic and Slepian bases.

Slepian functions are stored in full. Solving for them again would take long, and could give other
signs or another mixture of functions with equal eigenvalues, which a fit's coefficients depend on.
"""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ..._bases import GradientSlepianBasis, HarmonicBasis, SlepianBasis
from ..._bases.concentrated import ConcentratedBasis, restored_basis, stored_functions
from ..._bases.space import HarmonicSpace, check_sphere
from ..._bases.spectral import OrderFunctions
from ..._fields.harmonic_model import HarmonicModel
from ..._fields.model import Model
from ..._fields.series import ModelSeries
from ..._fields.snapshots import Snapshots
from ..._fields.time_functions import Pieces, Splines, TimeFunctions, Trend
from ..._geometry.regions import Region
from .record import Codec, Record, attributes

_SPACE = ("degree", "radius", "min_degree", "external_degree", "external_radius")
_SPLINES = ("knots", "order", "julian_years")
_TREND = ("epoch", "degree", "periods", "start", "stop")
_MODEL = ("coefficients", "radius", "external", "kind", "gm", "epoch", "name")
_OPTIONAL = ("unit", "tide_system")


def _slepian_fields(basis: ConcentratedBasis) -> dict[str, Any]:
    return {
        **attributes(basis, "region", *_SPACE, "data_radius", "altitude_cognizant", "eigenvalues"),
        **stored_functions(basis),
    }


def _slepian(kind: type[ConcentratedBasis], record: Record) -> ConcentratedBasis:
    space = HarmonicSpace.checked(**record.take(*_SPACE))
    orders = record.integers("orders", None, largest=max(space.degree, space.external_degree))
    blocks = record.instances("blocks", np.ndarray)
    mixing = None if record["mixing"] is None else record.array("mixing", len(orders), None)
    eigenvalues = record.array("eigenvalues", len(orders) if mixing is None else mixing.shape[1])
    return restored_basis(
        kind,
        record.instance("region", Region),
        check_sphere(record["data_radius"], "data_radius", space.radius),
        record.instance("altitude_cognizant", bool),
        eigenvalues,
        OrderFunctions(space, record.array("rotation", 3, 3), blocks, orders.astype(np.int32)),
        mixing,
    )


def _model_fields(model: HarmonicModel) -> dict[str, Any]:
    return attributes(model, *_MODEL, *(name for name in _OPTIONAL if getattr(model, name)))


def _model(record: Record) -> HarmonicModel:
    fields = record.take(*_MODEL)
    for name in _OPTIONAL:
        with suppress(ValueError):
            fields[name] = record[name]
    return HarmonicModel(**fields)


def _trend_fields(trend: Trend) -> dict[str, Any]:
    limits = attributes(trend, "start", "stop")
    finite = {name: year if np.isfinite(year) else None for name, year in limits.items()}
    return attributes(trend, "epoch", "degree", "periods") | finite


CODECS = (
    Codec(
        "ModelSeries",
        ModelSeries,
        lambda series: attributes(series, "functions", "models", "name"),
        lambda record: ModelSeries(
            record.instance("functions", TimeFunctions),
            record.instances("models", Model),
            name=record["name"],
        ),
    ),
    Codec(
        "Splines",
        Splines,
        lambda splines: attributes(splines, *_SPLINES),
        lambda record: Splines.from_knots(**record.take(*_SPLINES)),
    ),
    Codec("Trend", Trend, _trend_fields, lambda record: Trend(**record.take(*_TREND))),
    Codec(
        "Pieces",
        Pieces,
        lambda pieces: attributes(pieces, "parts"),
        lambda record: Pieces(record.instances("parts", Trend)),
    ),
    Codec.by_arguments("Snapshots", Snapshots, "epochs", "spans"),
    Codec("HarmonicModel", HarmonicModel, _model_fields, _model),
    Codec.by_arguments("HarmonicBasis", HarmonicBasis, *_SPACE),
    Codec("SlepianBasis", SlepianBasis, _slepian_fields, partial(_slepian, SlepianBasis)),
    Codec(
        "GradientSlepianBasis",
        GradientSlepianBasis,
        _slepian_fields,
        partial(_slepian, GradientSlepianBasis),
    ),
)
