"""Fitted susceptibilities, and the induced kernels of their `Fit`."""

from typing import Any

import numpy as np

from ..._fitting import Fit
from ..._geometry.points import Points
from ..._geometry.regions import Region
from ..._support.arrays import one_of, positive_number, whole_number
from ...magnetization import AbelPoissonKernels, SusceptibilityFit
from ...magnetization._basis import InducedKernels
from ...magnetization._equations import Equations
from ...magnetization._inducing import Inducing
from ...magnetization._result import parts_of
from ...magnetization._result import without_errors as without_errors
from ...magnetization._selection import Solution
from .record import Codec, Record, attributes


def _equations_fields(equations: Equations) -> dict[str, Any]:
    return {
        **attributes(equations.kernels.centres, "lon", "lat"),
        **attributes(equations, "support", "radius", "min_degree"),
        "h": equations.kernels.h,
        "inducing": equations.inducing.tables,
    }


def _equations(record: Record) -> Equations:
    lon, size = record.array("lon", None), record.array("inducing", 3, 2, None, None).shape[-1]
    centres = Points(lon=lon, lat=record.array("lat", len(lon)), radius=1)
    return Equations(
        AbelPoissonKernels(centres, record.number("h")),
        Inducing(record.array("inducing", 3, 2, size, size)),
        record.instance("support", Region),
        positive_number(record["radius"], "radius"),
        whole_number(record["min_degree"], "min_degree", 1),
    )


def _basis(record: Record) -> InducedKernels:
    equations = _equations(record)
    return InducedKernels(equations, record.array("factor", *[len(equations.kernels)] * 2))


def _fit_fields(fit: SusceptibilityFit) -> dict[str, Any]:
    equations, solution, chosen, misfit, residuals = parts_of(fit)
    others = {"chosen": chosen, "misfit": misfit, "residuals": residuals}
    return _equations_fields(equations) | vars(solution) | others


def _fit(record: Record) -> SusceptibilityFit:
    equations = _equations(record)
    count = len(equations.kernels)
    fit = record.instance("fit", Fit) if "fit" in record else None
    if fit is not None and not (isinstance(fit.basis, InducedKernels) and fit.count == count):
        raise ValueError("the fit does not match the kernels")
    solution = Solution(
        record.number("alpha"),
        record.number("beta"),
        record.array("amplitudes", count),
        record.array("factor", count, count) if "factor" in record else None,
        fit,
    )
    chosen = tuple(one_of(n, "chosen", ("alpha", "beta")) for n in record.instances("chosen", str))
    take = record.instances if isinstance(record["residuals"], list) else record.instance
    residuals = take("residuals", np.ndarray) if "residuals" in record else None
    return SusceptibilityFit(equations, solution, chosen, record.number("misfit"), residuals)


CODECS = (
    Codec("SusceptibilityFit", SusceptibilityFit, _fit_fields, _fit),
    Codec(
        "InducedKernels",
        InducedKernels,
        lambda basis: _equations_fields(basis.equations) | {"factor": basis.factor},
        _basis,
    ),
)
