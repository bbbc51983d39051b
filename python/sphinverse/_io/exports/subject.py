"""What a grid or a map shows: a quantity of a model or a fit, and its named components."""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

from ..._fields.model import Model
from ..._fields.quantities import POTENTIAL_UNITS, Quantity, quantity_named
from ..._fields.series import ModelSeries
from ..._fitting import Fit
from ..._geometry.points import FRAME_COMPONENTS
from ..._geometry.regions import Region, require_region
from .surface import Surface

_USUAL_QUANTITY = {
    "magnetic": "magnetic_field",
    "gravity": "gravity_disturbance",
    "surface": "potential",
    None: "potential",
}


@dataclass(frozen=True)
class Subject:
    model: Model
    fit: Fit | None
    quantity: Quantity
    region: Region | None

    @classmethod
    def of(cls, source: Any, quantity: str | None, region: Region | None) -> "Subject":
        """A fit brings the region of its basis."""
        model = getattr(source, "model", source)
        if isinstance(model, ModelSeries):
            raise TypeError(
                "this field changes in time; pass series.at(epoch), or its rate or trend"
            )
        if not isinstance(model, Model):
            raise TypeError(f"expected a model or a fit, not {type(source).__name__}")
        fit = source if isinstance(source, Fit) else None
        if region is not None:
            require_region(region)
        elif fit is not None:
            region = fit.basis.region
        name = _USUAL_QUANTITY[model.kind] if quantity is None else quantity
        return cls(model, fit, quantity_named(name), region)

    @property
    def units(self) -> str:
        return (
            self.quantity.units
            or getattr(self.model, "unit", "")
            or POTENTIAL_UNITS[self.model.kind]
        )

    @property
    def title(self) -> str:
        return "value" if self.model.kind == "surface" else self.quantity.name.replace("_", " ")

    def surface(self, radius: float | None, height: float | None) -> Surface:
        return Surface.of(radius, height, getattr(self.model, "radius", None))


def components(quantity: Quantity, frame: str) -> dict[str, tuple[int, ...]]:
    """Each component's name, and its index into one point's value."""
    if len(quantity.shape) == 2:
        return {frame[i] + frame[j]: (i, j) for i, j in combinations_with_replacement(range(3), 2)}
    return (
        {name: (i,) for i, name in enumerate(FRAME_COMPONENTS[frame])}
        if quantity.shape
        else {"": ()}
    )
