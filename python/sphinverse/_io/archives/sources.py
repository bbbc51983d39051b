"""Located sources."""

from typing import Any

import numpy as np

from ..._support.arrays import Array, one_of
from ...sources import PointSources, Sections, SourceFit, Track
from ...sources._stored import fields_of, restored
from .record import Codec, Record


def _sections_fields(sections: Sections) -> dict[str, Any]:
    return fields_of(sections) | {"poles": np.stack([sections.poles.real, sections.poles.imag])}


def _sections(record: Record) -> Sections:
    axes, heights = record.array("axes", None, 3), record.array("heights", None)
    positions = record.array("positions", None, 3, finite=False)
    shape = len(axes), len(heights), len(positions)
    real, imaginary = record.array("poles", 2, *shape, finite=False)
    fields = {
        "center": record.array("center", 3),
        "radius": record.number("radius"),
        "axes": axes,
        "heights": heights,
        "poles": real + 1j * imaginary,
        "multiplicity": record.whole("multiplicity"),
        "errors": record.array("errors", *shape[:2], finite=False),
        "positions": positions,
        "spreads": record.array("spreads", *shape, finite=False),
        "coefficients": record.array("coefficients", None),
    }
    return restored(Sections, fields)


def _residuals(record: Record) -> Array | tuple[Array, ...]:
    if isinstance(record["residuals"], list):
        return record.instances("residuals", np.ndarray)
    return record.instance("residuals", np.ndarray)


def _fit(record: Record) -> SourceFit:
    def optional(name: str, read: Any, *arguments: Any) -> Any:
        return None if record[name] is None else read(name, *arguments)

    kind = one_of(record["kind"], "kind", ("monopole", "dipole"))
    positions, times = record.array("positions", None, 3), optional("times", record.array, None)
    count, samples = len(positions), 1 if times is None else len(times)
    shape = [count] + [3] * (kind == "dipole") + [samples] * (samples > 1)
    unknowns = positions.size + (samples == 1) * int(np.prod(shape))
    misfits = record.array("misfits", None, finite=False)
    if len(misfits) <= count:
        raise ValueError("misfits does not reach the count")
    fields = {
        "kind": kind,
        "positions": positions,
        "strengths": record.array("strengths", *shape),
        "covariance": optional("covariance", record.array, unknowns, unknowns),
        "strength_std": optional("strength_std", record.array, *shape),
        "model": optional("model", record.instance, PointSources),
        "residuals": _residuals(record),
        "misfits": misfits,
        "count_probabilities": optional("count_probabilities", record.array, len(misfits)),
        "converged": record.instance("converged", bool),
        "times": times,
        "sections": optional("sections", record.instance, Sections),
        "noise_freedom": optional("noise_freedom", record.number),
        "doubt": record.instance("doubt", str),
        "center": record.array("center", 3),
        "sample_goodness": record.array("sample_goodness", samples),
    }
    numbers = "misfit", "goodness", "noise_scale", "outline"
    return restored(SourceFit, fields | {name: record.number(name) for name in numbers})


def _track_fields(track: Track) -> dict[str, Any]:
    return {"fits": list(track), "times": track.times, "count": track.positions.shape[1]}


def _track(record: Record) -> Track:
    fits, count = record.instances("fits", SourceFit), record.whole("count")
    if not fits or any(fit.strengths.shape not in ((0, 3), (count, 3)) for fit in fits):
        raise ValueError(f"a track needs samples with {count} dipoles each")
    return Track(list(fits), record.array("times", len(fits)), count)


CODECS = (
    Codec("SourceSections", Sections, _sections_fields, _sections),
    Codec("SourceFit", SourceFit, fields_of, _fit),
    Codec("SourceTrack", Track, _track_fields, _track),
)
