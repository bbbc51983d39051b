"""Bases that change in time, and what their fits hold."""

from ..._bases.basis import Basis
from ..._bases.families import Spectrum
from ..._bases.families.in_time import SpectrumInTime
from ..._bases.in_time import BasisInTime, restored_in_time, stored_modes
from ..._fields.series_sum import Together
from ..._fields.time_functions import TimeFunctions
from .record import Codec, Record, attributes


def _basis(record: Record) -> BasisInTime:
    functions = record.instance("functions", TimeFunctions)
    modes = record.array("modes", functions.count, functions.count)
    return restored_in_time(record.instance("spatial", Basis), functions, modes)


def _spectrum_fields(spectrum: SpectrumInTime) -> dict[str, object]:
    fields = dict(vars(spectrum))
    return {"changes": fields.pop("changes"), "constant": Spectrum(**fields)}


def _spectrum(record: Record) -> SpectrumInTime:
    constant = record.instance("constant", Spectrum)
    return SpectrumInTime(**vars(constant), changes=record.instances("changes", Spectrum))


CODECS = (
    Codec(
        "BasisInTime",
        BasisInTime,
        lambda basis: attributes(basis, "spatial", "functions") | {"modes": stored_modes(basis)},
        _basis,
    ),
    Codec("SpectrumInTime", SpectrumInTime, _spectrum_fields, _spectrum),
    Codec(
        "Together",
        Together,
        lambda functions: attributes(functions, "parts"),
        lambda record: Together(record.instances("parts", TimeFunctions)),
    ),
)
