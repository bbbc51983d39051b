"""Fits, with a square root of their covariance in place of the equations."""

from typing import Any

import numpy as np

from ..._bases.basis import Basis, checked_count
from ..._bases.families import Spectrum, family_of
from ..._fields.quantities import KINDS
from ..._fitting import Check, Noise
from ..._fitting.posterior import Posterior
from ..._fitting.result import Curve, Fit, hidden_fields, restored_fit
from ..._fitting.result import without_covariance as without_covariance
from ..._fitting.roots import OrderRoot, Root
from ..._fitting.surveys.errors import SurveyRoot
from ..._support.arrays import one_of
from .record import Codec, Record, attributes
from .surveys import StoredSurvey

_COLUMNS = ("values", "score", "residual_norm", "solution_norm")
_NUMBERS = ("damping", "degrees_of_freedom", "misfit")
_COUNTS = ("data_count", "passes")
_OTHERS = ("basis", "coefficients", "curves", "noise_scale", "robust", "converged")
# Version 1 has none of these.
_LEARNED = ("solver", "noise", "spectrum", "checks")
_SPECTRUM = ("degrees", "variances", "resolution")


def _fit_fields(fit: Fit) -> dict[str, Any]:
    hidden = hidden_fields(fit)
    if isinstance(root := hidden["covariance_root"], SurveyRoot):
        survey = StoredSurvey.of(root, hidden["error_root"])
        hidden |= {"survey": survey, "covariance_root": None, "error_root": None}
    return attributes(fit, *_OTHERS, *_LEARNED, *_NUMBERS, *_COUNTS) | hidden


def _fit(record: Record) -> Fit:
    basis, coefficients = record.instance("basis", Basis), record.array("coefficients", None)
    count = checked_count(len(coefficients), basis.size)
    if "survey" in record:
        covariance, error = record.instance("survey", StoredSurvey).roots(basis)
    else:
        covariance = _root(record, "covariance_root", count)
        error = _root(record, "error_root", count) if "error_root" in record else None
    return restored_fit(
        basis=basis,
        coefficients=coefficients,
        curves=record.instances("curves", Curve),
        noise_scale=None if record["noise_scale"] is None else record.number("noise_scale"),
        robust=None if record["robust"] is None else record.instance("robust", str),
        converged=record.instance("converged", bool),
        **{name: record.number(name) for name in _NUMBERS},
        **{name: record.whole(name) for name in _COUNTS},
        solver=record.instance("solver", str) if "solver" in record else None,
        noise=_one_or_more(record, "noise", Noise | np.ndarray),
        spectrum=_one_or_more(record, "spectrum", Spectrum),
        checks=record.instances("checks", Check) if "checks" in record else (),
        posterior=None if error is None else _posterior(record, basis, count, error),
        kind=None if record["kind"] is None else one_of(record["kind"], "kind", KINDS),
        residuals=_one_or_more(record, "residuals", np.ndarray),
        weights=_one_or_more(record, "weights", np.ndarray),
        covariance_root=covariance,
    )


def _one_or_more(record: Record, name: str, kind: Any) -> Any:
    if name not in record:
        return None
    return (
        record.instances(name, kind)
        if isinstance(record[name], list)
        else record.instance(name, kind)
    )


def _posterior(record: Record, basis: Basis, count: int, root: Root) -> Posterior:
    family = family_of(basis, None)
    variances = record.array("variances", int(family.groups.max()) + 1)
    if count != family.size or not (variances > 0).all():
        raise ValueError("the prior does not match the basis")
    return Posterior(basis, variances, root)


def _root(record: Record, name: str, count: int) -> Root | None:
    if (root := record[name]) is None or (isinstance(root, OrderRoot) and len(root) == count):
        return root
    return record.array(name, count, None)


def _order_root_fields(root: OrderRoot) -> dict[str, Any]:
    blocks = np.concatenate([block.ravel() for block in root.blocks])
    return attributes(root, "orders", "controls", "extras") | {"blocks": blocks}


def _order_root(record: Record) -> OrderRoot:
    controls = record.array("controls", None, None)
    orders = record.integers("orders", len(controls), largest=len(controls) // 2)
    sizes = np.bincount(orders[orders >= 0])
    if controls.shape[1] == 1 or (np.sort(orders) != np.sort(-orders)).any():
        raise ValueError("the blocks of a covariance do not match its orders")
    flat = np.split(record.array("blocks", int(sizes @ sizes)), np.cumsum(sizes**2)[:-1])
    blocks = tuple(block.reshape(size, size) for block, size in zip(flat, sizes, strict=True))
    return OrderRoot(orders, blocks, controls, record.array("extras", *controls.shape))


def _noise_fields(noise: Noise) -> dict[str, Any]:
    """The fields of a Noise. They are stored as arrays, since JSON has no infinity."""
    return {name: None if v is None else np.array(v) for name, v in vars(noise).items()}


def _spectrum(record: Record) -> Spectrum:
    groups = len(record.array("degrees", None))
    return Spectrum(
        **{name: record.array(name, groups) for name in _SPECTRUM},
        power=record.array("power", None) if "power" in record else None,
        external=record.instance("external", Spectrum) if "external" in record else None,
    )


def _check(record: Record) -> Check:
    name, text = (record.instance(field, str) for field in ("name", "text"))
    return Check(name, record.number("value"), record.instance("passed", bool), text)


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


CODECS = (
    Codec("Fit", Fit, _fit_fields, _fit),
    Codec("Noise", Noise, _noise_fields, lambda record: Noise(**record.take(*vars(Noise())))),
    Codec(
        "Spectrum", Spectrum, lambda s: attributes(s, *_SPECTRUM, "power", "external"), _spectrum
    ),
    Codec("OrderRoot", OrderRoot, _order_root_fields, _order_root),
    Codec("Check", Check, vars, _check),
    Codec("Curve", Curve, _curve_fields, _curve),
)
