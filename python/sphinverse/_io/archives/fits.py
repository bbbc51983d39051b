"""Fits, with a square root of their covariance in place of the equations."""

from typing import Any

import numpy as np

from ..._bases.basis import Basis, checked_count
from ..._fields.quantities import KINDS
from ..._fitting.result import Curve, Fit, hidden_fields, restored_fit
from ..._fitting.result import without_covariance as without_covariance
from ..._support.arrays import Array, one_of
from .record import Codec, Record, attributes

_COLUMNS = ("values", "score", "residual_norm", "solution_norm")
_NUMBERS = ("damping", "degrees_of_freedom", "misfit")
_COUNTS = ("data_count", "passes")
_OTHERS = ("basis", "coefficients", "curves", "noise_scale", "robust", "converged")


def _fit_fields(fit: Fit) -> dict[str, Any]:
    return attributes(fit, *_OTHERS, *_NUMBERS, *_COUNTS) | hidden_fields(fit)


def _fit(record: Record) -> Fit:
    basis, coefficients = record.instance("basis", Basis), record.array("coefficients", None)
    count = checked_count(len(coefficients), basis.size)
    has_covariance = record["covariance_root"] is not None
    return restored_fit(
        basis=basis,
        coefficients=coefficients,
        curves=record.instances("curves", Curve),
        noise_scale=None if record["noise_scale"] is None else record.number("noise_scale"),
        robust=None if record["robust"] is None else record.instance("robust", str),
        converged=record.instance("converged", bool),
        **{name: record.number(name) for name in _NUMBERS},
        **{name: record.whole(name) for name in _COUNTS},
        solver=None,  # Version 1 does not store it.
        kind=None if record["kind"] is None else one_of(record["kind"], "kind", KINDS),
        residuals=_per_datum(record, "residuals"),
        weights=_per_datum(record, "weights"),
        covariance_root=record.array("covariance_root", count, None) if has_covariance else None,
    )


def _per_datum(record: Record, name: str) -> Array | tuple[Array, ...] | None:
    if isinstance(record[name], list):
        return record.instances(name, np.ndarray)
    return None if record[name] is None else record.instance(name, np.ndarray)


def _curve_fields(curve: Curve) -> dict[str, Any]:
    return attributes(curve, "parameter", "criterion", "chosen", *_COLUMNS)


def _curve(record: Record) -> Curve:
    candidates = len(record.array("values", None))
    return Curve(
        parameter=one_of(record["parameter"], "parameter", ("count", "damping")),
        criterion=record.instance("criterion", str),
        chosen=record.number("chosen"),
        **{name: record.array(name, candidates, finite=False) for name in _COLUMNS},
    )


CODECS = (Codec("Fit", Fit, _fit_fields, _fit), Codec("Curve", Curve, _curve_fields, _curve))
