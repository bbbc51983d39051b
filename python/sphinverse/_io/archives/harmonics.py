"""Harmonic models, and harmonic and Slepian bases.

Slepian functions are stored in full. Solving for them again would take long, and could give other
signs or another mixture of functions with equal eigenvalues, which a fit's coefficients depend on.
"""

from functools import partial
from typing import Any

import numpy as np

from ..._bases import GradientSlepianBasis, HarmonicBasis, SlepianBasis
from ..._bases.concentrated import ConcentratedBasis, restored_basis, stored_functions
from ..._bases.space import HarmonicSpace, check_sphere
from ..._bases.spectral import OrderFunctions
from ..._fields.harmonic_model import HarmonicModel
from ..._geometry.regions import Region
from .record import Codec, Record, attributes

_SPACE = ("degree", "radius", "min_degree", "external_degree", "external_radius")
_MODEL = ("coefficients", "radius", "external", "kind", "gm", "epoch", "name")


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


CODECS = (
    Codec.by_arguments("HarmonicModel", HarmonicModel, *_MODEL),
    Codec.by_arguments("HarmonicBasis", HarmonicBasis, *_SPACE),
    Codec("SlepianBasis", SlepianBasis, _slepian_fields, partial(_slepian, SlepianBasis)),
    Codec(
        "GradientSlepianBasis",
        GradientSlepianBasis,
        _slepian_fields,
        partial(_slepian, GradientSlepianBasis),
    ),
)
