"""Wavelets, point masses, point sources and sums."""

from typing import Any

import numpy as np

from ..._bases.basis import Basis
from ..._bases.basis_sum import BasisSum
from ..._bases.multipoles import PointMasses, PointMassModel, WaveletFrame, WaveletModel
from ..._bases.multipoles.frame import restored_frame
from ..._bases.multipoles.layout import Scales
from ..._fields.model import Model
from ..._fields.model_sum import ModelSum
from ..._geometry.points import Points
from ..._geometry.regions import Region
from ..._support.arrays import whole_number
from ...sources import PointSources
from . import sources
from .record import Codec, Record, attributes

_LAYOUT = ("order", "mesh", "largest_scale", "ratio", "radius", "reference_radius", "influence")
_WAVELETS = ("region", "generations", "counts", "directions", "variances", "factors")


def _frame(record: Record) -> WaveletFrame:
    """Restore a frame from its wavelets, since arguments cannot describe one made for data."""
    layout = Scales.checked(**record.take(*_LAYOUT))
    generations = layout.checked_generations(record.instances("generations", int))
    counts = tuple(whole_number(count, "counts", 1) for count in record.instances("counts", int))
    if generations != record["generations"] or len(counts) != len(generations):
        raise ValueError("the generations must ascend, and have one count each")
    directions = record.array("directions", sum(counts), 3)
    if not np.allclose(np.linalg.norm(directions, axis=1), 1):
        raise ValueError("the directions must be unit vectors")
    region = None if record["region"] is None else record.instance("region", Region)
    nodes = dict(zip(generations, np.split(directions, np.cumsum(counts)[:-1]), strict=True))
    frame = restored_frame(layout, nodes, region, record.array("variances", len(counts)))
    return frame if record["factors"] is None else frame.filter(record["factors"])


def _masses_fields(basis: PointMasses) -> dict[str, Any]:
    positions = attributes(basis.positions, "lon", "lat") | {"radii": basis.positions.radius}
    return positions | attributes(basis, "radius", "region")


def _masses(record: Record) -> PointMasses:
    lon, lat, radii = (record.array(name, None) for name in ("lon", "lat", "radii"))
    positions = Points(lon=lon, lat=lat, radius=radii)
    return PointMasses(positions, record.number("radius"), record["region"])


def _parts(total: BasisSum | ModelSum) -> dict[str, Any]:
    return {"parts": total.parts}


CODECS = (
    Codec("WaveletFrame", WaveletFrame, lambda f: attributes(f, *_LAYOUT, *_WAVELETS), _frame),
    Codec.by_arguments("WaveletModel", WaveletModel, "frame", "coefficients", "kind"),
    Codec("PointMasses", PointMasses, _masses_fields, _masses),
    Codec.by_arguments("PointMassModel", PointMassModel, "basis", "coefficients", "kind"),
    Codec.by_arguments("PointSources", PointSources, "positions", "strengths", "kind"),
    Codec("BasisSum", BasisSum, _parts, lambda record: BasisSum(*record.instances("parts", Basis))),
    Codec("ModelSum", ModelSum, _parts, lambda record: ModelSum(*record.instances("parts", Model))),
    *sources.CODECS,
)
