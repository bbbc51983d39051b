"""What an iterative fit of a survey keeps for its error bars: its data's places and noise."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..._bases.basis import Basis
from ..._bases.random_field import is_local
from ..._fields.functionals import JET_WIDTHS, Functionals
from ..._fitting import Noise
from ..._fitting.noise.in_space import Correlated, SortedNoise
from ..._fitting.noise.series import Records
from ..._fitting.noise.whitening import GivenNoise, NoiseModel, TrackNoise
from ..._fitting.surveys.equations import SurveyEquations
from ..._fitting.surveys.errors import SurveyRoot
from ..._geometry.points import Points
from ..._support.arrays import Array, positive_number
from .record import Codec, Record, attributes

# The largest of each whole number that `Records` has; its other fields are real.
_LARGEST = {"component": 5, "member": 31} | dict.fromkeys(
    ("chunk", "place", "track", "passes"), 2**62
)
_IN_THREES = ("polar", "axes")
_LARGEST_FACTOR = 1e150


@dataclass(frozen=True)
class StoredSurvey:
    """Both roots of a fit share their equations, and those share the fit's basis."""

    deviations: Array
    functionals: Functionals
    noise: SortedNoise
    covariance_factor: float
    error_factor: float | None

    @classmethod
    def of(cls, covariance: SurveyRoot, error: SurveyRoot | None) -> "StoredSurvey":
        own, factor = covariance.equations, None if error is None else error.scale
        return cls(own.deviations, own.functionals, own.noise, covariance.scale, factor)

    def roots(self, basis: Basis) -> tuple[SurveyRoot, SurveyRoot | None]:
        if not is_local(basis) or basis.size != len(self.deviations):
            raise ValueError("the survey does not match the basis")
        equations = SurveyEquations(basis, self.deviations, self.functionals, self.noise)
        error = self.error_factor and SurveyRoot(equations, True, self.error_factor)
        return SurveyRoot(equations, False, self.covariance_factor), error or None


def _survey_fields(survey: StoredSurvey) -> dict[str, Any]:
    points = survey.functionals.points
    return (
        attributes(survey, "deviations", "covariance_factor", "error_factor")
        | attributes(survey.noise, "white", "extra", "correlated")
        | attributes(points, "lon", "lat")
        | {"radii": points.radius, "jet_weights": survey.functionals.weights[:, 0]}
    )


def _survey(record: Record) -> StoredSurvey:
    weights = record.array("jet_weights", None, None)
    lon, lat, radii, white, extra = (
        record.array(name, len(weights)) for name in ("lon", "lat", "radii", "white", "extra")
    )
    if not len(weights) or weights.shape[1] not in JET_WIDTHS or min(white.min(), extra.min()) < 0:
        raise ValueError("a survey needs the weights of a jet and a variance for each value")
    correlated = record.instances("correlated", Correlated)
    if any(own.members.max() >= len(weights) for own in correlated):
        raise ValueError("correlated noise names values that the survey lacks")
    return StoredSurvey(
        record.array("deviations", None),
        Functionals(Points(lon=lon, lat=lat, radius=radii), weights[:, None]),
        SortedNoise(white, extra, correlated),
        _factor(record, "covariance_factor"),
        _factor(record, "error_factor") if "error_factor" in record else None,
    )


def _factor(record: Record, name: str) -> float:
    if (factor := positive_number(record[name], name)) > _LARGEST_FACTOR:
        raise ValueError(f"{name} is too large to be squared")
    return factor


def _correlated_fields(own: Correlated) -> dict[str, Any]:
    described = {"noise": own.model.description}
    return described | attributes(own, "members", "units") | vars(own.records)


def _correlated(record: Record) -> Correlated:
    units = record.array("units", None)
    members = record.integers("members", len(units), largest=2**62)
    columns = {
        name: record.integers(name, len(units), largest=_LARGEST[name])
        if name in _LARGEST
        else record.array(name, len(units), *[3] * (name in _IN_THREES))
        for name in (field.name for field in fields(Records))
    }
    records = Records(**columns)
    least = (own.min() for own in (members, records.component, records.member, records.place))
    if not len(units) or units.min() <= 0 or min(least) < 0:
        raise ValueError("correlated noise needs values, positive units and no negative numbers")
    return Correlated(_noise_model(record, records), members, records, units)


def _noise_model(record: Record, records: Records) -> NoiseModel:
    if isinstance(noise := record["noise"], Noise):
        if any(value is None or not np.size(value) for value in vars(noise).values()):
            raise ValueError("the noise of a survey must be complete")
        return TrackNoise(noise)
    size = len(record.array("noise", None, None))
    if records.place.max() >= size:
        raise ValueError("the covariance of the noise is too small for its values")
    return GivenNoise(record.array("noise", size, size))


CODECS = (
    Codec("Survey", StoredSurvey, _survey_fields, _survey),
    Codec("CorrelatedNoise", Correlated, _correlated_fields, _correlated),
)
